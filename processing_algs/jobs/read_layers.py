"""Reads vector layers as `Features`: an unedited GeoPackage in bulk, any other through QGIS."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from ...core.memory import require_memory
from ...core.messages import AltigridError, tr
from ...core.progress import Progress, advance
from ...formats.files.formulas import unguarded
from ...formats.layers.features import Features
from ...formats.layers.files import zone_offsets
from ...formats.layers.geopackage import read_geopackage
from .compat import crs_text, field_kind, is_null
from .live_layers import Source, source_of

# Rules of thumb: the rows to convert between progress reports, and the memory of a read.
_ROWS_AT_ONCE = 5000
_BYTES_PER_ROW, _BYTES_PER_VALUE = 300, 30


def read_features(
    source: QgsProcessingFeatureSource,
    whole_layer: QgsVectorLayer | None,
    progress: Progress = None,
    file: Source | None = None,
) -> Features:
    """`whole_layer` is the source's layer if all of it is used, and `file` is that layer's file."""
    fields, total = list(source.fields()), max(source.featureCount(), 1)
    require_memory(
        total * (_BYTES_PER_ROW + _BYTES_PER_VALUE * len(fields)),
        tr("Reading {count:# feature|# features}").format(count=total),
        tr("Filter the layer, or work on it region by region."),
    )
    if whole_layer is not None and (package := geopackage_of(whole_layer)):
        bulk = read_geopackage(*package, progress)
        if bulk is not None and list(bulk.columns) == [field.name() for field in fields]:
            return replace(bulk, crs=crs_text(source.sourceCrs()))
    return _read_through_qgis(source, progress, file)


def _read_through_qgis(
    source: QgsProcessingFeatureSource, progress: Progress, file: Source | None
) -> Features:
    fields, total = list(source.fields()), max(source.featureCount(), 1)
    kinds = [field_kind(field) for field in fields]
    parts: list[list[np.ndarray]] = [[] for _ in fields]
    shapes: list[bytes] = []
    ids: list[int] = []
    rows: list[list[Any]] = []
    zoneless = {field.name() for field, kind in zip(fields, kinds) if kind == "datetime"}

    def convert_rows() -> None:
        for field, part, kind, values in zip(fields, parts, kinds, zip(*rows)):
            part.append(_column(values, kind))
            if kind == "datetime" and not all(is_null(v) or _has_no_zone(v) for v in values):
                zoneless.discard(field.name())
        rows.clear()
        advance(progress, len(shapes) / total)

    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        ids.append(feature.id())
        rows.append(feature.attributes())
        shapes.append(feature.geometry().asWkb().data())
        if len(rows) == _ROWS_AT_ONCE:
            convert_rows()
    convert_rows()
    columns = {
        field.name(): (np.ma if any(map(np.ma.isMaskedArray, part)) else np).concatenate(
            part or [np.zeros(0)]
        )
        for field, part in zip(fields, parts)
    }
    if file and file.path.suffix.lower() in (".csv", ".tsv", ".txt"):
        columns = unguarded(columns)
    for name in zoneless if ids else ():  # QGIS 3.22 drops the zone that OGR gives
        with suppress(AltigridError):
            if minutes := file and zone_offsets(file.path, file.table, name):
                columns[name] -= np.array([minutes.get(key, 0) for key in ids], "timedelta64[m]")
    crs, spatial = crs_text(source.sourceCrs()), source.wkbType() != QgsWkbTypes.Type.NoGeometry
    return Features(columns, crs, shapes=shapes if spatial else None, ids=np.array(ids))


def geopackage_of(layer: QgsVectorLayer) -> tuple[str, str | None] | None:
    """A layer's GeoPackage and table; None if it has none, or has a filter or unsaved edits."""
    if not (layer.providerType() == "ogr" and layer.storageType() == "GPKG"):
        return None
    uri = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    differs = layer.subsetString() or layer.isModified() or "|geometrytype=" in layer.source()
    return None if differs or uri.get("layerId") else (uri["path"], uri.get("layerName") or None)


def read_matching(layer: QgsVectorLayer, where: str, progress: Progress) -> Features:
    """The features of a GeoPackage layer that meet an SQL condition, read through QGIS."""
    part = QgsVectorLayer(layer.source(), layer.name(), "ogr")
    part.setSubsetString(where)
    context = QgsProcessingContext()
    return read_features(
        QgsProcessingFeatureSource(part, context), None, progress, source_of(layer)
    )


def _column(values: tuple[Any, ...], kind: str) -> np.ndarray:
    plain = {"real": float, "integer": int, "boolean": bool, "text": str}.get(kind)
    dtype = {"real": float, "integer": np.int64, "boolean": bool}.get(kind, object)
    if set(map(type, values)) == {plain}:
        return np.array(values, dtype=dtype)
    cleaned = [None if is_null(value) else _python_value(value, kind) for value in values]
    if kind in ("date", "datetime"):
        return np.array(cleaned, dtype="datetime64[D]" if kind == "date" else "datetime64[ms]")
    if kind in ("integer", "boolean"):
        return np.ma.array(
            [v or 0 for v in cleaned], dtype=dtype, mask=[v is None for v in cleaned]
        )
    return np.array(cleaned, dtype=dtype)


def _has_no_zone(value: Any) -> bool:
    return isinstance(value, QDateTime) and value.timeSpec() == Qt.TimeSpec.LocalTime


def _python_value(value: Any, kind: str) -> Any:
    if isinstance(value, QDateTime):
        # A time with no zone is UTC, not this machine's local time.
        return (value if _has_no_zone(value) else value.toUTC()).toString("yyyy-MM-ddTHH:mm:ss.zzz")
    if hasattr(value, "toString"):
        return value.toString(Qt.DateFormat.ISODate)
    if kind == "binary":
        return bytes(value)
    if kind == "text" and not isinstance(value, str):
        return json.dumps(value, default=str)
    return value
