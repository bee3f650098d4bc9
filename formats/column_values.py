"""Columns of any type as numbers and as times."""

from __future__ import annotations

import warnings

import numpy as np

EPOCH = np.datetime64("2000-01-01T00:00:00", "us")


def as_numbers(column: np.ndarray) -> np.ndarray:
    """Floats, with NaN for NULL and for text that is no number."""
    if column.dtype.kind in "fiub":
        return np.ma.filled(column.astype(float), np.nan)
    if column.dtype.kind == "M":
        return np.full(len(column), np.nan)
    try:
        return column.astype(float)
    except (TypeError, ValueError):
        return np.array([_number(value) for value in column], dtype=float)


def as_seconds(column: np.ndarray) -> np.ndarray:
    """Numbers unchanged; dates, and ISO 8601 text, as seconds since 2000-01-01 UTC."""
    if column.dtype.kind != "M":
        numbers = as_numbers(column)
        if column.dtype.kind != "O" or np.isfinite(numbers).any():
            return numbers
        column = np.array([_instant(value) for value in column], dtype="datetime64[us]")
    return (column - EPOCH) / np.timedelta64(1, "s")


def _number(value: object) -> float:
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return np.nan


def _instant(text: object) -> np.datetime64:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # numpy applies a time zone, but warns that it keeps none
        try:
            return np.datetime64(str(text).strip().replace("/", "-"), "us")
        except ValueError:
            return np.datetime64("NaT")
