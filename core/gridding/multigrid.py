"""A Galerkin multigrid V-cycle with Chebyshev smoothing, as a preconditioner for grid problems."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..grid import GridGeometry
from ..libraries import SparseMatrix, linalg, sparse
from ..progress import Progress, advance

_DIRECT_CELLS = 500
_SHORTEST_SIDE = 6
_DEGREE = 2
_SMOOTHED_RANGE = 15.0
"""The smoother damps eigenvalues down to the largest over this."""

Levels = Sequence[SparseMatrix]
"""One operator on every level, finest first."""


class GridHierarchy:
    """Ever coarser grids, and the quadratic B-spline transfers between them.

    Bilinear transfers would make the coarse grids far too stiff under a third-order penalty.
    Narrow cells are coarsened across their narrow side alone until they are nearly square.
    """

    def __init__(self, geometry: GridGeometry) -> None:
        rows, columns = geometry.shape
        width, height = (float(np.median(size)) for size in geometry.row_size_km)
        self._steps: list[list[SparseMatrix]] = []
        while rows * columns > _DIRECT_CELLS:
            across = columns > _SHORTEST_SIDE and (width < 1.5 * height or rows <= _SHORTEST_SIDE)
            down = rows > _SHORTEST_SIDE and (height < 1.5 * width or columns <= _SHORTEST_SIDE)
            factors = []
            if across:
                spline = _subdivision(columns)
                factors.append(sparse.kron(sparse.identity(rows), spline, format="csr"))
                columns, width = spline.shape[1], 2 * width
            if down:
                spline = _subdivision(rows)
                factors.append(sparse.kron(spline, sparse.identity(columns), format="csr"))
                rows, height = spline.shape[1], 2 * height
            self._steps.append(factors)
        self.refine = [step[0] if len(step) == 1 else step[0] @ step[1] for step in self._steps]
        self.restrict = [transfer.T.tocsr() for transfer in self.refine]

    def coarsen(self, matrix: SparseMatrix, progress: Progress = None) -> Levels:
        """P' A P on every level. It is linear, so parts can be coarsened once and mixed later."""
        levels = [matrix]
        for done, factors in enumerate(self._steps):
            for factor in factors:
                matrix = (factor.T.tocsr() @ matrix) @ factor
                advance(progress, 1 - 0.4 ** (done + 1))
            levels.append(matrix)
        return levels


def mix_levels(parts: Sequence[Levels], weights: Sequence[Any]) -> Levels:
    """The weighted sum of operators, level by level."""
    weighted = ([w * matrix for w, matrix in zip(weights, level)] for level in zip(*parts))
    return [sum(terms[1:], terms[0]) for terms in weighted]


@dataclass(frozen=True, eq=False)
class _Smoother:
    matrix: SparseMatrix
    scale: np.ndarray

    @classmethod
    def of(cls, matrix: SparseMatrix) -> _Smoother:
        # Scaled by its absolute row sums, no eigenvalue of the matrix is above 1.
        magnitudes = sparse.csr_matrix(
            (np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape
        )
        return cls(matrix, 1 / np.maximum(magnitudes @ np.ones(matrix.shape[0]), 1e-300))

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        centre, radius = (1 + 1 / _SMOOTHED_RANGE) / 2, (1 - 1 / _SMOOTHED_RANGE) / 2
        roots = centre + radius * np.cos(np.pi * (np.arange(_DEGREE) + 0.5) / _DEGREE)
        x = self.scale * residual / roots[0]
        for root in roots[1:]:
            x += self.scale * (residual - self.matrix @ x) / root
        return x


class VCycle:
    """An approximate inverse of `levels[0]`, itself symmetric and positive definite."""

    def __init__(self, hierarchy: GridHierarchy, levels: Levels) -> None:
        self._hierarchy = hierarchy
        self._smoothers = [_Smoother.of(matrix) for matrix in levels[:-1]]
        self._root = _cholesky(levels[-1].toarray())

    def __call__(self, residual: np.ndarray, level: int = 0) -> np.ndarray:
        if level == len(self._smoothers):
            return linalg.lapack.dpotrs(self._root, residual)[0]
        smooth = self._smoothers[level]
        x = smooth(residual)
        coarse = self._hierarchy.restrict[level] @ (residual - smooth.matrix @ x)
        x += self._hierarchy.refine[level] @ self(coarse, level + 1)
        return x + smooth(residual - smooth.matrix @ x)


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
    weights = np.where(fine[:, None] % 2, [0.25, 0.75], [0.75, 0.25]).ravel()
    return sparse.csr_matrix((weights, columns, 2 * np.arange(count + 1)))
