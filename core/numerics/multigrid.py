"""A Galerkin multigrid V-cycle with Chebyshev smoothing, as a preconditioner for grid problems."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..geometry import GridGeometry
from ..libraries import SparseMatrix, linalg, sparse
from .algebra import cholesky
from .stencils import SPLINE, Diagonals, Stencil

# The constants of this module are rules of thumb, chosen by hand. They set speed, not the solution.
_DIRECT_CELLS = 500
"""A grid of no more cells is the coarsest, and is solved by Cholesky factorisation."""
_SHORTEST_SIDE = 6
"""An axis of no more cells is not coarsened."""
_MAX_ASPECT = 1.5
"""The long side of a cell is not coarsened while it is this many times the short side."""
_CHEBYSHEV_DEGREE, _SMOOTHED_RANGE = 2, 15.0
"""The smoother's degree, and the ratio of the largest to the smallest eigenvalue that it damps."""
_SINGLE_RANGE = 1e10
"""Over a wider range of diagonal entries, single-precision rounding would spoil the long waves."""

Levels = Sequence[Stencil]
"""One operator on every level, finest first."""


class Transfer:
    """Prolongation and restriction between a grid and one that is half as fine along some `axes`.

    It uses a quadratic B-spline. Bilinear interpolation has kinks, which would make the coarse
    operator far too stiff under a third-order penalty.
    """

    def __init__(self, fine: tuple[int, int], axes: list[int]) -> None:
        self.fine, self.axes = fine, axes
        self._prolongation = [
            _subdivision(count) if axis in axes else sparse.identity(count, np.float32, "csr")
            for axis, count in enumerate(fine)
        ]
        self._restriction = [each.T.tocsr() for each in self._prolongation]
        self.coarse = self._prolongation[0].shape[1], self._prolongation[1].shape[1]

    def prolong(self, values: np.ndarray) -> np.ndarray:
        down, across = self._prolongation
        return (down @ (across @ values.reshape(self.coarse).T).T).ravel()

    def restrict(self, values: np.ndarray) -> np.ndarray:
        down, across = self._restriction
        return (across @ (down @ values.reshape(self.fine)).T).T.ravel()


class GridHierarchy:
    """The grids of all levels. Narrow cells are semi-coarsened until they are nearly square."""

    def __init__(self, geometry: GridGeometry) -> None:
        rows, columns = geometry.shape
        height, width = geometry.spacing_km
        self.transfers: list[Transfer] = []
        while rows * columns > _DIRECT_CELLS:
            long_row, long_column = columns > _SHORTEST_SIDE, rows > _SHORTEST_SIDE
            across = long_row and (width < _MAX_ASPECT * height or not long_column)
            down = long_column and (height < _MAX_ASPECT * width or not long_row)
            self.transfers.append(Transfer((rows, columns), [0] * down + [1] * across))
            rows, columns = self.transfers[-1].coarse
            width, height = width * (1 + across), height * (1 + down)

    def coarsen(self, operator: Stencil) -> Levels:
        """The Galerkin operator P' A P on every level. It is linear in A; see `mix_levels`."""
        levels = [operator]
        for transfer in self.transfers:
            for axis in transfer.axes:
                operator = operator.coarsened(axis)
            levels.append(operator)
        return levels


def mix_levels(parts: Sequence[Levels], weights: Sequence[float]) -> Levels:
    """The weighted sum of operators, level by level."""
    weighted = ([each.scaled(w) for w, each in zip(weights, level)] for level in zip(*parts))
    return [sum(terms[1:], terms[0]) for terms in weighted]


class _ChebyshevSmoother:
    """An approximate inverse of the sum of some stencils, accurate for the short waves."""

    def __init__(self, parts: Sequence[Stencil], dtype: Any) -> None:
        # Scaled by its absolute row sums, no eigenvalue of the matrix is above 1.
        self._matrix = Diagonals(parts, dtype)
        sums = self._matrix.absolute_row_sums() + 1e-25
        centre, radius = (1 + 1 / _SMOOTHED_RANGE) / 2, (1 - 1 / _SMOOTHED_RANGE) / 2
        angles = np.pi * (np.arange(_CHEBYSHEV_DEGREE) + 0.5) / _CHEBYSHEV_DEGREE
        self._steps = [1 / (root * sums) for root in (centre + radius * np.cos(angles)).tolist()]

    def residual(self, right: np.ndarray, x: np.ndarray) -> np.ndarray:
        product = self._matrix(x)
        return np.subtract(right, product, out=product)

    def __call__(self, right: np.ndarray) -> np.ndarray:
        x = self._steps[0] * right
        for step in self._steps[1:]:
            x += step * self.residual(right, x)
        return x


class VCycle:
    """An approximate inverse of the sum of some operators, itself symmetric and positive definite.

    There is no smoothing on the finest `skipped` levels, so the shortest waves are left out.
    """

    def __init__(self, hierarchy: GridHierarchy, *operators: Levels, skipped: int = 0) -> None:
        *levels, last = zip(*operators)
        coarsest = Diagonals(last).matrix().toarray()
        finest = np.ravel(sum(each[0].bands[0, 0] for each in operators))
        long_wave = np.median(np.diag(coarsest)) * len(coarsest) / len(finest)
        single = long_wave > 1e-12 and finest.max() < min(_SINGLE_RANGE * long_wave, 1e20)
        self._dtype, self._transfers = np.float32 if single else np.float64, hierarchy.transfers
        self._smoothers = [
            None if level < skipped else _ChebyshevSmoother(parts, self._dtype)
            for level, parts in enumerate(levels)
        ]
        self._factor = _cholesky(coarsest)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        size = max(residual.max(), -residual.min()) or 1.0
        return np.multiply(self._cycle((residual / size).astype(self._dtype), 0), size, dtype=float)

    def _cycle(self, right: np.ndarray, level: int) -> np.ndarray:
        if level == len(self._smoothers):
            return linalg.lapack.dpotrs(self._factor, right)[0].astype(self._dtype)
        smooth, transfer = self._smoothers[level], self._transfers[level]
        if smooth is None:
            return transfer.prolong(self._cycle(transfer.restrict(right), level + 1))
        x = smooth(right)
        x += transfer.prolong(self._cycle(transfer.restrict(smooth.residual(right, x)), level + 1))
        x += smooth(smooth.residual(right, x))
        return x


def _cholesky(matrix: np.ndarray, ridge: float = 1e-11) -> np.ndarray:
    """The upper factor, with as small a ridge on the diagonal as makes the matrix positive definite.

    It is dense because SuperLU leaks memory when another thread frees its factor.
    """
    diagonal = np.diag(matrix)
    try:
        floor = ridge * (diagonal + 1e-4 * diagonal.max()) + 1e-300
        return cholesky(matrix + np.diag(floor)).T
    except np.linalg.LinAlgError:
        if ridge > 1:
            raise
        return _cholesky(matrix, 100 * ridge)


def _subdivision(count: int) -> SparseMatrix:
    """1-D prolongation: each fine cell is 3/4 of its coarse cell and 1/4 of the next nearest."""
    fine = np.arange(count)
    columns = np.column_stack([fine // 2, fine // 2 + 1]).ravel()
    weights = np.array(SPLINE, np.float32)[np.column_stack([2 + fine % 2, fine % 2])].ravel()
    return sparse.csr_matrix((weights, columns, 2 * np.arange(count + 1)))
