"""Polygon layers, and the world map that QGIS ships, as core's `Coastline`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.coastline import Coastline
from ..core.frame import GLOBE, Frame
from ..core.messages import AltigridError, tr
from .crs import frame_of, transform_points
from .gdal_calls import checked, gdal_failures, ogr
from .layers.files import read_layer
from .paths import existing_file

WORLD_MAP = Path("resources", "data", "world_map.gpkg")
"""Under the data folder of QGIS."""
_CUT_LONGITUDE, _CUT_LATITUDE = 179.9 - 1e-6, 89.9 - 1e-6


def read_coastline(path: str | Path, layer: str | None = None) -> Coastline:
    """Read land from a polygon layer.

    Args:
        path: A vector file, in any CRS.
        layer: The name of the layer, if the file has more than one.

    Returns:
        The land.
    """
    features = read_layer(existing_file(path), layer)
    if not features.shapes:
        raise AltigridError(tr("'{path}' has no polygons.").format(path=path))
    return coastline_of(features.shapes, frame_of(features.crs))


def builtin_coastline(qgis_data: str | Path | None = None) -> Coastline:
    """The land of the world map that QGIS ships. It is good to a few km, and lacks islets.

    Lakes count as land, and the Caspian as sea. QGIS must be installed, but need not be running.

    Args:
        qgis_data: The folder that `QgsApplication.pkgDataPath()` gives. By default the usual
            places are tried.

    Returns:
        The land, in longitude and latitude.
    """
    roots = [os.environ.get("QGIS_PREFIX_PATH") or sys.prefix, sys.prefix, "/usr", "/usr/local"]
    inside = ("share/qgis", ".", "Library", "../Resources", "../qgis", "../qgis-ltr")
    usual = [Path(root, folder) for root in roots for folder in inside]
    files = [folder / WORLD_MAP for folder in ([Path(qgis_data)] if qgis_data else usual)]
    found = next((file for file in files if file.is_file()), None)
    if found is None:
        raise AltigridError(
            tr(
                "The coastline of QGIS, '{path}', is missing. Install the data files of QGIS, or "
                "give your own land polygons."
            ).format(path=files[0])
        )
    return _world_map(str(found))


def coastline_of(shapes: Iterable[bytes | None], frame: Frame) -> Coastline:
    """Land from WKB in `frame`, which may be curved or have heights."""
    flat = []
    with gdal_failures(tr("The polygons cannot be laid on the grid.")):
        for shape in filter(None, shapes):
            polygon = checked(ogr.CreateGeometryFromWkb(shape)).GetLinearGeometry()
            polygon.FlattenTo2D()
            flat.append(bytes(polygon.ExportToWkb(ogr.wkbNDR)))
    project = partial(transform_points, source=GLOBE, target=frame) if frame.to_lonlat else None
    return Coastline(flat, frame, project)


@lru_cache(maxsize=1)
def _world_map(path: str) -> Coastline:
    with gdal_failures(tr("The coastline of QGIS, '{path}', cannot be read.").format(path=path)):
        source = checked(ogr.Open(path))
        countries = checked(source.GetLayerByName("countries"))
        shapes = [
            bytes(_uncut(each.GetGeometryRef()).ExportToWkb(ogr.wkbNDR)) for each in countries
        ]
    return Coastline(shapes)


def _uncut(shape: Any) -> Any:
    """The map stops 0.1° short of the date line and of the South Pole. Move those edges out."""
    west, east, south, _ = shape.GetEnvelope()
    if max(-west, east) > _CUT_LONGITUDE or -south > _CUT_LATITUDE:
        parts = shape.GetGeometryCount()
        for part in range(parts):
            _uncut(shape.GetGeometryRef(part))
        points = np.zeros((0, 2)) if parts else np.array(shape.GetPoints())
        cut = (np.abs(points[:, 0]) > _CUT_LONGITUDE) | (-points[:, 1] > _CUT_LATITUDE)
        for index, (x, y, *_) in zip(np.flatnonzero(cut).tolist(), points[cut].tolist()):
            x = 180 * x / abs(x) if abs(x) > _CUT_LONGITUDE else x
            shape.SetPoint_2D(index, x, -90 if -y > _CUT_LATITUDE else y)
    return shape
