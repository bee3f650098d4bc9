"""A second-order Markov process on evenly spaced knots, and the banded algebra that it needs."""

from __future__ import annotations

import numpy as np

from ..libraries import SparseMatrix, lapack, sparse
from .solvers import Operator


def markov_correlation(distance: np.ndarray, length: float) -> np.ndarray:
    """(1 + x / L) exp(-x / L). Its spectrum along a line falls as wavenumber to the power -4."""
    scaled = np.abs(distance) / length
    return (1 + scaled) * np.exp(-scaled)


def markov_precision(counts: np.ndarray, sizes: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """The inverse covariance of independent segments of the process, in LAPACK's lower band storage.

    For each segment, `counts` is its number of knots (three or more), `sizes` its standard
    deviation, and `apart` its knot spacing over the correlation length.
    """
    pole, first, last = np.exp(-apart), np.cumsum(counts) - counts, np.cumsum(counts) - 1
    a, b = -2 * pole, pole**2
    scale = (1 + b) / ((1 - b) ** 3 * sizes**2)
    bands = np.repeat(scale * np.array([1 + a**2 + b**2, a * (1 + b), b]), counts, axis=1)
    # The process is reversible, so the same terms are missing at both ends of a segment.
    for knot in (first, last):
        bands[0, knot] -= scale * (a**2 + b**2)
    for knot, link in ((first + 1, first), (last - 1, last - 1)):
        bands[0, knot] -= scale * b**2
        bands[1, link] -= scale * a * b
    bands[1:, last] = bands[2, last - 1] = 0
    return bands


def draw_banded(precision: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A Gaussian random vector, given its inverse covariance in lower band storage."""
    root = lapack.dpbtrf(precision, lower=1)[0]
    return lapack.dtbtrs(root, rng.normal(size=(root.shape[1], 1)), uplo="L", trans="T")[0][:, 0]


def five_band_solver(bands: np.ndarray) -> Operator:
    """A solver for a positive definite pentadiagonal matrix, given in lower band storage.

    The Cholesky factor is passed to LAPACK's tridiagonal solver, as the U of an LU factorization
    with L = I. That routine releases Python's global lock, which scipy's banded solver does not.
    """
    diagonal, near, far = map(np.ascontiguousarray, lapack.dpbtrf(bands, lower=1)[0])
    factor = (
        np.zeros(len(diagonal) - 1),
        diagonal,
        near[:-1],
        far[:-2],
        np.arange(1, len(diagonal) + 1, dtype="i"),
    )

    def solve(right: np.ndarray) -> np.ndarray:
        half = lapack.dgttrs(*factor, right, trans="T")[0]
        return lapack.dgttrs(*factor, half, overwrite_b=True)[0].ravel()

    return solve


def gram(matrix: SparseMatrix, weight: np.ndarray) -> SparseMatrix:
    """The normal matrix M' diag(weight) M."""
    data = matrix.data * np.repeat(np.sqrt(weight), np.diff(matrix.indptr))
    scaled = sparse.csr_matrix((data, matrix.indices, matrix.indptr), matrix.shape)
    return scaled.T.tocsr() @ scaled


def lower_bands(matrix: SparseMatrix) -> np.ndarray:
    """A symmetric or lower triangular matrix in LAPACK's band storage."""
    entries = sparse.tril(matrix, format="coo")
    bands = np.zeros((max(int((entries.row - entries.col).max()), 2) + 1, matrix.shape[0]))
    bands[entries.row - entries.col, entries.col] = entries.data
    return bands
