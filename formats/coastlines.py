"""Polygon layers as core's `Coastline`."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from ..core.coastline import Coastline
from ..core.frame import GLOBE, Frame
from ..core.messages import AltigridError, tr
from .crs import frame_of, transform_points
from .files.paths import existing_file
from .gdal_calls import checked, gdal_failures, ogr
from .layers.files import read_layer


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


def coastline_of(shapes: Iterable[bytes | None], frame: Frame) -> Coastline:
    """The land inside WKB polygons, given in `frame`. Curves are linearised and Z is dropped."""
    flat = []
    with gdal_failures(tr("The polygons cannot be laid on the grid.")):
        for shape in filter(None, shapes):
            polygon = checked(ogr.CreateGeometryFromWkb(shape)).GetLinearGeometry()
            polygon.FlattenTo2D()
            flat.append(bytes(polygon.ExportToWkb(ogr.wkbNDR)))
    project = partial(transform_points, source=GLOBE, target=frame) if frame.to_lonlat else None
    return Coastline(flat, frame, project)
