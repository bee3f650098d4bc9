"""The memory limit that a request is held to before anything is allocated."""

from __future__ import annotations

import ctypes
import gc
import os
import sys

from .messages import AltigridError, tr

LIMIT_VARIABLE = "ALTIGRID_MEMORY_GB"
DEFAULT_LIMIT_GB = 8.0


def memory_limit() -> float:
    """Bytes that one run may take: 8 GB, unless ALTIGRID_MEMORY_GB says otherwise."""
    text = os.environ.get(LIMIT_VARIABLE, str(DEFAULT_LIMIT_GB))
    try:
        gigabytes = float(text)
    except ValueError:
        gigabytes = 0.0
    if not gigabytes > 0:
        raise AltigridError(
            tr("{variable} is '{text}'. Set it to a positive number of gigabytes.").format(
                variable=LIMIT_VARIABLE, text=text
            )
        )
    return gigabytes * 1e9


def release_memory(cycles: bool = True) -> None:
    """Hand freed memory back. glibc keeps it for each thread, which adds up over many tiles."""
    if cycles:
        gc.collect()
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(0)


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what`, which would take `size` bytes, if that is past the limit."""
    limit = memory_limit()
    if size > limit:
        raise AltigridError(
            tr(
                "{what} would take about {size:,.1f} GB of memory, and the limit is {limit:g} GB. "
                "{remedy} The environment variable {variable} raises the limit."
            ).format(
                what=what,
                size=size / 1e9,
                limit=limit / 1e9,
                remedy=remedy,
                variable=LIMIT_VARIABLE,
            )
        )
