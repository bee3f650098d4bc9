"""Radar altimeters, and the echoes that they record."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..messages import AltigridError, tr

SPEED_OF_LIGHT = 299_792_458.0


@dataclass(frozen=True)
class Altimeter:
    """The constants of a pulse-limited radar altimeter. Gates count from 0.

    Attributes:
        gate_ns: The width of a gate, ns.
        tracking_gate: The gate to which the tracker's range refers.
        point_sigma: The width of the point-target response, gates.
        decay: The rate at which the trailing edge falls, per gate.
        looks: The number of pulses averaged in an echo.
        margin: The number of gates at each end that the receiver spoils, and that are not used.
    """

    gate_ns: float
    tracking_gate: float
    point_sigma: float = 0.513
    decay: float = 0.0064
    looks: int = 90
    margin: int = 4

    @property
    def gate_m(self) -> float:
        """The width of a gate in range, m."""
        return SPEED_OF_LIGHT * self.gate_ns * 1e-9 / 2

    def wave_height(self, width: np.ndarray) -> np.ndarray:
        """The sea state that widens an echo's leading edge.

        Args:
            width: The sigma of the leading edge, gates.

        Returns:
            The significant wave height, m.
        """
        return 4 * self.gate_m * np.sqrt(np.maximum(width**2 - self.point_sigma**2, 0))


# The gates and looks are those of the instruments. `retrack` measures the decay again from each
# file, and the margins are rules of thumb.
JASON = Altimeter(3.125, 31)
SARAL = Altimeter(2.0833, 51, decay=0.035, looks=96, margin=12)
CRYOSAT = Altimeter(3.125, 64, decay=0.013, looks=91, margin=10)


@dataclass(frozen=True, eq=False)
class Echoes:
    """Radar echoes, in time order.

    Attributes:
        power: A row of gates for each echo, in any unit.
        time: The time of each echo, s.
        tracker: The on-board tracker's range for each echo, m.
        altimeter: The instrument.
    """

    power: np.ndarray
    time: np.ndarray
    tracker: np.ndarray
    altimeter: Altimeter

    def __post_init__(self) -> None:
        shape, fewest = self.power.shape, 2 * self.altimeter.margin + 24
        if len(shape) != 2 or shape[1] < fewest or shape[0] != len(self.tracker):
            text = tr("Its waveforms are not rows of {count} gates or more, one for each range.")
            raise AltigridError(text.format(count=fewest))
