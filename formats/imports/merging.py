"""The parts of an import as one `Tracks`, with every column that any of them has."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from ...core.frame import Frame, longitude_range, longitudes_near
from ...core.geometry import Extent
from ...core.quantities import unit_of
from ...core.tracks.corrections import DERIVED_STEPS
from ...core.tracks.flags import Flag
from ...core.tracks.passes import label_text
from ...core.tracks.record import as_floats
from ...core.tracks.tracks import Tracks
from ..layers.features import python_values
from .parts import Part, raw_heights

_GLOBAL_SPAN_DEGREES = 300  # data that span more longitude count as global; a rule of thumb

Columns = dict[tuple[str, str], np.ndarray]
"""Arrays by kind ("field", "correction" or "attribute") and name."""


def merged_tracks(parts: list[Part], extent: Extent | None, quantity: str, frame: Frame) -> Tracks:
    """`parts` is emptied, so that each column's memory is freed as it is joined."""
    counts, has_layer = list(map(len, parts)), any(part.is_layer for part in parts)
    extent = None if any(part.replacement for part in parts) else extent
    spellings: dict[str, str] = {}
    tables = [_columns(part, has_layer, spellings) for part in parts]
    parts.clear()
    keys = list(dict.fromkeys(key for table in tables for key in table))
    if len(tables) > 1:  # the steps of processing stay last in the record, as the ones to undo
        keys.sort(key=lambda key: key[0] == "correction" and key[1] in DERIVED_STEPS)
    merged: dict[str, dict[str, Any]] = defaultdict(dict)
    for kind, name in keys:
        pieces = [table.pop((kind, name), None) for table in tables]
        fill = 0 if kind == "correction" or name in ("flag", "cycle") else np.nan
        merged[kind][name] = _concatenate(pieces, counts, fill, has_layer and kind == "attribute")
    x = merged["field"]["x"]
    if frame.geographic and np.isfinite(x).any():
        west, east = longitude_range(x[np.isfinite(x)]) if extent is None else extent[:2]
        # Use -180 to 180, as other QGIS layers do, unless that would split a region in two.
        recentre = extent is None and (west >= 180 or east - west > _GLOBAL_SPAN_DEGREES)
        merged["field"]["x"] = longitudes_near(x, 0.0 if recentre else (west + east) / 2)
    return Tracks.from_arrays(
        **merged["field"],
        corrections=merged["correction"],
        attributes=merged["attribute"],
        frame=frame,
        unit=unit_of(quantity),
        quantity=quantity,
    )


def _columns(part: Part, with_raw: bool, spellings: dict[str, str]) -> Columns:
    """`spellings` gives attributes whose names differ only in case the name that came first."""
    records = part.records
    fields = {name: getattr(records, name) for name in ("height", "time", "flag", "sigma")}
    fields.update(part.labels(), x=records.lon, y=records.lat)
    if with_raw:
        fields["height_raw"] = raw_heights(records)
    if part.is_layer:  # its pass may have more points now
        fields["flag"] = fields["flag"] & ~int(Flag.ALONE)
    columns = {("field", name): values for name, values in fields.items() if values is not None}
    columns.update({("correction", name): values for name, values in records.corrections.items()})
    for name, values in records.attributes.items():
        first = spellings.setdefault(name.lower(), name)
        columns["attribute", name if first in records.attributes else first] = values
    return columns


def _concatenate(
    pieces: list[np.ndarray | None], counts: list[int], fill: Any, keep_integers: bool
) -> np.ndarray:
    """Join a column from all parts, with `fill` where one lacks it. If any piece is text, all are.

    With `keep_integers`, a column of integers or booleans is filled with NULL, and keeps its type.
    """
    present = [piece for piece in pieces if piece is not None]
    kinds = {piece.dtype.kind for piece in present}
    if keep_integers and kinds <= set("iub"):
        blank = np.ma.array(np.zeros(1, present[0].dtype), mask=True)
        joined = np.ma.concatenate(
            [blank.repeat(n) if p is None else p for p, n in zip(pieces, counts)]
        )
        return joined if np.ma.is_masked(joined) else joined.data
    if kinds == {"M"}:
        fill = np.datetime64("NaT")
    elif kinds & set("OM"):
        pieces, fill = [None if piece is None else _as_text(piece) for piece in pieces], None
    pieces = [as_floats(p) if isinstance(p, np.ma.MaskedArray) else p for p in pieces]
    return np.concatenate([np.full(n, fill) if p is None else p for p, n in zip(pieces, counts)])


def _as_text(column: np.ndarray) -> np.ndarray:
    if column.dtype.kind == "O":
        return column
    return np.array([None if v is None else label_text(v) for v in python_values(column)], object)
