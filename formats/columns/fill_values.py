"""Numbers that stand for "no value" without being declared, found by how they stand apart."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

_MARKER = re.compile(r"0|9{2,}|9+8|99925|8{3,}|(\d)\1{3,}|1|3276[78]|6553[45]|214748(4|36\d*)")
"""The significant digits of the numbers that people and programs use."""
_SMALL_MARKER = re.compile(r"9{3,}|3276[78]")
_NEIGHBOURS = 6
_MOST_SAMPLED = 200_000


def fill_values(values: np.ndarray) -> list[float]:
    """The extremes that look like markers, and lie far from an otherwise unbroken range of values.

    So -9999 is a marker among depths of 4,000 m, and is a depth among others like it.
    """
    rest, found = values[np.isfinite(values)], list[float]()
    while len(rest) and len(found) < 4:
        lows, highs = _end_markers(rest, np.min), _end_markers(rest, np.max)
        marks = _apart(lows, highs, rest) + _apart(highs, lows, rest)
        if not marks:
            break
        found, rest = found + sorted(set(marks)), rest[~np.isin(rest, marks)]
    return found


def _end_markers(values: np.ndarray, end: Callable[[np.ndarray], float]) -> list[float]:
    """From one end inwards, the values that look like markers: a file may use several."""
    marks: list[float] = []
    while len(values) and len(marks) < 3 and _looks_like_a_marker(mark := float(end(values))):
        marks.append(mark)
        values = values[values != mark]
    return marks


def _apart(marks: list[float], opposite: list[float], values: np.ndarray) -> list[float]:
    """The innermost of `marks` that stands apart from the other values, and those beyond it."""
    for count in range(len(marks), 0, -1):
        others = values[~np.isin(values, marks[:count])]
        inner = others[~np.isin(others, opposite)]
        if _stands_apart(marks[count - 1], inner if len(inner) else others):
            return marks[:count]
    return []


def _looks_like_a_marker(value: float) -> bool:
    if 0 < abs(value) < 3 or abs(value) in (100, 1000):
        return False
    digits = f"{abs(value):.6e}".split("e")[0].replace(".", "").rstrip("0") or "0"
    pattern = _SMALL_MARKER if 0 < abs(value) < 98.5 else _MARKER
    return abs(value) > 1e15 or bool(pattern.fullmatch(digits))


def _stands_apart(mark: float, others: np.ndarray) -> bool:
    if len(others) < 3:  # too few to show a range, so only the size or the sign can tell
        alien = (np.abs(others) < abs(mark) / 20) | (others * np.sign(mark) < 0)
        return bool(len(others) and abs(mark) >= 999 and alien.all())
    away = np.abs(others - mark) if abs(mark) < 1e15 else None
    if away is None:
        return bool(np.abs(others).max() < 1e-3 * abs(mark) or np.ptp(others) < 1e-3 * abs(mark))
    count = min(len(away), 1000)
    nearest = np.unique(np.partition(away, count - 1)[:count])[:_NEIGHBOURS]
    low, high = np.quantile(away[:: 1 + len(away) // _MOST_SAMPLED], [0.01, 0.99])
    # Zero is also the most usual of true values, so it takes more to be doubted.
    share = 0.25 if mark else 1.0
    varied = high > low or bool(mark)
    gaps = share * (high - low), 8 * np.diff(nearest).max(initial=0), 0.05 * abs(mark)
    return varied and nearest[0] > max(gaps)
