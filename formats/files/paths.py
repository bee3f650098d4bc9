"""Checks on a file before it is read."""

from __future__ import annotations

import os
from pathlib import Path

from ...core.memory import require_memory
from ...core.messages import AltigridError, tr


def existing_file(path: str | Path) -> Path:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        raise AltigridError(tr("'{path}' is not a file that can be read.").format(path=path))
    return Path(path)


def require_room_for(path: Path, memory_per_byte: float) -> None:
    """Refuse a file that is too large to read whole."""
    size = path.stat().st_size * memory_per_byte
    require_memory(size, tr("Reading it"), tr("Split the file in parts."))
