"""Highlights on the map the pass and the point under the viewer's pointer."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCsException, QgsGeometry, QgsPointXY, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtGui import QColor

from ...core.frame import longitudes_near
from ...core.tracks.tracks import Tracks

_MOST_VERTICES = 300
"""A pass is drawn with at most this many, so that it follows the pointer. Chosen by hand."""


class MapHighlight:
    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self.line, self.marker = QgsRubberBand(canvas), QgsVertexMarker(canvas)
        self.line.setColor(QColor("#e08214"))
        self.line.setWidth(3)
        self.marker.setColor(QColor("#d7301f"))
        self.marker.setIconSize(16)
        self.marker.setPenWidth(3)
        self.hide()

    def show(self, layer: QgsVectorLayer, tracks: Tracks, point: int) -> None:
        first, stop = np.searchsorted(tracks.pass_index, tracks.pass_index[point] + np.arange(2))
        some = np.linspace(first, stop - 1, min(stop - first, _MOST_VERTICES)).astype(int)
        x = tracks.x[some]
        if tracks.frame.geographic:
            x = longitudes_near(x, tracks.x[point])
        try:
            self.line.setToGeometry(
                QgsGeometry.fromPolylineXY(list(map(QgsPointXY, x, tracks.y[some]))), layer
            )
            self.marker.setCenter(
                self._canvas.mapSettings().layerToMapCoordinates(
                    layer, QgsPointXY(tracks.x[point], tracks.y[point])
                )
            )
        except QgsCsException:
            return
        self.line.show()
        self.marker.show()

    def hide(self) -> None:
        self.line.hide()
        self.marker.hide()

    def remove(self) -> None:
        for item in (self.line, self.marker):
            self._canvas.scene().removeItem(item)
