"""A layer of any vector file to `Features`, without QGIS and on any version of GDAL."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...core.memory import require_memory
from ...core.messages import AltigridError, listing, tr
from ..columns.times import EPOCH, as_seconds
from ..gdal_calls import ogr
from .features import Features
from .geopackage import crs_of, open_layer, read_geopackage

# Memory while a layer is read, for a feature and for each of its values; rules of thumb.
_BYTES_PER_FEATURE, _BYTES_PER_VALUE = 300, 40


def read_layer(path: Path, name: str | None = None) -> Features:
    """The layer of that name, or the only one. A key that just numbers the rows is left out."""
    with open_layer(path, None) as (dataset, _):
        names = _data_layers(dataset)
        if name not in names and (name or len(names) != 1):
            message = tr("'{path}' holds the layers {names}. Choose one with `layer`.")
            raise AltigridError(message.format(path=path, names=listing(names)))
        layer = dataset.GetLayerByName(name or names[0])
        count, key = layer.GetFeatureCount(), layer.GetFIDColumn()
        require_memory(
            count * (_BYTES_PER_FEATURE + _BYTES_PER_VALUE * len(layer.schema)),
            tr("Reading {count:# feature|# features}").format(count=count),
            tr("Split the file in parts."),
        )
        bulk = read_geopackage(path, layer.GetName()) if path.suffix.lower() == ".gpkg" else None
        features = bulk or _read_features(layer)
    if np.array_equal(features.columns.get(key, []), np.arange(1, count + 1)):
        features.columns.pop(key, None)
    return features


def layer_names(path: Path) -> list[str]:
    """The layers of a vector file; none if it is missing or is anything else."""
    with suppress(AltigridError), open_layer(path, None) as (dataset, _):
        return _data_layers(dataset)
    return []


def zone_offsets(path: Path, name: str | None, field: str) -> dict[int, int]:
    """The time zone of a date-time field, in minutes ahead of UTC, by feature id. UTC is omitted."""
    with open_layer(path, name) as (_, layer):
        index = layer.GetLayerDefn().GetFieldIndex(field)
        if index < 0:
            return {}
        layer.SetIgnoredFields([each.GetName() for each in layer.schema if each.GetName() != field])
        zones = ((each.GetFID(), each.GetFieldAsDateTime(index)[6]) for each in layer)
        # OGR's code is 0 for unknown, 1 for local time, and else 100 plus quarters of an hour.
        return {key: 15 * (zone - 100) for key, zone in zones if 1 < zone != 100}


def _data_layers(dataset: Any) -> list[str]:
    layers = map(dataset.GetLayer, range(dataset.GetLayerCount()))
    return [each.GetName() for each in layers if each.GetName() != "layer_styles"]


def _read_features(layer: Any) -> Features:
    """The slow path, one feature at a time, for any format and field type."""
    fields, ids, shapes, rows = layer.schema, [], [], []
    getters = ["GetFieldAsBinary" if f.GetTypeName() == "Binary" else "GetField" for f in fields]
    for feature in layer:
        ids.append(feature.GetFID())
        shape = feature.GetGeometryRef()
        shapes.append(b"" if shape is None else bytes(shape.ExportToIsoWkb()))
        present = feature.IsFieldSetAndNotNull
        rows.append([getattr(feature, g)(i) if present(i) else None for i, g in enumerate(getters)])
    columns = {layer.GetFIDColumn(): np.array(ids)} if layer.GetFIDColumn() else {}
    columns.update({f.GetName(): _column(values, f) for f, values in zip(fields, zip(*rows))})
    return Features(columns, crs_of(layer), shapes=shapes if any(shapes) else None)


def _column(values: tuple[Any, ...], field: Any) -> np.ndarray:
    """The values of an OGR field as a column of `Features`."""
    kind, missing = field.GetTypeName(), [value is None for value in values]
    if kind == "Real":
        return np.array(values, dtype=float)
    if kind in ("Integer", "Integer64"):
        boolean = field.GetSubType() == ogr.OFSTBoolean
        integers = np.array([value or 0 for value in values], dtype=bool if boolean else np.int64)
        return np.ma.array(integers, mask=missing) if any(missing) else integers
    plain = bytes if kind == "Binary" else str
    cells = np.array([None if value is None else plain(value) for value in values], dtype=object)
    if kind not in ("Date", "DateTime"):
        return cells
    times = EPOCH + np.rint(1e3 * as_seconds(cells)).astype("timedelta64[ms]")
    return times.astype("datetime64[D]" if kind == "Date" else "datetime64[ms]")
