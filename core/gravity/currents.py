"""Surface currents from the slope of the dynamic topography."""

from __future__ import annotations

import numpy as np

from ..constants import MEAN_GRAVITY
from ..grid import Grid
from ..numerics.local_means import ground_gradient

_ROTATION_RAD_S = 7.292115e-5
"""The Earth's angular velocity (WGS84)."""
EQUATORIAL_DEGREES = 5.0
"""Nearer the equator than this, the Coriolis force is too weak to balance the slope. It is the
customary limit."""


def geostrophic_current(topography: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The velocity (m/s) towards the right and the top of the grid; NaN near the equator."""
    latitude = topography.geometry.frame.lonlat(*topography.geometry.centres())[1]
    latitude = np.where(np.abs(latitude) < EQUATORIAL_DEGREES, np.nan, latitude)
    factor = 1e-3 * MEAN_GRAVITY / (2 * _ROTATION_RAD_S * np.sin(np.radians(latitude)))
    right, up = ground_gradient(topography)
    return -factor * up, factor * right
