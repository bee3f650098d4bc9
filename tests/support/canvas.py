"""Algorithms run as from the toolbox, with their outputs loaded, and what is then drawn."""

import numpy as np
from qgis.core import (
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QSize

from .qgis_app import Log, start_qgis


def load(algorithm, log=None, **parameters):
    """Run, and load OUTPUT and every other layer that is named. Returns the layers by name."""
    definition = start_qgis().algorithm(algorithm)
    import processing
    from processing.gui.Postprocessing import handleAlgorithmResults

    project, context = QgsProject.instance(), QgsProcessingContext()
    context.setProject(project)
    given = {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}
    given = {k: str(v) if hasattr(v, "suffix") else v for k, v in given.items()}
    layers = [
        each.name()
        for each in definition.destinationParameterDefinitions()
        if each.name() in given and each.type() in ("sink", "rasterDestination")
    ]
    given.update(
        {name: QgsProcessingOutputLayerDefinition(given[name], project) for name in layers}
    )
    before = set(project.mapLayers())
    results = processing.run(
        definition,
        given,
        lambda alg, context, feedback, *_: handleAlgorithmResults(alg, context, feedback),
        log or Log(),
        context,
    )
    new = [layer for layer in tree(project) if layer.id() not in before]
    for name in layers:
        results[name] = next(each for each in new if results[name] in (each.id(), each.source()))
    return results


def tree(project):
    """The layers, from the top down."""
    return [node.layer() for node in project.layerTreeRoot().findLayers()]


def picture(layers, width):
    """Red, green and blue, over the first layer's extent."""
    settings, extent = QgsMapSettings(), layers[0].extent()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setExtent(extent)
    settings.setOutputSize(QSize(width, round(width * extent.height() / extent.width())))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return pixels(job.renderedImage())


def pixels(image):
    image = image.convertToFormat(image.Format.Format_RGBA8888)
    data = image.constBits().asstring(image.sizeInBytes())
    return np.frombuffer(data, np.uint8).reshape(image.height(), image.width(), 4)[..., :3]
