"""What kind of file is at a destination, so that an output replaces only one of its own kind."""

from __future__ import annotations

import re
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path

from ...core.messages import AltigridError, tr
from ...core.progress import Progress
from ..gdal_calls import gdal
from ..netcdf import open_netcdf
from .databases import DATABASES, GEOPACKAGE, tables_in

_HEAD_BYTES = 1024
_NETCDF = (".nc", ".grd")
_JSON = (".json", ".geojson", ".geojsonl", ".geojsons")
_SUFFIXES_BY_SIGNATURE = {
    rb"SQLite format 3\0": DATABASES,
    rb"II[*+]\0|MM\0[*+]": (".tif", ".tiff"),
    rb"CDF[\x01\x02\x05]|\x89HDF\r\n": _NETCDF,
    rb"%PDF-": (".pdf",),
    rb"\x89PNG": (".png",),
    rb"PK\x03\x04": (".xlsx", ".ods", ".kmz", ".zip"),
    rb"(?i)\s*<(!doctype html|html)": (".html", ".htm"),
    rb"\s*<!DOCTYPE qgis": (".qgs", ".qml"),
    rb'\x1e?\s*\{\s*"': _JSON,
}
_COMPANION_SUFFIXES = {
    ".shp": (".dbf",),
    ".tab": (".dat", ".map"),
    ".mif": (".mid",),
    ".xml": (".csv", ".vrt"),
}
"""The other files that a vector format writes, whose names may be those of a user's data."""


class Content(Enum):
    """What is to be written, since a netCDF or JSON file may hold any of several things."""

    GRID = auto()
    LAYER = auto()
    OTHER = auto()


def require_same_kind(
    target: Path, suffix: str, content: Content, parameter: str, progress: Progress = None
) -> None:
    """Refuse to replace `target` by a file of the format that `suffix` names, if it is of another.

    A file whose contents are not recognised, such as a damaged one, is of the kind that its name
    says.
    """
    if target.is_file():
        others = [] if _is_same_kind(target, suffix, content, progress) else [target]
    else:
        companions = map(target.with_suffix, _COMPANION_SUFFIXES.get(suffix, ()))
        others = [each for each in companions if each.exists()]
    if suffix == ".dbf":
        others += filter(Path.exists, [target.with_suffix(".shp")])
    if others:
        text = tr(
            "{name} would overwrite '{path}', which is another kind of file. Use another name."
        )
        raise AltigridError(text.format(name=parameter or f"'{target.name}'", path=others[0]))


def _is_same_kind(path: Path, suffix: str, content: Content, progress: Progress) -> bool:
    named = path.suffix.lower()
    if {named, suffix} & set(DATABASES) and (tables := tables_in(path, progress)):
        return suffix in DATABASES and ("gpkg_contents" in tables) == (suffix == GEOPACKAGE)
    if not path.stat().st_size:
        return True
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    found = (each for start, each in _SUFFIXES_BY_SIGNATURE.items() if re.match(start, head))
    if (suffixes := next(found, None)) is None:
        return named == suffix
    if suffix not in suffixes:
        return False
    if suffixes == _JSON:
        return (content is Content.LAYER) == bool(gdal.IdentifyDriverEx(str(path), gdal.OF_VECTOR))
    return suffixes != _NETCDF or _netcdf_content(path) in (content, None)


def _netcdf_content(path: Path) -> Content | None:
    """What a netCDF file holds: `OTHER` for a pass or several grids, None if it is unreadable."""
    with suppress(AltigridError), open_netcdf(path) as file:
        if any(file.attribute("ogr_field_name", of=name) for name in file.names):
            return Content.LAYER
        ranks = [len(axes) for name in file.names if (axes := file.dimensions(name)) != [name]]
        if any(ranks):
            return Content.GRID if [*filter(None, ranks)] == [2] else Content.OTHER
    return None
