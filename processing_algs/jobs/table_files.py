"""Reads text, workbooks and Parquet that are given as a layer, since QGIS often misreads them."""

from __future__ import annotations

import os
import re
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsVectorLayer

from ...core.messages import Message, tr
from ...formats.files.archives import is_archive, members, workbook_suffix
from ...formats.files.databases import DATABASES
from ...formats.files.text import as_text
from ...formats.imports.recognition import format_of, head_of
from ...formats.layers.features import Features
from ...formats.layers.table_notes import rows_left_out
from ...formats.layers.tracks import track_features
from ...formats.reading import Reading
from ...formats.records import ImportOptions
from ...formats.tables.parquet import is_parquet, parquet_features
from ...formats.tables.rows import is_text
from ...formats.tables.typed import read_table, read_track_table
from ...formats.track_files import read_track_files
from .compat import crs_text

# Text formats that are left to QGIS, by suffix or by content (XML, JSON, GMT or WKT).
_GIS_SUFFIXES = (".mif", ".mid", ".tab", ".dxf", ".e00", ".gxt", ".itf", ".sql")
_GIS_TEXT = re.compile(
    r"""\A\s*(<[?!a-zA-Z]|[\[\x1e]?\s*\{\s*")|@VGMT|"""
    r"\b(MULTI)?(POINT|LINESTRING|POLYGON) ?(Z|M|ZM)? ?\(+ ?[-\d]"
)


def table_behind(value: Any, context: QgsProcessingContext) -> Path | None:
    """The file of a path or a layer, if it is a table that Altigrid should read itself.

    QGIS reads it if the layer has a filter, edits, declared field types or a geometry.
    """
    layer, text = (value, value.source()) if isinstance(value, QgsVectorLayer) else (None, value)
    if not isinstance(text, (str, Path)) or not os.path.isfile(text):
        return None
    path = Path(text)
    if path.suffix.lower() in DATABASES:  # closing it here would drop QGIS's locks
        return None
    with suppress(OSError):
        packed = is_archive(path)
        if not (packed or _is_table(path)):
            return None
        if layer is None:  # QGIS opens only an archive here, since that may hold a Shapefile
            layer = QgsProcessingUtils.mapLayerFromString(str(path), context, packed)
        left_to_qgis = isinstance(layer, QgsVectorLayer) and (
            layer.isSpatial() or layer.isEditable()
        )
        return None if left_to_qgis else path
    return None


def read_table_file(
    path: Path,
    layer: Any,
    reading: Reading,
    value: str | None,
    label: str | None,
    quantity: str | None,
) -> Features:
    """`value` and `label` name the fields of values and tracks. `quantity` is the default value."""
    if is_parquet(head_of(path)):
        return parquet_features(path)
    crs = encoding = None
    if isinstance(layer, QgsVectorLayer):
        crs, encoding = crs_text(layer.crs()), layer.dataProvider().encoding()
        encoding = None if encoding in ("UTF-8", "System") else encoding
    with closing(members(path)) as files:
        only = next(files)
        tabular = not only.error and format_of(only.file).read is read_track_table
        if only.path == path and tabular:
            table = read_table(only.file, (), encoding, [label], [value])
            reading.notes += [*table.notes, *rows_left_out(table.left_out)]
            reading.warnings += table.warnings
            return replace(table.features, crs=crs or table.features.crs)
    options = ImportOptions(variable=value or (None if tabular else quantity))
    imported = read_track_files([path], options=options)
    reading.notes += imported.notes
    reading.warnings += imported.warnings
    reading.warnings += [Message(tr("Skipped"), each) for each in imported.skipped]
    return track_features(imported.tracks)


def _is_table(path: Path) -> bool:
    if workbook_suffix(path):
        return True
    head, typed = head_of(path), path.with_suffix(".csvt").exists()
    if is_parquet(head):
        return True
    other = typed or path.suffix.lower() in _GIS_SUFFIXES
    return not other and is_text(head) and not _GIS_TEXT.search(as_text(head))
