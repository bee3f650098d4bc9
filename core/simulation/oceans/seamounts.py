"""Conical seamounts on an elastic plate, with their field by Hankel transforms of stacked discs.

This deliberately avoids Parker's series and the FFT, so that it is an independent check on the
forward model and the inversion of `seafloor`. Only the plate's admittance is shared.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...constants import GRAVITATIONAL_CONSTANT, MEAN_GRAVITY, MGAL
from ...frame import GLOBE, norm
from ...geometry import Extent
from ...libraries import spatial, special
from ...messages import AltigridError, tr
from ...numerics.algebra import matmul
from ...progress import Progress, advance
from ...seafloor.plate import Crust

# All of these were chosen by hand.
PLAIN_DEPTH_M = 4500.0
_HEIGHTS_M, _SLOPES = (1500.0, 3800.0), (0.14, 0.22)
_MIN_SPACING_KM = 60.0
_DISTANCES_KM = 600 * np.linspace(0, 1, 400) ** 2
"""Where each cone's field is tabulated. By 600 km the moat has cancelled the load."""
_K_STEP, _K_COUNT, _DISCS = 1.5e-6, 3000, 40
"""The quadrature: the step (rad/m) and number of the wavenumbers, and the discs in a cone."""


@dataclass(frozen=True, eq=False)
class Cones:
    """Heights (m) and basal radii (km) of cones on a plain 4,500 m deep, over the default crust."""

    lon: np.ndarray
    lat: np.ndarray
    height: np.ndarray
    radius_km: np.ndarray

    @classmethod
    def scattered(cls, extent: Extent, count: int, rng: np.random.Generator) -> Cones:
        """Random cones, apart from each other and from the edges. A single one is in the middle."""
        west, east, south, north = extent
        shares = np.vstack([[0.5, 0.5], rng.uniform(0.08, 0.92, (200 * count, 2))])[count > 1 :]
        lon, lat = west + shares[:, 0] * (east - west), south + shares[:, 1] * (north - south)
        positions, chosen = GLOBE.positions(lon, lat), [0]
        for index in range(1, len(lon)):
            if len(chosen) == count:
                break
            nearest_km = norm(positions[chosen] - positions[index]).min()
            if nearest_km > _MIN_SPACING_KM:
                chosen.append(index)
        if len(chosen) < count:
            text = tr("Only {count} of the SEAMOUNTS {count:fits|fit} in EXTENT.")
            raise AltigridError(text.format(count=len(chosen)))
        height = rng.uniform(*_HEIGHTS_M, count)
        return cls(lon[chosen], lat[chosen], height, height / rng.uniform(*_SLOPES, count) / 1e3)

    def geoid(self, lon: np.ndarray, lat: np.ndarray, progress: Progress = None) -> np.ndarray:
        return self._sum(lon, lat, self._profiles[0], progress)

    def gravity(self, lon: np.ndarray, lat: np.ndarray, progress: Progress = None) -> np.ndarray:
        return self._sum(lon, lat, self._profiles[1], progress)

    def relief(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        summits = spatial.cKDTree(GLOBE.positions(self.lon, self.lat))
        distance, nearest = summits.query(GLOBE.positions(lon, lat))
        return self.height[nearest] * np.maximum(1 - distance / self.radius_km[nearest], 0)

    @cached_property
    def _profiles(self) -> tuple[np.ndarray, np.ndarray]:
        """Geoid (m) and gravity (mGal) of each cone at `_DISTANCES_KM`."""
        k = _K_STEP * (np.arange(_K_COUNT) + 0.5)
        level = (np.arange(_DISCS)[:, None] + 0.5) / _DISCS
        crust, spectra = Crust(), []
        for height, radius_km in zip(self.height, self.radius_km):
            radius = 1e3 * radius_km * (1 - level)
            discs = 2 * np.pi * radius * special.j1(k * radius) / k * height / _DISCS
            admittance = crust.admittance(k, PLAIN_DEPTH_M, height * level)
            spectra.append(np.sum(discs * admittance, axis=0))
        kernel = GRAVITATIONAL_CONSTANT * _K_STEP * special.j0(1e3 * np.outer(k, _DISTANCES_KM))
        geoid = matmul(np.array(spectra), kernel) / MEAN_GRAVITY
        gravity = matmul(np.array(spectra) * k, kernel) / MGAL
        return geoid - geoid[:, -1:], gravity - gravity[:, -1:]

    def _sum(
        self, lon: np.ndarray, lat: np.ndarray, profiles: np.ndarray, progress: Progress
    ) -> np.ndarray:
        positions, total = GLOBE.positions(lon, lat), np.zeros(np.shape(lon))
        centres = GLOBE.positions(self.lon, self.lat)
        for done, (centre, profile) in enumerate(zip(centres, profiles)):
            total += np.interp(norm(positions - centre), _DISTANCES_KM, profile)
            advance(progress, done / len(profiles))
        return total
