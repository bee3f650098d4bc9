"""Gravity, depth and magnetics from ships, in the two text forms of MGD77.

MGD77T is tab-separated. Classic MGD77 has records of 120 characters, with or without their 24
lines of header.
"""

from __future__ import annotations

import re
from operator import itemgetter
from pathlib import Path

import numpy as np

from ...core.messages import AltigridError, tr
from ..columns.numbers import as_numbers
from ..columns.numeric_dates import digit_pairs, seconds_at
from ..files.paths import require_memory_to_read
from ..files.text import as_text, read_text
from ..records import ImportOptions, Records
from .cruise import cruise_records

# MGD77T.
_NUMBER, _FILLED = r" *[-+\d.]* *\t", r" *[-+\d.]+ *\t"
_DATED = rf"^[^\t\n]*\t{_NUMBER}(19|20)\d{{6}}\t{_NUMBER}{_FILLED}{_FILLED}"
_UNDATED = rf"^[^\t\n]+\t{_NUMBER}\t\t{_FILLED}{_FILLED}[139]?\t[1-69]?\t{_NUMBER}"
_TITLES = r"^#?SURVEY_ID\t(TIMEZONE\tDATE\tTIME\tLAT\tLON|FORMAT_77)"
_SIGNATURE = re.compile(f"{_TITLES}|{_DATED}|{_UNDATED}", re.MULTILINE | re.IGNORECASE)
_ROW = re.compile(rf"^[^\t\n]*\t(?:{_NUMBER}){{4}} *[-+\d.]* *(?:\t.*)?$", re.MULTILINE)
_HEADER_ROW = re.compile(r"(?im)^(#?SURVEY_ID\t|[^\t\n]*\tMGD77T?\t)")
# The position of each field that is read, counted from 0. Those ending in qc are quality codes.
_TABBED = {"zone": 1, "date": 2, "clock": 3, "lat": 4, "lon": 5, "nqc": 7, "depth": 9, "bqc": 12}
_TABBED.update(magnetic=15, mqc=19, observed=20, faa=22, gqc=23)
# The classic form.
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
    "observed": (91, 97, 10),
    "faa": (104, 108, 10),
}
"""The first and last character, counted from 1, and the number stored for one unit."""
_MEMORY_PER_BYTE = 25  # while it is parsed, for each byte of the file; a rule of thumb


def is_mgd77(head: bytes) -> bool:
    text = as_text(head)
    return bool(_SIGNATURE.search(text) or _RECORD.search(text))


def read_mgd77(path: Path, options: ImportOptions) -> Records:
    """The records of a cruise in either text form. See `cruise_records` for what `height` holds."""
    require_memory_to_read(path.stat().st_size * _MEMORY_PER_BYTE)
    text = read_text(path, None, [])
    if _RECORD.search(text[:65536]):
        lines, header, parse = _RECORD.findall(text), _HEADER, _classic_columns
    else:
        lines, header, parse = _ROW.findall(text), _HEADER_ROW, _tabbed_columns
    if not lines:
        raise AltigridError(
            tr("It is the header of a cruise, with no records. Give its .m77t file.")
        )
    unread = len(re.findall(r"(?m)^.*\w", text)) - len(lines) - len(header.findall(text))
    return cruise_records(*parse(lines), options, max(unread, 0))


def _tabbed_columns(lines: list[str]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The survey of each MGD77T record, and the other columns by name."""
    wanted, padding = itemgetter(0, *_TABBED.values()), "\t" * max(_TABBED.values())
    cells = np.array([wanted((line + padding).split("\t")) for line in lines], dtype=object).T
    numbers = np.where(cells[1:] == "", np.nan, cells[1:])
    columns = dict(zip(_TABBED, map(as_numbers, numbers)))
    date, clock = columns.pop("date"), np.divmod(columns.pop("clock"), 100)
    local = seconds_at(*digit_pairs(date), *clock)
    zone = columns.pop("zone")
    columns["time"] = local + 3600 * np.where(np.abs(zone) <= 24, zone, 0)
    return cells[0], columns


def _classic_columns(lines: list[str]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Records of type 5, and those of type 3 from before 1998, whose years have two digits."""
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
    return survey, columns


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
