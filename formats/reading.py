"""What a reader of layers or rasters is told, and what it has to tell."""

from __future__ import annotations

from dataclasses import dataclass, field

from .columns.times import DateOrder


@dataclass
class Reading:
    """How to read dates and values, and what was understood and assumed meanwhile, for the log.

    `unit` is that of the values, in place of any that the source declares. `placed` turns False if
    the source names no CRS.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    date_order: DateOrder = DateOrder.AUTOMATIC
    unit: str | None = None
    placed: bool = True
    coordinates: tuple[str, ...] = ()
    """The columns from which a table's positions were read."""
