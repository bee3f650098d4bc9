"""Tables as people save them, and GMT's multi-segment text, as named and typed columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.frame import GLOBE
from ...core.messages import AltigridError, tr
from ..columns.names import find_column, unit_in
from ..columns.numbers import as_numbers, number_in
from ..columns.times import is_date
from ..formulas import unguarded
from ..layers.features import Features
from ..layers.tracks import Reading, tracks_from_features
from ..records import ImportOptions, Records
from .rows import COMMENT_MARKS, SEGMENT_MARK, read_rows

_EMPTY = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "inf", "-inf"}
_TITLE_ROWS = 500


@dataclass(frozen=True, eq=False)
class Table:
    features: Features
    segmented: bool
    warnings: tuple[str, ...]


def read_table(path: Path, names: Sequence[str] = ()) -> Table:
    """Title, comment and footer rows are passed over. `names` replaces the header, or stands in for one."""
    rows = read_rows(path)
    headers = (at for at, row in enumerate(rows[:_TITLE_ROWS]) if _is_header(_uncommented(row)))
    header_at = next(headers, -1)
    header = _uncommented(rows[header_at]) if header_at >= 0 else []
    body, segments, segment = [], [], 0
    for row in rows[header_at + 1 :]:
        segment += row[0].startswith(SEGMENT_MARK)
        if not row[0].startswith((*COMMENT_MARKS, SEGMENT_MARK)) or row[0].lower() in _EMPTY:
            body.append(row)
            segments.append(segment)
    wordy = body and not any(re.match(r"[-+.\d]", cell) for cell in body[0])
    if header and wordy and not _is_header(body[0]):
        header = [
            f"{name} ({unit.strip('()[]')})" if unit and not unit_in(name) else name
            for name, unit in zip(header, body[0] + [""] * len(header))
        ]

    numeric = [sum(cell[-1:].isdigit() or cell[:1].isdigit() for cell in row) >= 2 for row in body]
    widths = Counter(len(row) for row, is_data in zip(body, numeric) if is_data)
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    fits = [len(row) >= width and not any(row[width:]) for row in body]
    kept = [at for at in range(len(body)) if numeric[at] and fits[at]]
    if width < 3 or not kept:
        raise AltigridError(tr("It holds no rows of longitude, latitude and height."))
    warnings = []
    if uneven := sum(numeric[kept[0] :]) - len(kept):
        warnings.append(
            tr("{count:,} rows with another number of columns were left out.").format(count=uneven)
        )
    cells = np.array([body[at][:width] for at in kept], dtype=object)
    points = sum(bool(re.search(r"\d\.\d", cell)) for cell in cells[:200].flat)
    pointed = points >= sum(bool(re.search(r"\d,\d", cell)) for cell in cells[:200].flat)
    columns = [_typed(column, "." if pointed else ",") for column in cells.T]

    while len(header) > width and not header[-1]:
        header.pop()
    # The date and the time are one cell now.
    if len(header) == width + 1 and (day := find_column(header, "date")):
        header.remove(day)
    titles = list(names or header) or _guessed_names(columns, warnings)
    unnamed = columns[len(titles) :]
    if len(titles) > width or any(np.isfinite(as_numbers(each)).any() for each in unnamed):
        raise AltigridError(
            tr(
                "Its rows have {count} columns, but {named} are named. List them in COLUMNS."
            ).format(count=width, named=len(titles))
        )
    table: dict[str, np.ndarray] = {}
    for at, (title, column) in enumerate(zip(titles, columns), 1):
        table[title if title and title not in table else f"{title or 'column'}_{at}"] = column
    segmented = len(set(segments)) > 1 and not find_column(table, "track")
    if segmented:
        table["track"] = np.unique(np.array(segments)[kept], return_inverse=True)[1] + 1
    return Table(Features(unguarded(table), GLOBE.crs), segmented, tuple(warnings))


def read_track_table(path: Path, options: ImportOptions) -> Records:
    table, reading = (
        read_table(path, options.columns),
        Reading(date_order=options.date_order, unit=options.unit),
    )
    tracks = tracks_from_features(
        table.features, options.variable, reading=reading, parameter="VARIABLE"
    )
    used = {find_column(table.features.columns, role) for role in ("lon", "lat")}
    labelled = bool(find_column(table.features.columns, "track")) and not table.segmented
    return Records.of(tracks, used, not labelled, (*table.warnings, *reading.warnings))


def _uncommented(row: list[str]) -> list[str]:
    first = row[0].lstrip("".join(COMMENT_MARKS) + " ")
    cells = [first, *row[1:]] if first or not row[0] else row[1:]
    return cells[0].split() if len(cells) == 1 else cells


def _is_header(row: list[str]) -> bool:
    lower = [cell.lower() for cell in row]
    placed = (find_column(row, "lon") and find_column(row, "lat")) or {"x", "y"} <= set(lower)
    known = any(find_column(row, role) for role in ("height", "time", "track", "depth", "gravity"))
    plausible = bool(placed) and len(row) >= 3 and (len(row) < 6 or known)
    return plausible and not any(np.isfinite(number_in(cell)) for cell in row)


def _typed(cells: np.ndarray, decimal: str) -> np.ndarray:
    """Numbers if most of what is filled in are; whole numbers as integers; otherwise text."""
    if decimal == ",":
        numbers = as_numbers(np.array([number_in(cell, decimal) for cell in cells]))
    else:
        numbers = as_numbers(cells, decimal)
    filled = [cell for cell in cells[np.isnan(numbers)] if cell.lower() not in _EMPTY]
    failed = [cell for cell in filled if np.isnan(number_in(cell))]
    if len(failed) > 0.2 * np.isfinite(numbers).sum():
        return np.array([None if cell.lower() in _EMPTY else cell for cell in cells], dtype=object)
    marked = any(re.search("[.,]", cell) for cell in cells[:100])
    whole = np.array_equal(numbers, np.round(numbers)) and not marked
    return numbers.astype(np.int64) if whole else numbers


def _is_large(column: np.ndarray) -> bool:
    return column.dtype.kind != "O" and bool((np.abs(column) > 1e5).any())


def _guessed_names(columns: list[np.ndarray], warnings: list[str]) -> list[str]:
    """Dates, labels and rising times show themselves; the rest are in GMT's order of lon, lat, height."""
    names: dict[int, str] = {}

    def claim(at: int, name: str) -> None:
        if name not in names.values() and len(columns) - len(names) > 3:
            names[at] = name

    for at, column in enumerate(columns):
        if column.dtype.kind == "O":
            claim(at, "time" if is_date(str(next((v for v in column if v), ""))) else "track")
        elif np.isnan(column).all():
            names[at] = ""
        elif column.dtype.kind == "i" and np.mean(np.diff(column) == 0) > 0.5:
            claim(at, "track")
    large_first = sorted(enumerate(columns), key=lambda each: (not _is_large(each[1]), -each[0]))
    for at, column in large_first:
        rising = at not in names and column.dtype.kind != "O" and np.mean(np.diff(column) > 0) > 0.9
        if rising and (at > 2 or _is_large(column)):
            claim(at, "time")
    rest = [at for at in range(len(columns)) if at not in names]
    if len(rest) != 3 or any(columns[at].dtype.kind == "O" for at in rest):
        raise AltigridError(
            tr(
                "It has no header that names lon and lat, and its {count} columns cannot be told "
                "apart. List them in COLUMNS."
            ).format(count=len(columns))
        )
    swapped = np.nanmax(np.abs(columns[rest[1]])) > 90 >= np.nanmax(np.abs(columns[rest[0]]))
    names.update(zip(rest, ("lat", "lon", "height") if swapped else ("lon", "lat", "height")))
    titles = [names[at] for at in range(len(columns))]
    warnings.append(
        tr(
            "It has no header. Its columns are taken as {names}. COLUMNS sets them otherwise."
        ).format(names=", ".join(titles))
    )
    return titles
