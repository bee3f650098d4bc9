"""Means of a cruise's points over equal distances along its track, and filters of those."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...libraries import fft, ndimage
from ...numerics.statistics import group_means, outlier_weights, robust_rms

_OUTLIER_SIGMAS, _ROUNDS = 2.5, 6  # of a robust regression; rules of thumb
_SETTLED = 0.02  # it stops once the fit moves by less than this share of the scatter
_FREQUENCIES = 7  # over which the spectrum of its residuals is smoothed; a rule of thumb


@dataclass(frozen=True, eq=False)
class Bins:
    """The bin of each of the points that are `used`. Bins are about `km` apart, except at gaps."""

    used: np.ndarray
    index: np.ndarray
    km: float

    @classmethod
    def along(cls, distance_km: np.ndarray, used: np.ndarray, length_km: float) -> Bins:
        box = np.floor(distance_km[used] / length_km)
        index = np.cumsum(np.r_[False, box[1:] != box[:-1]][: len(box)])
        steps = np.diff(group_means(index, distance_km[used]))
        return cls(
            used, index, max(float(np.median(steps)), length_km) if len(steps) else length_km
        )

    def __len__(self) -> int:
        return int(self.index[-1]) + 1 if len(self.index) else 0

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.index, values[self.used]) / self._counts

    def count(self, km: float) -> int:
        """How many bins make a distance; at least one."""
        return max(round(km / self.km), 1)

    def smoothed(self, means: np.ndarray, sigma_km: float) -> np.ndarray:
        """Gaussian means along the track."""
        return ndimage.gaussian_filter1d(means, sigma_km / self.km, truncate=3)

    def middles(self) -> np.ndarray:
        """The index of the middle point of each bin."""
        return np.flatnonzero(self.used)[np.cumsum(self._counts) - (self._counts + 1) // 2]

    @cached_property
    def _counts(self) -> np.ndarray:
        return np.bincount(self.index)


def robust_regression(
    columns: np.ndarray, values: np.ndarray, dependent: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and their standard errors, where runs of `dependent` rows share their errors.

    By default the errors come from the spectrum of the residuals, at each column's own wavelengths.
    """
    scale = np.sqrt(np.mean(columns**2, axis=0)) + 1e-12
    columns, residual = columns / scale, values - np.median(values)
    for _ in range(_ROUNDS):
        sigma = robust_rms(residual)
        weights = outlier_weights(residual, _OUTLIER_SIGMAS * sigma or np.inf)
        inverse = np.linalg.inv((columns.T * weights) @ columns + 1e-9 * np.eye(len(scale)))
        coefficients = inverse @ ((weights * values) @ columns)
        before, residual = residual, values - columns @ coefficients
        if np.abs(residual - before).max() < _SETTLED * sigma:
            break
    if dependent is not None:
        variance = robust_rms(residual) ** 2 * dependent * np.diag(inverse)
    else:
        size = fft.next_fast_len(len(values), True)
        power = np.abs(fft.rfft(np.sqrt(weights) * residual, size)) ** 2 / len(values)
        power = np.maximum(ndimage.uniform_filter1d(power, _FREQUENCIES), power)
        gains = np.abs(fft.rfft(columns * np.sqrt(weights)[:, None], size, axis=0) @ inverse) ** 2
        variance = 2 * power @ gains / size
    # A column of zeros has an unknown coefficient.
    errors = np.where(columns.any(axis=0), np.sqrt(variance) / scale + 1e-12, 1e12)
    return coefficients / scale, errors
