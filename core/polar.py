"""A stereographic map of a polar cap, where longitude and latitude make poor cells, and the way back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .frame import EARTH_RADIUS_KM, KM_PER_DEGREE, Frame, rotate_axes
from .grid import Extent, GridGeometry

NEAR_POLE = 84.0
"""Past this latitude a cell is ten times as high as it is wide."""
_CAP = 45.0


@dataclass(frozen=True)
class Stereographic:
    """Km from the pole of a `side`, 1 for north and -1 for south, with `meridian` along the y axis."""

    side: int
    meridian: float

    @classmethod
    def over(cls, extent: Extent) -> Stereographic:
        return cls(1 if extent[2] + extent[3] > 0 else -1, (extent[0] + extent[1]) / 2)

    def __call__(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude."""
        colatitude = 2 * np.degrees(np.arctan(np.hypot(x, y) / (2 * EARTH_RADIUS_KM)))
        lon = self.meridian + np.degrees(np.arctan2(x, -self.side * y))
        return lon, self.side * (90 - colatitude)

    def xy(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(invalid="ignore"):
            radius = 2 * EARTH_RADIUS_KM * np.tan(np.radians(90 - self.side * lat) / 2)
            angle = np.radians(lon - self.meridian)
            return radius * np.sin(angle), -self.side * radius * np.cos(angle)

    def east_and_north(
        self, right: np.ndarray, up: np.ndarray, lon: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A vector's components, from those along x and y."""
        return rotate_axes(right, up, self.side * np.radians(lon - self.meridian))

    @property
    def frame(self) -> Frame:
        origin = f"+lat_0={90 * self.side} +lon_0={self.meridian}"
        crs = f"+proj=stere {origin} +R={1e3 * EARTH_RADIUS_KM} +units=km"
        return Frame(False, crs, self)

    def cells(self, extent: Extent, cell_km: float) -> GridGeometry:
        """Square cells that cover an extent in degrees."""
        west, east, south, north = extent
        x, y = self.xy(*np.meshgrid(np.linspace(west, east, 721), np.clip([south, north], -90, 90)))
        box = x.min(), x.max(), y.min(), y.max()
        return GridGeometry.covering(box, cell_km, self.frame)


def is_polar_cap(extent: Extent, frame: Frame) -> bool:
    """Whether a box in degrees comes near one pole, and stays in the half of its hemisphere."""
    south, north = extent[2:]
    return frame.geographic and max(north, -south) > NEAR_POLE and max(south, -north) >= _CAP


def polar_cells(cells: GridGeometry, fineness: float = 1.0) -> tuple[Stereographic, GridGeometry]:
    """The projection of a cap in degrees, and cells on it that are as fine as its rows."""
    projection = Stereographic.over(cells.extent)
    return projection, projection.cells(cells.extent, cells.dy * KM_PER_DEGREE / fineness)
