"""The default extent and cells of a merged map, and the coarse cells on which its variances lie."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...frame import KM_PER_DEGREE, Frame, longitude_range
from ...geometry import Extent, GridGeometry, round_cell_size
from ...grid import Grid
from .collocation import REACH_KM
from .covariance import NormalPoints

SHORTEST_KM = 7.5
"""A wavelength that ships resolve over most of the sea, for cells that are chosen before the merge."""
# Rules of thumb.
_CELLS_PER_LENGTH, _USUAL_CELLS, _MOST_CELLS = (2.2, 5.0), 500_000, 4_000_000
"""Default cells in the signal's length: as many as the usual number in all allows, within limits."""
_MARGIN_KM = 25.0  # of the default map, round the cruises
_COARSE_KM = 8.0


def _units_per_km(frame: Frame) -> float:
    return 1 / (KM_PER_DEGREE if frame.geographic else frame.km_per_unit)


def _widened(extent: Extent, km: float, frame: Frame) -> Extent:
    (west, east, south, north), up = extent, km * _units_per_km(frame)
    if not frame.geographic:
        return west - up, east + up, south - up, north + up
    aside = min(up / np.cos(np.radians(min(max(-south, north), 85))), (360 - east + west) / 2)
    return west - aside, east + aside, max(south - up, -90), min(north + up, 90)


def box_round(points: NormalPoints) -> Extent:
    frame, x, y = points.frame, points.x, points.y
    west, east = longitude_range(x) if frame.geographic else (x.min(), x.max())
    box = _widened((float(west), float(east), float(y.min()), float(y.max())), _MARGIN_KM, frame)
    step = 0.25 if frame.geographic else round_cell_size(_MARGIN_KM * _units_per_km(frame), frame)
    outwards = np.array([-1, 1, -1, 1])
    west, east, south, north = (outwards * step * np.ceil(outwards * box / step)).tolist()
    return west, min(east, west + 360) if frame.geographic else east, south, north


def coarse_cells(extent: Extent, frame: Frame) -> GridGeometry:
    """Over the map, and as far round it as a cruise can change it."""
    west, east, south, north = wider = _widened(extent, 2 * REACH_KM, frame)
    least = 2 * np.sqrt((east - west) * (north - south) / _MOST_CELLS)
    return GridGeometry.covering(wider, max(_COARSE_KM * _units_per_km(frame), least), frame)


def default_cells(
    extent: Extent, frame: Frame, length_km: float, raster: Grid | None
) -> GridGeometry:
    """Cells that resolve a signal of this correlation length. Those of a whole raster are divided."""
    west, east, south, north = extent
    area, length = (east - west) * (north - south), length_km * _units_per_km(frame)
    coarsest, finest = (length / each for each in _CELLS_PER_LENGTH)
    size = min(max(np.sqrt(area / _USUAL_CELLS), finest), coarsest)
    size = max(size, np.sqrt(area / _MOST_CELLS))
    if raster is None or extent != (own := raster.geometry).extent:
        size = min(round_cell_size(size, frame), raster.geometry.dy if raster else np.inf)
        return GridGeometry.covering(extent, size, frame)
    parts = max(round(own.dy / size), 1)
    rows, columns = own.rows * parts, own.columns * parts
    return replace(own, dx=own.dx / parts, dy=own.dy / parts, columns=columns, rows=rows)
