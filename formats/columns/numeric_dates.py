"""Dates and times that are stored as numbers, as seconds since 2000-01-01. Invalid ones are NaN."""

from __future__ import annotations

import numpy as np

from .times import DAY_S, as_seconds

# The first year, less 1900, that two digits can mean: a rule of thumb, and GMT's rule for ships.
_FIRST_SHORT_YEAR, _FIRST_SHORT_SHIP_YEAR = 70, 39


def date_seconds(year: np.ndarray, month: np.ndarray | int, day: np.ndarray | int) -> np.ndarray:
    """The start of each day. A year of two digits is from 1970 to 2069."""
    year = _four_digits(year, _FIRST_SHORT_YEAR)
    valid = (year > 1500) & (year < 2500) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    start, end = map(as_seconds, (months, months + 1))
    seconds = start + (day - 1) * DAY_S
    return np.where(valid & (seconds < end), seconds, np.nan)


def seconds_at(
    year: np.ndarray, month: np.ndarray, day: np.ndarray, hour: np.ndarray, minute: np.ndarray
) -> np.ndarray:
    """A time in a ship's or RADS's records, where a year of two digits is from 1939 to 2038."""
    year = _four_digits(year, _FIRST_SHORT_SHIP_YEAR)
    valid = (year >= 1800) & (year < 2200)
    valid &= (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute <= 60)
    return np.where(valid, date_seconds(year, month, day) + 3600 * hour + 60 * minute, np.nan)


def digit_pairs(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The three parts of numbers such as yyyymmdd or hhmmss."""
    return numbers // 10_000, numbers // 100 % 100, numbers % 100


def packed_date_seconds(numbers: np.ndarray, layout: str, long_year: bool = True) -> np.ndarray:
    """From dates such as 20150304, whose `layout` is "ymd", "dmy" or "mdy"."""
    if layout == "ymd":
        return date_seconds(*digit_pairs(numbers))
    rest, year = np.divmod(numbers, 1e4 if long_year else 100)
    first, second = np.divmod(rest, 100)
    month, day = (second, first) if layout == "dmy" else (first, second)
    return date_seconds(year, month, day)


def hhmmss_seconds(numbers: np.ndarray) -> np.ndarray:
    """Seconds since midnight."""
    hours, minutes, seconds = digit_pairs(numbers)
    valid = (numbers >= 0) & (numbers <= 240_000) & (minutes < 60) & (seconds < 61)
    return np.where(valid, 3600 * hours + 60 * minutes + seconds, np.nan)


def hhmm_seconds(numbers: np.ndarray) -> np.ndarray:
    """Seconds since midnight. The minutes may have a fraction."""
    return hhmmss_seconds(numbers // 1 * 100) + numbers % 1 * 60


def _four_digits(year: np.ndarray, first: int) -> np.ndarray:
    return year + np.where(year < first, 2000, np.where(year < 100, 1900, 0))
