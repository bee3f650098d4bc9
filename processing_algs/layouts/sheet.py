"""`Sheet`: the projection in which a grid is printed, and the part of it that is shown."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.frame import Frame
from ...core.grid import Extent, GridGeometry
from ...core.messages import tr
from ...formats.crs import frame_of, transform_points
from ..reports.cartography import latitude_text

_MOST_MERCATOR_LAT = 80.5
_LEAST_POLAR_LAT = 45.0
_TALLEST_WITH_SCALE = 60.0


@dataclass(frozen=True)
class Sheet:
    """`extent` is in `frame`. `words` name the projection, and `to_scale` allows a scale bar."""

    frame: Frame
    extent: Extent
    words: str = ""
    to_scale: bool = True
    polar: bool = False

    @classmethod
    def of(cls, cells: GridGeometry) -> Sheet:
        """Mercator, as at sea, for a grid in degrees; a projected grid keeps its own CRS."""
        if not cells.frame.geographic:
            return cls(cells.frame, cells.extent)
        west, east, *latitudes = cells.extent
        south, north = np.clip(latitudes, -90, 90)
        lon, lat = (west + east) / 2, round((south + north) / 2, 1)
        half = min((east - west) / 2, 180 - 1e-6)
        far, near = max(abs(south), abs(north)), max(south, -north)
        polar = near >= _LEAST_POLAR_LAT and (far > _MOST_MERCATOR_LAT or half > 45)
        if polar:
            projection = f"stere +lat_0={np.sign(lat) * 90:g} +lat_ts={lat:g}"
            words = tr("Polar stereographic projection, true to scale at {latitude}.")
        elif far <= _MOST_MERCATOR_LAT:
            projection = f"merc +lat_ts={abs(lat):g}"
            words = tr("Mercator projection, true to scale at {latitude}.")
        else:
            projection, words = "eqc", tr("Equidistant cylindrical projection.")
        meridian = 0 if polar and half > 179 else lon
        frame = frame_of(f"+proj={projection} +lon_0={meridian:.9g} +datum=WGS84 +units=m +no_defs")
        rim = np.meshgrid(lon + np.linspace(-half, half, 361), [south, north])
        x, y = transform_points(rim[0].ravel(), rim[1].ravel(), cells.frame, frame)
        return cls(
            frame,
            (x.min(), x.max(), y.min(), y.max()),
            words.format(latitude=latitude_text(lat)),
            polar or (far <= _MOST_MERCATOR_LAT and north - south < _TALLEST_WITH_SCALE),
            polar,
        )

    @property
    def size(self) -> tuple[float, float]:
        return self.extent[1] - self.extent[0], self.extent[3] - self.extent[2]


def round_step(rough: float, steps: tuple[float, ...] = (1, 2, 5)) -> float:
    """The nearest of these steps times a power of ten."""
    choices = np.r_[steps, 10] * 10 ** np.floor(np.log10(rough))
    return float(f"{choices[np.argmin(np.abs(np.log(choices / rough)))]:.3g}")
