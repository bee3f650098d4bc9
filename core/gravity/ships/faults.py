"""The classic faults of a cruise, each mended only if its differences from the base field prove it.

They are found from changes over a few tens of km, which a bias, a drift or a few steps do not affect.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .motion import Motion, error_of_1930_formula
from .profiles import Bins, robust_regression

_SCALES = np.array([1.0, 10.0, 0.1, 1000.0, 1e-5, -1.0])
"""A value over that in mGal: gravity units, a tenth, µGal, m/s², and the wrong sign."""
# Rules of thumb.
_PROOF_SIGMAS, _FIT_SIGMAS, _FIT_SHARE = 5.0, 3.0, 0.2
"""A fault must lie the first number of standard errors from none, and the second, or a share of its
size, from its known value."""
_BIN_KM, _CHANGE_KM, _LAG_CHANGE_KM, _SLOW_KM = 2.0, 30.0, 10.0, 300.0
_FEWEST_CHANGES = 3
_LONGEST_LAG_S, _LEAST_LAG_KM, _LAG_TRIAL_KM = 3600.0, 0.25, 3.0
_LEAST_GAIN = 0.03  # the share of the misfit that a lag must remove


@dataclass(frozen=True)
class Faults:
    """What was wrong with a cruise, and has been mended.

    Attributes:
        scale: Its values over the true ones: 10 for gravity units, and -1 for the wrong sign.
        eotvos: How many Eötvös corrections it lacked: 1 for none made, 2 for the wrong sign, and -1 for
            one made twice.
        lag_s: How late each value was recorded, s.
        formula_of_1930: Whether it used the normal gravity of 1930.
    """

    scale: float = 1.0
    eotvos: int = 0
    lag_s: float = 0.0
    formula_of_1930: bool = False


class Readings(NamedTuple):
    """The points of a cruise, in order: its anomalies, those of the base, and those that are `usable`."""

    values: np.ndarray
    base: np.ndarray
    usable: np.ndarray
    distance_km: np.ndarray
    time: np.ndarray | None
    latitude: np.ndarray
    motion: Motion


def find_faults(readings: Readings, observed: bool) -> tuple[Faults, dict[str, np.ndarray]]:
    """The faults, and the corrections (mGal) to subtract for them. NaN marks a point that is lost.

    `observed` gravity may well lack its Eötvös correction, so there the likelier case is taken.
    """
    bins = Bins.along(readings.distance_km, readings.usable, _BIN_KM)
    if len(bins) < _FEWEST_CHANGES * bins.count(_CHANGE_KM):
        return Faults(), {}
    values, corrections = readings.values, {}
    (slope, _), (error, _) = _regression(bins, readings, values, _CHANGE_KM)
    scale = _SCALES[
        np.argmin(np.abs(np.log(np.abs(slope / _SCALES) + 1e-12)) + 9 * (slope * _SCALES < 0))
    ]
    proved = abs(slope - 1) > _PROOF_SIGMAS * error and abs(slope) > _PROOF_SIGMAS * error
    scale = scale if proved and 0.5 < slope / scale < 2 and not observed else 1.0
    if scale != 1:
        corrections["unit"] = values - values / scale
        values = values / scale

    if lag_s := _lag(bins, readings, values):
        shifted = _later(readings, values, lag_s)
        corrections["lag"], values = values - shifted, np.where(np.isnan(shifted), values, shifted)

    (_, slope), (_, error) = _regression(bins, readings, values, _CHANGE_KM)
    lacking = int(np.clip(np.rint(-slope), -1, 2))
    proved = _is_proved(-slope, error, lacking) or (observed and lacking == 1 and error < 0.5)
    if lacking := lacking * proved:
        corrections["eotvos"] = -lacking * readings.motion.eotvos
        values = values - corrections["eotvos"]

    formula = error_of_1930_formula(readings.latitude)
    if old := not observed and _follows(bins, readings, values - readings.base, formula):
        corrections["formula"] = formula
    return Faults(float(scale), lacking, lag_s, old), corrections


def _is_proved(found: float, error: float, known: float) -> bool:
    fits = abs(found - known) < max(_FIT_SIGMAS * error, _FIT_SHARE)
    return bool(fits and abs(found) > _PROOF_SIGMAS * error)


def _changes(bins: Bins, values: np.ndarray, km: float) -> np.ndarray:
    means, apart = bins.mean(values), bins.count(km)
    return means[apart:] - means[:-apart]


def _regression(
    bins: Bins, readings: Readings, values: np.ndarray, km: float, *more: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The changes in the values, regressed on those of the base, the Eötvös correction and any more."""
    columns = [_changes(bins, each, km) for each in (readings.base, readings.motion.eotvos, *more)]
    return robust_regression(np.array(columns).T, _changes(bins, values, km), bins.count(km))


def _later(readings: Readings, values: np.ndarray, lag_s: float) -> np.ndarray:
    """The values that were recorded so much later; NaN where there are none."""
    time, known = np.asarray(readings.time), np.isfinite(values)
    wanted = time + lag_s
    after = np.searchsorted(time[known], wanted).clip(1, known.sum() - 1)
    near = np.minimum(*(np.abs(time[known][each] - wanted) for each in (after - 1, after)))
    reach_s = 2 * np.median(np.diff(time))
    return np.where(near <= reach_s, np.interp(wanted, time[known], values[known]), np.nan)


def _lag(bins: Bins, readings: Readings, values: np.ndarray) -> float:
    """The lag (s) at which the short wavelengths fit those of the base best; zero if none is proved."""
    speed = float(np.median(readings.motion.speed[readings.usable])) / 1e3
    if readings.time is None or not speed:
        return 0.0
    time, means = bins.mean(readings.time), bins.mean(values)
    apart, known = bins.count(_LAG_CHANGE_KM), np.isfinite(readings.base)
    lacking = np.rint(-_regression(bins, readings, values, _CHANGE_KM)[0][1]).clip(-1, 2)
    clock = readings.time[known]
    expected = (readings.base - lacking * readings.motion.eotvos)[known]

    def changes(lag_s: float) -> np.ndarray:
        misfit = means - np.interp(time - lag_s, clock, expected)
        return misfit[apart:] - misfit[:-apart]

    def size(lag_s: float) -> float:
        return float(np.mean(np.abs(changes(lag_s))))

    step_s = _LAG_TRIAL_KM / speed
    reach = min(int(_LONGEST_LAG_S / step_s), 10)
    lag_s = min(step_s * np.arange(-reach, reach + 1), key=size)
    for _ in range(3):
        slope = (changes(lag_s - step_s / 4) - changes(lag_s + step_s / 4)) / (step_s / 2)
        (more,), (error,) = robust_regression(slope[:, None], changes(lag_s), apart)
        lag_s += float(np.clip(more, -step_s, step_s))
    proved = abs(lag_s) > max(_PROOF_SIGMAS * error, _LEAST_LAG_KM / speed)
    return float(lag_s) if proved and size(lag_s) < (1 - _LEAST_GAIN) * size(0) else 0.0


def _follows(bins: Bins, readings: Readings, residual: np.ndarray, shape: np.ndarray) -> bool:
    """Whether the residual holds a slow shape, beside a bias and a drift."""
    clock = readings.distance_km if readings.time is None else readings.time
    columns = np.array([np.ones(len(bins)), *(bins.mean(each) for each in (clock, shape))]).T
    columns[:, 1:] -= columns[:, 1:].mean(axis=0)
    found, errors = robust_regression(columns, bins.mean(residual), bins.count(_SLOW_KM))
    return _is_proved(found[2], errors[2], 1)
