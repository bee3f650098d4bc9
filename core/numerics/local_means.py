"""Local operators on a grid: means in cells and in moving windows, and finite differences."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..geometry import GridGeometry
from ..grid import Grid
from ..libraries import ndimage
from .statistics import group_means

# Limits on the cost of a Gaussian window, as its sigma in cells. Both were chosen by hand.
_BOX_FILTER_FROM_CELLS = 3
_WIDEST_SIGMA_CELLS = 30


def cell_means(cells: GridGeometry, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The mean of the values of the points in each cell; NaN in a cell that has none."""
    cell = np.ravel_multi_index(cells.cell_of(x, y), cells.shape)
    has_points = np.bincount(cell, minlength=cells.size) > 0
    return np.where(has_points, group_means(cell, values, cells.size), np.nan).reshape(cells.shape)


def smoothed(values: np.ndarray, geometry: GridGeometry, sigma_km: float) -> np.ndarray:
    """Blur an array that has no holes, by a Gaussian that is circular at a typical cell.

    A wide Gaussian is approximated by three box filters, so the cost does not grow with its width.
    """
    height, width = geometry.spacing_km
    modes = "reflect", "wrap" if geometry.circles_globe else "reflect"
    for axis, cells in enumerate((sigma_km / height, sigma_km / width)):
        if cells < _BOX_FILTER_FROM_CELLS:
            values = ndimage.gaussian_filter1d(values, cells, axis, mode=modes[axis])
            continue
        side = 2 * round(min(cells - 0.5, values.shape[axis])) + 1
        for _ in range(3):
            values = ndimage.uniform_filter1d(values, side, axis, mode=modes[axis])
    return values


def normalised_convolution(
    totals: np.ndarray,
    weights: np.ndarray,
    sigma_cells: Any,
    prior_weight: float = 0.0,
    prior_mean: float = 0.0,
) -> np.ndarray:
    """Weighted means in a Gaussian window. `totals` are the values times their `weights`.

    Where the blurred weights fall below `prior_weight`, the result tends to `prior_mean`. Unlike
    `smoothed`, this uses the exact Gaussian: box filters leave rounding errors where there is no
    weight, and the division would magnify them.
    """
    total, weight = (ndimage.gaussian_filter(each, sigma_cells) for each in (totals, weights))
    return (total + prior_weight * prior_mean) / (weight + prior_weight)


def local_mean(
    values: np.ndarray, known: np.ndarray, geometry: GridGeometry, sigma_km: float
) -> np.ndarray:
    """The mean of the `known` cells in a Gaussian window. Far from them it is their overall mean."""
    sigmas = np.minimum(np.divide(sigma_km, geometry.spacing_km), _WIDEST_SIGMA_CELLS)
    totals = np.where(known, values, 0.0)
    return normalised_convolution(totals, 1.0 * known, sigmas, 1e-6, values[known].mean())


def ground_gradient(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Change per km towards the right and the top of the grid: centred, or one-sided beside nodata."""
    components = []
    for (down, across), size in zip(((0, 1), (-1, 0)), grid.geometry.cell_size_km()):
        ahead, behind = one_sided_differences(grid, down, across)
        either = np.where(np.isnan(ahead), behind, ahead)
        components.append(np.where(np.isnan(ahead + behind), either, (ahead + behind) / 2) / size)
    return components[0], components[1]


def one_sided_differences(grid: Grid, down: int, across: int) -> tuple[np.ndarray, np.ndarray]:
    """The forward and the backward difference over a step of -1, 0 or 1 rows and columns.

    They are NaN at the edges, except where the grid wraps round the globe.
    """
    values, (rows, columns) = grid.values, grid.geometry.shape
    padded = np.pad(values, 1, constant_values=np.nan)
    if period := grid.geometry.period:
        padded[1:-1, [0, -1]] = values[:, [period - 1, columns % period]]
    ahead = padded[1 + down :, 1 + across :][:rows, :columns]
    behind = padded[1 - down :, 1 - across :][:rows, :columns]
    return ahead - values, values - behind
