"""A reference field from the user's own rasters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..grid import Grid
from ..gridding.smooth_fill import smooth_fill
from ..libraries import ndimage
from ..messages import AltigridError, tr
from ..progress import Progress
from .models import Quantity, digest
from .transforms import gravity_from_geoid


@dataclass(frozen=True, eq=False)
class RasterModel:
    """Grids in longitude and latitude. Without `gravity`, it is derived from the geoid."""

    name: str
    geoid: Grid
    gravity: Grid | None = None

    @cached_property
    def identity(self) -> str:
        return f"{self.name}, {digest(self.geoid.values)}"

    @cached_property
    def _gravity(self) -> Grid:
        return self.gravity or gravity_from_geoid(self.geoid)

    def at(
        self, lon: np.ndarray, lat: np.ndarray, quantity: Quantity, progress: Progress = None
    ) -> np.ndarray:
        return sample_smoothly(
            self._gravity if quantity == Quantity.GRAVITY else self.geoid, lon, lat
        )


def sample_smoothly(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Cubic splines, since the kinks of bilinear values would show in gravity. NaN off the grid."""
    geometry = grid.geometry
    if not geometry.frame.geographic:
        raise AltigridError(
            tr("A model raster must be in longitude and latitude. Warp it to EPSG:4326.")
        )
    inside, margin = geometry.contains(lon, lat), 8
    values = np.pad(
        smooth_fill(grid).values, ((margin, margin), (0, 0)), "reflect", reflect_type="odd"
    )
    sides = ((0, 0), (margin, margin))
    values = (
        np.pad(values, sides, "wrap")
        if geometry.circles_globe
        else np.pad(values, sides, "reflect", reflect_type="odd")
    )
    sampled = np.full(np.shape(lon), np.nan)
    sampled[inside] = ndimage.map_coordinates(
        values, np.array(geometry.locate(lon[inside], lat[inside])) + margin, order=3
    )
    return sampled
