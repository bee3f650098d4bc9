"""Scripps's .img grids (Sandwell and Smith): big-endian 16-bit integers on a spherical Mercator map."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.earth.identification import earth_match
from ...core.frame import GLOBE
from ...core.geometry import Extent, GridGeometry
from ...core.grid import Grid
from ...core.messages import Advice, AltigridError, Message, tr
from ...core.quantities import ELEVATION, GRADIENT, GRAVITY, unit_of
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
    "curv|vgg": ("0.1 Eotvos", "vertical gravity gradient"),
    "north": ("0.1 microradian", "north deflection"),
    "east": ("0.1 microradian", "east deflection"),
    "grav": ("0.1 mGal", GRAVITY),
    "topo": ("m", "bathymetry"),
}
"""By a word in the file's name, with the scales that Scripps gives for version 32."""
_COMPARED = {"vertical gravity gradient": GRADIENT, GRAVITY: GRAVITY, "bathymetry": ELEVATION}
"""The contents whose scale the built-in Earth can show. That of `curv` differs between versions."""
_HAWAII = (199.0, 206.0, 17.5, 23.5)
"""Where a file is compared with the built-in Earth, if the window that is read shows no match."""


def is_scripps(path: str | Path) -> bool:
    file = Path(path)
    return ".img" in file.name.lower() and file.is_file() and file.stat().st_size in _SHAPES


def read_scripps(path: Path, extent: Extent | None, reading: Reading) -> Raster:
    """In longitude and latitude. Odd values, which mark measured cells, are left as they are."""
    named = (each for word, each in _CONTENTS.items() if re.search(word, path.name.lower()))
    unit, name = next(named, ("", "height"))
    counts = _counts(path, extent)
    if not reading.unit and (name in _COMPARED or not unit):
        unit, name = (
            _by_earth(counts, name) or _by_earth(_counts(path, _HAWAII), name) or (unit, name)
        )
    if not (unit or reading.unit):
        problem = tr(
            "The name of '{path}' does not say what it holds, and a Scripps grid has no header."
        )
        advice = tr("Set INPUT_UNIT to the size of one count, such as 0.1 mGal.")
        raise AltigridError(Message(problem.format(path=path), Advice(advice, "INPUT_UNIT")))
    note = tr("A Scripps Mercator grid, in counts of {unit}. INPUT_UNIT sets another.")
    reading.notes.append(note.format(unit=reading.unit or unit))
    return replace(counts, unit=unit, name=name)


def _counts(path: Path, extent: Extent | None) -> Raster:
    rows, columns = shape = _SHAPES[path.stat().st_size]
    step = 360 / columns
    lat = mercator_latitude(step * ((rows - 1) / 2 - np.arange(rows)))
    down, across, lon = nodes_within(step * (np.arange(columns) + 0.5), lat, extent, True)
    require_memory_for_cells(path, 2.0 * len(down) * len(across))
    values = np.memmap(path, ">i2", "r", shape=shape)[np.ix_(down, across)].astype(float)
    return Raster(*on_even_cells(values, lon, lat[down], []), GLOBE.crs, "", "height")


def _by_earth(counts: Raster, name: str) -> tuple[str, str] | None:
    """The unit and the name of counts that match the Earth; of any contents, if `name` is none."""
    (west, dx, _, north, _, dy), (rows, columns) = counts.transform, counts.values.shape
    cells = GridGeometry(west, north, dx, -dy, columns, rows, GLOBE)
    names = {_COMPARED[each]: each for each in ([name] if name in _COMPARED else _COMPARED)}
    match = earth_match(Grid(counts.values, cells), names)
    if match is None or match.factor < 0:
        return None
    return f"{match.factor:g} {unit_of(match.quantity)}", names[match.quantity]
