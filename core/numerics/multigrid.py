"""A Galerkin multigrid V-cycle with Chebyshev smoothing, as a preconditioner for grid problems."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..grid import GridGeometry
from ..libraries import SparseMatrix, linalg, sparse
from ..progress import Progress, advance
from .stencils import SPLINE, Diagonals, Stencil

_DIRECT_CELLS = 500
_SHORTEST_SIDE = 6
_DEGREE = 2
_SMOOTHED_RANGE = 15.0
"""The smoother damps eigenvalues down to the largest over this."""
_SINGLE_RANGE = 1e10
"""Over a wider range of stiffness, the rounding of single precision would drown the long waves."""

Levels = Sequence[Stencil]
"""One operator on every level, finest first."""


class Transfer:
    """The quadratic B-spline between a grid and one that is half as fine along some `axes`.

    A bilinear one would make the coarse grid far too stiff under a third-order penalty.
    """

    def __init__(self, fine: tuple[int, int], axes: list[int]) -> None:
        self.fine, self.axes = fine, axes
        self._spread = [
            _subdivision(count) if axis in axes else sparse.identity(count, np.float32, "csr")
            for axis, count in enumerate(fine)
        ]
        self._gather = [each.T.tocsr() for each in self._spread]
        self.coarse = self._spread[0].shape[1], self._spread[1].shape[1]

    def refine(self, values: np.ndarray) -> np.ndarray:
        down, across = self._spread
        return (down @ (across @ values.reshape(self.coarse).T).T).ravel()

    def restrict(self, values: np.ndarray) -> np.ndarray:
        down, across = self._gather
        return (across @ (down @ values.reshape(self.fine)).T).T.ravel()


class GridHierarchy:
    """Ever coarser grids. Narrow cells are coarsened across their narrow side alone until nearly square."""

    def __init__(self, geometry: GridGeometry) -> None:
        rows, columns = geometry.shape
        width, height = (float(np.median(size)) for size in geometry.row_size_km)
        self.transfers: list[Transfer] = []
        while rows * columns > _DIRECT_CELLS:
            across = columns > _SHORTEST_SIDE and (width < 1.5 * height or rows <= _SHORTEST_SIDE)
            down = rows > _SHORTEST_SIDE and (height < 1.5 * width or columns <= _SHORTEST_SIDE)
            self.transfers.append(Transfer((rows, columns), [0] * down + [1] * across))
            rows, columns = self.transfers[-1].coarse
            width, height = width * (1 + across), height * (1 + down)

    def coarsen(self, operator: Stencil, progress: Progress = None) -> Levels:
        """P' A P on every level. It is linear, so parts can be coarsened once and mixed later."""
        levels = [operator]
        for done, transfer in enumerate(self.transfers):
            for axis in transfer.axes:
                operator = operator.coarsened(axis)
                advance(progress, 1 - 0.4 ** (done + 1))
            levels.append(operator)
        return levels


def mix_levels(parts: Sequence[Levels], weights: Sequence[float]) -> Levels:
    """The weighted sum of operators, level by level."""
    weighted = ([each.scaled(w) for w, each in zip(weights, level)] for level in zip(*parts))
    return [sum(terms[1:], terms[0]) for terms in weighted]


@dataclass(frozen=True, eq=False)
class _Smoother:
    matrix: Diagonals
    steps: list[np.ndarray]

    @classmethod
    def of(cls, parts: Sequence[Stencil], dtype: Any) -> _Smoother:
        # Scaled by its absolute row sums, no eigenvalue of the matrix is above 1.
        matrix = Diagonals(parts, dtype)
        sums = matrix.absolute_sums() + 1e-25
        centre, radius = (1 + 1 / _SMOOTHED_RANGE) / 2, (1 - 1 / _SMOOTHED_RANGE) / 2
        roots = centre + radius * np.cos(np.pi * (np.arange(_DEGREE) + 0.5) / _DEGREE)
        return cls(matrix, [1 / (root * sums) for root in roots.tolist()])

    def left(self, right: np.ndarray, x: np.ndarray) -> np.ndarray:
        product = self.matrix(x)
        return np.subtract(right, product, out=product)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        x = self.steps[0] * residual
        for step in self.steps[1:]:
            x += step * self.left(residual, x)
        return x


class VCycle:
    """An approximate inverse of the sum of some operators, itself symmetric and positive definite.

    It leaves out the waves that only the finest `skipped` levels can hold.
    """

    def __init__(self, hierarchy: GridHierarchy, *operators: Levels, skipped: int = 0) -> None:
        *levels, last = zip(*operators)
        coarsest = Diagonals(last).matrix().toarray()
        finest = np.ravel(sum(each[0].bands[0, 0] for each in operators))
        softest = np.median(np.diag(coarsest)) * len(coarsest) / len(finest)
        single = softest > 1e-12 and finest.max() < min(_SINGLE_RANGE * softest, 1e20)
        self._dtype, self._transfers = np.float32 if single else np.float64, hierarchy.transfers
        self._smoothers = [
            None if level < skipped else _Smoother.of(parts, self._dtype)
            for level, parts in enumerate(levels)
        ]
        self._root = _cholesky(coarsest)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        size = max(residual.max(), -residual.min()) or 1.0
        return np.multiply(self._from((residual / size).astype(self._dtype), 0), size, dtype=float)

    def _from(self, residual: np.ndarray, level: int) -> np.ndarray:
        if level == len(self._smoothers):
            return linalg.lapack.dpotrs(self._root, residual)[0].astype(self._dtype)
        smooth, transfer = self._smoothers[level], self._transfers[level]
        if smooth is None:
            return transfer.refine(self._from(transfer.restrict(residual), level + 1))
        x = smooth(residual)
        x += transfer.refine(self._from(transfer.restrict(smooth.left(residual, x)), level + 1))
        x += smooth(smooth.left(residual, x))
        return x


def _cholesky(matrix: np.ndarray, ridge: float = 1e-11) -> np.ndarray:
    """The upper factor. It is dense because SuperLU leaks a factor that another thread frees."""
    diagonal = np.diag(matrix)
    try:
        floor = ridge * (diagonal + 1e-4 * diagonal.max()) + 1e-300
        return np.linalg.cholesky(matrix + np.diag(floor)).T
    except np.linalg.LinAlgError:
        if ridge > 1:
            raise
        return _cholesky(matrix, 100 * ridge)


def _subdivision(count: int) -> SparseMatrix:
    """Corner cutting: each fine cell is 3/4 of its coarse cell and 1/4 of the next nearest."""
    fine = np.arange(count)
    columns = np.column_stack([fine // 2, fine // 2 + 1]).ravel()
    weights = np.array(SPLINE, np.float32)[np.column_stack([2 + fine % 2, fine % 2])].ravel()
    return sparse.csr_matrix((weights, columns, 2 * np.arange(count + 1)))
