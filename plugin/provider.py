"""The Processing provider."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from ..processing_algs import ALGORITHMS
from ..processing_algs.jobs.compat import format_and_extension
from ..processing_algs.models import MODEL_FILES, ShippedModel

ICON = str(Path(__file__).with_name("icon.svg"))
_RASTER_FORMATS = (("GTiff", "tif"), ("GTiff", "tiff"), ("netCDF", "nc"), ("netCDF", "grd"))


class AltigridProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "altigrid"

    def name(self) -> str:
        return "Altigrid"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return [extension for _, extension in _RASTER_FORMATS]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[Any]:
        """QGIS 4 calls this in place of the method above."""
        return [format_and_extension(*each) for each in _RASTER_FORMATS]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        for path in MODEL_FILES:
            self.addAlgorithm(ShippedModel(path))
