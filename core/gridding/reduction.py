"""High-rate samples reduced along the track to about as many as the cells can use."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..tracks.noise.model import NoiseModel
from .samples import Samples
from .weights.noise_weight import JUMP

_CELLS_APART = 0.75
_WORTH_IT = 1.5


def dense_sources(noise: NoiseModel, cell_km: float) -> np.ndarray:
    """Which sources have samples so close that they are reduced."""
    return np.array(
        [_WORTH_IT * each.spacing_km < _CELLS_APART * cell_km for each in noise.sources]
    )


def reduced(samples: Samples, noise: NoiseModel) -> Samples:
    """Weighted means in overlapping triangular windows, in which distrusted points hardly count.

    A triangle lets through far less than a block does of the waves that are too short to keep. It
    also flattens peaks, so the curvature of the means is used to put that back. The weights of
    the means add up to those of the samples.
    """
    cell_km = samples.geometry.cell_km
    dense = dense_sources(noise, cell_km)[samples.source]
    if not dense.any():
        return samples
    run = np.r_[0, np.cumsum(~samples.joined | dense[1:] & _level_changes(samples))]
    first = np.flatnonzero(np.diff(run, prepend=-1))
    along = samples.along_km - samples.along_km[first][run]
    # Other sources keep a node to a sample, and so pass through unchanged.
    place = np.where(dense, along / (_CELLS_APART * cell_km), np.arange(len(run)) - first[run])
    counts = np.maximum.reduceat(place, first).astype(int) + 2
    left, share = (np.cumsum(counts) - counts)[run] + place.astype(int), place % 1
    weight = np.where(dense, samples.point_trust + 1e-12, 1.0) / samples.variance
    node, weights = (
        np.c_[left, left + 1].ravel(),
        (np.c_[1 - share, share] * weight[:, None]).ravel(),
    )
    index = np.repeat(np.arange(len(run)), 2)[weights > 0]
    node, weights = np.unique(node[weights > 0], return_inverse=True)[1], weights[weights > 0]
    total = np.bincount(node, weights)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(node, weights * values[index]) / total

    one = np.zeros(len(total), int)
    one[node] = index
    centre, height, same = mean(along), mean(samples.height), np.diff(run[one]) == 0
    step = np.maximum(np.diff(centre), 0.25 * _CELLS_APART * cell_km)
    curvature = (
        2 * np.diff(np.diff(height) / step) / (step[1:] + step[:-1]) * (same[1:] & same[:-1])
    )
    spread = np.bincount(node, weights * (along[index] - centre[node]) ** 2) / total
    height[1:-1] -= curvature * spread[1:-1] / 2
    means, own = samples.at(one), dense[one]
    jumps = np.r_[~same & samples.joined[np.minimum(one[:-1], len(run) - 2)], False]
    return replace(
        means,
        row=np.clip(mean(samples.row), 0, samples.geometry.rows - 1),
        column=np.clip(mean(samples.column), 0, samples.geometry.columns - 1),
        height=height,
        along_km=mean(samples.along_km),
        variance=1 / total,
        step=np.where(own, np.where(np.r_[same, False] | jumps, 1.0, np.inf), means.step),
        trust=np.where(own, 1.0 - jumps, means.trust),
        belief=np.where(own, 1.0, means.belief),
    )


def _level_changes(samples: Samples) -> np.ndarray:
    """The distrusted steps that are not the two sides of a spike. No mean is taken across one."""
    good = samples.point_trust >= JUMP
    return (samples.trust[:-1] < JUMP) & good[1:] & good[:-1]
