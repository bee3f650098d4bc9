"""A steady dynamic topography: gyres, and a meandering front."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .sea_state import MovingField

_GYRES_KM = (1500.0, 6000.0)
_MEANDERS_KM = np.array([[35.0, 520.0], [15.0, 310.0]])
"""The amplitude and the wavelength of each meander."""
_MOST_TURN = np.radians(25)


@dataclass(frozen=True, eq=False)
class Circulation:
    """Gyres of `gyre_m` rms, and a step of `front_m` that meanders through the chart's middle.

    Across the front the height is front_m / 2 · tanh(2 d / front_km). It is higher to the right of
    `heading`, which is in radians anticlockwise from east.
    """

    gyre_m: float
    front_m: float
    front_km: float
    gyres: MovingField
    heading: float
    phases: np.ndarray

    @classmethod
    def drawn(
        cls, gyre_m: float, front_m: float, front_km: float, north: bool, rng: np.random.Generator
    ) -> Circulation:
        """The front runs roughly east, with the higher sea towards the equator."""
        gyres = MovingField.drawn(12, _GYRES_KM, (1, 1), rng)
        heading = rng.uniform(-_MOST_TURN, _MOST_TURN) + (0 if north else np.pi)
        phases = rng.uniform(0, 2 * np.pi, len(_MEANDERS_KM))
        return cls(gyre_m, front_m, front_km, gyres, heading, phases)

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The height of the mean sea surface above the geoid, m, at map coordinates in km."""
        cosine, sine = np.cos(self.heading), np.sin(self.heading)
        along, right = x * cosine + y * sine, x * sine - y * cosine
        amplitude, k = _MEANDERS_KM[:, 0], 2 * np.pi / _MEANDERS_KM[:, 1]
        angle = along[..., None] * k + self.phases
        # Dividing by the secant keeps the front as wide where it runs obliquely.
        distance = (right - np.sin(angle) @ amplitude) / np.hypot(
            1, np.cos(angle) @ (amplitude * k)
        )
        front = self.front_m / 2 * np.tanh(2 * distance / self.front_km)
        return front + self.gyre_m * self.gyres.at(x, y, np.zeros(()))
