"""Ranges of a column's labels that split an SQLite table into batches, found in one pass over it."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.progress import Progress, advance

_BLOCKS_A_BATCH = 100


class _Block(NamedTuple):
    """Rows whose keys run from `first` to `last`. `sample` is one of their labels, and `sql` spells it."""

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
    """SQL conditions that each select about so many `points`. The names must be quoted."""
    try:
        with closing(
            sqlite3.connect(f"{Path(path).absolute().as_uri()}?mode=ro", uri=True)
        ) as file:
            blocks = _blocks(file, table, key, label, points // _BLOCKS_A_BATCH + 1, progress)
        blocks.sort(key=lambda block: block.sample)
    except (sqlite3.Error, TypeError):  # the labels are of several types
        return []
    batch = np.cumsum([block.rows for block in blocks]) // points
    opening = {blocks[n + 1].sample: blocks[n + 1] for n in np.flatnonzero(np.diff(batch))}
    bounds, filters = [None, *opening.values(), None], []
    for low, high in zip(bounds, bounds[1:]):
        own = [each for each in blocks if not low or each.greatest >= low.sample]
        if own := [each for each in own if not high or each.least < high.sample]:
            first, last = min(each.first for each in own), max(each.last for each in own)
            filters.append(  # the range of keys spares a scan of the whole table
                f"{key} BETWEEN {first} AND {last} AND {label} "
                + (f">= {low.sql}" if low else "IS NOT NULL")
                + (f" AND {label} < {high.sql}" if high else "")
            )
    return filters


def _blocks(
    file: sqlite3.Connection, table: str, key: str, label: str, size: int, progress: Progress
) -> list[_Block]:
    def ask(columns: str, where: str, *values: int) -> tuple[Any, ...]:
        query = f"SELECT {columns} FROM {table} WHERE {where} LIMIT 1"  # nosec B608: names are quoted
        return file.execute(query, values).fetchone()

    blocks, within = [], f"{label} IS NOT NULL AND {key} BETWEEN ? AND ?"
    (first,), (end,) = ask(f"min({key})", "1"), ask(f"max({key})", "1")
    while first is not None:
        keys = first, first + size - 1
        if (found := ask(f"count(*), min({label}), max({label})", within, *keys))[0]:
            blocks.append(_Block(*keys, *found, *ask(f"{label}, quote({label})", within, *keys)))
        advance(progress, first / max(end, 1))
        (first,) = ask(f"min({key})", f"{key} > ?", keys[1])
    return blocks
