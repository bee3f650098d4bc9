"""The polar stereographic projection, for caps where cells in degrees become too narrow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .frame import EARTH_RADIUS_KM, KM_PER_DEGREE, Frame, rotate_axes
from .geometry import Extent, GridGeometry

NEAR_POLE = 84.0
"""Past this latitude a cell is ten times as high as it is wide."""
_CAP_LATITUDE = 45.0
"""A cap lies wholly beyond this latitude, where the scale is 17% off: a rule of thumb."""


@dataclass(frozen=True)
class Stereographic:
    """Coordinates in km from a pole (1 for north, -1 for south), with `meridian` along the y axis."""

    pole: int
    meridian: float

    @classmethod
    def over(cls, extent: Extent) -> Stereographic:
        return cls(1 if extent[2] + extent[3] > 0 else -1, (extent[0] + extent[1]) / 2)

    def __call__(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude: the inverse of `xy`."""
        colatitude = 2 * np.degrees(np.arctan(np.hypot(x, y) / (2 * EARTH_RADIUS_KM)))
        lon = self.meridian + np.degrees(np.arctan2(x, -self.pole * y))
        return lon, self.pole * (90 - colatitude)

    def xy(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(invalid="ignore"):
            radius = 2 * EARTH_RADIUS_KM * np.tan(np.radians(90 - self.pole * lat) / 2)
            angle = np.radians(lon - self.meridian)
            return radius * np.sin(angle), -self.pole * radius * np.cos(angle)

    def east_and_north(
        self, right: np.ndarray, up: np.ndarray, lon: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A vector's east and north components, from those along x and y."""
        return rotate_axes(right, up, self.pole * np.radians(lon - self.meridian))

    @property
    def frame(self) -> Frame:
        origin = f"+lat_0={90 * self.pole} +lon_0={self.meridian}"
        crs = f"+proj=stere {origin} +R={1e3 * EARTH_RADIUS_KM} +units=km"
        return Frame(False, crs, self)

    def cells(self, extent: Extent, cell_km: float) -> GridGeometry:
        """Square cells that cover an extent in degrees."""
        west, east, south, north = extent
        x, y = self.xy(*np.meshgrid(np.linspace(west, east, 721), np.clip([south, north], -90, 90)))
        box = x.min(), x.max(), y.min(), y.max()
        return GridGeometry.covering(box, cell_km, self.frame)


def is_polar_cap(extent: Extent, frame: Frame) -> bool:
    """Whether a box in degrees comes near one pole, and lies wholly beyond 45°."""
    south, north = extent[2:]
    return (
        frame.geographic and max(north, -south) > NEAR_POLE and max(south, -north) >= _CAP_LATITUDE
    )


def polar_cells(cells: GridGeometry, fineness: float = 1.0) -> tuple[Stereographic, GridGeometry]:
    """The projection of a cap in degrees, and cells on it that are `fineness` times finer than its rows."""
    projection = Stereographic.over(cells.extent)
    return projection, projection.cells(cells.extent, cells.dy * KM_PER_DEGREE / fineness)
