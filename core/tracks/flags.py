"""The bits of the `flag` column. They are stored in users' layers, so a value never changes."""

from __future__ import annotations

from enum import IntFlag

from ..messages import tr


class Flag(IntFlag):
    """Why a point is ignored. Zero is good."""

    SOURCE = 1
    """Marked bad in the data as they came."""
    MISSING = 2
    """No usable position, height, time or track."""
    DUPLICATE = 4
    """Repeats the point before it."""
    ALONE = 8
    """The only point of its track."""


def flag_reasons() -> dict[Flag, str]:
    """Each bit in words."""
    return {
        Flag.SOURCE: tr("flagged at the source"),
        Flag.MISSING: tr("no position, height, time or track"),
        Flag.DUPLICATE: tr("duplicate"),
        Flag.ALONE: tr("alone on its track"),
    }
