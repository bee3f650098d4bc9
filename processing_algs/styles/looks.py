"""`Look`: how an output is drawn, and the QGIS style documents that keep that with its file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from qgis.core import QgsMapLayer, QgsMapLayerStyle, QgsReadWriteContext
from qgis.PyQt.QtXml import QDomDocument

Style = Callable[[Any], None]

_KINDS = QgsMapLayer.StyleCategory
_SAVED = _KINDS.Symbology | _KINDS.Labeling | _KINDS.Temporal | _KINDS.Elevation


class Level(IntEnum):
    """From the top of the layer tree down."""

    VECTOR, MAP, OTHER_MAP, ERROR = range(4)


@dataclass(frozen=True)
class Look:
    """Named styles, of which the first is shown, and for a raster any style that shades it."""

    styles: Mapping[str, Style]
    level: Level = Level.VECTOR
    shading: Style | None = None

    def apply(self, layer: QgsMapLayer) -> None:
        """The other styles go in the layer's Styles menu."""
        (name, style), *others = self.styles.items()
        manager = layer.styleManager()
        if others and not manager.setCurrentStyle(name):
            manager.renameStyle(manager.currentStyle(), name)
        for other_name, other in others:
            other(layer)
            stored = QgsMapLayerStyle()
            stored.readFromLayer(layer)
            manager.removeStyle(other_name)
            manager.addStyle(other_name, stored)
        style(layer)

    def documents(self, stand_in: QgsMapLayer) -> dict[str, str]:
        """Each style as QML, taken from an empty layer of the output's kind."""
        found = {}
        for name, style in self.styles.items():
            style(stand_in)
            document = QDomDocument()
            stand_in.exportNamedStyle(document, QgsReadWriteContext(), _SAVED)
            found[name] = document.toString()
        return found


def number_texts(values: np.ndarray, span: float) -> list[str]:
    """With just the decimals that tell the parts of this span apart."""
    decimals = int(np.clip(np.ceil(1.3 - np.log10(span)), 0, 9))
    return [f"{round(float(value), decimals) + 0.0:.{decimals}f}" for value in values]
