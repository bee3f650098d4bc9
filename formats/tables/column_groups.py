"""Neighbouring columns that are one value: a date and its time, or the parts of an angle."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

import numpy as np

from ..columns.angles import angle_in, side_in
from ..columns.numbers import number_in
from ..columns.positions import coordinate_named
from ..columns.time_parts import is_time_name
from ..columns.times import is_clock, is_date
from .cells import is_measure

Groups = list[list[int]]
"""For each column of the table, the columns of the file that make it up."""

# Rules of thumb: a column is judged by its first cells, of which this share must pass a test.
_SAMPLED_CELLS, _MAJORITY = 12, 0.7


def groupings(sample: list[list[str]]) -> list[Groups]:
    """Every plausible grouping of the columns. In the first, each column stands alone."""
    columns = [list(each) for each in zip(*sample)]
    found: list[Groups] = [[[at] for at in range(len(columns))]]
    for find in (_label_spans, _angle_spans, _date_spans, _time_zone_spans, _date_time_spans):
        if spans := list(find(columns)):
            found += [_merge_spans(grouping, spans) for grouping in found]
    filled = [[group for group in grouping if any(columns[group[0]])] for grouping in found]
    return found + filled if filled != found else found


def agreement(names: list[str], grouping: Groups, sample: list[list[str]]) -> int:
    """The score of a grouping: how many coordinates, measures and times fit their names."""
    count = 0
    for name, group in zip(names, grouping):
        cell, coordinate = " ".join(sample[0][at] for at in group), coordinate_named(name)
        if coordinate and coordinate.part == "side":
            count += bool(side_in(cell))
        elif coordinate:
            count += bool(np.isfinite(angle_in(cell)[0]))
        elif is_measure(name):
            count += bool(np.isfinite(number_in(cell)))
        elif is_time_name(name):
            count += is_date(cell)
    return count


def _merge_spans(grouping: Groups, spans: list[range]) -> Groups:
    """The grouping with the columns of each span merged into one group."""
    inner, groups = {at for span in spans for at in span[1:]}, list[list[int]]()
    for group in grouping:
        if group[0] in inner:
            groups[-1] = groups[-1] + group
        else:
            groups.append(group)
    return groups


def _mostly(column: list[str], test: Callable[[str], object]) -> bool:
    sample = column[:_SAMPLED_CELLS]
    return sum(bool(test(cell)) for cell in sample) > _MAJORITY * len(sample)


def _joined_cells(columns: list[list[str]], span: range) -> list[str]:
    return [" ".join(row) for row in zip(*(columns[at][:_SAMPLED_CELLS] for at in span))]


def _label_spans(columns: list[list[str]]) -> Iterator[range]:
    """Spans such as `Line 10`."""
    for at, column in enumerate(columns[:-1]):
        if _mostly(column, re.compile(r"(?i)(line|tie|pass|track)$").match):
            yield range(at, at + 2)


def _angle_spans(columns: list[list[str]]) -> Iterator[range]:
    """Spans such as `12 30.5 S`, found by two hemisphere letters or else by ° and ' signs."""

    def names_a_hemisphere(cell: str) -> str:
        return side_in(cell) or angle_in(cell)[1]

    sided = [at for at, column in enumerate(columns) if _mostly(column, names_a_hemisphere)]
    for one, other in zip(sided, sided[1:]):
        size = other - one
        for start in (one - size + 1, one) if 1 < size <= 4 else ():  # the letter last, or first
            spans = [range(start, start + size), range(start + size, start + 2 * size)]
            if start >= 0 and spans[1].stop <= len(columns) and _are_angles(columns, spans):
                yield from spans
                return
    for at in range(1, len(columns)):
        for before, after in (("[°º]", "['′’]"), ("['′’]", "(\"|″|”|'')")):
            ends = (re.compile(rf"\d{mark}[NSEW]?$").search for mark in (before, after))
            if all(map(_mostly, columns[at - 1 : at + 1], ends)):
                yield range(at - 1, at + 1)


def _are_angles(columns: list[list[str]], spans: list[range]) -> bool:
    def is_valid(text: str) -> bool:
        degrees, side = angle_in(text)
        return bool(side) and abs(degrees) <= (9000 if side in "NS" else 36000)  # allows for ddmm.m

    cells = [_joined_cells(columns, span) for span in spans]
    same_style = len({bool(re.search(r"\d[.,]\d", " ".join(each))) for each in cells}) == 1
    both_axes = len({angle_in(each[0])[1] in "NS" for each in cells}) == 2
    return same_style and both_axes and all(_mostly(each, is_valid) for each in cells)


def _date_spans(columns: list[list[str]]) -> Iterator[range]:
    """Spans such as `3 March 2015`."""
    for at in range(len(columns) - 2):
        cells = _joined_cells(columns, span := range(at, at + 3))
        worded = re.compile(r"(\d\d? [^\W\d]{3,}\.?|[^\W\d]{3,}\.? \d\d?,?) \d{4}$").match
        if _mostly(cells, worded) and _mostly(cells, is_date):
            yield span


def _time_zone_spans(columns: list[list[str]]) -> Iterator[range]:
    """Spans of a time of day and its zone, or its am or pm."""
    zone = re.compile(r"(?i)([ap]m|utc|gmt|z|[-+]\d\d:?[03]0)$").match
    for at in range(1, len(columns)):
        if _mostly(columns[at], zone) and _mostly(columns[at - 1], lambda cell: ":" in cell):
            yield range(at - 1, at + 1)


def _date_time_spans(columns: list[list[str]]) -> Iterator[range]:
    """Spans of a date and a time of day."""
    ends = {span[-1] for span in _date_spans(columns)}
    for at in range(1, len(columns)):
        dated = at - 1 in ends or _mostly(columns[at - 1], is_date)
        if dated and is_clock(np.array(columns[at][:_SAMPLED_CELLS], dtype=object)):
            yield range(at - 1, at + 1)
