"""QGIS for tests and benchmarks, and layers to and from plain arrays by QGIS's own means."""

import functools
import os
import sys
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsVectorLayer,
)

import altigrid
from altigrid.processing_algs.jobs.compat import is_null

_alive = []


@functools.cache
def start_qgis():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(str(Path(application.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = altigrid.classFactory(None)
    plugin.initProcessing()
    _alive.extend([application, plugin])
    return plugin.provider


class Log(QgsProcessingFeedback):
    """Keeps what an algorithm says."""

    def __init__(self):
        super().__init__()
        self.text = self.warnings = ""

    def pushInfo(self, text):
        self.text += text + "\n"

    def pushWarning(self, text):
        self.warnings += text + "\n"


def run(algorithm, log=None, **parameters):
    """`processing.run`, with a temporary OUTPUT unless one is given."""
    start_qgis()
    import processing

    plain = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
    return processing.run(
        f"altigrid:{algorithm}", {"OUTPUT": "TEMPORARY_OUTPUT", **plain}, feedback=log or Log()
    )


def memory_layer(geometries, kind="Point", crs="EPSG:4326", **columns):
    """A layer from WKT (None for no geometry) and columns of Python values."""
    start_qgis()
    types = {int: "integer", float: "double", str: "string"}
    columns = {name: np.asarray(values, dtype=object).tolist() for name, values in columns.items()}
    fields = [
        f"field={name}:{types[type(next(v for v in values if v is not None))]}"
        for name, values in columns.items()
    ]
    layer = QgsVectorLayer(f"{kind}?{'&'.join(fields)}", "survey", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    features = []
    for wkt, *values in zip(geometries, *columns.values()):
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes(values)
        if wkt:
            features[-1].setGeometry(QgsGeometry.fromWkt(wkt))
    assert layer.dataProvider().addFeatures(features)[0]
    return layer


def point_layer(x, y, crs="EPSG:4326", **columns):
    return memory_layer([f"Point({a:.17g} {b:.17g})" for a, b in zip(x, y)], crs=crs, **columns)


def layer_of(tracks, **more):
    columns = {"height": tracks.height, "track": tracks.track, "time": tracks.time, **more}
    return point_layer(tracks.x, tracks.y, **{k: v for k, v in columns.items() if v is not None})


def opened(layer):
    return layer if isinstance(layer, QgsVectorLayer) else QgsVectorLayer(str(layer), "layer")


def table(layer):
    """Every field as an array, and for points `x` and `y`. A NULL number is NaN."""
    layer = opened(layer)
    features = list(layer.getFeatures())
    rows = [feature.attributes() for feature in features]
    columns = {}
    for index, field in enumerate(layer.fields()):
        empty = np.nan if field.isNumeric() else None
        columns[field.name()] = np.array([empty if is_null(r[index]) else r[index] for r in rows])
    if layer.isSpatial():
        places = [feature.geometry().vertexAt(0) for feature in features]
        columns.update(x=np.array([p.x() for p in places]), y=np.array([p.y() for p in places]))
    return columns


def raster(path):
    """The values of a raster, with NaN for nodata."""
    dataset = gdal.Open(str(path))
    values = dataset.ReadAsArray().astype(float)
    values[values == dataset.GetRasterBand(1).GetNoDataValue()] = np.nan
    return values
