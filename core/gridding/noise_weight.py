"""The inverse covariance of the noise model's errors, along the tracks and across the swaths."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..libraries import SparseMatrix, lapack, linalg, ndimage, sparse
from ..tracks.markov import gram, lower_bands, markov_whitening
from ..tracks.noise import NoiseModel
from ..tracks.wide.slow_errors import EDDY_KM, SlowErrors
from .roughness import roughness_matrix
from .samples import Samples

_KNOTS_A_LENGTH = 6
_LEAST_TRUST = 1e-8
_PLATE = 3.0
"""The true spectrum is steeper than a plate's, and this matches them amid the eddies' wavelengths."""
JUMP = 0.05
"""A step that is trusted less than this parts a track, and the two sides get free levels."""


class NoiseWeight:
    """C⁻¹ in units of the model's typical variance, where C = white + eddies + level + tilt.

    The eddies are a second-order autoregression on evenly spaced knots, whose inverse covariance is
    banded. The level and the tilt of each stretch are then added by the Sherman-Morrison formula.
    A swath is one stretch, whose knots run across it too.
    """

    def __init__(self, samples: Samples, noise: NoiseModel) -> None:
        self._samples, self._noise, self._wide = samples, noise, np.isfinite(samples.swath)
        self._point = np.maximum(samples.point_trust, _LEAST_TRUST) / samples.variance
        jump = samples.joined & (samples.trust[:-1] < JUMP) & ~self._wide[1:]
        self._joined = samples.joined & ~jump & ~self._wide[1:]
        self._run = np.r_[0, np.cumsum(~(self._joined | (np.diff(samples.swath) == 0)))]
        self._first = np.flatnonzero(np.diff(self._run, prepend=-1))
        errors = np.array([(s.eddies, s.level, s.tilt, s.instrument) for s in noise.sources])
        self._eddies, level, tilt, instrument = errors[samples.source[self._first]].T / noise.unit
        parted = np.bincount(self._run, np.r_[jump, False] | np.r_[False, jump]) > 0
        # An adjustment leaves some error in the levels, however well the crossovers agree.
        self._level = np.maximum(level, self._eddies * np.where(parted, 30, 0.3))

        along = samples.along_km - np.minimum.reduceat(samples.along_km, self._first)[self._run]
        self._fields: list[tuple[np.ndarray | slice, _Eddies | SlowErrors]] = []
        for wide in np.unique(self._wide):
            own = slice(None) if (self._wide == wide).all() else np.flatnonzero(self._wide == wide)
            runs = np.flatnonzero(self._wide[self._first] == wide)
            run, weight, sizes = (
                np.searchsorted(runs, self._run[own]),
                self._point[own],
                self._eddies[runs],
            )
            field = (
                SlowErrors(run, along[own], samples.cross_km[own], weight, sizes, instrument[runs])
                if wide
                else _Eddies(run, along[own] / noise.eddy_km, weight, sizes)
            )
            self._fields.append((own, field))

        middle = np.maximum.reduceat(along, self._first)[self._run] / 2
        self._shapes = self._level[self._run], tilt[self._run] * (along - middle) / 1000
        self._updates: list[tuple[np.ndarray, np.ndarray]] = []
        for shape in self._shapes:
            weighted = self(shape)
            self._updates.append(
                (weighted, 1 / (1 + np.add.reduceat(weighted * shape, self._first)))
            )

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        weighted = self._point * residual
        for own, field in self._fields:
            weighted[own] -= self._point[own] * field.fitted(weighted[own])
        for shape, scale in self._updates:
            weighted -= shape * (scale * np.add.reduceat(shape * residual, self._first))[self._run]
        return weighted

    def normal(self, values: np.ndarray) -> np.ndarray:
        """L' C⁻¹ L, applied to a flattened grid."""
        interpolation = self._samples.interpolation
        return interpolation.T @ self(interpolation @ values)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Random values at the samples whose covariance is C⁻¹."""
        error = np.zeros(len(self._point))
        for own, field in self._fields:
            error[own] = field.draw(rng)
        error += rng.normal(size=len(error)) / np.sqrt(self._point)
        for shape in self._shapes:
            error += shape * rng.normal(size=len(self._first))[self._run]
        return self(error)

    def sparse_normals(self) -> list[Callable[[], SparseMatrix]]:
        """Builders of sparse stand-ins for `normal`, whose inverses sum to about its inverse.

        One takes the eddies for a random walk, or under a swath for a plate. The other has the white
        noise alone.
        """
        interpolation, along = self._samples.interpolation, self._samples.along_km
        eddies, count = self._eddies[self._run] ** 2, np.bincount(self._run)
        eddy_km = self._noise.eddy_km
        wander = eddies[1:] * np.maximum(np.diff(along), 1e-3 * eddy_km) / (3 * eddy_km)
        length = np.maximum.reduceat(along, self._first) - along[self._first]
        level = self._level**2 + self._eddies**2 * np.minimum(
            4 * eddy_km / (np.abs(length) + 1e-9), 1
        )
        anchor = (1 / (count * level))[self._run]

        def slopes() -> SparseMatrix:
            normal = sparse.diags(interpolation.T @ anchor)
            if not self._wide.all():
                normal = normal + gram(
                    interpolation[1:] - interpolation[:-1], self._joined / wander
                )
            return (normal + self._plate(eddies)).tocsr() if self._wide.any() else normal

        return [slopes, lambda: gram(interpolation, self._point)]

    def _plate(self, variance: np.ndarray) -> SparseMatrix:
        """The inverse spectrum of the swaths' eddies, as a roughness where they cover the grid."""
        samples, geometry = self._samples, self._samples.geometry
        pixel_km = np.array([each.spacing_km for each in self._noise.sources])[samples.source]
        area = (
            self._wide
            * pixel_km
            * np.fmax(pixel_km, 0.75 * geometry.cell_km * (geometry.cell_km > 2 * pixel_km))
        )
        cover = ndimage.uniform_filter(
            (samples.interpolation.T @ (area / variance)).reshape(geometry.shape), 3
        )
        lengths = (EDDY_KM / geometry.cell_km) ** 2
        weight = np.maximum(cover, 0) / (16 * EDDY_KM**2)
        return roughness_matrix(
            geometry, [2 * lengths, _PLATE * lengths**2], geometry.cell_km, weight
        )


class _Eddies:
    """The eddies along each of some stretches, linear between knots. `along` is in eddy lengths."""

    def __init__(
        self, run: np.ndarray, along: np.ndarray, weight: np.ndarray, sizes: np.ndarray
    ) -> None:
        place = along * _KNOTS_A_LENGTH
        counts = (
            np.maximum.reduceat(place, np.flatnonzero(np.diff(run, prepend=-1))).astype(int) + 3
        )
        left, share = (np.cumsum(counts) - counts)[run] + place.astype(int), place % 1
        entries = np.c_[1 - share, share].ravel(), np.c_[left, left + 1].ravel()
        shape = len(place), int(counts.sum())
        self._knots = sparse.csr_matrix((*entries, 2 * np.arange(len(place) + 1)), shape)
        self._whitening = markov_whitening(counts, sizes, _KNOTS_A_LENGTH)
        normal = self._whitening.T @ self._whitening + gram(self._knots, weight)
        self._root = lapack.dpbtrf(lower_bands(normal), lower=1)[0]

    def fitted(self, weighted: np.ndarray) -> np.ndarray:
        return self._knots @ lapack.dpbtrs(self._root, self._knots.T @ weighted, lower=1)[0]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        white = rng.normal(size=self._knots.shape[1])
        return self._knots @ linalg.solve_banded((2, 0), lower_bands(self._whitening), white)
