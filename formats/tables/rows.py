"""Text files and workbooks as rows of cells, with the delimiter found from the content."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from operator import methodcaller
from pathlib import Path

import numpy as np

from ..files.archives import is_zip
from ..files.paths import require_memory_to_read
from ..files.text import as_text, read_text
from .fixed_width import separate_fields
from .icgem import with_plain_header
from .workbooks import workbook_rows

COMMENT_MARKS = ("#", "%", "/", "!", "*", ";", "`")
SEGMENT_MARK = ">"
CELL = "\x01"
"""The separator of cells in `Rows.joined`, whatever the file's own delimiter is."""

# Rules of thumb, chosen by hand.
_MEMORY_PER_BYTE = 25  # while a table is parsed, for each byte of its file
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 300, 5000  # from which the delimiter is found
_MOST_LINES_IN_A_CELL = 50
_INVISIBLE = "\x00\x01\x1a\ufeff\u200b\u200e\u200f"
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}(?:[\u00a0\u202f\u2009]\d{3})+(?!\d)")
_COMMA_IN_A_NUMBER = re.compile(
    r"[^,.]*\d,\d[^,.]*|[-+]?[\d.]+\.\d{3},\d+|[-+]?\d{1,3}(,\d{3})+(\.\d*)?"
)
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')


@dataclass(frozen=True, eq=False)
class Rows:
    """Each row that is not blank, as it was written and as its cells joined by `CELL`."""

    lines: list[str]
    joined: list[str]
    delimiter: str

    def cells(self, at: int) -> list[str]:
        return [cell.strip() for cell in self.joined[at].split(CELL)]


def is_text(head: bytes) -> bool:
    """Whether a file's first bytes are text, with at most one control character in a thousand."""
    text = as_text(head)
    controls = len(re.findall(r"[\x00-\x08\x0e-\x19]", text))
    return bool(text.strip()) and controls <= len(text) / 1000


def split_rows(path: Path, encoding: str | None, warnings: list[str]) -> Rows:
    with path.open("rb") as file:
        if is_zip(file.read(4)):
            joined = list(map(CELL.join, workbook_rows(path, warnings)))
            return Rows(joined, joined, CELL)
    lines = with_plain_header(_text_lines(path, encoding, warnings))
    step = 1 + len(lines) // _SAMPLED_LINES
    sample = [line[:_SAMPLED_CHARACTERS].strip(" ") for line in lines[::step]]
    sample = [
        line for line in sample if line[:1] not in "#%/!>" and len(re.findall(r"\d+", line)) > 1
    ]
    delimiter = _delimiter(sample)
    if delimiter == " ":
        return Rows(lines, _split_at_spaces(lines), delimiter)
    lines = list(compress(lines, map(methodcaller("strip", f'{delimiter} \t"'), lines)))
    if '"' not in "".join(lines):
        return Rows(lines, list(map(methodcaller("replace", delimiter, CELL), lines)), delimiter)
    lines = _join_multiline_cells(lines, delimiter)
    with suppress(csv.Error):
        joined = list(map(CELL.join, csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
        if len(joined) == len(lines):
            return Rows(lines, joined, delimiter)
    # A quote that is never closed must not swallow the rows below it.
    return Rows(lines, [CELL.join(split_at(line, delimiter)) for line in lines], delimiter)


def split_at(line: str, delimiter: str) -> list[str]:
    """One line's cells. A delimiter inside quotes does not split."""
    if delimiter == " ":
        return [word[1:-1] if word[0] == '"' == word[-1] else word for word in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def count_in_each(lines: Iterable[str], text: str) -> np.ndarray:
    """The number of times that `text` occurs in each line."""
    return np.fromiter(map(methodcaller("count", text), lines), np.int64)


def _text_lines(path: Path, encoding: str | None, warnings: list[str]) -> list[str]:
    """The lines that are not blank, without invisible characters."""
    require_memory_to_read(path.stat().st_size * _MEMORY_PER_BYTE)
    text = read_text(path, encoding, warnings)
    for sign in _INVISIBLE:
        text = text.replace(sign, "")
    return list(filter(str.strip, text.split("\n")))


def _split_at_spaces(lines: list[str]) -> list[str]:
    lines, text = separate_fields(lines), "".join(lines)
    if not text.isascii():  # a no-break space groups thousands
        ungrouped = _SPACED_THOUSANDS.sub(lambda match: "".join(match[0].split()), "\n".join(lines))
        lines = ungrouped.split("\n")
    joined = list(map(CELL.join, map(str.split, lines)))
    for at in np.flatnonzero(count_in_each(lines, '"') > 1) if '"' in text else ():
        joined[at] = CELL.join(split_at(lines[at], " "))
    return joined


def _delimiter(lines: list[str]) -> str:
    """The delimiter of most of the lines. A comma counts only if it is not a decimal mark."""
    unquoted = [re.sub(r'(?<![\d.])"[^"]*"', "x", line) for line in lines]
    for mark in ";|\t":
        counts = [line.count(mark) for line in unquoted]
        if sum(count >= 2 for count in counts) > len(lines) / 2:
            # Tabs that only line the columns up come in varying numbers.
            words = [len(line.split()) for line in unquoted]
            if mark != "\t" or _modal_count(counts) >= _modal_count(words):
                return mark

    def has_commas(line: str) -> bool:
        words = line.split()
        strays = (w for w in words if "," in w and not _COMMA_IN_A_NUMBER.fullmatch(w))
        return "," in line and (
            len(words) == 1 or (any(strays) and (line.count(",") > 1 or len(words) == 2))
        )

    return "," if sum(map(has_commas, unquoted)) > len(lines) / 2 else " "


def _modal_count(counts: list[int]) -> int:
    """How often the commonest value occurs."""
    return max(Counter(counts).values())


def _join_multiline_cells(lines: list[str], delimiter: str) -> list[str]:
    """Lines joined again where a quoted cell runs over several."""
    odd = np.flatnonzero(count_in_each(lines, '"') % 2).tolist()
    mark = re.escape(delimiter)
    opens, closes = re.compile(f'(^|{mark})"([^"]|"")*$'), re.compile(f'([^"]|"")*"({mark}|$)')
    keep, last = np.ones(len(lines), dtype=bool), -1
    for start, end in zip(odd, odd[1:]):
        near = start > last and end - start < _MOST_LINES_IN_A_CELL
        if near and opens.search(lines[start][-2000:]) and closes.match(lines[end]):
            lines[start] = "\n".join(lines[start : end + 1])
            keep[start + 1 : end + 1], last = False, end
    return list(compress(lines, keep))
