"""GeoCSV's keywords, such as `#field_unit`, which describe the columns of a table."""

from __future__ import annotations

import re

import numpy as np

from ...core.column_names import find_column
from ...core.units import unit_named
from ..columns.numbers import number_in, plain_numbers
from ..columns.positions import coordinate_named
from .body import Body
from .cells import is_measure
from .headers import Header, is_known, with_unit
from .rows import CELL, split_at

_GEOCSV_KEYWORD = re.compile(r'(?i)[ "]*#\s*field_(unit|type|missing|standard_name)s?\s*:(.*)')
_NO_UNIT = re.compile(r"(?i)\W*(unitless|none|unknown|iso.?8601|1)?\W*")


def geocsv_keywords(body: Body, count: int) -> dict[str, list[str]]:
    """The "unit", "type", "missing" and "standard_name" of each of `count` columns, if given."""
    found = {}
    for at in body.above:
        if match := _GEOCSV_KEYWORD.match(body.rows.lines[at].replace(CELL, ",")):
            lists = (split_at(match[2].strip(' "'), mark) for mark in (body.rows.delimiter, ","))
            cells = [cell.strip() for cell in max(lists, key=len)]
            if not any(cells[1:]) and match[1].lower() == "missing":  # one value for all
                cells = cells[:1] * count
            if len(cells) >= count and not any(cells[count:]):
                found[match[1].lower()] = cells[:count]
    return found


def declared_names(header: Header, keywords: dict[str, list[str]]) -> list[str]:
    """The header's names with their units. One that means nothing gives way to its standard name."""
    nothing = [""] * len(header.names)
    names = []
    for name, standard, unit in zip(
        header.names, keywords.get("standard_name", nothing), keywords.get("unit", nothing)
    ):
        name = standard if is_known(standard) and not is_known(name) else name
        needed = unit_named(unit) or is_measure(name) or coordinate_named(name) or " since " in unit
        names.append(with_unit(name, unit) if needed and not _NO_UNIT.fullmatch(unit) else name)
    dated = [at for at, kind in enumerate(keywords.get("type", ())) if kind.lower() == "datetime"]
    if dated and names and not any(find_column([name], "time") for name in names):
        names[dated[0]] = "time"
    return names


def without_missing(cells: list[str], mark: str) -> list[str]:
    """The cells, emptied where they hold the text or the number that marks a missing value."""
    column = np.array(cells, dtype=object)
    missing = column == mark
    if np.isfinite(number := number_in(mark)):
        missing |= plain_numbers(column) == number
    column[missing] = ""
    return column.tolist()
