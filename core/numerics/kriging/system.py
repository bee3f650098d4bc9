"""Kriging of one set of observations, by Cholesky's method (Baudry and Calmant 1991, equations 1-2)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...libraries import linalg
from ..algebra import cholesky, invert, matmul
from .models import Covariance, Noise, Observations

_BLOCK_ROWS = 64  # of the triangular solve; it affects only the speed
_JITTER = 1e-11  # of the variance, added to the diagonal so that coincident points can be solved


class Estimate(NamedTuple):
    """Kriged values and their error variances; or, for a joint estimate, their covariance matrix."""

    values: np.ndarray
    variance: np.ndarray


class KrigingSystem:
    """Observed `values` with any covariance `matrix`, noise included.

    Their mean is zero (simple kriging), or with `free_level` an unknown constant (ordinary kriging).
    In the methods, `cross` is the covariance of the observations (rows) with the targets (columns).
    """

    def __init__(self, matrix: np.ndarray, values: np.ndarray, free_level: bool = False) -> None:
        self._root, self.free_level = cholesky(matrix), free_level
        values, ones = self._whiten(np.column_stack([values, np.ones(len(values))])).T
        self.level = float(ones @ values / (ones @ ones)) if free_level else 0.0
        self._values, self._ones = values - self.level * ones, ones

    def estimate(self, cross: np.ndarray, prior_variance: np.ndarray | float | None) -> Estimate:
        """Each target by itself. With no `prior_variance` the errors are skipped, and given as zero."""
        if prior_variance is None:
            weights = linalg.solve_triangular(self._root.T, self._values, check_finite=False)
            return Estimate(self.level + weights @ cross, np.zeros(cross.shape[1]))
        white = self._whiten(cross)
        explained = np.einsum("ij,ij->j", white, white)
        variance = prior_variance - explained + self._level_error(white) ** 2
        return Estimate(self.level + self._values @ white, np.maximum(variance, 0))

    def leave_one_out(self) -> Estimate:
        """Each observation less its prediction from all the others, with the level taken as known."""
        inverse_root = linalg.lapack.dtrtri(self._root, lower=1)[0]
        variance = 1 / np.einsum("ij,ij->j", inverse_root, inverse_root)
        return Estimate(inverse_root.T @ self._values * variance, variance)

    def _whiten(self, columns: np.ndarray) -> np.ndarray:
        """L⁻¹ `columns`, by matrix products: scipy's solver holds the GIL, which stalls other tiles."""
        solved = np.empty(columns.shape)
        for first in range(0, len(columns), _BLOCK_ROWS):
            rows = slice(first, first + _BLOCK_ROWS)
            rest = columns[rows] - matmul(self._root[rows, :first], solved[:first])
            solved[rows] = matmul(invert(self._root[rows, rows]), rest)
        return solved

    def _level_error(self, white: np.ndarray) -> np.ndarray:
        """The standard error that the unknown mean adds at each target."""
        return self.free_level * (1 - self._ones @ white) / np.sqrt(self._ones @ self._ones)


class CollocationSystem(KrigingSystem):
    """The kriging system of points on tracks, under a stationary covariance."""

    def __init__(
        self, points: Observations, covariance: Covariance, noise: Noise, free_level: bool = True
    ) -> None:
        super().__init__(observed_covariance(points, covariance, noise), points.values, free_level)
        self.points, self.covariance, self._axes = points, covariance, points.axes()

    def predict(self, positions: np.ndarray, errors: bool = True) -> Estimate:
        """The signal at positions, and its error variance (zero if `errors` is off)."""
        cross = self.covariance.between(self.points.positions, positions, self._axes)
        return self.estimate(cross, self.covariance.variance if errors else None)

    def posterior(self, positions: np.ndarray) -> Estimate:
        """The signal at positions, and the full covariance of its errors."""
        white = self._whiten(self.covariance.between(self.points.positions, positions, self._axes))
        prior = self.covariance.between(positions, positions, self._axes)
        level_error = self._level_error(white)
        covariance = prior - matmul(white.T, white) + np.outer(level_error, level_error)
        return Estimate(self.level + self._values @ white, covariance)


def observed_covariance(points: Observations, covariance: Covariance, noise: Noise) -> np.ndarray:
    """The covariance matrix of the observations: signal plus noise."""
    matrix = covariance.between(points.positions, points.positions, points.axes())
    matrix += noise.matrix(points)
    total = covariance.variance + noise.bias**2 + noise.drift**2
    matrix.flat[:: len(points) + 1] += _JITTER * total + 1e-24
    return matrix
