"""A cruise's columns, from any form of MGD77, as the records of one quantity."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ...core.libraries import ndimage
from ...core.messages import tr
from ...core.quantities import DEPTH, GRAVITY, MAGNETIC
from ...core.tracks.flags import Flag
from ...core.tracks.passes import one_label
from ..netcdf import NetCdf
from ..records import ImportOptions, Records, no_height

_MEASURED = {
    "faa": (GRAVITY, "gqc", "faa|free.?air.*|grav(ity)?(.anomaly)?"),
    "depth": (DEPTH, "bqc", "(corr.)?depths?|bathy(metry)?|soundings?"),
    "magnetic": (MAGNETIC, "mqc", "mag(.res|netics?)?(.anomaly)?"),
    "observed": (GRAVITY, "gqc", "observed(.gravity)?|gobs|gra.obs"),
}
"""In order of preference: the quantity, the column of its quality codes, and its names."""
_REJECTING_CODES = (4, 5, 6)
"""Bad, and suspected by the contributor or by the data centre. 1 to 3 are good, fair and poor."""
_GMT_COLUMNS = ("lon", "lat", "faa", "depth", "mag", "gobs", "nqc", "gqc", "bqc", "mqc")
_NEAR_ROWS, _MOST_MISTIMED = 10, 0.3
"""A time is compared with those of so many rows on each side. If a larger share is out of sequence,
the file is taken to be in some other order. Both are rules of thumb."""


def cruise_records(
    survey: np.ndarray, columns: Mapping[str, np.ndarray], options: ImportOptions, unread: int = 0
) -> Records:
    """`height` is the first of gravity, depth and magnetics that there is, or what VARIABLE names.

    `columns` has `lon`, `lat`, `time`, those three, `observed` gravity, and any of the quality
    codes `nqc`, `gqc`, `bqc` and `mqc`. `unread` counts the file's lines that were no records.
    """
    measured = {
        name: columns[name] for name in _MEASURED if np.isfinite(columns.get(name, [])).any()
    }
    wanted = (options.variable or "").strip().lower()
    name = next((n for n in measured if not wanted or re.fullmatch(_MEASURED[n][2], wanted)), None)
    if name is None:
        raise no_height(measured or [tr("none")])
    quantity, quality, _ = _MEASURED[name]
    bad = np.zeros(len(survey), dtype=bool)
    for key in {"nqc", quality} & set(columns):
        bad |= np.isin(columns[key], _REJECTING_CODES)
    if np.isin(columns.get(quality, 0), range(1, 7)).any():
        measured["quality"] = columns[quality]
    time, warnings = _mended_times(survey, columns["time"])
    if unread:
        text = tr(
            "{count:,} of its lines {count:is not an MGD77 record, and was|are not MGD77 "
            "records, and were} left out."
        )
        warnings.append(text.format(count=unread))
    return Records(
        columns["lon"],
        columns["lat"],
        measured[name],
        time,
        track=survey,
        attributes=measured,
        flag=int(Flag.SOURCE) * bad,
        warnings=tuple(warnings),
        quantity=quantity,
    )


def _mended_times(survey: np.ndarray, given: np.ndarray) -> tuple[np.ndarray | None, list[str]]:
    """The times, with missing and mistyped ones interpolated by row number; and any warning."""
    if np.isnan(given).any() and np.count_nonzero(np.isfinite(given)) < 2:
        return None, [tr("It has no dates, so its rows are kept in the order of the file.")]
    time, bad = given.copy(), np.isnan(given)
    for rows in np.split(np.arange(len(time)), np.flatnonzero(survey[1:] != survey[:-1]) + 1):
        if len(dated := rows[~bad[rows]]) > 1:
            step = np.median(np.diff(given[dated]) / np.diff(dated))
            bad[dated] = _out_of_sequence(given[dated], dated, step)
            dated, wanted = rows[~bad[rows]], rows[bad[rows]]
            beyond = wanted - np.clip(wanted, dated[0], dated[-1])
            time[wanted] = np.interp(wanted, dated, given[dated]) + step * beyond
    text = tr(
        "{count:,} of its rows {count:has no time, or one out of sequence. It is timed by its|have "
        "no time, or one out of sequence. They are timed by their} place among the others."
    )
    return time, [text.format(count=np.count_nonzero(bad))] * bool(bad.any())


def _out_of_sequence(time: np.ndarray, row: np.ndarray, step: float) -> np.ndarray:
    """Which times are off their neighbours' trend, and in the wrong order with one of them.

    Some of NCEI's files have 10 for the minute 01, 20 for 02, and so on.
    """
    offset, padding = time - step * row, np.full(_NEAR_ROWS + 1, np.nan)
    usual = ndimage.median_filter(offset, 2 * _NEAR_ROWS + 1, mode="nearest")
    padded, wrong = np.r_[padding, time, padding], np.zeros(len(time), bool)
    for lag in range(2, _NEAR_ROWS + 1):  # a row may repeat the one before
        later, earlier = (padded[len(padding) + n :][: len(time)] for n in (lag, -lag))
        wrong |= (time >= later) & (offset > usual + step / 2)
        wrong |= (time <= earlier) & (offset < usual - step / 2)
    return wrong & (step > 0) & (wrong.mean() < _MOST_MISTIMED)


def is_gmt_cruise(file: NetCdf) -> bool:
    return all(map(file.find, ("lon", "lat", "drt|twt|gobs|mtf1", "faa|depth|mag", "nqc|ptc|drt")))


def read_gmt_cruise(file: NetCdf, options: ImportOptions) -> Records:
    """The netCDF form of MGD77 that GMT's mgd77convert writes. A constant column is a scalar."""
    shape = max(file.shape("lon"), file.shape("lat"))
    columns = {name: file.column(name, shape) for name in _GMT_COLUMNS if name in file.names}
    for theirs, ours in (("mag", "magnetic"), ("gobs", "observed")):
        columns.update({ours: columns.pop(theirs)} if theirs in columns else {})
    count, dated = len(columns["lon"]), "time" in file.names and file.shape("time") == shape
    columns["time"] = file.seconds("time").ravel() if dated else np.full(count, np.nan)
    survey = one_label(file.attribute("Survey_Identifier") or "1", count)
    return cruise_records(survey, columns, options)
