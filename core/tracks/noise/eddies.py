"""The eddies along stretches of nadir passes, as a second-order autoregression on even knots."""

from __future__ import annotations

import numpy as np

from ...libraries import sparse
from ...numerics.markov import draw_banded, five_band_solver, markov_precision

_CLOSEST = 1 / 6
"""The least distance between knots, in eddy lengths."""
_MOST_A_STEP = 4
_EXCESS = 0.03
"""The share of the white noise that the eddies may be mistaken for."""


class Eddies:
    """A field on stretches of `counts` samples, linear between knots. `along` is in eddy lengths.

    `sizes` are its standard deviation on each stretch, and `weight` is the inverse variance of each
    sample's white noise.
    """

    def __init__(
        self, counts: np.ndarray, along: np.ndarray, weight: np.ndarray, sizes: np.ndarray
    ) -> None:
        first = np.cumsum(counts) - counts
        lengths = np.maximum.reduceat(along, first)
        # On knots h apart, an autoregression has h³ / 6 of its variance too much at the shortest waves.
        harmless = np.cbrt(6 * _EXCESS / (np.maximum.reduceat(weight, first) * sizes**2))
        step = lengths / np.maximum(counts - 1, 1)
        apart = np.maximum(np.clip(harmless, step / _MOST_A_STEP, step), _CLOSEST)
        knots = (lengths / apart).astype(int) + 3
        place = along / np.repeat(apart, counts)
        left = place.astype(int)
        share = place - left
        left += np.repeat(np.cumsum(knots) - knots, counts)
        total = int(knots.sum())
        entries, columns = np.empty((len(place), 2)), np.empty((len(place), 2), np.int32)
        entries[:, 0], entries[:, 1], columns[:, 0], columns[:, 1] = (
            1 - share,
            share,
            left,
            left + 1,
        )
        starts = np.arange(0, entries.size + 1, 2, dtype=np.int32)
        self._knots = sparse.csr_matrix(
            (entries.ravel(), columns.ravel(), starts), (len(place), total)
        )
        self._prior = knots, sizes, apart

        bands, far = markov_precision(*self._prior), weight * share
        near = weight - far
        bands[0] += np.bincount(left, near * (1 - share), total)
        bands[0, 1:] += np.bincount(left, far * share, total)[:-1]
        bands[1] += np.bincount(left, near * share, total)
        self._solve = five_band_solver(bands)

    def fitted(self, weighted: np.ndarray) -> np.ndarray:
        """The likeliest field at the samples, from residuals times their weights."""
        return self._knots @ self._solve(self._knots.T @ weighted)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A random field of this kind, at the samples."""
        return self._knots @ draw_banded(markov_precision(*self._prior), rng)
