"""The bits of the `flag` column. They are stored in users' layers, so a value never changes."""

from __future__ import annotations

from collections import Counter
from enum import IntFlag

import numpy as np

from ..messages import tr


class Flag(IntFlag):
    """Why a point is ignored, one bit for each reason. Zero is good.

    Attributes:
        SOURCE: Marked bad in the data as they came.
        MISSING: No usable position, height, time or track.
        DUPLICATE: Repeats the point before it, or a pass that was given twice.
        ALONE: The only point of its track.
        UNCORRECTED: One of its corrections has no value.
        QUALITY: A quality field or a correction is out of its limits.
        MASK: On or near land, ice or another mask.
        GRADIENT: Cut off from its track by jumps.
        WINDOW: Off the curve through the points round it.
        NEIGHBOURS: Disagrees with the other tracks at the same place.
        MANUAL: Flagged by eye.
        WAVEFORM: Its radar echo is not that of the open ocean.
        RAIN: In a rough patch of a swath, such as rain makes.
        EDGE: On a bad edge of a swath.
        TURN: Its ship or aircraft was turning, or changing its speed.
        STOPPED: Its ship was stopped.
        BURST: In a run of a cruise's gravity that is far rougher than the rest.
    """

    SOURCE = 1
    MISSING = 2
    DUPLICATE = 4
    ALONE = 8
    UNCORRECTED = 16
    QUALITY = 32
    MASK = 64
    GRADIENT = 128
    WINDOW = 256
    NEIGHBOURS = 512
    MANUAL = 1024
    WAVEFORM = 2048
    RAIN = 4096
    EDGE = 8192
    TURN = 16384
    STOPPED = 32768
    BURST = 65536


CRUISE_TESTS = Flag.TURN | Flag.STOPPED | Flag.BURST
HEIGHT_TESTS = Flag.GRADIENT | Flag.WINDOW | Flag.NEIGHBOURS | Flag.RAIN | Flag.EDGE
"""The flags that editing derives from the heights."""


def flag_reasons() -> dict[Flag, str]:
    """The description of each bit, for users."""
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
        Flag.RAIN: tr("rain or another rough patch"),
        Flag.EDGE: tr("bad edge of a swath"),
        Flag.DUPLICATE: tr("duplicate"),
        Flag.ALONE: tr("alone on its track"),
        Flag.TURN: tr("in a turn"),
        Flag.STOPPED: tr("stopped"),
        Flag.BURST: tr("in a burst of noise"),
    }


def count_flags(flag: np.ndarray) -> Counter[int]:
    """How many points have each value of `flag`."""
    return Counter(dict(np.transpose(np.unique(flag, return_counts=True)).tolist()))
