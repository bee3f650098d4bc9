"""The plane on which a twin ocean is computed: an oblique Mercator map along its longer side."""

from __future__ import annotations

import numpy as np

from ...frame import EARTH_RADIUS_KM, GLOBE, PLANE, lonlat_of
from ...geometry import Extent, GridGeometry
from ...memory import require_memory
from ...messages import AltigridError, tr

MARGIN_KM = 150.0
"""Three flexural lengths of the default plate."""
_LARGEST_DEGREES, _BYTES_PER_CELL = (90, 45), 170
"""The largest region, and the peak memory of its field: rules of thumb."""


class ObliqueMercator:
    """A conformal map in km, with x east and y north at the middle of `extent`.

    `axes` holds the unit vectors up, east and north there. The scale is true along y if `tall`, and
    otherwise along x. `cells` are squares over the extent and its margin; they must fit in memory.
    """

    def __init__(self, extent: Extent, cell_km: float) -> None:
        west, east, south, north = extent
        if east - west > _LARGEST_DEGREES[0] or north - south > _LARGEST_DEGREES[1]:
            text = tr("A twin ocean spans at most {0}° by {1}°. Use a smaller EXTENT.")
            raise AltigridError(text.format(*_LARGEST_DEGREES))
        lon, lat = np.radians([(west + east) / 2, (south + north) / 2])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        eastward = np.array([-np.sin(lon), np.cos(lon), 0.0])
        self.extent, self.axes = extent, np.array([up, eastward, np.cross(up, eastward)])
        self.tall = bool(north - south > (east - west) * np.cos(lat))

        x, y = self.lattice()
        box = (x.min() - MARGIN_KM, x.max() + MARGIN_KM, y.min() - MARGIN_KM, y.max() + MARGIN_KM)
        self.cells = GridGeometry.covering(box, cell_km, PLANE)
        size = self.cells.size * _BYTES_PER_CELL
        require_memory(size, tr("This twin ocean"), tr("Use a smaller EXTENT."))

    def xy(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Map coordinates, km, of longitudes and latitudes."""
        unit = GLOBE.positions(lon, lat) / EARTH_RADIUS_KM
        up, east, north = np.moveaxis(unit @ self.axes.T, -1, 0)
        along, across = (north, east) if self.tall else (east, north)
        along = EARTH_RADIUS_KM * np.arctan2(along, up)
        across = EARTH_RADIUS_KM * np.arctanh(np.clip(across, -0.999999, 0.999999))
        return (across, along) if self.tall else (along, across)

    def lonlat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes of map coordinates."""
        along, across = np.divide((y, x) if self.tall else (x, y), EARTH_RADIUS_KM)
        sideways = [np.sin(along), np.sinh(across)][:: -1 if self.tall else 1]
        return lonlat_of(np.stack([np.cos(along), *sideways], axis=-1) @ self.axes)

    def scale(self) -> np.ndarray:
        """The scale factor (map km for each km on the ground), as an array that broadcasts over `cells`."""
        return np.cosh((self.cells.x if self.tall else self.cells.y[:, None]) / EARTH_RADIUS_KM)

    def lattice(self) -> tuple[np.ndarray, np.ndarray]:
        """Map coordinates of 41 x 41 points spread over the extent."""
        return self.xy(*lattice_over(self.extent, 41))


def lattice_over(extent: Extent, side: int) -> tuple[np.ndarray, np.ndarray]:
    """x and y of `side` by `side` evenly spaced points, from edge to edge of an extent."""
    west, east, south, north = extent
    x, y = np.meshgrid(np.linspace(west, east, side), np.linspace(south, north, side))
    return x, y
