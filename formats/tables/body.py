"""Which rows of a table are data, which start a pass, and why the others are left out."""

from __future__ import annotations

import re
from collections import Counter
from itertools import compress

import numpy as np

from ...core.memory import require_memory
from ...core.messages import AltigridError, tr
from ..columns.numbers import BLOCK_ROWS
from .cells import is_empty
from .rows import CELL, COMMENT_MARKS, SEGMENT_MARK, Rows, holding, split_at

_STARTS_A_NUMBER = r"\s?[-+(.\u2212\u2013NSEW ]{0,20}\d"
_TWO_NUMBERS = re.compile(rf"(?s)(?:^|{CELL}){_STARTS_A_NUMBER}.*?{CELL}{_STARTS_A_NUMBER}")
_LINE = re.compile(r"(?i)(line|tie|trend|test|base|random|special|pass|track)[ :]+(\S*\d\S*)")
_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|somme|mean|average|avg|min|max)\W*")
_MOST_COLUMNS, _BYTES_PER_CELL, _MOST_ABOVE = 2000, 100, 5000


class Body:
    """`above` has the rows that may be a header, and `width` the usual number of cells."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        count = len(rows.lines)
        self._widths = holding(rows.joined, CELL) + 1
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
        fitting = np.flatnonzero(self._data & (self._widths == self.width))
        if not len(fitting):
            raise no_rows()
        # Details above the header may hold numbers too, but seldom in four full rows running.
        runs = fitting[:-3][fitting[3:] - fitting[:-3] == 3]
        top = min(runs[0] if len(runs) else fitting[-1], fitting[:10][-1])
        self.above = [at for at in range(top)[-_MOST_ABOVE:] if not self._data[at]]
        self.sample = [rows.cells(at) for at in fitting[fitting >= top][:100]]
        self.left_out: Counter[str] = Counter()

    def widths_found(self) -> set[int]:
        return set(np.unique(self._widths[self._data]).tolist())

    def columns(self, header: list[int], least: int, labelled: bool) -> list[list[str]]:
        """The cells of the rows below the `header` rows. A row needs `least` of them.

        `labelled` says that the first column holds the labels of passes.
        """
        joined, data = list(self.rows.joined), self._data.copy()
        data[: min(header, default=0)] = data[header] = False
        if labelled:
            data[self._numbered_labels(data)] = True
        summary = self._summaries(data)
        data[summary] = False
        require_memory(
            int(data.sum()) * self.width * _BYTES_PER_CELL,
            tr("Reading it"),
            tr("Split the file in parts."),
        )
        uneven = []
        for at in np.flatnonzero(data & (self._widths != self.width)):
            if cells := self._mended(at, least):
                joined[at] = CELL.join(cells)
            else:
                uneven.append(at)
        other = ~data & ~self._segment
        other[[*header, *self._labels, *summary]] = False
        data[uneven] = False
        if not data.any():
            raise no_rows()
        self._kept, self.uneven = data, len(uneven)
        self.commented = int(
            np.sum(other & self._comment & self._numeric & (self._widths == self.width))
        )
        self.left_out[tr("comments")] = int(np.sum(other & self._comment))
        self.left_out[tr("titles and other text")] = int(np.sum(other & ~self._comment)) + len(
            summary
        )
        self.left_out[tr("another number of columns")] = len(uneven)
        return _transposed(list(compress(joined, data)), self.width)

    def passes(self) -> np.ndarray | None:
        """For each row kept, the `Line 10` above it, or the number of its `>` segment."""
        if self._labels:
            index = np.searchsorted(list(self._labels), np.flatnonzero(self._kept))
            return np.array(["0", *self._labels.values()], dtype=object)[index]
        numbers = np.unique(np.cumsum(self._segment)[self._kept], return_inverse=True)[1] + 1
        return numbers if numbers.max() > 1 else None

    def _line_labels(self, lettered: np.ndarray) -> dict[int, str]:
        """Geosoft starts each line with a row of its own."""
        labels = {}
        for at in np.flatnonzero(lettered & ~(self._data & (self._widths == self.width))):
            text = " ".join(" ".join(self.rows.cells(at)).split())
            if (match := _LINE.match(text)) and len(text.split()) < max(self.width, 3):
                labels[int(at)] = f"{match[1]} {match[2]}"
        return labels

    def _numbered_labels(self, data: np.ndarray) -> list[int]:
        """`#7` is a label among those with letters. Among plain numbers, it is a row put aside."""
        marked = np.flatnonzero(self._comment & self._numeric & (self._widths == self.width))
        if not len(marked):
            return []
        others = {row.partition(CELL)[0].strip() for row in compress(self.rows.joined, data)}
        if any(label[:1].isdigit() for label in others):
            return []
        return [at for at in marked if re.fullmatch(r"#\d+\w?", self.rows.cells(at)[0])]

    def _summaries(self, data: np.ndarray) -> list[int]:
        """Totals and means at the foot."""
        rows, found = np.flatnonzero(data), []
        for at in rows[:0:-1][:5]:
            cells, first = self.rows.cells(at), self.rows.cells(rows[0])
            if not any(_SUMMARY.fullmatch(cell) and cell not in first for cell in cells):
                break
            found.append(int(at))
        return found

    def _mended(self, at: int, least: int) -> list[str] | None:
        """A row that has a remark at its end, lacks an optional cell, or is spaced otherwise."""
        cells, line, delimiter = self.rows.cells(at), self.rows.lines[at], self.rows.delimiter
        ways = [split_at(re.split(r"(?<=\s)(?:#|//|!)", line)[0], delimiter)]
        if delimiter.isspace():
            ways += [re.split(r"[ \t]+", line.strip()), line.split()]
        if not any(cells[self.width :]) and len(cells) >= least:
            ways.append((cells + [""] * self.width)[: self.width])
        elif delimiter == " " and least < self.width < len(cells):
            ways.append([*cells[: self.width - 1], " ".join(cells[self.width - 1 :])])
        return next((way for way in ways if len(way) == self.width), None)


def _transposed(rows: list[str], width: int) -> list[list[str]]:
    """In blocks, and so that a column's cells lie together in memory: large tables stay as quick."""
    blocks: list[list[str]] = [[] for _ in range(width)]
    for first in range(0, len(rows), BLOCK_ROWS):
        cells = CELL.join(rows[first : first + BLOCK_ROWS]).split(CELL)
        for at, column in enumerate(blocks):
            column.append(CELL.join(map(str.strip, cells[at::width])))
    return [CELL.join(column).split(CELL) for column in blocks]


def no_rows() -> AltigridError:
    return AltigridError(tr("It holds no rows of longitude, latitude and height."))
