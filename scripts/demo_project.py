"""Turns the demo's rasters, in the current folder, into a QGIS project and a picture."""

from pathlib import Path

import numpy as np
from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QPainter

from altigrid.formats.rasters import read_grid
from altigrid.processing_algs.framework.styles import grid_style


def add_raster(project, file, title, visible=True):
    layer = QgsRasterLayer(str(Path(file).resolve()), title)
    grid_style(read_grid(file))(layer)
    add(project, layer, visible)
    return layer


def add(project, layer, visible):
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer).setItemVisibilityChecked(visible)


def save_picture(layers, file):
    settings, extent = QgsMapSettings(), layers[0].extent()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setExtent(extent)
    settings.setOutputSize(QSize(1200, round(1200 * extent.height() / extent.width())))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(file)


def main():
    project = QgsProject.instance()
    add_raster(project, "true_geoid.tif", "True geoid", visible=False)
    heights = add_raster(project, "heights.tif", "Gridded heights")
    light = add_raster(project, "illuminated.tif", "Illuminated")
    light.setBlendMode(QPainter.CompositionMode.CompositionMode_Overlay)
    light.renderer().setOpacity(0.5)
    add(project, QgsVectorLayer(str(Path("adjusted.gpkg").resolve()), "Adjusted tracks"), False)
    project.setCrs(heights.crs())
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(heights.extent(), heights.crs())
    )
    project.write(str(Path("demo.qgz").resolve()))
    save_picture([light, heights], "demo.png")
    project.clear()

    truth = read_grid("true_geoid.tif").values
    error = read_grid("heights.tif").values - truth
    print(f"Height error: {np.nanstd(error):.3f} m (sd), on a signal of {truth.std():.2f} m.")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main()
    application.exitQgis()
