"""An output's look, saved with its file so that it opens as it arrived."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMemoryProviderUtils

from ...formats.files.staging import Staging, is_writable
from ...formats.files.styles import has_user_sidecar, sidecar_bytes, write_package_styles
from ...formats.layers.features import Features
from ..styles.looks import Look
from ..styles.rasters import empty_raster
from .compat import make_field
from .write_layers import schema

_NEVER_DRAWN = (".csv", ".xlsx", ".ods", ".dbf")


def save_beside(
    staging: Staging, parameter: str, path: Path, look: Look, features: Features | None = None
) -> None:
    """Stage the .qml of a raster, or of the `features` of any file but a GeoPackage.

    A user's style stays, as does that of another file of this name, and one that is read-only.
    """
    sidecar = path.with_suffix(".qml")
    if path.suffix.lower() in _NEVER_DRAWN or has_user_sidecar(path) or sidecar in staging:
        return
    if sidecar.exists() and not is_writable(sidecar):
        return
    documents = look.documents(empty_raster()) if features is None else _of(look, features)
    staging.reserve(sidecar, parameter)
    staging.path(sidecar).write_bytes(sidecar_bytes(path, next(iter(documents.values()))))


def save_inside(path: Path, table: str, look: Look, features: Features) -> None:
    write_package_styles(path, table, _of(look, features, keyed=True))


def _of(look: Look, features: Features, keyed: bool = False) -> dict[str, str]:
    fields, kind, crs = schema(features)
    if keyed:
        fields.append(make_field("fid", "integer"))  # refused if there is one already
    return look.documents(QgsMemoryProviderUtils.createMemoryLayer("", fields, kind, crs))
