"""Slopes of a grid, which light it from one side (Ecker and Berlioux 1995)."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ..grid import Grid
from ..messages import AltigridError, tr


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
        # Rounding drops the component that due north or east does not need, and its nodata.
        shares = np.round([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))], 15)
        slope = sum(share * part for share, part in zip(shares, (east, north)) if share)
    else:
        down, across = _NEIGHBOUR[lighting]
        ahead, behind = _differences(grid, down, across)
        slope = np.where(np.isnan(ahead), behind, ahead) / np.hypot(down * height, across * width)
    if not np.isfinite(slope).any():
        raise AltigridError(
            tr("The raster has no two neighbouring cells with values. Check INPUT.")
        )
    if grid.unit == "m" and grid.geometry.frame.on_earth:
        return Grid(1e3 * slope, grid.geometry, "µrad", "slope")
    unit = f"{grid.unit}/km" if grid.geometry.frame.on_earth else ""
    return Grid(slope, grid.geometry, unit, "slope")


def ground_gradient(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Change per km towards the right and the top of the grid: centred, one-sided beside nodata."""
    components = []
    for (down, across), size in zip(_NEIGHBOUR, grid.geometry.cell_size_km()):
        ahead, behind = _differences(grid, down, across)
        either = np.where(np.isnan(ahead), behind, ahead)
        components.append(np.where(np.isnan(ahead + behind), either, (ahead + behind) / 2) / size)
    return components[0], components[1]


def _differences(grid: Grid, down: int, across: int) -> tuple[np.ndarray, np.ndarray]:
    values, (rows, columns) = grid.values, grid.geometry.shape
    framed = np.pad(values, 1, constant_values=np.nan)
    if period := grid.geometry.period:
        framed[1:-1, [0, -1]] = values[:, [period - 1, columns % period]]
    ahead = framed[1 + down :, 1 + across :][:rows, :columns]
    behind = framed[1 - down :, 1 - across :][:rows, :columns]
    return ahead - values, values - behind
