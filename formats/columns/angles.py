"""Cells such as 12°30'30"S, S12.5 and -12:30.5 as degrees. A "side" is a hemisphere's letter."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from .numbers import MINUS_SIGNS, each_distinct, number_in

SIDES = {
    **dict.fromkeys(("n", "north", "nord", "norte"), "N"),
    **dict.fromkeys(("s", "south", "sud", "sur"), "S"),
    **dict.fromkeys(("e", "east", "est", "ost", "este"), "E"),
    **dict.fromkeys(("w", "west", "ouest", "oeste"), "W"),
}
"""The hemisphere that a word names. O is not one: it is east in German, and west in French."""

_SIGNS = str.maketrans({**MINUS_SIGNS, **dict.fromkeys("º˚∘", "°"), **dict.fromkeys("′’´`″”", "'")})
_SIDE = "|".join(sorted(SIDES, key=len, reverse=True))
_NUMBER = r"(\d+(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"({_SIDE})? ?([-+])? ?{_NUMBER}"
    rf"(?:(?: ?(?:°|deg(?:rees?)?|[d:*_-]) ?| ){_NUMBER}(?:(?: ?(?:'|min|[m:_-]) ?| ){_NUMBER})?)?"
    rf""" ?(?:°|deg(?:rees?)?|min|sec|''|['"dm])? ?({_SIDE})?\.?"""
)
_SIDE_WITHIN = re.compile(r"(\d+) ?°? ?([nsew]) ?(\d\d?[.,]\d+'?)")
_SECONDS_MARK = re.compile(r"(m ?[\d.,]+)s")


def angle_in(value: object) -> tuple[float, str]:
    """Signed degrees, or NaN, and the hemisphere that the cell names, if any."""
    text = unicodedata.normalize("NFKC", str(value)[:60].translate(_SIGNS)).lower()
    text = " ".join(text.split())
    if within := _SIDE_WITHIN.fullmatch(text):
        text = f"{within[1]} {within[3]}{within[2]}"
    # The last letter of 12d30m30s means seconds, but that of 12d30m30S means south.
    if "s" in str(value):
        text = _SECONDS_MARK.sub(r"\1", text)
    match = _ANGLE.fullmatch(text)
    if match is None or (match[1] and match[6]):
        return number_in(value), ""
    parts = [float(part.replace(",", ".")) for part in match.group(3, 4, 5) if part]
    if any(part > 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        return np.nan, ""
    side = SIDES.get(match[1] or match[6], "")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if match[2] == "-" or side in ("S", "W") else size, side


def angles_of(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`angle_in` for each cell of a column of text."""
    found = each_distinct(angle_in, column, [("degrees", float), ("side", "U1")])
    return found["degrees"], found["side"]


def side_in(value: object) -> str:
    """N, S, E or W, for a cell that holds nothing else."""
    return SIDES.get(str(value).strip(" .°").lower(), "")
