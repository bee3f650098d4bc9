"""The default cells of *Reference field raster*, and its check for high land."""

from __future__ import annotations

from ..core.earth.relief import RELIEF
from ..core.frame import KM_PER_DEGREE, Frame
from ..core.geometry import Extent, GridGeometry, round_cell_size
from ..core.messages import AltigridError, tr

_WORLD = (-180.0, 180.0, -90.0, 90.0)
# All four are chosen by hand. A default raster has 600 cells along its longer side, or more if the
# cells would be coarser than 2', but never more than about 4 million in all.
_USUAL_SIDE, _MOST_CELLS, _COARSEST_DEGREES = 600, 4_000_000, 2 / 60
_HIGH_LAND_M = 500.0


def reference_cells(extent: Extent | None, cell_size: float | None, frame: Frame) -> GridGeometry:
    """The cells of a reference raster; by default the globe, at a round size."""
    if extent is None and not frame.geographic:
        raise AltigridError(tr("A projected CRS needs an EXTENT."))
    west, east, south, north = extent = extent or _WORLD
    trial = GridGeometry.covering(extent, max(east - west, north - south) / _USUAL_SIDE, frame)
    finer = min(_COARSEST_DEGREES * KM_PER_DEGREE / trial.row_size_km[1].max(), 1)
    usual = round_cell_size(trial.dy * max(finer, (trial.size / _MOST_CELLS) ** 0.5), frame)
    return GridGeometry.covering(extent, cell_size or usual, frame)


def high_land_warnings(cells: GridGeometry) -> list[str]:
    """A warning if the cells cover high land, where the built-in gravity is too smooth."""
    sample = cells.coarsened(max(max(cells.shape) / _USUAL_SIDE, 1))
    if not (RELIEF.at(*cells.frame.lonlat(*sample.centres())) > _HIGH_LAND_M).any():
        return []
    text = tr(
        "This gravity is derived from the geoid, which is right at sea. Over the "
        "land that is higher than 500 m it is too smooth, by tens of mGal in mountains."
    )
    return [text]
