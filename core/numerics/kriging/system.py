"""Least-squares collocation on one set of observations (Baudry and Calmant 1991, equations 1 and 2)."""

from __future__ import annotations

import numpy as np

from ...libraries import linalg
from .models import Covariance, Noise, Observations

_BLOCK = 64
_JITTER = 1e-11
"""Of the signal's variance: keeps coincident, noise-free points from making the matrix singular."""


class CollocationSystem:
    """The factored covariance of some observations, from which anything can be predicted.

    Their mean is zero, or with `free_level` an unknown constant whose uncertainty counts too.
    """

    def __init__(
        self, points: Observations, covariance: Covariance, noise: Noise, free_level: bool = True
    ) -> None:
        self.points, self.covariance, self.free_level = points, covariance, free_level
        self._axes = points.axes()
        self._root = np.linalg.cholesky(observed_covariance(points, covariance, noise))
        columns = np.column_stack([points.values, np.ones(len(points))])
        self._values, self._ones = self.whiten(columns).T
        self.level = (
            float(self._ones @ self._values / (self._ones @ self._ones)) if free_level else 0.0
        )
        self._values = self._values - self.level * self._ones

    def whiten(self, columns: np.ndarray) -> np.ndarray:
        """L⁻¹ `columns`, by blocks of matrix products: scipy's own solver would hold the GIL."""
        solved = np.empty(columns.shape)
        for first in range(0, len(columns), _BLOCK):
            rows = slice(first, first + _BLOCK)
            rest = columns[rows] - self._root[rows, :first] @ solved[:first]
            solved[rows] = np.linalg.inv(self._root[rows, rows]) @ rest
        return solved

    def predict(self, positions: np.ndarray, errors: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The signal at positions, and its error variance (zero if `errors` is off)."""
        cross = self.covariance.between(self.points.positions, positions, self._axes)
        if not errors:
            weights = linalg.solve_triangular(self._root.T, self._values, check_finite=False)
            return self.level + weights @ cross, np.zeros(len(positions))
        white = self.whiten(cross)
        explained = np.einsum("ij,ij->j", white, white)
        variance = self.covariance.variance - explained + self._level_error(white) ** 2
        return self.level + self._values @ white, np.maximum(variance, 0)

    def posterior(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The signal at positions, and the full covariance of its errors."""
        white = self.whiten(self.covariance.between(self.points.positions, positions, self._axes))
        level = self._level_error(white)
        prior = self.covariance.between(positions, positions, self._axes)
        return self.level + self._values @ white, prior - white.T @ white + np.outer(level, level)

    def _level_error(self, white: np.ndarray) -> np.ndarray:
        return self.free_level * (1 - self._ones @ white) / np.sqrt(self._ones @ self._ones)


def observed_covariance(points: Observations, covariance: Covariance, noise: Noise) -> np.ndarray:
    matrix = covariance.between(points.positions, points.positions, points.axes())
    matrix += noise.matrix(points)
    total = covariance.variance + noise.bias**2 + noise.drift**2
    matrix.flat[:: len(points) + 1] += _JITTER * total + 1e-24
    return matrix
