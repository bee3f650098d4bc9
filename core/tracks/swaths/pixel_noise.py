"""The white noise of a swath's pixels. Arrays are by row and column, and NaN without a pixel.

Unlike `white_noise`, it takes differences in both directions, which removes more of the signal.
"""

from __future__ import annotations

import numpy as np

from ...libraries import ndimage
from ...numerics.statistics import difference_gain, robust_rms

# Rules of thumb, chosen by hand.
NADIR_KM = 4.0  # a pixel this near the middle is the nadir altimeter's
PATCH = 5  # roughness is averaged over a square of this many pixels a side
_NADIR_NOISE_M = 0.05  # the least noise of a nadir pixel
_DEFAULT_NOISE_M = 0.01  # of a swath that is too small to measure
_LEAST_NOISE_SHARE = 0.05  # of the noise of the whole swath
_SECTION_KM = 100.0  # the noise is measured along the track in sections of this length
_FEWEST_DIFFERENCES = 12  # for a column's or a section's noise
_CLIP_SIGMAS = 5  # limits one pixel's effect on the roughness
_LEAST_COVER = 0.8  # the roughness of an emptier square is scaled down
_CHANCE_ROUGHNESS = 1.5  # noise alone often gives this much


def mixed_differences(height: np.ndarray) -> np.ndarray:
    """The second difference along the track of that across it, scaled to keep white noise's size.

    The sea surface contributes almost nothing to it, even over a seamount.
    """
    mixed = np.full(height.shape, np.nan)
    mixed[1:-1, 1:-1] = np.diff(np.diff(height, 2, axis=0), 2, axis=1) / 6
    return mixed


def swath_noise(height: np.ndarray, cross_km: np.ndarray, line_km: float) -> np.ndarray:
    """The white noise (m) at each node: a factor for its column times one for its section."""
    mixed, nadir = mixed_differences(height), np.abs(cross_km) < NADIR_KM
    overall = robust_rms(mixed[np.isfinite(mixed)])
    if not overall > 0:
        return np.tile(np.where(nadir, _NADIR_NOISE_M, _DEFAULT_NOISE_M), (len(height), 1))
    # The outermost columns have no mixed difference, so they are measured along the track.
    fourth = np.diff(height, 4, axis=0) / difference_gain(4)
    by_column, fallback = (np.array([_scale(column) for column in d.T]) for d in (mixed, fourth))
    by_column = np.where(np.isnan(by_column), fallback, by_column)
    if len(known := np.flatnonzero(np.isfinite(by_column))):
        by_column = np.interp(np.arange(len(cross_km)), known, by_column[known])
    else:
        by_column[:] = overall
    sections = np.array_split(mixed / by_column, 1 + int(len(mixed) * line_km / _SECTION_KM))
    by_section = np.nan_to_num([_scale(each) for each in sections], nan=1.0)
    by_row = ndimage.zoom(by_section, len(mixed) / len(sections), order=1, mode="nearest")
    noise = np.maximum(by_row[:, None] * by_column, _LEAST_NOISE_SHARE * overall)
    return np.where(nadir, np.maximum(noise, _NADIR_NOISE_M), noise)


def roughness(height: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The local mean square of the mixed differences, over the noise's variance."""
    squares = np.minimum((mixed_differences(height) / noise) ** 2, _CLIP_SIGMAS**2)
    total = ndimage.uniform_filter(np.nan_to_num(squares), PATCH, mode="constant")
    cover = ndimage.uniform_filter(np.isfinite(squares).astype(float), PATCH, mode="constant")
    return total / np.maximum(cover, _LEAST_COVER)


def pixel_sigma(height: np.ndarray, cross_km: np.ndarray, line_km: float) -> np.ndarray:
    """`swath_noise`, raised wherever the swath is rougher than that noise explains."""
    noise = swath_noise(height, cross_km, line_km)
    return noise * np.sqrt(np.maximum(roughness(height, noise) / _CHANCE_ROUGHNESS, 1))


def _scale(values: np.ndarray) -> float:
    """`robust_rms` of the finite values; NaN for too few, or if it is zero."""
    known = values[np.isfinite(values)]
    return (robust_rms(known) or np.nan) if len(known) >= _FEWEST_DIFFERENCES else np.nan
