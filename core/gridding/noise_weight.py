"""The inverse covariance of the noise model's errors along the tracks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..libraries import SparseMatrix, lapack, linalg, sparse
from ..tracks.noise import NoiseModel
from .samples import Samples

_KNOTS_A_LENGTH = 6
_LEAST_TRUST = 1e-8
JUMP = 0.05
"""A step that is trusted less than this parts a track, and the two sides get free levels."""


class NoiseWeight:
    """C⁻¹ in units of the model's typical variance, where C = white + eddies + level + tilt.

    The eddies are a second-order autoregression on evenly spaced knots, whose inverse covariance is
    banded. The level and the tilt of each stretch are then added by the Sherman-Morrison formula.
    """

    def __init__(self, samples: Samples, noise: NoiseModel) -> None:
        self._samples, self._eddy_km = samples, noise.eddy_km
        self._point = np.maximum(samples.point_trust, _LEAST_TRUST) / samples.variance
        jump = samples.joined & (samples.trust[:-1] < JUMP)
        self._joined = samples.joined & ~jump
        self._run = np.r_[0, np.cumsum(~self._joined)]
        self._first = np.flatnonzero(np.diff(self._run, prepend=-1))
        errors = np.array([(each.eddies, each.level, each.tilt) for each in noise.sources])
        self._eddies, level, tilt = errors[samples.source[self._first]].T / noise.unit
        parted = np.bincount(self._run, np.r_[jump, False] | np.r_[False, jump]) > 0
        # An adjustment leaves some error in the levels, however well the crossovers agree.
        self._level = np.maximum(level, self._eddies * np.where(parted, 30, 0.3))

        along = samples.along_km - samples.along_km[self._first][self._run]
        self._knots, self._whitening = self._eddy_operators(along)
        normal = self._whitening.T @ self._whitening + gram(self._knots, self._point)
        bands = [np.r_[normal.diagonal(-offset), np.zeros(offset)] for offset in range(3)]
        self._root = lapack.dpbtrf(np.array(bands), lower=1)[0]

        middle = np.maximum.reduceat(along, self._first)[self._run] / 2
        self._shapes = self._level[self._run], tilt[self._run] * (along - middle) / 1000
        self._updates: list[tuple[np.ndarray, np.ndarray]] = []
        for shape in self._shapes:
            weighted = self(shape)
            self._updates.append(
                (weighted, 1 / (1 + np.add.reduceat(weighted * shape, self._first)))
            )

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        eddies = lapack.dpbtrs(self._root, self._knots.T @ (self._point * residual), lower=1)[0]
        weighted = self._point * (residual - self._knots @ eddies)
        for shape, scale in self._updates:
            weighted -= shape * (scale * np.add.reduceat(shape * residual, self._first))[self._run]
        return weighted

    def normal(self, values: np.ndarray) -> np.ndarray:
        """L' C⁻¹ L, applied to a flattened grid."""
        interpolation = self._samples.interpolation
        return interpolation.T @ self(interpolation @ values)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Random values at the samples whose covariance is C⁻¹."""
        count = self._knots.shape[1]
        bands = [np.r_[self._whitening.diagonal(-offset), np.zeros(offset)] for offset in range(3)]
        error = self._knots @ linalg.solve_banded((2, 0), bands, rng.normal(size=count))
        error += rng.normal(size=len(error)) / np.sqrt(self._point)
        for shape in self._shapes:
            error += shape * rng.normal(size=len(self._first))[self._run]
        return self(error)

    def sparse_normals(self) -> list[Callable[[], SparseMatrix]]:
        """Builders of sparse stand-ins for `normal`, whose inverses sum to about its inverse.

        One takes the eddies for a random walk, and the other has the white noise alone.
        """
        interpolation, along = self._samples.interpolation, self._samples.along_km
        eddies, count = self._eddies[self._run] ** 2, np.bincount(self._run)
        step = np.maximum(np.diff(along), 1e-3 * self._eddy_km)
        wander = eddies[1:] * step / (3 * self._eddy_km)
        length = np.maximum.reduceat(along, self._first) - along[self._first]
        level = self._level**2 + self._eddies**2 * np.minimum(
            4 * self._eddy_km / (length + 1e-9), 1
        )
        anchor = (1 / (count * level))[self._run]

        def slopes() -> SparseMatrix:
            steps = gram(interpolation[1:] - interpolation[:-1], self._joined / wander)
            return steps + sparse.diags(interpolation.T @ anchor)

        return [slopes, lambda: gram(interpolation, self._point)]

    def _eddy_operators(self, along_km: np.ndarray) -> tuple[SparseMatrix, SparseMatrix]:
        """Linear interpolation from the knots to the samples, and the filter that whitens the knots."""
        place = along_km * _KNOTS_A_LENGTH / self._eddy_km
        counts = np.maximum.reduceat(place, self._first).astype(int) + 3
        starts, total = np.cumsum(counts) - counts, int(counts.sum())
        left, share = starts[self._run] + place.astype(int), place % 1
        entries = np.c_[1 - share, share].ravel(), np.c_[left, left + 1].ravel()
        knots = sparse.csr_matrix((*entries, 2 * np.arange(len(place) + 1)), (len(place), total))

        pole = np.exp(-1 / _KNOTS_A_LENGTH)
        first_lag = 2 * pole / (1 + pole**2)
        surprise = np.sqrt([1, 1 - first_lag**2, (1 - pole**2) ** 3 / (1 + pole**2)])
        # The first two knots of a stretch have fewer before them to be predicted from.
        filters = (
            np.array([[1, 0, 0], [1, -first_lag, 0], [1, -2 * pole, pole**2]]) / surprise[:, None]
        )
        taps = filters[np.minimum(np.arange(total) - np.repeat(starts, counts), 2)]
        taps /= np.repeat(self._eddies, counts)[:, None]
        return knots, sparse.diags(
            [taps[:, 0], taps[1:, 1], taps[2:, 2]], [0, -1, -2], format="csr"
        )


def gram(matrix: SparseMatrix, weight: np.ndarray) -> SparseMatrix:
    """M' diag(weight) M."""
    data = matrix.data * np.repeat(np.sqrt(weight), np.diff(matrix.indptr))
    scaled = sparse.csr_matrix((data, matrix.indices, matrix.indptr), matrix.shape)
    return scaled.T.tocsr() @ scaled
