"""Smoothing along the tracks, for uneven samples with weights and gaps."""

from __future__ import annotations

import numpy as np

from ..libraries import linalg


def smooth_profiles(
    values: np.ndarray,
    weights: np.ndarray,
    step_km: np.ndarray,
    cutoff_km: float,
    spacing_km: float,
) -> np.ndarray:
    """A smoothing spline that halves the amplitude at `cutoff_km`, where samples are `spacing_km` apart.

    `step_km` is the distance from each value to the next, NaN where they are not joined.
    """
    count = len(values)
    if count < 3:
        return values.copy()
    step = np.maximum(step_km, 0.1 * spacing_km) / spacing_km
    behind, ahead = step[:-1], step[1:]
    curvature = [1 / behind, -1 / behind - 1 / ahead, 1 / ahead]
    taps = np.nan_to_num(curvature / np.sqrt((behind + ahead) / 2))
    stiffness = min((cutoff_km / (2 * np.pi * spacing_km)) ** 4, 1e10)
    bands = np.zeros((3, count))
    bands[0] = weights + 1e-3
    for i in range(3):
        for j in range(i, 3):
            bands[j - i, i : count - 2 + i] += stiffness * taps[i] * taps[j]
    smooth = linalg.solveh_banded(bands, weights * values, lower=True, check_finite=False)
    return smooth * (1 + 1e-3)
