"""Sampling that changes along a track: the spacing from place to place, and where a ship stands still."""

from __future__ import annotations

import numpy as np

from ..frame import norm
from ..libraries import ndimage
from ..numerics.statistics import group_means, group_medians

_RUN = 5
"""This many long steps in a row are coarser sampling. Fewer are gaps."""
_WINDOW = 16
_WANDERING = 0.5
"""A ship is on station where it gains less than this share of the distance that it logs."""
_JITTER_KM = 0.03


def sustained(steps: np.ndarray, wanted: np.ndarray | None = None) -> np.ndarray:
    """For each step, the largest size that a run of steps through it keeps up.

    A NaN ends a run, and a step of zero is passed over. Given `wanted`, it is right only at those.
    """
    moving, sizes = np.flatnonzero(steps != 0), np.zeros(len(steps))
    if wanted is not None:
        near = np.flatnonzero(wanted[moving])[:, None] + np.arange(1 - _RUN, _RUN)
        moving = moving[np.unique(near.clip(0, len(moving) - 1))]
    if len(moving):
        sizes[moving] = ndimage.grey_opening(np.nan_to_num(steps[moving]), _RUN, mode="constant")
    return sizes


def steadied(positions: np.ndarray, joined: np.ndarray, on_earth: bool) -> np.ndarray:
    """Positions (km) without the jitter of a ship on station; the same array if there is none.

    `joined` says which points are neighbours of the next. A station becomes one place or, if the
    ship drifts, a straight line.
    """
    if len(positions) <= _WINDOW:
        return positions
    step = np.where(joined, norm(np.diff(positions, axis=0)), 0)
    path, piece = np.r_[0, np.cumsum(step)], np.r_[0, np.cumsum(~joined)]
    gained = norm(positions[_WINDOW:] - positions[:-_WINDOW])
    wandering = gained < _WANDERING * (path[_WINDOW:] - path[:-_WINDOW])
    wandering &= piece[_WINDOW:] == piece[:-_WINDOW]
    if not wandering.any():
        return positions
    middles = np.pad(wandering, (_WINDOW // 2, _WINDOW // 2 - 1))
    near = ndimage.maximum_filter1d(middles, 3 * _WINDOW)
    stretch, kept_up = np.cumsum(np.diff(near, prepend=False)), sustained(step)
    jitter = group_medians(stretch[middles], step[middles], stretch[-1] + 1)[stretch]
    under_way = group_means(piece[1:], kept_up, weights=kept_up * ~near)[piece[1:]]
    slight = jitter < np.maximum(under_way / 5, _JITTER_KM * on_earth)
    still = near & joined & slight & (step <= 5 * jitter)
    first, last = np.flatnonzero(np.diff(np.r_[False, still, False])).reshape(-1, 2).T
    straight = norm(positions[last] - positions[first]) >= _WANDERING * (path[last] - path[first])
    first, last = (each[~straight & (last - first >= _WINDOW // 2)] for each in (first, last))
    if not len(first):
        return positions
    counts = last - first + 1
    station = np.repeat(np.arange(len(first)), counts)
    rank = np.arange(len(station)) - np.repeat(np.cumsum(counts) - counts, counts)
    points, chord = first[station] + rank, positions[last] - positions[first]
    drifts = norm(chord) > np.maximum(10 * jitter[first], under_way[first])
    middle = np.column_stack([group_means(station, axis) for axis in positions[points].T])
    line = positions[first][station] + chord[station] * (rank / (counts - 1)[station])[:, None]
    moved = positions.copy()
    moved[points] = np.where(drifts[station, None], line, middle[station])
    return moved
