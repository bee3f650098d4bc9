"""Geosat passes as rows of seven 32-bit integers, with or without a SEPlib header.

The columns are seconds since 1985, microseconds, latitude and longitude (microdegrees), height
(mm), slope (µm/s) and the sum of the corrections (Ecker and Berlioux 1995). In the first row of a
pass the slope column holds the pass's number of rows. Row 0 may describe the file.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.messages import AltigridError, tr
from ..columns.times import SECONDS_1985_TO_2000
from ..files.paths import require_memory_to_read, truncated_file
from ..records import ImportOptions, Records

_HEADER_END = b"\x0c\x0c\x04"
_ROW_BYTES = 28
# Rules of thumb, chosen by hand.
_MEMORY_PER_BYTE = 12  # while it is read, for each byte of the file
_SAMPLED_ROWS, _PLAUSIBLE_SHARE = 500, 0.9  # to recognise the format and its byte order


def is_geosat(head: bytes) -> bool:
    """Whether a file that starts with these bytes has the layout."""
    return _byte_order(_split_header(head)[1]) is not None


def read_geosat(path: Path, options: ImportOptions) -> Records:
    """All points of a file, with its passes numbered from 1."""
    require_memory_to_read(path.stat().st_size * _MEMORY_PER_BYTE)
    header, body = _split_header(path.read_bytes())
    order = _byte_order(body)
    if order is None:
        raise AltigridError(tr("It does not hold rows of seven Geosat integers."))
    declared = [int(count) for count in re.findall(rb"\bn2=(\d+)", header)]
    if len(body) % _ROW_BYTES or (declared and len(body) < declared[-1] * _ROW_BYTES):
        raise truncated_file()
    rows = np.frombuffer(body, order).reshape(-1, 7).astype(np.int64)
    if not rows[0, 4:].any():  # a row that describes the file has no height and no pass length
        rows = rows[1:]

    starts, slope = _pass_starts(rows[:, 5]), rows[:, 5] * 1e-6
    track = None
    if starts is not None:
        track = np.searchsorted(starts, np.arange(len(rows)), side="right")
        slope[starts] = np.nan
    return Records(
        lon=rows[:, 3] / 1e6,
        lat=rows[:, 2] / 1e6,
        height=np.where(_plausible(rows), rows[:, 4] / 1e3, np.nan),
        time=(rows[:, 0] - SECONDS_1985_TO_2000) + rows[:, 1] / 1e6,
        track=track,
        local_pass_numbers=True,
        mission="Geosat",
        attributes={"slope": slope, "agency_sum": rows[:, 6]},
    )


def _split_header(content: bytes) -> tuple[bytes, bytes]:
    """The SEPlib header, if any, and the data. The end mark can also occur among the numbers."""
    header, mark, body = content.partition(_HEADER_END)
    if mark and b"=" in header and b"\0" not in header:
        return header, body
    return b"", content


def _plausible(rows: np.ndarray) -> np.ndarray:
    """Which rows have valid microseconds and degrees, and a height within 10 km of zero."""
    return (
        (rows[:, 1] >= 0)
        & (rows[:, 1] <= 1_000_000)
        & (np.abs(rows[:, 2]) <= 90_000_000)
        & (np.abs(rows[:, 3]) <= 360_000_000)
        & (np.abs(rows[:, 4]) <= 10_000_000)
    )


def _byte_order(body: bytes) -> str | None:
    count = min(len(body) // _ROW_BYTES, _SAMPLED_ROWS)
    if count < 2:
        return None
    for order in (">i4", "<i4"):
        rows = np.frombuffer(body, order, 7 * count).reshape(-1, 7).astype(np.int64)
        moves = np.diff(rows[:, 2]).any()
        could_be_text = np.abs(rows).max() <= 0xFFFF  # in UTF-32, each character is a small integer
        if moves and not could_be_text and _plausible(rows).mean() > _PLAUSIBLE_SHARE:
            return order
    return None


def _pass_starts(lengths: np.ndarray) -> np.ndarray | None:
    """The first row of each pass; None if the slope column holds no pass lengths."""
    starts, row = [], 0
    while row < len(lengths) and lengths[row] > 0:
        starts.append(row)
        row += int(lengths[row])
    if row == len(lengths):
        return np.array(starts)
    if row > len(lengths) and len(starts) > 3:  # slopes would not chain so often by chance
        raise truncated_file()
    return None
