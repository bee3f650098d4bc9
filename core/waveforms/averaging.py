"""High-rate heights averaged robustly over about a second."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.statistics import group_means, group_medians, group_robust_rms

# Rules of thumb, chosen by hand.
_OUTLIER_SIGMAS = 3
_LEAST_SHARE = 0.4  # of the median number of samples, that an adequate average needs


@dataclass(frozen=True, eq=False)
class Averaging:
    """Each sample's `group` and weight (0 or 1), and each group's statistics.

    `count` is the number of samples used, `scatter` (m) their rms about a straight line, and
    `adequate` whether there are enough of them.
    """

    group: np.ndarray
    weights: np.ndarray
    count: np.ndarray
    scatter: np.ndarray
    adequate: np.ndarray

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Each group's mean. All columns use the same samples, so a mean height fits its position."""
        return group_means(self.group, np.where(self.weights > 0, values, 0), weights=self.weights)


def robust_averaging(time: np.ndarray, height: np.ndarray, good: np.ndarray) -> Averaging:
    """Group samples by the second, and reject outliers from each group's straight line. `time` is sorted."""
    group = np.unique(np.floor(time - time[0] + 1e-6), return_inverse=True)[1]
    groups, valid = group[-1] + 1, good & np.isfinite(height)
    used, height = valid, np.nan_to_num(height)
    for _ in range(3):
        weights = 1.0 * used
        t = time - time[0] - group_means(group, time - time[0], groups, weights)[group]
        h = height - group_means(group, height, groups, weights)[group]
        time_variance = np.maximum(group_means(group, t * t, groups, weights), 1e-12)
        slope = group_means(group, t * h, groups, weights) / time_variance
        residual = h - slope[group] * t
        residual -= np.nan_to_num(group_medians(group[valid], residual[valid], groups))[group]
        spread = np.nan_to_num(group_robust_rms(group[valid], residual[valid], groups))
        limit = _OUTLIER_SIGMAS * np.maximum(spread, np.median(spread)) + 1e-9
        used = valid & (np.abs(residual) <= limit[group])
    count = np.bincount(group, used).astype(np.int64)
    weights = 1.0 * (used | (count == 0)[group])
    scatter = np.sqrt(np.bincount(group, used * residual**2) / np.maximum(count - 2, 1))
    fewest = max(_LEAST_SHARE * float(np.median(np.bincount(group))), 3)
    return Averaging(group, weights, count, scatter, count >= fewest)
