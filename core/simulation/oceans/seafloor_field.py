"""The geoid and gravity of a charted seafloor, as splines that can be read anywhere."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...constants import GRAVITATIONAL_CONSTANT, MEAN_GRAVITY, MGAL
from ...frame import EARTH_RADIUS_KM
from ...grid import GridGeometry
from ...libraries import fft, ndimage
from ...progress import Progress, advance, portion
from ...seafloor.forward import Loading
from ...seafloor.plate import Crust
from .projection import Chart

_SHORTEST_CELLS = 4.0
"""The field fades out at this wavelength, so that cubic splines carry all that is left."""


@dataclass(frozen=True, eq=False)
class SeafloorField:
    """Cubic spline coefficients of the `geoid` (m), `gravity` (mGal) and `bathymetry` (m).

    `shore_km` is each cell's distance from land, or None with no land.
    """

    chart: Chart
    cells: GridGeometry
    splines: dict[str, np.ndarray]
    shore_km: np.ndarray | None

    @classmethod
    def of(
        cls,
        floor: np.ndarray,
        chart: Chart,
        cells: GridGeometry,
        crust: Crust,
        progress: Progress = None,
    ) -> SeafloorField:
        """Parker's series holds only below the sea surface, so land is cut off at sea level."""
        submerged = np.minimum(floor, 0.0)
        # Under a basin the crust rises. A plain this deep keeps it below the sea surface.
        lightest = crust.contrast / (crust.mantle_density - crust.water_density)
        plain = max(-float(np.median(submerged)), -lightest * float(submerged.min()))
        loading = Loading(cells, crust, plain, reach=1.0, tolerance=1e-6)
        density = loading.sources(submerged + plain, portion(progress, 0, 0.85))[0]
        attraction = 2 * np.pi * GRAVITATIONAL_CONSTANT * density
        layers = geoid_and_gravity(attraction, loading.k, loading.shape, chart, cells)
        advance(progress, 0.9)
        layers["bathymetry"] = floor
        splines = {name: ndimage.spline_filter(values) for name, values in layers.items()}
        land, shore = floor > 0, None
        if land.any():
            shore = (ndimage.distance_transform_edt(~land) - 0.5) * cells.dx / chart.scale(cells)
        return cls(chart, cells, splines, shore)

    def at(self, quantity: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """A quantity at map coordinates; NaN beyond the margin."""
        places = np.nan_to_num(np.array(self.cells.locate(x, y)))
        spline = self.splines[quantity]
        values = ndimage.map_coordinates(spline, places, order=3, mode="mirror", prefilter=False)
        return np.where(self.cells.contains(x, y), values, np.nan)

    @property
    def has_land(self) -> bool:
        return self.shore_km is not None

    def sea_surface(self, x: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
        return {"geoid_true": self.at("geoid", x, y)}

    def land_height(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.maximum(self.at("bathymetry", x, y), 0)

    def from_shore(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The distance from land, km, at map coordinates."""
        if self.shore_km is None:
            return np.full(np.shape(x), np.inf)
        places = self.cells.locate(x, y)
        return np.maximum(ndimage.map_coordinates(self.shore_km, places, order=1), 0)


def geoid_and_gravity(
    attraction: np.ndarray, k: np.ndarray, shape: Sequence[int], chart: Chart, cells: GridGeometry
) -> dict[str, np.ndarray]:
    """The geoid (m) and the free-air anomaly (mGal) on the sphere, from a flat Earth's attraction.

    `attraction` is the real transform, of size `shape`, of m/s² at sea level; `k` is in rad/m.
    """
    shortness = k * (_SHORTEST_CELLS * 1e3 * cells.dx / (2 * np.pi))
    attraction = attraction * np.exp(-(shortness**8))
    attraction[0, 0] = 0
    potential, flat = (
        fft.irfft2(spectrum, shape)[: cells.rows, : cells.columns]
        for spectrum in (attraction / np.maximum(k, 1e-30), attraction)
    )
    # On the sphere degree n has the anomaly (n - 1) T / R, and a wavenumber is (n + 1/2) / R.
    gravity = chart.scale(cells) * flat - 1.5 * potential / (1e3 * EARTH_RADIUS_KM)
    return {"geoid": potential / MEAN_GRAVITY, "gravity": gravity / MGAL}
