"""GRAVSOFT's text grids (.gri): a label of six numbers, and then the rows from north to south."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.frame import GLOBE
from ...core.messages import AltigridError, tr
from ..files.text import as_text
from .lattices import Lattice
from .text_numbers import grid_text, numbers_in, require_count

_UNKNOWN = 9999.0  # and anything up to 10,000, such as 9999.99
_TITLES = re.compile(r"(?:\s*\n|\s*[^-+.\d\s].*\n)*")  # lines above the label
_UTM_NUMBERS = 2  # an ellipsoid and a zone may follow a label in metres


def is_gravsoft(path: Path, head: bytes) -> bool:
    """By its suffix, or by a first line that could be a label."""
    if path.suffix.lower() == ".gri":
        return True
    with suppress(AltigridError):
        label = numbers_in(_without_titles(as_text(head).replace("\r", "\n")).partition("\n")[0])
        if len(label) == 6 and _is_label(label):
            steps = (label[[1, 3]] - label[[0, 2]]) / label[4:]
            return bool(np.allclose(steps, steps.round(), 1e-3, 0.01))
    return False


def read_gravsoft(path: Path) -> Lattice:
    numbers = numbers_in(_without_titles(grid_text(path)))
    label, values = numbers[:6], numbers[6:]
    if len(label) < 6 or not _is_label(label):
        raise AltigridError(tr("Its header does not describe a grid."))
    south, north, west, east = label[:4]
    spans, steps = np.array([north - south, east - west]), label[4:]
    in_degrees = max(abs(south), abs(north)) <= 90 and max(abs(west), abs(east)) <= 360
    shape = np.round(spans / steps) + 1
    if in_degrees and shape.prod() != len(values):  # a step of 1' may be written as 0.0167
        seconds = np.maximum(np.round(3600 * steps), 1)
        exact = np.round(3600 * spans / seconds) + 1
        shape = exact if exact.prod() == len(values) else shape
    elif not in_degrees and len(values) == shape.prod() + _UTM_NUMBERS:
        values = values[_UTM_NUMBERS:]
    require_count(len(values), shape.prod())
    rows, columns = shape.astype(int)
    values[(values >= _UNKNOWN) & (values < _UNKNOWN + 1)] = np.nan
    x, y = np.linspace(west, east, columns), np.linspace(north, south, rows)
    return Lattice(values.reshape(rows, columns), x, y, GLOBE.crs if in_degrees else "")


def _without_titles(text: str) -> str:
    return _TITLES.sub("", text, 1)


def _is_label(label: np.ndarray) -> bool:
    south, north, west, east, dy, dx = label
    return bool(0 < dy < 1.5 * (north - south) and 0 < dx < 1.5 * (east - west))
