"""The options for reading a layer or a raster, and the log of that reading."""

from __future__ import annotations

from dataclasses import dataclass, field

from .columns.times import DateOrder


@dataclass
class Reading:
    """The caller sets `date_order` and `unit`; the reader fills in the other fields.

    `unit` overrides any that the source declares. `notes` and `warnings` are lines for the log.
    `placed` becomes False if the source has no CRS.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    date_order: DateOrder = DateOrder.AUTOMATIC
    unit: str | None = None
    placed: bool = True
    coordinates: tuple[str, ...] = ()
    """The columns from which a table's positions were read."""
