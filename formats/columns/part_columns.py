"""Which columns hold the parts of a time: the year, the month, the day, the hour and so on."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import numpy as np

from ...core.column_names import bare_name, unit_in
from ...core.tracks.record import measure_column
from .numbers import is_whole, plain_numbers
from .times import DAY_S, as_seconds, is_date

# The names of the columns that hold each part of a time. A "clock" is a whole time of day.
PARTS = {
    "year": "year|yr|yyyy|yy|y|annee|an|jahr|ano",
    "month": "month|mon|mo|mth|mm|m|mois|monat|mes",
    "day": "day|dd|dy|da|d|dom|jour|tag|dia",
    "doy": "doy|ddd|dayofyear|dayofyr|yday|yearday|jday|julday|julianday|jd|daynumber|dayno",
    "date": "date|dateutc|utcdate|datum|fecha|day|y{2,4}mmdd|ddmmy{2,4}|mmddy{2,4}|yyyyddd",
    "hour": "hours?|hrs?|hh|h|heure|stunde|hora|dechours?|decimalhours?",
    "minute": "minutes?|minuten?|minuto|mins?|mi|mn|mm|m",
    "second": "seconds?|secs?|ss|sc|s|secondes?|sekunde|sek|segundo|sod|sec(ond)?sofday",
    "millisecond": "ms|msec|millisec(ond)?s?",
    "clock": "time|utc|gmt|ut|timeutc|utctime|timegmt|t|hhmm(ss)?|hms|timeofday|heure|zeit|uhrzeit|hora",
}
_SAMPLED_ROWS = 1000
_RISING_SHARE = 0.9  # of the steps in a column of decimal hours; a rule of thumb


def part_columns(
    columns: Mapping[str, np.ndarray], taken: Collection[str | None] = ()
) -> dict[str, str]:
    """The column of each part of the time, found by its name and its values, unless it is `taken`."""
    found: dict[str, str] = {}
    for part in PARTS:
        names = [n for n in columns if _is_named(part, n) and n not in (*taken, *found.values())]
        names = [n for n in names if _fits(part, n, columns, found)]
        if part == "month":  # an m or mm that follows the hour is the minute
            names.sort(key=lambda name: _is_named("hour", _neighbours(name, columns)[0]))
        elif part == "hour":
            names.sort(key=lambda name: not _precedes_minutes(name, columns))
        else:
            names.sort(key=lambda name: len(_bare(name)) == 1)
        if names and not (part == "month" and _is_minute_of_a_year_day(names[0], columns)):
            found[part] = names[0]
    if "year" in found and "day" in found and not {"month", "doy"} & set(found):
        found["doy"] = found.pop("day")
    return found


def month_numbers(column: np.ndarray) -> np.ndarray:
    """From numbers or from names."""
    numbers = plain_numbers(column)
    if column.dtype.kind != "O" or np.isfinite(numbers).any():
        return numbers
    names, index = np.unique(column.astype(str), return_inverse=True)
    days = as_seconds(np.array([f"1 {name[:12]} 2000" for name in names], dtype=object)) / DAY_S
    return (np.round(days / 30.5) + 1)[index]


def _bare(name: str) -> str:
    """A name without the number that a repeated one is given, as in `m_5` or `m.1`."""
    return bare_name(re.sub(r"[_.]\d{1,4}$", "", name))


def _is_named(part: str, name: str) -> bool:
    return bool(re.fullmatch(PARTS[part], _bare(name)))


def _neighbours(name: str, columns: Mapping[str, np.ndarray]) -> tuple[str, str]:
    """The names before and after one; empty at either end."""
    names = ["", *columns, ""]
    at = names.index(name, 1)
    return names[at - 1], names[at + 1]


def _is_minute_of_a_year_day(name: str, columns: Mapping[str, np.ndarray]) -> bool:
    """Whether the only column that could be the month is the m in `year, day, h, m`."""
    before = _neighbours(name, columns)[0]
    if not (_is_named("minute", name) and _is_named("hour", before)):
        return False
    earlier = _neighbours(before, columns)[0]
    return _is_named("day", earlier) or _is_named("doy", earlier)


def _precedes_minutes(name: str, columns: Mapping[str, np.ndarray]) -> bool:
    after = _neighbours(name, columns)[1]
    return _is_named("minute", after) and _is_within(columns[after], 60)


def _is_within(column: np.ndarray, most: float) -> bool:
    """Whether nearly all of a column's first values are from 0 to `most`. A few may be fill values."""
    numbers = plain_numbers(column[:_SAMPLED_ROWS])
    return bool(np.sum((numbers >= 0) & (numbers <= most)) > 0.75 * np.isfinite(numbers).sum())


def _fits(part: str, name: str, columns: Mapping[str, np.ndarray], found: dict[str, str]) -> bool:
    """Whether a column's values suit a part of the time, given the parts `found` so far."""
    column = columns[name][:_SAMPLED_ROWS]
    if part == "clock":
        return True
    if part == "date":
        texts = [str(cell) for cell in column[:20] if cell] * (column.dtype.kind == "O")
        numbers = plain_numbers(column)
        return column.dtype.kind == "M" or any(map(is_date, texts)) or bool((numbers > 1e4).any())
    numbers = month_numbers(column) if part == "month" else plain_numbers(column)
    if not np.isfinite(numbers).any() or unit_in(name) in ("m", "cm", "km", "ft"):
        return False
    median, short = np.nanmedian(numbers), len(_bare(name)) == 1
    if part == "year":
        return is_whole(numbers) and (0 <= median < 100 or 1800 < median < 2200)
    if part in ("month", "day", "doy"):
        most = 12 if part == "month" else 367
        return 0 < median <= most and (part == "doy" or "year" in found)
    if part == "hour" and short:
        return _is_within(column, 24) and _is_hour(name, numbers, columns, found)
    larger = {"minute": "hour", "second": "minute" if short else None, "millisecond": "second"}
    needs = larger.get(part)
    return (needs is None or needs in found) and 0 <= median <= (24 if part == "hour" else DAY_S)


def _is_hour(
    name: str, numbers: np.ndarray, columns: Mapping[str, np.ndarray], found: dict[str, str]
) -> bool:
    """Whether a column `h` of values from 0 to 24 is the hour, and not the height."""
    follows_date = _neighbours(name, columns)[0] in found.values()
    if is_whole(numbers) and (follows_date or _precedes_minutes(name, columns)):
        return True
    if not (found and measure_column([_bare(each) for each in columns if each != name])):
        return False
    rising = np.sum(np.diff(numbers) > 0) > _RISING_SHARE * (len(numbers) - 1)
    return is_whole(numbers) or bool(follows_date and rising)
