"""Which turn of the globe a run's outputs are put on, so that they lie over the project's layers.

QGIS draws 201°E and 159°W a whole world apart.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis import core as qgis

from ...core.grid import Extent
from ...formats.crs import frame_of
from ...formats.layers.features import Features

_TURNS = (0, -360, 360)
_MARGIN = 0.01
"""In degrees, so that a single point has an area to overlap."""


@dataclass(frozen=True)
class Scene:
    """What the project shows, in degrees: the run's main input, and all its layers."""

    own: list[Extent]
    layers: list[Extent]
    projected: bool

    @classmethod
    def of(cls, parameters: dict[str, Any], context: qgis.QgsProcessingContext) -> Scene | None:
        """None if no output is bound for a project. Layers may only be asked in their thread."""
        projects = (getattr(value, "destinationProject", None) for value in parameters.values())
        if (project := next((each for each in projects if each is not None), None)) is None:
            return None
        given: Any = parameters.get("INPUT")
        given = given.source.staticValue() if hasattr(given, "selectedFeaturesOnly") else given
        if isinstance(given, str):
            given = qgis.QgsProcessingUtils.mapLayerFromString(given, context, False)
        boxes = {layer: _box(layer, project) for layer in project.mapLayers().values()}
        own = [box for layer, box in boxes.items() if box and layer is given]
        crs = project.crs()
        return cls(
            own, list(filter(None, boxes.values())), crs.isValid() and not crs.isGeographic()
        )

    def turn(self, extent: Extent) -> int:
        """The degrees to add to longitudes. A projected canvas can only place ±180°."""
        for boxes in [[(-180, 180, -90, 90)]] if self.projected else (self.own, self.layers):
            shares = [round(sum(_share(extent, turn, box) for box in boxes), 2) for turn in _TURNS]
            if any(shares):
                return _TURNS[int(np.argmax(shares))]
        return 0


def extent_in_degrees(features: Features) -> Extent | None:
    """None for features that are projected, or nowhere."""
    if not (features.geometry_type and len(features) and frame_of(features.crs).geographic):
        return None
    if features.xy is None:
        boxes = [_geometry(shape).boundingBox() for shape in features.shapes or ()]
        x, y = np.reshape([each.toRectF().getCoords() for each in boxes], (-1, 2)).T
    else:
        x, y = features.xy
    return (
        (np.nanmin(x), np.nanmax(x), np.nanmin(y), np.nanmax(y)) if np.isfinite(x).any() else None
    )


def turned_features(features: Features, turn: int) -> Features:
    if features.xy is not None:
        return replace(features, xy=(features.xy[0] + turn, features.xy[1]))
    shapes = list(map(_geometry, features.shapes or ()))
    for shape in shapes:
        shape.translate(turn, 0)
    return replace(features, shapes=[bytes(shape.asWkb()) for shape in shapes])


def turned_grid(grid: Any, turn: int) -> Any:
    """A `Grid` or a `Mosaic`."""
    return replace(grid, geometry=replace(grid.geometry, west=grid.geometry.west + turn))


def _geometry(shape: bytes) -> qgis.QgsGeometry:
    geometry = qgis.QgsGeometry()
    geometry.fromWkb(shape)
    return geometry


def _box(layer: qgis.QgsMapLayer, project: qgis.QgsProject) -> Extent | None:
    if not (layer.isValid() and layer.isSpatial() and layer.crs().isValid()):
        return None
    with suppress(qgis.QgsCsException):
        box = layer.extent()
        if not layer.crs().isGeographic():
            degrees = qgis.QgsCoordinateReferenceSystem("EPSG:4326")
            box = qgis.QgsCoordinateTransform(layer.crs(), degrees, project).transformBoundingBox(
                box
            )
        return box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()
    return None


def _share(extent: Extent, turn: int, box: Extent) -> float:
    """How much of the smaller of the two the other covers."""
    pair = np.reshape([np.add(extent, [turn, turn, 0, 0]), box], (2, 2, 2))
    pair = pair + np.array([-_MARGIN, _MARGIN])
    common = np.maximum(pair[..., 1].min(axis=0) - pair[..., 0].max(axis=0), 0).prod()
    return float(np.nan_to_num(common / np.diff(pair).prod(axis=(1, 2)).min()))
