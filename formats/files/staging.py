"""Files are written beside their destinations and moved in together, so a failed run loses nothing."""

from __future__ import annotations

import errno
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ...core.messages import AltigridError, listing, tr
from ...core.progress import Progress
from ..layers.merging import Commit, merging_geopackage, merging_sqlite, require_free_name
from . import styles
from .databases import DATABASES, GEOPACKAGE, tables_in
from .file_kinds import Content, require_same_kind

_PREFIX = ".altigrid-"
_DAY_S = 86400
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE_BYTES = 2**20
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
    parameter: str
    suffix: str
    """Names the format that is written."""
    content: Content
    layers: set[str]
    """The layers of a database that are to be written, in lower case."""

    @property
    def is_database(self) -> bool:
        return self.suffix in DATABASES


class Staging:
    """A symbolic link is written through, and a file of another kind is never replaced.

    The layers for a database are staged in a new GeoPackage, and only they change in the database.
    `progress` is asked whether to cancel while a database is waited for or written.
    """

    def __init__(self, progress: Progress = None) -> None:
        self._places: dict[Path, _Place] = {}
        self._locks: dict[Path, BinaryIO] = {}
        self._links: set[Path] = set()
        self._progress = progress
        self._latest: tuple[str, Path, Path] | None = None

    def reserve(
        self,
        destination: Path,
        parameter: str,
        layer: str | None = None,
        suffix: str | None = None,
        content: Content = Content.OTHER,
    ) -> None:
        """Make sure at once that `destination` can be written.

        `suffix` names the format, if the destination's does not.
        """
        target, suffix = destination.resolve(), (suffix or destination.suffix).lower()
        self._links.add(destination)
        if place := self._places.get(target):
            if layer is None or not place.layers or layer.lower() in place.layers:
                text = tr("{name} is the same file as another output. Give each its own.")
                raise AltigridError(text.format(name=parameter))
        else:
            try:
                folder = self._hidden_folder(target.parent) / str(len(self._places))
                place = _Place(folder, parameter, suffix, content, set())
                self._require_harmless(target, place)
                (folder / "new").mkdir(parents=True)
            except OSError as error:
                raise unwritable(parameter, destination, error) from None
            self._places[target] = place
        if layer:
            require_free_name(target, layer, self._progress)
            place.layers.add(layer.lower())

    def __contains__(self, destination: Path) -> bool:
        return destination.resolve() in self._places

    def path(self, destination: Path) -> Path:
        """Where to write a reserved destination for now."""
        target = destination.resolve()
        place = self._places[target]
        suffix = GEOPACKAGE if place.is_database else destination.suffix
        staged = place.folder / "new" / target.with_suffix(suffix).name
        self._latest = place.parameter, destination, staged
        return staged

    def raise_if_full(self, error: BaseException | None) -> None:
        """If the last file failed for lack of room, raise an error that says so and names it.

        GDAL's own messages seldom give the cause, so the file is extended as a test.
        """
        if self._latest is None:
            return
        parameter, destination, staged = self._latest
        if isinstance(error, AltigridError) and staged.name in str(error):
            try:
                with staged.open("ab") as file:
                    file.write(os.urandom(_PROBE_BYTES))  # zeros might be compressed away
            except OSError as cause:
                error = cause
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            raise unwritable(parameter, destination, error) from None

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
        """Put every output in place or, if one fails, leave the old ones as they were.

        Databases take their layers first, in transactions that end after the files have moved.
        """
        self._latest = None  # it may now become the destination, and must not be extended
        files, existing, missing = {}, {}, {}
        for staged, target in sorted(self.moves().items(), key=lambda move: move[1]):
            if place := self._places.get(target):
                self._require_harmless(target, place)
            else:
                _require_replaceable(target)
            if place and place.is_database:
                if tables_in(target, self._progress) is not None:
                    existing[staged] = target
                    continue
                whole = self._whole_database(staged, place)
                if not target.exists() or tables_in(target, self._progress) is not None:
                    missing[staged] = whole, target
                    continue
                staged = whole  # the file there is no database
            _flush(staged)
            files[staged] = target
        with ExitStack() as stack:  # the order of the paths keeps two runs from blocking each other
            commits = [stack.enter_context(self._merging(*move)) for move in existing.items()]
            with _moved(files):
                for commit in commits:
                    commit()
                stack.close()
                for staged, (whole, target) in missing.items():
                    self._create_database(staged, whole, target)
        replaced = set(files.values())
        for path in replaced | {link for link in self._links if link.resolve() in replaced}:
            for companion in _companions(path):
                if companion.resolve() not in replaced:
                    companion.unlink(missing_ok=True)

    def discard(self) -> None:
        for lock in self._locks.values():
            lock.close()
            shutil.rmtree(Path(lock.name).parent, ignore_errors=True)

    def _hidden_folder(self, parent: Path) -> Path:
        if parent not in self._locks:
            _clear_abandoned(parent)
            hidden = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
            try:
                self._locks[parent] = lock = (hidden / "lock").open("wb", buffering=0)
            except OSError:
                hidden.rmdir()
                raise
            _hold(lock)
        return Path(self._locks[parent].name).parent

    def _require_harmless(self, target: Path, place: _Place) -> None:
        _require_replaceable(target)
        require_same_kind(target, place.suffix, place.content, place.parameter, self._progress)

    def _merging(self, staged: Path, target: Path) -> AbstractContextManager[Commit]:
        merging = (
            merging_geopackage if self._places[target].suffix == GEOPACKAGE else merging_sqlite
        )
        return merging(staged, target, self._progress)

    def _whole_database(self, staged: Path, place: _Place) -> Path:
        """The staged layers as a file in the destination's format."""
        if place.suffix == GEOPACKAGE:
            _flush(staged)
            return staged
        whole = staged.parent.parent / staged.with_suffix(place.suffix).name
        with merging_sqlite(staged, whole, self._progress) as commit:
            commit()
        return whole

    def _create_database(self, staged: Path, whole: Path, target: Path) -> None:
        """If another run creates the file first, the layers are added to that."""
        stale = [each for each in _companions(target) if each.exists()]
        if not target.exists():
            for companion in stale:
                companion.unlink(missing_ok=True)
        try:
            # Neither call replaces an existing file.
            (os.rename if sys.platform == "win32" else os.link)(whole, target)
        except OSError:  # the file exists, or the file system has no hard links
            with self._merging(staged, target) as commit:
                commit()


@contextmanager
def replacing(
    path: str | Path,
    *suffixes: str,
    layer: str | None = None,
    suffix: str | None = None,
    content: Content = Content.OTHER,
) -> Iterator[Path]:
    """A place to write a file, or a `layer` of one, which replaces it only if the block succeeds.

    The name must end in one of any `suffixes`. Without them, `suffix` names the format.
    """
    if suffixes and Path(path).suffix.lower() not in suffixes:
        message = tr("The name of '{path}' must end in {suffixes}.")
        raise AltigridError(message.format(path=path, suffixes=listing(suffixes)))
    staging, destination = Staging(), Path(path).absolute()
    try:
        staging.reserve(destination, "", layer, suffix, content)
        yield staging.path(destination)
        staging.commit()
    except OSError as error:
        raise unwritable("", destination, error) from None
    except AltigridError as error:
        staging.raise_if_full(error)
        raise
    finally:
        staging.discard()


def unwritable(parameter: str, path: Path, error: OSError) -> AltigridError:
    if not parameter:
        failure = tr("'{name}' cannot be written.").format(name=path)
        return AltigridError(f"{failure} {error.strerror}")
    text = tr("{name} cannot be written to '{path}': {reason}. Choose another place.")
    return AltigridError(text.format(name=parameter, path=path, reason=error.strerror))


def is_writable(path: Path) -> bool:
    """The mode is checked too, because the system would let an administrator write regardless."""
    return bool(path.stat().st_mode & 0o222) and os.access(path, os.W_OK)


@contextmanager
def _moved(files: dict[Path, Path]) -> Iterator[None]:
    """Move staged files in, and put the old ones back if that or the block fails."""
    done = []
    try:
        for staged, target in files.items():
            old, existed = staged.parent.with_name("old-" + staged.name), target.exists()
            with suppress(OSError):
                shutil.copymode(target, staged)
                os.link(target, old)
            os.replace(staged, target)
            done.append((target, old, existed))
        yield
    except BaseException:
        for target, old, existed in done:
            if old.exists():
                os.replace(old, target)
            elif not existed:
                target.unlink()
        raise


def _flush(path: Path) -> None:
    """A network drive or a quota may report a full disk only now."""
    if path.is_file():
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _require_replaceable(target: Path) -> None:
    if target.is_dir():
        raise IsADirectoryError(0, tr("it is a folder"), str(target))
    if target.exists() and not target.is_file():
        raise OSError(0, tr("it is not an ordinary file"), str(target))
    if target.exists() and not is_writable(target):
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
    return True
