"""Text files and workbooks as rows of cells, with the delimiter found from the content."""

from __future__ import annotations

import csv
import re
from pathlib import Path

import numpy as np

from ...core.messages import AltigridError, tr
from ..columns.numbers import number_in
from ..gdal_calls import checked, gdal, gdal_failures
from ..paths import require_room_for
from ..text import as_text

COMMENT_MARKS = ("#", "%", "//", "!", "*")
SEGMENT_MARK = ">"
_MEMORY_PER_BYTE = 25
_DATE_THEN_CLOCK = re.compile(r"(\d[-/.]\w+[-/.]\d+)\s+(\d\d?:\d\d)")


def is_text(head: bytes) -> bool:
    text = as_text(head)
    controls = len(re.findall(r"[\x00-\x08\x0e-\x19\ufffd]", text))
    return bool(text.strip()) and controls <= len(text) / 1000


def is_workbook(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def read_lines(path: Path) -> list[str]:
    """The lines that are not blank."""
    require_room_for(path, _MEMORY_PER_BYTE)
    text = as_text(path.read_bytes()).replace("\x1a", "").replace("\ufeff", "")
    return [line for line in re.split(r"\r\n?|\n", text) if line.strip()]


def read_rows(path: Path) -> list[list[str]]:
    """Every row. A comment keeps its mark, and a segment's mark is a row of its own."""
    with path.open("rb") as file:
        if is_workbook(file.read(4)):
            return _workbook_rows(path)
    lines = read_lines(path)
    data = [line for line in lines if not line.lstrip().startswith((*COMMENT_MARKS, SEGMENT_MARK))]
    delimiter = _delimiter(data[len(data) // 2 :][:200])
    if delimiter != " ":
        try:
            return [_cells(line, delimiter) for line in lines]
        except csv.Error as error:
            raise AltigridError(str(error)) from None
    return [_words(line) for line in lines]


def _cells(line: str, delimiter: str) -> list[str]:
    quoted = csv.reader([line], delimiter=delimiter, skipinitialspace=True) if '"' in line else None
    return [cell.strip() for cell in (next(quoted) if quoted else line.split(delimiter))]


def _words(line: str) -> list[str]:
    """Split at spaces, but not inside quotes, before a unit in brackets, or between a date and its time."""
    if ":" in line:
        line = _DATE_THEN_CLOCK.sub(r"\1T\2", line)
    if not re.search(r'["(\[]', line):
        return line.split()
    words = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+', line)
    return [word.strip('"') for word in words]


def _delimiter(lines: list[str]) -> str:
    for mark in "\t;|":
        if sum(line.strip().count(mark) >= 2 for line in lines) > len(lines) / 2:
            return mark

    def fit(rows: list[list[str]]) -> int:
        """Numbers count for a delimiter, and cells that look like two numbers against it."""
        cells = [cell.strip() for row in rows for cell in row]
        run_together = sum(bool(re.search(r"^\S+\s+[-+]?[\d.]+$|,.*,|,$", cell)) for cell in cells)
        return sum(bool(np.isfinite(number_in(cell))) for cell in cells) - 3 * run_together

    by_comma = [next(csv.reader([line[:10_000]], skipinitialspace=True)) for line in lines]
    return "," if fit(by_comma) > fit([line.split() for line in lines]) else " "


def _workbook_rows(path: Path) -> list[list[str]]:
    """The longest sheet."""
    require_room_for(path, 8 * _MEMORY_PER_BYTE)
    options = {"OGR_XLSX_HEADERS": "DISABLE", "OGR_XLSX_FIELD_TYPES": "STRING"}
    try:
        for key, value in options.items():
            gdal.SetThreadLocalConfigOption(key, value)
        with gdal_failures(tr("It is not a workbook that can be read.")):
            book = checked(gdal.OpenEx(str(path), gdal.OF_VECTOR, ["XLSX"]))
            sheet = max(map(book.GetLayer, range(book.GetLayerCount())), key=len, default=())
            rows = [
                [row.GetFieldAsString(index).strip() for index in range(row.GetFieldCount())]
                for row in sheet
            ]
    finally:
        for key in options:
            gdal.SetThreadLocalConfigOption(key, None)
    return [row for row in rows if any(row)]
