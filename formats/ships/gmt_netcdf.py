"""The netCDF form of MGD77 that GMT's mgd77convert writes. A constant column is a scalar in it."""

from __future__ import annotations

import numpy as np

from ...core.tracks.passes import one_label
from ..netcdf import NetCdf
from ..records import ImportOptions, Records
from .cruise import cruise_records

_COLUMNS = ("lon", "lat", "faa", "depth", "mag", "nqc", "gqc", "bqc", "mqc")


def is_gmt_cruise(file: NetCdf) -> bool:
    return all(map(file.find, ("lon", "lat", "drt|twt|gobs|mtf1", "faa|depth|mag", "nqc|ptc|drt")))


def read_gmt_cruise(file: NetCdf, options: ImportOptions) -> Records:
    shape = max(file.shape("lon"), file.shape("lat"))
    columns = {name: file.column(name, shape) for name in _COLUMNS if name in file.names}
    if "mag" in columns:
        columns["magnetic"] = columns.pop("mag")
    count, dated = len(columns["lon"]), "time" in file.names and file.shape("time") == shape
    columns["time"] = file.seconds("time").ravel() if dated else np.full(count, np.nan)
    survey = one_label(file.attribute("Survey_Identifier") or "1", count)
    return cruise_records(survey, columns, options)
