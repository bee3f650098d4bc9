"""What happens as a run's outputs reach a project: styles, shading, and their order in the tree."""

from __future__ import annotations

from collections import deque
from typing import Any, ClassVar

from qgis import core as qgis
from qgis import utils
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSlot
from qgis.PyQt.QtGui import QPainter

from ...core.messages import tr
from .looks import Level, Look, Style
from .rasters import open_raster

_SHADES = "altigrid/shades"
_MULTIPLY = QPainter.CompositionMode.CompositionMode_Multiply
_NORMAL = QPainter.CompositionMode.CompositionMode_SourceOver


class Arrivals:
    """The layers of one run. QGIS loads them one at a time, in an order of its own."""

    def __init__(self) -> None:
        self._levels: dict[str, tuple[Level, int]] = {}
        self._main = ""

    def expect(self, details: qgis.QgsProcessingContext.LayerDetails, look: Look) -> None:
        _alive.append(_Greeter(self, look, details.project, details.outputName == "OUTPUT"))
        details.setPostProcessor(_alive[-1])

    def greet(self, layer: qgis.QgsMapLayer, look: Look, project: Any, main: bool) -> None:
        look.apply(layer)
        layer.triggerRepaint()
        node = project.layerTreeRoot().findLayer(layer.id())
        if node is None:
            return
        level = Level.OTHER_MAP if look.level == Level.MAP and not main else look.level
        order = len(self._levels)
        self._levels[layer.id()] = level, order
        if isinstance(layer.renderer(), qgis.QgsRuleBasedRenderer):
            first = layer.renderer().rootRule().children()[0]
            node.setCustomProperty("expandedLegendNodes", [first.ruleKey()])
        node.setExpanded(False)
        node.setExpanded(main or level == Level.VECTOR)
        if look.shading:
            shade = shading_for(layer, look.shading)
            project.addMapLayer(shade, False)
            node.parent().insertLayer(node.parent().children().index(node) + 1, shade)
            self._levels[shade.id()] = level, order + 1
            _Link(project, shade)
        self._sort(node.parent())
        self._main = layer.id() if main else self._main
        if utils.iface and (active := qgis.QgsProject.instance().mapLayer(self._main)):
            utils.iface.setActiveLayer(active)

    def _sort(self, group: qgis.QgsLayerTreeGroup) -> None:
        def ours() -> list[Any]:
            nodes = filter(qgis.QgsLayerTree.isLayer, group.children())
            return [node for node in nodes if node.layerId() in self._levels]

        for rank in range(len(ours())):
            nodes = ours()[rank:]
            top = min(nodes, key=lambda node: self._levels[node.layerId()])
            if top is not nodes[0]:  # the copy goes in first, or the project would drop the layer
                group.insertChildNode(group.children().index(nodes[0]), top.clone())
                group.removeChildNode(top)


class _Greeter(qgis.QgsProcessingLayerPostProcessorInterface):
    def __init__(self, arrivals: Arrivals, look: Look, project: Any, main: bool) -> None:
        super().__init__()
        self._greet = lambda layer: arrivals.greet(layer, look, project, main)

    def postProcessLayer(self, layer: qgis.QgsMapLayer, context: Any, feedback: Any) -> None:
        self._greet(layer)


_alive: deque[_Greeter] = deque(maxlen=5000)
"""QGIS keeps no reference to the Python side of a post-processor."""


def shading_for(
    layer: qgis.QgsRasterLayer, style: Style, linked: bool = True
) -> qgis.QgsRasterLayer:
    """A layer to go just beneath, which the colours are multiplied with.

    On top, it would be parted from them by each new layer, which QGIS puts above the active one.
    """
    name = tr("{layer} (shading)").format(layer=layer.name())
    shade = open_raster(layer.source(), name, layer.providerType())
    shade.setCrs(layer.crs())
    style(shade)
    if linked:
        shade.setCustomProperty(_SHADES, layer.id())
    layer.setBlendMode(_MULTIPLY)
    return shade


def link_shading(project: qgis.QgsProject) -> None:
    """Tie the shading layers of a project that has just been opened to their maps."""
    for layer in project.mapLayers().values():
        if layer.customProperty(_SHADES):
            _Link(project, layer)


class _Link(QObject):
    """Shading is hidden and removed with its map, whose colours are never laid on another layer.

    It lives as long as the shading layer, its parent.
    """

    _living: ClassVar[list[_Link]] = []

    def __init__(self, project: qgis.QgsProject, shade: qgis.QgsMapLayer) -> None:
        super().__init__(shade)
        self._living[:] = [*(each for each in self._living if not sip.isdeleted(each)), self]
        self._project, self._shade, self._map = project, shade.id(), shade.customProperty(_SHADES)
        project.layerTreeRoot().visibilityChanged.connect(self._ticked)
        project.layerTreeRoot().layerOrderChanged.connect(self._blend)
        project.layersRemoved.connect(self._removed)

    @pyqtSlot(qgis.QgsLayerTreeNode)
    def _ticked(self, node: qgis.QgsLayerTreeNode) -> None:
        shade = self._project.layerTreeRoot().findLayer(self._shade)
        if shade and qgis.QgsLayerTree.isLayer(node) and node.layerId() == self._map:
            shade.setItemVisibilityChecked(node.itemVisibilityChecked())
        self._blend()

    @pyqtSlot()
    def _blend(self) -> None:
        if (layer := self._project.mapLayer(self._map)) is None:
            return
        shown = [each.id() for each in self._project.layerTreeRoot().checkedLayers()]
        shaded = (self._map, self._shade) in zip(shown, shown[1:])
        layer.setBlendMode(_MULTIPLY if shaded else _NORMAL)

    @pyqtSlot("QStringList")
    def _removed(self, ids: list[str]) -> None:
        if self._map in ids:
            QTimer.singleShot(0, self._leave)

    @pyqtSlot()
    def _leave(self) -> None:
        self._project.removeMapLayer(self._shade)
