"""The inverse covariance of the noise model's errors, along the tracks and across the swaths."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from ...libraries import ndimage
from ...numerics.roughness import Roughness
from ...numerics.stencils import Stencil
from ...progress import together
from ...tracks.noise.model import NoiseModel
from ...tracks.swaths.slow_errors import EDDY_KM
from ..samples import WORTH_HALVING, Samples
from .stretch_weight import StretchWeight

_LEAST_TRUST = 1e-8
_PLATE = 3.0
"""The true spectrum is steeper than a plate's, and this matches them amid the eddies' wavelengths."""
JUMP = 0.05
"""A step that is trusted less than this parts a track, and the two sides get free levels."""


class NoiseWeight:
    """C⁻¹ in units of the model's typical variance, where C = white + eddies + level + tilt.

    Stretches of track have independent errors, so a large survey is weighted in two halves, side
    by side. A swath is one stretch.
    """

    def __init__(self, samples: Samples, noise: NoiseModel) -> None:
        self._samples, self._noise, self._wide = samples, noise, np.isfinite(samples.swath)
        self._point = np.maximum(samples.point_trust, _LEAST_TRUST) / samples.variance
        jump = samples.joined & (samples.trust[:-1] < JUMP) & ~self._wide[1:]
        self._joined = samples.joined & ~jump & ~self._wide[1:]
        linked = self._joined | (samples.swath[1:] == samples.swath[:-1])
        self._first = np.r_[0, np.flatnonzero(~linked) + 1]
        self._counts = np.diff(self._first, append=len(samples))
        errors = np.array([(s.eddies, s.level, s.tilt, s.instrument) for s in noise.sources])
        errors = errors[samples.source[self._first]].T / noise.unit
        self._eddies, self._level = errors[:2]
        parted = np.logical_or.reduceat(np.r_[jump, False] | np.r_[False, jump], self._first)
        # An adjustment leaves some error in the levels, however well the crossovers agree.
        np.maximum(self._level, self._eddies * np.where(parted, 30, 0.3), out=self._level)

        ends = np.r_[self._first, len(samples)]
        middle = int(np.searchsorted(ends, len(samples) / 2)) * (len(samples) > WORTH_HALVING)
        cuts = sorted({0, middle, len(self._first)})
        self._spans = [slice(ends[start], ends[stop]) for start, stop in zip(cuts, cuts[1:])]
        parts = zip(self._spans, np.split(self._counts, cuts[1:-1]), np.hsplit(errors, cuts[1:-1]))
        builders = [
            partial(StretchWeight, samples.at(own), self._point[own], counts, sizes, noise.eddy_km)
            for own, counts, sizes in parts
        ]
        self._parts: list[StretchWeight] = together(builders, len(samples))

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        jobs = [partial(part, residual[own]) for part, own in zip(self._parts, self._spans)]
        return np.concatenate(together(jobs, len(residual)))

    def normal(self, values: np.ndarray) -> np.ndarray:
        """L' C⁻¹ L, applied to a flattened grid."""

        def of(part: StretchWeight, own: slice) -> np.ndarray:
            interpolation, adjoint = self._samples.interpolation_of(own)
            return adjoint @ part(interpolation @ values)

        jobs = [partial(of, *each) for each in zip(self._parts, self._spans)]
        return reduce(np.add, together(jobs, len(self._point)))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Random values at the samples whose covariance is C⁻¹."""
        return self(np.concatenate([part.error(rng) for part in self._parts]))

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
