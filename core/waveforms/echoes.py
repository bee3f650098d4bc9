"""Radar altimeters, and the echoes that they record."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..messages import AltigridError, tr

SPEED_OF_LIGHT = 299_792_458.0


@dataclass(frozen=True)
class Altimeter:
    """Gates count from 0. The tracker's range is that of `tracking_gate`.

    `point_sigma` is the width of the point-target response and `decay` that of the trailing edge,
    both in gates. `margin` gates at each end are spoilt by the receiver and not used.
    """

    gate_ns: float
    tracking_gate: float
    point_sigma: float = 0.513
    decay: float = 0.0064
    looks: int = 90
    margin: int = 4

    @property
    def gate_m(self) -> float:
        return SPEED_OF_LIGHT * self.gate_ns * 1e-9 / 2

    def wave_height(self, width: np.ndarray) -> np.ndarray:
        """Significant wave height (m) from the leading edge's sigma (gates)."""
        return 4 * self.gate_m * np.sqrt(np.maximum(width**2 - self.point_sigma**2, 0))


JASON = Altimeter(3.125, 31)
SARAL = Altimeter(2.0833, 51, decay=0.035, looks=96, margin=12)
CRYOSAT = Altimeter(3.125, 64, decay=0.013, looks=91, margin=10)


@dataclass(frozen=True, eq=False)
class Echoes:
    """`power` has a row of gates for each echo, in time order, with its time (s) and the tracker's
    range (m).
    """

    power: np.ndarray
    time: np.ndarray
    tracker: np.ndarray
    altimeter: Altimeter

    def __post_init__(self) -> None:
        if (
            self.power.ndim != 2
            or self.power.shape[1] < 2 * self.altimeter.margin + 24
            or len(self.power) != len(self.tracker)
        ):
            raise AltigridError(
                tr("Its waveforms are not rows of 32 gates or more, one for each range.")
            )
