"""Sea that is far from every sounding, and has a shore.

There the shore would be the nearest known depth, and would draw a whole ocean up to sea level.
So the soundings alone give the depth, which then shoals to the shore by a rule of thumb.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...grid import GridGeometry
from ...numerics.local_means import smoothed
from ...progress import Progress, portion
from .points import Points
from .predictors import REGIONAL_KM
from .regional import nearest

_SLOPE_KM = 20.0
"""The sea has two thirds of its depth this far from the shore, as it has round a volcanic island."""
_SHELF_KM = 100.0
"""A shelf may lie within about this of the shore."""

Painted = tuple[np.ndarray, np.ndarray]
"""The depth and its error, m."""


@dataclass(frozen=True, eq=False)
class Offshore:
    """For each cell, the distance to the shore, km."""

    distance_km: np.ndarray

    @classmethod
    def of(cls, coast: Points, cells: GridGeometry, stride: int, progress: Progress) -> Offshore:
        return cls(nearest(coast, cells, stride, progress)[0])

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


def near_and_far(
    paint: Callable[[bool, np.ndarray, Progress], Painted],
    coast: Points,
    cells: GridGeometry,
    wanted: np.ndarray,
    remote: np.ndarray,
    progress: Progress,
) -> Painted:
    """The map with the shore among its soundings, and without it where a cell is `remote`.

    `paint` is told whether to count the shore, and which cells to map.
    """
    near, far = wanted & (remote < 0.999), wanted & (remote > 0.001)
    split = near.sum() / (near.sum() + far.sum())
    depth, error = paint(True, near, portion(progress, 0, split))
    if not far.any():
        return depth, error
    open_sea, doubt = paint(False, far, portion(progress, split, 1))
    offshore = Offshore.of(coast, cells, 1, portion(progress, 1, 1))
    unsounded = open_sea * offshore.shoaling, np.hypot(doubt, offshore.doubt(open_sea))
    depth, error = (
        np.where(far, np.where(near, sounded + remote * (other - sounded), other), sounded)
        for sounded, other in zip((depth, error), unsounded)
    )
    return depth, error


def rough_level(
    points: Points, coast: Points, cells: GridGeometry, progress: Progress = None
) -> np.ndarray:
    """The smooth depth, m, to which gravity is continued down."""
    depth = nearest(points.joined(coast), cells, 3, portion(progress, 0, 0.4))[1]
    if len(coast):
        distance, open_sea = nearest(points, cells, 3, portion(progress, 0.4, 0.7))
        shoaled = open_sea * Offshore.of(coast, cells, 3, portion(progress, 0.7, 1)).shoaling
        depth = depth + remoteness(distance, REGIONAL_KM) * (shoaled - depth)
    return smoothed(depth, cells, REGIONAL_KM)
