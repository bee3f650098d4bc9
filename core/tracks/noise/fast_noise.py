"""The noise that changes within a few km along a track, measured from the heights alone."""

from __future__ import annotations

import numpy as np

from ...libraries import optimize
from ...numerics.statistics import robust_rms

FOOTPRINT_KM = 1.4
"""Echoes this far apart share most of their footprint: a Gaussian correlation of this sigma."""
_LONGEST_BLOCK_KM = 8.0
_ENOUGH = 100_000
_THIRD = np.array([-1.0, 3, -3, 1])


def white_and_footprint(
    height: np.ndarray, joined: np.ndarray, spacing_km: float
) -> tuple[float, float]:
    """Standard deviations (m) of the white noise, and of that which neighbouring echoes share.

    Third differences of means over ever longer blocks hold ever less white noise and ever more
    signal, with the footprint's noise in between. Their three sizes are fitted to those variances.
    """
    run, total = np.r_[0, np.cumsum(~joined)], np.r_[0, np.cumsum(height - np.median(height))]
    rows: list[np.ndarray] = []
    size = 1
    while size == 1 or size * spacing_km <= _LONGEST_BLOCK_KM:
        first = np.arange(0, len(height) - 4 * size + 1, 1 + len(height) // _ENOUGH)
        first = first[run[first] == run[first + 4 * size - 1]]
        if len(first) < 20 * size * bool(rows) + 1:
            break
        means = np.diff(total[first[:, None] + size * np.arange(5)], axis=1) / size
        taps = np.repeat(_THIRD, size) / size
        lags = spacing_km * np.arange(1 - len(taps), len(taps))
        shared = np.correlate(taps, taps, "full") @ np.exp(-0.5 * (lags / FOOTPRINT_KM) ** 2)
        variance = robust_rms(means @ _THIRD) ** 2
        if not variance > 0:
            break
        rows.append(np.array([20 / size, size**5.0, shared]) / variance)
        size *= 2
    if not rows:
        return 0.0, 0.0
    design = np.array(rows)[:, : len(rows)]
    scale = design.max(axis=0)
    white, *rest = optimize.nnls(design / scale, np.ones(len(rows)))[0] / scale
    # The signal's share is only a model, so it may explain no more than most of the differences.
    return float(np.sqrt(max(white, 0.3 / rows[0][0]))), float(np.sqrt(sum(rest[1:])))


def footprint_gain(spacing_km: float) -> float:
    """How many times its variance the footprint's noise counts, at the wavelengths of a gravity map."""
    lags = spacing_km * np.arange(1, int(4 * FOOTPRINT_KM / spacing_km) + 1)
    return float(1 + 2 * np.exp(-0.5 * (lags / FOOTPRINT_KM) ** 2) @ np.cos(2 * np.pi * lags / 15))


def wave_growth(height: np.ndarray, joined: np.ndarray, waves: np.ndarray) -> tuple[float, float]:
    """The typical wave height (m), and the share of the noise there that each metre more adds."""
    usable = joined[2:] & joined[1:-1] & joined[:-2] & (waves[1:-2] >= 0) & (waves[1:-2] < 20)
    if usable.sum() < 500:
        return 0.0, 0.0
    some = np.flatnonzero(usable)[:: 1 + usable.sum() // _ENOUGH]
    third, waves = np.diff(height, 3)[some], waves[1:-2][some]
    bands = np.array_split(np.argsort(waves), 5)
    sizes = np.array([np.median(waves[band]) for band in bands])
    noise = np.array([robust_rms(third[band]) for band in bands])
    if np.ptp(sizes) < 0.3 or not noise.min() > 0:
        return 0.0, 0.0
    slope, typical = np.polyfit(sizes - sizes[2], noise, 1)
    return float(sizes[2]), float(max(slope / typical, 0))
