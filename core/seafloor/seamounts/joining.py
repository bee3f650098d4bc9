"""Overlapping windows put together on one grid, with no step where one of them ends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...grid import Grid, GridGeometry
from ...libraries import sparse
from ...numerics.solvers import conjugate_gradient

_REACH = 0.1
"""Of a window's side: how far a step is spread."""
_NEIGHBOURS = ((np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:]))


class Layout:
    """Where windows lie on the smallest block that holds them. Each counts most at its middle."""

    def __init__(self, windows: list[Grid], whole: GridGeometry) -> None:
        offsets = [(whole.north - w.geometry.north, w.geometry.west - whole.west) for w in windows]
        corners = np.rint(np.divide(offsets, (whole.dy, whole.dx))).astype(int)
        sizes, start = np.array([w.geometry.shape for w in windows]), corners.min(axis=0)
        shape = (corners + sizes).max(axis=0) - start
        self.geometry = whole.window(*start.tolist(), *shape.tolist())
        self.places = [
            np.s_[top : top + rows, left : left + columns]
            for (top, left), (rows, columns) in zip(corners - start, sizes)
        ]
        self._weights = [
            np.outer(*(np.hanning(count + 2)[1:-1] for count in w.geometry.shape)) ** 2 * w.known
            for w in windows
        ]
        self._reach_cells = _REACH * float(np.median(sizes))

    def mean(self, parts: list[np.ndarray]) -> np.ndarray:
        """The weighted mean of the windows' values; NaN where there is none."""
        total, weights = np.zeros((2, *self.geometry.shape))
        for part, place, weight in zip(parts, self.places, self._weights):
            total[place] += weight * np.nan_to_num(part)
            weights[place] += weight
        return total / np.where(weights > 0, weights, np.nan)

    def blended(self, windows: list[Grid]) -> Grid:
        values = self.mean([window.values for window in windows])
        return replace(windows[0], values=values, geometry=self.geometry)

    def joined(self, windows: list[Grid]) -> Grid:
        """The surface near the weighted mean whose slopes are the mean of the windows' slopes.

        The mean itself jumps where windows that disagree barely overlap, or their edges cross.
        """
        mean = self.blended(windows)
        known = mean.known
        values, number = mean.values[known], np.cumsum(known).reshape(known.shape) - 1
        cells = sparse.identity(len(values), format="csr")
        matrix, right = cells / self._reach_cells**2, np.zeros(len(values))
        for axis, (behind, ahead) in enumerate(_NEIGHBOURS):
            pairs = known[behind] & known[ahead]
            slope = self.mean([np.gradient(w.values, axis=axis) for w in windows])
            slopes, weights = np.zeros((2, *pairs.shape))
            for window, place, weight in zip(windows, self.places, self._weights):
                shared = np.minimum(weight[behind], weight[ahead])
                inner = list(place)
                inner[axis] = slice(place[axis].start, place[axis].stop - 1)
                slopes[tuple(inner)] += shared * np.nan_to_num(np.diff(window.values, axis=axis))
                weights[tuple(inner)] += shared
            # Between windows that only touch, the slope is that on either side.
            beside = np.nan_to_num(slope[behind] + slope[ahead]) / 2
            wanted = np.divide(slopes, weights, out=beside, where=weights > 0)[pairs]
            difference = cells[number[ahead][pairs]] - cells[number[behind][pairs]]
            matrix += difference.T @ difference
            right += difference.T @ (wanted - difference @ values)
        result = mean.values.copy()
        result[known] += conjugate_gradient(matrix.dot, right, tolerance=1e-4).x
        return mean.with_values(result)
