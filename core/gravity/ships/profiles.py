"""Means of a cruise's points over equal distances along its track, and filters of those."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...libraries import ndimage
from ...numerics.statistics import group_means, outlier_weights, robust_rms

_OUTLIER_SIGMAS, _ROUNDS = 2.5, 6  # of a robust regression; rules of thumb


@dataclass(frozen=True, eq=False)
class Bins:
    """The bin of each of the points that are `used`. Bins are about `km` apart, except at gaps."""

    used: np.ndarray
    index: np.ndarray
    km: float

    @classmethod
    def along(cls, distance_km: np.ndarray, used: np.ndarray, length_km: float) -> Bins:
        box = distance_km[used] // length_km
        index = np.cumsum(np.r_[False, box[1:] != box[:-1]][: len(box)])
        steps = np.diff(group_means(index, distance_km[used]))
        return cls(
            used, index, max(float(np.median(steps)), length_km) if len(steps) else length_km
        )

    def __len__(self) -> int:
        return int(self.index[-1]) + 1 if len(self.index) else 0

    def mean(self, values: np.ndarray) -> np.ndarray:
        return group_means(self.index, values[self.used])

    def count(self, km: float) -> int:
        """How many bins make a distance; at least one."""
        return max(round(km / self.km), 1)

    def smoothed(self, means: np.ndarray, sigma_km: float) -> np.ndarray:
        """Gaussian means along the track."""
        return ndimage.gaussian_filter1d(means, sigma_km / self.km, truncate=3)

    def middles(self) -> np.ndarray:
        """The index of the middle point of each bin."""
        counts = np.bincount(self.index)
        return np.flatnonzero(self.used)[np.cumsum(counts) - (counts + 1) // 2]


def robust_regression(
    columns: np.ndarray, values: np.ndarray, dependent: float
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and their standard errors, where runs of `dependent` rows share their errors."""
    weights, scale = np.ones(len(values)), np.sqrt(np.mean(columns**2, axis=0)) + 1e-12
    columns = columns / scale
    for _ in range(_ROUNDS):
        inverse = np.linalg.inv((columns.T * weights) @ columns + 1e-9 * np.eye(len(scale)))
        coefficients = inverse @ ((weights * values) @ columns)
        residual = values - columns @ coefficients
        sigma = max(robust_rms(residual), 1e-6)
        weights = outlier_weights(residual, _OUTLIER_SIGMAS * sigma)
    return coefficients / scale, sigma * np.sqrt(dependent * np.diag(inverse)) / scale
