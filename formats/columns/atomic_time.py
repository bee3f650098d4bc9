"""International Atomic Time (TAI), which runs ahead of UTC by the leap seconds."""

from __future__ import annotations

import numpy as np

from .times import as_seconds

_AHEAD_IN_1972_S = 10
_LEAPS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 "
    "1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)
"""The months that began after a leap second."""


def utc_from_tai(seconds: np.ndarray) -> np.ndarray:
    """Atomic time to UTC, both in seconds since 2000-01-01.

    The offset at the earliest time is used for all, so that no time in a pass occurs twice.
    """
    if not np.isfinite(seconds).any():
        return seconds
    leaps = as_seconds(np.array(_LEAPS.split(), dtype="datetime64[s]"))
    leaps += _AHEAD_IN_1972_S + 1 + np.arange(len(leaps))
    return seconds - (_AHEAD_IN_1972_S + np.count_nonzero(leaps <= np.nanmin(seconds)))
