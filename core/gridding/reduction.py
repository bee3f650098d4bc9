"""High-rate samples averaged along the track into normal points, about one for each cell."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..tracks.noise.model import NoiseModel
from ..tracks.sampling import segment_numbers
from .samples import JUMP_WEIGHT, Samples

# Both are rules of thumb, chosen by hand.
_SPACING_CELLS = 0.75
"""The distance between normal points, in cells."""
_LEAST_REDUCTION = 1.5
"""A source is averaged only if that divides its number of samples by more than this."""


def dense_sources(noise: NoiseModel, cell_km: float) -> np.ndarray:
    """Which sources have samples so close that they are averaged."""
    spacing_km = np.array([each.spacing_km for each in noise.sources])
    return _LEAST_REDUCTION * spacing_km < _SPACING_CELLS * cell_km


def normal_points(samples: Samples, noise: NoiseModel) -> Samples:
    """Normal points: robustly weighted means in overlapping triangular windows along the track.

    A triangle aliases far less than a boxcar. It also flattens peaks, which is corrected from the
    curvature of the means. The weights of the means add up to those of the samples.
    """
    spacing_km = _SPACING_CELLS * samples.geometry.cell_km
    dense = dense_sources(noise, samples.geometry.cell_km)[samples.source]
    if not dense.any():
        return samples
    segment = segment_numbers(samples.joined & ~(dense[1:] & _jumps(samples)))
    first = np.flatnonzero(np.diff(segment, prepend=-1))
    along = samples.along_km - samples.along_km[first][segment]

    # Each sample is shared between two nodes. Other sources have a node at each sample.
    position = np.where(dense, along / spacing_km, np.arange(len(segment)) - first[segment])
    counts = np.maximum.reduceat(position, first).astype(int) + 2
    left, share = (np.cumsum(counts) - counts)[segment] + position.astype(int), position % 1
    weight = np.where(dense, samples.point_trust + 1e-12, 1.0) / samples.variance
    weights = (np.c_[1 - share, share] * weight[:, None]).ravel()
    index = np.repeat(np.arange(len(segment)), 2)[weights > 0]
    node = np.unique(np.c_[left, left + 1].ravel()[weights > 0], return_inverse=True)[1]
    weights = weights[weights > 0]
    total = np.bincount(node, weights)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(node, weights * values[index]) / total

    member = np.zeros(len(total), int)  # one sample of each node
    member[node] = index
    centre, height, joined = mean(along), mean(samples.height), np.diff(segment[member]) == 0

    # A window with second moment s² adds s² h'' / 2 to a height h.
    step = np.maximum(np.diff(centre), spacing_km / 4)
    curvature = 2 * np.diff(np.diff(height) / step) / (step[1:] + step[:-1])
    moment = np.bincount(node, weights * (along[index] - centre[node]) ** 2) / total
    height[1:-1] -= curvature * (joined[1:] & joined[:-1]) * moment[1:-1] / 2

    means, averaged = samples.at(member), dense[member]
    jumps = np.r_[~joined & samples.joined[np.minimum(member[:-1], len(segment) - 2)], False]
    return replace(
        means,
        row=np.clip(mean(samples.row), 0, samples.geometry.rows - 1),
        column=np.clip(mean(samples.column), 0, samples.geometry.columns - 1),
        height=height,
        along_km=mean(samples.along_km),
        variance=1 / total,
        step=np.where(averaged, np.where(np.r_[joined, False] | jumps, 1.0, np.inf), means.step),
        step_weight=np.where(averaged, 1.0 - jumps, means.step_weight),
        height_weight=np.where(averaged, 1.0, means.height_weight),
    )


def _jumps(samples: Samples) -> np.ndarray:
    """The down-weighted steps that are not the sides of a spike. No mean is taken across one."""
    good = samples.point_trust >= JUMP_WEIGHT
    return (samples.step_weight[:-1] < JUMP_WEIGHT) & good[1:] & good[:-1]
