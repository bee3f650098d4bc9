"""Limit OpenBLAS to one thread.

Its thread pool makes work far slower when our own threads are running, or on many small matrices.
"""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import product
from typing import Any

from .libraries import load

_LINKED_TO_BLAS = ("numpy.linalg._umath_linalg", "scipy.linalg._flapack")
_lock = threading.Lock()
_saved_counts: list[list[int]] = []
"""A stack with an entry for each user of the limit. The bottom one has the original counts."""


@cache
def _thread_controls() -> list[tuple[Any, Any]]:
    """The getter and setter of the thread count of each loaded OpenBLAS. Any other BLAS is ignored."""
    load("scipy.linalg")  # so that its module is in sys.modules

    found = []
    for module in _LINKED_TO_BLAS:
        try:
            library = ctypes.CDLL(sys.modules[module].__file__)
        except (KeyError, OSError):
            continue
        for prefix, suffix in product(("", "scipy_"), ("", "64_")):
            names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
            if hasattr(library, names[0]):
                found.append((getattr(library, names[0]), getattr(library, names[1])))
    return found


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """May be nested, and entered from several threads; the last to leave restores the count."""
    with _lock:
        _saved_counts.append([get_count() for get_count, _ in _thread_controls()])
        for _, set_count in _thread_controls():
            set_count(1)
    try:
        yield
    finally:
        with _lock:
            counts = _saved_counts.pop()
            if not _saved_counts:
                for (_, set_count), count in zip(_thread_controls(), counts):
                    set_count(count)
