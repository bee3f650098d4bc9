"""QGIS's IDW or TIN: METHOD LAYER EXTENT CELL_SIZE LIMIT_S. It writes values.npy.

It stops early, and writes nothing, once its progress shows that it would pass the limit.
"""

import os
import sys
import time

import numpy as np
from qgis.core import QgsProcessingFeedback, QgsVectorLayer

from support.qgis_app import raster, start_qgis

if __name__ == "__main__":
    method, path, extent, cell, limit = sys.argv[1:]
    start_qgis()
    import processing

    field = QgsVectorLayer(path).fields().indexOf("height")
    feedback, start = QgsProcessingFeedback(), time.perf_counter()

    def watch(percent):
        spent = time.perf_counter() - start
        if method == "idw" and spent > 10 and 100 * spent > 1.5 * float(limit) * percent > 0:
            os._exit(3)

    feedback.progressChanged.connect(watch)
    parameters = {
        "INTERPOLATION_DATA": f"{path}::~::0::~::{field}::~::0",
        "EXTENT": extent,
        "PIXEL_SIZE": float(cell) * (1 + 1e-9),
        "OUTPUT": "peer.asc",
    }
    made = processing.run(f"qgis:{method}interpolation", parameters, feedback=feedback)
    np.save("values.npy", raster(made["OUTPUT"]))
    os._exit(0)
