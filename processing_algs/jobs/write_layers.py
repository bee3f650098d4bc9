"""Writes `Features` through QGIS, to any sink or file format that it supports."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsVectorFileWriter,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt

from ...core.messages import AltigridError, listing, tr
from ...core.progress import Progress, advance
from ...formats.crs import frame_of
from ...formats.files.formulas import guarded
from ...formats.files.memory_files import through_memory
from ...formats.gdal_calls import checked, gdal_writing, ogr
from ...formats.layers.features import Features, field_type, python_values
from .compat import make_field, wkb_type

_ROWS_AT_ONCE = 5000
"""The rows to write between progress reports. Chosen by hand."""
# The limits of the formats: bytes in a field name, rows of an Excel sheet, characters in a cell.
_LONGEST_NAME = {".shp": 10, ".dbf": 10, ".tab": 31, ".mif": 31}
_MOST_SHEET_ROWS, _LONGEST_SHEET_CELL, _LONGEST_DBF_CELL = 2**20, 32767, 254
_NO_GEOMETRY = (".xlsx", ".ods", ".dbf")
_TO_QT = {
    "date": lambda text: QDate.fromString(text, Qt.DateFormat.ISODate),
    "datetime": lambda text: QDateTime.fromString(text, Qt.DateFormat.ISODateWithMs),
    "binary": QByteArray,
}


def schema(features: Features) -> tuple[QgsFields, Any, QgsCoordinateReferenceSystem]:
    """The fields, geometry type and CRS that a sink needs."""
    fields = QgsFields()
    for name, column in features.columns.items():
        fields.append(make_field(name, field_type(column)))
    return fields, wkb_type(features.geometry_type), QgsCoordinateReferenceSystem(features.crs)


def fill_sink(sink: QgsFeatureSink, features: Features, progress: Progress = None) -> None:
    converters = [_TO_QT.get(field_type(column)) for column in features.columns.values()]
    for first in range(0, len(features), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        columns = [python_values(column[rows]) for column in features.columns.values()]
        for index, convert in enumerate(converters):
            if convert:
                columns[index] = [None if v is None else convert(v) for v in columns[index]]
        batch = []
        for shape, *values in zip(features.geometries(rows), *columns):
            feature = QgsFeature()
            feature.setAttributes(values)
            if shape:
                feature.setGeometry(geometry_from_wkb(shape))
            batch.append(feature)
        if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
            raise sink_error(sink)
        advance(progress, rows.stop / len(features))


def geometry_from_wkb(shape: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(shape)
    return geometry


def sink_error(sink: QgsFeatureSink) -> AltigridError:
    return AltigridError(tr("The layer cannot be written. {error}").format(error=sink.lastError()))


def write_vector_file(
    path: Path, features: Features, progress: Progress = None, shorten_names: bool = False
) -> None:
    """Write the format that the suffix names. Field names that are too long are cut or refused."""
    longest = _LONGEST_NAME.get(path.suffix.lower())
    if shorten_names:
        features = replace(features, columns={k[:longest]: v for k, v in features.columns.items()})
    cut = [name for name in features.columns if longest and len(name.encode()) > longest]
    if cut:
        raise AltigridError(
            tr(
                "The format of '{name}' would cut these field names short: {fields}. Later steps "
                "need them whole, so save to a GeoPackage (.gpkg), not a Shapefile."
            ).format(name=path.name, fields=listing(cut))
        )
    if path.suffix.lower() in _NO_GEOMETRY:
        features = _with_coordinates(features, path)
    elif path.suffix.lower() == ".csv":
        features = replace(features, columns=guarded(features.columns))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    if path.suffix.lower() == ".mif":
        options.driverName = "MapInfo MIF"
    elif (
        path.suffix.lower() == ".dbf"
    ):  # it is a Shapefile with no shapes, and QGIS wants that name
        path = path.with_suffix(".shp")
    options.fileEncoding = "UTF-8"
    if options.driverName == "CSV" and features.geometry_type:  # or the positions would be lost
        options.layerOptions = ["GEOMETRY=AS_WKT" if features.xy is None else "GEOMETRY=AS_XY"]
    if options.driverName != "netCDF":
        with through_memory(path) as name:
            _write(name, features, options, progress)
        return
    _write(str(path), features, options, progress)  # this driver needs a real file
    with gdal_writing(path):
        dataset = checked(ogr.Open(str(path)))
        if checked(dataset.GetLayer(0)).GetFeatureCount() != len(features):
            raise RuntimeError(tr("The disk may be full."))


def _write(name: str, features: Features, options: Any, progress: Progress) -> None:
    writer = QgsVectorFileWriter.create(
        name, *schema(features), QgsCoordinateTransformContext(), options
    )
    try:
        if writer.hasError() == QgsVectorFileWriter.WriterError.NoError:
            fill_sink(writer, features, progress)
            writer.flushBuffer()
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise AltigridError(f"{Path(name).name}: {writer.errorMessage()}")
    finally:
        del writer


def _with_coordinates(features: Features, path: Path) -> Features:
    """A table with each point's longitude and latitude, or each other shape as WKT."""
    frame, places, sheet = frame_of(features.crs), {}, path.suffix.lower() != ".dbf"
    too_large = sheet and len(features) >= _MOST_SHEET_ROWS
    if features.xy is not None:
        places = dict(zip(("lon", "lat") if frame.on_earth else "xy", frame.lonlat(*features.xy)))
    elif features.shapes is not None:
        texts = [ogr.CreateGeometryFromWkb(each).ExportToIsoWkt() for each in features.shapes]
        too_large |= max(map(len, texts), default=0) > (
            _LONGEST_SHEET_CELL if sheet else _LONGEST_DBF_CELL
        )
        places = {"WKT": np.array(texts, dtype=object)}
    if too_large:
        text = tr("'{name}' cannot hold so many rows or vertices. Save to a GeoPackage (.gpkg).")
        raise AltigridError(text.format(name=path.name))
    taken = {name.lower() for name in places}
    columns = {"in_" * (k.lower() in taken) + k: v for k, v in features.columns.items()}
    return Features({**places, **columns})
