"""How far EGM2008's gravity is from the truth at sea.

Its error has a floor, from the noise of the altimetry in it. What it omits grows with its own
shortest waves. Both sizes come from its differences from ships.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..grid import GridGeometry
from ..libraries import ndimage
from .cells import on_cells
from .egm import GRIDS, SIDE
from .global_grid import GlobalGrid
from .models import Quantity
from .storage import TILE_COLUMNS, TILE_DEGREES

_FLOOR_MGAL = 1.4
_OMITTED = 0.6
"""The error for each mGal, rms, by which the model differs from its mean at the four nodes 4' away."""
_SMOOTHING_NODES = 2.5
_MOST_LAG = 8


@lru_cache(maxsize=128)
def _tile(number: int) -> np.ndarray:
    row, column = divmod(number, TILE_COLUMNS)
    latitude = 90 - (row + (np.arange(SIDE) + 0.5) / SIDE) * TILE_DEGREES
    lags = np.minimum(1 / np.cos(np.radians(latitude)), _MOST_LAG)
    lag, down = int(np.median(lags) + 0.5), int(3 * _SMOOTHING_NODES) + 1
    across, stretch = down * lag, np.pad(lags / lag, down, "edge")[:, None] ** 2
    gravity = GRIDS[Quantity.GRAVITY].window(
        row * SIDE - down, column * SIDE - across, SIDE + 2 * down, SIDE + 2 * across
    )
    sideways = np.r_[1, np.zeros(lag - 1), -2, np.zeros(lag - 1), 1]
    bend = ndimage.convolve1d(gravity, [1, -2, 1], 0) + stretch * ndimage.convolve1d(
        gravity, sideways
    )
    squares = ndimage.gaussian_filter((bend / 4) ** 2, (_SMOOTHING_NODES, _SMOOTHING_NODES * lag))
    variance = _FLOOR_MGAL**2 + _OMITTED**2 * squares[down:-down, across:-across]
    return variance.astype(np.float32)


_VARIANCE = GlobalGrid(_tile, SIDE, centred=True, smooth=False)


def reference_variance(geometry: GridGeometry) -> np.ndarray:
    """The variance of the error at each cell, mGal²."""
    values = on_cells(_VARIANCE.at, _VARIANCE.on_lattice, geometry, np.inf)
    return np.nan_to_num(values, nan=_FLOOR_MGAL**2)
