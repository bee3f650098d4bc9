"""`SheetLayers`: the layers that a layout draws, and the files behind those made for it."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path

from qgis import core as qgis

from ...core.grid import Grid
from ...core.messages import tr
from ...formats.layers.features import Features
from ...formats.layers.geopackage import write_geopackage
from ...formats.rasters.grids import write_raster
from ..styles.canvas import shading_for
from ..styles.rasters import open_raster, shading_style

_DEGREE_M = 6_378_137 * math.pi / 180


class SheetLayers:
    """`layers` run from the top down."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=qgis.QgsProcessingUtils.tempFolder()))
        self.layers: list[qgis.QgsMapLayer] = []

    def lines(self, features: Features, file: str, name: str) -> qgis.QgsVectorLayer:
        path = self.folder / f"{file}.gpkg"
        write_geopackage(path, features)
        options = qgis.QgsVectorLayer.LayerOptions(False)
        options.skipCrsValidation = True
        self.layers.append(qgis.QgsVectorLayer(str(path), name, "ogr", options))
        return self.layers[-1]

    def copy_of(self, grid: Grid, name: str) -> qgis.QgsRasterLayer:
        write_raster(self.folder / "raster.tif", grid)
        return open_raster(str(self.folder / "raster.tif"), name)

    def raster(self, layer: qgis.QgsRasterLayer, grid: Grid, band: int, shaded: bool) -> None:
        if grid.geometry.frame.geographic:
            layer.setCrs(degrees_round(layer.extent().center().x()))
        self.layers.append(layer)
        if shaded:
            self.layers.append(shading_for(layer, shading_style(grid, band), linked=False))

    def overlay(self, layers: list[qgis.QgsMapLayer]) -> None:
        """Copies of these go on top."""
        self.layers[:0] = copies = [each.clone() for each in layers]
        for layer in copies:
            if layer.crs().isGeographic() and layer.extent().xMaximum() > 180:
                layer.setCrs(degrees_round(layer.extent().center().x()))

    def move_to(self, folder: Path, stem: str) -> None:
        """Read the files from where they have been copied."""
        for layer in self.layers:
            if (path := Path(layer.source())).parent == self.folder:
                crs, options = layer.crs(), qgis.QgsDataProvider.ProviderOptions()
                layer.setDataSource(
                    str(folder / f"{stem}_{path.name}"), layer.name(), layer.providerType(), options
                )
                layer.setCrs(crs)

    def add_to(self, project: qgis.QgsProject, name: str) -> None:
        """In a folded group that is switched off, so the canvas stays as it was."""
        group = project.layerTreeRoot().addGroup(tr("Layout: {name}").format(name=name))
        for layer in project.addMapLayers(self.layers, False):
            group.addLayer(layer)
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)


def degrees_round(lon: float) -> qgis.QgsCoordinateReferenceSystem:
    """Degrees within 180° of this longitude, as a projection whose unit is a degree long.

    In a geographic CRS, QGIS finds no cell and draws no meridian beyond 180°.
    """
    return qgis.QgsCoordinateReferenceSystem(
        f"PROJ:+proj=eqc +lon_0={lon:.12g} +x_0={lon * _DEGREE_M:.15g} +to_meter={_DEGREE_M:.15g} "
        "+datum=WGS84 +no_defs"
    )
