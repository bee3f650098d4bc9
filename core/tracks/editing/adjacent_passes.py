"""Adjacent passes of one direction, shown side by side for editing by eye (after GETECH)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...frame import longitude_range, longitudes_near, norm
from ...libraries import ndimage
from ...numerics.statistics import group_means, group_medians
from ..flags import Flag
from ..tracks import Tracks, pass_edges, require_profiles
from .automatic import EditOptions
from .spikes import gradient_test, window_test

_EAST_WEST = 2
"""The `direction` of east-west passes. Ascending ones have 0, descending 1, and lone points -1."""

# Rules of thumb, chosen by hand.
_EAST_WEST_RATIO = 0.15  # a pass runs east-west if its northing over its easting is below this
_TRACK_DEGREE, _HEIGHT_DEGREE = 3, 4  # of the polynomials for the passes' common track and height
_CLIP_QUANTILES = (0.01, 0.99)  # heights are clipped to these before their polynomial is fitted


@dataclass(frozen=True, eq=False)
class Profile:
    """One pass: the indices of its points, their y (or x), their residual heights (m) and links."""

    pass_index: int
    points: np.ndarray
    along: np.ndarray
    residual: np.ndarray
    joined: np.ndarray


class Swaths:
    """`order` lists the passes by direction, and within a direction from one side to the other."""

    def __init__(self, tracks: Tracks) -> None:
        require_profiles(tracks)
        self.tracks = tracks = tracks.take((tracks.flag & int(Flag.MISSING)) == 0)
        index, count = tracks.pass_index, len(tracks.passes)
        x = tracks.x
        if tracks.frame.geographic and len(tracks):
            x = longitudes_near(x, sum(longitude_range(x)) / 2)
        self._edges = pass_edges(tracks)
        self._links = np.r_[tracks.links(), False]
        present = np.flatnonzero(np.diff(self._edges) > 1)
        first, last = self._edges[present], self._edges[present + 1] - 1
        east, north = x[last] - x[first], tracks.y[last] - tracks.y[first]
        # Satellites always go north or south; survey lines may go east or west instead.
        self.direction = np.full(count, -1)
        north_south = np.abs(north) > _EAST_WEST_RATIO * np.abs(east)
        self.direction[present] = np.where(north_south, north < 0, _EAST_WEST)
        along_x = self.direction[index] == _EAST_WEST
        self._along, across = np.where(along_x, [x, tracks.y], [tracks.y, x])
        position = np.zeros(count)
        for way in np.unique(self.direction[present]):
            own = self.direction[index] == way
            common = _common_polynomial(self._along[own], across[own], index[own], _TRACK_DEGREE)
            position += group_means(index[own], across[own] - common, count)
        self.order = present[np.lexsort((position[present], self.direction[present]))]

    def members(self, start: int, size: int) -> np.ndarray:
        """Up to `size` passes from position `start` of `order`, stopping where the direction changes."""
        passes = self.order[start : start + size]
        return passes[self.direction[passes] == self.direction[passes[:1]]]

    def start_showing(self, pass_index: int, size: int) -> int:
        """The `start` for `members` that puts this pass in the middle."""
        at = int(np.argmax(self.order == pass_index))
        first_that_way = int(np.argmax(self.direction[self.order] == self.direction[pass_index]))
        return max(at - size // 2, first_that_way)

    def along_north(self, passes: np.ndarray) -> bool:
        """Whether the coordinate along these passes is y, and not x."""
        return not (self.direction[passes] == _EAST_WEST).any()

    def profiles(self, passes: np.ndarray, window_km: float | None = None) -> list[Profile]:
        """The heights less each pass's median, and less a polynomial that all the passes share.

        With `window_km`, each pass's running median over that length is removed too.
        """
        if not len(passes):
            return []
        parts = [np.arange(self._edges[index], self._edges[index + 1]) for index in passes]
        points = np.concatenate(parts)
        member = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        along, residual = self._along[points], self.tracks.height[points]
        for _ in range(2):  # in the second round the clipping follows the polynomial
            residual = residual - group_medians(member, residual, len(parts))[member]
            clipped = np.clip(residual, *np.quantile(residual, _CLIP_QUANTILES))
            residual = residual - _common_polynomial(along, clipped, member, _HEIGHT_DEGREE)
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
        position = self.tracks.frame.positions(np.array(x), np.array(y))
        distance = norm(self.tracks.positions[shown] - position)
        return int(self.tracks.pass_index[shown[np.argmin(distance)]])

    def suspects(self, flag: np.ndarray) -> np.ndarray:
        """The unflagged points that automatic editing would flag; `flag` is the current one of each point."""
        good = replace(self.tracks, flag=self.tracks.flag * 0).take(flag == 0)
        if len(good) < 3:
            return np.zeros(0, dtype=np.int64)
        failed = gradient_test(good, EditOptions.gradient or 0, None)
        failed |= window_test(good, EditOptions.window or 0, None)
        return np.flatnonzero(flag == 0)[failed]


def _common_polynomial(
    along: np.ndarray, values: np.ndarray, group: np.ndarray, degree: int
) -> np.ndarray:
    """The least-squares polynomial in `along` for all the groups, each with its own constant."""
    t = (along - along.mean()) / (np.ptp(along) + 1e-12)
    powers = np.cumprod([t] * degree, axis=0)
    within = np.array([power - group_means(group, power)[group] for power in powers])
    return np.linalg.lstsq(within @ within.T, within @ values, rcond=1e-10)[0] @ powers
