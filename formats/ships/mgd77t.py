"""MGD77T, the tab-separated records of gravity, depth and magnetics from ships.

Classic MGD77 is recognised here too, and passed on to its own reader.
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
from .mgd77 import is_mgd77, read_mgd77

_NUMBER, _FILLED = r" *[-+\d.]* *\t", r" *[-+\d.]+ *\t"
_DATED = rf"^[^\t\n]*\t{_NUMBER}(19|20)\d{{6}}\t{_NUMBER}{_FILLED}{_FILLED}"
_UNDATED = rf"^[^\t\n]+\t{_NUMBER}\t\t{_FILLED}{_FILLED}[139]?\t[1-69]?\t{_NUMBER}"
_TITLES = r"^#?SURVEY_ID\t(TIMEZONE\tDATE\tTIME\tLAT\tLON|FORMAT_77)"
_SIGNATURE = re.compile(f"{_TITLES}|{_DATED}|{_UNDATED}", re.MULTILINE | re.IGNORECASE)
_ROW = re.compile(rf"^[^\t\n]*\t(?:{_NUMBER}){{4}} *[-+\d.]* *(?:\t.*)?$", re.MULTILINE)
_HEADER_ROW = re.compile(r"(?im)^(#?SURVEY_ID\t|[^\t\n]*\tMGD77T?\t)")
# The position of each field that is read, counted from 0. Those ending in qc are quality codes.
_FIELDS = {"zone": 1, "date": 2, "clock": 3, "lat": 4, "lon": 5, "nqc": 7, "depth": 9, "bqc": 12}
_FIELDS.update(magnetic=15, mqc=19, faa=22, gqc=23)
_MEMORY_PER_BYTE = 25  # while it is parsed, for each byte of the file; a rule of thumb


def is_mgd77t(head: bytes) -> bool:
    text = as_text(head)
    return bool(_SIGNATURE.search(text)) or is_mgd77(text)


def read_mgd77t(path: Path, options: ImportOptions) -> Records:
    """The records of a cruise in either text form. See `cruise_records` for what `height` holds."""
    require_memory_to_read(path.stat().st_size * _MEMORY_PER_BYTE)
    text = read_text(path, None, [])
    if is_mgd77(text[:65536]):
        return read_mgd77(text, options)
    lines = _ROW.findall(text)
    if not lines:
        raise AltigridError(
            tr("It is the header of a cruise, with no records. Give its .m77t file.")
        )
    unread = len(re.findall(r"(?m)^.*\w", text)) - len(lines) - len(_HEADER_ROW.findall(text))
    wanted, padding = itemgetter(0, *_FIELDS.values()), "\t" * max(_FIELDS.values())
    cells = np.array([wanted((line + padding).split("\t")) for line in lines], dtype=object).T
    numbers = np.where(cells[1:] == "", np.nan, cells[1:])
    columns = dict(zip(_FIELDS, map(as_numbers, numbers)))
    date, clock = columns.pop("date"), np.divmod(columns.pop("clock"), 100)
    local = seconds_at(*digit_pairs(date), *clock)
    zone = columns.pop("zone")
    columns["time"] = local + 3600 * np.where(np.abs(zone) <= 24, zone, 0)
    return cruise_records(cells[0], columns, options, max(unread, 0))
