"""A field whose cells are far finer than its detail is modelled on fewer of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..grid import Grid, where_known
from .resampling import resampled

_FEW_CELLS = 80 * 80


def coarsened(window: Grid, cell_km: float, fewest: int) -> Grid:
    """The window on cells of about `cell_km`, with at least `fewest` along a side.

    It is returned as it is if it has few cells, or if that would not halve their number.
    """
    cells = window.geometry
    columns, rows = (
        min(max(int(np.ceil(count * np.median(size) / cell_km)), fewest), count)
        for count, size in zip((cells.columns, cells.rows), cells.row_size_km)
    )
    if cells.size <= _FEW_CELLS or 2 * rows * columns > cells.size:
        return window
    dx, dy = cells.dx * cells.columns / columns, cells.dy * cells.rows / rows
    coarse = replace(cells, dx=dx, dy=dy, columns=columns, rows=rows)
    return replace(window, values=resampled(window, *coarse.centres()), geometry=coarse)


def refined(result: Grid, window: Grid) -> Grid:
    """A result on the cells of `window`, with its nodata, and within the result's own range."""
    values = result.values
    if result.geometry != window.geometry:
        values = resampled(result, *window.geometry.centres(), masked=False)
        values = values.clip(np.nanmin(result.values), np.nanmax(result.values))
    return where_known(window, values, result.unit, result.name)
