"""Weighted stencils on a grid as sparse normal matrices."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..libraries import SparseMatrix, sparse


def stencil_normal_matrix(
    shape: tuple[int, int], terms: Iterable[tuple[np.ndarray, np.ndarray]]
) -> SparseMatrix:
    """The sum of S' diag(weight) S over `terms` of (stencil, weight).

    S correlates the grid with a 2-D stencil wherever the stencil lies wholly inside, so nothing
    is assumed beyond the edges. `weight` broadcasts to `shape` and is read at the stencil's middle.
    """
    rows, columns = shape
    bands: dict[int, np.ndarray] = {0: np.zeros(shape)}
    for stencil, weight in terms:
        high, wide = rows - stencil.shape[0] + 1, columns - stencil.shape[1] + 1
        if high < 1 or wide < 1:
            continue
        top, left = stencil.shape[0] // 2, stencil.shape[1] // 2
        inside = np.broadcast_to(weight, shape)[top : top + high, left : left + wide]
        taps = list(zip(*np.nonzero(stencil)))
        for i, j in taps:
            scaled = stencil[i, j] * inside
            for k, m in taps:
                offset = int((k - i) * columns + m - j)
                if offset not in bands:
                    bands[offset] = np.zeros(shape)
                bands[offset][i : i + high, j : j + wide] += stencil[k, m] * scaled
    offsets, size = sorted(bands), rows * columns
    data = np.stack([bands.pop(offset).ravel() for offset in offsets], axis=1)
    index = np.int32 if data.size < 2**31 else np.int64
    # Entries that would fall off the matrix are zero, and go with the other zeros.
    partner = np.arange(size, dtype=index)[:, None] + np.array(offsets, dtype=index)
    np.clip(partner, 0, size - 1, out=partner)
    starts = np.arange(0, data.size + 1, len(offsets), dtype=index)
    matrix = sparse.csr_matrix((data.ravel(), partner.ravel(), starts), shape=(size, size))
    matrix.eliminate_zeros()
    return matrix
