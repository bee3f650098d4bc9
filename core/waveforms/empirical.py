"""The empirical retrackers (threshold and OCOG), which fit no model. They also give first guesses."""

from __future__ import annotations

import numpy as np


def first_crossing(power: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The fractional gate at which each echo first rises through its level."""
    above = power > level[:, None]
    rows, after = np.arange(len(power)), np.argmax(above[:, 1:] & ~above[:, :-1], axis=1) + 1
    low, high = power[rows, after - 1], power[rows, after]
    return after - 1 + np.clip((level - low) / np.maximum(high - low, 1e-12), 0, 1)


def ocog(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Offset centre of gravity: the front edge and the height of the box with the same moments."""
    squared = power * power
    total, fourth = squared.sum(axis=1) + 1e-30, (squared * squared).sum(axis=1) + 1e-60
    centre = squared @ np.arange(power.shape[1]) / total
    return centre - total**2 / fourth / 2, np.sqrt(fourth / total)


def threshold(power: np.ndarray) -> np.ndarray:
    """Where each echo passes half of its OCOG amplitude."""
    return first_crossing(power, ocog(power)[1] / 2)
