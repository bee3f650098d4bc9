"""Times that count days from an epoch that they do not name, as a spreadsheet's 42005.25 does."""

from __future__ import annotations

import numpy as np

from ...core.messages import tr
from ...core.tracks.sampling import ORBITAL_SPEED_KM_S
from .times import EPOCH, seconds_in_units

_EPOCHS = {
    (14_000, 29_221): "days since 1950-01-01",  # altimetry products, from 1988 to 2029
    (29_221, 49_000): "days since 1899-12-30",  # spreadsheets, from 1980 to 2034
    (49_000, 70_000): "days since 1858-11-17",  # modified Julian dates, from 1993
}
"""The likeliest epoch for each range of day numbers."""
# Rules of thumb. A count of days that is taken for seconds makes a drifting ship faster than the
# first speed. No aircraft is faster than the second.
_IMPOSSIBLE_KM_S, _AIRCRAFT_KM_S = 30.0, 0.4
_SHORT_STEP = 0.02  # nothing that moves slower than a satellite is sampled more often, in seconds


def counts_days(values: np.ndarray, step_km: np.ndarray) -> bool:
    """Whether times with no unit are days, because no craft could cover its `step_km` in seconds."""
    steps = np.abs(np.diff(values[: len(step_km) + 1]))
    if not (moved := steps > 0).any():
        return False
    speeds = step_km[moved] / steps[moved]
    speed = np.median(speeds[np.isfinite(speeds)]) if np.isfinite(speeds).any() else 0.0
    if speed > _IMPOSSIBLE_KM_S:
        return True
    if ORBITAL_SPEED_KM_S[0] < speed < ORBITAL_SPEED_KM_S[1]:
        return False
    return bool(np.median(steps[moved]) < (1 if speed > _AIRCRAFT_KM_S else _SHORT_STEP))


def day_number_seconds(name: str, days: np.ndarray, warnings: list[str]) -> np.ndarray | None:
    """Seconds since 2000, with a warning that names the epoch. None if no usual epoch fits."""
    known = days[np.isfinite(days)]
    median = np.median(known)
    unit = next((each for (low, high), each in _EPOCHS.items() if low <= median < high), None)
    if unit is None:
        return None
    date = EPOCH + np.timedelta64(int(seconds_in_units(np.array([median]), unit)[0]), "s")
    text = tr(
        "The times in '{name}' are taken as {unit}, which puts them near {date}. If that is wrong, "
        "name the field as in 'time (days since 1950-01-01)' or 'time (s)'."
    )
    warnings.append(text.format(name=name, unit=unit, date=np.datetime_as_string(date, "D")))
    return seconds_in_units(days, unit)
