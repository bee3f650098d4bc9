"""A reference field from the user's own rasters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..grid import Grid
from ..gridding.resampling import resampled
from ..messages import AltigridError, tr
from ..progress import Progress
from .models import Quantity, digest
from .transforms import gravity_from_geoid


@dataclass(frozen=True, eq=False)
class RasterModel:
    """A reference field from grids in longitude and latitude.

    Attributes:
        name: The model's name.
        geoid: Geoid height, m.
        gravity: Gravity anomaly, mGal. With None it is derived from the geoid.
    """

    name: str
    geoid: Grid
    gravity: Grid | None = None

    @cached_property
    def identity(self) -> str:
        """The name and a digest of the geoid, which tell this field from any other."""
        return f"{self.name}, {digest(self.geoid.values)}"

    @cached_property
    def _gravity(self) -> Grid:
        return self.gravity or gravity_from_geoid(self.geoid)

    def at(
        self, lon: np.ndarray, lat: np.ndarray, quantity: Quantity, progress: Progress = None
    ) -> np.ndarray:
        """The field at points, by cubic splines.

        Args:
            lon: Longitudes, degrees.
            lat: Latitudes, degrees.
            quantity: Geoid or gravity.
            progress: Not used; `HarmonicModel.at` takes it too.

        Returns:
            Geoid height, m, or gravity anomaly, mGal; NaN outside the grid.
        """
        grid = self._gravity if quantity == Quantity.GRAVITY else self.geoid
        return sample_smoothly(grid, lon, lat)


def sample_smoothly(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Cubic splines, since the kinks of bilinear values would show in gravity. NaN off the grid."""
    geometry = grid.geometry
    if not geometry.frame.geographic:
        raise AltigridError(
            tr("A model raster must be in longitude and latitude. Warp it to EPSG:4326.")
        )
    return resampled(grid, lon, lat, masked=False)
