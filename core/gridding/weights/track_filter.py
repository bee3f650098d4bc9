"""The filter F that whitens the errors along each track, in the data misfit |W F (L m - d)|².

F is (1 - z) / (1 - memory z), the prediction-error filter of white noise plus a random walk.
With no memory it is the derivative of Ecker and Berlioux (1995). With some, it still removes
biases and drifts but no longer magnifies the point-to-point noise.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...libraries import lapack, linalg
from ...numerics.algebra import matmul
from ...numerics.statistics import group_means
from ...numerics.stencils import Stencil
from ...tracks.noise.model import NoiseModel
from ...tracks.sampling import segment_numbers
from ..samples import Samples
from .normal_stencils import height_stencil, slope_stencil

_GAP_VARIANCE = 1e30
"""The variance of a step across a gap: infinite, in effect."""
_LEAST_ANCHOR = 1e-10
"""Enough to keep the equations of a pure derivative from being singular."""
# The rest are rules of thumb, chosen by hand.
_SHORT_MEMORY = 0.3
"""With less memory than this, the filter is preconditioned as a pure derivative."""
_LONG_STEP_CELLS, _LONG_STEP_SHARE = 1.5, 0.02
"""But if over this share of the steps are longer than so many cells, a fit to heights is added."""
_MEMORIES = (0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.85, 0.9)
"""The values that `estimate_filter` tries."""
_MOST_STEPS, _BLOCK_STEPS = 50_000, 500
"""Filters are estimated from about this many steps at most, taken in blocks of this length."""


@dataclass(frozen=True)
class TrackFilter:
    """`memory` is 0 for the derivative and nears 1 for a filter that removes only the level.

    `anchor` is the weight of the heights themselves; with a `memory` of None, only they are fitted.
    With `noise`, the other two are ignored and `NoiseWeight` whitens that model's errors.
    """

    memory: float | None = 0.0
    anchor: float = 0.0
    noise: NoiseModel | None = None


HEIGHT_FIT = TrackFilter(None, 1.0)


class FilterWeight:
    """The operator F' W² F on residuals: the inverse of the errors' covariance along the tracks."""

    def __init__(self, samples: Samples, track_filter: TrackFilter) -> None:
        self._samples, self._memory = samples, track_filter.memory
        self._point = samples.point_trust / samples.variance
        self._anchor = max(track_filter.anchor, _LEAST_ANCHOR) * self._point
        if self._memory is None:
            return
        # The covariance of successive differences is tridiagonal. Robust weights raise its diagonal.
        memory, variance, joined = self._memory, samples.variance, samples.joined
        pair = (variance[1:] + variance[:-1]) / 2
        walk = (1 - memory) ** 2 * np.clip(samples.step[:-1], 1, _GAP_VARIANCE) * pair
        self._white = 2 * memory * pair
        inflation = 1 / np.maximum(samples.step_weight[:-1], 1 / _GAP_VARIANCE) - 1
        self._walk = np.where(joined, walk + (walk + self._white) * inflation, _GAP_VARIANCE)
        off_diagonal = np.r_[-memory * variance[1:-1] * (joined[1:] & joined[:-1]), 0]
        self._factors = lapack.dpttrf(np.r_[self._walk + self._white, 1], off_diagonal)[:2]

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        weighted = self._anchor * residual
        if self._memory is not None:
            slopes = lapack.dpttrs(*self._factors, np.diff(residual, append=residual[-1]))[0][:-1]
            weighted[1:] += slopes
            weighted[:-1] -= slopes
        return weighted

    def whitened_squares(self, residual: np.ndarray) -> np.ndarray:
        """The squares of the whitened residuals, one for each sample's step."""
        diagonal, below = self._factors
        rise = np.r_[np.diff(residual), 0.0]
        whitened = linalg.solve_banded((1, 0), [np.ones(len(rise)), np.r_[below, 0.0]], rise)
        return whitened**2 / diagonal

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Random values at the samples whose covariance is this operator."""
        values = np.sqrt(self._anchor) * rng.normal(size=len(self._anchor))
        if self._memory is None:
            return values
        diagonal, below = self._factors
        white = rng.normal(size=len(values)) / np.sqrt(diagonal)
        slopes = linalg.solve_banded((0, 1), [np.r_[0.0, below], np.ones(len(white))], white)[:-1]
        return values - np.diff(slopes, prepend=0, append=0)

    def normal(self, values: np.ndarray) -> np.ndarray:
        """L' F' W² F L, applied to a flattened grid."""
        interpolation = self._samples.interpolation
        return interpolation.T @ self(interpolation @ values)

    def approximations(self) -> list[Callable[[], Stencil]]:
        """Builders of stencils whose inverses sum to about that of `normal`, to precondition it.

        With a long memory, `normal` is like a fit to slopes at long wavelengths and a fit to heights
        at short ones. Steps across several cells need the second too, since the first wrongly
        constrains the cells between their ends.
        """
        samples, memory = self._samples, self._memory
        if memory is None:
            return [lambda: height_stencil(samples, self._anchor)]

        def slopes(variance: np.ndarray) -> Stencil:
            steps = slope_stencil(samples, samples.joined / variance)
            return steps + Stencil.diagonal(samples.spread(self._anchor))

        def heights() -> Stencil:
            return height_stencil(samples, self._point / max(memory, _SHORT_MEMORY) + self._anchor)

        if memory >= _SHORT_MEMORY:
            return [lambda: slopes(self._walk), heights]
        cells = np.hypot(np.diff(samples.row), np.diff(samples.column))[samples.joined]
        long_steps = np.count_nonzero(cells > _LONG_STEP_CELLS) > _LONG_STEP_SHARE * len(cells)
        return [lambda: slopes(self._walk + self._white), *([heights] if long_steps else [])]


def estimate_filter(parts: list[tuple[Samples, np.ndarray]]) -> TrackFilter:
    """The most likely `TrackFilter` for residuals, given as (samples, residual) of some windows."""
    rise = np.concatenate([np.diff(residual, append=0.0) for _, residual in parts])
    used = np.concatenate([np.isfinite(part.step) & (part.step_weight > 0.5) for part, _ in parts])
    index = np.flatnonzero(used)
    index = index[(np.arange(len(index)) // _BLOCK_STEPS) % (1 + len(index) // _MOST_STEPS) == 0]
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
    # The cap, a rule of thumb, keeps the weight of the heights well below that of the slopes.
    return TrackFilter(_MEMORIES[best], min(anchor, 0.1 * (1 - _MEMORIES[best]) ** 2))


def residual_pef(samples: Samples, residual: np.ndarray, length: int) -> np.ndarray:
    """The 1-D prediction-error filter (1, a1, a2, ...) of the residuals, after Lomask.

    Unlike `pef.filters.prediction_error_taps` it adds no white noise, since it is only reported.
    """
    segment = segment_numbers(samples.joined & (samples.step_weight[:-1] >= 0.5))
    last = np.arange(length - 1, len(samples))
    last = last[segment[last] == segment[last - (length - 1)]]
    if len(last) < 2 * length:
        return np.r_[1.0, np.full(length - 1, np.nan)]
    lagged = residual[last[:: 1 + len(last) // _MOST_STEPS, None] - np.arange(length)]
    products = matmul(lagged.T, lagged)
    return np.r_[1.0, np.linalg.lstsq(products[1:, 1:], -products[1:, 0], rcond=None)[0]]
