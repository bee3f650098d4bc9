"""Labels that keep the passes of different files apart."""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.tracks.passes import label_text, mission_key
from ..columns.numbers import each_distinct
from .parts import Part


def label_passes(parts: list[Part]) -> None:
    """Make pass labels unique across the parts, in place. A layer that comes first keeps its own.

    Passes with local numbers are numbered on from the highest label. If parts without cycles share
    a label, all their labels get the file's name as a prefix.
    """
    own = [part for part in parts if not part.continues]
    labelled = [part for part in own if not part.records.local_pass_numbers]
    _prefix_shared([part for part in labelled if _lacks_cycle(part).any()])
    local = [part for part in own if part.records.local_pass_numbers]
    last = max(map(_highest_number, labelled if local else ()), default=0)
    for part in local:
        part.records = replace(part.records, track=part.track + last)
        last = int(part.track.max())
    for part in parts:
        if part.continues:
            layer, rows = part.continues
            labels = {name: values[rows] for name, values in layer.labels().items()}
            mission, cycle = labels.get("mission"), labels.get("cycle")
            part.records = replace(
                part.records, track=labels["track"], mission=mission, cycle=cycle
            )


def _lacks_cycle(part: Part) -> np.ndarray:
    """Which points have no cycle. In a layer, those that were merged with others have cycle 0."""
    cycle = part.records.cycle
    return np.full(len(part), True) if cycle is None else (cycle == 0) & part.is_layer


def _labels_in(part: Part) -> set[tuple[str, str]]:
    """The missions and tracks of the points that have no cycle."""
    rows, missions = _lacks_cycle(part), part.labels().get("mission", np.full(len(part), None))
    pairs = set(zip(missions[rows].tolist(), part.track[rows].tolist()))
    return {(mission_key(mission), label_text(track)) for mission, track in pairs}


def _prefix_shared(parts: list[Part]) -> None:
    distinct = list(map(_labels_in, parts)) if len(parts) > 1 else []
    if sum(map(len, distinct)) == len(set().union(*distinct)):
        return
    taken = {track.rpartition(":")[0] for _, track in distinct[0]} if parts[0].is_layer else set()
    renamed = parts[parts[0].is_layer :]
    stems = Counter(part.path.stem for part in renamed)
    folders = [part.path.parent for part in renamed]
    root = os.path.commonpath(folders) if max(stems.values()) > 1 else ""
    for part in renamed:
        path = part.path
        name = path.stem if stems[path.stem] == 1 else path.relative_to(root).as_posix()
        names = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 2)))
        prefix = next(each for each in names if each not in taken)
        prefixed = each_distinct(partial(_prefixed_label, prefix), part.track, object)
        if not (rows := _lacks_cycle(part)).all():
            prefixed[~rows] = each_distinct(label_text, part.track[~rows], object)
        part.records = replace(part.records, track=prefixed)


def _prefixed_label(name: str, label: object) -> str | None:
    return None if label is None or label != label else f"{name}:{label_text(label)}"


def _highest_number(part: Part) -> int:
    track = part.track
    if track.dtype.kind == "O":
        labels = map(str, set(track.tolist()))
        return max((int(each) for each in labels if each.isdecimal() and len(each) < 16), default=0)
    return int(np.max(track[np.isfinite(track)], initial=0))
