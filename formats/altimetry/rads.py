"""Two text formats with layouts of their own: RADS's rads2asc, and MGD77T from ships."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.messages import AltigridError, listing, tr
from ..columns.names import metres_per_unit
from ..columns.numbers import as_numbers
from ..columns.times import SECONDS_1985_TO_2000, as_seconds, seconds_in_units
from ..records import ImportOptions, Records, pass_label
from ..tables.rows import read_lines
from ..text import encoding_of
from .missions import anomaly_warning, mission_name, topex_to_wgs84

_MGD77T_ROW = re.compile(
    r"^[^\t\n]*\t[-+\d.]*\t(19|20)\d{6}\t[\d.]*\t[-+\d.]+\t[-+\d.]+\t", re.MULTILINE
)
_MGD77T_VALUES = {"faa": 22, "depth": 9, "magnetic": 15}
_MGD77T_NAMES = {"freeair": "faa", "corr_depth": "depth", "mag_res": "magnetic"}


def _text(head: bytes) -> str:
    return head.decode(encoding_of(head), "replace")


def is_rads_ascii(head: bytes) -> bool:
    return _text(head).lstrip().startswith("# RADS_ASC")


def is_mgd77t(head: bytes) -> bool:
    return bool(_MGD77T_ROW.search(_text(head)))


def read_rads_ascii(path: Path, options: ImportOptions) -> Records:
    keys: dict[str, str] = {}
    rows, labels = [], []
    for line in read_lines(path):
        if not line.lstrip().startswith("#"):
            rows.append(line.split())
            labels.append(
                (keys.get("satellite", ""), keys.get("cycle", "0"), keys.get("pass", "0"))
            )
        elif "=" in line:
            key, _, value = line.lstrip("# ").partition("=")
            keys[" ".join(key.lower().split())] = value.strip()
    titles = [value for key, value in keys.items() if key.startswith("col")]
    if not rows or any(len(row) != len(titles) for row in rows):
        raise AltigridError(tr("It is cut short. Copy it again."))
    columns = dict(zip(titles, map(as_numbers, np.array(rows, dtype=object).T)))

    def take(*patterns: str) -> tuple[str, np.ndarray | None]:
        title = next(
            (t for pattern in patterns for t in columns if re.search(pattern, t, re.IGNORECASE)), ""
        )
        return title, columns.pop(title, None)

    (_, lat), (_, lon), (clock, time) = take("^lat"), take("^lon"), take("^time")
    title, height = (
        take(re.escape(options.variable))
        if options.variable
        else take("^sea surface height(?! anom)", "anomaly")
    )
    if lat is None or lon is None or height is None:
        raise AltigridError(
            tr("No height was found. Set VARIABLE to one of: {names}.").format(
                names=listing(titles)
            )
        )
    heights, anomalous = height * metres_per_unit(title), "anomal" in title
    if anomalous and (surface := take("mean sea surface")[1]) is not None:
        heights, anomalous = heights + surface, False
    if time is not None:
        units = re.search(r"\w+ since [^\]]+", clock)
        time = seconds_in_units(time, units[0]) if units else time - SECONDS_1985_TO_2000
    satellite, cycle, number = np.array(labels, dtype=object).T
    cycle, number = (np.nan_to_num(as_numbers(each)).astype(np.int64) for each in (cycle, number))
    return Records(
        lon,
        lat,
        heights
        + (topex_to_wgs84(lat) if not anomalous and re.search("sea surface|anomal", title) else 0),
        time,
        pass_label(cycle, number),
        mission_name(satellite[0]) or None,
        {
            re.sub(r"\W+", "_", name.split("[")[0].strip().lower()): values
            for name, values in columns.items()
        },
        cycle=cycle,
        warnings=(anomaly_warning(),) * anomalous,
    )


def read_mgd77t(path: Path, options: ImportOptions) -> Records:
    """`height` is the free-air anomaly, or the depth where there is none, unless VARIABLE says otherwise."""
    rows = [
        (line.split("\t") + [""] * 26)[:26]
        for line in read_lines(path)
        if _MGD77T_ROW.match(line + "\t")
    ]
    cells = np.array(rows, dtype=object).T
    values = {name: as_numbers(cells[at]) for name, at in _MGD77T_VALUES.items()}
    values = {name: column for name, column in values.items() if np.isfinite(column).any()}
    wanted = str(options.variable or next(iter(values), "")).lower()
    if (name := _MGD77T_NAMES.get(wanted, wanted)) not in values:
        raise AltigridError(
            tr("No height was found. Set VARIABLE to one of: {names}.").format(
                names=listing(values)
            )
        )
    hours, minutes = np.divmod(as_numbers(cells[3]), 100)
    day = as_seconds(
        np.array([f"{text[:4]}-{text[4:6]}-{text[6:]}" for text in cells[2]], dtype=object)
    )
    time = day + 3600 * (hours + np.nan_to_num(as_numbers(cells[1]))) + 60 * minutes
    return Records(
        as_numbers(cells[5]), as_numbers(cells[4]), values[name], time, cells[0], None, values
    )
