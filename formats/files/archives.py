"""The files inside gzip, bzip2, xz, zip and tar files, unpacked one by one into a scratch folder."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from ...core.messages import AltigridError, tr

MOST_BYTES = 4e9
MOST_FILES = 20_000
MOST_RATIO, FREE_BYTES = 200, 50e6
"""Beyond the first 50 MB, an archive may grow 200-fold. Real data grow by 3 to 20."""
DEEPEST = 4

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_CHUNK_BYTES = 1 << 20


class Member(NamedTuple):
    """`path` runs on through any archive, as in `cruise.zip/day1/a.csv`. `file` can be opened."""

    path: Path
    file: Path
    error: str = ""


class _TooLarge(AltigridError):
    def __init__(self) -> None:
        message = tr(
            "It unpacks to more than the limit: {size:g} GB, {ratio} times its own size, or "
            "{count:,} files. If it is sound, unpack it yourself."
        )
        super().__init__(message.format(size=MOST_BYTES / 1e9, ratio=MOST_RATIO, count=MOST_FILES))


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def workbook_suffix(path: Path) -> str | None:
    """.xlsx or .ods, for the zip files that are workbooks."""
    with suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
        names = set(archive.namelist())
        if "xl/workbook.xml" in names:
            return ".xlsx"
        return ".ods" if {"mimetype", "content.xml"} <= names else None
    return None


def is_archive(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(512)
    if is_zip(head):
        return workbook_suffix(path) is None
    return _is_tar(head) or any(re.match(magic, head) for magic in _STREAMS)


def unpacked_size(path: Path) -> int:
    """What a zip file declares, which is all that is ever read from it. Too much is refused."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    size = sum(entry.file_size for entry in entries)
    if size > _allowed(path.stat().st_size) or len(entries) > MOST_FILES:
        raise _TooLarge
    return size


def members(path: Path, tick: Callable[[], None] = lambda: None) -> Generator[Member, None, None]:
    """A plain file itself, or each file in an archive, which lasts until the next is asked for.

    `tick` is called often, and may raise to cancel. An archive past the limit is an error.
    """
    if not is_archive(path):
        yield Member(path, path)
        return
    with tempfile.TemporaryDirectory(prefix="altigrid-") as folder:
        found = False
        for member in _Unpacking(Path(folder), path.stat().st_size, tick).within(path, path, 0):
            found = True
            yield member
    if not found:
        raise AltigridError(tr("The archive holds no files."))


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar" and b"\0" in head[:257]


def _allowed(packed: float) -> float:
    return min(MOST_BYTES, FREE_BYTES + MOST_RATIO * packed)


class _Unpacking:
    """One archive, with one allowance for all that is nested in it."""

    def __init__(self, folder: Path, packed: int, tick: Callable[[], None]) -> None:
        self._folder, self._tick = folder, tick
        self._bytes_left, self._files_left = _allowed(packed), MOST_FILES

    def within(self, path: Path, file: Path, depth: int) -> Iterator[Member]:
        if not is_archive(file):
            yield Member(path, file)
        elif depth == DEEPEST:
            yield Member(path, file, tr("It is packed too many times over. Unpack it yourself."))
        else:
            try:
                for inner, copy in self._copies(path, file, depth):
                    yield from self.within(inner, copy, depth + 1)
                    copy.unlink()
            except _DAMAGE as error:
                locked = "password" in str(error)
                damaged = tr(
                    "It cannot be unpacked ({error}). Copy it again, or unpack it yourself."
                )
                reason = tr("it needs a password") if locked else error
                yield Member(path, file, damaged.format(error=reason))

    def _copies(self, path: Path, file: Path, depth: int) -> Iterator[tuple[Path, Path]]:
        with file.open("rb") as raw:
            head = raw.read(512)
            raw.seek(0)
            if opener := next((_STREAMS[m] for m in _STREAMS if re.match(m, head)), None):
                name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", file.name)
                with opener(raw) as stream:
                    copy = self._copy(stream, name, depth, raw)
                yield path, copy
                return
            for name, stream in _zipped(file) if is_zip(head) else self._tarred(raw):
                # The names in an archive only label its files. They never choose where one goes.
                parts = [part for part in re.split(r"[/\\:]", name) if part.strip(".")]
                if parts and not any(part[0] == "." or part == "__MACOSX" for part in parts):
                    yield path.joinpath(*parts), self._copy(stream, parts[-1], depth, raw)

    def _tarred(self, raw: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
        """Links and devices are passed over. A tar file's own bytes have been counted already."""
        with tarfile.open(fileobj=raw, mode="r:") as archive:
            for count, entry in enumerate(archive):
                if entry.size > MOST_BYTES or count > MOST_FILES:
                    raise _TooLarge
                if entry.isfile() and (stream := archive.extractfile(entry)):
                    self._bytes_left += 0 if entry.issparse() else entry.size
                    yield entry.name, stream

    def _copy(self, stream: IO[bytes], name: str, depth: int, raw: IO[bytes]) -> Path:
        """The growth is watched as it goes, so that a bomb is refused after its first 50 MB."""
        self._files_left -= 1
        name = re.sub(r"[^A-Za-z0-9_.-]", "_", name)[-150:]
        reserved = re.fullmatch(r"(?i)\.*|(con|prn|aux|nul|(com|lpt)\d)(\..*)?", name)  # on Windows
        copy = self._folder / str(depth) / ("_" * bool(reserved) + name)
        copy.parent.mkdir(exist_ok=True)
        with copy.open("wb") as target:
            while chunk := stream.read(_CHUNK_BYTES):
                self._tick()
                self._bytes_left -= len(chunk)
                swollen = not isinstance(stream, zipfile.ZipExtFile) and target.tell() > _allowed(
                    raw.tell()
                )
                if swollen or self._bytes_left < 0 or self._files_left < 0:
                    raise _TooLarge
                target.write(chunk)
        return copy


def _zipped(file: Path) -> Iterator[tuple[str, IO[bytes]]]:
    unpacked_size(file)
    with zipfile.ZipFile(file) as archive:
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if not entry.filename.endswith("/") and entry.external_attr >> 28 != 0o12:  # a link
                with archive.open(entry) as stream:
                    yield entry.filename, stream
