"""How long a million track points take to draw, whole and zoomed in, in their saved style."""

import os
import sys
import tempfile
import time
from pathlib import Path

from qgis import core as qgis
from qgis.PyQt.QtCore import QSize

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from support.qgis_app import run


def seconds_to_draw(layer, share):
    settings, extent = qgis.QgsMapSettings(), layer.extent()
    extent.scale(share)
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(1200, 800))
    settings.setExtent(extent)
    context = qgis.QgsExpressionContext()
    context.appendScope(qgis.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    started, job = time.perf_counter(), qgis.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return time.perf_counter() - started


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        made = run("simulatetracks", DAYS=1165, OUTPUT=Path(folder) / "tracks.gpkg")
        layer = qgis.QgsVectorLayer(made["OUTPUT"], "Tracks")
        print(f"{layer.featureCount():,} points, QGIS {qgis.Qgis.version()}")
        for share in (1, 0.5, 0.25, 0.1):
            print(f"{share:.0%} of the width: {seconds_to_draw(layer, share):.2f} s", flush=True)
    os._exit(0)
