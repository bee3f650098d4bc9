"""Slopes of a grid, which light it from one side (Ecker and Berlioux 1995)."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from .grid import Grid
from .messages import AltigridError, tr


class Lighting(IntEnum):
    """The first four are the paper's two-point filters, named for the way that they look."""

    EAST = 0
    NORTH = 1
    NORTH_WEST = 2
    SOUTH_WEST = 3
    AZIMUTH = 4


_NEIGHBOUR = ((0, 1), (-1, 0), (-1, -1), (1, -1))


def illuminate(grid: Grid, lighting: Lighting = Lighting.AZIMUTH, azimuth: float = 135.0) -> Grid:
    """The slope towards a direction, per km on the ground; for heights, in microradians.

    Drawn from dark to light, it is the surface lit from the opposite side. `azimuth` is in degrees
    clockwise from the top of the grid. The two-point filters look one cell ahead, and one cell
    behind where there is none ahead.
    """
    width, height = grid.geometry.cell_size_km()
    if lighting == Lighting.AZIMUTH:
        east, north = ground_gradient(grid)
        # Rounding drops the component that due north or east does not need, and its nodata.
        shares = np.round([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))], 15)
        slope = sum(share * part for share, part in zip(shares, (east, north)) if share)
    else:
        down, across = _NEIGHBOUR[lighting]
        ahead, behind = _differences(grid.values, down, across)
        slope = np.where(np.isnan(ahead), behind, ahead) / np.hypot(down * height, across * width)
    if not np.isfinite(slope).any():
        raise AltigridError(
            tr("The raster has no two neighbouring cells with values. Check INPUT.")
        )
    if grid.unit == "m" and grid.geometry.frame.on_earth:
        return Grid(1e3 * slope, grid.geometry, "µrad", "slope")
    return Grid(
        slope, grid.geometry, f"{grid.unit}/km" if grid.geometry.frame.on_earth else "", "slope"
    )


def ground_gradient(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Change per km towards the right and the top of the grid: centred, one-sided beside nodata."""
    components = []
    for (down, across), size in zip(_NEIGHBOUR, grid.geometry.cell_size_km()):
        ahead, behind = _differences(grid.values, down, across)
        either = np.where(np.isnan(ahead), behind, ahead)
        components.append(np.where(np.isnan(ahead + behind), either, (ahead + behind) / 2) / size)
    return components[0], components[1]


def _differences(values: np.ndarray, down: int, across: int) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = values.shape
    framed = np.pad(values, 1, constant_values=np.nan)
    ahead, behind = (
        framed[1 + way * down :, 1 + way * across :][:rows, :columns] for way in (1, -1)
    )
    return ahead - values, values - behind
