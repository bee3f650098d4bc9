"""Interpolation of grids: bilinear, and by bicubic splines.

`Grid.sample` is bilinear too. Unlike the functions here it takes coordinates, wraps round the globe
and gives NaN beside nodata.
"""

from __future__ import annotations

import numpy as np

from ..geometry import GridGeometry
from ..grid import Grid
from ..libraries import SparseMatrix, ndimage, sparse
from ..messages import AltigridError, tr
from .hole_filling import smooth_fill

# A cell's effect on a cubic spline falls by 2 - √3 = 0.27 with each cell of distance.
_PADDING = 8
"""Cells added beyond each edge of a grid. The spline's end condition falls to 3e-5 across them."""
_TILE, _TILE_OVERLAP = 256, 12
"""Cells. The end condition falls to 1e-7 across the overlap, so tiles leave no seam."""


def sample_bilinear(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Bilinear values at `places` (fractional rows, then columns). Edge values continue outwards."""
    return ndimage.map_coordinates(values, places, float, order=1, mode="nearest")


def bilinear_matrix(row: np.ndarray, column: np.ndarray, shape: tuple[int, int]) -> SparseMatrix:
    """`sample_bilinear` as a CSR matrix on flattened grids, for use with its transpose.

    Each row stores exactly four entries: top left, top right, bottom left and bottom right.
    """
    corner, down, across = bilinear_corners(row, column, shape)
    size = shape[0] * shape[1]
    index = np.int32 if max(4 * len(corner), size) < 2**31 else np.int64
    cells = corner.astype(index)[:, None] + np.array([0, 1, shape[1], shape[1] + 1], index)
    weights = np.column_stack(
        [(1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across]
    )
    starts = np.arange(0, cells.size + 1, 4, dtype=index)
    return sparse.csr_matrix((weights.ravel(), cells.ravel(), starts), (len(corner), size))


def bilinear_corners(
    row: np.ndarray, column: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The flat index of the top left of the four cells round each point, and the point's distance
    down and across from that cell, from 0 to 1."""
    top = np.clip(row.astype(np.int64), 0, shape[0] - 2)
    left = np.clip(column.astype(np.int64), 0, shape[1] - 2)
    return top * shape[1] + left, np.clip(row - top, 0, 1), np.clip(column - left, 0, 1)


def resampled(grid: Grid, x: np.ndarray, y: np.ndarray, masked: bool = True) -> np.ndarray:
    """Bicubic spline values at points. NaN off the grid and, if `masked`, in its nodata cells."""
    cells = grid.geometry
    inside = cells.contains(x, y)
    if masked:
        inside[inside] = grid.known[cells.cell_of(x[inside], y[inside])]
    values = np.full(np.shape(x), np.nan)
    values[inside] = _Spline(grid).at(*cells.locate(x[inside], y[inside]))
    return values


def resampled_band(grid: Grid, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """`resampled` for any band of a map. Splines overshoot, so errors are clipped at their minimum."""
    values = resampled(grid, x, y)
    return np.maximum(values, np.nanmin(grid.values)) if grid.name.endswith("error") else values


def sample_smoothly(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """`resampled` for a user's model raster, whose holes are filled. NaN off the grid.

    Bilinear interpolation has kinks, which would show in gravity.
    """
    if not grid.geometry.frame.geographic:
        raise AltigridError(
            tr("A model raster must be in longitude and latitude. Warp it to EPSG:4326.")
        )
    return resampled(grid, lon, lat, masked=False)


def require_covered(values: np.ndarray, needed: np.ndarray, parameter: str) -> np.ndarray:
    """Values sampled from the raster `parameter`, with 0 for NaN. A NaN where `needed` is an error."""
    missing = np.count_nonzero(np.isnan(values) & needed)
    if missing:
        raise AltigridError(
            tr(
                "{count:# point or cell lies|# points or cells lie} outside {name}. Use a "
                "raster that covers them all."
            ).format(count=missing, name=parameter)
        )
    return np.nan_to_num(values)


class TiledSpline:
    """`resampled` for a large grid that is sampled many times, such as a global mean sea surface.

    The spline is computed only on the tiles that hold points, and is cached in single precision.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._tiles: dict[int, _Spline] = {}

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Values at points in the grid's frame; NaN off the grid and in its nodata cells."""
        cells, values = self._grid.geometry, np.full(len(x), np.nan)
        inside = np.flatnonzero(np.isfinite(x + y))
        inside = inside[cells.contains(x[inside], y[inside])]
        cell_row, cell_column = cells.cell_of(x[inside], y[inside])
        row, column = cells.locate(x[inside], y[inside])
        if period := cells.period:
            column -= period * np.rint((column - cell_column) / period)
        tiles_across = cells.columns // _TILE + 1
        tile = cell_row // _TILE * tiles_across + cell_column // _TILE
        known = np.flatnonzero(np.isfinite(self._grid.values[cell_row, cell_column]))
        order = known[np.argsort(tile[known], kind="stable")]
        numbers, starts = np.unique(tile[order], return_index=True)
        for number, own in zip(numbers.tolist(), np.split(order, starts[1:])):
            rows, columns = self._cells_of_tile(*divmod(number, tiles_across))
            if number not in self._tiles:
                block = self._grid.values[np.ix_(rows, columns % (period or cells.columns))]
                window = cells.window(int(rows[0]), int(columns[0]), *block.shape)
                self._tiles[number] = _Spline(Grid(block, window), np.float32)
            spline = self._tiles[number]
            values[inside[own]] = spline.at(row[own] - rows[0], column[own] - columns[0])
        return values

    def _cells_of_tile(self, down: int, across: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of a tile and its overlap. On a global grid, columns pass the ends."""
        cells, span = self._grid.geometry, np.arange(-_TILE_OVERLAP, _TILE + _TILE_OVERLAP)
        rows, columns = down * _TILE + span, across * _TILE + span
        if not cells.period:
            columns = columns[(columns >= 0) & (columns < cells.columns)]
        return rows[(rows >= 0) & (rows < cells.rows)], columns


class _Spline:
    """The bicubic spline through a grid, with its holes filled.

    It continues round the globe and over a pole. Past other edges, odd reflection keeps the slope.
    """

    def __init__(self, grid: Grid, dtype: type = float) -> None:
        cells, self._period = grid.geometry, grid.geometry.period
        values = smooth_fill(grid).values[:, : self._period]
        north = _rows_beyond(values, cells, cells.north)
        south = _rows_beyond(values[::-1], cells, -cells.extent[2])
        values, sideways = np.vstack([north[::-1], values, south]), ((0, 0), (_PADDING, _PADDING))
        if self._period:
            values = np.pad(values, sideways, "wrap")
        else:
            values = np.pad(values, sideways, "reflect", reflect_type="odd")
        self._coefficients = ndimage.spline_filter(values).astype(dtype, copy=False)

    def at(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        places = np.add([row, column % self._period if self._period else column], _PADDING)
        return ndimage.map_coordinates(self._coefficients, places, float, prefilter=False)


def _rows_beyond(values: np.ndarray, cells: GridGeometry, edge_latitude: float) -> np.ndarray:
    """Padding rows past the first row, outwards. Over a pole they come from the opposite meridian."""
    # The edge is on the pole, or half a cell past it if the first row of centres is on the pole.
    period, half_cells = cells.period, 2 * (edge_latitude - 90) / cells.dy
    if period and period % 2 == 0 and min(abs(half_cells), abs(half_cells - 1)) < 0.05:
        rows = np.minimum(round(half_cells) + np.arange(_PADDING), len(values) - 1)
        return np.roll(values[rows], period // 2, axis=1)
    padded = np.pad(values, ((_PADDING, 0), (0, 0)), "reflect", reflect_type="odd")
    return padded[_PADDING - 1 :: -1]
