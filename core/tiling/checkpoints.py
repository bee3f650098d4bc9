"""Finished tiles on disk, each named by a digest of all that went into it."""

from __future__ import annotations

import errno
import hashlib
import os
import sys
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..messages import AltigridError, tr

FORMAT = 1
MATHS = 7
"""Part of every tile's name. Raise it when the same inputs give another tile, so that old ones are remade."""
_SUFFIX = f".tile{FORMAT}.npz"


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turns a failure to write in the tiles' folder into a message for the user."""
    try:
        yield
    except OSError as error:
        # numpy reports a short write without its cause.
        full = error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", None), None)
        if full:
            text = tr(
                "The disk that holds '{folder}' is full. Free some space and run again: the "
                "finished tiles are kept."
            )
        else:
            text = tr("The tiles cannot be written in '{folder}': {reason}. Set TILE_FOLDER.")
        raise AltigridError(text.format(folder=folder, reason=error.strerror)) from None


def tile_name(*inputs: object) -> str:
    """A digest of the bytes of arrays, and of the repr of any other input."""
    digest = hashlib.sha256()
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        for each in (MATHS, *inputs):
            digest.update(each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode())
            digest.update(b"\0")
    return digest.hexdigest()[:32] + _SUFFIX


def save_tile(path: Path, bands: np.ndarray, **more: Any) -> None:
    """The file is written under another name and then renamed, so it is never incomplete."""
    partial = path.with_name(f"{uuid.uuid4().hex}{_SUFFIX}.part")
    try:
        with writing_to(path.parent):
            with partial.open("wb") as file:
                np.savez(file, bands=bands, **more)
            try:
                os.replace(partial, path)
            except PermissionError:  # on Windows, if a tile of the same digest is being read
                if load_tile(path) is None:
                    raise
    finally:
        partial.unlink(missing_ok=True)


def store_bands(bands: np.ndarray, folder: Path | None) -> Path | np.ndarray:
    """Save the bands of a derived tile and return its path. With no folder they stay in memory."""
    if folder is None:
        return bands
    bands = bands.astype(np.float32)
    save_tile(path := folder / tile_name(bands), bands)
    return path


def load_tile(path: Path, name: str = "bands") -> np.ndarray | None:
    """One array of a tile; None if the file is missing or fails its checksum."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            return archive[name]
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None


def read_tile(source: Path | np.ndarray, name: str = "bands") -> Any:
    """`load_tile` for a tile that must exist. Bands that are in memory are returned as they are."""
    if (found := source if isinstance(source, np.ndarray) else load_tile(source, name)) is None:
        raise AltigridError(tr("The tile '{path}' has gone. Run again.").format(path=source))
    return found


def clear_tiles(folder: Path) -> None:
    """Remove the tiles, and the folder if nothing else is in it."""
    with suppress(OSError):
        for path in folder.glob(f"*{_SUFFIX}*"):
            path.unlink()
        folder.rmdir()
