"""The longest sheet of an xlsx or ods workbook, as rows of text."""

from __future__ import annotations

import re
import shutil
import tempfile
import zipfile
import zlib
from datetime import date, timedelta
from pathlib import Path

from ...core.memory import require_memory
from ...core.messages import AltigridError, tr
from ..files.archives import unpacked_size, workbook_suffix
from ..gdal_calls import checked, gdal, gdal_failures

_MEMORY_PER_BYTE = 10
_DAYS_1900_TO_1904 = timedelta(days=1462)
_DATE = re.compile(r"(\d{4})/(\d\d)/(\d\d)(.*)")


def workbook_rows(path: Path, warnings: list[str]) -> list[list[str]]:
    """The rows that are not empty."""
    unreadable, suffix = tr("It is not a workbook that can be read."), workbook_suffix(path)
    if suffix is None:
        raise AltigridError(unreadable)
    size = unpacked_size(path) * _MEMORY_PER_BYTE
    require_memory(size, tr("Reading it"), tr("Split the file in parts."))
    with tempfile.TemporaryDirectory(prefix="altigrid-") as folder, gdal_failures(unreadable):
        # GDAL knows a workbook only by its extension.
        named = (
            path if path.suffix.lower() == suffix else shutil.copy(path, f"{folder}/book{suffix}")
        )
        rows = _longest_sheet(str(named), suffix[1:].upper(), warnings)
    try:
        return _from_1904(rows, path) if suffix == ".xlsx" else rows
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, RuntimeError):
        raise AltigridError(unreadable) from None


def _longest_sheet(path: str, driver: str, warnings: list[str]) -> list[list[str]]:
    options = {f"OGR_{driver}_HEADERS": "DISABLE", f"OGR_{driver}_FIELD_TYPES": "STRING"}
    try:
        for key, value in options.items():
            gdal.SetThreadLocalConfigOption(key, value)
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
    finally:
        for key in options:
            gdal.SetThreadLocalConfigOption(key, None)


def _from_1904(rows: list[list[str]], path: Path) -> list[list[str]]:
    """GDAL counts every workbook's days from 1900, even if it says that they count from 1904."""
    with zipfile.ZipFile(path) as book:
        if not re.search(rb"""date1904\s*=\s*["'](1|true)""", book.read("xl/workbook.xml")):
            return rows
        parts = (
            name for name in book.namelist() if re.match("xl/(sharedStrings|worksheets/)", name)
        )
        typed = {
            text for name in parts for text in re.findall(rb">(\d{4}/[^<]*)</t>", book.read(name))
        }

    def moved(cell: str) -> str:
        if not (match := _DATE.fullmatch(cell)) or cell.encode() in typed:
            return cell
        return f"{date(*map(int, match.groups()[:3])) + _DAYS_1900_TO_1904}{match[4]}"

    return [list(map(moved, row)) for row in rows]
