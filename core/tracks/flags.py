"""The bits of the `flag` column. They are stored in users' layers, so a value never changes."""

from __future__ import annotations

from collections import Counter
from enum import IntFlag

import numpy as np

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
    UNCORRECTED = 16
    """One of its corrections has no value."""
    QUALITY = 32
    """A quality field or a correction is out of its limits."""
    MASK = 64
    """On or near land, ice or another mask."""
    GRADIENT = 128
    """Cut off from its track by jumps."""
    WINDOW = 256
    """Off the curve through the points round it."""
    NEIGHBOURS = 512
    """Disagrees with the other tracks at the same place."""
    MANUAL = 1024
    """Flagged by eye."""
    WAVEFORM = 2048
    """Its radar echo is not the open ocean's."""


def flag_reasons() -> dict[Flag, str]:
    """Each bit in words."""
    return {
        Flag.SOURCE: tr("flagged at the source"),
        Flag.MISSING: tr("no position, height, time or track"),
        Flag.UNCORRECTED: tr("a correction is missing"),
        Flag.QUALITY: tr("outside the quality limits"),
        Flag.MASK: tr("masked"),
        Flag.GRADIENT: tr("gradient test"),
        Flag.WINDOW: tr("window test"),
        Flag.NEIGHBOURS: tr("disagrees with other tracks"),
        Flag.MANUAL: tr("flagged by eye"),
        Flag.WAVEFORM: tr("waveform does not conform"),
        Flag.DUPLICATE: tr("duplicate"),
        Flag.ALONE: tr("alone on its track"),
    }


def count_flags(flag: np.ndarray) -> Counter[int]:
    """How many points have each value of `flag`."""
    return Counter(dict(np.transpose(np.unique(flag, return_counts=True)).tolist()))
