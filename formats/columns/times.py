"""Dates and times, in any usual spelling, as seconds since 2000-01-01 UTC."""

from __future__ import annotations

import re
import warnings
from contextlib import suppress
from datetime import date
from enum import IntEnum
from functools import lru_cache

import numpy as np

from ...core.messages import Advice, AltigridError, Message, tr
from .numbers import each_distinct, plain_numbers

EPOCH = np.datetime64("2000-01-01T00:00:00", "us")
SECONDS_1985_TO_2000 = 473_299_200
DAY_S = 86400.0
# The seconds in a unit of time, by the first letters of its name.
_UNITS = dict(d=DAY_S, h=3600.0, min=60.0, s=1.0, ms=1e-3, mil=1e-3, mic=1e-6, n=1e-9)  # noqa: C408
# How the months' names start in English, French and German.
_MONTHS = (
    "jan feb|f[ée]v m[aä]r a[pv]r ma[yi] jun|juin jul|juil aug|ao[uû] sep o[ck]t nov d[eé][cz]"
)
_CLOCK = re.compile(
    r"(?i)[\sT,_]{0,9}(?<!\d)(\d{1,2})[:h](\d\d?)(?:[:m](\d\d?(?:[.,]\d*)?)s?)?\s?([ap]m)?\s?"
    r"(?:Z|UTC?|GMT)?\s?(?:([+-])(\d\d?):?(\d\d)?)?$"
)
_COMPACT_ISO = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T _-]?(\d\d)(\d\d)(\d\d(?:\.\d*)?)?Z?)?")
_LONGEST = 60  # characters in a date and time; this bounds the time spent on a bad cell
_AHEAD_IN_1972_S = 10  # International Atomic Time (TAI) runs ahead of UTC by the leap seconds
_LEAPS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 "
    "1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)
"""The months that began after a leap second."""


class DateOrder(IntEnum):
    """How to read a date such as 03/04/2015.

    Attributes:
        AUTOMATIC: As the other dates in the column show. If they leave doubt, it is an error.
        DAY_FIRST: As the 3rd of April.
        MONTH_FIRST: As March the 4th.
    """

    AUTOMATIC = 0
    DAY_FIRST = 1
    MONTH_FIRST = 2


def is_clock(column: np.ndarray) -> bool:
    """Whether a column holds times of day without their dates."""
    sample = [str(v)[:_LONGEST] for v in column[:200] if v] if column.dtype.kind == "O" else []
    return sum(bool(_CLOCK.fullmatch(text)) for text in sample) > len(sample) / 2


def clock_seconds(column: np.ndarray) -> np.ndarray:
    """Times of day, such as 10:15:55 or 3:20 pm, as seconds since midnight UTC."""
    return each_distinct(
        lambda text: _parse_time(f"2000-01-01 {text}", True) if text else np.nan, column
    )


def has_time_of_day(text: str) -> bool:
    compact = _COMPACT_ISO.fullmatch(text)
    return bool(_CLOCK.search(text) or (compact and compact[4]))


def is_date(text: str) -> bool:
    return bool(np.isfinite(_parse_time(text, True)) or np.isfinite(_parse_time(text, False)))


def as_seconds(column: np.ndarray, order: DateOrder = DateOrder.AUTOMATIC) -> np.ndarray:
    """Dates as seconds since 2000. Numbers pass through unchanged, and anything else is NaN."""
    if column.dtype.kind == "M":
        return (column - EPOCH) / np.timedelta64(1, "s")
    if column.dtype.kind != "O":
        return plain_numbers(column)
    sample = [str(value).strip() for value in column[:: 1 + len(column) // 50] if value]
    if not any(is_date(text) and not text.isdigit() for text in sample):
        return plain_numbers(column)
    if all(re.match(r"\d{4}-\d\d-\d\d", text) for text in sample) and _all_date_length(column):
        with warnings.catch_warnings(), suppress(ValueError, OverflowError):
            warnings.simplefilter("ignore")  # numpy applies a time zone, but warns of it
            return as_seconds(column.astype("datetime64[us]"))
    day_first = each_distinct(lambda text: _parse_time(str(text), True), column)
    month_first = each_distinct(lambda text: _parse_time(str(text), False), column)
    if order != DateOrder.AUTOMATIC:
        return day_first if order == DateOrder.DAY_FIRST else month_first
    failures = np.isnan(day_first).sum() - np.isnan(month_first).sum()
    differing = np.flatnonzero(np.abs(day_first - month_first) > 0)
    if not failures and len(differing):
        problem = tr("The date '{text}' could have the day or the month first.")
        advice = Advice(tr("Set DATE_ORDER."), "DATE_ORDER")
        raise AltigridError(Message(problem.format(text=column[differing[0]]), advice))
    return month_first if failures > 0 else day_first


def seconds_in_units(values: np.ndarray, units: str) -> np.ndarray:
    """Seconds since 2000, from values in units such as "days since 1950-01-01 00:00:00"."""
    step, _, start = units.strip().lower().partition(" since ")
    # UDUNITS allows a zone with no sign, as in "1970-01-01 00:00:00 0".
    start = re.sub(r"(:[\d.]+)\s+(\d\d?(?::?\d\d)?)$", r"\1 +\2", start.strip())
    start = re.sub(r"^(\d{4})$", r"\1-01-01", re.sub(r"\s*utc$", "", start))
    seconds = values * seconds_per(step) + _parse_time(start, True)
    if np.isnan(seconds).all() and not np.isnan(values).all():
        raise AltigridError(tr("The time unit '{units}' is not understood.").format(units=units))
    return seconds


def seconds_per(step: str) -> float:
    """The length of a unit of time such as "days" or "ms"; NaN for anything else."""
    return next((_UNITS[step[:size]] for size in (3, 2, 1) if step[:size] in _UNITS), np.nan)


def utc_from_tai(seconds: np.ndarray) -> np.ndarray:
    """Atomic time to UTC, both in seconds since 2000-01-01.

    The offset at the earliest time is used for all, so that no time in a pass occurs twice.
    """
    if not np.isfinite(seconds).any():
        return seconds
    leaps = as_seconds(np.array(_LEAPS.split(), dtype="datetime64[s]"))
    leaps += _AHEAD_IN_1972_S + 1 + np.arange(len(leaps))
    return seconds - (_AHEAD_IN_1972_S + np.count_nonzero(leaps <= np.nanmin(seconds)))


def _all_date_length(column: np.ndarray) -> bool:
    """Whether every cell is as long as a date. numpy would read -9999 as a year, and "now"."""
    lengths = np.fromiter(map(len, map(str, filter(None, column))), int)
    return bool(lengths.min() >= 10)


def _parse_time(text: str, day_first: bool) -> float:
    """A date with an optional time of day and zone, as seconds since 2000; NaN if it is none."""
    text = " ".join(text.split())
    if len(text) > _LONGEST:
        return np.nan
    text = re.sub(r"^(\d{4})[-:/](\d{3})[-:/]", r"\1-\2 ", text)
    clock = _CLOCK.search(text)
    if clock is None:
        return _parse_date(text, day_first)
    hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups()
    if int(hour) > 24 or int(minute) > 59:
        return np.nan
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    zone = (-1 if sign == "-" else 1) * (3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0))
    seconds = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
    return _parse_date(text[: clock.start()], day_first) + seconds - zone


@lru_cache(maxsize=4096)
def _parse_date(text: str, day_first: bool) -> float:
    """A date as seconds since 2000. The compact ISO form, 20150304T1015, may include a time."""
    if compact := _COMPACT_ISO.fullmatch(text):
        hours, minutes, seconds = (float(part or 0) for part in compact.groups()[3:])
        clock = hours * 3600 + minutes * 60 + seconds
        return _parse_date("-".join(compact.groups()[:3]), day_first) + clock
    if ordinal := re.fullmatch(r"((?:19|20)\d\d)[-:/ ]([0-3]\d\d)", text):
        return _parse_date(f"{ordinal[1]}-01-01", True) + (int(ordinal[2]) - 1) * DAY_S
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d]{3,}", text.lower())
    months = enumerate(_MONTHS.split(), 1)
    named = [n for n, month in months if words and re.match(month, words[-1])]
    if len(numbers) + len(named) != 3 or (words and not named):
        return np.nan
    parts = [int(number) for number in numbers]
    if named:
        (year, day), month = parts[:: 1 if len(numbers[0]) == 4 else -1], named[0]
    elif len(numbers[0]) == 4:
        year, month, day = parts
    else:  # with dots, the day always comes first
        (day, month), year = parts[:2][:: 1 if day_first or "." in text else -1], parts[2]
    try:
        year = year if year > 99 else year + (1900 if year > 69 else 2000)
        return (date(year, month, day) - date(2000, 1, 1)).days * DAY_S
    except (ValueError, OverflowError):
        return np.nan
