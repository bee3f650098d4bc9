"""Files are written beside their destinations and moved in together, so a failed run loses nothing."""

from __future__ import annotations

import os
import shutil
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ..core.messages import AltigridError, listing, tr
from . import styles

_PREFIX = ".altigrid-"
_DAY_S = 86400
_AFTER_THE_NAME = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr", ".msk", ".msk.ovr", ".aux")
_IN_PLACE_OF_THE_SUFFIX = {
    ".shp": (".qix", ".sbn", ".sbx", ".prj", ".qpj", ".cpg", ".idm", ".ind"),
    ".csv": (".csvt",),
    ".gml": (".gfs", ".xsd"),
    ".tab": (".ind",),
}
"""Companions of an old file, which would corrupt, hide or misdescribe the new one."""


@dataclass
class _Place:
    folder: Path
    layers: set[str]
    """The layers of a GeoPackage that are to be written; empty for any other file."""
    shared: bool = False
    """Whether the new file began as a copy of the old, to keep its other layers."""


class Staging:
    """A symbolic link is written through. Of a GeoPackage, only the named layers are replaced."""

    def __init__(self) -> None:
        self._places: dict[Path, _Place] = {}
        self._locks: dict[Path, BinaryIO] = {}
        self._links: set[Path] = set()

    def reserve(self, destination: Path, parameter: str, layer: str | None = None) -> None:
        """Make sure at once that `destination` can be written."""
        target = destination.resolve()
        self._links.add(destination)
        if place := self._places.get(target):
            if layer is None or not place.layers or layer.lower() in place.layers:
                text = tr("{name} is the same file as another output. Give each its own.")
                raise AltigridError(text.format(name=parameter))
            place.layers.add(layer.lower())
            return
        try:
            _require_replaceable(target)
            if target.parent not in self._locks:
                _clear_abandoned(target.parent)
                hidden = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=target.parent))
                self._locks[target.parent] = lock = (hidden / "lock").open("wb")
                _hold(lock)
            folder = Path(self._locks[target.parent].name).with_name(str(len(self._places)))
            (folder / "new").mkdir(parents=True)
            self._places[target] = _Place(folder, {layer.lower()} if layer else set())
        except OSError as error:
            raise unwritable(parameter, destination, error) from None

    def path(self, destination: Path) -> Path:
        """Where to write a reserved destination for now."""
        target = destination.resolve()
        place = self._places[target]
        staged = place.folder / "new" / target.with_suffix(destination.suffix).name
        if place.layers and not staged.exists() and tables_in(target) - place.layers:
            _copy_database(target, staged)
            place.shared = True
        return staged

    def moves(self) -> dict[Path, Path]:
        """Each file that has been written, and where it is to go."""
        found = {}
        for target, place in self._places.items():
            written = sorted((place.folder / "new").iterdir())
            alone = len(written) == 1
            found.update(
                {each: target if alone else target.with_name(each.name) for each in written}
            )
        return found

    def commit(self) -> None:
        """Move every file in or, if one cannot be moved, put the old ones back."""
        moves, done = self.moves(), []
        shared = {target for target, place in self._places.items() if place.shared}
        for target in moves.values():
            _require_replaceable(target)
        try:
            for staged, target in sorted(moves.items(), key=lambda move: move[1] in shared):
                if target in shared:  # SQLite does this in one transaction, beside other readers
                    _copy_database(staged, target)
                    continue
                old, existed = staged.parent.with_name("old-" + staged.name), target.exists()
                with suppress(OSError):
                    shutil.copymode(target, staged)
                    os.link(target, old)
                os.replace(staged, target)
                done.append((target, old, existed))
        except (OSError, AltigridError):
            for target, old, existed in done:
                if old.exists():
                    os.replace(old, target)
                elif not existed:
                    target.unlink()
            raise
        replaced = {target for target, *_ in done}
        for path in replaced | {link for link in self._links if link.resolve() in replaced}:
            for companion in _companions(path):
                if companion.resolve() not in replaced:
                    companion.unlink(missing_ok=True)

    def discard(self) -> None:
        for lock in self._locks.values():
            lock.close()
            shutil.rmtree(Path(lock.name).parent, ignore_errors=True)


@contextmanager
def replacing(path: str | Path, *suffixes: str, layer: str | None = None) -> Iterator[Path]:
    """A place to write a file, or a `layer` of one, which replaces it only if the block succeeds."""
    if suffixes and Path(path).suffix.lower() not in suffixes:
        message = tr("The name of '{path}' must end in {suffixes}.")
        raise AltigridError(message.format(path=path, suffixes=listing(suffixes)))
    staging, destination = Staging(), Path(path).absolute()
    try:
        staging.reserve(destination, "", layer)
        yield staging.path(destination)
        staging.commit()
    except OSError as error:
        raise unwritable("", destination, error) from None
    finally:
        staging.discard()


def unwritable(parameter: str, path: Path, error: OSError) -> AltigridError:
    if not parameter:
        failure = tr("'{name}' cannot be written.").format(name=path)
        return AltigridError(f"{failure} {error.strerror}")
    text = tr("{name} cannot be written to '{path}': {reason}. Choose another place.")
    return AltigridError(text.format(name=parameter, path=path, reason=error.strerror))


def tables_in(path: Path) -> set[str]:
    """What a GeoPackage holds, a user's styles and projects too, in lower case; else nothing."""
    if not path.is_file():
        return set()
    with path.open("rb") as file:
        if file.read(6) != b"SQLite":
            return set()
    try:
        with closing(sqlite3.connect(path)) as database:
            rows = database.execute(
                "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
            )
            names = {name.lower() for (name,) in rows}
            if styles.only_own_styles(database):
                names.discard(styles.TABLE)
    except sqlite3.OperationalError as error:
        raise AltigridError(f"{path}: {error}") from None
    except sqlite3.DatabaseError:
        return set()
    return {name for name in names if not name.startswith(("gpkg_", "rtree_", "sqlite_"))}


def _copy_database(source: Path, target: Path) -> None:
    def give_up_if_busy(status: int, *_: int) -> None:
        if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, after the connection's own wait
            raise sqlite3.OperationalError(tr("another program is using it"))

    try:
        with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
            old.backup(new, progress=give_up_if_busy)
    except sqlite3.Error as error:
        failure = tr("'{name}' cannot be written.").format(name=target.name)
        raise AltigridError(f"{failure} {error}") from None


def _require_replaceable(target: Path) -> None:
    if target.is_dir():
        raise IsADirectoryError(0, tr("it is a folder"), str(target))
    if target.exists() and not target.is_file():
        raise OSError(0, tr("it is not an ordinary file"), str(target))
    # The mode is checked too, because the system would let an administrator write regardless.
    if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise PermissionError(0, tr("it is read-only"), str(target))


def _companions(path: Path) -> list[Path]:
    others = _IN_PLACE_OF_THE_SUFFIX.get(path.suffix.lower(), ())
    after = [Path(f"{path}{end}") for end in _AFTER_THE_NAME]
    return [*after, *map(path.with_suffix, others), *filter(None, [styles.own_sidecar(path)])]


def _clear_abandoned(parent: Path) -> None:
    """A run holds the lock in its folder for as long as it lives."""
    for folder in parent.glob(_PREFIX + "*"):
        with suppress(OSError):
            if (folder / "lock").exists():
                with (folder / "lock").open("rb+") as lock:
                    abandoned = bool(os.fstat(lock.fileno()).st_size) and _hold(lock)
            else:
                abandoned = folder.is_dir() and time.time() - folder.stat().st_mtime > _DAY_S
            if abandoned:
                shutil.rmtree(folder)


def _hold(file: BinaryIO) -> bool:
    """Lock a file until it is closed, and mark it as having been locked. False if that fails."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    file.write(b"1")
    file.flush()
    return True
