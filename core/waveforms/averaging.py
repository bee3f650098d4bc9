"""High-rate heights averaged robustly over about a second."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.statistics import group_means, group_medians

_FEWEST = 0.4
"""Of the usual number of samples, for an average to count."""


@dataclass(frozen=True, eq=False)
class Averaging:
    """Each sample's `group` and weight (0 or 1); and each group's count, scatter (m) and adequacy."""

    group: np.ndarray
    weights: np.ndarray
    count: np.ndarray
    scatter: np.ndarray
    adequate: np.ndarray

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of the same samples for every column, so that a mean height belongs at the mean position."""
        return group_means(self.group, np.where(self.weights > 0, values, 0), weights=self.weights)


def robust_averaging(
    time: np.ndarray, height: np.ndarray, good: np.ndarray, seconds: float = 1.0
) -> Averaging:
    """Leave out what is over three robust sigmas from each group's line. `time` ascends."""
    group = np.unique(np.floor((time - time[0]) / seconds + 1e-6), return_inverse=True)[1]
    groups, kept = group[-1] + 1, good & np.isfinite(height)
    used, height = kept, np.nan_to_num(height)
    for _ in range(3):
        weights = 1.0 * used
        t = time - time[0] - group_means(group, time - time[0], groups, weights)[group]
        h = height - group_means(group, height, groups, weights)[group]
        duration = np.maximum(group_means(group, t * t, groups, weights), 1e-12)
        slope = group_means(group, t * h, groups, weights) / duration
        residual = h - slope[group] * t
        residual -= np.nan_to_num(group_medians(group[kept], residual[kept], groups))[group]
        spread = 1.4826 * np.nan_to_num(group_medians(group[kept], np.abs(residual[kept]), groups))
        used = kept & (np.abs(residual) <= 3 * np.maximum(spread, np.median(spread))[group] + 1e-9)
    count = np.bincount(group, used).astype(np.int64)
    weights = 1.0 * (used | (count == 0)[group])
    scatter = np.sqrt(np.bincount(group, used * residual**2) / np.maximum(count - 2, 1))
    fewest = max(_FEWEST * float(np.median(np.bincount(group))), 3)
    return Averaging(group, weights, count, scatter, count >= fewest)
