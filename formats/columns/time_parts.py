"""The time of each row: from a date and a time of day, their parts, a Julian date or a year."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ...core.column_names import bare_name, find_column, unit_in, words_in
from ...core.messages import Advice, AltigridError, Message, tr
from .numbers import is_whole, plain_numbers
from .numeric_dates import date_seconds, hhmm_seconds, hhmmss_seconds, packed_date_seconds
from .times import (
    DAY_S,
    DateOrder,
    as_seconds,
    clock_seconds,
    is_clock,
    is_date,
    seconds_in_units,
    seconds_per,
)

# The names of the columns that hold each part of a time. A "clock" is a whole time of day.
_PARTS = {
    "year": "year|yr|yyyy|yy|y|annee|an|jahr|ano",
    "month": "month|mon|mo|mth|mm|m|mois|monat|mes",
    "day": "day|dd|dy|da|d|dom|jour|tag|dia",
    "doy": "doy|ddd|dayofyear|dayofyr|yday|yearday|jday|julday|julianday|jd|daynumber|dayno",
    "date": "date|dateutc|utcdate|datum|fecha|day|y{2,4}mmdd|ddmmy{2,4}|mmddy{2,4}|yyyyddd",
    "hour": "hours?|hrs?|hh|h|heure|stunde|hora|dechours?|decimalhours?",
    "minute": "minutes?|mins?|mi|mn|mm|m",
    "second": "seconds?|secs?|ss|s|secondes?|sekunde|sod|sec(ond)?sofday",
    "millisecond": "ms|msec|millisec(ond)?s?",
    "clock": "time|utc|gmt|ut|timeutc|utctime|timegmt|t|hhmm(ss)?|hms|timeofday|heure|zeit|uhrzeit|hora",
}
_CLOCK_PARTS = {"hour": 3600, "minute": 60, "second": 1, "millisecond": 1e-3}
# Names that imply an epoch, with their units.
_EPOCHS = {
    "mjd|modifiedjulian(date|day)": "days since 1858-11-17",
    "mjd2000": "days since 2000-01-01",
    "unix(time(stamp)?)?|posix(time)?": "seconds since 1970-01-01",
}
_JULIAN = "jd|julian(date|day)?"
_JULIAN_2000 = 2_451_544.5  # the Julian date of 2000-01-01 00:00
_YEARS = "dec(imal)?y(ea)?r|y(ea)?rdec(imal)?|frac(tional)?year|yearfrac(tion)?|years?|yr"
_TIME_UNITS = "d|days?|h|hrs?|hours?|mins?|minutes?|ms|msec|milliseconds?|microseconds?"


class Times(NamedTuple):
    """Seconds since 2000-01-01 UTC, and what each column that was used holds."""

    seconds: np.ndarray
    parts: dict[str, str]


def is_time_name(name: str) -> bool:
    """Whether a column may hold a time, or a part of one."""
    patterns = (*_PARTS.values(), *_EPOCHS, _JULIAN, _YEARS)
    return bool(find_column([name], "time")) or any(_name_matches(name, each) for each in patterns)


def times_in(
    columns: Mapping[str, np.ndarray],
    chosen: str | None,
    order: DateOrder,
    warnings: list[str],
    taken: Collection[str | None] = (),
) -> Times | None:
    """The rows' times, if they have any. Columns that are `taken` are not considered.

    `chosen` is the column that the user named. A column of complete times is preferred to a date in
    parts, and that to a time of day alone.
    """
    free = {name: values for name, values in columns.items() if name not in taken}
    parts = _find_parts(free)
    name = chosen or find_column(free, "time")
    if not chosen and "date" not in parts and {"clock", "second", "hour"} & set(parts):
        named = (each for each in free if _name_matches(each, "mjd|mjd2000"))
        days = (each for each in named if is_whole(plain_numbers(free[each])))
        parts.update(zip(["date"], days))
    dated = "date" in parts or {"year", "doy"} <= {*parts} or {"year", "month", "day"} <= {*parts}
    if name and is_clock(columns[name]):
        parts["clock"] = name
    complete = False
    if name is not None and name != parts.get("date"):
        complete = _holds_complete_times(name, columns[name])
    joinable = dated and not complete and (not chosen or chosen in parts.values())
    if joinable and (joined := _combine_parts(columns, parts, order, warnings, bool(chosen))):
        return joined
    if not chosen and not complete:
        name = next((each for each in free if _implies_epoch(each, free[each])), name)
    undated = {part: parts[part] for part in parts if part in ("doy", "clock", *_CLOCK_PARTS)}
    clocked = "clock" in parts and is_clock(columns[parts["clock"]])
    yearless = clocked or {"hour", "minute"} <= set(parts) or (not name and "doy" in parts)
    absolute = complete or (name and _implies_epoch(name, columns[name]))
    if yearless and not absolute and (not chosen or chosen in undated.values()):
        warnings.append(tr("Its times have no year, and are counted from the start of 2000."))
        return _combine_parts(columns, undated, order, warnings, True)
    if not name:
        return None
    return Times(_column_seconds(name, columns[name], order, warnings), {name: "time"})


def _name_matches(name: str, pattern: str) -> bool:
    """Whether a name matches a pattern, with or without words such as "time" and "utc"."""
    words = words_in(name)
    rest = [word for word in words if word not in ("time", "date", "t", "epoch", "utc")]
    qualified = rest if len(rest) < len(words) else ()
    return any(re.fullmatch(pattern, each) for each in (bare_name(name), "".join(qualified)))


def _find_parts(columns: Mapping[str, np.ndarray]) -> dict[str, str]:
    """The column of each part of the time, found by its name and checked by its values."""
    bare = {name: bare_name(re.sub(r"[_.]\d{1,4}$", "", name)) for name in columns}
    found: dict[str, str] = {}
    for part, pattern in _PARTS.items():
        names = [n for n in columns if re.fullmatch(pattern, bare[n]) and n not in found.values()]
        names = [n for n in names if _fits(part, n, columns, found)]
        if part == "month" and len(names) > 1 and "year" in found:  # the other is the minute
            place = list(columns).index
            names.sort(key=lambda name: abs(place(name) - place(found["year"])))
        else:
            names.sort(key=lambda name: len(bare[name]) == 1)
        if names:
            found[part] = names[0]
    if "year" in found and "day" in found and not {"month", "doy"} & set(found):
        found["doy"] = found.pop("day")
    return found


def _fits(part: str, name: str, columns: Mapping[str, np.ndarray], found: dict[str, str]) -> bool:
    """Whether a column's values suit a part of the time, given the parts `found` so far."""
    column = columns[name][:1000]
    if part == "clock":
        return True
    if part == "date":
        texts = [str(cell) for cell in column[:20] if cell] * (column.dtype.kind == "O")
        numbers = plain_numbers(column)
        return column.dtype.kind == "M" or any(map(is_date, texts)) or bool((numbers > 1e4).any())
    numbers = _months(column) if part == "month" else plain_numbers(column)
    if not np.isfinite(numbers).any() or unit_in(name) in ("m", "cm", "km", "ft"):
        return False
    median, short = np.nanmedian(numbers), len(bare_name(name)) == 1
    if part == "year":
        return is_whole(numbers) and (0 <= median < 100 or 1800 < median < 2200)
    if part in ("month", "day", "doy"):
        most = 12 if part == "month" else 367
        return 0 < median <= most and (part == "doy" or "year" in found)
    if part == "hour" and short:  # h is also the height
        others = [each for each in columns if each != name]
        roles = "height", "depth", "gravity", "magnetic"
        has_other_height = any(find_column(others, role) for role in roles)
        return has_other_height and is_whole(numbers) and 0 <= median <= 24 and bool(found)
    larger = {"minute": "hour", "second": "minute" if short else None, "millisecond": "second"}
    needs = larger.get(part)
    return (needs is None or needs in found) and 0 <= median <= (24 if part == "hour" else DAY_S)


def _months(column: np.ndarray) -> np.ndarray:
    """Month numbers, from numbers or from names."""
    numbers = plain_numbers(column)
    if column.dtype.kind != "O" or np.isfinite(numbers).any():
        return numbers
    names, index = np.unique(column.astype(str), return_inverse=True)
    days = as_seconds(np.array([f"1 {name[:12]} 2000" for name in names], dtype=object)) / DAY_S
    return (np.round(days / 30.5) + 1)[index]


def _holds_complete_times(name: str, column: np.ndarray) -> bool:
    """Whether a column holds complete times. Numbers above 240000 cannot be hhmmss."""
    if column.dtype.kind == "M" or " since " in unit_in(name):
        return True
    if column.dtype.kind == "O" and any(is_date(str(cell)) for cell in column[:20] if cell):
        return True
    numbers = plain_numbers(column[:1000])
    return bool(np.mean(np.abs(numbers) > 240_000) > 0.5) or _implies_epoch(name, column)


def _implies_epoch(name: str, column: np.ndarray) -> bool:
    """Whether a column's name implies its epoch, as `mjd` or `decimal_year` does."""
    if any(_name_matches(name, pattern) for pattern in _EPOCHS):
        return True
    if _name_matches(name, _JULIAN):
        return bool((plain_numbers(column) > 2e6).any())
    if _name_matches(name, _YEARS):
        years = plain_numbers(column)
        return bool((np.abs(years - 2000) < 200).any()) and not is_whole(years)
    return bool(re.fullmatch("y{2,4}mmddhhmm(ss)?|ymdhms", bare_name(name)))


def _column_seconds(
    name: str, column: np.ndarray, order: DateOrder, warnings: list[str]
) -> np.ndarray:
    """Seconds since 2000 from one column, by its name, its unit and the size of its values."""
    values, unit = as_seconds(column, order), unit_in(name)
    known = np.isfinite(values)
    written_dates = column.dtype.kind in "OM" and np.isnan(plain_numbers(column[known][:9])).all()
    if not known.any() or written_dates:
        return values
    unit = next((each for pattern, each in _EPOCHS.items() if _name_matches(name, pattern)), unit)
    if " since " in unit:
        return seconds_in_units(values, unit)
    median = np.median(values[known])
    if _name_matches(name, _JULIAN) and median > 2e6:
        return (values - _JULIAN_2000) * DAY_S
    words, yyyymmddhhmmss = "".join(words_in(name)), 1.9e13 < median < 2.1e13
    if yyyymmddhhmmss or "yymmddhhmm" in words or _name_matches(name, "ymdhms"):
        day, clock = np.divmod(values * (100 if words.endswith("hhmm") else 1), 1e6)
        return packed_date_seconds(day, "ymd") + hhmmss_seconds(clock)
    steps = np.abs(np.diff(values[:1000]))
    step = np.median(steps[steps > 0]) if (steps > 0).any() else np.inf
    if 1900 < median < 2100 and (_name_matches(name, _YEARS) or (step < 1e-3 and not unit)):
        if not _name_matches(name, _YEARS):
            text = tr("The times in '{name}' are taken as decimal years.")
            warnings.append(text.format(name=name))
        start, end = (date_seconds(np.floor(values) + more, 1, 1) for more in (0, 1))
        return start + (values % 1) * (end - start)
    if re.fullmatch(_TIME_UNITS, unit):
        return values * seconds_per(unit)
    if step < 1e-3 or (step < 0.02 and 15_000 < median < 80_000):  # a spreadsheet's days, or MJD
        text = tr(
            "Its times look like days, but are taken as seconds. Name the field as in 'time "
            "(days since 1899-12-30)'."
        )
        warnings.append(text)
    return values


def _combine_parts(
    columns: Mapping[str, np.ndarray],
    parts: dict[str, str],
    order: DateOrder,
    warnings: list[str],
    chosen: bool,
) -> Times | None:
    """Times from their `parts`. None if a `chosen` column of numbers may not be a time of day."""
    used: dict[str, str] = {}

    def take(part: str) -> np.ndarray:
        used[parts[part]] = part
        return (_months if part == "month" else plain_numbers)(columns[parts[part]])

    if {"year", "month", "day"} <= set(parts):
        seconds = date_seconds(take("year"), take("month"), take("day"))
    elif "date" in parts:
        used[parts["date"]] = "date"
        seconds = _date_column_seconds(parts["date"], columns[parts["date"]], order, warnings)
    elif "doy" in parts:
        day = take("doy")
        seconds = np.where((day >= 0) & (day < 367), (day - 1) * DAY_S, np.nan)
        seconds += date_seconds(take("year"), 1, 1) if "year" in parts else 0
    else:
        seconds = np.zeros(len(next(iter(columns.values()))))
    has_day, text = bool(used), "clock" in parts and is_clock(columns[parts["clock"]])
    if (np.nan_to_num(seconds) % DAY_S).any() and not text:
        return Times(seconds, used)
    if "clock" in parts and (text or "hour" not in parts):
        used[parts["clock"]] = "clock"
        clock = _time_of_day(parts["clock"], columns[parts["clock"]], chosen)
        if clock is None:
            return None
    else:
        clock = np.zeros(len(seconds))
        for part in filter(parts.__contains__, _CLOCK_PARTS):
            clock += _CLOCK_PARTS[part] * take(part)
        clock[(clock < 0) | (clock > DAY_S + 1)] = np.nan
    if not has_day:  # a clock that goes back by most of a day has passed midnight
        known = np.isfinite(clock)
        seconds[known] = DAY_S * np.cumsum(np.diff(clock[known], prepend=0) < -0.9 * DAY_S)
    return Times(seconds - seconds % DAY_S + clock, used)


def _date_column_seconds(
    name: str, column: np.ndarray, order: DateOrder, warnings: list[str]
) -> np.ndarray:
    """Seconds since 2000 from a column of dates, written as text or packed into numbers."""
    numbers, words = plain_numbers(column), "".join(words_in(name))
    if np.isfinite(numbers).mean() < 0.5:
        return as_seconds(column, order)
    median = np.nanmedian(numbers)
    layouts = {"yymmdd": "ymd", "ddmmyy": "dmy", "mmddyy": "mdy"}
    stated = [layout for pattern, layout in layouts.items() if pattern in words]
    if stated:
        return packed_date_seconds(numbers, stated[0], "yyyy" in words)
    if 1.8e7 < median < 2.2e7 and np.isfinite(seconds := packed_date_seconds(numbers, "ymd")).any():
        return seconds
    if 1.8e6 < median < 2.2e6 and np.nanmedian(numbers % 1000) <= 366:  # yyyyddd
        return date_seconds(numbers // 1000, 1, 1) + (numbers % 1000 - 1) * DAY_S
    has_epoch = _implies_epoch(name, column) or " since " in unit_in(name)
    if has_epoch or median > 3.2e7 or not is_whole(numbers):  # no ddmmyyyy is above 3.2e7
        return _column_seconds(name, column, order, warnings)
    if order != DateOrder.AUTOMATIC:
        layout = "dmy" if order == DateOrder.DAY_FIRST else "mdy"
        return packed_date_seconds(numbers, layout, long_year=median > 1e6)
    problem = tr(
        "The date {value:.0f} in '{name}' could be read in several ways. Name the field as in "
        "'date (yymmdd)' or 'date (days since 1899-12-30)'."
    )
    advice = Advice(tr("Or set DATE_ORDER."), "DATE_ORDER")
    raise AltigridError(Message(problem.format(value=median, name=name), advice))


def _time_of_day(name: str, column: np.ndarray, chosen: bool) -> np.ndarray | None:
    """Seconds since midnight. Numbers may be hhmmss, hhmm, seconds, hours or parts of a day."""
    if is_clock(column):
        return clock_seconds(column)
    numbers, words = plain_numbers(column), words_in(name)
    known = numbers[np.isfinite(numbers)]
    if not len(known):
        return np.zeros(len(column))
    # Digits stay text where they have leading zeros, which show how many there are.
    texts = column[np.isfinite(numbers)][:1000] if column.dtype.kind == "O" else ()
    widths = {len(re.split("[.,]", str(text))[0]) for text in texts}
    if "hhmmss" in "".join(words) or "hms" in words or widths == {6} or np.median(known) > DAY_S:
        return hhmmss_seconds(numbers)
    if "hhmm" in "".join(words) or widths == {4}:
        return hhmm_seconds(numbers)
    if re.fullmatch(f"s|secs?|seconds?|{_TIME_UNITS}", words[-1]):
        return numbers * seconds_per(words[-1])
    if np.isnan(hhmmss_seconds(known)).any():
        return numbers
    # Values that pass a hundred but never end in 60 to 99 are packed digits, not seconds.
    if len(np.unique(known // 100)) > 1 and len(np.unique(known)) > 5:
        return hhmm_seconds(numbers) if known.max() <= 2400 else hhmmss_seconds(numbers)
    if chosen:
        return None
    problem = tr(
        "The time {value:g} in '{name}' could be read in several ways. Name the field as in "
        "'time (hhmmss)', 'time (hhmm)', 'time (hours)' or 'time (s)'."
    )
    renaming = Advice(tr("COLUMNS can do that."), "COLUMNS")
    choosing = Advice(tr("Or set TIME_FIELD to take it as seconds."), "TIME_FIELD")
    raise AltigridError(Message(problem.format(value=known[0], name=name), renaming, choosing))
