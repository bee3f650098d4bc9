"""QGIS styles kept with an output: in a GeoPackage's own table, or else in a .qml file beside it.

A style that a user saved is never replaced.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from .databases import connected, table_names

TABLE = "layer_styles"
_OWNER = "Altigrid"
_MARK = "<!-- Altigrid's style of {} -->\n"
"""QGIS drops the comment when a user saves a style over the file."""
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
    sidecar, mark = path.with_suffix(".qml"), _MARK.format(_plain(path)).encode()
    with suppress(OSError), sidecar.open("rb") as file:
        return sidecar if file.read(len(mark)) == mark else None
    return None


def has_user_sidecar(path: Path) -> bool:
    """Whether QGIS would open the file with a style that was not written for it."""
    return path.with_suffix(".qml").exists() and own_sidecar(path) is None


def sidecar_bytes(path: Path, document: str) -> bytes:
    """The contents of a file's .qml, marked as Altigrid's own."""
    return (_MARK.format(_plain(path)) + document).encode()


def write_package_styles(path: Path, table: str, documents: Mapping[str, str]) -> None:
    """The first becomes the layer's default, unless the user has saved one."""
    with connected(path) as database:
        database.execute("BEGIN")
        query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
        (geometry,) = database.execute(query, [table]).fetchone()
        _store(database, table, geometry, documents)
        database.commit()


def copy_styles(database: sqlite3.Connection, table: str, geometry: str) -> None:
    """The same for a layer's styles in the GeoPackage that is attached as `new`."""
    documents = {}
    if database.execute("PRAGMA new.table_info(layer_styles)").fetchall():
        query = (
            "SELECT styleName, styleQML FROM new.layer_styles WHERE f_table_name = ? ORDER BY id"
        )
        documents = dict(database.execute(query, [table]).fetchall())
    _store(database, table, geometry, documents)


def _store(
    database: sqlite3.Connection, table: str, geometry: str, documents: Mapping[str, str]
) -> None:
    """QGIS rewrites the description of a style that a user saves."""
    if TABLE not in table_names(database):
        if not documents:
            return
        database.execute(_CREATE)
        database.execute(_REGISTER)
    query = "DELETE FROM layer_styles WHERE f_table_name = ? COLLATE NOCASE AND description = ?"
    database.execute(query, [table, _OWNER])
    query = "SELECT styleName, useAsDefault FROM layer_styles WHERE f_table_name = ?"
    theirs = dict(database.execute(query, [table]).fetchall())
    for index, (name, document) in enumerate(documents.items()):
        if name not in theirs:
            default = index == 0 and not any(theirs.values())
            database.execute(_INSERT, [table, geometry, name, document, default, _OWNER, _OWNER])


def _plain(path: Path) -> str:
    """Its suffix, which tells it from other files of the same name, and outlives a renaming."""
    return f"the {path.suffix.lower().replace('-', '')} file"
