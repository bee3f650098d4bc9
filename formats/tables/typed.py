"""A text table or workbook as named columns of numbers or text, and as track records."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.column_names import bare_name, find_column, is_called
from ...core.frame import GLOBE
from ...core.messages import tr
from ...core.tracks.record import measure_column
from ..columns.numbers import without_fills
from ..columns.part_columns import part_columns
from ..columns.positions import axis_columns, coordinate_named, is_angle_name
from ..columns.time_parts import is_time_name
from ..files.archives import workbook_suffix
from ..files.formulas import unguarded
from ..imports.feature_records import feature_records
from ..layers.features import Features
from ..records import ImportOptions, Records
from .body import Body
from .cells import convert_columns, is_label, is_measure
from .geocsv import declared_names, geocsv_keywords, without_missing
from .headerless import guessed_names
from .headers import Header, declared_fills, header_of, require_legible_units, with_declared_unit
from .rows import split_rows

_SAMPLED_ROWS = 200


@dataclass(frozen=True, eq=False)
class Table:
    """`segmented` means that its passes are numbered `>` segments. `left_out` counts rows by reason."""

    features: Features
    segmented: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    left_out: Mapping[str, int]


def read_table(
    path: Path,
    names: Sequence[str] = (),
    encoding: str | None = None,
    labels: Collection[str | None] = (),
    measures: Collection[str | None] = (),
) -> Table:
    """Read a table, skipping title, comment and footer rows. `names` overrides the header.

    `labels` and `measures` name columns to be read as such, beside those known by their names.
    """
    notes, warnings = list[str](), list[str]()
    body = Body(split_rows(path, encoding, warnings))
    require_legible_units(body)
    header = header_of(body, names)
    cells = _cells(body, header, warnings)
    keywords = geocsv_keywords(body, len(cells))
    for at, mark in enumerate(keywords.get("missing", ())):
        cells[at] = without_missing(cells[at], mark)
    titles = declared_names(header, keywords) or guessed_names(cells, header, warnings)
    table: dict[str, list[str]] = {}
    for at, (title, column) in enumerate(zip(titles, cells), 1):
        if any(column) or (title and not is_label(title)):
            table[title if title and title not in table else f"{title or 'column'}_{at}"] = column
    titles = with_declared_unit(list(table), _height_column(table), body, header, notes)
    table = dict(zip(titles, table.values()))
    labelled = {name for name in table if is_label(name) or _is_among(name, labels)}
    measured = {name for name in table if is_measure(name) or _is_among(name, measures)}
    columns = convert_columns(table, labelled, measured, warnings)
    if "height_raw" not in columns:  # a table that Altigrid wrote has no fill values
        _blank_fills(columns, labelled, declared_fills(body), warnings)
    passes = None if find_column(columns, "track") else body.passes()
    if passes is not None:
        columns["track"] = passes
    first = coordinate_named((axis_columns(columns) or "x")[0])
    columns = columns if workbook_suffix(path) else unguarded(columns)
    features = Features(columns, GLOBE.crs if first and first.axis == "lon" else "")
    segmented = passes is not None and passes.dtype.kind != "O"
    return Table(features, segmented, tuple(warnings), tuple(notes), +body.left_out)


def read_track_table(path: Path, options: ImportOptions) -> Records:
    table = read_table(path, options.columns, options.encoding, measures=[options.variable])
    records = feature_records(table.features, options)
    return replace(
        records,
        local_pass_numbers=records.local_pass_numbers or table.segmented,
        warnings=(*table.warnings, *records.warnings),
        notes=(*records.notes, *table.notes),
        left_out=table.left_out,
    )


def _is_among(name: str, given: Collection[str | None]) -> bool:
    return any(is_called(name, each) for each in given if each)


def _height_column(table: Mapping[str, list[str]]) -> str | None:
    """The column of the measurements, which is not an `h` that holds the hour."""
    sample = {n: np.array(v[:_SAMPLED_ROWS], dtype=object) for n, v in table.items()}
    hour = part_columns(sample).get("hour") if "h" in map(bare_name, table) else None
    return measure_column([name for name in table if name != hour])


def _cells(body: Body, header: Header, warnings: list[str]) -> list[list[str]]:
    """The cells of each column, with its parts joined. A row may lack trailing columns of words."""
    least = body.width
    for name, group in zip(header.names[::-1], header.groups[::-1]):
        texts = [row[at] for row in body.sample for at in group if at < len(row)]
        if is_label(name) or is_measure(name) or any(re.search(r"\d|^[NSEW]$", t) for t in texts):
            break
        least = min(least, group[0])
    body.width = max(body.width, header.groups[-1][-1] + 1)
    parts = body.columns(header.rows, least, any(map(is_label, header.names[:1])))
    if body.uneven:
        text = tr("{count:# row|# rows} with another number of columns {count:was|were} left out.")
        warnings.append(text.format(count=body.uneven))
    if body.commented:
        text = tr(
            "{count:# row looks|# rows look} like data, but {count:starts|start} as "
            "comments do, and {count:was|were} left out."
        )
        warnings.append(text.format(count=body.commented))
    return [
        list(map(" ".join, zip(*(parts[at] for at in group)))) if group[1:] else parts[group[0]]
        for group in header.groups
    ]


def _blank_fills(
    columns: dict[str, np.ndarray],
    labels: Collection[str],
    declared: list[float],
    warnings: list[str],
) -> None:
    """Replace fill values by NaN in place: those `declared`, and those far from the rest."""
    for name, column in columns.items():
        exempt = name in labels or is_angle_name(name) or find_column([name], "flag")
        if exempt or column.dtype.kind == "O":
            continue
        timed = is_time_name(name) and not is_measure(name)
        blank = np.isin(column, [] if timed or coordinate_named(name) else declared)
        if blank.any():
            text = tr(
                "In '{name}', {count:# cell holds|# cells hold} the value that it declares as "
                "missing."
            )
            warnings.append(text.format(name=name, count=blank.sum()))
        numbers = without_fills(np.where(blank, np.nan, column), name, warnings)
        if np.isnan(numbers).any():
            columns[name] = numbers
