"""Checks on a file before it is read, and writing that cannot spoil the file it replaces."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ..core.memory import require_memory
from ..core.messages import AltigridError, listing, tr

STALE_SUFFIXES = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr")
"""Companions of an old file, which would corrupt or misdescribe the new one."""


def existing_file(path: str | Path) -> Path:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        raise AltigridError(tr("'{path}' is not a file that can be read.").format(path=path))
    return Path(path)


def require_room_for(path: Path, memory_per_byte: float) -> None:
    """Refuse a file that is too large to read whole."""
    size = path.stat().st_size * memory_per_byte
    require_memory(size, tr("Reading it"), tr("Split the file in parts."))


@contextmanager
def replacing(path: str | Path, *suffixes: str) -> Iterator[Path]:
    """A place to write a file, which replaces `path` only if the block succeeds."""
    if suffixes and Path(path).suffix.lower() not in suffixes:
        message = tr("The name of '{path}' must end in {suffixes}.")
        raise AltigridError(message.format(path=path, suffixes=listing(suffixes)))
    target = Path(path).resolve()
    try:
        with TemporaryDirectory(prefix=".altigrid-", dir=target.parent) as folder:
            yield Path(folder, target.name)
            os.replace(Path(folder, target.name), target)
        for suffix in STALE_SUFFIXES:
            Path(f"{target}{suffix}").unlink(missing_ok=True)
    except OSError as error:
        failure = tr("'{name}' cannot be written.").format(name=path)
        raise AltigridError(f"{failure} {error.strerror}") from None
