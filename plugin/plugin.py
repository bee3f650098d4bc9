"""The plugin as QGIS sees it."""

from __future__ import annotations

from qgis.core import QgsApplication

from .provider import AltigridProvider


class AltigridPlugin:
    """Registers the Processing provider."""

    def __init__(self) -> None:
        self.provider: AltigridProvider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = AltigridProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
