"""Turns the demo's files, in the current folder, into a QGIS project and a printed map."""

import sys
from pathlib import Path

import numpy as np
from qgis import core as qgis

from altigrid.formats import read_grid
from altigrid.processing_algs.print_map import PrintMap
from altigrid.processing_algs.styles.canvas import shading_for
from altigrid.processing_algs.styles.rasters import shading_style

COLOUR_LIMIT = 80
"""In mGal. Colours stretched to the top of a bank would leave the ridge pale."""
HIDDEN = {
    "adjusted.gpkg": "Adjusted tracks",
    "heights.tif": "Gridded heights",
    "illuminated.tif": "Illuminated",
    "true_gravity.tif": "True gravity",
    "true_seafloor.tif": "True seafloor",
    "seamount.tif": "A seamount, at 200°E 20°S",
}


def add(project, layer, visible=True):
    project.addMapLayer(layer, False)
    project.layerTreeRoot().addLayer(layer).setItemVisibilityChecked(visible)


def opened(file, title):
    """In the style that was saved with it."""
    kind = qgis.QgsRasterLayer if file.endswith(".tif") else qgis.QgsVectorLayer
    return kind(str(Path(file).resolve()), title)


def print_map(project, gravity):
    context, algorithm = qgis.QgsProcessingContext(), PrintMap().create()
    context.setProject(project)
    parameters = {
        "INPUT": gravity,
        "TITLE": "Free-air anomaly of a twin ocean",
        "CREDITS": "From simulated SARAL, Jason-1 and Geosat tracks.",
        "MINIMUM": -COLOUR_LIMIT,
        "MAXIMUM": COLOUR_LIMIT,
        "DPI": 160,
        "OUTPUT": str(Path("demo.png").resolve()),
        "LAYERS": str(Path("layout").resolve()),
    }
    if not algorithm.run(parameters, context, feedback := qgis.QgsProcessingFeedback())[1]:
        sys.exit(feedback.textLog())


def main():
    project, gravity = qgis.QgsProject.instance(), opened("gravity.tif", "Free-air anomaly")
    add(project, gravity)
    add(project, shading_for(gravity, shading_style(read_grid("gravity.tif"))))
    for file, title in HIDDEN.items():
        add(project, opened(file, title), visible=False)
    project.setCrs(gravity.crs())
    extent = qgis.QgsReferencedRectangle(gravity.extent(), gravity.crs())
    project.viewSettings().setDefaultViewExtent(extent)
    print_map(project, gravity)
    project.write(str(Path("demo.qgz").resolve()))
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
    application = qgis.QgsApplication([], False)
    application.initQgis()
    main()
    application.exitQgis()
