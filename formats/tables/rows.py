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
from .fixed_width import separated
from .workbooks import workbook_rows

COMMENT_MARKS = ("#", "%", "/", "!", "*", ";", "`")
SEGMENT_MARK = ">"
CELL = "\x01"
"""Whatever parts the cells of a file, this does in `Rows`."""

_MEMORY_PER_BYTE = 25
_INVISIBLE = "\x00\x01\x1a\ufeff\u200b\u200e\u200f"
_GROUPED = re.compile(r"(?<![\d.,])\d{1,3}(?:[\u00a0\u202f\u2009]\d{3})+(?!\d)")
_COMMA_IN_A_NUMBER = re.compile(
    r"[^,.]*\d,\d[^,.]*|[-+]?[\d.]+\.\d{3},\d+|[-+]?\d{1,3}(,\d{3})+(\.\d*)?"
)
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_MOST_LINES_IN_A_CELL = 50


@dataclass(frozen=True, eq=False)
class Rows:
    """Each row that is not blank, as it was written and as its cells joined by `CELL`."""

    lines: list[str]
    joined: list[str]
    delimiter: str

    def cells(self, at: int) -> list[str]:
        return [cell.strip() for cell in self.joined[at].split(CELL)]


def is_text(head: bytes) -> bool:
    text = as_text(head)
    controls = len(re.findall(r"[\x00-\x08\x0e-\x19]", text))
    return bool(text.strip()) and controls <= len(text) / 1000


def is_workbook(head: bytes) -> bool:
    return is_zip(head)


def rows_of(path: Path, encoding: str | None, warnings: list[str]) -> Rows:
    with path.open("rb") as file:
        if is_workbook(file.read(4)):
            joined = list(map(CELL.join, workbook_rows(path, warnings)))
            return Rows(joined, joined, CELL)
    lines = _text_lines(path, encoding, warnings)
    some = [line[:5000].strip(" ") for line in lines[:: 1 + len(lines) // 300]]
    some = [line for line in some if line[:1] not in "#%/!>" and len(re.findall(r"\d+", line)) > 1]
    delimiter = _delimiter(some)
    if delimiter == " ":
        return Rows(lines, _split_at_spaces(lines), delimiter)
    lines = list(compress(lines, map(methodcaller("strip", f'{delimiter} \t"'), lines)))
    if '"' not in "".join(lines):
        return Rows(lines, list(map(methodcaller("replace", delimiter, CELL), lines)), delimiter)
    lines = _with_whole_cells(lines, delimiter)
    with suppress(csv.Error):
        joined = list(map(CELL.join, csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
        if len(joined) == len(lines):
            return Rows(lines, joined, delimiter)
    # A quote that is never closed must not swallow the rows below it.
    return Rows(lines, [CELL.join(split_at(line, delimiter)) for line in lines], delimiter)


def split_at(line: str, delimiter: str) -> list[str]:
    """One line's cells, minding quotes."""
    if delimiter == " ":
        return [word[1:-1] if word[0] == '"' == word[-1] else word for word in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def holding(lines: Iterable[str], text: str) -> np.ndarray:
    """How often each line holds a text."""
    return np.fromiter(map(methodcaller("count", text), lines), np.int64)


def _text_lines(path: Path, encoding: str | None, warnings: list[str]) -> list[str]:
    """The lines that are not blank, without invisible characters."""
    require_memory_to_read(path.stat().st_size * _MEMORY_PER_BYTE)
    text = read_text(path, encoding, warnings)
    for sign in _INVISIBLE:
        text = text.replace(sign, "")
    return list(filter(str.strip, text.split("\n")))


def _split_at_spaces(lines: list[str]) -> list[str]:
    lines, text = separated(lines), "".join(lines)
    if not text.isascii():  # a no-break space groups thousands
        lines = _GROUPED.sub(lambda match: "".join(match[0].split()), "\n".join(lines)).split("\n")
    joined = list(map(CELL.join, map(str.split, lines)))
    for at in np.flatnonzero(holding(lines, '"') > 1) if '"' in text else ():
        joined[at] = CELL.join(split_at(lines[at], " "))
    return joined


def _delimiter(lines: list[str]) -> str:
    bare = [re.sub(r'(?<![\d.])"[^"]*"', "x", line) for line in lines]
    for mark in ";|\t":
        counts = [line.count(mark) for line in bare]
        if sum(count >= 2 for count in counts) > len(lines) / 2:
            # Tabs that only line the columns up come in varying numbers.
            words = [len(line.split()) for line in bare]
            if mark != "\t" or _agreeing(counts) >= _agreeing(words):
                return mark

    def has_commas(line: str) -> bool:
        words = line.split()
        strays = (w for w in words if "," in w and not _COMMA_IN_A_NUMBER.fullmatch(w))
        return "," in line and (
            len(words) == 1 or (any(strays) and (line.count(",") > 1 or len(words) == 2))
        )

    return "," if sum(map(has_commas, bare)) > len(lines) / 2 else " "


def _agreeing(counts: list[int]) -> int:
    return max(Counter(counts).values())


def _with_whole_cells(lines: list[str], delimiter: str) -> list[str]:
    """Lines joined again where a quoted cell runs over several."""
    odd = np.flatnonzero(holding(lines, '"') % 2).tolist()
    mark = re.escape(delimiter)
    opens, closes = re.compile(f'(^|{mark})"([^"]|"")*$'), re.compile(f'([^"]|"")*"({mark}|$)')
    kept, last = np.ones(len(lines), dtype=bool), -1
    for start, end in zip(odd, odd[1:]):
        near = start > last and end - start < _MOST_LINES_IN_A_CELL
        if near and opens.search(lines[start][-2000:]) and closes.match(lines[end]):
            lines[start] = "\n".join(lines[start : end + 1])
            kept[start + 1 : end + 1], last = False, end
    return list(compress(lines, kept))
