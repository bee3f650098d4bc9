"""Text in a CSV file that a spreadsheet would run as a formula, and the apostrophe that prevents it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

import numpy as np

_FORMULA = re.compile(r"'*(?![-+]?\d*\.?\d+$)[=+\-@\t\r]")


def guarded(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The columns, with an apostrophe before each such name and text."""
    return _changed(columns, lambda text: "'" + text if _FORMULA.match(text) else text)


def unguarded(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The columns as they were before they were `guarded`."""
    return _changed(
        columns, lambda text: text[1:] if text[:1] == "'" and _FORMULA.match(text) else text
    )


def _changed(
    columns: Mapping[str, np.ndarray], change: Callable[[str], str]
) -> dict[str, np.ndarray]:
    changed = {}
    for name, column in columns.items():
        texts = set(column.tolist()) if column.dtype.kind == "O" else ()
        new = {
            text: change(text) for text in texts if isinstance(text, str) and change(text) != text
        }
        changed[change(name)] = (
            np.array([new.get(v, v) for v in column], dtype=object) if new else column
        )
    return changed
