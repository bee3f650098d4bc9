"""Where the points of some tracks lie, and what follows from that alone."""

from __future__ import annotations

import weakref
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..frame import Frame, norm
from ..numerics.statistics import group_medians
from .passes import GAP_FACTOR
from .sampling import sustained


class Part:
    """Some of the points. A column is copied only once, for as long as it lives."""

    def __init__(self, whole: Places, selection: np.ndarray) -> None:
        self.mask, self._copies = selection, dict[int, tuple[weakref.ref, np.ndarray]]()
        x, y, index = map(self, (whole.x, whole.y, whole.pass_index))
        cross = None if whole.cross is None else self(whole.cross)
        self.places = Places(x, y, index, whole.passes, whole.frame, cross)
        if (positions := vars(whole).get("positions")) is not None:
            index = np.flatnonzero(selection) if selection.dtype == bool else selection
            self.places.positions = positions.take(index, axis=0)

    def __call__(self, column: np.ndarray) -> np.ndarray:
        self._copies = {
            key: pair for key, pair in list(self._copies.items()) if pair[0]() is not None
        }
        if (pair := self._copies.get(id(column))) is None:
            pair = self._copies[id(column)] = weakref.ref(column), column[self.mask]
            pair[1].flags.writeable = False
        return pair[1]


@dataclass(eq=False)
class Places:
    """Shared by tracks that differ only in heights, flags or attributes. `Tracks` explains each member.

    `cross` is the distance across the track, if the points have one.
    """

    x: np.ndarray
    y: np.ndarray
    pass_index: np.ndarray
    passes: int
    frame: Frame
    cross: np.ndarray | None
    _kept: Part | None = field(default=None, repr=False)

    def part(self, selection: np.ndarray, keep: bool = False) -> Part:
        """With `keep`, the same selection gives the same object again, until another is kept."""
        if (
            (kept := self._kept)
            and selection.dtype == bool
            and np.array_equal(kept.mask, selection)
        ):
            return kept
        made = Part(self, selection)
        if (
            kept
            and keep
            and (known := vars(kept.places).get("positions")) is not None
            and not (selection & ~kept.mask).any()
        ):
            made.places.positions = known.compress(selection[kept.mask], axis=0)
        if keep:  # work goes on with that part, which has taken over its positions
            self._kept = made
            vars(self).pop("positions", None)
        return made

    @cached_property
    def positions(self) -> np.ndarray:
        return self.frame.positions(self.x, self.y)

    @cached_property
    def swaths(self) -> np.ndarray:
        cross, count = self.cross, self.passes
        if cross is None or cross.dtype.kind not in "fi" or len(cross) < 2:
            return np.zeros(count, dtype=bool)
        moves = np.abs(np.diff(np.ma.filled(cross.astype(float), np.nan))) > 0.1
        index = self.pass_index[1:]
        moves &= index == self.pass_index[:-1]
        steps = np.bincount(index, None, count)
        return np.bincount(index, moves, count) > 0.5 * np.maximum(steps, 4)

    @cached_property
    def step_km(self) -> np.ndarray:
        length = self.frame.ground_distance(norm(np.diff(self.positions, axis=0)))
        length[(np.diff(self.pass_index) != 0) | self.swaths[self.pass_index[1:]]] = np.nan
        return length

    @cached_property
    def distance_km(self) -> np.ndarray:
        total = np.r_[0.0, np.cumsum(np.fmax(self.step_km, 0))][: len(self.x)]
        first = np.searchsorted(self.pass_index, np.arange(self.passes))
        return total - total[first[self.pass_index]]

    @cached_property
    def spacing_km(self) -> np.ndarray:
        moving = self.step_km > 0
        return group_medians(self.pass_index[1:][moving], self.step_km[moving], self.passes)

    @cached_property
    def links(self) -> np.ndarray:
        spacing = self.spacing_km[self.pass_index[1:]]
        links = (self.step_km <= GAP_FACTOR * spacing) & (spacing > 0)
        if (long := ~links & (self.step_km > 0)).any():
            links |= long & (self.step_km <= GAP_FACTOR * sustained(self.step_km, long))
        links.flags.writeable = False
        return links
