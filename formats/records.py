"""What a reader of track files returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Records:
    """The points of one file, in degrees, metres above WGS84 and seconds since 2000.

    `track` numbers the passes within the file, or is None if the file does not tell them apart.
    """

    lon: np.ndarray
    lat: np.ndarray
    height: np.ndarray
    time: np.ndarray
    track: np.ndarray | None
    mission: str
    attributes: dict[str, np.ndarray] = field(default_factory=dict)
