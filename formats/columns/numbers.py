"""Columns of any type as numbers, however people have written them."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

_NO_VALUE = (-9999.0, -99999.0, -999999.0, -9999.9, -9999.99, -999.999, 99999.0)
_GROUPING = str.maketrans({"\u2212": "-", **dict.fromkeys(" '\u00a0\u202f\u2009\u00b0")})
_HEMISPHERE = re.compile(r"(?i)^([\d.,]+)([NSEW])$")


def as_numbers(column: np.ndarray, decimal: str | None = None) -> np.ndarray:
    """Floats, with NaN for NULL, for fill values such as -9999, and for text that is no number.

    `decimal` is the decimal mark, if it is known; see `number_in`.
    """
    if column.dtype.kind == "M":
        return np.full(len(column), np.nan)
    if column.dtype.kind in "fiub":
        numbers = np.ma.filled(column.astype(float), np.nan)
    else:
        try:
            numbers = column.astype(float)
        except (TypeError, ValueError):
            numbers = np.array([number_in(value, decimal) for value in column], dtype=float)
    return np.where(np.isin(numbers, _NO_VALUE) | (np.abs(numbers) > 1e18), np.nan, numbers)


def number_in(value: object, decimal: str | None = None) -> float:
    """A cell as a number, or NaN.

    If it has both a point and a comma, the later one is the decimal mark. A lone comma is a decimal
    mark too, unless `decimal` is "." and three digits follow it.
    """
    text = unicodedata.normalize("NFKC", str(value)).translate(_GROUPING)
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):  # as accountants write them
        text = "-" + (negative[1] or negative[2])
    if "," in text:
        grouped = text.rfind(".") > text.rfind(",") or text.count(",") > 1
        grouped |= decimal == "." and bool(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text))
        text = text.replace(",", "") if grouped else text.replace(".", "").replace(",", ".")
    elif decimal == "," and re.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+", text):
        text = text.replace(".", "")
    try:
        return float(text)
    except ValueError:
        if side := _HEMISPHERE.match(text):
            return number_in(side[1]) * (-1 if side[2].upper() in "SW" else 1)
        return np.nan
