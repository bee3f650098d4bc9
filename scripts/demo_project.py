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

from altigrid.formats.rasters.grids import read_grid
from altigrid.processing_algs.styles.layers import grid_style

COLOUR_LIMIT = 80
"""In mGal. Colours stretched to the top of a bank would leave the ridge pale."""


def add_raster(project, file, title, visible=True, limit=np.inf):
    layer = QgsRasterLayer(str(Path(file).resolve()), title)
    grid = read_grid(file)
    grid_style(grid.with_values(grid.values.clip(-limit, limit)))(layer)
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
    add_raster(project, "seamount.tif", "A seamount, at 200°E 20°S", visible=False)
    add_raster(project, "true_seafloor.tif", "True seafloor", visible=False)
    add_raster(project, "true_gravity.tif", "True gravity", visible=False, limit=COLOUR_LIMIT)
    add_raster(project, "heights.tif", "Gridded heights", visible=False)
    gravity = add_raster(project, "gravity.tif", "Free-air anomaly", limit=COLOUR_LIMIT)
    light = add_raster(project, "illuminated.tif", "Illuminated")
    light.setBlendMode(QPainter.CompositionMode.CompositionMode_HardLight)
    light.renderer().setOpacity(0.4)
    add(project, QgsVectorLayer(str(Path("adjusted.gpkg").resolve()), "Adjusted tracks"), False)
    project.setCrs(gravity.crs())
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(gravity.extent(), gravity.crs())
    )
    project.write(str(Path("demo.qgz").resolve()))
    save_picture([light, gravity], "demo.png")
    project.clear()

    truth = read_grid("true_gravity.tif").values
    error = read_grid("gravity.tif").values - truth
    print(
        f"Gravity error: {np.sqrt(np.nanmean(error**2)):.1f} mGal rms, on a signal of {truth.std():.0f}."
    )
    found, true = (-read_grid(name).values.max() for name in ("seamount.tif", "true_seamount.tif"))
    print(
        f"The seamount's summit is modelled {found:.0f} m deep, and is {true:.0f} m: see seamount.html."
    )


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main()
    application.exitQgis()
