"""Classic MGD77: records of 120 characters, with or without their 24 lines of header."""

from __future__ import annotations

import re

import numpy as np

from ..columns.numeric_dates import seconds_at
from ..records import ImportOptions, Records
from .cruise import cruise_records

_WIDTH = 120
_RECORD = re.compile(r"^[35][^\t\n]{8}[-+ \d]{99}[^\t\n]{0,12}(?= *\r?$)", re.MULTILINE)
_HEADER = re.compile(r"^(?![35][^\t\n]{8}[-+ \d]{35})[^\n]{78}[ \d]\d *\r?$", re.MULTILINE)
_FIELDS = {
    "month": (17, 18, 1),
    "day": (19, 20, 1),
    "hour": (21, 22, 1),
    "minute": (23, 27, 1000),
    "lat": (28, 35, 1e5),
    "lon": (36, 44, 1e5),
    "depth": (52, 57, 10),
    "magnetic": (73, 78, 10),
    "faa": (104, 108, 10),
}
"""The first and last character, counted from 1, and the number stored for one unit."""


def is_mgd77(text: str) -> bool:
    return bool(_RECORD.search(text))


def read_mgd77(text: str, options: ImportOptions) -> Records:
    """Records of type 5, and those of type 3 from before 1998, whose years have two digits."""
    lines = _RECORD.findall(text)
    unread = len(re.findall(r"(?m)^.*\w", text)) - len(lines) - len(_HEADER.findall(text))
    packed = np.array([line.encode("ascii", "replace") for line in lines], dtype=f"S{_WIDTH}")
    characters = packed.view(np.uint8).reshape(-1, _WIDTH)
    columns = {name: _field(characters, *place) for name, place in _FIELDS.items()}
    old = characters[:, 0] == ord("3")
    zone = np.where(old, _field(characters, 10, 14, 100), _field(characters, 10, 12, 1))
    year = np.where(old, _field(characters, 15, 16, 1, False), _field(characters, 13, 16, 1))
    date = (columns.pop(key) for key in ("month", "day", "hour", "minute"))
    columns["time"] = seconds_at(year, *date) + 3600 * np.nan_to_num(zone)
    columns["nqc"] = _field(characters, _WIDTH, _WIDTH, 1)
    survey = np.char.strip(characters[:, 1:9].copy().view("S8")[:, 0]).astype(str).astype(object)
    return cruise_records(survey, columns, options, max(unread, 0))


def _field(
    characters: np.ndarray, first: int, last: int, per_unit: float, nines_are_missing: bool = True
) -> np.ndarray:
    """A fixed-width field as numbers; NaN where it is blank, or is all nines after any sign."""
    cells = characters[:, first - 1 : last]
    digit = (cells >= ord("0")) & (cells <= ord("9"))
    values = np.where(digit, cells - ord("0"), 0) @ 10.0 ** np.arange(last - first, -1, -1)
    nines = cells == ord("9")
    nines[:, 0] |= np.isin(cells[:, 0], (ord("+"), ord("-")))
    missing = ~digit.any(axis=1) | (nines.all(axis=1) & nines_are_missing)
    sign = np.where((cells == ord("-")).any(axis=1), -1, 1)
    return np.where(missing, np.nan, sign * values / per_unit)
