"""Robust weights for spikes, jumps and bad runs along the tracks."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...libraries import ndimage
from ...numerics.statistics import (
    group_medians,
    grouped,
    outlier_weights,
    robust_rms,
    running_median,
)
from ...tracks.noise.model import NoiseModel
from ..samples import Samples

# All are rules of thumb, chosen by hand.
_SPIKE_SIGMAS, _RESIDUAL_SIGMAS, _DISAGREEMENT_SIGMAS = 3.5, 8.0, 5.0
"""Robust standard deviations beyond which a step, a residual, or a pass's difference from the
other passes at the same place begins to lose weight."""
_BOX_SPACINGS = 1.5
"""The side of the boxes in which passes are compared, over the widest spacing of samples."""
_SUBSAMPLE = 50_000
"""A median needs only about this many values, and a scale twice as many."""


class SpikeWeighting(IntEnum):
    """How least-squares gridding treats spikes and jumps along a track.

    Attributes:
        ROBUST: Weigh down the steps whose residual stands out from those of their neighbours.
        THRESHOLD: Drop the steps that are higher than a threshold (Ecker and Berlioux 1995).
        NONE: Give every step its full weight.
    """

    ROBUST = 0
    THRESHOLD = 1
    NONE = 2


class Residuals(NamedTuple):
    """The heights less a grid (m), and the size (m) below which a residual is never an outlier."""

    values: np.ndarray
    tolerance: float

    @classmethod
    def about(cls, samples: Samples, grid: np.ndarray) -> Residuals:
        """About a flattened grid. Bilinear cells miss a smooth surface by up to 1/8 of its second
        difference along each axis, and the tolerance is twice what that usually comes to."""
        grid = grid.reshape(samples.geometry.shape)
        second = (np.diff(grid[::3], 2), np.diff(grid[:, ::3], 2, axis=0))
        return cls(samples.residual(grid), sum(robust_rms(d) for d in second if d.size) / 4)


def drop_steep_steps(samples: Samples, threshold: float | None = None) -> Samples:
    """Equation 5 of Ecker and Berlioux: drop each step that is higher than the mean, or `threshold`."""
    rise = np.abs(np.diff(samples.height))
    if threshold is None:
        threshold = float(rise[samples.joined].mean()) if samples.joined.any() else 0.0
    return samples.reweighted(step_weight=np.r_[rise <= threshold, 1.0])


def robust_trust(samples: Samples, residual: np.ndarray, tolerance: float = 0.0) -> Samples:
    """Down-weight the steps whose slope stands out from the running median of five.

    The median follows a steep but steady slope, so a seamount's flank keeps its weight while a
    spike or a jump loses it. Before there is a grid, pass the heights as `residual`.
    """
    joined = samples.joined
    if joined.sum() < 5:
        return samples
    length = np.maximum(samples.step[:-1][joined], 0.5)
    rise = np.diff(residual)[joined]
    # Near the ends of a segment the median stays on its last five steps, so as not to mix two tracks.
    ends = np.flatnonzero(np.diff(samples.segment[1:][joined]))
    first, last = np.r_[0, ends + 1], np.r_[ends, len(rise) - 1]
    trend = np.pad(running_median(rise / length, 5), 2)
    whole = last - first >= 4
    for step in (0, 1):
        trend[first[whole] + step] = trend[first[whole] + 2]
        trend[last[whole] - step] = trend[last[whole] - 2]
    trend[~np.repeat(whole, last - first + 1)] = 0

    sigma = np.sqrt((samples.variance[1:] + samples.variance[:-1]) / 2)[joined]
    excess = (rise - trend * length) / sigma
    # The noise of a step is measured in second differences, which hold less of the signal.
    # White noise is √6 times as large in those, and √2 times in steps.
    scale = _source_scales(np.diff(rise, prepend=rise[1]) / sigma, samples.source[1:][joined])
    scale = scale / np.sqrt(3)
    del rise, trend, length, sigma
    weight, limit = np.ones(len(samples)), _limit(_SPIKE_SIGMAS * scale, samples, tolerance)
    # Squared, the weights leave a large spike no influence at all.
    weight[:-1][joined] = outlier_weights(excess, limit) ** 2
    return samples.reweighted(step_weight=weight)


def downweight_residuals(samples: Samples, residuals: Residuals) -> Samples:
    """Down-weight spikes, and also large residuals, since the steps inside a bad run look normal."""
    residual, tolerance = residuals
    samples = robust_trust(samples, residual, tolerance)
    median = np.median(residual[:: 1 + len(residual) // _SUBSAMPLE])
    size = (residual - median) / np.sqrt(samples.variance)
    limit = _limit(_RESIDUAL_SIGMAS * _source_scales(size, samples.source), samples, tolerance)
    return samples.reweighted(height_weight=outlier_weights(size, limit))


def downweight_outliers(samples: Samples, grid: np.ndarray, noise: NoiseModel) -> Samples:
    """`downweight_residuals` and `PassComparison` together, about a flattened grid."""
    residuals = Residuals.about(samples, grid)
    agreement = PassComparison(samples, noise).weights(samples, residuals)
    samples = downweight_residuals(samples, residuals)
    return samples.reweighted(height_weight=np.minimum(samples.height_weight, agreement))


class PassComparison:
    """Finds bad runs by comparing the residuals of different passes in the same small box.

    A sharp signal that the grid still lacks is common to all the passes over it, and keeps its
    weight. A bad run on one pass is not, and would otherwise be fitted as signal.
    """

    def __init__(self, samples: Samples, noise: NoiseModel) -> None:
        side_km = _BOX_SPACINGS * max(each.spacing_km for each in noise.sources)
        side = max(side_km / samples.geometry.cell_km, 1)
        row, column = ((each / side).astype(int) for each in (samples.row, samples.column))
        box = row * (column.max() + 1) + column
        order = grouped(box)
        box, segment = box[order], samples.segment[order]
        # Keep only the boxes that more than one segment crosses.
        others = (box[1:] == box[:-1]) & (segment[1:] != segment[:-1])
        shared = (np.bincount(box[1:], others, box[-1] + 1) > 0)[box]
        self._order, self._box = order[shared].astype(np.int32), box[shared].astype(np.int32)

    def weights(self, samples: Samples, residuals: Residuals) -> np.ndarray:
        """The weight of each height: small if it is far from the median of its box."""
        segment, order, box = samples.segment, self._order, self._box
        levels = group_medians(segment, residuals.values, segment[-1] + 1)
        residual = residuals.values - levels[segment]
        scale = _source_scales(residual, samples.source)
        limit = _limit(_DISAGREEMENT_SIGMAS * scale, samples, residuals.tolerance)
        # For speed, skip the boxes whose residuals are too small for any two to differ by the limit.
        boxes = int(box.max(initial=0)) + 1
        suspect = (np.bincount(box, np.abs(residual[order]) > limit.min() / 2, boxes) > 0)[box]
        order, box = order[suspect], box[suspect]
        difference = np.zeros(len(samples))
        difference[order] = residual[order] - group_medians(box, residual[order], boxes)[box]
        # The ends of a bad run are spoilt but pass the test, so low weights extend by two samples.
        return ndimage.minimum_filter1d(outlier_weights(difference, limit) ** 2, 5)


def _limit(limit: np.ndarray, samples: Samples, tolerance: float) -> np.ndarray:
    """An outlier limit, raised to `tolerance` and to the rounding error of the heights."""
    return np.maximum(limit, max(1e-9 * float(np.abs(samples.height).max()), tolerance, 1e-300))


def _source_scales(values: np.ndarray, source: np.ndarray) -> np.ndarray:
    """At each value, the robust rms of all those from the same source."""

    def scale(own: np.ndarray) -> float:
        return robust_rms(own[:: 1 + len(own) // (2 * _SUBSAMPLE)])

    if not source.any():
        return np.broadcast_to(scale(values), len(values))
    return np.array([scale(values[source == n]) for n in range(source.max() + 1)])[source]
