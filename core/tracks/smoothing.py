"""Smoothing along the tracks, for uneven samples with weights and gaps."""

from __future__ import annotations

import numpy as np

from ..libraries import linalg

# Limits that keep the system well conditioned, chosen by hand.
_SHORTEST_STEP = 0.1  # in sample spacings
_MOST_STIFFNESS = 1e10
_DAMPING = 1e-3


def smooth_profiles(
    values: np.ndarray,
    weights: np.ndarray,
    step_km: np.ndarray,
    cutoff_km: float,
    spacing_km: float,
) -> np.ndarray:
    """A smoothing spline that halves the amplitude at `cutoff_km`, where samples are `spacing_km` apart.

    `step_km` is the distance from each value to the next, NaN where they are not joined. Unlike the
    Butterworth filter of `filter_tracks`, it takes weights and needs no resampling.
    """
    count = len(values)
    if count < 3:
        return values.copy()
    step = np.maximum(step_km, _SHORTEST_STEP * spacing_km) / spacing_km
    behind, ahead = step[:-1], step[1:]
    curvature = [1 / behind, -1 / behind - 1 / ahead, 1 / ahead]
    taps = np.nan_to_num(curvature / np.sqrt((behind + ahead) / 2))
    stiffness = min((cutoff_km / (2 * np.pi * spacing_km)) ** 4, _MOST_STIFFNESS)
    bands = np.zeros((3, count))
    bands[0] = weights + _DAMPING
    for i in range(3):
        for j in range(i, 3):
            bands[j - i, i : count - 2 + i] += stiffness * taps[i] * taps[j]
    smooth = linalg.solveh_banded(bands, weights * values, lower=True, check_finite=False)
    return smooth * (1 + _DAMPING)
