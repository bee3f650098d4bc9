"""A grid's values at other places, by cubic splines that carry on round the globe and over a pole."""

from __future__ import annotations

import numpy as np

from ..grid import Grid, GridGeometry
from ..libraries import ndimage
from ..messages import AltigridError, tr
from .hole_filling import smooth_fill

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


def resampled_band(grid: Grid, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The same for any band of a map. A spline may overshoot, so an error is kept above its least value."""
    values = resampled(grid, x, y)
    return np.maximum(values, np.nanmin(grid.values)) if grid.name.endswith("error") else values


def sample_smoothly(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A user's raster by cubic splines, since bilinear kinks would show in gravity. NaN off the grid."""
    if not grid.geometry.frame.geographic:
        raise AltigridError(
            tr("A model raster must be in longitude and latitude. Warp it to EPSG:4326.")
        )
    return resampled(grid, lon, lat, masked=False)


def covering(values: np.ndarray, needed: np.ndarray, parameter: str) -> np.ndarray:
    """The values of the raster `parameter`, which must have them wherever they are `needed`."""
    missing = np.count_nonzero(np.isnan(values) & needed)
    if missing:
        raise AltigridError(
            tr(
                "{count:# point or cell lies|# points or cells lie} outside {name}. Use a "
                "raster that covers them all."
            ).format(count=missing, name=parameter)
        )
    return np.nan_to_num(values)


def _beyond(values: np.ndarray, cells: GridGeometry, edge: float) -> np.ndarray:
    """Rows past the first, outwards. Over a pole they are those of the opposite meridian."""
    period, halves = cells.period, 2 * (edge - 90) / cells.dy
    if period and period % 2 == 0 and min(abs(halves), abs(halves - 1)) < 0.05:
        rows = np.minimum(round(halves) + np.arange(_MARGIN), len(values) - 1)
        return np.roll(values[rows], period // 2, axis=1)
    return np.pad(values, ((_MARGIN, 0), (0, 0)), "reflect", reflect_type="odd")[_MARGIN - 1 :: -1]
