"""Detection of undeclared fill values, such as -9999, by their digits and distance from the data."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

# The significant digits of the usual fill values, and of those that are usual under 99.
_FILL_DIGITS = re.compile(r"0|9{2,}|9+8|99925|8{3,}|(\d)\1{3,}|1|3276[78]|6553[45]|214748(4|36\d*)")
_SMALL_FILL_DIGITS = re.compile(r"9{3,}|3276[78]")
# All of these are rules of thumb, chosen by hand. The gap between a fill value and the data must
# exceed a share of the data's range, a multiple of the spacing of the nearest few values, and a
# share of the fill value itself. Zero is a common true value, so it needs a wider gap.
_RANGE_SHARE, _RANGE_SHARE_FOR_ZERO = 0.25, 1.0
_SPACINGS, _NEIGHBOURS = 8, 6
_VALUE_SHARE = 0.05
_HUGE = 1e15  # a value above this may be a fill value whatever its digits
_MOST_SAMPLED = 200_000


def fill_values(values: np.ndarray) -> list[float]:
    """The extreme values that have a fill value's digits and lie far from all the others.

    So -9999 is a fill value among depths of 4,000 m, but is a depth among others like it.
    """
    rest, found = values[np.isfinite(values)], list[float]()
    while len(rest) and len(found) < 4:
        lows, highs = _candidates(rest, np.min), _candidates(rest, np.max)
        fills = _isolated(lows, highs, rest) + _isolated(highs, lows, rest)
        if not fills:
            break
        found, rest = found + sorted(set(fills)), rest[~np.isin(rest, fills)]
    return found


def _candidates(values: np.ndarray, end: Callable[[np.ndarray], float]) -> list[float]:
    """Up to three values with a fill value's digits, from the minimum or maximum inwards."""
    fills: list[float] = []
    while len(values) and len(fills) < 3 and _has_fill_digits(fill := float(end(values))):
        fills.append(fill)
        values = values[values != fill]
    return fills


def _isolated(fills: list[float], opposite: list[float], values: np.ndarray) -> list[float]:
    """The innermost of `fills` that is far from the data, and those beyond it.

    `opposite` has the candidates at the other end of the range, which do not count as data.
    """
    for count in range(len(fills), 0, -1):
        others = values[~np.isin(values, fills[:count])]
        inner = others[~np.isin(others, opposite)]
        if _is_isolated(fills[count - 1], inner if len(inner) else others):
            return fills[:count]
    return []


def _has_fill_digits(value: float) -> bool:
    if 0 < abs(value) < 3 or abs(value) in (100, 1000):
        return False
    digits = f"{abs(value):.6e}".split("e")[0].replace(".", "").rstrip("0") or "0"
    pattern = _SMALL_FILL_DIGITS if 0 < abs(value) < 98.5 else _FILL_DIGITS
    return abs(value) > _HUGE or bool(pattern.fullmatch(digits))


def _is_isolated(fill: float, others: np.ndarray) -> bool:
    if len(others) < 3:  # too few to show a range, so only the size or the sign can tell
        unlike = (np.abs(others) < abs(fill) / 20) | (others * np.sign(fill) < 0)
        return bool(len(others) and abs(fill) >= 999 and unlike.all())
    if abs(fill) >= _HUGE:  # differences from it would be lost to rounding
        return bool(np.abs(others).max() < 1e-3 * abs(fill) or np.ptp(others) < 1e-3 * abs(fill))
    distance = np.abs(others - fill)
    count = min(len(distance), 1000)
    nearest = np.unique(np.partition(distance, count - 1)[:count])[:_NEIGHBOURS]
    low, high = np.quantile(distance[:: 1 + len(distance) // _MOST_SAMPLED], [0.01, 0.99])
    of_range = (_RANGE_SHARE if fill else _RANGE_SHARE_FOR_ZERO) * (high - low)
    gap = max(of_range, _SPACINGS * np.diff(nearest).max(initial=0), _VALUE_SHARE * abs(fill))
    return (high > low or bool(fill)) and nearest[0] > gap
