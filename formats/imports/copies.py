"""Points that are both in a track layer and in another file, so that an import has them once."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.frame import GLOBE
from ...core.libraries import spatial
from ...core.messages import tr
from ...core.tracks.flags import Flag
from ...core.tracks.passes import label_codes
from .earlier_steps import steps_run_on
from .parts import Part, raw_heights
from .sources import Replacement

# The most that a layer's format rounds a position, a time and a height; chosen by hand.
_SAME_KM, _SAME_S, _SAME_M = 1e-3, 1e-3, 1e-4
_REVOLUTION_S = 7000.0  # smaller times may count from the start of each pass


def without_copies(parts: list[Part], notes: list[str], warnings: list[str]) -> list[Part]:
    """The parts, layers first, without the points that a layer already has.

    Of two layers, that which is to be extended has priority, or else the more processed.
    """
    reruns = [part for part in parts if part.replacement is Replacement.RERUN]
    layers = [part for part in parts if part.is_layer and part not in reruns]
    layers.sort(key=lambda part: (not part.replacement, -len(steps_run_on(part.records))))
    ordered = layers + [part for part in parts if not part.is_layer]
    continuations = []
    for place, layer in enumerate(layers, 1):
        if layer.replacement and layer.in_folder and not steps_run_on(layer.records):
            _drop_outdated(layer, ordered[place:], changed_only=True)
        continuations += _drop_copies(layer, ordered[place:], notes, warnings)
    for layer in reruns:
        _drop_outdated(layer, ordered + continuations, changed_only=False)
    return [part for part in ordered + continuations + reruns if len(part)]


class _Index:
    """Finds the points of a layer by their place and time and, `with_heights`, their raw height."""

    def __init__(self, layer: Part, with_heights: bool) -> None:
        self._with_heights, self._passes = with_heights, _pass_numbers(layer)
        self._keys = self._keys_of(layer)
        times = self._keys[:, 0]
        self._first, self._last = times.min(initial=np.inf), times.max(initial=-np.inf)

    def rows_of(self, part: Part) -> np.ndarray:
        """For each point of a part, its row in the layer; -1 if it has none."""
        keys, rows = self._keys_of(part), np.full(len(part), -1)
        if not self._overlaps(keys[:, 0]):
            return rows
        distance, nearest = self._tree.query(keys, p=np.inf, distance_upper_bound=1)
        rows = np.where(np.isfinite(distance), nearest, -1)
        # With no dates, two passes that share a single point only cross there.
        own = _pass_numbers(part)
        pairs = (own * len(self._passes) + self._passes[rows])[rows >= 0]
        pairs, counts = np.unique(pairs, return_counts=True)
        along = np.isin(own, pairs[counts > 1] // len(self._passes)) | (np.bincount(own)[own] == 1)
        return np.where(along | _is_dated(part), rows, -1)

    @cached_property
    def _tree(self) -> Any:
        return spatial.cKDTree(self._keys, balanced_tree=False)

    def _overlaps(self, times: np.ndarray) -> bool:
        return bool(((times >= self._first - 1) & (times <= self._last + 1)).any())

    def _keys_of(self, part: Part) -> np.ndarray:
        records = part.records
        time = np.zeros(len(part)) if records.time is None else records.time
        positions = (records.plane or GLOBE).positions(records.lon, records.lat)
        heights = [raw_heights(records) / _SAME_M] * self._with_heights
        return np.nan_to_num(np.column_stack([time / _SAME_S, positions / _SAME_KM, *heights]))


def _drop_copies(
    layer: Part, others: list[Part], notes: list[str], warnings: list[str]
) -> list[Part]:
    """Take the passes of `layer` out of the others, in place. Returns their points that it lacks.

    Those are the rest of a pass, and other heights for the same time and place, which are flagged.
    """
    if not (others and len(layer)):
        return []
    same_height, same_place = _Index(layer, True), _Index(layer, False)
    continuations, copies, versions = [], 0, 0
    for part in others:
        if ((rows := same_place.rows_of(part)) < 0).all():
            continue
        exact = same_height.rows_of(part)
        copied, changed = exact >= 0, (exact < 0) & (rows >= 0) & _is_dated(part)
        rows, passes = np.where(changed, rows, exact), _pass_numbers(part)
        row_of_pass = np.full(passes.max() + 1, -1)
        row_of_pass[passes[rows >= 0]] = rows[rows >= 0]
        rows = np.where(rows >= 0, rows, row_of_pass[passes])
        rest = (rows >= 0) & ~copied
        records = part.records.flagged(Flag.DUPLICATE, changed).take(rest)
        continuations.append(replace(part, records=records, continues=(layer, rows[rest])))
        if part.is_layer and copied.any():
            text = tr(
                "{name} shares {count:# point|# points} with {layer}, whose corrections and flags "
                "are the ones that are kept."
            )
            warnings.append(text.format(name=part.title, count=copied.sum(), layer=layer.title))
        part.records = part.records.take(rows < 0)
        copies, versions = copies + copied.sum(), versions + changed.sum()
    if copies:
        text = tr("{count:# point is|# points are} already in {layer}, and not added again.")
        # A processed layer that merely lies in a folder takes the place of its source files.
        unexpected = layer.in_folder and not layer.replacement and steps_run_on(layer.records)
        (warnings if unexpected else notes).append(text.format(count=copies, layer=layer.title))
    if versions:
        text = tr(
            "{count:# point is|# points are} already in {layer} with another height. The layer's "
            "is used, and the other is flagged as a duplicate."
        )
        warnings.append(text.format(count=versions, layer=layer.title))
    return continuations


def _drop_outdated(layer: Part, others: list[Part], changed_only: bool) -> None:
    """Take out of an earlier result, in place, the points that the other files give again."""
    same_height, same_place = _Index(layer, True), _Index(layer, False)
    keep = np.ones(len(layer), dtype=bool)
    for part in others:
        rows = same_place.rows_of(part)
        if changed_only and (rows >= 0).any():
            rows = rows[(same_height.rows_of(part) < 0) & _is_dated(part)]
        keep[rows[rows >= 0]] = False
    layer.records = layer.records.take(keep)


def _pass_numbers(part: Part) -> np.ndarray:
    numbers = np.zeros(len(part), dtype=np.int64)
    for codes in map(label_codes, part.labels().values()):
        numbers = numbers * (codes.max(initial=0) + 2) + codes + 1
    return np.unique(numbers, return_inverse=True)[1]


def _is_dated(part: Part) -> np.ndarray:
    time = part.records.time
    return np.zeros(len(part), dtype=bool) if time is None else np.abs(time) > _REVOLUTION_S
