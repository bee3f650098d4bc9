"""The filter that whitens a second-order Markov process on evenly spaced knots."""

from __future__ import annotations

import numpy as np

from ..libraries import SparseMatrix, sparse


def markov_whitening(counts: np.ndarray, sizes: np.ndarray, knots_a_length: float) -> SparseMatrix:
    """Lower triangular, for stretches of `counts` knots whose standard deviations are `sizes`."""
    pole, starts = np.exp(-1 / knots_a_length), np.cumsum(counts) - counts
    first_lag = 2 * pole / (1 + pole**2)
    surprise = np.sqrt([1, 1 - first_lag**2, (1 - pole**2) ** 3 / (1 + pole**2)])
    # The first two knots of a stretch have fewer before them to be predicted from.
    filters = np.array([[1, 0, 0], [1, -first_lag, 0], [1, -2 * pole, pole**2]]) / surprise[:, None]
    taps = filters[np.minimum(np.arange(counts.sum()) - np.repeat(starts, counts), 2)]
    taps /= np.repeat(sizes, counts)[:, None]
    return sparse.diags([taps[:, 0], taps[1:, 1], taps[2:, 2]], [0, -1, -2], format="csr")


def gram(matrix: SparseMatrix, weight: np.ndarray) -> SparseMatrix:
    """M' diag(weight) M."""
    data = matrix.data * np.repeat(np.sqrt(weight), np.diff(matrix.indptr))
    scaled = sparse.csr_matrix((data, matrix.indices, matrix.indptr), matrix.shape)
    return scaled.T.tocsr() @ scaled


def lower_bands(matrix: SparseMatrix) -> np.ndarray:
    """A symmetric or lower triangular matrix in LAPACK's band storage."""
    entries = sparse.tril(matrix, format="coo")
    bands = np.zeros((max(int((entries.row - entries.col).max()), 2) + 1, matrix.shape[0]))
    bands[entries.row - entries.col, entries.col] = entries.data
    return bands
