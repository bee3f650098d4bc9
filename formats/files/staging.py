"""Outputs are written to a hidden folder and then moved in together, so a failed run loses nothing."""

from __future__ import annotations

import errno
import os
import shutil
import sys
import time
import traceback
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ...core.messages import AltigridError, Cancelled, listing, tr
from ...core.progress import Progress
from ..layers.merging import Commit, merging_geopackage, merging_sqlite, require_free_name
from .databases import DATABASES, GEOPACKAGE, tables_in
from .file_kinds import Content, require_same_kind
from .moving import companions, delete_or_empty, flush, journals, moving_in, parts, unwritable

_PREFIX = ".altigrid-"
_ABANDONED_AFTER_S = 86400  # the age at which a hidden folder with no lock file is deleted
_DISK_FULL_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_TEST_WRITE_BYTES = 2**20  # appended to a failed file, to learn whether the disk is full


@dataclass
class _StagedOutput:
    folder: Path
    parameter: str
    suffix: str
    """Names the format that is written."""
    content: Content
    layers: set[str]
    """The layers of a database that are to be written, in lower case."""
    versions: list[tuple[int, int] | None]
    """The size and time of each part of the destination, when it was reserved."""

    @property
    def is_database(self) -> bool:
        return self.suffix in DATABASES


class Staging:
    """The outputs of one run: `reserve` each, write it at `path`, then `commit` and `discard`.

    A symbolic link is written through, and a file of another kind is never replaced. The layers for
    a database are staged in a new GeoPackage, and only they change in the database. `progress` is
    polled for a cancel while a database is waited for or written.
    """

    def __init__(self, progress: Progress = None) -> None:
        self._outputs: dict[Path, _StagedOutput] = {}
        self._locks: dict[Path, BinaryIO] = {}
        self._links: set[Path] = set()
        self._progress = progress
        self._last_written: tuple[str, Path, Path] | None = None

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
        if output := self._outputs.get(target):
            if layer is None or not output.layers or layer.lower() in output.layers:
                text = tr("{name} is the same file as another output. Give each its own.")
                raise AltigridError(text.format(name=parameter))
        else:
            try:
                folder = self._hidden_folder(target.parent) / str(len(self._outputs))
                output = _StagedOutput(folder, parameter, suffix, content, set(), _versions(target))
                self._require_safe_target(target, output)
                (folder / "new").mkdir(parents=True)
            except OSError as error:
                raise unwritable(parameter, destination, error) from None
            self._outputs[target] = output
        if layer:
            require_free_name(target, layer, self._progress)
            output.layers.add(layer.lower())

    def __contains__(self, destination: Path) -> bool:
        return destination.resolve() in self._outputs

    def path(self, destination: Path) -> Path:
        """The temporary path at which to write a reserved destination."""
        target = destination.resolve()
        output = self._outputs[target]
        suffix = GEOPACKAGE if output.is_database else destination.suffix
        staged = output.folder / "new" / target.with_suffix(suffix).name
        self._last_written = output.parameter, destination, staged
        return staged

    def raise_if_full(self, error: BaseException | None) -> None:
        """If the last file failed for lack of room, raise an error that says so and names it.

        GDAL's own messages seldom give the cause, so the file is extended as a test.
        """
        if self._last_written is None:
            return
        parameter, destination, staged = self._last_written
        if isinstance(error, AltigridError) and staged.name in str(error):
            try:
                with staged.open("ab") as file:
                    file.write(os.urandom(_TEST_WRITE_BYTES))  # zeros might be compressed away
            except OSError as cause:
                error = cause
        if isinstance(error, OSError) and error.errno in _DISK_FULL_ERRORS:
            raise unwritable(parameter, destination, error) from None

    def moves(self) -> dict[Path, Path]:
        """Each file that has been written, and where it is to go."""
        found = {}
        for target, output in self._outputs.items():
            written = sorted((output.folder / "new").iterdir())
            alone = len(written) == 1
            for each in written:
                found[each] = target if alone else target.with_name(each.name)
        return found

    def commit(self) -> list[Path]:
        """Put every output in place or, if one fails, leave the old ones as they were.

        Databases take their layers first, in transactions that end after the files have moved.
        Returns the old files' companions, which a program that had them open may leave behind.
        """
        self._last_written = None  # it may now become the destination, and must not be extended
        files, existing, missing = {}, {}, {}  # to move in; databases to merge into; to create
        for staged, target in sorted(self.moves().items(), key=lambda move: move[1]):
            if output := self._outputs.get(target):
                self._require_safe_target(target, output)
                _require_unchanged(target, output)
            else:
                _require_replaceable(target)
            if output and output.is_database:
                if tables_in(target, self._progress) is not None:
                    existing[staged] = target
                    continue
                standalone = self._standalone_database(staged, output)
                if not target.exists() or tables_in(target, self._progress) is not None:
                    missing[staged] = standalone, target
                    continue
                staged = standalone  # the file there is no database
            flush(staged)
            files[staged] = target
        with ExitStack() as stack:  # locking in sorted order prevents a deadlock between two runs
            commits = [stack.enter_context(self._merging(*move)) for move in existing.items()]
            with moving_in(files):
                for commit in commits:
                    commit()
                stack.close()
                for staged, (standalone, target) in missing.items():
                    self._create_database(staged, standalone, target, set(files.values()))
        replaced = set(files.values())
        names = replaced | {link for link in self._links if link.resolve() in replaced}
        obsolete = [
            each for path in names for each in companions(path) if each.resolve() not in replaced
        ]
        delete_or_empty([*obsolete, *(each for path in names for each in journals(path))])
        return obsolete

    def discard(self) -> None:
        """Release the locks and delete the hidden folders."""
        # The variables of a writer that failed keep its file open, and Windows would not delete it.
        error = sys.exc_info()[1]
        while isinstance(error, (AltigridError, Cancelled, OSError, RuntimeError)):
            traceback.clear_frames(error.__traceback__)
            error = error.__context__
        for lock in self._locks.values():
            lock.close()
            shutil.rmtree(Path(lock.name).parent, ignore_errors=True)

    def _hidden_folder(self, parent: Path) -> Path:
        if parent not in self._locks:
            _clear_abandoned(parent)
            # On Windows a file would keep the private permissions of a folder from `mkdtemp`.
            hidden = parent / f"{_PREFIX}{uuid.uuid4().hex[:8]}"
            hidden.mkdir()
            try:
                self._locks[parent] = lock = (hidden / "lock").open("wb", buffering=0)
            except OSError:
                hidden.rmdir()
                raise
            _try_lock(lock)
        return Path(self._locks[parent].name).parent

    def _require_safe_target(self, target: Path, output: _StagedOutput) -> None:
        _require_replaceable(target)
        parameter = output.parameter
        try:
            require_same_kind(target, output.suffix, output.content, parameter, self._progress)
            if not output.is_database:
                _require_unlocked([*parts(target), *companions(target)])
            elif sys.platform == "win32":  # elsewhere, that would release SQLite's locks
                _require_unlocked([target])
        except PermissionError as error:
            text = tr(
                "{name} cannot replace '{path}', which is open in another program or is protected. "
                "Close it there, or choose another file."
            )
            name, path = parameter or f"'{target.name}'", error.filename or target
            raise AltigridError(text.format(name=name, path=path)) from None

    def _merging(self, staged: Path, target: Path) -> AbstractContextManager[Commit]:
        is_geopackage = self._outputs[target].suffix == GEOPACKAGE
        merging = merging_geopackage if is_geopackage else merging_sqlite
        return merging(staged, target, self._progress)

    def _standalone_database(self, staged: Path, output: _StagedOutput) -> Path:
        """The staged layers as a file in the destination's format."""
        if output.suffix == GEOPACKAGE:
            flush(staged)
            return staged
        standalone = staged.parent.parent / staged.with_suffix(output.suffix).name
        with merging_sqlite(staged, standalone, self._progress) as commit:
            commit()
        return standalone

    def _create_database(
        self, staged: Path, standalone: Path, target: Path, new: set[Path]
    ) -> None:
        """Put a new database in place. If another run creates it first, merge the layers into it."""
        stale = [each for each in (*journals(target), *companions(target)) if each.exists()]
        if not target.exists():
            delete_or_empty(set(stale) - new)
        try:
            # Neither call replaces an existing file.
            (os.rename if sys.platform == "win32" else os.link)(standalone, target)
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
    """A temporary path for a file, or a `layer` of one, which replaces it if the block succeeds.

    The name must end in one of `suffixes`, if any are given. Otherwise `suffix` names the format.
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


def is_writable(path: Path) -> bool:
    """The mode is checked too, because the system would let an administrator write regardless."""
    return bool(path.stat().st_mode & 0o222) and os.access(path, os.W_OK)


def _require_replaceable(target: Path) -> None:
    if target.is_dir():
        raise IsADirectoryError(0, tr("it is a folder"), str(target))
    if target.exists() and not target.is_file():
        raise OSError(0, tr("it is not an ordinary file"), str(target))
    if target.exists() and not is_writable(target):
        raise PermissionError(0, tr("it is read-only"), str(target))


def _versions(target: Path) -> list[tuple[int, int] | None]:
    found = (each.stat() if each.exists() else None for each in parts(target))
    return [each and (each.st_size, each.st_mtime_ns) for each in found]


def _require_unchanged(target: Path, output: _StagedOutput) -> None:
    """Keep what another program has saved meanwhile. In a database, only named layers change."""
    if not output.is_database and target.exists() and _versions(target) != output.versions:
        text = tr("'{path}' was changed during the run, so it is kept. Choose another file.")
        raise AltigridError(text.format(path=target))


def _require_unlocked(paths: list[Path]) -> None:
    """Raise `PermissionError` if a program, such as Excel on Windows, lets no other write a file."""
    for path in paths:
        if path.is_file() and is_writable(path):
            path.open("rb+").close()


def _clear_abandoned(parent: Path) -> None:
    """Delete the hidden folders of runs that died. A live run holds the lock in its folder."""
    for folder in parent.glob(_PREFIX + "*"):
        with suppress(OSError):
            if (folder / "lock").exists():
                with (folder / "lock").open("rb+") as lock:
                    abandoned = bool(os.fstat(lock.fileno()).st_size) and _try_lock(lock)
            else:
                age = time.time() - folder.stat().st_mtime
                abandoned = folder.is_dir() and age > _ABANDONED_AFTER_S
            if abandoned:
                shutil.rmtree(folder)


def _try_lock(file: BinaryIO) -> bool:
    """Lock a file until it is closed, and write a byte to show that it was. False if that fails."""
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
