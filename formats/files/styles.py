"""QGIS styles kept with an output: in a GeoPackage's own table, or else in a .qml file beside it.

A style that a user saved is never replaced.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from .databases import open_database, table_names

TABLE = "layer_styles"
_OWNER = "Altigrid"
# The first line of a .qml that Altigrid wrote. QGIS drops it when a user saves a style there.
_MARK = "<!-- Altigrid's style of the {} file -->\n"
_CREATE = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""
_REGISTER = """INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
    VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"""
_INSERT = """INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name,
    f_geometry_column, styleName, styleQML, styleSLD, useAsDefault, description, owner)
    VALUES ('', '', ?, ?, ?, ?, '', ?, ?, ?)"""


def own_sidecar(path: Path) -> Path | None:
    """The style that was written for this file, if it is still there and untouched."""
    sidecar, mark = path.with_suffix(".qml"), _mark(path)
    with suppress(OSError), sidecar.open("rb") as file:
        return sidecar if file.read(len(mark)) == mark else None
    return None


def has_user_sidecar(path: Path) -> bool:
    """Whether QGIS would open the file with a style that was not written for it."""
    return path.with_suffix(".qml").exists() and own_sidecar(path) is None


def sidecar_bytes(path: Path, document: str) -> bytes:
    """The contents of a file's .qml, marked as Altigrid's own."""
    return _mark(path) + document.encode()


def write_package_styles(path: Path, table: str, documents: Mapping[str, str]) -> None:
    """Store QML `documents`, by name, in a GeoPackage, as the styles of its layer `table`."""
    with open_database(path) as database:
        database.execute("BEGIN")
        query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
        (geometry,) = database.execute(query, [table]).fetchone()
        _store(database, table, geometry, documents)
        database.commit()


def copy_styles(database: sqlite3.Connection, table: str, geometry: str) -> None:
    """Store the styles of `table` that are in the GeoPackage attached to `database` as `new`."""
    documents = {}
    if database.execute("PRAGMA new.table_info(layer_styles)").fetchall():
        query = "SELECT styleName, styleQML FROM new.layer_styles WHERE f_table_name = ?"
        documents = dict(database.execute(f"{query} ORDER BY id", [table]).fetchall())
    _store(database, table, geometry, documents)


def _store(
    database: sqlite3.Connection, table: str, geometry: str, documents: Mapping[str, str]
) -> None:
    """Replace Altigrid's styles of a layer. The first is the default, unless the user has one.

    Altigrid's are known by their description, which QGIS rewrites when a user saves a style.
    """
    if TABLE not in table_names(database):
        if not documents:
            return
        database.execute(_CREATE)
        database.execute(_REGISTER)
    query = "DELETE FROM layer_styles WHERE f_table_name = ? COLLATE NOCASE AND description = ?"
    database.execute(query, [table, _OWNER])
    query = "SELECT styleName, useAsDefault FROM layer_styles WHERE f_table_name = ?"
    user_styles = dict(database.execute(query, [table]).fetchall())
    for index, (name, document) in enumerate(documents.items()):
        if name not in user_styles:
            default = index == 0 and not any(user_styles.values())
            database.execute(_INSERT, [table, geometry, name, document, default, _OWNER, _OWNER])


def _mark(path: Path) -> bytes:
    """The mark names only the suffix: that tells a.tif from a.nc, and survives a renaming."""
    return _MARK.format(path.suffix.lower().replace("-", "")).encode()
