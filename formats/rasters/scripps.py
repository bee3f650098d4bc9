"""Scripps's .img grids (Sandwell and Smith): big-endian 16-bit integers on a spherical Mercator map."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.frame import GLOBE
from ...core.geometry import Extent
from ...core.messages import Advice, AltigridError, Message, tr
from ..reading import Reading
from .nodes import Raster, mercator_latitude, nodes_within, on_even_cells, require_memory_for_cells

_SHAPES = {
    2 * rows * columns // minutes**2: (rows // minutes, columns // minutes)
    for rows, columns in ((12672, 21600), (17280, 21600))
    for minutes in (1, 2, 4)
}
"""By the size of the file, which has no header. The rows reach 72.006° or 80.738°."""
_CONTENTS = {
    "err": ("0.1 mGal", "gravity error"),
    "curv|vgg": ("0.02 Eotvos", "vertical gravity gradient"),
    "north": ("0.1 microradian", "north deflection"),
    "east": ("0.1 microradian", "east deflection"),
    "grav": ("0.1 mGal", "gravity"),
    "topo": ("m", "bathymetry"),
}
"""By a word in the file's name, with the scales that the manual of GMT's img2grd gives."""


def is_scripps(path: str | Path) -> bool:
    file = Path(path)
    return ".img" in file.name.lower() and file.is_file() and file.stat().st_size in _SHAPES


def read_scripps(path: Path, extent: Extent | None, reading: Reading) -> Raster:
    """In longitude and latitude. Odd values, which mark measured cells, are left as they are."""
    rows, columns = shape = _SHAPES[path.stat().st_size]
    named = (each for word, each in _CONTENTS.items() if re.search(word, path.name.lower()))
    unit, name = next(named, ("", "height"))
    if not (unit or reading.unit):
        problem = tr(
            "The name of '{path}' does not say what it holds, and a Scripps grid has no header."
        )
        advice = tr("Set INPUT_UNIT to the size of one count, such as 0.1 mGal.")
        raise AltigridError(Message(problem.format(path=path), Advice(advice, "INPUT_UNIT")))
    note = tr("A Scripps Mercator grid, in counts of {unit}. INPUT_UNIT sets another.")
    reading.notes.append(note.format(unit=reading.unit or unit))
    step = 360 / columns
    lat = mercator_latitude(step * ((rows - 1) / 2 - np.arange(rows)))
    down, across, lon = nodes_within(step * (np.arange(columns) + 0.5), lat, extent, True)
    require_memory_for_cells(path, 2.0 * len(down) * len(across))
    values = np.memmap(path, ">i2", "r", shape=shape)[np.ix_(down, across)].astype(float)
    return Raster(*on_even_cells(values, lon, lat[down], []), GLOBE.crs, unit, name)
