"""A steady dynamic topography: gyres, and a meandering front."""

from __future__ import annotations

import numpy as np

from ...frame import rotate_axes
from .sea_state import PlaneWaves

# All of these were chosen by hand.
_GYRE_WAVES, _GYRES_KM = 12, (1500.0, 6000.0)
_MEANDERS_KM = np.array([[35.0, 520.0], [15.0, 310.0]])
"""The amplitude and the wavelength of each meander."""
_MAX_HEADING = np.radians(25)


class Circulation:
    """Gyres of `gyre_m` rms, and a front that meanders roughly east through the map's origin.

    At a distance d across the front the height is front_m / 2 · tanh(2 d / front_km). The higher
    side faces the equator, so `north` tells the hemisphere.
    """

    def __init__(
        self, gyre_m: float, front_m: float, front_km: float, north: bool, rng: np.random.Generator
    ) -> None:
        self._gyre_m, self._front_m, self._front_km = gyre_m, front_m, front_km
        self._gyres = PlaneWaves(_GYRE_WAVES, _GYRES_KM, (1, 1), rng)
        # In radians anticlockwise from east, with the higher sea on its right.
        self._heading = rng.uniform(-_MAX_HEADING, _MAX_HEADING) + (0 if north else np.pi)
        self._phases = rng.uniform(0, 2 * np.pi, len(_MEANDERS_KM))

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The height of the mean sea surface above the geoid, m, at map coordinates in km."""
        along, left = rotate_axes(x, y, self._heading)
        amplitude, k = _MEANDERS_KM[:, 0], 2 * np.pi / _MEANDERS_KM[:, 1]
        angle = along[..., None] * k + self._phases
        # Dividing by the secant keeps the front as wide where it runs obliquely.
        secant = np.hypot(1, np.cos(angle) @ (amplitude * k))
        distance = (-left - np.sin(angle) @ amplitude) / secant
        front = self._front_m / 2 * np.tanh(2 * distance / self._front_km)
        return front + self._gyre_m * self._gyres.at(x, y, np.zeros(()))
