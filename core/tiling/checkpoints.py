"""Finished tiles on disk, each named by a digest of all that went into it."""

from __future__ import annotations

import hashlib
import os
import sys
import uuid
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..messages import AltigridError, tr
from .array_store import writing_to

FORMAT = 1
MATHS = 6
"""Goes into every name. Raise it when the same inputs give another tile, so that old ones are remade."""
_SUFFIX = f".tile{FORMAT}.npz"


def tile_name(*inputs: object) -> str:
    """Arrays count by their bytes, and all else by its repr."""
    digest = hashlib.sha256()
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        for each in (MATHS, *inputs):
            digest.update(each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode())
            digest.update(b"\0")
    return digest.hexdigest()[:32] + _SUFFIX


def save_tile(path: Path, bands: np.ndarray, **more: Any) -> None:
    """It appears whole or not at all."""
    partial = path.with_name(f"{uuid.uuid4().hex}{_SUFFIX}.part")
    try:
        with writing_to(path.parent):
            with partial.open("wb") as file:
                np.savez(file, bands=bands, **more)
            os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def kept(bands: np.ndarray, folder: Path | None) -> Path | np.ndarray:
    """The file of some bands that were worked out from tiles; or themselves, if there is no folder."""
    if folder is None:
        return bands
    save_tile(path := folder / tile_name(bands := bands.astype(np.float32)), bands)
    return path


def load_tile(path: Path, name: str = "bands") -> np.ndarray | None:
    """One array of a tile; None if the file is missing or fails its checksum."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            return archive[name]
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None


def read_tile(source: Path | np.ndarray, name: str = "bands") -> Any:
    """The same, of a tile that must be there. The bands of a tile in memory pass through."""
    if (found := source if isinstance(source, np.ndarray) else load_tile(source, name)) is None:
        raise AltigridError(tr("The tile '{path}' has gone. Run again.").format(path=source))
    return found


def clear_tiles(folder: Path) -> None:
    """Remove the tiles, and the folder if nothing else is in it."""
    with suppress(OSError):
        for path in folder.glob(f"*{_SUFFIX}*"):
            path.unlink()
        folder.rmdir()
