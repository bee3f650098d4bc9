"""The inverse covariance of the noise model's errors, along the tracks and across the swaths."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..libraries import ndimage
from ..tracks.eddies import Eddies
from ..tracks.noise import NoiseModel
from ..tracks.wide.slow_errors import EDDY_KM, SlowErrors
from .roughness import Roughness
from .samples import Samples
from .stencils import Stencil

_LEAST_TRUST = 1e-8
_PLATE = 3.0
"""The true spectrum is steeper than a plate's, and this matches them amid the eddies' wavelengths."""
JUMP = 0.05
"""A step that is trusted less than this parts a track, and the two sides get free levels."""


class NoiseWeight:
    """C⁻¹ in units of the model's typical variance, where C = white + eddies + level + tilt.

    The eddies' inverse covariance is banded. The level and the tilt of each stretch are then added
    by the Sherman-Morrison formula. A swath is one stretch, whose knots run across it too.
    """

    def __init__(self, samples: Samples, noise: NoiseModel) -> None:
        self._samples, self._noise, self._wide = samples, noise, np.isfinite(samples.swath)
        self._point = np.maximum(samples.point_trust, _LEAST_TRUST) / samples.variance
        jump = samples.joined & (samples.trust[:-1] < JUMP) & ~self._wide[1:]
        self._joined = samples.joined & ~jump & ~self._wide[1:]
        together = self._joined | (samples.swath[1:] == samples.swath[:-1])
        self._first = np.r_[0, np.flatnonzero(~together) + 1]
        self._counts = np.diff(self._first, append=len(samples))
        errors = np.array([(s.eddies, s.level, s.tilt, s.instrument) for s in noise.sources])
        self._eddies, level, tilt, instrument = errors[samples.source[self._first]].T / noise.unit
        parted = np.logical_or.reduceat(np.r_[jump, False] | np.r_[False, jump], self._first)
        # An adjustment leaves some error in the levels, however well the crossovers agree.
        self._level = np.maximum(level, self._eddies * np.where(parted, 30, 0.3))

        along = samples.along_km - self._each(np.minimum.reduceat(samples.along_km, self._first))
        self._fields: list[tuple[np.ndarray | slice, Eddies | SlowErrors]] = []
        for wide in np.unique(self._wide[self._first]):
            own = slice(None) if (self._wide == wide).all() else np.flatnonzero(self._wide == wide)
            runs = np.flatnonzero(self._wide[self._first] == wide)
            counts, weight, sizes = self._counts[runs], self._point[own], self._eddies[runs]
            field = (
                SlowErrors(
                    counts, along[own], samples.cross_km[own], weight, sizes, instrument[runs]
                )
                if wide
                else Eddies(counts, along[own] / noise.eddy_km, weight, sizes)
            )
            self._fields.append((own, field))

        self._tilt = tilt / 1000
        self._updates: list[tuple[np.ndarray, np.ndarray]] = []
        for shape in self._shapes():
            weighted = self(shape)
            self._updates.append(
                (weighted, 1 / (1 + np.add.reduceat(weighted * shape, self._first)))
            )

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        weighted = self._point * residual
        for own, field in self._fields:
            fitted = field.fitted(weighted[own])
            weighted[own] -= np.multiply(fitted, self._point[own], out=fitted)
        for shape, scale in self._updates:
            sizes = self._each(scale * np.add.reduceat(shape * residual, self._first))
            weighted -= np.multiply(sizes, shape, out=sizes)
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
        for shape in self._shapes():
            error += shape * self._each(rng.normal(size=len(self._first)))
        return self(error)

    def stand_ins(self) -> list[Callable[[], Stencil]]:
        """Builders of stand-ins for `normal`, whose inverses sum to about its inverse.

        One takes the eddies for a random walk, or under a swath for a plate. The other has the white
        noise alone.
        """
        samples, along = self._samples, self._samples.along_km
        eddies, eddy_km = self._each(self._eddies**2), self._noise.eddy_km
        wander = eddies[1:] * np.maximum(np.diff(along), 1e-3 * eddy_km) / (3 * eddy_km)
        length = np.maximum.reduceat(along, self._first) - along[self._first]
        level = self._level**2 + self._eddies**2 * np.minimum(
            4 * eddy_km / (np.abs(length) + 1e-9), 1
        )
        anchor = self._each(1 / (self._counts * level))

        def slopes() -> Stencil:
            normal = Stencil.diagonal(samples.spread(anchor))
            if not self._wide.all():
                normal += samples.slope_normal(self._joined / wander)
            return normal + self._plate(eddies) if self._wide.any() else normal

        return [slopes, lambda: samples.height_normal(self._point)]

    def _shapes(self) -> Iterator[np.ndarray]:
        """One standard deviation of each stretch's level, and of its tilt."""
        yield self._each(self._level)
        along = self._samples.along_km
        middle = np.mean([end.reduceat(along, self._first) for end in (np.minimum, np.maximum)], 0)
        yield self._each(self._tilt) * (along - self._each(middle))

    def _each(self, values: np.ndarray) -> np.ndarray:
        """A value for each stretch, at each of its samples."""
        return np.repeat(values, self._counts)

    def _plate(self, variance: np.ndarray) -> Stencil:
        """The inverse spectrum of the swaths' eddies, as a roughness where they cover the grid."""
        samples, geometry = self._samples, self._samples.geometry
        pixel_km = np.array([each.spacing_km for each in self._noise.sources])[samples.source]
        area = (
            self._wide
            * pixel_km
            * np.fmax(pixel_km, 0.75 * geometry.cell_km * (geometry.cell_km > 2 * pixel_km))
        )
        cover = ndimage.uniform_filter(samples.spread(area / variance), 3)
        lengths = (EDDY_KM / geometry.cell_km) ** 2
        weight = np.maximum(cover, 0) / (16 * EDDY_KM**2)
        mix = [2 * lengths, _PLATE * lengths**2]
        return Roughness(geometry, mix, geometry.cell_km, weight).stencil()
