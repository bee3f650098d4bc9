"""Overlapping windows put together on one grid, with no step where one of them ends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...geometry import GridGeometry
from ...grid import Grid
from ...libraries import sparse
from ...numerics.blending import WeightedMean
from ...numerics.solvers import conjugate_gradient

_STEP_SPREAD = 0.1  # of a window's side: how far a step between windows is spread; a rule of thumb
_NEIGHBOURS = ((np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:]))


class WindowLayout:
    """Where windows lie on the smallest block that holds them. Their weights are squared Hann windows."""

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
        self._spread_cells = _STEP_SPREAD * float(np.median(sizes))

    def mean(self, parts: list[np.ndarray]) -> np.ndarray:
        """The weighted mean of the windows' values; NaN where there is none."""
        mean = WeightedMean(self.geometry.shape)
        for part, place, weight in zip(parts, self.places, self._weights):
            mean.add(place, part, weight)
        return mean.result()

    def mean_grid(self, windows: list[Grid]) -> Grid:
        values = self.mean([window.values for window in windows])
        return replace(windows[0], values=values, geometry=self.geometry)

    def join_by_slopes(self, windows: list[Grid]) -> Grid:
        """The surface near the weighted mean whose slopes are the mean of the windows' slopes.

        The mean itself jumps where windows that disagree barely overlap, or their edges cross.
        """
        mean = self.mean_grid(windows)
        known = mean.known
        values, number = mean.values[known], np.cumsum(known).reshape(known.shape) - 1
        cells = sparse.identity(len(values), format="csr")
        matrix, right = cells / self._spread_cells**2, np.zeros(len(values))
        for axis, (behind, ahead) in enumerate(_NEIGHBOURS):
            pairs = known[behind] & known[ahead]
            slopes = WeightedMean(pairs.shape)
            for window, place, weight in zip(windows, self.places, self._weights):
                inner, shared = list(place), np.minimum(weight[behind], weight[ahead])
                inner[axis] = slice(place[axis].start, place[axis].stop - 1)
                slopes.add(tuple(inner), np.diff(window.values, axis=axis), shared)
            # Between windows that only touch, the slope is the mean of those on either side.
            centred = self.mean([np.gradient(w.values, axis=axis) for w in windows])
            beside = np.nan_to_num(centred[behind] + centred[ahead]) / 2
            wanted = np.where(slopes.weight > 0, slopes.result(), beside)[pairs]
            difference = cells[number[ahead][pairs]] - cells[number[behind][pairs]]
            matrix += difference.T @ difference
            right += difference.T @ (wanted - difference @ values)
        result = mean.values.copy()
        result[known] += conjugate_gradient(matrix.dot, right, tolerance=1e-4).x
        return mean.with_values(result)
