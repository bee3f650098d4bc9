"""The real Earth as a simulated ocean: the built-in fields and coastline, with random additions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...earth.coast import WorldCoastline
from ...earth.egm import Egm2008
from ...earth.ellipsoid import permanent_tide
from ...earth.models import Quantity
from ...earth.relief import RELIEF
from ...frame import GLOBE, rotate_axes
from .ocean import LAND_CONTAMINATION_KM, Ocean
from .sea_state import PlaneWaves

# All of these were chosen by hand.
_GYRE_WAVES, _GYRES_KM = 12, (1500.0, 6000.0)
_MEANDERS_KM = np.array([[35.0, 520.0], [15.0, 310.0]])
"""The amplitude and the wavelength of each meander."""
_MAX_HEADING = np.radians(25)
_LOWEST_LAND_M, _ICE_SHELF_M, _ANTARCTIC_LATITUDE = 3.0, 40.0, -60.0
"""Least heights of land: the built-in relief is below sea level at islets, and is
the bedrock's under Antarctica's ice shelves."""


class Circulation:
    """A steady dynamic topography: gyres, and a front that meanders east through the map's origin.

    `simulate_earth` describes the sizes. The front's higher side faces the equator, so `north`
    tells the hemisphere.
    """

    def __init__(
        self, gyre_m: float, front_m: float, front_km: float, north: bool, rng: np.random.Generator
    ) -> None:
        self._gyre_m, self._front_m, self._front_km = gyre_m, front_m, front_km
        self._gyres = PlaneWaves(_GYRE_WAVES, _GYRES_KM, (1, 1), rng)
        # In radians anticlockwise from east, with the higher sea on its right.
        self._heading = rng.uniform(-_MAX_HEADING, _MAX_HEADING) + (0 if north else np.pi)
        self._phases = rng.uniform(0, 2 * np.pi, len(_MEANDERS_KM))

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The height of the mean sea surface above the geoid, m, at map coordinates in km."""
        along, left = rotate_axes(x, y, self._heading)
        amplitude, k = _MEANDERS_KM[:, 0], 2 * np.pi / _MEANDERS_KM[:, 1]
        angle = along[..., None] * k + self._phases
        # Dividing by the secant keeps the front as wide where it runs obliquely.
        secant = np.hypot(1, np.cos(angle) @ (amplitude * k))
        distance = (-left - np.sin(angle) @ amplitude) / secant
        front = self._front_m / 2 * np.tanh(2 * distance / self._front_km)
        return front + self._gyre_m * self._gyres.at(x, y, np.zeros(()))


@dataclass(frozen=True, eq=False)
class EarthOcean(Ocean):
    """The built-in Earth and its coastline, plus the detail in `splines` and a dynamic topography."""

    circulation: Circulation

    @property
    def has_land(self) -> bool:
        return True

    def at(self, quantity: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """As for any `Ocean`, and also the "topography", m."""
        if quantity == "topography":
            return np.where(self.projection.cells.contains(x, y), self.circulation.at(x, y), np.nan)
        lon, lat = self.projection.lonlat(x, y)
        if quantity == "bathymetry":
            built_in = RELIEF.at(lon, lat)
        elif quantity == "gravity":
            built_in = Egm2008().at(lon, lat, Quantity.GRAVITY)
        else:
            built_in = Egm2008().at(lon, lat, Quantity.GEOID) + permanent_tide(lat)
        return built_in + super().at(quantity, x, y)

    def sea_surface(self, x: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
        return {f"{name}_true": self.at(name, x, y) for name in ("geoid", "topography")}

    def land_height(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        lon, lat = self.projection.lonlat(x, y)
        land, height = WorldCoastline().contains(lon, lat), np.zeros(len(lon))
        lowest = np.where(lat[land] < _ANTARCTIC_LATITUDE, _ICE_SHELF_M, _LOWEST_LAND_M)
        height[land] = np.maximum(RELIEF.at(lon[land], lat[land]), lowest)
        return height

    def shore_distance(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        (lon, lat), coastline = self.projection.lonlat(x, y), WorldCoastline()
        sea, distance = ~coastline.contains(lon, lat), np.zeros(len(lon))
        positions = GLOBE.positions(lon[sea], lat[sea])
        distance[sea] = coastline.distance_km(positions, LAND_CONTAMINATION_KM)
        return distance
