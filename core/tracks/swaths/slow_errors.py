"""The smooth error of a swath: its eddies, and the bias, roll, baseline term and step of its instrument."""

from __future__ import annotations

import numpy as np

from ...libraries import lapack, sparse
from ...numerics.markov import draw_banded, gram, lower_bands, markov_precision

EDDY_KM = 30.0
"""The length in the eddies' correlation. Their size is set to give the slopes that are measured."""
_KNOT_KM, _EDGE_KM = 10.0, 60.0
_LAGS = (-2, -1, 0, 1, 2)


class SlowErrors:
    """A field for each swath, linear between knots, that is Markov along the track.

    `samples` counts those of each swath, and `eddies` and `instrument` are standard deviations
    for each swath. `weight` is the inverse variance of each sample's white noise.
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
        knots_km, swath = (
            _KNOT_KM * np.arange(-reach, reach + 1),
            np.repeat(np.arange(len(samples)), samples),
        )
        down, across = along_km / _KNOT_KM, cross_km / _KNOT_KM + reach
        top, left, width = down.astype(int), across.astype(int), len(knots_km)
        counts = np.maximum.reduceat(top, np.cumsum(samples) - samples) + 3
        v, u = down - top, across - left
        shares = np.column_stack([(1 - v) * (1 - u), (1 - v) * u, v * (1 - u), v * u])
        corner = ((np.cumsum(counts) - counts)[swath] + top) * width + left
        entries = shares.ravel(), (corner[:, None] + [0, 1, width, width + 1]).ravel()
        shape = len(swath), int(counts.sum()) * width
        self._knots = sparse.csr_matrix((*entries, 4 * np.arange(len(swath) + 1)), shape)

        blocks = []
        for count, *sizes in zip(counts, eddies, instrument):
            bands = markov_precision(np.array([count]), np.ones(1), np.array([_KNOT_KM / EDDY_KM]))
            along = sparse.diags([bands[abs(lag), : count - abs(lag)] for lag in _LAGS], _LAGS)
            blocks.append(sparse.kron(along, np.linalg.inv(_across(knots_km, *sizes))))
        self._prior = sparse.block_diag(blocks, format="csr")
        self._root = lapack.dpbtrf(lower_bands(self._prior + gram(self._knots, weight)), lower=1)[0]

    def fitted(self, weighted: np.ndarray) -> np.ndarray:
        """The likeliest field at the samples, from residuals times their weights."""
        return self._knots @ lapack.dpbtrs(self._root, self._knots.T @ weighted, lower=1)[0]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A random field of this kind, at the samples."""
        return self._knots @ draw_banded(lower_bands(self._prior), rng)


def _across(knots_km: np.ndarray, eddies: float, instrument: float) -> np.ndarray:
    """The covariance of the knots of one line."""
    apart, place = np.abs(knots_km[:, None] - knots_km) / EDDY_KM, knots_km / _EDGE_KM
    shapes = np.array([np.ones(len(place)), place, place**2, np.sign(place)])
    return eddies**2 * (1 + apart) * np.exp(-apart) + instrument**2 * shapes.T @ shapes
