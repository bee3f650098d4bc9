"""Grids that are stored as a list of points: ICGEM's .gdf and point files, and any xyz table."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.column_names import find_column, unit_in
from ...core.frame import GLOBE
from ...core.messages import AltigridError, Message, listing, tr
from ..columns.numbers import plain_numbers
from ..columns.positions import positions_in
from ..files.text import as_text
from ..reading import Reading
from ..tables.typed import read_table
from .lattices import Lattice, from_points
from .nodes import missing_band, split_label
from .text_numbers import grid_text, numbers_in, require_count, words_of

_END_OF_HEAD = re.compile(r"(?im)^[ \t]*end_of_head.*")
_NUMBERED_COLUMN = re.compile(r"(?m)^[ \t]*\d+[ \t]+([^\W\d]\S*)[^\[\n]*(?:\[(.*?)\])?")
_PLACE_COLUMN = re.compile(r"ident|long|lat|h_|height(_over|$)")


def is_icgem(head: bytes) -> bool:
    return bool(_END_OF_HEAD.search(as_text(head).replace("\r", "\n")))


def read_icgem(path: Path, band: int, reading: Reading) -> Lattice:
    """Each functional of the model is a band."""
    header, body = _END_OF_HEAD.split(grid_text(path), 1)
    if re.match(r"(?i)\s*gfc", body):
        raise AltigridError(
            tr(
                "It is a model in spherical harmonics. Give it to Reference field raster as MODEL_FILE."
            )
        )
    keys = dict(re.findall(r"(?m)^[ \t]*(\w+)[ \t]+(\S+)", header.lower()))
    width = len(words_of(body.lstrip().partition("\n")[0]))
    names, units = _icgem_columns(header.lower(), keys, width)
    if names[0].startswith("ident"):  # the user's own text
        body = re.sub(r"(?m)^[ \t]*\S+", "0", body)
    numbers = numbers_in(body)
    declared = keys.get("number_of_gridpoints") or keys.get("number_of_points") or ""
    count = int(declared) if declared.isdigit() else -(-len(numbers) // width)
    require_count(len(numbers), count * width)
    table = numbers.reshape(count, width).T
    bands = [at for at, name in enumerate(names) if not _PLACE_COLUMN.match(name)]
    if not 1 <= band <= len(bands):
        raise missing_band(path, band)
    at, (lon, lat) = bands[band - 1], (_starting(names, axis) for axis in ("long", "lat"))
    values = np.where(table[at] == numbers_in(keys.get("gapvalue", "nan"))[0], np.nan, table[at])
    if len(bands) > 1:
        reading.notes.append(tr("{role}: field '{name}'").format(role="BAND", name=names[at]))
    lattice = from_points(table[lon], table[lat], values, reading.notes)
    return replace(lattice, crs=GLOBE.crs, unit=units[at], name=names[at].replace("_", " "))


def _icgem_columns(header: str, keys: dict[str, str], width: int) -> tuple[list[str], list[str]]:
    """The names and the units: from a numbered list, from two rows of titles, or from the keys."""
    unit, described = keys.get("unit", ""), header.partition("description of columns")[2]
    lines = header.strip().split("\n")
    if len(listed := _NUMBERED_COLUMN.findall(described)) == width > 2:
        return [name for name, _ in listed], [each for _, each in listed]
    for line, below in zip(lines, [*lines[1:], ""]):
        if len(names := line.split()) == width and {"longitude", "latitude"} < set(names):
            units = re.findall(r"\[(.*?)\]", below)
            return names, units if len(units) == width else [unit] * width
    if width not in (3, 4):
        raise AltigridError(tr("Its header does not describe a grid."))
    axes = ["long", "lat"][:: -1 if keys.get("grid_format", "").startswith("lat") else 1]
    return [*axes, *["height"] * (width - 3), keys.get("functional", "value")], [unit] * width


def _starting(names: list[str], start: str) -> int:
    for at, name in enumerate(names):
        if name.startswith(start):
            return at
    raise AltigridError(tr("Its header does not describe a grid."))


def read_xyz(path: Path, head: bytes, band: int, reading: Reading) -> Lattice:
    """A table of points, which is read as one of tracks is. Its coordinates show its CRS."""
    table = read_table(path)
    columns = table.features.columns
    places = positions_in(columns)
    rest = [name for name in columns if name not in places.parts and name != "track"]
    name = find_column(rest, "gravity") or find_column(rest, "depth") or find_column(rest, "height")
    if name is None and len(rest) != 1:
        text = tr("It must have one column of values, and has these: {names}.")
        raise AltigridError(text.format(names=listing(rest)))
    if band != 1:
        raise missing_band(path, band)
    name, x, y = name or rest[0], places.x, places.y
    if len(rest) > 1:
        reading.notes.append(tr("{role}: field '{name}'").format(role="BAND", name=name))
    named = places.in_degrees and bool(re.search(r"(?i)\bg?(lon|lng)", as_text(head)))
    swapped = not named and [*columns][:2] == ["lat", "lon"]
    if swapped and min(np.nanmin(x), np.nanmin(y)) >= 0 and np.nanmin(x) < 0.1 * np.nanmax(x):
        x, y = y, x  # a local plane that starts at its origin, and not latitude first
    else:
        reading.warnings += [Message(text).for_parameters([]) for text in table.warnings]
    lattice = from_points(x, y, plain_numbers(columns[name]), reading.notes)
    unit, label = split_label(name)
    return replace(
        lattice,
        crs=GLOBE.crs if named else lattice.crs,
        unit=unit or unit_in(name),
        name=label,
        metres=places.metres or 0.0,
    )
