"""The smooth errors of a swath: eddies, and the instrument's bias, roll, baseline term and step."""

from __future__ import annotations

import numpy as np

from ...libraries import lapack, sparse
from ...numerics.markov import draw_banded, gram, lower_bands, markov_correlation, markov_precision
from ...numerics.resampling import bilinear_matrix

_EDGE_KM = 60.0
"""The outer edge of KaRIn's swath, where the sizes of the roll and the baseline term are given."""
_BANDS = (-2, -1, 0, 1, 2)

# Rules of thumb, chosen by hand.
EDDY_KM = 30.0  # the eddies' correlation length; their size is then set by the measured slopes
_KNOT_KM = 10.0  # the spacing of the knots, along and across the track


class SlowErrors:
    """An independent field for each swath, bilinear between knots, with a separable covariance.

    Along the track it is second-order Markov, like the eddies of nadir passes. Across the track it
    adds the instrument's four shapes. `samples` is the number in each swath, `eddies` and
    `instrument` are each swath's standard deviations (m), and `weight` is the inverse variance of
    each sample's white noise.
    """

    def __init__(
        self,
        samples: np.ndarray,
        along_km: np.ndarray,
        cross_km: np.ndarray,
        weight: np.ndarray,
        eddies: np.ndarray,
        instrument: np.ndarray,
    ) -> None:
        reach = int(np.abs(cross_km).max() / _KNOT_KM) + 1
        knots_km, row = _KNOT_KM * np.arange(-reach, reach + 1), along_km / _KNOT_KM
        counts = np.maximum.reduceat(row, np.cumsum(samples) - samples).astype(int) + 3
        row += np.repeat(np.cumsum(counts) - counts, samples)
        shape = int(counts.sum()), len(knots_km)
        self._knots = bilinear_matrix(row, cross_km / _KNOT_KM + reach, shape)

        blocks = []
        for count, *sizes in zip(counts, eddies, instrument):
            bands = markov_precision(np.array([count]), np.ones(1), np.array([_KNOT_KM / EDDY_KM]))
            along = sparse.diags([bands[abs(lag), : count - abs(lag)] for lag in _BANDS], _BANDS)
            across = np.linalg.inv(_cross_track_covariance(knots_km, *sizes))
            blocks.append(sparse.kron(along, across))
        self._prior = sparse.block_diag(blocks, format="csr")
        normal = lower_bands(self._prior + gram(self._knots, weight))
        self._cholesky = lapack.dpbtrf(normal, lower=1)[0]

    def fitted(self, weighted: np.ndarray) -> np.ndarray:
        """The posterior mean at the samples, given the residuals times their weights."""
        return self._knots @ lapack.dpbtrs(self._cholesky, self._knots.T @ weighted, lower=1)[0]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A random field from the prior, at the samples."""
        return self._knots @ draw_banded(lower_bands(self._prior), rng)


def _cross_track_covariance(knots_km: np.ndarray, eddies: float, instrument: float) -> np.ndarray:
    """The covariance (m²) of one row of knots."""
    x, correlation = knots_km / _EDGE_KM, markov_correlation(knots_km[:, None] - knots_km, EDDY_KM)
    shapes = np.array([np.ones(len(x)), x, x**2, np.sign(x)])  # bias, roll, baseline term and step
    return eddies**2 * correlation + instrument**2 * shapes.T @ shapes
