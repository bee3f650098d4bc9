"""The true fields that every simulated survey can put on a grid."""

from __future__ import annotations

import numpy as np

from ..geometry import GridGeometry
from ..grid import Grid
from ..progress import Progress


class Truth:
    def geoid(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true geoid.

        Args:
            geometry: The cells on which to compute it.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            Geoid heights, m.
        """
        return Grid(self._values("geoid", geometry, progress), geometry, "m", "geoid")

    def gravity(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true gravity.

        Args:
            geometry: The cells on which to compute it.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            The free-air anomaly at sea level, mGal.
        """
        return Grid(self._values("gravity", geometry, progress), geometry, "mGal", "gravity")

    def bathymetry(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true seafloor, and any land.

        Args:
            geometry: The cells on which to compute it.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            Elevations, m, negative below sea level.
        """
        return Grid(self._values("bathymetry", geometry, progress), geometry, "m", "bathymetry")

    def _values(self, quantity: str, geometry: GridGeometry, progress: Progress) -> np.ndarray:
        raise NotImplementedError
