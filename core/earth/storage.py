"""The files in `data/`: compressed arrays, one for each tile of 10°. data/README.md has the formats."""

from __future__ import annotations

import io
import threading
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from zipfile import BadZipFile
from zlib import error as DamagedStream

import numpy as np

from ..messages import AltigridError, tr

FOLDER = Path(__file__).resolve().parents[2] / "data"
TILE_DEGREES = 10
TILE_ROWS, TILE_COLUMNS = 180 // TILE_DEGREES, 360 // TILE_DEGREES
_READING = threading.Lock()


def read_tile(name: str, number: int) -> np.ndarray:
    """The signed integers of one tile of a file. It undoes `pack_integers`."""
    planes = read_array(name, number)
    unsigned = np.ascontiguousarray(planes.T).view("<u4").ravel().astype(np.int64)
    return (unsigned >> 1) ^ -(unsigned & 1)


def read_array(name: str, member: int | str) -> np.ndarray:
    """One array of a file, such as a tile by its number. No other is decompressed."""
    path = FOLDER / f"{name}.npz"
    try:
        with _READING:
            return _archive(path)[str(member)]
    except (OSError, ValueError, EOFError, KeyError, BadZipFile, DamagedStream) as error:
        text = tr("The built-in file '{path}' is missing or damaged. Install Altigrid again.")
        raise AltigridError(text.format(path=path)) from error


@lru_cache(maxsize=8)
def _archive(path: Path) -> Mapping[str, np.ndarray]:
    """Held in memory, since an open file would keep Windows from upgrading the plugin."""
    return np.load(io.BytesIO(path.read_bytes()))


def tile_numbers(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The tile that holds each place. They are numbered by rows, from 90°N and 180°W."""
    row = np.clip(np.floor((90 - lat) / TILE_DEGREES), 0, TILE_ROWS - 1).astype(np.int16)
    column = np.floor((lon + 180) / TILE_DEGREES).astype(np.int64) % TILE_COLUMNS
    return (row * TILE_COLUMNS + column).astype(np.int16)


def by_tile(lon: np.ndarray, lat: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each tile that holds some of these places, with their indices. Those off the globe are left out."""
    valid = np.flatnonzero(np.isfinite(lon) & (np.abs(lat) <= 90))
    numbers = tile_numbers(lon[valid], lat[valid])
    order = np.argsort(numbers, kind="stable")
    occupied = np.flatnonzero(counts := np.bincount(numbers))
    return list(zip(occupied.tolist(), np.split(valid[order], np.cumsum(counts[occupied]))))


def pack_integers(integers: np.ndarray) -> np.ndarray:
    """Zigzag-encode integers as four planes of bytes, lowest first. Small ones then compress well."""
    integers = integers.astype(np.int64).ravel()
    unsigned = ((integers << 1) ^ (integers >> 63)).astype("<u4")
    return np.ascontiguousarray(unsigned.view(np.uint8).reshape(-1, 4).T)
