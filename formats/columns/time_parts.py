"""The time of each row, from a date and a clock, their parts, a Julian date or a decimal year."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ...core.column_names import bare_name, find_column, unit_in, words_in
from ...core.messages import AltigridError, tr
from .numbers import is_whole, plain_numbers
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
_COUNTS = {
    "mjd|modifiedjulian(date|day)": "days since 1858-11-17",
    "mjd2000": "days since 2000-01-01",
    "unix(time(stamp)?)?|posix(time)?": "seconds since 1970-01-01",
}
_JULIAN = "jd|julian(date|day)?"
_JULIAN_2000 = 2_451_544.5
_YEARS = "dec(imal)?y(ea)?r|y(ea)?rdec(imal)?|frac(tional)?year|yearfrac(tion)?|years?|yr"
_STEPS = "d|days?|h|hrs?|hours?|mins?|minutes?|ms|msec|milliseconds?|microseconds?"


class Times(NamedTuple):
    """Seconds since 2000-01-01 UTC, and what each column that was used holds."""

    seconds: np.ndarray
    parts: dict[str, str]


def is_time_name(name: str) -> bool:
    """Whether a column may hold a time, or a part of one."""
    patterns = (*_PARTS.values(), *_COUNTS, _JULIAN, _YEARS)
    return bool(find_column([name], "time")) or any(_says(name, each) for each in patterns)


def times_in(
    columns: Mapping[str, np.ndarray],
    chosen: str | None,
    order: DateOrder,
    warnings: list[str],
    taken: Collection[str | None] = (),
) -> Times | None:
    """`chosen` is the column that the user named. Those `taken` hold something else."""
    free = {name: values for name, values in columns.items() if name not in taken}
    parts = _parts(free)
    name = chosen or find_column(free, "time")
    if not chosen and "date" not in parts and {"clock", "second", "hour"} & set(parts):
        days = (n for n in free if _says(n, "mjd|mjd2000") and is_whole(plain_numbers(free[n])))
        parts.update(zip(["date"], days))
    dated = (
        "date" in parts or {"year", "doy"} <= set(parts) or {"year", "month", "day"} <= set(parts)
    )
    if name and is_clock(columns[name]):
        parts["clock"] = name
    whole = name is not None and name != parts.get("date") and _stands_alone(name, columns[name])
    joinable = dated and not whole and (not chosen or chosen in parts.values())
    if joinable and (joined := _joined(columns, parts, order, warnings, bool(chosen))):
        return joined
    if not chosen and not whole:
        name = next((each for each in free if _counted(each, free[each])), name)
    undated = {
        part: each for part, each in parts.items() if part in ("doy", "clock", *_CLOCK_PARTS)
    }
    clocked = "clock" in parts and is_clock(columns[parts["clock"]])
    if (clocked or {"hour", "minute"} <= set(parts) or (not name and "doy" in parts)) and not (
        whole
        or (name and _counted(name, columns[name]))
        or (chosen and chosen not in undated.values())
    ):
        warnings.append(tr("Its times have no year, and are counted from the start of 2000."))
        return _joined(columns, undated, order, warnings, True)
    return Times(_single(name, columns[name], order, warnings), {name: "time"}) if name else None


def _says(name: str, pattern: str) -> bool:
    """Whether a name is, or has as a word, one of those in a pattern."""
    words = words_in(name)
    rest = [word for word in words if word not in ("time", "date", "t", "epoch", "utc")]
    qualified = rest if len(rest) < len(words) else ()
    return any(re.fullmatch(pattern, each) for each in (bare_name(name), "".join(qualified)))


def _parts(columns: Mapping[str, np.ndarray]) -> dict[str, str]:
    """By name, and for the short names that could be anything, by their values as well."""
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
    middle, short = np.nanmedian(numbers), len(bare_name(name)) == 1
    if part == "year":
        return is_whole(numbers) and (0 <= middle < 100 or 1800 < middle < 2200)
    if part in ("month", "day", "doy"):
        most = 12 if part == "month" else 367
        return 0 < middle <= most and (part == "doy" or "year" in found)
    if part == "hour" and short:  # h is also the height
        others = [each for each in columns if each != name]
        rival = any(
            find_column(others, role) for role in ("height", "depth", "gravity", "magnetic")
        )
        return rival and is_whole(numbers) and 0 <= middle <= 24 and bool(found)
    needs = {"minute": "hour", "second": "minute" if short else None, "millisecond": "second"}.get(
        part
    )
    return (needs is None or needs in found) and 0 <= middle <= (24 if part == "hour" else DAY_S)


def _months(column: np.ndarray) -> np.ndarray:
    numbers = plain_numbers(column)
    if column.dtype.kind != "O" or np.isfinite(numbers).any():
        return numbers
    names, index = np.unique(column.astype(str), return_inverse=True)
    days = as_seconds(np.array([f"1 {name[:12]} 2000" for name in names], dtype=object)) / DAY_S
    return (np.round(days / 30.5) + 1)[index]


def _stands_alone(name: str, column: np.ndarray) -> bool:
    """Whether a column holds whole instants, and not times of day."""
    if column.dtype.kind == "M" or " since " in unit_in(name):
        return True
    if column.dtype.kind == "O" and any(is_date(str(cell)) for cell in column[:20] if cell):
        return True
    numbers = plain_numbers(column[:1000])
    return bool(np.mean(np.abs(numbers) > 240_000) > 0.5) or _counted(name, column)


def _counted(name: str, column: np.ndarray) -> bool:
    """Whether its name says from when a column counts."""
    if any(_says(name, pattern) for pattern in _COUNTS):
        return True
    if _says(name, _JULIAN):
        return bool((plain_numbers(column) > 2e6).any())
    if _says(name, _YEARS):
        years = plain_numbers(column)
        return bool((np.abs(years - 2000) < 200).any()) and not is_whole(years)
    return bool(re.fullmatch("y{2,4}mmddhhmm(ss)?|ymdhms", bare_name(name)))


def _single(name: str, column: np.ndarray, order: DateOrder, warnings: list[str]) -> np.ndarray:
    values, unit = as_seconds(column, order), unit_in(name)
    known = np.isfinite(values)
    if not known.any() or (
        column.dtype.kind in "OM" and np.isnan(plain_numbers(column[known][:9])).all()
    ):
        return values
    unit = next((each for pattern, each in _COUNTS.items() if _says(name, pattern)), unit)
    if " since " in unit:
        return seconds_in_units(values, unit)
    middle = np.median(values[known])
    if _says(name, _JULIAN) and middle > 2e6:
        return (values - _JULIAN_2000) * DAY_S
    if 1.9e13 < middle < 2.1e13 or "yymmddhhmm" in "".join(words_in(name)) or _says(name, "ymdhms"):
        short = "".join(words_in(name)).endswith("hhmm")
        day, clock = np.divmod(values * (100 if short else 1), 1e6)
        return _from_digits(day, "ymd") + _from_clock_digits(clock)
    steps = np.abs(np.diff(values[:1000]))
    step = np.median(steps[steps > 0]) if (steps > 0).any() else np.inf
    if 1900 < middle < 2100 and (_says(name, _YEARS) or (step < 1e-3 and not unit)):
        if not _says(name, _YEARS):
            warnings.append(
                tr("The times in '{name}' are taken as decimal years.").format(name=name)
            )
        start, end = (_midnights(np.floor(values) + more, 1, 1) for more in (0, 1))
        return start + (values % 1) * (end - start)
    if re.fullmatch(_STEPS, unit):
        return values * seconds_per(unit)
    if step < 1e-3 or (step < 0.02 and 15_000 < middle < 80_000):  # a spreadsheet's days, or MJD
        warnings.append(
            tr(
                "Its times look like days, but are taken as seconds. Name the field as in 'time "
                "(days since 1899-12-30)'."
            )
        )
    return values


def _joined(
    columns: Mapping[str, np.ndarray],
    parts: dict[str, str],
    order: DateOrder,
    warnings: list[str],
    chosen: bool,
) -> Times | None:
    """None if the user has chosen a column of numbers that need not be a time of day."""
    used: dict[str, str] = {}

    def take(part: str) -> np.ndarray:
        used[parts[part]] = part
        return (
            _months(columns[parts[part]])
            if part == "month"
            else plain_numbers(columns[parts[part]])
        )

    if {"year", "month", "day"} <= set(parts):
        seconds = _midnights(take("year"), take("month"), take("day"))
    elif "date" in parts:
        used[parts["date"]] = "date"
        seconds = _dates(parts["date"], columns[parts["date"]], order, warnings)
    elif "doy" in parts:
        day = take("doy")
        seconds = np.where((day >= 0) & (day < 367), (day - 1) * DAY_S, np.nan)
        seconds += _midnights(take("year"), 1, 1) if "year" in parts else 0
    else:
        seconds = np.zeros(len(next(iter(columns.values()))))
    has_day, text = bool(used), "clock" in parts and is_clock(columns[parts["clock"]])
    if (np.nan_to_num(seconds) % DAY_S).any() and not text:
        return Times(seconds, used)
    if "clock" in parts and (text or "hour" not in parts):
        used[parts["clock"]] = "clock"
        clock = _clock(parts["clock"], columns[parts["clock"]], chosen)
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


def _dates(name: str, column: np.ndarray, order: DateOrder, warnings: list[str]) -> np.ndarray:
    numbers, words = plain_numbers(column), "".join(words_in(name))
    if np.isfinite(numbers).mean() < 0.5:
        return as_seconds(column, order)
    middle = np.nanmedian(numbers)
    layouts = {"yymmdd": "ymd", "ddmmyy": "dmy", "mmddyy": "mdy"}
    stated = [layout for pattern, layout in layouts.items() if pattern in words]
    if stated:
        return _from_digits(numbers, stated[0], "yyyy" in words)
    if 1.8e7 < middle < 2.2e7 and np.isfinite(seconds := _from_digits(numbers, "ymd")).any():
        return seconds
    if 1.8e6 < middle < 2.2e6 and np.nanmedian(numbers % 1000) <= 366:
        return _midnights(numbers // 1000, 1, 1) + (numbers % 1000 - 1) * DAY_S
    if (
        middle > 3.2e7
        or not is_whole(numbers)
        or _counted(name, column)
        or " since " in unit_in(name)
    ):
        return _single(name, column, order, warnings)
    if order != DateOrder.AUTOMATIC:
        return _from_digits(numbers, "dmy" if order == DateOrder.DAY_FIRST else "mdy", middle > 1e6)
    raise AltigridError(
        tr(
            "The date {value:.0f} in '{name}' could be read in several ways. Name the field as in "
            "'date (yymmdd)' or 'date (days since 1899-12-30)'. Or set DATE_ORDER."
        ).format(value=middle, name=name)
    )


def _from_digits(numbers: np.ndarray, layout: str, long_year: bool = True) -> np.ndarray:
    if layout == "ymd":
        return _midnights(numbers // 1e4, numbers // 100 % 100, numbers % 100)
    rest, year = np.divmod(numbers, 1e4 if long_year else 100)
    first, second = np.divmod(rest, 100)
    return _midnights(year, second, first) if layout == "dmy" else _midnights(year, first, second)


def _midnights(year: np.ndarray, month: np.ndarray | int, day: np.ndarray | int) -> np.ndarray:
    """NaN for a date that does not exist."""
    year = np.where(year < 100, year + np.where(year > 69, 1900, 2000), year)
    valid = (year > 1500) & (year < 2500) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    start, end = map(as_seconds, (months, months + 1))
    seconds = start + (day - 1) * DAY_S
    return np.where(valid & (seconds < end), seconds, np.nan)


def _from_clock_digits(numbers: np.ndarray) -> np.ndarray:
    hours, minutes, seconds = numbers // 1e4, numbers // 100 % 100, numbers % 100
    valid = (numbers >= 0) & (numbers <= 240_000) & (minutes < 60) & (seconds < 61)
    return np.where(valid, 3600 * hours + 60 * minutes + seconds, np.nan)


def _clock(name: str, column: np.ndarray, chosen: bool) -> np.ndarray | None:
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
        return _from_clock_digits(numbers)
    if "hhmm" in "".join(words) or widths == {4}:
        return _from_clock_digits(numbers // 1 * 100) + numbers % 1 * 60
    if re.fullmatch(f"s|secs?|seconds?|{_STEPS}", words[-1]):
        return numbers * seconds_per(words[-1])
    as_digits = np.isfinite(_from_clock_digits(known)).all()
    if not as_digits:
        return numbers
    # A count of seconds would not pass the hundreds without ever being between 60 and 99.
    if len(np.unique(known // 100)) > 1 and len(np.unique(known)) > 5:
        minutes = known.max() <= 2400
        return (
            _from_clock_digits(numbers // 1 * 100) + numbers % 1 * 60
            if minutes
            else _from_clock_digits(numbers)
        )
    if chosen:
        return None
    raise AltigridError(
        tr(
            "The time {value:g} in '{name}' could be read in several ways. Name the field as in "
            "'time (hhmmss)', 'time (hhmm)', 'time (hours)' or 'time (s)'. COLUMNS can do that. "
            "Or set TIME_FIELD to take it as seconds."
        ).format(value=known[0], name=name)
    )
