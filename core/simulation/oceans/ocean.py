"""What a simulated altimeter needs to know of the ocean under it."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from .projection import Chart

SPOILT_KM = 10.0
"""Land spoils echoes up to this far from it."""


class Ocean(Protocol):
    """A steady sea surface and its coasts. `x` and `y` are in km on the `chart`."""

    @property
    def chart(self) -> Chart:
        """The map projection."""

    @property
    def has_land(self) -> bool:
        """False if there is certainly no land."""

    def at(self, quantity: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The "geoid" (m), "gravity" (mGal) or "bathymetry" (m); NaN beyond the chart's margin."""

    def sea_surface(self, x: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
        """The terms of the mean sea surface, m, by the names of their attributes in tracks."""

    def land_height(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The height of the ground, m, which is positive on land and zero at sea."""

    def from_shore(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The distance from land, km. It may be infinite beyond `SPOILT_KM`."""
