"""Short-wavelength noise (white, and correlated over a footprint), measured from the heights alone."""

from __future__ import annotations

import numpy as np

from ...libraries import optimize
from ...numerics.statistics import difference_gain, robust_rms, unbroken_differences
from ..sampling import segment_numbers

_THIRD_DIFFERENCE = np.array([-1.0, 3, -3, 1])

# Rules of thumb, chosen by hand.
FOOTPRINT_KM = 1.4  # the sigma of the Gaussian correlation of echoes whose footprints overlap
MAP_WAVELENGTH_KM = 15.0  # the wavelength at which noise matters most to a gravity map
_LONGEST_BLOCK_KM = 8.0
_FEWEST_BLOCKS = 20  # a block length is used if more than this many fit end to end
_LEAST_WHITE_SHARE = 0.3  # of the variance of the third differences of single points
_MOST_DIFFERENCES = 100_000  # more are subsampled
_FEWEST_WAVES = 500  # points with a wave height, for its effect on the noise to be measured
HIGHEST_WAVES_M = 20.0
_LEAST_WAVE_RANGE_M = 0.3


def white_and_footprint(
    height: np.ndarray, joined: np.ndarray, spacing_km: float
) -> tuple[float, float]:
    """The standard deviations (m) of the white noise and of the footprint's correlated noise.

    The variance of third differences of block means is measured for blocks of 1, 2, 4, ... points.
    It is fitted as white noise (falling with block length), signal (rising as its fifth power) and
    footprint noise. `white_noise` uses single points only, and cannot separate the three.
    """
    segment, total = segment_numbers(joined), np.r_[0, np.cumsum(height - np.median(height))]
    rows: list[np.ndarray] = []
    size = 1
    while size == 1 or size * spacing_km <= _LONGEST_BLOCK_KM:
        first = np.arange(0, len(height) - 4 * size + 1, 1 + len(height) // _MOST_DIFFERENCES)
        first = first[segment[first] == segment[first + 4 * size - 1]]
        means = np.diff(total[first[:, None] + size * np.arange(5)], axis=1) / size
        variance = robust_rms(means @ _THIRD_DIFFERENCE) ** 2
        if not variance > 0 or (rows and len(first) <= _FEWEST_BLOCKS * size):
            break
        taps = np.repeat(_THIRD_DIFFERENCE, size) / size
        lags = spacing_km * np.arange(1 - len(taps), len(taps))
        footprint = np.correlate(taps, taps, "full") @ _footprint_correlation(lags)
        rows.append(np.array([difference_gain(3) ** 2 / size, size**5.0, footprint]) / variance)
        size *= 2
    if not rows:
        return 0.0, 0.0
    design = np.array(rows)[:, : len(rows)]  # no more unknowns than block lengths
    scale = design.max(axis=0)
    white, *rest = optimize.nnls(design / scale, np.ones(len(rows)))[0] / scale
    white = max(white, _LEAST_WHITE_SHARE / rows[0][0])
    return float(np.sqrt(white)), float(np.sqrt(sum(rest[1:])))


def footprint_gain(spacing_km: float) -> float:
    """The power of footprint noise at a gravity map's wavelength, over that of equal white noise."""
    lags = spacing_km * np.arange(1, int(4 * FOOTPRINT_KM / spacing_km) + 1)
    wave = np.cos(2 * np.pi * lags / MAP_WAVELENGTH_KM)
    return float(1 + 2 * _footprint_correlation(lags) @ wave)


def wave_growth(height: np.ndarray, joined: np.ndarray, waves: np.ndarray) -> tuple[float, float]:
    """The median wave height (m), and the relative growth of the noise for each metre above it."""
    waves = waves[1:-2]
    usable = unbroken_differences(joined, 3) & (waves >= 0) & (waves < HIGHEST_WAVES_M)
    if usable.sum() < _FEWEST_WAVES:
        return 0.0, 0.0
    sample = np.flatnonzero(usable)[:: 1 + usable.sum() // _MOST_DIFFERENCES]
    third, waves = np.diff(height, 3)[sample], waves[sample]
    quintiles = np.array_split(np.argsort(waves), 5)
    medians = np.array([np.median(waves[each]) for each in quintiles])
    noise = np.array([robust_rms(third[each]) for each in quintiles])
    if np.ptp(medians) < _LEAST_WAVE_RANGE_M or not noise.min() > 0:
        return 0.0, 0.0
    slope, typical = np.polyfit(medians - medians[2], noise, 1)
    return float(medians[2]), float(max(slope / typical, 0))


def _footprint_correlation(lag_km: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * (lag_km / FOOTPRINT_KM) ** 2)
