"""A column of text as numbers, labels or the text that it is."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import numpy as np

from ...core.column_names import find_column, unit_in
from ...core.messages import tr
from ...core.units import unit_named
from ..columns.angles import angle_in
from ..columns.numbers import each_distinct, number_in, plain_numbers
from ..columns.positions import coordinate_named

MEASURES = ("height", "gravity", "magnetic", "depth")
_EMPTY = re.compile(
    r"(?i)|[-+]?(nan|inf(inity)?|∞)|na|n/a|n\.a\.|null|none|nd|no ?data|missing|[-–—?.]{1,3}|\*+|"
    r"#(n/a|nv|div/0!|value!|ref!|num!|name\?|#+)"
)
_MARKED = re.compile(r"[-+\u2212(]?[\d '\u00a0\u202f.,]*([.,])\d+([eEdD][-+]?\d+)?[-)]?")
_EITHER = re.compile(r"[-+\u2212(]?[1-9]\d{0,2}[.,]\d{3}[-)]?")
_WHOLE = re.compile(r"(0|-?[1-9]\d{0,14})([.,]0+)?|-?\d[.,]\d+[eEdD]\+?\d\d")
_SAMPLED = 40
_WITH_UNIT = re.compile(r"([-+]?[\d.,]+) ?([^\W\d]+)")


def is_empty(cell: str) -> bool:
    return bool(_EMPTY.fullmatch(cell))


def is_label(name: str) -> bool:
    return any(find_column([name], role) for role in ("track", "mission", "cycle"))


def is_measure(name: str) -> bool:
    return any(find_column([name], role) for role in (*MEASURES, "sigma"))


def typed(
    cells: Mapping[str, list[str]],
    labels: Collection[str],
    measures: Collection[str],
    warnings: list[str],
) -> dict[str, np.ndarray]:
    """Text stays text unless it is all numbers. In `measures`, a stray word is a missing value."""
    marks = {name: _marks(each) for name, each in cells.items()}
    numeric = [each for name, each in marks.items() if name not in labels]
    sure = [mark for each, _ in numeric for mark in each]
    votes = sure or [mark for _, each in numeric for mark in each]
    usual = "," if votes.count(",") > votes.count(".") else "."
    columns = {}
    for name, texts in cells.items():
        if name in labels and not find_column([name], "cycle"):
            columns[name] = as_labels(texts)
            continue
        (sure, doubtful), held = marks[name], coordinate_named(name)
        angular = held is not None and held.axis in ("lon", "lat")
        own = sure or doubtful * angular
        decimal = max(".,", key=own.count) if own else usual
        if not sure and doubtful and decimal not in doubtful:
            text = tr("In '{name}', the '{mark}' is taken to group thousands.")
            warnings.append(text.format(name=name, mark=doubtful[0]))
        if name in measures:
            name, texts = _unit_moved_up(name, texts)
            columns[name] = _numbers(name, texts, decimal, True, warnings)
        else:
            columns[name] = _numbers(name, texts, decimal, held is not None, warnings)
    return columns


def as_labels(cells: list[str]) -> np.ndarray:
    """Whole numbers if nothing is lost by that, as it is in 007 or 10.10; otherwise the text."""
    column, distinct = np.array(cells, dtype=object), set(cells)
    filled = [cell for cell in distinct if not is_empty(cell)]
    if all(map(_WHOLE.fullmatch, filled)):
        numbers = {cell: number_in(cell) for cell in filled}
        if len({each for each in numbers.values() if each % 1 == 0 and each < 1e15}) == len(filled):
            kind = np.int64 if len(filled) == len(distinct) else float
            return each_distinct(lambda cell: numbers.get(cell, np.nan), column, kind)
    return _as_text(column)


def _as_text(column: np.ndarray) -> np.ndarray:
    """Among words, NA or - may be one too."""
    for empty in {"", "NaN", "nan", "NULL", "null", "#N/A", "n/a", "N/A"} & set(column.tolist()):
        column[column == empty] = None
    return column


def _marks(cells: list[str]) -> tuple[list[str], list[str]]:
    """The decimal marks in some of the cells: those that are sure, and those of 1,234 or 1.234."""
    sure, doubtful = list[str](), list[str]()
    for cell in cells[:: 1 + len(cells) // _SAMPLED]:
        if len(cell) < 40 and (match := _MARKED.fullmatch(cell)) and cell.count(match[1]) == 1:
            (doubtful if _EITHER.fullmatch(cell) else sure).append(match[1])
    return sure, doubtful


def _unit_moved_up(name: str, cells: list[str]) -> tuple[str, list[str]]:
    """Cells such as `12.5 ft` give their unit to the column. Those with another stay unreadable."""
    matches = (_WITH_UNIT.fullmatch(cell) for cell in cells[:20])
    units = [match[2] for match in matches if match and unit_named(match[2])]
    if len(units) <= len(cells[:20]) / 2 or unit_named(unit_in(name)) not in (
        None,
        unit_named(units[0]),
    ):
        return name, cells
    bare = re.sub(rf"(?m)(?<=\d) ?{re.escape(units[0])}$", "", "\n".join(cells)).split("\n")
    return (
        (name if unit_in(name) else f"{name} ({units[0]})", bare)
        if len(bare) == len(cells)
        else (name, cells)
    )


def _numbers(
    name: str, cells: list[str], decimal: str, lenient: bool, warnings: list[str]
) -> np.ndarray:
    column = np.array(cells, dtype=object)
    some = [cell for cell in cells[:: 1 + len(cells) // _SAMPLED] if not is_empty(cell)]
    words = sum(bool(np.isnan(number_in(cell))) for cell in some)
    padded = any(re.fullmatch(r"0\d+([.,]\d*)?|\d{16,}", cell) for cell in some)
    if words > len(some) / 2 or ((words or padded) and not lenient):
        return _as_text(column)
    numbers = plain_numbers(column, decimal)
    failed = column[np.isnan(numbers)].tolist()
    strange = {cell for cell in set(failed) if not is_empty(cell) and np.isnan(number_in(cell))}
    if strange and (
        not lenient
        or (coordinate_named(name) and any(angle_in(c)[0] == angle_in(c)[0] for c in strange))
    ):
        return _as_text(column)
    if strange:
        text = tr(
            "In '{name}', {count:the cell|# cells such as} '{text}' {count:is not a "
            "number, and is|are not numbers, and are} taken as missing."
        )
        count = sum(map(strange.__contains__, failed))
        warnings.append(text.format(name=name, count=count, text=min(strange)[:40]))
    whole = np.array_equal(numbers, np.round(numbers)) and not any(decimal in cell for cell in some)
    minus_zero = (np.signbit(numbers) & (numbers == 0)).any()  # as in -0° 12'
    return numbers.astype(np.int64) if whole and not minus_zero else numbers
