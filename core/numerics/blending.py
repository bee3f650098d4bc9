"""Overlapping pieces of a map blended into one: a cosine taper, and a running weighted mean."""

from __future__ import annotations

from typing import Any

import numpy as np


def cosine_taper(position: Any) -> np.ndarray:
    """A weight that rises smoothly from 0 at `position` 0 to 1 at `position` 1.

    The weights at p and 1 - p add up to one, so two pieces that overlap join without a step.
    """
    return np.sin(np.pi / 2 * np.clip(position, 0, 1)) ** 2


class WeightedMean:
    """The weighted mean of pieces that are added one at a time. NaN values get no weight."""

    def __init__(self, shape: int | tuple[int, ...]) -> None:
        self.total, self.weight = np.zeros(shape), np.zeros(shape)

    def add(self, index: Any, values: np.ndarray, weights: Any) -> None:
        """Add a piece at `index`, which must not name an element twice."""
        self.total[index] += weights * np.nan_to_num(values)
        self.weight[index] += weights * np.isfinite(values)

    def result(self, least_weight: float = 0.0) -> np.ndarray:
        """The mean, with NaN where the weights add up to `least_weight` or less."""
        return self.total / np.where(self.weight > least_weight, self.weight, np.nan)
