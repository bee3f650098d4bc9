"""Arrays kept on disk in a file with no name, so that not even a killed run leaves it behind."""

from __future__ import annotations

import errno
import tempfile
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ..messages import AltigridError, tr


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # numpy reports a short write without its cause.
        full = error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", None), None)
        text = (
            tr(
                "The disk that holds '{folder}' is full. Free some space and run again: the "
                "finished tiles are kept."
            )
            if full
            else tr("The tiles cannot be written in '{folder}': {reason}. Set TILE_FOLDER.")
        )
        raise AltigridError(text.format(folder=folder, reason=error.strerror)) from None


class Shelf:
    """Records of one dtype, filed under keys. For use from one thread."""

    def __init__(self, folder: Path, dtype: np.dtype) -> None:
        self._folder, self._dtype = folder, dtype
        self._places: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
        with writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def add(self, key: Hashable, records: np.ndarray) -> None:
        with writing_to(self._folder):
            self._places[key].append((self._file.seek(0, 2), records.nbytes))
            self._file.write(records.view(np.uint8).data)
            self._file.flush()

    def pieces(self, key: Hashable) -> Iterator[np.ndarray]:
        return (self._read([place]) for place in self._places.get(key, ()))

    def count(self, key: Hashable) -> int:
        return sum(size for _, size in self._places.get(key, ())) // self._dtype.itemsize

    def get(self, key: Hashable) -> np.ndarray:
        return self._read(self._places.get(key, []))

    def close(self) -> None:
        with suppress(OSError):  # a write that failed has been reported already
            self._file.close()

    def _read(self, places: list[tuple[int, int]]) -> np.ndarray:
        """Straight into an array, whose large pages cost the system far less than those of bytes."""
        whole, done = np.empty(sum(size for _, size in places), np.uint8), 0
        for start, size in places:
            self._file.seek(start)
            self._file.readinto(whole[done : done + size].data)
            done += size
        return whole.view(self._dtype)
