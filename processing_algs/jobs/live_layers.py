"""Reopens the layers that are open in QGIS when their files are overwritten."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsApplication,
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QThread, pyqtSignal, pyqtSlot

from ...core.messages import AltigridError
from ...formats.crs import frame_of, same_frame
from ...formats.layers.geopackage import crs_of, open_layer
from .compat import crs_text

_QUICK_TO_OPEN = (".gpkg", ".shp", ".fgb", ".sqlite", ".csv")
"""Only these formats are checked for changes before each run."""


class Source(NamedTuple):
    """A layer's file, and its table in that file if the layer's URI names one."""

    path: Path
    table: str | None


def source_of(layer: QgsMapLayer) -> Source | None:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(parts.get("path") or "")
    return Source(path, parts.get("layerName") or None) if os.path.isfile(path) else None


def same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and os.path.samefile(one, other)


def layers_on(paths: Iterable[Path], layers: Iterable[QgsMapLayer]) -> list[QgsMapLayer]:
    paths = list(paths)
    sources = ((layer, source_of(layer)) for layer in layers)
    return [layer for layer, on in sources if on and any(same_file(on.path, p) for p in paths)]


def open_layers(context: QgsProcessingContext) -> list[QgsMapLayer]:
    stores = QgsProject.instance(), context.project(), context.temporaryLayerStore()
    return list({k: v for each in stores if each for k, v in each.mapLayers().items()}.values())


def reopen_layers(paths: list[Path], obsolete: list[Path], layers: Iterable[QgsMapLayer]) -> None:
    """Reopen the layers on these files, each in its own thread; the project's by a signal.

    The `obsolete` companions of the files are deleted once the layers have closed them.
    """
    here = QThread.currentThread()
    _reopen([each for each in layers_on(paths, layers) if each.thread() == here], obsolete)
    if here != QgsProject.instance().thread():
        _main_thread_reopener().written.emit(paths, obsolete)


def refreshed(layer: QgsVectorLayer) -> QgsVectorLayer:
    """The layer, reopened if its file has changed. If another thread owns it, a new layer."""
    if layer.isEditable() or not _is_stale(layer):
        return layer
    if layer.thread() != QThread.currentThread():
        layer = QgsVectorLayer(layer.source(), layer.name(), layer.providerType())
    _reopen([layer])
    return layer


def _is_stale(layer: QgsVectorLayer) -> bool:
    """Whether the fields or the CRS in the file differ from those that QGIS has loaded."""
    source, provider = source_of(layer), layer.dataProvider()
    if (
        source is None
        or layer.providerType() != "ogr"
        or source.path.suffix.lower() not in _QUICK_TO_OPEN
    ):
        return False
    if "|layerid=" in layer.source() or provider.subsetString().upper().startswith("SELECT"):
        return False
    try:
        with open_layer(source.path, source.table) as (_, table):
            names = [field.GetName() for field in table.schema]
            key, crs = table.GetFIDColumn(), crs_of(table)
    except AltigridError:
        return False
    loaded = provider.fields().names()
    if [name for name in loaded if name != key] != [name for name in names if name != key]:
        return True
    return not same_frame(frame_of(crs), frame_of(crs_text(provider.crs())))


def _reopen(layers: list[QgsMapLayer], obsolete: Iterable[Path] = ()) -> None:
    """A CRS that the user has assigned is kept, unless the file's own has changed.

    Rasters are all closed first. GDAL shares an open netCDF file between layers, and saves the old
    raster's statistics beside the new one as it closes.
    """
    before = [
        (layer, layer.source(), layer.crs(), layer.dataProvider().crs())
        for layer in dict.fromkeys(layers)
        if layer.dataProvider() is not None and not layer.isEditable()
    ]
    for layer, *_ in before:
        if isinstance(layer, QgsRasterLayer):
            _set_source(layer, "")
        else:
            layer.dataProvider().reloadData()
    for path in obsolete:
        with suppress(OSError):
            path.unlink()
    for layer, source, assigned, declared in before:
        _set_source(layer, source)
        if layer.isValid():
            now = layer.dataProvider().crs()
            layer.setCrs(assigned if now == declared else now)
        layer.triggerRepaint()


def _set_source(layer: QgsMapLayer, source: str) -> None:
    """The layer keeps its style."""
    options = QgsDataProvider.ProviderOptions()
    layer.setDataSource(source, layer.name(), layer.providerType(), options, False)


class _Reopener(QObject):
    written = pyqtSignal(list, list)

    @pyqtSlot(list, list)
    def reopen(self, paths: list[Path], obsolete: list[Path]) -> None:
        _reopen(layers_on(paths, QgsProject.instance().mapLayers().values()), obsolete)


@lru_cache(maxsize=1)
def _main_thread_reopener() -> _Reopener:
    reopener = _Reopener()
    reopener.moveToThread(QgsApplication.instance().thread())
    reopener.written.connect(reopener.reopen)
    return reopener
