"""Saves an output's styles with its file, so that QGIS applies them whenever it is opened."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMemoryProviderUtils

from ...formats.files.staging import Staging, is_writable
from ...formats.files.styles import has_user_sidecar, sidecar_bytes, write_package_styles
from ...formats.layers.features import Features
from ..styles.rasters import empty_raster
from ..styles.symbology import Symbology
from .compat import make_field
from .write_layers import schema

_NEVER_DRAWN = (".csv", ".xlsx", ".ods", ".dbf")


def save_beside(
    staging: Staging,
    parameter: str,
    path: Path,
    symbology: Symbology,
    features: Features | None = None,
) -> None:
    """Stage the .qml of a raster, or of the `features` of any file but a GeoPackage.

    An existing .qml is kept if it is the user's, belongs to another file, or is read-only.
    """
    sidecar = path.with_suffix(".qml")
    if path.suffix.lower() in _NEVER_DRAWN or has_user_sidecar(path) or sidecar in staging:
        return
    if sidecar.exists() and not is_writable(sidecar):
        return
    documents = _style_documents(symbology, features)
    staging.reserve(sidecar, parameter)
    staging.path(sidecar).write_bytes(sidecar_bytes(path, next(iter(documents.values()))))


def save_inside(path: Path, table: str, symbology: Symbology, features: Features) -> None:
    write_package_styles(path, table, _style_documents(symbology, features, with_fid=True))


def _style_documents(
    symbology: Symbology, features: Features | None, with_fid: bool = False
) -> dict[str, str]:
    """The styles as QML by name. With no `features`, they are those of a raster."""
    if features is None:
        return symbology.documents(empty_raster())
    fields, kind, crs = schema(features)
    if with_fid:
        fields.append(make_field("fid", "integer"))  # does nothing if the field exists
    return symbology.documents(QgsMemoryProviderUtils.createMemoryLayer("", fields, kind, crs))
