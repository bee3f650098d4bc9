"""Holes in a grid filled by the smoothest surface that keeps the known cells."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..grid import Grid
from ..messages import AltigridError, tr
from ..progress import Progress
from ..solvers import conjugate_gradient
from .multigrid import GridHierarchy, VCycle
from .roughness import roughness_matrix, tension_mix


def fit_plane(values: np.ndarray) -> np.ndarray:
    """The least-squares plane through the finite cells, at every cell."""
    stride = 1 + int(np.sqrt(np.isfinite(values).sum()) // 500)
    row, column = (stride * index for index in np.nonzero(np.isfinite(values[::stride, ::stride])))
    if not len(row):
        raise AltigridError(tr("The raster holds only nodata."))
    design = np.column_stack([np.ones(len(row)), row - row.mean(), column - column.mean()])
    level, down, across = np.linalg.lstsq(design, values[row, column], rcond=1e-9)[0]
    rows, columns = np.ogrid[: values.shape[0], : values.shape[1]]
    return level + down * (rows - row.mean()) + across * (columns - column.mean())


def smooth_fill(grid: Grid, tension: float = 0.01, progress: Progress = None) -> Grid:
    """A thin plate under tension (0 to 1; 1 is a membrane), about the known cells' plane."""
    known, geometry = grid.known, grid.geometry
    if known.all():
        return grid
    plane = fit_plane(grid.values)
    roughness = roughness_matrix(geometry, tension_mix(2, tension), geometry.cell_km)
    hole = sparse.diags((~known).ravel().astype(float))
    matrix = (hole @ roughness @ hole + sparse.diags(known.ravel() * roughness.diagonal())).tocsr()
    hierarchy = GridHierarchy(geometry)
    solution = conjugate_gradient(
        matrix.dot,
        -(hole @ (roughness @ np.where(known, grid.values - plane, 0).ravel())),
        VCycle(hierarchy, hierarchy.coarsen(matrix)),
        tolerance=1e-5,
        max_iterations=200,
        progress=progress,
    )
    return grid.with_values(np.where(known, grid.values, solution.x.reshape(known.shape) + plane))
