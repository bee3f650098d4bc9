"""The data goal, W F (L m - d) = 0, where F whitens the errors along each track.

F is (1 - z) / (1 - memory z), the prediction-error filter of white noise on a wandering level.
With no memory it is the derivative of Ecker and Berlioux (1995). With some, it still removes
biases and drifts but no longer magnifies the point-to-point noise.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...libraries import lapack, linalg
from ...numerics.stencils import Stencil
from ...tracks.noise.model import NoiseModel
from ..samples import Samples
from .noise_weight import NoiseWeight

_CUT = 1e30
_SHORT_MEMORY = 0.3
_SHORT_STEP_CELLS = 1.5
_LEAST_ANCHOR = 1e-10
"""Enough to keep the equations of a pure derivative from being singular."""


@dataclass(frozen=True)
class TrackFilter:
    """`memory` is 0 for the derivative and nears 1 for a filter that removes only the level.

    `anchor` weights the heights themselves; None for `memory` makes that the whole fit. With
    `noise`, the filter is the one that whitens that model's errors, and the other two do not count.
    """

    memory: float | None = 0.0
    anchor: float = 0.0
    noise: NoiseModel | None = None


def weight_of(samples: Samples, track_filter: TrackFilter) -> DataWeight | NoiseWeight:
    noise = track_filter.noise
    return DataWeight(samples, track_filter) if noise is None else NoiseWeight(samples, noise)


HEIGHT_FIT = TrackFilter(None, 1.0)


class DataWeight:
    """The operator F' W² F on residuals: the inverse of the errors' covariance along the tracks."""

    def __init__(self, samples: Samples, track_filter: TrackFilter) -> None:
        self._samples, self._memory = samples, track_filter.memory
        self._point = samples.point_trust / samples.variance
        self._anchor = max(track_filter.anchor, _LEAST_ANCHOR) * self._point
        if self._memory is None:
            return
        # The covariance of successive differences is tridiagonal. Distrust adds to its diagonal.
        memory, variance, joined = self._memory, samples.variance, samples.joined
        pair = (variance[1:] + variance[:-1]) / 2
        self._wander = (1 - memory) ** 2 * np.clip(samples.step[:-1], 1, _CUT) * pair
        self._white = 2 * memory * pair
        doubt = 1 / np.maximum(samples.trust[:-1], 1 / _CUT) - 1
        self._wander = np.where(joined, self._wander + (self._wander + self._white) * doubt, _CUT)
        beside = -memory * variance[1:-1] * (joined[1:] & joined[:-1])
        self._factors = lapack.dpttrf(np.r_[self._wander + self._white, 1], np.r_[beside, 0])[:2]

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        weighted = self._anchor * residual
        if self._memory is not None:
            slopes = lapack.dpttrs(*self._factors, np.diff(residual, append=residual[-1]))[0][:-1]
            weighted[1:] += slopes
            weighted[:-1] -= slopes
        return weighted

    def shares(self, residual: np.ndarray) -> np.ndarray:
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

    def stand_ins(self) -> list[Callable[[], Stencil]]:
        """Builders of stand-ins for `normal`, whose inverses sum to about its inverse.

        A long memory makes it dense: like a derivative fit at long wavelengths and a height fit
        at short ones. Those are the two. Steps across several cells need the second too, since
        the first holds the grid between their ends.
        """
        samples, memory = self._samples, self._memory
        if memory is None:
            return [lambda: samples.height_normal(self._anchor)]

        def slopes(variance: np.ndarray) -> Stencil:
            steps = samples.slope_normal(samples.joined / variance)
            return steps + Stencil.diagonal(samples.spread(self._anchor))

        def heights() -> Stencil:
            return samples.height_normal(self._point / max(memory, _SHORT_MEMORY) + self._anchor)

        if memory >= _SHORT_MEMORY:
            return [lambda: slopes(self._wander), heights]
        cells = np.hypot(np.diff(samples.row), np.diff(samples.column))[samples.joined]
        long_steps = int(np.count_nonzero(cells > _SHORT_STEP_CELLS)) > 0.02 * len(cells)
        return [lambda: slopes(self._wander + self._white), *[heights] * long_steps]
