"""The geometry of tracks (positions, steps, gaps), computed once and shared between copies."""

from __future__ import annotations

import weakref
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..frame import Frame, norm
from ..numerics.statistics import group_medians
from .record import as_floats
from .sampling import GAP_FACTOR, sustained

_SWATH_STEP_KM = 0.1
"""In a swath, most steps change the cross-track distance by more than this (rule of thumb)."""


class Subset:
    """A selection of points and their geometry. Each column's selection is cached while it lives."""

    def __init__(self, whole: Places, selection: np.ndarray) -> None:
        self.selection = selection
        self._cache: dict[int, tuple[weakref.ref, np.ndarray]] = {}
        x, y, index = map(self.select, (whole.x, whole.y, whole.pass_index))
        cross = None if whole.cross_km is None else self.select(whole.cross_km)
        self.geometry = Places(x, y, index, whole.pass_count, whole.frame, cross)
        if (positions := vars(whole).get("positions")) is not None:
            index = np.flatnonzero(selection) if selection.dtype == bool else selection
            self.geometry.positions = positions.take(index, axis=0)

    def select(self, column: np.ndarray) -> np.ndarray:
        self._cache = {key: old for key, old in list(self._cache.items()) if old[0]() is not None}
        if (entry := self._cache.get(id(column))) is None:
            entry = self._cache[id(column)] = weakref.ref(column), column[self.selection]
            entry[1].flags.writeable = False
        return entry[1]


@dataclass(eq=False)
class Places:
    """The geometry that `Tracks` share if they differ only in heights, flags or attributes.

    `Tracks` documents the properties. `cross_km` is the cross-track distance, if there is one.
    """

    x: np.ndarray
    y: np.ndarray
    pass_index: np.ndarray
    pass_count: int
    frame: Frame
    cross_km: np.ndarray | None
    _cached: Subset | None = field(default=None, repr=False)

    def subset(self, selection: np.ndarray, cache: bool = False) -> Subset:
        """With `cache`, the subset is stored, and is returned again for an equal selection."""
        old = self._cached
        if old and selection.dtype == bool and np.array_equal(old.selection, selection):
            return old
        new = Subset(self, selection)
        if cache:
            positions = vars(old.geometry).get("positions") if old else None
            if old and positions is not None and not (selection & ~old.selection).any():
                new.geometry.positions = positions.compress(selection[old.selection], axis=0)
            self._cached = new
            vars(self).pop("positions", None)  # saves memory: later steps use the subset's
        return new

    @cached_property
    def positions(self) -> np.ndarray:
        return self.frame.positions(self.x, self.y)

    @cached_property
    def swaths(self) -> np.ndarray:
        cross, count, index = self.cross_km, self.pass_count, self.pass_index[1:]
        if cross is None or cross.dtype.kind not in "fi" or len(cross) < 2:
            return np.zeros(count, dtype=bool)
        sideways = np.abs(np.diff(as_floats(cross))) > _SWATH_STEP_KM
        sideways &= index == self.pass_index[:-1]
        steps = np.bincount(index, None, count)
        return np.bincount(index, sideways, count) > 0.5 * np.maximum(steps, 4)

    @cached_property
    def step_km(self) -> np.ndarray:
        length = self.frame.ground_distance(norm(np.diff(self.positions, axis=0)))
        length[(np.diff(self.pass_index) != 0) | self.swaths[self.pass_index[1:]]] = np.nan
        return length

    @cached_property
    def distance_km(self) -> np.ndarray:
        total = np.r_[0.0, np.cumsum(np.fmax(self.step_km, 0))][: len(self.x)]
        first = np.searchsorted(self.pass_index, np.arange(self.pass_count))
        return total - total[first[self.pass_index]]

    @cached_property
    def spacing_km(self) -> np.ndarray:
        moving = self.step_km > 0
        return group_medians(self.pass_index[1:][moving], self.step_km[moving], self.pass_count)

    @cached_property
    def links(self) -> np.ndarray:
        spacing = self.spacing_km[self.pass_index[1:]]
        links = (self.step_km <= GAP_FACTOR * spacing) & (spacing > 0)
        if (long := ~links & (self.step_km > 0)).any():
            links |= long & (self.step_km <= GAP_FACTOR * sustained(self.step_km, long))
        links.flags.writeable = False
        return links
