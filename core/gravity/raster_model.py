"""A reference field from the user's own rasters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..earth.egm import Egm2008, egm96
from ..earth.models import Quantity, ReferenceField, digest
from ..grid import Grid
from ..numerics.resampling import sample_smoothly
from ..progress import Progress
from .conversion import geoid_to_gravity
from .height_checks import held_reference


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

    @property
    def shortest_km(self) -> float:
        """The shortest wavelength that the cells can hold, km; EGM96's if the geoid is like it."""
        cells_km = 2 * float(self.geoid.geometry.row_size_km[1].max())
        return max(cells_km, self._global_field.shortest_km if self._global_field else 0)

    @cached_property
    def _global_field(self) -> ReferenceField | None:
        """The built-in model that fits the geoid best; None if the geoid contains neither."""
        misfits = {}
        for model in (Egm2008(), egm96()):
            if field := held_reference(self.geoid, model, Quantity.GEOID):
                misfits[model] = np.nanstd(self.geoid.values - field.values)
        return min(misfits, key=lambda model: misfits[model]) if misfits else None

    @cached_property
    def _gravity(self) -> Grid:
        """A regional geoid cannot give the long wavelengths of gravity, so a global field does."""
        return self.gravity or geoid_to_gravity(self.geoid, self._global_field).gravity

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
