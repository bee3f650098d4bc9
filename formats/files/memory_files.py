"""Files that GDAL writes in memory and Python copies to disk.

Many of GDAL's vector drivers ignore a failed write, and leave a truncated file on a full disk.
"""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..gdal_calls import gdal

_BYTES_AT_ONCE = 2**22


@contextmanager
def through_memory(path: Path) -> Iterator[str]:
    """The name to give GDAL for `path`. Close the file before the block ends.

    Any other files that GDAL makes beside it are copied too.
    """
    folder = f"/vsimem/altigrid-{uuid.uuid4().hex}"
    gdal.Mkdir(folder, 0o700)
    try:
        yield f"{folder}/{path.name}"
        for name in gdal.ReadDirRecursive(folder) or ():
            if not name.endswith("/"):
                _copy(f"{folder}/{name}", path.parent / name)
    finally:
        gdal.RmdirRecursive(folder)


def _copy(source: str, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    handle = gdal.VSIFOpenL(source, "rb")
    try:
        with target.open("wb") as file:
            while block := gdal.VSIFReadL(1, _BYTES_AT_ONCE, handle):
                file.write(block)
    finally:
        gdal.VSIFCloseL(handle)
