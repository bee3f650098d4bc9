"""The steady part of a simulated ocean: its seafloor, geoid, gravity and coasts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...constants import GRAVITATIONAL_CONSTANT, MEAN_GRAVITY, MGAL
from ...frame import EARTH_RADIUS_KM
from ...libraries import fft, ndimage
from ...progress import Progress, advance, portion
from ...seafloor.forward import Loading
from ...seafloor.plate import Crust
from .projection import ObliqueMercator

LAND_CONTAMINATION_KM = 10.0
"""Land corrupts echoes up to this far from the shore: a rule of thumb."""
_SHORTEST_CELLS = 4.0
"""The field is cut off at this wavelength, so that cubic splines interpolate the rest accurately."""


@dataclass(frozen=True, eq=False)
class Ocean:
    """A sea surface and its coasts. In every method, `x` and `y` are km on the `projection`.

    `splines` has the cubic spline coefficients, on its cells, of the "geoid" (m), "gravity" (mGal) and
    "bathymetry" (m). `shore_km` is each cell's distance from its land, or None if there is none.
    """

    projection: ObliqueMercator
    splines: dict[str, np.ndarray]
    shore_km: np.ndarray | None

    @classmethod
    def over_seafloor(
        cls, elevation: np.ndarray, projection: ObliqueMercator, crust: Crust, progress: Progress
    ) -> Ocean:
        """The field by Parker's series. That holds only under water, so land is cut off at sea level."""
        submerged = np.minimum(elevation, 0.0)
        # A basin is a negative load, which lifts the plate. The reference plain must be deep enough
        # to keep the lifted plate below the sea surface.
        airy_ratio = crust.contrast / (crust.mantle_density - crust.water_density)
        plain = max(-float(np.median(submerged)), -airy_ratio * float(submerged.min()))
        loading = Loading(projection.cells, crust, plain, reach=1.0, tolerance=1e-6)
        density = loading.sources(submerged + plain, portion(progress, 0, 0.85)).density
        attraction = 2 * np.pi * GRAVITATIONAL_CONSTANT * density
        layers = geoid_and_gravity(attraction, loading.k, loading.shape, projection)
        advance(progress, 0.9)
        layers["bathymetry"] = elevation
        splines = {name: ndimage.spline_filter(values) for name, values in layers.items()}
        land, shore = elevation > 0, None
        if land.any():
            map_km = (ndimage.distance_transform_edt(~land) - 0.5) * projection.cells.dx
            shore = map_km / projection.scale()
        return cls(projection, splines, shore)

    def at(self, quantity: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """One of the quantities in `splines`; NaN outside the cells."""
        places = np.nan_to_num(np.array(self.projection.cells.locate(x, y)))
        spline = self.splines[quantity]
        values = ndimage.map_coordinates(spline, places, order=3, mode="mirror", prefilter=False)
        return np.where(self.projection.cells.contains(x, y), values, np.nan)

    @property
    def has_land(self) -> bool:
        return self.shore_km is not None

    def sea_surface(self, x: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
        """The terms of the mean sea surface, m, by the names of their attributes in tracks."""
        return {"geoid_true": self.at("geoid", x, y)}

    def land_height(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The height of the ground, m, which is positive on land and zero at sea."""
        return np.maximum(self.at("bathymetry", x, y), 0)

    def shore_distance(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The distance from land, km, if it `has_land`. It may be infinite beyond `LAND_CONTAMINATION_KM`."""
        places = self.projection.cells.locate(x, y)
        return np.maximum(ndimage.map_coordinates(self.shore_km, places, order=1), 0)


def sharp_low_pass(relative_k: np.ndarray) -> np.ndarray:
    """A gain of 1/e at `relative_k` 1. Unlike a Butterworth filter, it leaves no tail beyond."""
    return np.exp(-(relative_k**8))


def geoid_and_gravity(
    attraction: np.ndarray, k: np.ndarray, shape: Sequence[int], projection: ObliqueMercator
) -> dict[str, np.ndarray]:
    """The geoid (m) and the free-air anomaly (mGal) on the sphere, from a flat Earth's attraction.

    `attraction` is the real transform, of size `shape`, of m/s² at sea level; `k` is in rad/m.
    """
    cells = projection.cells
    relative_k = k * (_SHORTEST_CELLS * 1e3 * cells.dx / (2 * np.pi))
    attraction = attraction * sharp_low_pass(relative_k)
    attraction[0, 0] = 0
    potential, flat_earth = (
        fft.irfft2(spectrum, shape)[: cells.rows, : cells.columns]
        for spectrum in (attraction / np.maximum(k, 1e-30), attraction)
    )
    # On the sphere degree n has the anomaly (n - 1) T / R, and a wavenumber is (n + 1/2) / R.
    gravity = projection.scale() * flat_earth - 1.5 * potential / (1e3 * EARTH_RADIUS_KM)
    return {"geoid": potential / MEAN_GRAVITY, "gravity": gravity / MGAL}
