"""How a track is sampled: its segments between gaps, its spacing, and where a ship is on station."""

from __future__ import annotations

import numpy as np

from ..frame import norm
from ..libraries import ndimage
from ..numerics.statistics import group_means, group_medians

ORBITAL_SPEED_KM_S = (5.0, 8.0)
"""A range that holds the ground speed of every altimeter satellite."""

# Rules of thumb, chosen by hand.
GAP_FACTOR = 5.0  # a step of more sample spacings than this is a gap
RATE_RATIO = 1.4  # passes whose spacings differ by a larger factor have different sample rates
_COARSE_STEPS = 5  # this many long steps in a row are coarser sampling; fewer are gaps
_STATION_STEPS = 16  # the window in which a ship is tested for being on station
_LEAST_HEADWAY = 0.5  # on station, the distance made good is below this share of the path
_JITTER_KM = 0.03  # steps shorter than this may always be navigation noise
_JITTER_FACTOR = 5  # the least ratio of a step under way to the jitter
_DRIFT_FACTOR = 10  # a station whose ends are this many times the jitter apart is drifting


def segment_numbers(joined: np.ndarray) -> np.ndarray:
    """The number, from 0, of each point's unbroken segment. `joined[i]` links points i and i + 1."""
    return np.r_[0, np.cumsum(~joined)]


def ranges(starts: np.ndarray | int, stops: np.ndarray) -> np.ndarray:
    """`np.arange(start, stop)` for each pair, concatenated."""
    sizes = stops - starts
    return np.arange(sizes.sum()) + np.repeat(stops - np.cumsum(sizes), sizes)


def sustained(steps: np.ndarray, wanted: np.ndarray | None = None) -> np.ndarray:
    """The local sample spacing: the morphological opening of the steps, which removes lone gaps.

    A NaN ends a segment, and steps of zero are skipped. If the mask `wanted` is given, the result
    is valid only there, which is faster.
    """
    moving, sizes = np.flatnonzero(steps != 0), np.zeros(len(steps))
    if wanted is not None:
        near = np.flatnonzero(wanted[moving])[:, None] + np.arange(1 - _COARSE_STEPS, _COARSE_STEPS)
        moving = moving[np.unique(near.clip(0, len(moving) - 1))]
    if len(moving):
        known = np.nan_to_num(steps[moving])
        sizes[moving] = ndimage.grey_opening(known, _COARSE_STEPS, mode="constant")
    return sizes


def remove_station_jitter(positions: np.ndarray, joined: np.ndarray, on_earth: bool) -> np.ndarray:
    """Positions (km) without the navigation noise of a ship on station; the same array if none.

    Each station becomes one point or, if the ship drifts, a straight line.
    """
    window, half = _STATION_STEPS, _STATION_STEPS // 2
    if len(positions) <= window:
        return positions
    step = np.where(joined, norm(np.diff(positions, axis=0)), 0)
    path, segment = np.r_[0, np.cumsum(step)], segment_numbers(joined)
    made_good = norm(positions[window:] - positions[:-window])
    wandering = made_good < _LEAST_HEADWAY * (path[window:] - path[:-window])
    wandering &= segment[window:] == segment[:-window]
    if not wandering.any():
        return positions
    centres = np.pad(wandering, (half, half - 1))
    near = ndimage.maximum_filter1d(centres, 3 * window)
    stop, spacing = np.cumsum(np.diff(near, prepend=False)), sustained(step)
    jitter = group_medians(stop[centres], step[centres], stop[-1] + 1)[stop]
    under_way = group_means(segment[1:], spacing, weights=spacing * ~near)[segment[1:]]
    is_noise = jitter < np.maximum(under_way / _JITTER_FACTOR, _JITTER_KM * on_earth)
    still = near & joined & is_noise & (step <= _JITTER_FACTOR * jitter)
    first, last = np.flatnonzero(np.diff(np.r_[False, still, False])).reshape(-1, 2).T
    direct = norm(positions[last] - positions[first]) >= _LEAST_HEADWAY * (path[last] - path[first])
    first, last = (each[~direct & (last - first >= half)] for each in (first, last))
    if not len(first):
        return positions
    station, points = np.repeat(np.arange(len(first)), last - first + 1), ranges(first, last + 1)
    chord = positions[last] - positions[first]
    drifts = norm(chord) > np.maximum(_DRIFT_FACTOR * jitter[first], under_way[first])
    mean = np.column_stack([group_means(station, axis) for axis in positions[points].T])
    fraction = (points - first[station]) / (last - first)[station]
    line = positions[first][station] + chord[station] * fraction[:, None]
    moved = positions.copy()
    moved[points] = np.where(drifts[station, None], line, mean[station])
    return moved
