"""The last misfit at the soundings, spread over the cells round them so that it leaves no pimple."""

from __future__ import annotations

import numpy as np

from ...grid import GridGeometry
from ...libraries import SparseMatrix, sparse
from ...numerics.local_means import smoothed
from ...numerics.solvers import conjugate_gradient
from ...progress import Progress
from .points import Points

_NOISE = 0.08
"""The variance of a sounding, over that of the misfit."""


def interpolator(places: np.ndarray, shape: tuple[int, int]) -> SparseMatrix:
    """The matrix from the cells to bilinear values at fractional rows and columns."""
    last = np.c_[list(shape)] - 1
    first = np.clip(np.floor(places), 0, last - 1).astype(np.int64)
    down, right = np.clip(places - first, 0, 1)
    cells = (first[0] * shape[1] + first[1])[:, None] + [0, 1, shape[1], shape[1] + 1]
    taps = np.c_[(1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right]
    starts = 4 * np.arange(len(taps) + 1)
    return sparse.csr_matrix((taps.ravel(), cells.ravel(), starts), (len(taps), np.prod(shape)))


def honoured(
    depth: np.ndarray,
    points: Points,
    geometry: GridGeometry,
    sigma_km: float,
    progress: Progress = None,
) -> np.ndarray:
    """`depth` drawn to the points by collocation, with Gaussians of `sigma_km` and twice that."""
    reading = interpolator(points.places, geometry.shape)
    misfit = np.nan_to_num(points.depth - reading @ depth.ravel())
    peak = 2 * np.pi * (sigma_km / geometry.cell_km) ** 2
    noise = _NOISE * (1 + np.minimum(points.doubt, 12) / 2)

    def spread(weights: np.ndarray) -> np.ndarray:
        spikes = (reading.T @ weights).reshape(geometry.shape)
        near, far = (smoothed(spikes, geometry, each * sigma_km) for each in (1, 2))
        return peak * (0.6 * near + 0.4 * 4 * far)

    weights = conjugate_gradient(
        lambda x: reading @ spread(x).ravel() + noise * x,
        misfit,
        tolerance=0.01,
        max_iterations=25,
        progress=progress,
    ).x
    return depth + spread(weights)
