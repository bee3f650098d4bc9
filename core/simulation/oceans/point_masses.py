"""A gravity field known in closed form: point masses buried in a spherical Earth.

Its geoid and gravity are direct sums, with no grid or Fourier transform. Keep them so: they are the
independent check on the transforms of `gravity`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...constants import GRAVITATIONAL_CONSTANT, MEAN_GRAVITY, MGAL
from ...frame import EARTH_RADIUS_KM, GLOBE, KM_PER_DEGREE
from ...geometry import Extent
from ...numerics.algebra import matmul
from ...numerics.statistics import rms
from ...progress import Progress, in_threads

_RADIUS_M = EARTH_RADIUS_KM * 1e3
# All of the rest were chosen by hand.
_DEPTH_RANGE_KM = (7.0, 30.0)
_AREA_PER_MASS_KM2 = 1500.0
_MAX_MASSES = 5000
_TERMS_AT_ONCE, _POINTS_PER_JOB = 100_000, 8192


@dataclass(frozen=True, eq=False)
class PointMasses:
    """Masses (kg; negative for a deficit) at longitudes, latitudes and depths below sea level."""

    lon: np.ndarray
    lat: np.ndarray
    depth_km: np.ndarray
    mass: np.ndarray

    @classmethod
    def scattered(cls, extent: Extent, gravity_rms: float, rng: np.random.Generator) -> PointMasses:
        """Random masses 7 to 30 km deep under `extent`, whose anomaly has the given rms (mGal).

        Beyond 7.5 million km² they lie deeper and further apart, to keep the sums affordable.
        """
        west, east = extent[:2]
        sines = np.sin(np.radians(extent[2:]))
        area = (east - west) * np.degrees(sines[1] - sines[0]) * KM_PER_DEGREE**2
        count = int(np.clip(area / _AREA_PER_MASS_KM2, 3, _MAX_MASSES))
        stretch = max(np.sqrt(area / _AREA_PER_MASS_KM2 / _MAX_MASSES), 1.0)

        def random_points(size: int) -> tuple[np.ndarray, np.ndarray]:
            lon = rng.uniform(west, east, size)
            return lon, np.degrees(np.arcsin(rng.uniform(sines[0], sines[1], size)))

        depth = stretch * rng.uniform(*_DEPTH_RANGE_KM, count)
        # Mass grows as depth², so that deep and shallow ones have the same peak anomaly.
        field = cls(*random_points(count), depth, rng.normal(size=count) * depth**2)
        unscaled_rms = rms(field.gravity(*random_points(4000)))
        return replace(field, mass=field.mass * gravity_rms / unscaled_rms)

    def geoid(self, lon: np.ndarray, lat: np.ndarray, progress: Progress = None) -> np.ndarray:
        """Geoid height, m: the disturbing potential T over gravity (Bruns's formula)."""
        weight = GRAVITATIONAL_CONSTANT * self.mass / MEAN_GRAVITY
        return self._sum(lon, lat, 0.0, lambda inverse: inverse @ weight, progress)

    def gravity(
        self, lon: np.ndarray, lat: np.ndarray, depth_km: float = 0.0, progress: Progress = None
    ) -> np.ndarray:
        """Free-air anomaly, mGal: -dT/dr - 2 T / r, at sea level or `depth_km` below it."""
        radius = _RADIUS_M - 1e3 * depth_km
        strength = GRAVITATIONAL_CONSTANT * self.mass / (2 * radius * MGAL)
        cubic = strength * (radius**2 - (_RADIUS_M - 1e3 * self.depth_km) ** 2)

        def anomaly(inverse: np.ndarray) -> np.ndarray:
            return (inverse * inverse * inverse) @ cubic - 3 * (inverse @ strength)

        return self._sum(lon, lat, depth_km, anomaly, progress)

    def _sum(
        self,
        lon: np.ndarray,
        lat: np.ndarray,
        depth_km: float,
        total: Callable[[np.ndarray], np.ndarray],
        progress: Progress,
    ) -> np.ndarray:
        """Apply `total` to the matrix of inverse distances (1/m) from points to masses, in blocks."""
        radius, radii = _RADIUS_M - 1e3 * depth_km, _RADIUS_M - 1e3 * self.depth_km
        unit = GLOBE.positions(np.ravel(lon), np.ravel(lat)) / EARTH_RADIUS_KM
        sources = GLOBE.positions(self.lon, self.lat).T / EARTH_RADIUS_KM
        # The law of cosines as one matrix product.
        left = np.column_stack([unit, np.ones(len(unit))])
        right = np.vstack([-2 * radius * radii * sources, radius**2 + radii**2])
        rows = max(_TERMS_AT_ONCE // len(radii), 1)

        def block(points: np.ndarray) -> np.ndarray:
            squared = matmul(points, right)
            return total(np.reciprocal(np.sqrt(squared, out=squared), out=squared))

        def job(first: int) -> np.ndarray:
            points = left[first : first + _POINTS_PER_JOB]
            blocks = [block(points[i : i + rows]) for i in range(0, len(points), rows)]
            return np.concatenate(blocks)

        parts = in_threads(job, range(0, len(left), _POINTS_PER_JOB), progress)
        return np.concatenate([np.zeros(0), *parts]).reshape(np.shape(lon))
