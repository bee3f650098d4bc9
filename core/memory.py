"""The memory limit, which is checked before anything large is allocated."""

from __future__ import annotations

import ctypes
import gc
import os
import sys

from .messages import AltigridError, Message, tr

LIMIT_VARIABLE = "ALTIGRID_MEMORY_GB"
DEFAULT_LIMIT_GB = 8.0
"""Chosen by hand, and promised in docs/conventions.md."""


def memory_limit() -> float:
    """Bytes that one run may take: 8 GB, unless ALTIGRID_MEMORY_GB says otherwise."""
    text = os.environ.get(LIMIT_VARIABLE, str(DEFAULT_LIMIT_GB))
    try:
        gigabytes = float(text)
    except ValueError:
        gigabytes = 0.0
    if not gigabytes > 0:
        problem = tr("{variable} is '{text}'. Set it to a positive number of gigabytes.")
        raise AltigridError(problem.format(variable=LIMIT_VARIABLE, text=text))
    return gigabytes * 1e9


def release_memory(cycles: bool = True) -> None:
    """Return freed memory to the system; with `cycles`, run the garbage collector first.

    Otherwise glibc holds on to it in each thread's heap, which adds up over many tiles.
    """
    if cycles:
        gc.collect()
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(0)


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what`, which would take `size` bytes, if that is past the limit."""
    limit = memory_limit()
    if size > limit:
        problem = tr(
            "{what} would take about {size:,.1f} GB of memory, and the limit is {limit:g} GB."
        ).format(what=what, size=size / 1e9, limit=limit / 1e9)
        override = tr("The environment variable {variable} raises the limit.")
        raise AltigridError(Message(problem, remedy, override.format(variable=LIMIT_VARIABLE)))
