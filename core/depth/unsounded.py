"""Sea that is far from every sounding, and has a shore.

There the shore would be the nearest known depth, and would draw a whole ocean up to sea level.
So the soundings alone give the depth, which then shoals to the shore by a rule of thumb.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..grid import GridGeometry
from ..progress import Progress, portion
from .points import Points
from .predictors import REGIONAL_KM
from .regional import nearest
from .windows import smoothed

_SLOPE_KM = 20.0
"""The sea has two thirds of its depth this far from the shore, as it has round a volcanic island."""
_SHELF_KM = 100.0
"""A shelf may lie within about this of the shore."""


@dataclass(frozen=True, eq=False)
class Offshore:
    """For each cell, the distance to the shore, km."""

    distance_km: np.ndarray

    @classmethod
    def of(cls, coast: Points, cells: GridGeometry, progress: Progress = None) -> Offshore:
        return cls(nearest(coast, cells, 1, progress)[0])

    @property
    def shoaling(self) -> np.ndarray:
        """The share of the open sea's depth."""
        return -np.expm1(-self.distance_km / _SLOPE_KM)

    def doubt(self, open_sea: np.ndarray) -> np.ndarray:
        """The standard error that comes of not knowing whether there is a shelf, m."""
        return 0.5 * open_sea * np.sqrt(self.shoaling) * np.exp(-self.distance_km / _SHELF_KM)


def remoteness(distance_km: np.ndarray, reach_km: float) -> np.ndarray:
    """0 within `reach_km` of a sounding, and rising to 1 at about three times that."""
    return -np.expm1(-np.square(np.maximum(distance_km - reach_km, 0) / max(reach_km, 15.0)))


def rough_level(
    points: Points, coast: Points, cells: GridGeometry, progress: Progress = None
) -> np.ndarray:
    """The smooth depth, m, to which gravity is continued down."""
    depth = nearest(points.joined(coast), cells, 3, portion(progress, 0, 0.4))[1]
    if len(coast):
        distance, open_sea = nearest(points, cells, 3, portion(progress, 0.4, 0.7))
        shoaled = (
            open_sea * Offshore(nearest(coast, cells, 3, portion(progress, 0.7, 1))[0]).shoaling
        )
        depth = depth + remoteness(distance, REGIONAL_KM) * (shoaled - depth)
    return smoothed(depth, cells, REGIONAL_KM)
