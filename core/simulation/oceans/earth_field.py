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
from .ocean import SPOILT_KM
from .projection import Chart
from .seafloor_field import SeafloorField

_LOWEST_LAND_M, _ICE_SHELF_M = 3.0, 40.0
"""The built-in relief is below sea level at islets, and is the bedrock's under ice shelves."""
_ANTARCTIC_LATITUDE = -60.0


@dataclass(frozen=True, eq=False)
class EarthField:
    """An `Ocean` that is the built-in Earth, plus `detail`, under a dynamic topography."""

    detail: SeafloorField
    circulation: Circulation
    has_land = True

    @property
    def chart(self) -> Chart:
        return self.detail.chart

    def at(self, quantity: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """As for any `Ocean`, and also the "topography", m."""
        if quantity == "topography":
            return np.where(self.detail.cells.contains(x, y), self.circulation.at(x, y), np.nan)
        lon, lat = self.chart.lonlat(x, y)
        if quantity == "bathymetry":
            known = RELIEF.at(lon, lat)
        elif quantity == "gravity":
            known = Egm2008().at(lon, lat, Quantity.GRAVITY)
        else:
            known = Egm2008().at(lon, lat, Quantity.GEOID) + permanent_tide(lat)
        return known + self.detail.at(quantity, x, y)

    def sea_surface(self, x: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
        return {f"{name}_true": self.at(name, x, y) for name in ("geoid", "topography")}

    def land_height(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        lon, lat = self.chart.lonlat(x, y)
        land, height = WorldCoastline().contains(lon, lat), np.zeros(len(lon))
        lowest = np.where(lat[land] < _ANTARCTIC_LATITUDE, _ICE_SHELF_M, _LOWEST_LAND_M)
        height[land] = np.maximum(RELIEF.at(lon[land], lat[land]), lowest)
        return height

    def from_shore(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        (lon, lat), coastline = self.chart.lonlat(x, y), WorldCoastline()
        sea, distance = ~coastline.contains(lon, lat), np.zeros(len(lon))
        distance[sea] = coastline.distance_km(GLOBE.positions(lon[sea], lat[sea]), SPOILT_KM)
        return distance
