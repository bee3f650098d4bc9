"""SQL conditions that split a table into batches by ranges of labels, found in one scan of it."""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from ...core.progress import Progress, advance

# The table is summarised in blocks of 1% of a batch, so batches are about that even in size.
_BLOCKS_PER_BATCH = 100


class _Block(NamedTuple):
    """The rows with keys from `first` to `last`. `sample` is one of their labels, `sql` its literal."""

    first: int
    last: int
    rows: int
    least: Any
    greatest: Any
    sample: Any
    sql: str


def label_ranges(
    path: str | Path, table: str, key: str, label: str, points: int, progress: Progress
) -> list[str]:
    """SQL conditions that each select about `points` rows. The names must be quoted already."""
    # Slashes are escaped too, or the server of a UNC path would be a host, which SQLite refuses.
    address = f"file:{quote(os.fsencode(path), safe='')}?mode=ro"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            size = points // _BLOCKS_PER_BATCH + 1
            blocks = _blocks(database, table, key, label, size, progress)
        blocks.sort(key=lambda block: block.sample)
    except (sqlite3.Error, TypeError):  # the labels are of several types
        return []
    batch = np.cumsum([block.rows for block in blocks]) // points
    first_blocks = {blocks[n + 1].sample: blocks[n + 1] for n in np.flatnonzero(np.diff(batch))}
    bounds, filters = [None, *first_blocks.values(), None], []
    for low, high in zip(bounds, bounds[1:]):
        overlapping = [each for each in blocks if not low or each.greatest >= low.sample]
        if overlapping := [each for each in overlapping if not high or each.least < high.sample]:
            first = min(each.first for each in overlapping)
            last = max(each.last for each in overlapping)
            filters.append(  # the range of keys avoids a scan of the whole table
                f"{key} BETWEEN {first} AND {last} AND {label} "
                + (f">= {low.sql}" if low else "IS NOT NULL")
                + (f" AND {label} < {high.sql}" if high else "")
            )
    return filters


def _blocks(
    database: sqlite3.Connection, table: str, key: str, label: str, size: int, progress: Progress
) -> list[_Block]:
    def first_row(columns: str, where: str, *values: int) -> tuple[Any, ...]:
        query = f"SELECT {columns} FROM {table} WHERE {where} LIMIT 1"  # nosec B608: names are quoted
        return database.execute(query, values).fetchone()

    blocks, within = [], f"{label} IS NOT NULL AND {key} BETWEEN ? AND ?"
    (first,), (end,) = first_row(f"min({key})", "1"), first_row(f"max({key})", "1")
    while first is not None:
        keys = first, first + size - 1
        if (found := first_row(f"count(*), min({label}), max({label})", within, *keys))[0]:
            sample = first_row(f"{label}, quote({label})", within, *keys)
            blocks.append(_Block(*keys, *found, *sample))
        advance(progress, first / max(end, 1))
        (first,) = first_row(f"min({key})", f"{key} > ?", keys[1])
    return blocks
