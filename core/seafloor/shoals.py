"""Lagoons, banks and shelves, which waves and coral keep flat however steep their flanks are.

Gravity cannot show that: its errors there are tens of metres, as large as the depth itself.
"""

from __future__ import annotations

import numpy as np

from ..geometry import GridGeometry
from ..libraries import ndimage
from ..numerics.local_means import smoothed
from ..progress import Progress
from .depth_points import DepthPoints, nearest_point
from .soundings import DEEPEST_M, SHALLOWEST_M

_SHELF_M = 200.0  # the usual depth of the edge of a shelf; the rule fades below it
# Chosen on simulated atolls and shelves.
_FLAT_SHARE, _FLAT_KM = 0.2, 11.0  # a flat top keeps to this share of its depth over this distance
_FLANK_SIGMAS = 2.0  # a map that is so much deeper than the soundings shows the flank


def level_shoals(
    depth: np.ndarray,
    error: np.ndarray,
    points: DepthPoints,
    geometry: GridGeometry,
    progress: Progress = None,
) -> np.ndarray:
    """`depth` (m) averaged by inverse variance with the nearest shallow `points`, where they agree.

    Points on the shore have no depth. They draw nothing to them, and show that the ground is not flat.
    """
    if not np.any((points.depth > 0) & (points.depth < 2 * _SHELF_M)):
        return depth
    nearest = nearest_point(points, geometry, 1, progress)
    logarithm = np.log(np.maximum(nearest.depth, SHALLOWEST_M))
    mean, square = (smoothed(logarithm**n, geometry, geometry.cell_km) for n in (1, 2))
    level = np.exp(mean)
    variance = error**2 + level**2 * (_FLAT_SHARE**2 + (square - mean**2).clip(0))
    flank = np.maximum(depth - level, 0) ** 2 / (2 * _FLANK_SIGMAS**2 * variance)
    flat = np.exp(-flank - (nearest.distance_km / _FLAT_KM) ** 2 - (level / _SHELF_M) ** 2)
    depth = np.maximum(depth, SHALLOWEST_M)
    return depth + (nearest.depth > 0) * flat * error**2 / variance * (level - depth)


def limit_overshoot(
    depth: np.ndarray, error: np.ndarray, points: DepthPoints, geometry: GridGeometry
) -> np.ndarray:
    """`depth` (m) drawn down to the shallowest of the nearby `points`, if that is on a shoal.

    Any smooth surface that climbs a steep flank overshoots the rim of the flat top.
    """
    if not np.any((points.depth > 0) & (points.depth < 2 * _SHELF_M)):
        return depth
    sounded, last = np.full(geometry.shape, DEEPEST_M), np.c_[list(geometry.shape)] - 1
    np.minimum.at(sounded, tuple(np.rint(points.places).clip(0, last).astype(int)), points.depth)
    window = 2 * np.ceil(2 * _FLAT_KM / np.array(geometry.spacing_km)).astype(int) + 1
    top, depth = ndimage.minimum_filter(sounded, window), np.maximum(depth, SHALLOWEST_M)
    share = np.exp(-((top / _SHELF_M) ** 2)) * error**2 / (error**2 + (_FLAT_SHARE * top) ** 2)
    return depth + share * np.maximum(top - depth, 0)
