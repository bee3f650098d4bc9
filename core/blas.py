"""Holds OpenBLAS to one thread: beside our own, or on many small matrices, its pool is far slower."""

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
_saved: list[list[int]] = []


@cache
def _controls() -> list[tuple[Any, Any]]:
    """The getter and setter of each OpenBLAS in reach. Other libraries are left alone."""
    load("scipy.linalg")  # the second of the modules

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
        _saved.append(_saved[0] if _saved else [get() for get, _ in _controls()])
        for _, put in _controls():
            put(1)
    try:
        yield
    finally:
        with _lock:
            counts = _saved.pop()
            for (_, put), count in zip(_controls(), [] if _saved else counts):
                put(count)
