"""Names for the columns of a table that has no header, from what they hold."""

from __future__ import annotations

import re

import numpy as np

from ...core.column_names import unit_in
from ...core.messages import AltigridError, tr
from ...core.units import unit_named
from ..columns.angles import angles_of
from ..columns.numbers import is_whole, plain_numbers
from ..columns.times import is_clock, is_date
from .cells import is_empty, is_measure
from .headers import Header

_CALENDAR = {
    "year": (1950, 2100),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 61),
}
_ROWS = 2000


def guessed_names(cells: list[list[str]], header: Header, warnings: list[str]) -> list[str]:
    """Dates, labels and rising times show themselves; the rest are in GMT's order of lon, lat, height."""
    names: dict[int, str] = {}
    numbers: dict[int, np.ndarray] = {}
    sides: dict[int, str] = {}

    def claim(at: int, name: str) -> bool:
        free = at not in names and name not in names.values() and len(cells) - len(names) > 3
        if free:
            names[at] = name
        return free

    for at, each in enumerate(cells):
        some = [cell for cell in each[:: 1 + len(each) // _ROWS] if not is_empty(cell)]
        column = np.array(each[:_ROWS] if len(some) > len(each[:_ROWS]) / 2 else some, dtype=object)
        if not some:
            names[at] = ""
        elif np.isfinite(values := plain_numbers(column)).mean() > 0.5:
            numbers[at] = values[np.isfinite(values)]
        elif is_date(some[len(some) // 2]) and not _has_neighbour(cells, at):
            claim(at, "time")
        elif _has_neighbour(cells, at):
            degrees, letters = angles_of(column)
            numbers[at], sides[at] = np.nan_to_num(degrees), max(letters)
        else:
            claim(at, "time" if is_clock(column) else "track")
    for at, values in numbers.items():
        dated = is_whole(values) and 1.9e7 < values[0] < 2.1e7 and is_date(f"{values[0]:.0f}")
        if dated and claim(at, "date") and at + 1 in numbers and is_whole(numbers[at + 1]):
            claim(at + 1, "time")
        fits = [
            at + place in numbers
            and low <= numbers[at + place].min() <= numbers[at + place].max() <= high
            and (part == "second" or is_whole(numbers[at + place]))
            for place, (part, (low, high)) in enumerate(_CALENDAR.items())
        ]
        for place, part in enumerate(
            list(_CALENDAR)[: [*fits, False].index(False)] * all(fits[:3])
        ):
            claim(at + place, part)
    split = [
        at
        for at, values in numbers.items()
        if at not in names
        and is_whole(values)
        and np.abs(values).max() <= 360
        and _are_minutes(numbers.get(at + 1))
    ]
    for at, values in numbers.items():
        if is_whole(values) and len(values) > 1 and np.mean(np.diff(values) == 0) > 0.5:
            claim(at, "track")
    large = {at: bool(np.median(np.abs(values)) > 1e5) for at, values in numbers.items()}
    first = [at for at in numbers if at not in names][:2]
    projected = len(first) == 2 and all(
        large[at] and np.abs(numbers[at]).max() < 3e7 for at in first
    )
    for at in sorted(numbers, key=lambda at: (not large[at], -at)):
        rising = len(numbers[at]) > 1 and np.mean(np.diff(numbers[at]) > 0) > 0.9
        if rising and (at > 2 or large[at]) and at not in sides and not (projected and at in first):
            claim(at, "time")
    rest = [at for at in range(len(cells)) if at not in names]
    in_parts = len(cells) > 4 and any(at + 2 in split or at + 3 in split for at in split)
    if len(rest) != 3 or any(at not in numbers for at in rest) or in_parts:
        raise AltigridError(
            tr(
                "It has no header that names lon and lat, and its {count:one column is too "
                "few|# columns cannot be told apart}. List them in COLUMNS."
            ).format(count=len(cells))
        )
    rest.sort(key=lambda at: at not in sides)
    names.update(zip(rest, (*_axes(rest, numbers, sides, header), "height")))
    hint = header.hints[rest[2]] if header.hints else ""
    if is_measure(hint):
        names[rest[2]] = hint
    elif unit := next(filter(unit_named, (unit_in(hint), hint.strip("()[]"))), ""):
        names[rest[2]] = f"height ({unit})"
    titles = [names[at] for at in range(len(cells))]
    warnings.append(
        tr(
            "It has no header. Its columns are taken as {names}. COLUMNS sets them otherwise."
        ).format(names=", ".join(titles))
    )
    return titles


def _has_neighbour(cells: list[list[str]], at: int) -> bool:
    """Whether a column holds angles. One alone, such as 10N or 10:15, is a label or a time."""

    def is_angular(column: list[str]) -> bool:
        some = np.array(column[:20], dtype=object)
        dated = re.fullmatch(r"\d+-\d+-\d+", column[0])
        angular = (np.abs(angles_of(some)[0]) <= 36000) & np.isnan(plain_numbers(some))
        return bool(angular.mean() > 0.5) and not dated

    beside = cells[max(at - 1, 0) : at] + cells[at + 1 : at + 2]
    return is_angular(cells[at]) and any(map(is_angular, beside))


def _are_minutes(values: np.ndarray | None) -> bool:
    return values is not None and values.min() >= 0 and values.max() < 60


def _axes(
    rest: list[int], numbers: dict[int, np.ndarray], sides: dict[int, str], header: Header
) -> tuple[str, str]:
    if side := sides.get(rest[0]):
        return ("lat", "lon") if side in "NS" else ("lon", "lat")
    first, second = (np.quantile(np.abs(numbers[at]), 0.8) for at in rest[:2])
    if max(first, second) > 360 or min(first, second) > 90:
        return "x", "y"
    swapped = second > 90 or (header.latitude_first and first <= 90)
    return ("lat", "lon") if swapped else ("lon", "lat")
