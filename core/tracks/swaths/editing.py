"""Editing of single swaths: spikes, the rough patches that rain makes, and bad edges."""

from __future__ import annotations

import numpy as np

from ...libraries import ndimage
from ...numerics.statistics import difference_gain
from ..flags import Flag
from ..sources import numeric_attribute
from ..tracks import Tracks
from .lattice import swath_grids
from .pixel_noise import NADIR_KM, PATCH, mixed_differences, roughness, swath_noise

_GOOD_KM = (9.0, 61.0)
"""KaRIn is built to measure from 10 to 60 km on each side. These limits allow 1 km more."""

# Rules of thumb, chosen by hand.
_SPIKE_SIGMAS = 5.5
_SUMMIT_RATIO = 0.3  # a peak whose mixed difference is below this share of its fourth is signal
_RAIN_ROUGHNESS = 4.5
_CROWDED = 0.03  # spikes on more than this share of nearby pixels count as roughness
_EDGE_NOISE, _EDGE_CURL = 5.0, 4.0  # limits for an edge column, in the quiet columns' noise
_CURL_ERROR = 8  # the latter rises by this many median absolute deviations over sqrt(rows)
_FEWEST_COLUMNS, _FEWEST_ROWS = 12, 30  # for a side's edges to be tested, and for their curl


def swath_flags(tracks: Tracks) -> np.ndarray:
    """New flag bits for the good pixels. Stacks are skipped, since their cycles have been tested."""
    flags, stacked = np.zeros(len(tracks), np.int64), numeric_attribute(tracks, "repeats") > 1
    for points, grid in swath_grids(tracks, (tracks.flag == 0) & ~stacked):
        height = grid.dense(tracks.height[points])
        noise = swath_noise(height, grid.cross_km, grid.line_km)
        edge = np.broadcast_to(_bad_columns(grid.cross_km, height, noise), height.shape)
        height[edge] = np.nan
        spike = _spikes(height, noise)
        # Lone spikes are removed first, or each would be taken for a patch of rain.
        crowded = ndimage.uniform_filter(spike.astype(float), 2 * PATCH - 1) > _CROWDED
        rough = roughness(np.where(spike & ~crowded, np.nan, height), noise)
        rain = ndimage.maximum_filter(rough > _RAIN_ROUGHNESS, PATCH)
        bits = np.select([edge, rain, spike], [int(Flag.EDGE), int(Flag.RAIN), int(Flag.WINDOW)], 0)
        flags[points] = bits[grid.row, grid.column]
    return flags


def _bad_columns(cross_km: np.ndarray, height: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Columns outside the instrument's range, and up to three at each edge that are noisy or curl."""
    distance, by_column = np.abs(cross_km), np.median(noise, axis=0)
    bad = (distance >= NADIR_KM) & ((distance < _GOOD_KM[0]) | (distance > _GOOD_KM[1]))
    usable = np.isfinite(height).any(axis=0) & ~bad & (distance >= NADIR_KM)
    for side in (cross_km < 0, cross_km > 0):
        columns = np.flatnonzero(usable & side)
        if len(columns) < _FEWEST_COLUMNS:
            continue
        quiet = np.quantile(by_column[columns], 0.25)
        for inwards in (columns, columns[::-1]):
            for depth in (2, 1, 0):
                noisy = by_column[inwards[depth]] > _EDGE_NOISE * quiet
                if noisy or _curls(height[:, inwards[depth : depth + 4]], _EDGE_CURL * quiet):
                    bad[inwards[: depth + 1]] = True
                    break
    return bad


def _curls(four_columns: np.ndarray, limit: float) -> bool:
    """Whether the third difference across the track has a large median. The sea surface's is near 0."""
    third = np.diff(four_columns, 3, axis=1)
    third = third[np.isfinite(third)]
    if len(third) < _FEWEST_ROWS:
        return False
    error = _CURL_ERROR * np.median(np.abs(third - np.median(third))) / len(third) ** 0.5
    return bool(abs(np.median(third)) > limit + error)


def _spikes(height: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Peaks of the fourth difference along the track, unless they are smooth across it."""
    size, fourth = np.zeros(height.shape), np.nan_to_num(np.diff(height, 4, axis=0))
    size[2:-2] = np.abs(fourth) / difference_gain(4) / noise[2:-2]
    smooth = np.abs(mixed_differences(height)) < _SUMMIT_RATIO * size * noise
    return (size > _SPIKE_SIGMAS) & (size == ndimage.maximum_filter1d(size, 5, axis=0)) & ~smooth
