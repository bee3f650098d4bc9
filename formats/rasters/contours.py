"""Contour lines of a grid, traced by GDAL."""

from __future__ import annotations

import numpy as np

from ...core.grid import Grid
from ...core.messages import AltigridError, tr
from ..gdal_calls import gdal, gdal_failures, ogr

_MOST_LEVELS = 300  # more would be slow to trace and unreadable; chosen by hand
_NODATA = -(2.0**100)  # exact in 32 bits, to which GDAL rounds it


def contour_lines(grid: Grid, interval: float) -> tuple[np.ndarray, list[np.ndarray]]:
    """The level of each line, and its rows of x and y. Lines end where the grid has no values."""
    span, cells = np.nanmax(grid.values) - np.nanmin(grid.values), grid.geometry
    if span > _MOST_LEVELS * interval:
        text = tr("The values span {span:.3g} {unit}. Use an INTERVAL of {least:.2g} or more.")
        least = 1.1 * span / _MOST_LEVELS
        raise AltigridError(text.format(span=span, unit=grid.unit, least=least))
    with gdal_failures(tr("The contours cannot be traced.")):
        raster = gdal.GetDriverByName("MEM").Create("", *cells.shape[::-1], 1, gdal.GDT_Float64)
        west, _, _, north = cells.extent
        raster.SetGeoTransform((west, cells.dx, 0, north, 0, -cells.dy))
        band = raster.GetRasterBand(1)
        band.SetNoDataValue(_NODATA)
        band.WriteArray(np.nan_to_num(grid.values, nan=_NODATA))
        store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
        layer = store.CreateLayer("contours", geom_type=ogr.wkbLineString)
        layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
        gdal.ContourGenerate(band, interval, 0, [], 1, _NODATA, layer, -1, 0)
        found = [(each.GetField(0), each.GetGeometryRef().GetPoints()) for each in layer]
    return np.array([level for level, _ in found]), [np.array(line)[:, :2] for _, line in found]
