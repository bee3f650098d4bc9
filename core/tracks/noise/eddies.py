"""Ocean variability (eddies) along nadir passes, as a second-order Markov process on knots."""

from __future__ import annotations

import numpy as np

from ...libraries import sparse
from ...numerics.markov import draw_banded, five_band_solver, markov_precision

USUAL_EDDIES_M, USUAL_EDDY_KM, EDDY_KM_LIMITS = 0.05, 40.0, (10.0, 200.0)
"""The rms height and the correlation length of eddies in the open ocean, and the range of that length:
about that of the Rossby radius, from the poles to the equator."""

# Rules of thumb, chosen by hand.
_CLOSEST_KNOTS = 1 / 6  # the least knot spacing, in correlation lengths
_MOST_KNOTS_A_STEP = 4
_ALIASED_SHARE = 0.03  # the knots' spurious short-wavelength variance, over the white noise's


class Eddies:
    """Independent eddy fields on segments of `counts` samples, linear between evenly spaced knots.

    `along` is in correlation lengths. `sizes` is the standard deviation on each segment, and
    `weight` the inverse variance of each sample's white noise. `local` multiplies the field at each
    sample. This is the one-dimensional case of the swaths' error model. Its normal matrix has only
    five bands, and has a faster solver.
    """

    def __init__(
        self,
        counts: np.ndarray,
        along: np.ndarray,
        weight: np.ndarray,
        sizes: np.ndarray,
        local: np.ndarray,
    ) -> None:
        first, weight = np.cumsum(counts) - counts, weight * local**2
        lengths = np.maximum.reduceat(along, first)
        # With knot spacing h, an autoregression has h³ / 6 of its variance too much at short waves.
        widest = np.cbrt(6 * _ALIASED_SHARE / (np.maximum.reduceat(weight, first) * sizes**2))
        step = lengths / np.maximum(counts - 1, 1)
        spacing = np.maximum(np.clip(widest, step / _MOST_KNOTS_A_STEP, step), _CLOSEST_KNOTS)
        # The ratio is often a whole number, and round-off must not change the random draws.
        knots = (lengths / spacing + 1e-6).astype(int) + 3
        self._prior, total = (knots, sizes, spacing), int(knots.sum())

        position = along / np.repeat(spacing, counts)
        left = position.astype(int)
        fraction = position - left
        left += np.repeat(np.cumsum(knots) - knots, counts)
        columns = left.astype(np.int32).repeat(2)
        columns[1::2] += 1
        entries = np.column_stack([local * (1 - fraction), local * fraction]).ravel(), columns
        starts = np.arange(0, 2 * len(left) + 1, 2, dtype=np.int32)
        self._interpolation = sparse.csr_matrix((*entries, starts), (len(left), total))

        # The normal matrix: the prior's precision plus the interpolation's Gram matrix.
        bands, right_weight = markov_precision(*self._prior), weight * fraction
        left_weight = weight - right_weight
        bands[0] += np.bincount(left, left_weight * (1 - fraction), total)
        bands[0, 1:] += np.bincount(left, right_weight * fraction, total)[:-1]
        bands[1] += np.bincount(left, left_weight * fraction, total)
        self._solve = five_band_solver(bands)

    def fitted(self, weighted: np.ndarray) -> np.ndarray:
        """The posterior mean at the samples, given the residuals times their weights."""
        return self._interpolation @ self._solve(self._interpolation.T @ weighted)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A random field from the prior, at the samples."""
        return self._interpolation @ draw_banded(markov_precision(*self._prior), rng)
