"""Conversion of a table's columns of text to numbers or labels, where they are such."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import numpy as np

from ...core.column_names import find_column, unit_in
from ...core.messages import tr
from ...core.tracks.record import MEASURES
from ...core.units import unit_named
from ..columns.angles import angle_in
from ..columns.numbers import each_distinct, number_in, plain_numbers
from ..columns.positions import coordinate_named, is_angle_name

_EMPTY = re.compile(
    r"(?i)|[-+]?(nan|inf(inity)?|∞)|na|n/a|n\.a\.|null|none|nd|no ?data|missing|[-–—?.]{1,3}|\*+|"
    r"#(n/a|nv|div/0!|value!|ref!|num!|name\?|#+)"
)
# A number with a point or a comma; one in which that may group thousands; and an integer.
_WITH_MARK = re.compile(r"[-+\u2212(]?[\d '\u00a0\u202f.,]*([.,])\d+([eEdD][-+]?\d+)?[-)]?")
_AMBIGUOUS = re.compile(r"[-+\u2212(]?[1-9]\d{0,2}[.,]\d{3}[-)]?")
_INTEGER = re.compile(r"(0|-?[1-9]\d{0,14})([.,]0+)?|-?\d[.,]\d+[eEdD]\+?\d\d")
_SAMPLED_CELLS = 40  # of each column, to judge its type and decimal mark; chosen by hand
_WITH_UNIT = re.compile(r"([-+]?[\d.,]+) ?([^\W\d]+)")


def is_empty(cell: str) -> bool:
    return bool(_EMPTY.fullmatch(cell))


def is_label(name: str) -> bool:
    return any(find_column([name], role) for role in ("track", "mission", "cycle"))


def is_measure(name: str) -> bool:
    return any(find_column([name], role) for role in (*MEASURES, "sigma"))


def convert_columns(
    cells: Mapping[str, list[str]],
    labels: Collection[str],
    measures: Collection[str],
    warnings: list[str],
) -> dict[str, np.ndarray]:
    """Each column as numbers, labels or text. In `measures`, a stray word is a missing value.

    Any other column stays text unless it is all numbers. One that does not show its decimal mark
    gets that of the others.
    """
    marks = {name: _decimal_marks(each) for name, each in cells.items()}
    numeric = [each for name, each in marks.items() if name not in labels]
    certain = [mark for each, _ in numeric for mark in each]
    votes = certain or [mark for _, each in numeric for mark in each]
    usual = "," if votes.count(",") > votes.count(".") else "."
    columns = {}
    for name, texts in cells.items():
        if name in labels and not find_column([name], "cycle"):
            columns[name] = _as_labels(texts)
            continue
        certain, ambiguous = marks[name]
        own = certain or (ambiguous if is_angle_name(name) else [])
        decimal = max(".,", key=own.count) if own else usual
        if not certain and ambiguous and decimal not in ambiguous:
            text = tr("In '{name}', the '{mark}' is taken to group thousands.")
            warnings.append(text.format(name=name, mark=ambiguous[0]))
        if measure := name in measures:
            name, texts = _move_unit_to_name(name, texts)
        lenient = measure or coordinate_named(name) is not None
        columns[name] = _numbers(name, texts, decimal, lenient, warnings)
    return columns


def _as_labels(cells: list[str]) -> np.ndarray:
    """Integers if that loses nothing, and otherwise the text, as for 007 or 10.10."""
    column, distinct = np.array(cells, dtype=object), set(cells)
    filled = [cell for cell in distinct if not is_empty(cell)]
    if all(map(_INTEGER.fullmatch, filled)):
        numbers = {cell: number_in(cell) for cell in filled}
        if len({each for each in numbers.values() if each % 1 == 0 and each < 1e15}) == len(filled):
            kind = np.int64 if len(filled) == len(distinct) else float
            return each_distinct(lambda cell: numbers.get(cell, np.nan), column, kind)
    return _as_text(column)


def _as_text(column: np.ndarray) -> np.ndarray:
    """The column with None for missing values. NA and - are kept, as they may be labels."""
    for empty in {"", "NaN", "nan", "NULL", "null", "#N/A", "n/a", "N/A"} & set(column.tolist()):
        column[column == empty] = None
    return column


def _decimal_marks(cells: list[str]) -> tuple[list[str], list[str]]:
    """The marks in a sample of the cells: certain ones, and ambiguous ones as in 1,234."""
    certain, ambiguous = list[str](), list[str]()
    for cell in cells[:: 1 + len(cells) // _SAMPLED_CELLS]:
        if len(cell) < 40 and (match := _WITH_MARK.fullmatch(cell)) and cell.count(match[1]) == 1:
            (ambiguous if _AMBIGUOUS.fullmatch(cell) else certain).append(match[1])
    return certain, ambiguous


def _move_unit_to_name(name: str, cells: list[str]) -> tuple[str, list[str]]:
    """If most cells are like `12.5 ft`, put the unit in the name. Cells in another unit keep it."""
    matches = [_WITH_UNIT.fullmatch(cell) for cell in cells[:20]]
    units = [match[2] for match in matches if match and unit_named(match[2])]
    declared = unit_named(unit_in(name))
    if len(units) <= len(matches) / 2 or declared not in (None, unit_named(units[0])):
        return name, cells
    bare = re.sub(rf"(?m)(?<=\d) ?{re.escape(units[0])}$", "", "\n".join(cells)).split("\n")
    if len(bare) != len(cells):  # a cell holds a line break
        return name, cells
    return name if unit_in(name) else f"{name} ({units[0]})", bare


def _numbers(
    name: str, cells: list[str], decimal: str, lenient: bool, warnings: list[str]
) -> np.ndarray:
    """The cells as numbers, or else as text. If `lenient`, a few words become NaN."""
    column = np.array(cells, dtype=object)
    sample = [cell for cell in cells[:: 1 + len(cells) // _SAMPLED_CELLS] if not is_empty(cell)]
    words = sum(bool(np.isnan(number_in(cell))) for cell in sample)
    padded = any(re.fullmatch(r"0\d+([.,]\d*)?|\d{16,}", cell) for cell in sample)
    if words > len(sample) / 2 or ((words or padded) and not lenient):
        return _as_text(column)
    numbers = plain_numbers(column, decimal)
    failed = column[np.isnan(numbers)].tolist()
    unreadable = {cell for cell in set(failed) if not is_empty(cell) and np.isnan(number_in(cell))}
    angles = coordinate_named(name) and any(not np.isnan(angle_in(c)[0]) for c in unreadable)
    if unreadable and (angles or not lenient):  # angles such as 12°30' are converted later
        return _as_text(column)
    if unreadable:
        text = tr(
            "In '{name}', {count:the cell|# cells such as} '{text}' {count:is not a "
            "number, and is|are not numbers, and are} taken as missing."
        )
        count = sum(map(unreadable.__contains__, failed))
        warnings.append(text.format(name=name, count=count, text=min(unreadable)[:40]))
    has_decimals = any(decimal in cell for cell in sample)
    integral = not has_decimals and np.array_equal(numbers, np.round(numbers))
    minus_zero = (np.signbit(numbers) & (numbers == 0)).any()  # as in -0° 12'
    return numbers.astype(np.int64) if integral and not minus_zero else numbers
