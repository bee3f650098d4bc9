"""SQLite files, GeoPackages among them, which other programs may be using at the same time.

They are opened only through SQLite. On Unix, closing a file that was opened in any other way
releases every lock that the process holds on it, those of QGIS's layers included.
"""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...core.messages import AltigridError, tr
from ...core.progress import Progress, advance

GEOPACKAGE = ".gpkg"
DATABASES = (GEOPACKAGE, ".sqlite", ".db")
# Chosen by hand: how long to wait for another program's lock, and between checks for a cancel.
LONGEST_WAIT_S, _ONE_TRY_S = 60.0, 0.2


@contextmanager
def open_database(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection for a file that is to be written. Closing it rolls back an open transaction."""
    try:
        with closing(sqlite3.connect(path, timeout=_ONE_TRY_S, isolation_level=None)) as database:
            yield database
    except sqlite3.Error as error:
        failure = tr("'{name}' cannot be written.").format(name=path.name)
        raise AltigridError(f"{failure} {error}") from None


def execute_when_unlocked(
    database: sqlite3.Connection, statement: str, progress: Progress = None
) -> sqlite3.Cursor:
    """Run a statement, waiting for any other program to release its lock."""
    deadline = time.monotonic() + LONGEST_WAIT_S
    while True:
        try:
            return database.execute(statement)
        except sqlite3.OperationalError as error:
            if "locked" not in str(error):
                raise
        if time.monotonic() > deadline:
            raise sqlite3.OperationalError(tr("another program is using it"))
        advance(progress, 0)


def table_names(database: sqlite3.Connection, progress: Progress = None) -> set[str]:
    """The tables and views of the main database, in lower case."""
    query = "SELECT name FROM main.sqlite_master WHERE type IN ('table', 'view')"
    return {name.lower() for (name,) in execute_when_unlocked(database, query, progress)}


def tables_in(path: Path, progress: Progress = None) -> set[str] | None:
    """The `table_names` of a file. None if it is missing or is no database; an empty file is one."""
    if not path.is_file():
        return None
    with open_database(path) as database:
        try:
            return table_names(database, progress)
        except sqlite3.DatabaseError as error:
            if "not a database" not in str(error):
                raise
    return None


def quoted(name: str) -> str:
    """A table's or column's name as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'
