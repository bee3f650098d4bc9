"""The classification of a table's rows: data, the start of a pass, a comment or other text."""

from __future__ import annotations

import re
from collections import Counter
from itertools import compress

import numpy as np

from ...core.messages import AltigridError, tr
from ..columns.numbers import BLOCK_ROWS
from ..files.paths import require_memory_to_read
from .cells import is_empty
from .rows import CELL, COMMENT_MARKS, SEGMENT_MARK, Rows, count_in_each, split_at

_STARTS_A_NUMBER = r"\s?[-+(.\u2212\u2013NSEW ]{0,20}\d"
_TWO_NUMBERS = re.compile(rf"(?s)(?:^|{CELL}){_STARTS_A_NUMBER}.*?{CELL}{_STARTS_A_NUMBER}")
# A row that starts a line in Geosoft's XYZ format, such as "Line 10" or "Tie 5".
_LINE = re.compile(r"(?i)(line|tie|trend|test|base|random|special|pass|track)[ :]+(\S*\d\S*)")
# The word that marks a row of totals or means.
_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|somme|mean|average|avg|min|max)\W*")
# Rules of thumb, chosen by hand.
_MOST_COLUMNS, _MOST_HEADER_ROWS = 2000, 5000
_SAMPLED_ROWS = 100  # data rows from which the layout of the columns is judged
_BYTES_PER_CELL = 100  # the memory of a cell as a Python string


class Body:
    """The rows of a table, classified.

    `width` is the usual number of cells in a data row. `above` indexes the rows that may be a
    header, and `sample` has the cells of the first data rows. After `columns` is called, `left_out`
    counts the other rows by reason, `uneven` those of the wrong width, and `commented` the comments
    that look like data.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        count = len(rows.lines)
        self._widths = count_in_each(rows.joined, CELL) + 1
        self._numeric = np.fromiter(map(bool, map(_TWO_NUMBERS.search, rows.joined)), bool, count)
        first = np.array(list(map(str.lstrip, rows.lines)), dtype="U1")
        self._segment = first == SEGMENT_MARK
        self._comment = np.isin(first, [each for each in COMMENT_MARKS if each != rows.delimiter])
        self._data = self._numeric & ~self._comment & ~self._segment
        for at in np.flatnonzero(self._comment & self._numeric):
            if is_empty(rows.cells(at)[0]):  # * or #N/A
                self._comment[at], self._data[at] = False, True
        widths = np.bincount(self._widths[self._data], minlength=1)
        self.width = len(widths) - 1 - int(widths[::-1].argmax())
        if not 2 <= self.width <= _MOST_COLUMNS:
            raise no_rows()
        self._labels = self._line_labels(np.isin(first, list("LTBRSPltbrsp")))
        self._data[list(self._labels)] = False
        full_rows = np.flatnonzero(self._data & (self._widths == self.width))
        if not len(full_rows):
            raise no_rows()
        # Metadata may hold numbers too, so the data start at four consecutive rows of full width.
        runs = full_rows[:-3][full_rows[3:] - full_rows[:-3] == 3]
        top = min(runs[0] if len(runs) else full_rows[-1], full_rows[:10][-1])
        self.above = [at for at in range(top)[-_MOST_HEADER_ROWS:] if not self._data[at]]
        self.sample = [rows.cells(at) for at in full_rows[full_rows >= top][:_SAMPLED_ROWS]]
        self.left_out: Counter[str] = Counter()

    @property
    def _commented_data(self) -> np.ndarray:
        return self._comment & self._numeric & (self._widths == self.width)

    def widths_found(self) -> set[int]:
        return set(np.unique(self._widths[self._data]).tolist())

    def columns(self, header: list[int], least: int, labelled: bool) -> list[list[str]]:
        """The cells of the data rows below the `header` rows, column by column.

        A row with fewer than `least` cells is left out. `labelled` means that the first column
        holds the labels of passes.
        """
        joined, data = list(self.rows.joined), self._data.copy()
        data[: min(header, default=0)] = data[header] = False
        if labelled:
            data[self._numbered_labels(data)] = True
        summary = self._summary_rows(data)
        data[summary] = False
        require_memory_to_read(int(data.sum()) * self.width * _BYTES_PER_CELL)
        uneven = []
        for at in np.flatnonzero(data & (self._widths != self.width)):
            if cells := self._repair_row(at, least):
                joined[at] = CELL.join(cells)
            else:
                uneven.append(at)
        other = ~data & ~self._segment
        other[[*header, *self._labels, *summary]] = False
        data[uneven] = False
        if not data.any():
            raise no_rows()
        self._selected, self.uneven = data, len(uneven)
        self.commented = int(np.sum(other & self._commented_data))
        titles = int(np.sum(other & ~self._comment))
        self.left_out[tr("comments")] = int(np.sum(other & self._comment))
        self.left_out[tr("titles and other text")] = titles + len(summary)
        self.left_out[tr("another number of columns")] = len(uneven)
        return _split_columns(list(compress(joined, data)), self.width)

    def passes(self) -> np.ndarray | None:
        """The pass of each data row: the `Line 10` above it, or the number of its `>` segment."""
        if self._labels:
            index = np.searchsorted(list(self._labels), np.flatnonzero(self._selected))
            return np.array(["0", *self._labels.values()], dtype=object)[index]
        numbers = np.unique(np.cumsum(self._segment)[self._selected], return_inverse=True)[1] + 1
        return numbers if numbers.max() > 1 else None

    def _line_labels(self, candidates: np.ndarray) -> dict[int, str]:
        """Geosoft's labels of lines, by the index of their rows."""
        labels = {}
        for at in np.flatnonzero(candidates & ~(self._data & (self._widths == self.width))):
            text = " ".join(" ".join(self.rows.cells(at)).split())
            if (match := _LINE.match(text)) and len(text.split()) < max(self.width, 3):
                labels[int(at)] = f"{match[1]} {match[2]}"
        return labels

    def _numbered_labels(self, data: np.ndarray) -> list[int]:
        """The rows in which `#7` is a label and not a comment, as no other label is a number."""
        marked = np.flatnonzero(self._commented_data)
        if not len(marked):
            return []
        others = {row.partition(CELL)[0].strip() for row in compress(self.rows.joined, data)}
        if any(label[:1].isdigit() for label in others):
            return []
        return [at for at in marked if re.fullmatch(r"#\d+\w?", self.rows.cells(at)[0])]

    def _summary_rows(self, data: np.ndarray) -> list[int]:
        """The rows of totals and means among the last five."""
        rows, found = np.flatnonzero(data), []
        for at in rows[:0:-1][:5]:
            cells, first = self.rows.cells(at), self.rows.cells(rows[0])
            if not any(_SUMMARY.fullmatch(cell) and cell not in first for cell in cells):
                break
            found.append(int(at))
        return found

    def _repair_row(self, at: int, least: int) -> list[str] | None:
        """The cells of a row with a trailing comment, a missing optional cell or other spacing.

        None if it cannot be brought to the table's width.
        """
        cells, line, delimiter = self.rows.cells(at), self.rows.lines[at], self.rows.delimiter
        splits = [split_at(re.split(r"(?<=\s)(?:#|//|!)", line)[0], delimiter)]
        if delimiter.isspace():
            splits += [re.split(r"[ \t]+", line.strip()), line.split()]
        if not any(cells[self.width :]) and len(cells) >= least:
            splits.append((cells + [""] * self.width)[: self.width])
        elif delimiter == " " and least < self.width < len(cells):
            splits.append([*cells[: self.width - 1], " ".join(cells[self.width - 1 :])])
        return next((way for way in splits if len(way) == self.width), None)


def _split_columns(rows: list[str], width: int) -> list[list[str]]:
    """Rows to columns. Blocks keep a column's cells close in memory, which is faster."""
    blocks: list[list[str]] = [[] for _ in range(width)]
    for first in range(0, len(rows), BLOCK_ROWS):
        cells = CELL.join(rows[first : first + BLOCK_ROWS]).split(CELL)
        for at, column in enumerate(blocks):
            column.append(CELL.join(map(str.strip, cells[at::width])))
    return [CELL.join(column).split(CELL) for column in blocks]


def no_rows() -> AltigridError:
    return AltigridError(tr("It holds no rows of longitude, latitude and height."))
