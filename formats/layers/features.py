"""Vector features in memory, as columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from . import wkb


@dataclass(frozen=True, eq=False)
class Features:
    """Attribute columns, with point coordinates, or WKB `shapes` of one `shape_type`, or neither.

    A column's dtype is its field type: float (NULL is NaN), integer or boolean (masked if it has
    NULLs), datetime64 (NaT), or object for text and binary (None). `ids` are those of the layer read.
    """

    columns: dict[str, np.ndarray]
    crs: str = ""
    xy: tuple[np.ndarray, np.ndarray] | None = None
    shapes: Sequence[bytes] | None = field(default=None, repr=False)
    shape_type: int = wkb.LINE_ZM
    ids: np.ndarray | None = None

    def __len__(self) -> int:
        if self.xy is not None:
            return len(self.xy[0])
        return len(next(iter(self.columns.values()), ()) if self.shapes is None else self.shapes)

    @property
    def geometry_type(self) -> int | None:
        """The ISO WKB code; None for a plain table."""
        if self.xy is not None:
            return wkb.POINT
        return None if self.shapes is None else self.shape_type

    def geometries(self, rows: slice, prefix: bytes = b"") -> list[bytes | None]:
        """The WKB of some rows, each with `prefix` before it; None where there is no geometry."""
        if self.xy is not None:
            return wkb.encode_points(self.xy[0][rows], self.xy[1][rows], prefix)
        if self.shapes is None:
            return [None] * len(range(len(self))[rows])
        return [prefix + shape for shape in self.shapes[rows]]


def field_type(column: np.ndarray) -> str:
    """One of real, integer, boolean, date, datetime, binary and text."""
    kind = column.dtype.kind
    if kind == "M":
        return "date" if column.dtype == "datetime64[D]" else "datetime"
    if kind == "O" and isinstance(next((v for v in column if v is not None), None), bytes):
        return "binary"
    return {"f": "real", "i": "integer", "u": "integer", "b": "boolean"}.get(kind, "text")


def python_values(column: np.ndarray) -> list[object]:
    """The column as Python values, with None for NULL and ISO 8601 text for times."""
    if column.dtype.kind == "M":
        text = np.datetime_as_string(column, timezone="UTC").astype(object)
        return np.where(np.isnat(column), None, text).tolist()  # type: ignore[call-overload]
    if column.dtype.kind == "f" and np.isnan(column).any():
        column = np.ma.masked_where(np.isnan(column), column)
    if column.dtype.kind == "O":  # Qt does not take a subclass of str, such as `tr` gives, as text
        values = column.tolist()
        if set(map(type, values)) <= {str, type(None)}:
            return values
        return [str(each) if isinstance(each, str) else each for each in values]
    return column.tolist()
