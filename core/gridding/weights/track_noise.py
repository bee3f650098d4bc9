"""What the residuals along the tracks say about the noise: its spikes, and its colour."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ...libraries import lapack, ndimage
from ...numerics.statistics import (
    group_means,
    group_medians,
    grouped,
    outlier_weights,
    robust_rms,
    running_median,
)
from ...tracks.noise.model import NoiseModel
from ..samples import Samples
from .track_filter import TrackFilter

_SPIKE_SIGMAS = 3.5
_STRAY_SIGMAS = 8.0
_CONTRADICTION_SIGMAS = 5.0
_MEMORIES = (0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.85, 0.9)
_ENOUGH_STEPS = 50_000


class SpikeWeighting(IntEnum):
    """How least-squares gridding treats spikes and jumps along a track.

    Attributes:
        ROBUST: Weigh down the steps whose residual stands out from those of their neighbours.
        THRESHOLD: Drop the steps that are higher than a threshold (Ecker and Berlioux 1995).
        NONE: Trust every step.
    """

    ROBUST = 0
    THRESHOLD = 1
    NONE = 2


def threshold_trust(samples: Samples, threshold: float | None = None) -> Samples:
    """Equation 5 of Ecker and Berlioux: drop each step that is higher than the mean, or `threshold`."""
    rise = np.abs(np.diff(samples.height))
    if threshold is None:
        threshold = float(rise[samples.joined].mean()) if samples.joined.any() else 0.0
    return samples.reweighted(trust=np.r_[rise <= threshold, 1.0])


def robust_trust(samples: Samples, residual: np.ndarray, missed: float = 0.0) -> Samples:
    """Distrust the steps whose residual stands out from its neighbours'.

    A running median carries a steep but steady slope, so a seamount's flank keeps its weight
    while a spike or a jump loses it. Before there is a grid, the heights serve as residuals.
    Here and below, a residual under `missed` is never doubted.
    """
    joined = samples.joined
    if joined.sum() < 5:
        return samples
    length = np.maximum(samples.step[:-1][joined], 0.5)
    rise = np.diff(residual)[joined]
    # Near the ends of a run the median stays on its last five steps, so as not to mix two tracks.
    ends = np.flatnonzero(np.diff(samples.run[1:][joined]))
    first, last = np.r_[0, ends + 1], np.r_[ends, len(rise) - 1]
    trend = np.pad(running_median(rise / length, 5), 2)
    whole = last - first >= 4
    for step in (0, 1):
        trend[first[whole] + step] = trend[first[whole] + 2]
        trend[last[whole] - step] = trend[last[whole] - 2]
    trend[~np.repeat(whole, last - first + 1)] = 0

    spread = np.sqrt((samples.variance[1:] + samples.variance[:-1]) / 2)[joined]
    excess = (rise - trend * length) / spread
    bend = _scales(np.diff(rise, prepend=rise[1]) / spread, samples.source[1:][joined]) / np.sqrt(3)
    del rise, trend, length, spread
    trust, floor = np.ones(len(samples)), _floor(samples, missed)
    # Squared, the weights make a large spike count for nothing at all.
    trust[:-1][joined] = outlier_weights(excess, np.maximum(_SPIKE_SIGMAS * bend, floor)) ** 2
    return samples.reweighted(trust=trust)


def retrusted(samples: Samples, residual: np.ndarray, missed: float) -> Samples:
    """`robust_trust`, and disbelief in heights far from the grid: a bad run has ordinary steps in it."""
    samples = robust_trust(samples, residual, missed)
    size = (residual - np.median(residual[:: 1 + len(residual) // _ENOUGH_STEPS])) / np.sqrt(
        samples.variance
    )
    limit = np.maximum(_STRAY_SIGMAS * _scales(size, samples.source), _floor(samples, missed))
    return samples.reweighted(belief=outlier_weights(size, limit))


class Witnesses:
    """The places, about `within_km` wide, where several passes can contradict one another."""

    def __init__(self, samples: Samples, within_km: float) -> None:
        side = max(within_km / samples.geometry.cell_km, 1)
        row, column = ((each / side).astype(int) for each in (samples.row, samples.column))
        box = row * (column.max() + 1) + column
        order = grouped(box)
        box, run = box[order], samples.run[order]
        # A pass cannot contradict itself.
        others = (box[1:] == box[:-1]) & (run[1:] != run[:-1])
        shared = (np.bincount(box[1:], others, box[-1] + 1) > 0)[box]
        self._order, self._box = order[shared].astype(np.int32), box[shared].astype(np.int32)

    def belief(self, samples: Samples, residual: np.ndarray, missed: float) -> np.ndarray:
        """The weight of each height: small if other passes at the same place contradict it.

        Sharp signal that the surface still lacks is common to all the passes over it, so it is safe
        from this test. A bad run on one pass is not, and would otherwise be fitted as signal.
        """
        run, order, box = samples.run, self._order, self._box
        level = residual - group_medians(run, residual, run[-1] + 1)[run]
        limit = np.maximum(
            _CONTRADICTION_SIGMAS * _scales(level, samples.source), _floor(samples, missed)
        )
        # Only where some sample is far from its pass's level can one be far from the others.
        size = int(box.max(initial=0)) + 1
        doubted = np.bincount(box, np.abs(level[order]) > limit.min() / 2, size) > 0
        order, box = order[doubted[box]], box[doubted[box]]
        apart = np.zeros(len(samples))
        apart[order] = level[order] - group_medians(box, level[order], size)[box]
        # The ends of a bad run pass the test but are spoilt too, so they go with it.
        return ndimage.minimum_filter1d(outlier_weights(apart, limit) ** 2, 5)


def downweight_outliers(samples: Samples, values: np.ndarray, noise: NoiseModel) -> Samples:
    """The samples with new robust weights, from their residuals about a flattened grid."""
    residual, missed = misfits(samples, values)
    witnesses = Witnesses(samples, 1.5 * max(each.spacing_km for each in noise.sources))
    agreement = witnesses.belief(samples, residual, missed)
    samples = retrusted(samples, residual, missed)
    return samples.reweighted(belief=np.minimum(samples.belief, agreement))


def misfits(samples: Samples, values: np.ndarray) -> tuple[np.ndarray, float]:
    """The residuals about a flattened grid, and how much of them its cells are too coarse to fit.

    That is how far a bilinear surface is from a smooth one, where it bends more than it usually does.
    """
    values = values.reshape(samples.geometry.shape)
    bends = (np.diff(values[::3], 2), np.diff(values[:, ::3], 2, axis=0))
    return samples.residual(values), sum(robust_rms(each) for each in bends if each.size) / 4


def _floor(samples: Samples, missed: float) -> float:
    """The least scale that means anything in these heights."""
    return max(1e-9 * float(np.abs(samples.height).max()), missed, 1e-300)


def _scales(values: np.ndarray, source: np.ndarray) -> np.ndarray:
    """At each value, the robust rms of those from its source."""
    if not source.any():
        return np.broadcast_to(_scale(values), len(values))
    present = np.bincount(source)
    return np.array(
        [_scale(values[source == n]) if count else 0 for n, count in enumerate(present)]
    )[source]


def _scale(values: np.ndarray) -> float:
    return robust_rms(values[:: 1 + len(values) // (2 * _ENOUGH_STEPS)])


def learn_filter(parts: list[tuple[Samples, np.ndarray]]) -> TrackFilter:
    """The most likely `TrackFilter` for residuals, given as (samples, residual) of some windows."""
    rise = np.concatenate([np.diff(residual, append=0.0) for _, residual in parts])
    used = np.concatenate([np.isfinite(part.step) & (part.trust > 0.5) for part, _ in parts])
    index = np.flatnonzero(used)
    index = index[(np.arange(len(index)) // 500) % (1 + len(index) // _ENOUGH_STEPS) == 0]
    if len(index) < 10 or not rise[index].any():
        return TrackFilter()
    rise, adjacent = rise[index], np.diff(index) == 1
    scores, variances = [], []
    for memory in _MEMORIES:
        diagonal, beside, _ = lapack.dpttrf(np.full(len(rise), 1 + memory**2), -memory * adjacent)
        variances.append(np.mean(rise * lapack.dpttrs(diagonal, beside, rise)[0]))
        scores.append(np.log(variances[-1]) + np.log(diagonal).mean())
    best = int(np.argmin(scores))

    # A pass's level counts once however many points it has, and less the more the levels scatter.
    levels, points = [], 0
    for part, residual in parts:
        passes = np.unique(part.pass_index, return_inverse=True)[1]
        level = group_means(passes, residual, weights=part.point_trust)
        levels.append(level - level.mean())
        points += len(part)
    scatter = np.concatenate(levels)
    anchor = variances[best] * len(scatter) / points / max(np.mean(scatter**2), variances[best])
    return TrackFilter(_MEMORIES[best], min(anchor, 0.1 * (1 - _MEMORIES[best]) ** 2))


def residual_pef(samples: Samples, residual: np.ndarray, length: int) -> np.ndarray:
    """The 1-D prediction-error filter (1, a1, a2, ...) of the trusted residuals, after Lomask."""
    broken = np.r_[0, np.cumsum(~samples.joined | (samples.trust[:-1] < 0.5))]
    last = np.arange(length - 1, len(samples))
    last = last[broken[last] == broken[last - (length - 1)]]
    if len(last) < 2 * length:
        return np.r_[1.0, np.full(length - 1, np.nan)]
    lagged = residual[last[:: 1 + len(last) // _ENOUGH_STEPS, None] - np.arange(length)]
    products = lagged.T @ lagged
    return np.r_[1.0, np.linalg.lstsq(products[1:, 1:], -products[1:, 0], rcond=None)[0]]
