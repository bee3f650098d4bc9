"""The files inside gzip, bzip2, xz, zip and tar files, unpacked one by one into a scratch folder."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from ...core.messages import AltigridError, listing, tr

# Limits against decompression bombs, chosen by hand. An archive may unpack to FREE_BYTES plus
# MOST_RATIO times its size; real data grow by 3 to 20 times.
MOST_BYTES, MOST_FILES = 4e9, 20_000
MOST_RATIO, FREE_BYTES = 200, 50e6
_DEEPEST_NESTING = 4

_OPENERS_BY_SIGNATURE: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE_ERRORS = (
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
    """`path` names it for messages, as in `cruise.zip/day1/a.csv`. `file` is where it can be read."""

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
    with suppress(*_DAMAGE_ERRORS), zipfile.ZipFile(path) as archive:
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
    return _is_tar(head) or _stream_opener(head) is not None


def unpacked_size(path: Path) -> int:
    """The bytes that a zip file declares, beyond which it is never read. Refuses too many."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    size = sum(entry.file_size for entry in entries)
    if size > _allowed_bytes(path.stat().st_size) or len(entries) > MOST_FILES:
        raise _TooLarge
    return size


def members(
    path: Path, check_cancel: Callable[[], None] = lambda: None
) -> Generator[Member, None, None]:
    """Each file in an archive, or a plain file itself. A member is deleted when the next is read.

    `check_cancel` is called often, and may raise. An archive past the limits is an error.
    """
    if not is_archive(path):
        yield Member(path, path)
        return
    with tempfile.TemporaryDirectory(prefix="altigrid-") as folder:
        found = False
        for member in _Unpacker(Path(folder), path.stat().st_size, check_cancel).unpack(
            path, path, 0
        ):
            found = True
            yield member
    if not found:
        raise AltigridError(tr("The archive holds no files."))


@contextmanager
def only_member(path: Path, suffix: str = "") -> Iterator[Path]:
    """A plain file, or a scratch copy of the one file in an archive.

    Among several, one alone must have the `suffix`.
    """
    with tempfile.TemporaryDirectory(prefix="altigrid-") as folder, closing(members(path)) as found:
        files = []
        for count, member in enumerate(found):
            if member.error:
                raise AltigridError(f"'{member.path}': {member.error}")
            if member.file == path:
                yield path
                return
            # A member is deleted when the next is read.
            files.append(Path(folder, str(count), member.file.name))
            files[-1].parent.mkdir()
            shutil.copyfile(member.file, files[-1])
        wanted = [each for each in files if len(files) == 1 or each.suffix.lower() == suffix != ""]
        if len(wanted) != 1:
            text = tr("'{path}' holds several files: {names}. Unpack it, and give one of them.")
            raise AltigridError(text.format(path=path, names=listing(each.name for each in files)))
        yield wanted[0]


def _stream_opener(head: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((each for key, each in _OPENERS_BY_SIGNATURE.items() if re.match(key, head)), None)


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar" and b"\0" in head[:257]


def _allowed_bytes(packed: float) -> float:
    return min(MOST_BYTES, FREE_BYTES + MOST_RATIO * packed)


class _Unpacker:
    """Unpacks one archive. The limits apply to the total of all that is nested in it."""

    def __init__(self, folder: Path, packed: int, check_cancel: Callable[[], None]) -> None:
        self._folder, self._check_cancel = folder, check_cancel
        self._bytes_left, self._files_left = _allowed_bytes(packed), MOST_FILES

    def unpack(self, path: Path, file: Path, depth: int) -> Iterator[Member]:
        if not is_archive(file):
            yield Member(path, file)
        elif depth == _DEEPEST_NESTING:
            yield Member(path, file, tr("It is packed too many times over. Unpack it yourself."))
        else:
            try:
                for inner, copy in self._extract(path, file, depth):
                    yield from self.unpack(inner, copy, depth + 1)
                    copy.unlink()
            except _DAMAGE_ERRORS as error:
                locked = "password" in str(error)
                damaged = tr(
                    "It cannot be unpacked ({error}). Copy it again, or unpack it yourself."
                )
                reason = tr("it needs a password") if locked else error
                yield Member(path, file, damaged.format(error=reason))

    def _extract(self, path: Path, file: Path, depth: int) -> Iterator[tuple[Path, Path]]:
        """The path for messages, and a scratch copy, of each entry of one archive."""
        with file.open("rb") as raw:
            head = raw.read(512)
            raw.seek(0)
            if opener := _stream_opener(head):
                name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", file.name)
                with opener(raw) as stream:
                    copy = self._copy(stream, name, depth, raw)
                yield path, copy
                return
            for name, stream in _zip_entries(file) if is_zip(head) else self._tar_entries(raw):
                # An entry's path is used only in messages, so it cannot write outside the folder.
                parts = [part for part in re.split(r"[/\\:]", name) if part.strip(".")]
                if parts and not any(part[0] == "." or part == "__MACOSX" for part in parts):
                    yield path.joinpath(*parts), self._copy(stream, parts[-1], depth, raw)

    def _tar_entries(self, raw: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
        """Links and devices are skipped. Entries are not counted again after their tar file."""
        with tarfile.open(fileobj=raw, mode="r:") as archive:
            for count, entry in enumerate(archive):
                if entry.size > MOST_BYTES or count > MOST_FILES:
                    raise _TooLarge
                if entry.isfile() and (stream := archive.extractfile(entry)):
                    self._bytes_left += 0 if entry.issparse() else entry.size
                    yield entry.name, stream

    def _copy(self, stream: IO[bytes], name: str, depth: int, raw: IO[bytes]) -> Path:
        """Copy a stream to a safe name. The limits are checked after each chunk, to stop early."""
        self._files_left -= 1
        name = re.sub(r"[^A-Za-z0-9_.-]", "_", name)[-150:]
        reserved = re.fullmatch(r"(?i)\.*|(con|prn|aux|nul|(com|lpt)\d)(\..*)?", name)  # on Windows
        copy = self._folder / str(depth) / ("_" * bool(reserved) + name)
        copy.parent.mkdir(exist_ok=True)
        with copy.open("wb") as target:
            while chunk := stream.read(_CHUNK_BYTES):
                self._check_cancel()
                self._bytes_left -= len(chunk)
                # A zip entry's size was checked beforehand, in `unpacked_size`.
                zipped = isinstance(stream, zipfile.ZipExtFile)
                too_large = not zipped and target.tell() > _allowed_bytes(raw.tell())
                if too_large or self._bytes_left < 0 or self._files_left < 0:
                    raise _TooLarge
                target.write(chunk)
        return copy


def _zip_entries(file: Path) -> Iterator[tuple[str, IO[bytes]]]:
    unpacked_size(file)
    with zipfile.ZipFile(file) as archive:
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if not entry.filename.endswith("/") and entry.external_attr >> 28 != 0o12:  # a link
                with archive.open(entry) as stream:
                    yield entry.filename, stream
