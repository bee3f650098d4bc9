"""Escaping of CSV text that a spreadsheet would run as a formula, by a leading apostrophe."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

import numpy as np

_FORMULA = re.compile(r"'*(?![-+]?\d*\.?\d+$)[=+\-@\t\r]")


def guarded(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The columns, with an apostrophe before each name or text that looks like a formula."""
    return _map_text(columns, lambda text: "'" + text if _FORMULA.match(text) else text)


def unguarded(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The columns as they were before they were `guarded`."""
    return _map_text(
        columns, lambda text: text[1:] if text[:1] == "'" and _FORMULA.match(text) else text
    )


def _map_text(
    columns: Mapping[str, np.ndarray], change: Callable[[str], str]
) -> dict[str, np.ndarray]:
    """Apply `change` to each column's name and to each of its cells that is text."""
    changed = {}
    for name, column in columns.items():
        texts = set(column.tolist()) if column.dtype.kind == "O" else ()
        if new := {t: change(t) for t in texts if isinstance(t, str) and change(t) != t}:
            column = np.array([new.get(cell, cell) for cell in column], dtype=object)
        changed[change(name)] = column
    return changed
