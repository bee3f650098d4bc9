"""An output's look, saved with its file so that it opens as it arrived."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMemoryProviderUtils

from ...formats.layers.features import Features
from ...formats.styles import write_package_styles, write_sidecar
from ..styles.looks import Look
from ..styles.rasters import empty_raster
from .compat import make_field
from .write_layers import schema

_NEVER_DRAWN = (".csv", ".xlsx", ".ods", ".dbf")


def save_beside(path: Path, look: Look, features: Features | None = None) -> None:
    """For a raster, or for the `features` of any file but a GeoPackage."""
    if path.suffix.lower() not in _NEVER_DRAWN:
        documents = look.documents(empty_raster()) if features is None else _of(look, features)
        write_sidecar(path, next(iter(documents.values())))


def save_inside(path: Path, table: str, look: Look, features: Features) -> None:
    write_package_styles(path, table, _of(look, features, keyed=True))


def _of(look: Look, features: Features, keyed: bool = False) -> dict[str, str]:
    fields, kind, crs = schema(features)
    if keyed:
        fields.append(make_field("fid", "integer"))  # refused if there is one already
    return look.documents(QgsMemoryProviderUtils.createMemoryLayer("", fields, kind, crs))
