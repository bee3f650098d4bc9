"""The longest sheet of an xlsx or ods workbook, as rows of text."""

from __future__ import annotations

import re
import shutil
import tempfile
import zipfile
import zlib
from datetime import date, timedelta
from pathlib import Path

from ...core.messages import AltigridError, tr
from ..files.archives import unpacked_size, workbook_suffix
from ..files.paths import require_memory_to_read
from ..gdal_calls import checked, gdal, gdal_failures, gdal_option

_MEMORY_PER_BYTE = 10  # for each byte of the unpacked workbook; a rule of thumb
_DAYS_1900_TO_1904 = timedelta(days=1462)
_DATE = re.compile(r"(\d{4})/(\d\d)/(\d\d)(.*)")


def workbook_rows(path: Path, warnings: list[str]) -> list[list[str]]:
    """The rows that are not empty."""
    unreadable, suffix = tr("It is not a workbook that can be read."), workbook_suffix(path)
    if suffix is None:
        raise AltigridError(unreadable)
    require_memory_to_read(unpacked_size(path) * _MEMORY_PER_BYTE)
    with tempfile.TemporaryDirectory(prefix="altigrid-") as folder, gdal_failures(unreadable):
        # GDAL knows a workbook only by its extension.
        misnamed = path.suffix.lower() != suffix
        named = shutil.copy(path, f"{folder}/book{suffix}") if misnamed else path
        rows = _longest_sheet(str(named), suffix[1:].upper(), warnings)
    try:
        return _correct_1904_dates(rows, path) if suffix == ".xlsx" else rows
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, RuntimeError):
        raise AltigridError(unreadable) from None


def _longest_sheet(path: str, driver: str, warnings: list[str]) -> list[list[str]]:
    no_header = gdal_option(f"OGR_{driver}_HEADERS", "DISABLE")
    with no_header, gdal_option(f"OGR_{driver}_FIELD_TYPES", "STRING"):
        book = checked(gdal.OpenEx(path, gdal.OF_VECTOR, [driver]))
        sheets = [each for each in map(book.GetLayer, range(book.GetLayerCount())) if len(each)]
        if not sheets:
            return []
        sheet = max(sheets, key=len)
        if len(sheets) > 1:
            text = tr("Of its {count} sheets, only the longest, '{name}', is read.")
            warnings.append(text.format(count=len(sheets), name=sheet.GetName()))
        fields = range(sheet.GetLayerDefn().GetFieldCount())
        rows = (list(map(row.GetFieldAsString, fields)) for row in sheet)
        return [row for row in rows if "".join(row).strip()]


def _correct_1904_dates(rows: list[list[str]], path: Path) -> list[list[str]]:
    """Shift the dates of a workbook that counts days from 1904. GDAL always counts from 1900."""
    with zipfile.ZipFile(path) as book:
        if not re.search(rb"""date1904\s*=\s*["'](1|true)""", book.read("xl/workbook.xml")):
            return rows
        parts = filter(re.compile("xl/(sharedStrings|worksheets/)").match, book.namelist())
        # A date that is stored as text needs no shift.
        text_dates = set(re.findall(rb">(\d{4}/[^<]*)</t>", b"".join(map(book.read, parts))))

    def corrected(cell: str) -> str:
        if not (match := _DATE.fullmatch(cell)) or cell.encode() in text_dates:
            return cell
        return f"{date(*map(int, match.groups()[:3])) + _DAYS_1900_TO_1904}{match[4]}"

    return [list(map(corrected, row)) for row in rows]
