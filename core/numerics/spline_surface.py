"""A grid as a cubic spline that is asked for its values many times."""

from __future__ import annotations

import numpy as np

from ..grid import Grid
from ..libraries import ndimage
from .hole_filling import smooth_fill

_TILE, _MARGIN = 256, 12
"""Cells. A cell's effect on the spline falls to 1e-7 across the margin, so tiles leave no seam."""


class SplineSurface:
    """Coefficients are worked out once for each tile that is visited, so a global grid is cheap."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._tiles: dict[int, np.ndarray] = {}
        self._across = grid.geometry.columns // _TILE + 1

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Values at points in the grid's frame; NaN off the grid and in its nodata cells."""
        cells, found = self._grid.geometry, np.full(len(x), np.nan)
        inside = np.flatnonzero(np.isfinite(x + y))
        inside = inside[cells.contains(x[inside], y[inside])]
        row, column = cells.cell_of(x[inside], y[inside])
        known = np.isfinite(self._grid.values[row, column])
        tile = (row // _TILE * self._across + column // _TILE)[known]
        order = np.argsort(tile, kind="stable")
        inside, column = inside[known][order], column[known][order]
        places = np.array(cells.locate(x[inside], y[inside]))
        if period := cells.period:
            places[1] -= period * np.rint((places[1] - column) / period)
        numbers, starts = np.unique(tile[order], return_index=True)
        for number, start, stop in zip(numbers.tolist(), starts, [*starts[1:], len(inside)]):
            corner = _TILE * np.array(divmod(number, self._across)) - _MARGIN
            if number not in self._tiles:
                self._tiles[number] = self._coefficients(*corner.tolist())
            found[inside[start:stop]] = ndimage.map_coordinates(
                self._tiles[number], places[:, start:stop] - corner[:, None], float, prefilter=False
            )
        return found

    def _coefficients(self, top: int, left: int) -> np.ndarray:
        cells, side = self._grid.geometry, _TILE + 2 * _MARGIN
        rows = np.arange(max(top, 0), min(top + side, cells.rows))
        columns = np.arange(left, left + side)
        if not cells.period:
            columns = columns[(columns >= 0) & (columns < cells.columns)]
        values = self._grid.values[np.ix_(rows, columns % (cells.period or cells.columns))]
        window = cells.window(int(rows[0]), int(columns[0]), *values.shape)
        values = smooth_fill(Grid(values, window)).values
        # An odd reflection carries the slope on past an edge of the grid.
        beyond = (int(rows[0] - top), _MARGIN), (int(columns[0] - left), _MARGIN)
        values = np.pad(values, beyond, "reflect", reflect_type="odd")
        return ndimage.spline_filter(values).astype(np.float32)
