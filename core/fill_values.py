"""Numbers that stand for "no value" without being declared, found by how they stand apart."""

from __future__ import annotations

import re

import numpy as np

_MARKER = re.compile(r"0|9{2,}|9+8|8{3,}|1|3276[78]|6553[45]|214748(4|36\d*)")
"""The significant digits of the numbers that people and programs use."""
_NEIGHBOURS = 6
_MOST_SAMPLED = 200_000


def fill_values(values: np.ndarray) -> list[float]:
    """The extremes that look like markers, and lie far from an otherwise unbroken range of values.

    So -9999 is a marker among depths of 4,000 m, and is a depth among others like it.
    """
    rest, found = values[np.isfinite(values)], list[float]()
    while len(rest) and len(found) < 4:
        marks = [float(end) for end in {rest.min(), rest.max()} if _looks_like_a_marker(end)]
        others = rest[~np.isin(rest, marks)] if marks else rest
        marks = [mark for mark in marks if _stands_apart(mark, others)]
        if not marks:
            break
        found, rest = found + marks, rest[~np.isin(rest, marks)]
    return found


def _looks_like_a_marker(value: float) -> bool:
    if 0 < abs(value) < 98.5 or abs(value) in (100, 1000):
        return False
    digits = f"{abs(value):.6e}".split("e")[0].replace(".", "").rstrip("0") or "0"
    return abs(value) > 1e15 or bool(_MARKER.fullmatch(digits))


def _stands_apart(mark: float, others: np.ndarray) -> bool:
    if len(others) < 3:
        return False
    away = np.abs(others - mark) if abs(mark) < 1e15 else None
    if away is None:
        return bool(np.abs(others).max() < 1e-3 * abs(mark) or np.ptp(others) < 1e-3 * abs(mark))
    count = min(len(away), 1000)
    nearest = np.unique(np.partition(away, count - 1)[:count])[:_NEIGHBOURS]
    low, high = np.quantile(away[:: 1 + len(away) // _MOST_SAMPLED], [0.01, 0.99])
    # Zero is also the most usual of true values, so it takes more to be doubted.
    share = 0.25 if mark else 1.0
    varied = high > low or bool(mark)
    return varied and nearest[0] > max(share * (high - low), 8 * np.diff(nearest).max(initial=0))
