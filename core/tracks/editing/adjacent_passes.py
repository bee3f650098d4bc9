"""Passes side by side: adjacent ones that run the same way, for editing by eye (after GETECH)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...frame import longitude_range, longitudes_near, norm
from ...libraries import ndimage
from ...numerics.statistics import group_means, group_medians
from ..flags import Flag
from ..tracks import Tracks, require_profiles
from .automatic import EditOptions
from .spikes import gradient_test, window_test


@dataclass(frozen=True, eq=False)
class Profile:
    """One pass: its points' indices, their coordinate along the swath, and their residual heights (m)."""

    pass_index: int
    points: np.ndarray
    along: np.ndarray
    residual: np.ndarray
    joined: np.ndarray


class Swaths:
    """`order` lists the passes by direction, and within one direction from one side to the other."""

    def __init__(self, tracks: Tracks) -> None:
        require_profiles(tracks)
        self.tracks = tracks = tracks.take((tracks.flag & int(Flag.MISSING)) == 0)
        index, count = tracks.pass_index, len(tracks.passes)
        x = tracks.x
        if tracks.frame.geographic and len(tracks):
            x = longitudes_near(x, sum(longitude_range(x)) / 2)
        self._edges = np.searchsorted(index, np.arange(count + 1))
        self._links = np.r_[tracks.links(), False]
        present = np.flatnonzero(np.diff(self._edges) > 1)
        first, last = self._edges[present], self._edges[present + 1] - 1
        east, north = x[last] - x[first], tracks.y[last] - tracks.y[first]
        # Satellites always go north or south; survey lines may go east or west instead.
        self.direction = np.full(count, -1)
        self.direction[present] = np.where(np.abs(north) > 0.15 * np.abs(east), north < 0, 2)
        self._along, across = np.where(self.direction[index] == 2, [x, tracks.y], [tracks.y, x])
        place = np.zeros(count)
        for way in np.unique(self.direction[present]):
            own = self.direction[index] == way
            offset = across[own] - _shared_curve(self._along[own], across[own], index[own], 3)
            place += group_means(index[own], offset, count)
        self.order = present[np.lexsort((place[present], self.direction[present]))]

    def members(self, start: int, size: int) -> np.ndarray:
        """Up to `size` passes from position `start` of `order`, stopping where the direction changes."""
        passes = self.order[start : start + size]
        return passes[self.direction[passes] == self.direction[passes[:1]]]

    def start_showing(self, pass_index: int, size: int) -> int:
        """The start of the swath that has a pass in its middle."""
        at = int(np.argmax(self.order == pass_index))
        first_that_way = int(np.argmax(self.direction[self.order] == self.direction[pass_index]))
        return max(at - size // 2, first_that_way)

    def along_north(self, passes: np.ndarray) -> bool:
        """Whether the coordinate along these passes is y, and not x."""
        return not (self.direction[passes] == 2).any()

    def profiles(self, passes: np.ndarray, window_km: float | None = None) -> list[Profile]:
        """The heights less each pass's level, and less the broad shape that all of them share.

        With `window_km`, each also loses its own running median over that length.
        """
        if not len(passes):
            return []
        parts = [np.arange(self._edges[index], self._edges[index + 1]) for index in passes]
        points = np.concatenate(parts)
        member = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        along, residual = self._along[points], self.tracks.height[points]
        for _ in range(2):  # the second time, wild points no longer bend the shape
            residual = residual - group_medians(member, residual, len(parts))[member]
            tamed = np.clip(residual, *np.quantile(residual, [0.01, 0.99]))
            residual = residual - _shared_curve(along, tamed, member, 4)
        residual = residual - group_medians(member, residual, len(parts))[member]
        for at, part in enumerate(parts if window_km else ()):
            step_km = np.median(np.diff(self.tracks.distance_km[part])) + 1e-9
            size = 2 * int(np.clip((window_km or 0) / step_km / 2, 2, len(part))) + 1
            level = ndimage.median_filter(residual[member == at], size, mode="nearest")
            residual[member == at] -= ndimage.uniform_filter1d(level, size // 2, mode="nearest")
        return [
            Profile(int(index), part, self._along[part], residual[member == at], self._links[part])
            for at, (index, part) in enumerate(zip(passes, parts))
        ]

    def nearest_pass(self, x: float, y: float) -> int:
        shown = np.flatnonzero(self.direction[self.tracks.pass_index] >= 0)
        place = self.tracks.frame.positions(np.array(x), np.array(y))
        distance = norm(self.tracks.positions[shown] - place)
        return int(self.tracks.pass_index[shown[np.argmin(distance)]])

    def suspects(self, flag: np.ndarray) -> np.ndarray:
        """The unflagged points that automatic editing would flag; `flag` is the current one of each point."""
        good = replace(self.tracks, flag=self.tracks.flag * 0).take(flag == 0)
        if len(good) < 3:
            return np.zeros(0, dtype=np.int64)
        failed = gradient_test(good, EditOptions.gradient or 0, None)
        failed |= window_test(good, EditOptions.window or 0, None)
        return np.flatnonzero(flag == 0)[failed]


def _shared_curve(
    along: np.ndarray, values: np.ndarray, group: np.ndarray, degree: int
) -> np.ndarray:
    """The polynomial in `along` that the groups have in common, apart from their levels."""
    t = (along - along.mean()) / (np.ptp(along) + 1e-12)
    powers = np.cumprod([t] * degree, axis=0)
    within = np.array([power - group_means(group, power)[group] for power in powers])
    return np.linalg.lstsq(within @ within.T, within @ values, rcond=1e-10)[0] @ powers
