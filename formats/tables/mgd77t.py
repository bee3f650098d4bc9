"""MGD77T, the tab-separated records of gravity, depth and magnetics from ships."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.quantities import quantity_named
from ..columns.numbers import as_numbers
from ..columns.times import as_seconds
from ..records import ImportOptions, Records, no_height
from ..text import as_text
from .rows import read_lines

_ROW = re.compile(r"^[^\t\n]*\t[-+\d.]*\t(19|20)\d{6}\t[\d.]*\t[-+\d.]+\t[-+\d.]+\t", re.MULTILINE)
_VALUES = {"faa": 22, "depth": 9, "magnetic": 15}
_NAMES = {"freeair": "faa", "corr_depth": "depth", "mag_res": "magnetic"}


def is_mgd77t(head: bytes) -> bool:
    return bool(_ROW.search(as_text(head)))


def read_mgd77t(path: Path, options: ImportOptions) -> Records:
    """`height` is the free-air anomaly, or the depth where there is none, unless VARIABLE says otherwise."""
    lines = [line for line in read_lines(path) if _ROW.match(line + "\t")]
    cells = np.array([(line.split("\t") + [""] * 26)[:26] for line in lines], dtype=object).T
    values = {name: as_numbers(cells[at]) for name, at in _VALUES.items()}
    values = {name: column for name, column in values.items() if np.isfinite(column).any()}
    wanted = str(options.variable or next(iter(values), "")).lower()
    if (name := _NAMES.get(wanted, wanted)) not in values:
        raise no_height(values)
    hours, minutes = np.divmod(as_numbers(cells[3]), 100)
    dates = [f"{text[:4]}-{text[4:6]}-{text[6:]}" for text in cells[2]]
    day = as_seconds(np.array(dates, dtype=object))
    time = day + 3600 * (hours + np.nan_to_num(as_numbers(cells[1]))) + 60 * minutes
    lon, lat = as_numbers(cells[5]), as_numbers(cells[4])
    return Records(
        lon, lat, values[name], time, cells[0], None, values, quantity=quantity_named(name, None)
    )
