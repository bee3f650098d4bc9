"""Lines for the log that show how a table's columns and first row were read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from ...core.column_names import unit_in
from ...core.messages import listing, tr
from ...core.quantities import HEIGHT, MAGNETIC, quantity_named, unit_of
from ...core.tracks.passes import label_text
from ...core.tracks.tracks import Tracks
from ..columns.positions import Positions
from ..columns.times import EPOCH
from ..records import Records

_MOST_DESCRIBED = 10  # tables whose columns are always listed in the log; chosen by hand


def column_roles(
    names: Iterable[str], positions: Positions, roles: Mapping[str, str], geographic: bool
) -> str:
    """Each column's role and unit. `roles` has those of the columns that are not coordinates."""
    parts = {
        "degrees": tr("degrees"),
        "minutes": tr("minutes"),
        "seconds": tr("seconds"),
        "side": tr("hemisphere"),
    }
    roles = dict(roles)
    for name, (axis, part, side) in positions.parts.items():
        axis = {"x": "lon", "y": "lat"}.get(axis, axis) if geographic else axis
        roles[name] = f"{axis} ({f'{parts[part]} {side}'.strip()})" if geographic else axis
    listed = (f"'{name}' = {roles.get(name) or tr('attribute')}" for name in names)
    return tr("Columns: {roles}.").format(roles=listing(listed, 60))


def value_words(field: str, quantity: str, unit: str, expected: str) -> tuple[str, str]:
    """The quantity and unit to show for a field. If its name gives neither, those `expected`."""
    wanted = MAGNETIC if expected == "magnetic" else expected
    unnamed = quantity == HEIGHT == quantity_named(field, None)
    fitting = unit_of(wanted) == unit or not unit_in(field)
    return (wanted, unit_of(wanted)) if unnamed and fitting else (quantity, unit)


def first_row(tracks: Tracks, quantity: str, unit: str) -> str:
    """The first row of the table, after every conversion."""
    at = int(tracks.row.argmin())
    east, north = ("lon", "lat") if tracks.frame.geographic else ("x", "y")
    values = [f"{east} {tracks.x[at]:.10g}", f"{north} {tracks.y[at]:.10g}"]
    values.append(f"{quantity} {tracks.height[at]:.8g} {unit}")
    if tracks.time is not None and abs(seconds := tracks.time[at]) < 1e11:  # about 3,000 years
        instant = EPOCH + np.timedelta64(round(1e3 * seconds), "ms")
        values.append(f"time {np.datetime_as_string(instant, 'ms').replace('.000', '')} UTC")
    values.append(f"track {label_text(tracks.passes.track[tracks.pass_index[at]])}")
    return tr("First row, as read: {values}.").format(values=", ".join(values))


def rows_left_out(counts: Mapping[str, int]) -> list[str]:
    reasons = ", ".join(f"{count:,} ({reason})" for reason, count in counts.items() if count)
    return [tr("Rows left out: {reasons}.").format(reasons=reasons)] * bool(reasons)


class TableLog:
    """Log lines on how tables were read. After the first few, only new layouts are described."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._layouts: Counter[str] = Counter()
        self._left_out: Counter[str] = Counter()

    def add(self, title: str, records: Records, wanted: np.ndarray) -> None:
        if not records.notes:
            return
        if records.notes[0] not in self._layouts or sum(self._layouts.values()) < _MOST_DESCRIBED:
            self._lines += [f"{title}: {text}" for text in records.notes]
        self._layouts[records.notes[0]] += 1
        self._left_out.update(records.left_out)
        if records.height_raw is not None:  # a track layer keeps its empty points
            self._left_out[tr("outside EXTENT or the dates")] += int(np.sum(~wanted))
            return
        has_position = np.isfinite(records.lon + records.lat)
        self._left_out[tr("no position")] += int(np.sum(~has_position))
        self._left_out[tr("no height")] += int(
            np.sum(has_position & wanted & np.isnan(records.height))
        )
        self._left_out[tr("outside EXTENT or the dates")] += int(np.sum(has_position & ~wanted))

    def flush(self) -> tuple[str, ...]:
        """The lines since the last call."""
        lines = (*self._lines, *rows_left_out(self._left_out))
        self._lines, self._left_out = [], Counter()
        return lines
