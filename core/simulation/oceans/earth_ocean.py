"""The real Earth as a simulated ocean: the built-in fields and coastline, with random additions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...earth.coast import WorldCoastline
from ...earth.egm import Egm2008
from ...earth.ellipsoid import permanent_tide
from ...earth.models import Quantity
from ...earth.relief import RELIEF
from ...frame import GLOBE
from .circulation import Circulation
from .ocean import LAND_CONTAMINATION_KM, Ocean

_LOWEST_LAND_M, _ICE_SHELF_M, _ANTARCTIC_LATITUDE = 3.0, 40.0, -60.0
"""Least heights of land, chosen by hand: the built-in relief is below sea level at islets, and is
the bedrock's under Antarctica's ice shelves."""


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
            return np.where(self.cells.contains(x, y), self.circulation.at(x, y), np.nan)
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
