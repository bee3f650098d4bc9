"""QGIS's algorithm dialog, adapted to inputs of which the user must give one or another."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtWidgets import QCheckBox
from qgis.utils import iface

from ..core.messages import tr
from ..processing_algs.jobs.form import FILES

try:  # from QGIS 4.2
    from processing.gui.algorithm_widget import AlgorithmWidget as AlgorithmDialog
except ImportError:
    from processing.gui.AlgorithmDialog import AlgorithmDialog

_ALTERNATIVES = (
    ("INPUT", "FILES", "FOLDER"),
    ("INPUT", "FOLDER"),
    ("FILES", "FOLDER"),
    ("POINTS", "OTHER"),
    ("MEAN_DEPTH", "REGIONAL_DEPTH", "SOUNDINGS"),
    ("MEAN_DEPTH", "SOUNDINGS"),
    ("SOUNDINGS", "REGIONAL_DEPTH"),
)
"""An algorithm that has all the parameters of a row needs one of them. The first match is used."""


class Dialog(AlgorithmDialog):
    def __init__(self, algorithm: Any, parent: Any = None) -> None:
        super().__init__(algorithm, parent=parent)
        self._wrappers = getattr(self.mainWidget(), "wrappers", {})  # they are not public API
        self._placeholders: list[QgsVectorLayer] = []
        needed = next((row for row in _ALTERNATIVES if set(row) <= set(self._wrappers)), ())
        self._relabel(needed)
        self._filling = False
        if needed[:1] == ("INPUT",):
            self._offer_active_layer(needed[1:])

    def setParameters(self, parameters: dict[str, Any]) -> None:
        """Fill in from History or a script. QGIS drops files that it cannot open, so wrap them."""
        filled = dict(parameters)
        if "INPUT" in self._wrappers and (parameters.get("FOLDER") or parameters.get("FILES")):
            filled.setdefault("INPUT", None)
        for name, value in parameters.items():
            definition = self.algorithm().parameterDefinition(name)
            if definition and definition.type() == "multilayer" and definition.layerType() == FILES:
                paths = [value] if isinstance(value, (str, Path)) else value or []
                self._placeholders = [QgsVectorLayer(str(path), "", "") for path in paths]
                filled[name] = self._placeholders
        self._filling = True
        super().setParameters(filled)
        self._filling = False

    def _relabel(self, needed: tuple[str, ...]) -> None:
        """Replace QGIS's "[optional]" by the alternatives, or drop it where there is a default."""
        for name, wrapper in self._wrappers.items():
            definition = self.algorithm().parameterDefinition(name)
            text = definition.description()
            if name in needed:
                others = (self._label(each) for each in needed if each != name)
                note = tr("[and/or: {others}]") if "SOUNDINGS" in needed else tr("[or: {others}]")
                text += " " + note.format(others="; ".join(others))
            elif definition.defaultValue() is None or definition.isDestination():
                continue
            label = getattr(wrapper, "wrappedLabel", lambda: None)()
            if label is not None:
                label.setText(text)
            elif isinstance(wrapper.wrappedWidget(), QCheckBox):
                wrapper.wrappedWidget().setText(text)

    def _label(self, name: str) -> str:
        return self.algorithm().parameterDefinition(name).description().split(" (")[0]

    def _offer_active_layer(self, others: tuple[str, ...]) -> None:
        """Preselect the active layer as INPUT, which QGIS does only for a required parameter.

        It is taken back when the user fills in one of the `others`.
        """
        tracks = self._wrappers["INPUT"]
        context, layer = self.mainWidget().processing_context, iface.activeLayer()
        polygons = QgsWkbTypes.GeometryType.PolygonGeometry
        if isinstance(layer, QgsVectorLayer) and layer.geometryType() != polygons:
            tracks.setParameterValue(layer, context)
            layer_id = layer.id()  # the layer may be removed while the dialog is open

            def take_back(other: Any) -> None:
                offered = tracks.parameterValue() == layer_id
                if offered and other.parameterValue() and not self._filling:
                    tracks.setParameterValue(None, context)

            for name in others:
                self._wrappers[name].widgetValueHasChanged.connect(take_back)
