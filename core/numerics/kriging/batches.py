"""Ordinary kriging in thousands of small neighbourhoods at once.

Unlike `KrigingSystem`, this solves the equations with a Lagrange multiplier, stacked in one array.
So it has no loop over neighbourhoods, and takes minus a variogram, which has no Cholesky factor.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..algebra import invert, matmul, solve


class BatchEstimate(NamedTuple):
    """The first axis of each array is the neighbourhood.

    Attributes:
        values: The estimates, by target and quantity.
        explained: For each target, its prior variance less its kriging variance.
        sills: The covariance matrix of the quantities, as a multiple of the covariance function:
            their restricted maximum likelihood estimate. It is empty unless it was asked for.
    """

    values: np.ndarray
    explained: np.ndarray
    sills: np.ndarray


def krige_batch(
    among: np.ndarray,
    diagonal: np.ndarray | float,
    cross: np.ndarray,
    values: np.ndarray,
    with_sills: bool = False,
) -> BatchEstimate:
    """Krige several quantities with the same weights. The first axis is the neighbourhood.

    Args:
        among: The covariances between the observations. Its diagonal is ignored.
        diagonal: The variance of each observation, noise included.
        cross: The covariances of the targets (rows) with the observations (columns).
        values: The quantities (columns) at the observations (rows).
        with_sills: Whether to estimate `BatchEstimate.sills`.
    """
    groups, targets, count = cross.shape
    # The last row and column make the weights sum to one.
    matrix = np.ones((groups, count + 1, count + 1))
    matrix[:, :count, :count], matrix[:, count, count] = among, 0
    matrix[:, np.arange(count), np.arange(count)] = diagonal
    right = np.zeros((groups, count + 1, targets + with_sills * values.shape[2]))
    right[:, :count, :targets], right[:, count, :targets] = cross.transpose(0, 2, 1), 1
    if with_sills:
        right[:, :count, targets:] = values
    many_columns = right.shape[2] > count + 1  # then the inverse is quicker
    solved = matmul(invert(matrix), right) if many_columns else solve(matrix, right)
    return BatchEstimate(
        matmul(solved[:, :count, :targets].transpose(0, 2, 1), values),
        np.einsum("gkt,gkt->gt", solved[..., :targets], right[..., :targets]),
        matmul(values.transpose(0, 2, 1), solved[:, :count, targets:]) / max(count - 1, 1),
    )
