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


def groupings(sample: list[list[str]]) -> list[Groups]:
    """The ways to read the columns, from each by itself to all that can be joined."""
    columns = [list(each) for each in zip(*sample)]
    ways: list[Groups] = [[[at] for at in range(len(columns))]]
    for find in (_labels, _angles, _worded_dates, _clocks, _dated_clocks):
        if spans := list(find(columns)):
            ways += [_joined(way, spans) for way in ways]
    filled = [[group for group in way if any(columns[group[0]])] for way in ways]
    return ways + filled if filled != ways else ways


def agreement(names: list[str], way: Groups, sample: list[list[str]]) -> int:
    """How many coordinates, measures and times would hold what their names say."""
    count = 0
    for name, group in zip(names, way):
        cell, held = " ".join(sample[0][at] for at in group), coordinate_named(name)
        if held:
            count += bool(side_in(cell) if held.part == "side" else np.isfinite(angle_in(cell)[0]))
        elif is_measure(name):
            count += bool(np.isfinite(number_in(cell)))
        elif is_time_name(name):
            count += is_date(cell)
    return count


def _joined(way: Groups, spans: list[range]) -> Groups:
    inner, groups = {at for span in spans for at in span[1:]}, list[list[int]]()
    for group in way:
        if group[0] in inner:
            groups[-1] = groups[-1] + group
        else:
            groups.append(group)
    return groups


def _mostly(column: list[str], test: Callable[[str], object]) -> bool:
    some = column[:12]
    return sum(bool(test(cell)) for cell in some) > 0.7 * len(some)


def _together(columns: list[list[str]], span: range) -> list[str]:
    return [" ".join(row) for row in zip(*(columns[at][:12] for at in span))]


def _labels(columns: list[list[str]]) -> Iterator[range]:
    for at, column in enumerate(columns[:-1]):
        if _mostly(column, re.compile(r"(?i)(line|tie|pass|track)$").match):
            yield range(at, at + 2)


def _angles(columns: list[list[str]]) -> Iterator[range]:
    """Two hemispheres show how many columns each coordinate takes. Otherwise the signs do."""
    sided = [
        at
        for at, each in enumerate(columns)
        if _mostly(each, lambda c: side_in(c) or angle_in(c)[1])
    ]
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
    def is_sound(text: str) -> bool:
        degrees, side = angle_in(text)
        return bool(side) and abs(degrees) <= (9000 if side in "NS" else 36000)

    cells = [_together(columns, span) for span in spans]
    alike = len({bool(re.search(r"\d[.,]\d", " ".join(each))) for each in cells}) == 1
    crossed = len({angle_in(each[0])[1] in "NS" for each in cells}) == 2
    return alike and crossed and all(_mostly(each, is_sound) for each in cells)


def _worded_dates(columns: list[list[str]]) -> Iterator[range]:
    for at in range(len(columns) - 2):
        cells = _together(columns, span := range(at, at + 3))
        worded = re.compile(r"(\d\d? [^\W\d]{3,}\.?|[^\W\d]{3,}\.? \d\d?,?) \d{4}$").match
        if _mostly(cells, worded) and _mostly(cells, is_date):
            yield span


def _clocks(columns: list[list[str]]) -> Iterator[range]:
    zone = re.compile(r"(?i)([ap]m|utc|gmt|z|[-+]\d\d:?[03]0)$").match
    for at in range(1, len(columns)):
        if _mostly(columns[at], zone) and _mostly(columns[at - 1], lambda cell: ":" in cell):
            yield range(at - 1, at + 1)


def _dated_clocks(columns: list[list[str]]) -> Iterator[range]:
    ends = {span[-1] for span in _worded_dates(columns)}
    for at in range(1, len(columns)):
        dated = at - 1 in ends or _mostly(columns[at - 1], is_date)
        if dated and is_clock(np.array(columns[at][:12], dtype=object)):
            yield range(at - 1, at + 1)
