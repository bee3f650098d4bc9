"""Columns of any type as numbers, with any decimal mark, grouping of digits or minus sign."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ...core.messages import tr
from .fill_values import fill_values

BLOCK_ROWS = 4096  # cells converted at once; chosen by hand
MINUS_SIGNS = dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
_SIGNS = str.maketrans({**MINUS_SIGNS, "\u2019": "'"})
_SPACED_GROUPS = re.compile(r"[-+(]? ?(\d{1,3}([ ']\d{3})+|\d*)([.,][\d ]*)?[-)]?")
_PLAIN = re.compile(r"-?\d{1,30}(\.\d{0,30})?")
_FORTRAN = re.compile(r"([.,]\d*|\d(?=.[-+]))[dD](?=[-+]?\d+$)")
_LONGEST = 100  # characters in a number; this bounds the time spent on a bad cell
_LARGEST = 1e18  # anything larger is a fill value, and would soon overflow a 64-bit integer


def as_numbers(column: np.ndarray) -> np.ndarray:
    """Floats, with NaN for NULL, for text that is no number, and for a fill value of nines."""
    numbers = plain_numbers(column)
    nines = [fill for fill in _fills_in(numbers) if abs(fill) >= 999 and "999" in str(fill)]
    return np.where(np.isin(numbers, nines), np.nan, numbers)


def plain_numbers(column: np.ndarray, decimal: str | None = None) -> np.ndarray:
    """As `as_numbers`, but -9999 stays a number. `decimal` is the decimal mark, if known."""
    if column.dtype.kind == "M":
        return np.full(len(column), np.nan)
    if column.dtype.kind in "fiub":
        numbers = np.ma.filled(column.astype(float), np.nan)
    else:
        blocks = np.split(column, range(BLOCK_ROWS, len(column), BLOCK_ROWS))
        numbers = np.concatenate([_from_text(block, decimal) for block in blocks])
    return np.where(np.abs(numbers) > _LARGEST, np.nan, numbers)


def without_fills(
    numbers: np.ndarray, name: str, warnings: list[str], zero: bool = False
) -> np.ndarray:
    """The numbers with NaN for each fill value, which gets a warning. 0 is one only if `zero`."""
    for fill in _fills_in(numbers):
        if fill or zero:
            text = tr(
                "In '{name}', {count:# value|# values} of {value:.10g} {count:lies|lie} far "
                "from the rest, and {count:is|are} taken as missing."
            )
            warnings.append(text.format(name=name, count=np.sum(numbers == fill), value=fill))
            numbers = np.where(numbers == fill, np.nan, numbers)
    return numbers


def each_distinct(
    convert: Callable[[Any], Any], column: np.ndarray, kind: Any = float
) -> np.ndarray:
    """Apply `convert` to every cell, calling it once for each distinct value in a block."""
    blocks = []
    for first in range(0, len(column), BLOCK_ROWS):
        cells = column[first : first + BLOCK_ROWS].tolist()
        results = {cell: convert(cell) for cell in set(cells)}
        blocks.append(np.array(list(map(results.__getitem__, cells)), dtype=kind))
    return np.concatenate(blocks) if blocks else np.zeros(0, dtype=kind)


def is_whole(numbers: np.ndarray) -> bool:
    """Whether there are some numbers, and none has a fraction."""
    known = numbers[np.isfinite(numbers)]
    return bool(len(known)) and bool((known == np.round(known)).all())


def number_in(value: object, decimal: str | None = None) -> float:
    """A cell as a number, or NaN.

    If it has both a point and a comma, the later one is the decimal mark. A lone comma is a decimal
    mark too, unless `decimal` is "." and three digits follow it.
    """
    if decimal != "," and isinstance(value, str) and _PLAIN.fullmatch(value):
        return float(value)
    text = unicodedata.normalize("NFKC", str(value)[: 2 * _LONGEST]).strip().translate(_SIGNS)
    if len(text) > _LONGEST or "_" in text or ":" in text:
        return np.nan
    text = _FORTRAN.sub(r"\1e", text)
    if _SPACED_GROUPS.fullmatch(text):
        text = text.replace(" ", "").replace("'", "")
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
        return np.nan


def _fills_in(numbers: np.ndarray) -> list[float]:
    """The `fill_values`. A constant column has one only if it is -9999, 99999 or the like."""
    known = numbers[np.isfinite(numbers)]
    if len(known) and known.min() == known.max():
        return [float(known[0])] * bool(re.fullmatch(r"(-9{4,}|9{5,})\.(0|9+)", str(known[0])))
    return fill_values(known)


def _from_text(column: np.ndarray, decimal: str | None) -> np.ndarray:
    """The usual spellings are converted in bulk, and the rest one by one."""
    with suppress(TypeError, ValueError):
        text = "\n".join(column.tolist())
        if "_" not in text and not (decimal == "," and "." in text):
            text = text.replace(",", ".") if decimal == "," else text
            text = f"\n{text}\n".replace("\n\n", "\nnan\n").replace("\n\n", "\nnan\n")
            cells = text[1:-1].replace("D+", "e+").replace("D-", "e-").split("\n")
            if len(cells) == len(column):
                return np.fromiter(map(float, cells), float, len(cells))

    return each_distinct(lambda value: number_in(value, decimal), column)
