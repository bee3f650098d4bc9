"""`Sheet`: the projection in which a grid is printed, and the part of it that is shown."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.frame import GLOBE, Frame, norm
from ...core.grid import Extent, GridGeometry
from ...core.messages import tr
from ...core.numerics.statistics import round_step
from ...formats.crs import frame_of, spatial_reference, transform_extent, transform_points
from ...workflows.reports.cartography import latitude_text

_MOST_MERCATOR_LAT = 80.5
_LEAST_POLAR_LAT = 45.0
_TALLEST_WITH_SCALE = 60.0


@dataclass(frozen=True)
class Sheet:
    """`extent` is in `frame`, and `degrees` is the box round it.

    `words` name the projection. `km_per_unit` is 0 if no scale holds."""

    frame: Frame
    extent: Extent
    degrees: Extent
    words: str = ""
    km_per_unit: float = 0.0
    wraps: bool = False
    """Whether it is round a pole or right round the globe, where a layout's own graticule fails."""

    @classmethod
    def of(cls, cells: GridGeometry) -> Sheet:
        """Mercator, as at sea, for a grid in degrees; a projected grid keeps its own CRS."""
        if not cells.frame.geographic:
            west, east, south, north = cells.extent
            x = (west + east) / 2 + np.array([0, cells.dx])
            ends = cells.frame.positions(x, np.full(2, (south + north) / 2))
            words = tr("The scale is true at the centre.") if cells.frame.on_earth else ""
            scale = np.nan_to_num(norm(ends[1] - ends[0]) / cells.dx)
            box = transform_extent(cells.extent, cells.frame, GLOBE)
            return cls(
                cells.frame,
                cells.extent,
                box,
                words,
                float(scale),
                bool(words) and box[1] - box[0] > 359,
            )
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
        text = f"+proj={projection} +lon_0={meridian:.9g} +datum=WGS84 +units=m +no_defs"
        frame = frame_of(spatial_reference(text).ExportToWkt())
        rim = np.meshgrid(lon + np.linspace(-half, half, 361), [south, north])
        x, y = transform_points(rim[0].ravel(), rim[1].ravel(), cells.frame, frame)
        extent = x.min(), x.max(), y.min(), y.max()
        return cls(
            frame,
            extent,
            transform_extent(extent, frame, GLOBE) if polar else (west, east, south, north),
            words.format(latitude=latitude_text(lat)),
            1e-3 * (polar or (far <= _MOST_MERCATOR_LAT and north - south < _TALLEST_WITH_SCALE)),
            polar or half > 150,
        )

    def intervals(self, across: float, down: float) -> tuple[float, float]:
        """Round steps that give about so many meridians and parallels."""
        west, east, south, north = self.degrees
        rough = (east - west) / across, (north - south) / down
        wide, tall = (
            round_step(each, (1.5, 3, 6) if each > 12 and self.frame.on_earth else (1, 2, 5))
            for each in rough
        )
        return wide, tall

    @property
    def size(self) -> tuple[float, float]:
        return self.extent[1] - self.extent[0], self.extent[3] - self.extent[2]
