"""Holes in a grid filled by a thin plate, or from the nearest known cell.

Two other methods build on `smooth_fill`. `gridding/pef/infill.py` adds the texture of the known
cells, and `spectral/` first krigs the long wavelengths, which a Fourier transform needs.
"""

from __future__ import annotations

import numpy as np

from ..grid import Grid
from ..libraries import ndimage, sparse
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from .multigrid import GridHierarchy, VCycle
from .roughness import Roughness, tension_mix
from .solvers import conjugate_gradient
from .stencils import Diagonals

# These, and the solver's tolerances below, are rules of thumb, chosen by hand.
_MOST_CELLS = 400_000
"""A larger grid is filled at half the resolution first."""
_RIM_CELLS = 6
"""The width of the band inside each hole that is then solved at full resolution."""


def block_means(values: np.ndarray, least: int = 1) -> np.ndarray:
    """Means of 2 x 2 blocks; NaN where fewer than `least` cells of one are known."""
    values = np.pad(values, [(0, size % 2) for size in values.shape], mode="edge")
    blocks = values.reshape(values.shape[0] // 2, 2, -1, 2)
    count = np.isfinite(blocks).sum(axis=(1, 3))
    return np.where(count >= least, np.nansum(blocks, axis=(1, 3)) / np.maximum(count, 1), np.nan)


def fit_plane(values: np.ndarray) -> np.ndarray:
    """The least-squares plane through the finite cells, at every cell."""
    finite = np.flatnonzero(np.isfinite(values))
    row, column = np.divmod(finite[:: 1 + len(finite) // 250_000], values.shape[1])
    if not len(row):
        raise AltigridError(tr("The raster holds only nodata."))
    design = np.column_stack([np.ones(len(row)), row - row.mean(), column - column.mean()])
    level, down, across = np.linalg.lstsq(design, values[row, column], rcond=1e-9)[0]
    rows, columns = np.ogrid[: values.shape[0], : values.shape[1]]
    return (level + down * (rows - row.mean())) + across * (columns - column.mean())


def nearest_fill(values: np.ndarray) -> np.ndarray:
    """Each NaN replaced by the value of the nearest known cell, with distance counted in cells.

    Unlike `smooth_fill` it never leaves the range of the data, but it has steps. Smooth it after.
    """
    nearest = ndimage.distance_transform_edt(
        np.isnan(values), return_distances=False, return_indices=True
    )
    return values[tuple(nearest)]


def smooth_fill(grid: Grid, tension: float = 0.01, progress: Progress = None) -> Grid:
    """Fill the holes in a grid with a thin plate under tension.

    Args:
        grid: A grid with NaN in its holes.
        tension: From 0 for a pure plate to 1 for a membrane. It acts on the departure from the
            plane through the known cells.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The grid with no holes. Known cells keep their values.

    Example:
        >>> from altigrid import core
        >>> values = [[1, 2, 3], [2, float("nan"), 4], [3, 4, 5]]
        >>> grid = core.Grid(values, core.GridGeometry.covering((0, 3, 0, 3), 1))
        >>> round(float(core.smooth_fill(grid).values[1, 1]), 6)
        3.0
    """
    known, geometry = grid.known, grid.geometry
    if known.all():
        return grid
    if geometry.size > _MOST_CELLS and min(geometry.shape) > 4 * _RIM_CELLS:
        return _fill_large(grid, tension, progress)
    plane = fit_plane(grid.values)
    roughness = Roughness(geometry, tension_mix(2, tension), geometry.cell_km)
    operator = roughness.stencil().restricted_to(~known)
    hierarchy = GridHierarchy(geometry)
    solution = conjugate_gradient(
        Diagonals([operator]),
        -roughness(np.where(known, grid.values - plane, 0).ravel()) * ~known.ravel(),
        VCycle(hierarchy, hierarchy.coarsen(operator)),
        tolerance=1e-5,
        max_iterations=200,
        progress=progress,
    )
    return grid.with_values(np.where(known, grid.values, solution.x.reshape(known.shape) + plane))


def _fill_large(grid: Grid, tension: float, progress: Progress) -> Grid:
    """Fill at half the resolution, and solve again only along the rims of the holes."""
    known, (rows, columns) = grid.known, grid.geometry.shape
    coarse = block_means(grid.values, least=4)
    # Strips and scattered cells make no whole blocks.
    if np.isfinite(coarse).mean() < known.mean() / 2:
        coarse = block_means(grid.values)
    coarse_grid = Grid(coarse, grid.geometry.coarsened(2))
    coarse = smooth_fill(coarse_grid, min(4 * tension, 1), portion(progress, 0, 0.5)).values
    values, hole = grid.values.copy(), np.nonzero(~known)
    places = np.array(hole) / 2 - 0.25
    values[hole] = ndimage.map_coordinates(coarse, places, order=1, mode="nearest")

    rim = ndimage.maximum_filter(known, 2 * _RIM_CELLS + 1) & ~known
    row, column = np.nonzero(ndimage.binary_dilation(rim))
    # The five-point Laplacian at those cells, whose square is minimised.
    beside_row = (row[:, None] + [0, -1, 1, 0, 0]).clip(0, rows - 1)
    cells = beside_row * columns + (column[:, None] + [0, 0, 0, -1, 1]).clip(0, columns - 1)
    taps = np.tile([-4.0, 1, 1, 1, 1], len(row))
    starts = 5 * np.arange(len(row) + 1)
    laplacian = sparse.csr_matrix((taps, cells.ravel(), starts), (len(row), values.size))
    free = laplacian[:, np.flatnonzero(rim)]
    values[rim] += conjugate_gradient(
        lambda x: free.T @ (free @ x),
        -(free.T @ (laplacian @ values.ravel())),
        tolerance=1e-3,
        max_iterations=80,
        progress=portion(progress, 0.5, 1),
    ).x
    return grid.with_values(values)
