"""A grid's values at other places, by cubic splines that carry on round the globe and over a pole."""

from __future__ import annotations

import numpy as np

from ..grid import Grid, GridGeometry
from ..libraries import ndimage
from .smooth_fill import smooth_fill

_MARGIN = 8


def resampled(grid: Grid, x: np.ndarray, y: np.ndarray, masked: bool = True) -> np.ndarray:
    """NaN off the grid and, if `masked`, in its cells that are nodata."""
    cells, values = grid.geometry, smooth_fill(grid).values
    inside = cells.contains(x, y)
    if masked:
        inside[inside] = grid.known[cells.cell_of(x[inside], y[inside])]
    row, column = cells.locate(x[inside], y[inside])
    if period := cells.period:
        values, column = values[:, :period], column % period
    north, south = (
        _beyond(values, cells, cells.north),
        _beyond(values[::-1], cells, -cells.extent[2]),
    )
    values, sideways = np.vstack([north[::-1], values, south]), ((0, 0), (_MARGIN, _MARGIN))
    if period:
        values = np.pad(values, sideways, "wrap")
    else:
        values = np.pad(values, sideways, "reflect", reflect_type="odd")
    found = np.full(np.shape(x), np.nan)
    found[inside] = ndimage.map_coordinates(values, np.add([row, column], _MARGIN), order=3)
    return found


def _beyond(values: np.ndarray, cells: GridGeometry, edge: float) -> np.ndarray:
    """Rows past the first, outwards. Over a pole they are those of the opposite meridian."""
    period, halves = cells.period, 2 * (edge - 90) / cells.dy
    if period and period % 2 == 0 and min(abs(halves), abs(halves - 1)) < 0.05:
        rows = np.minimum(round(halves) + np.arange(_MARGIN), len(values) - 1)
        return np.roll(values[rows], period // 2, axis=1)
    return np.pad(values, ((_MARGIN, 0), (0, 0)), "reflect", reflect_type="odd")[_MARGIN - 1 :: -1]
