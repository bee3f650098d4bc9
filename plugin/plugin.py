"""The plugin as QGIS sees it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..core.messages import tr
from .provider import ICON, AltigridProvider

_MENU = "&Altigrid"


class AltigridPlugin:
    """Registers the Processing provider, and the menu."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.provider: AltigridProvider | None = None
        self.actions: list[QAction] = []
        self.dock: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = AltigridProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        for text, slot in ((tr("Swath viewer"), self.show_viewer),):
            self.actions.append(QAction(QIcon(ICON), text, self._iface.mainWindow()))
            self.actions[-1].triggered.connect(slot)
            self._iface.addPluginToMenu(_MENU, self.actions[-1])

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.dispose()
            self._iface.removeDockWidget(self.dock)
            self.dock.deleteLater()
        for action in self.actions:
            self._iface.removePluginMenu(_MENU, action)
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider, self.actions, self.dock = None, [], None

    def show_viewer(self) -> None:
        if self.dock is None:
            from .swath.dock import SwathDock

            self.dock = SwathDock(self._iface)
            self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)
        self.dock.plot.setFocus()
