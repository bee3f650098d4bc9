"""Finished tiles on disk, each named by a digest of all that went into it."""

from __future__ import annotations

import hashlib
import os
import sys
import uuid
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from .shelf import writing_to

FORMAT = 1
_SUFFIX = f".tile{FORMAT}.npz"


def tile_name(*inputs: object) -> str:
    """Arrays count by their bytes, and all else by its repr."""
    digest = hashlib.sha256()
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        for each in inputs:
            digest.update(each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode())
            digest.update(b"\0")
    return digest.hexdigest()[:32] + _SUFFIX


def save_tile(path: Path, bands: np.ndarray) -> None:
    """It appears whole or not at all."""
    partial = path.with_name(f"{uuid.uuid4().hex}{_SUFFIX}.part")
    try:
        with writing_to(path.parent):
            with partial.open("wb") as file:
                np.savez(file, bands=bands)
            os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def load_tile(path: Path) -> np.ndarray | None:
    """Bands, rows and columns; None if the file is missing or fails its checksum."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            return archive["bands"]
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None


def clear_tiles(folder: Path) -> None:
    """Remove the tiles, and the folder if nothing else is in it."""
    with suppress(OSError):
        for path in folder.glob(f"*{_SUFFIX}*"):
            path.unlink()
        folder.rmdir()
