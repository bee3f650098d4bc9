"""Numbers in columns of fixed width, which may touch each other or leave a field blank."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ..columns.numbers import number_in

_NUMBER = r"(?:\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})(?:[eEdD][-+]\d{1,3})?"
# Numbers that touch, with only a minus sign between them, as in 140.5-12.25.
_TOUCHING_NUMBERS = re.compile(rf"(?<!\S)(?=[-+\d]{{0,40}}\.)[-+]?{_NUMBER}(?:-{_NUMBER})+(?!\S)")
_TWO_POINTS = re.compile(r"\.\d+\.")
_DATA = re.compile(r"\s*[^#%/!>\s].*?\d[-\s.]+\d")
# Rules of thumb, chosen by hand.
_LONGEST_LINE, _SAMPLED_LINES = 2000, 200
_FITTING_SHARE = 0.8  # of the sampled lines, which a set of field edges must fit


def separate_fields(lines: list[str]) -> list[str]:
    """The lines with a space between all fields, and NaN for a blank one."""
    counts = np.fromiter(map(len, map(str.split, lines)), np.int64, len(lines))
    usual = np.bincount(counts).argmax() if lines else 0
    odd = [lines[at] for at in np.flatnonzero(counts != usual)[:_SAMPLED_LINES]]
    sample = [line.rstrip() for line in odd + lines[:: 1 + len(lines) // _SAMPLED_LINES]]
    sample = [line for line in sample if len(line) < _LONGEST_LINE and _DATA.match(line)]
    edges = _field_edges(sample, lines[:50], int(usual))
    if edges:
        lines = list(lines)
        for at in np.flatnonzero(counts != len(edges)):
            line = lines[at]
            if _DATA.match(line[:_LONGEST_LINE]) and (cells := _cut(line.rstrip(), edges)):
                lines[at] = " ".join(cell or "NaN" for cell in cells)
    text = "\n".join(lines)
    if not re.search(r"-(?<=[\d.]-)", text):
        return lines
    return _TOUCHING_NUMBERS.sub(_with_spaces, text).split("\n")


def _with_spaces(match: re.Match[str]) -> str:
    return re.sub(r"(?<=[\d.])-", " -", match[0])


def _field_edges(data: list[str], top: list[str], usual: int) -> tuple[int, ...]:
    """The position at which each field ends, from the data rows or the header; () if not fixed."""
    in_data = [each for each, _ in Counter(map(_word_ends, data)).most_common(10)]
    titles = [
        re.sub(r"^\s*[#%/!]", lambda m: " " * len(m[0]), line[:_LONGEST_LINE]) for line in top
    ]
    in_header = [_word_ends(line) for line in titles if not _DATA.match(line)]
    for edges in sorted(dict.fromkeys(in_data + in_header), key=len, reverse=True):
        if len(edges) < max(usual, 3):
            break
        rows = [cells for line in data if (cells := _cut(line, edges))]
        decimals = ({len(c.partition(".")[2]) for c in column if "." in c} for column in zip(*rows))
        fits = len(rows) > _FITTING_SHARE * len(data) and all(len(each) <= 1 for each in decimals)
        if fits and (edges in in_data or _separates_touching_numbers(data[len(data) // 2], edges)):
            return edges
    return ()


def _word_ends(line: str) -> tuple[int, ...]:
    return tuple(match.end() for match in re.finditer(r"\S+", line))


def _cut(line: str, edges: tuple[int, ...]) -> list[str] | None:
    """The fields, if each is blank or is one word that ends at its edge."""
    padded = line.ljust(edges[-1])
    cells = [padded[start:end].lstrip() for start, end in zip((0, *edges), edges)]
    valid = not any(" " in cell or "\t" in cell or _TWO_POINTS.search(cell) for cell in cells)
    return cells if valid and len(line) <= edges[-1] else None


def _separates_touching_numbers(line: str, edges: tuple[int, ...]) -> bool:
    """Whether the edges split some words of a line, none of which is a single number or a time."""
    words = re.finditer(r"\S+", line)
    cut = [word[0] for word in words if any(word.start() < edge < word.end() for edge in edges)]
    return bool(cut) and not any(np.isfinite(number_in(word)) or ":" in word for word in cut)
