"""`Symbology`: the styles of an output layer, to apply in QGIS or to save as QML."""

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
_SAVED_CATEGORIES = _KINDS.Symbology | _KINDS.Labeling | _KINDS.Temporal | _KINDS.Elevation


class TreePosition(IntEnum):
    """Where an output goes in the layer tree, from the top down."""

    VECTOR, MAP, OTHER_MAP, ERROR = range(4)


@dataclass(frozen=True)
class Symbology:
    """Styles by name, the first being the default, and the style of any hillshade layer."""

    styles: Mapping[str, Style]
    position: TreePosition = TreePosition.VECTOR
    shading: Style | None = None

    def apply(self, layer: QgsMapLayer) -> None:
        """Show the first style, and put the others in the layer's Styles menu."""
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

    def documents(self, empty_layer: QgsMapLayer) -> dict[str, str]:
        """Each style as QML, taken from an empty layer of the output's kind."""
        found = {}
        for name, style in self.styles.items():
            style(empty_layer)
            document = QDomDocument()
            empty_layer.exportNamedStyle(document, QgsReadWriteContext(), _SAVED_CATEGORIES)
            found[name] = document.toString()
        return found


def number_texts(values: np.ndarray, span: float) -> list[str]:
    """Numbers as text, with enough decimals to resolve a twentieth (10^-1.3) of `span`."""
    decimals = int(np.clip(np.ceil(1.3 - np.log10(span)), 0, 9))
    return [f"{round(float(value), decimals) + 0.0:.{decimals}f}" for value in values]
