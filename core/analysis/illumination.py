"""Hill shading: the slope of a grid in one direction (Ecker and Berlioux 1995)."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ..grid import Grid
from ..messages import AltigridError, tr
from ..numerics.local_means import ground_gradient, one_sided_differences


class Lighting(IntEnum):
    """The direction in which `illuminate` takes the slope.

    The first four are the two-point filters of Ecker and Berlioux (1995). They look one cell ahead,
    or one cell behind where there is none ahead.

    Attributes:
        EAST: To the next cell on the right.
        NORTH: To the next cell up.
        NORTH_WEST: To the next cell up and to the left.
        SOUTH_WEST: To the next cell down and to the left.
        AZIMUTH: In any direction, from centred differences.
    """

    EAST = 0
    NORTH = 1
    NORTH_WEST = 2
    SOUTH_WEST = 3
    AZIMUTH = 4


_NEIGHBOUR = ((0, 1), (-1, 0), (-1, -1), (1, -1))
"""The step in rows and columns for each two-point `Lighting`."""


def illuminate(grid: Grid, lighting: Lighting = Lighting.AZIMUTH, azimuth: float = 135.0) -> Grid:
    """The slope in one direction. Drawn dark to light, it shows the surface lit from opposite.

    Args:
        grid: Any grid.
        lighting: The direction, or `AZIMUTH`.
        azimuth: The direction for `AZIMUTH`, degrees clockwise from the top of the grid.

    Returns:
        The slope: in µrad for heights on the Earth, otherwise in the grid's unit per km.
    """
    width, height = grid.geometry.cell_size_km()
    if lighting == Lighting.AZIMUTH:
        east, north = ground_gradient(grid)
        # Due north or east, one weight rounds to zero, so nodata in that component does no harm.
        weights = np.round([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))], 15)
        slope = sum(weight * part for weight, part in zip(weights, (east, north)) if weight)
    else:
        down, across = _NEIGHBOUR[lighting]
        ahead, behind = one_sided_differences(grid, down, across)
        slope = np.where(np.isnan(ahead), behind, ahead) / np.hypot(down * height, across * width)
    if not np.isfinite(slope).any():
        raise AltigridError(
            tr("The raster has no two neighbouring cells with values. Check INPUT.")
        )
    if grid.unit == "m" and grid.geometry.frame.on_earth:
        return Grid(1e3 * slope, grid.geometry, "µrad", "slope")
    unit = f"{grid.unit}/km" if grid.geometry.frame.on_earth else ""
    return Grid(slope, grid.geometry, unit, "slope")
