"""Dates that come as separate numbers."""

from __future__ import annotations

import numpy as np

_FIRST_YEAR = 39
"""Two digits mean a year from 1939 to 2038, as in GMT's ship records."""


def seconds_at(
    year: np.ndarray, month: np.ndarray, day: np.ndarray, hour: np.ndarray, minute: np.ndarray
) -> np.ndarray:
    """Seconds since 2000-01-01; NaN where a part is missing or there is no such date."""
    year = year + np.where(year < _FIRST_YEAR, 2000, np.where(year < 100, 1900, 0))
    real = (year >= 1800) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    real &= (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute <= 60)
    months = np.where(real, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    first, following = (
        ((months + later).astype("datetime64[M]") - np.datetime64("2000-01-01")).astype(float)
        for later in (0, 1)
    )
    seconds = 86400 * (first + day - 1) + 3600 * hour + 60 * minute
    return np.where(real & (first + day <= following), seconds, np.nan)
