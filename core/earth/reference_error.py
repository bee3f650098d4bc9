"""The error of EGM2008's gravity at sea.

It has a constant part, from the noise of the altimetry in the model, and an omission error that
grows with the model's local roughness. Their sum is the usual variance, and the true variance in a
region is log-normal about it. The sizes come from the model's differences from six ship cruises.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..geometry import GridGeometry
from ..libraries import ndimage
from .cells import on_cells
from .egm import GRIDS, SIDE
from .global_grid import GlobalGrid
from .models import Quantity
from .storage import TILE_COLUMNS, TILE_DEGREES

FLOOR_MGAL = 1.4
LOG_VARIANCE = 1.6
"""The mean square of the logarithm of a cruise's variance over the usual one."""
_OMISSION_RATIO = 0.6
"""The omission error over the rms by which a node differs from the mean of four others 4' away."""
_SMOOTHING_NODES, _MAX_LAG = 2.5, 8
"""The sigma of the window of that rms, and the most columns that may stand for 4' near a pole.
Both were chosen by hand."""


@lru_cache(maxsize=128)
def _tile(number: int) -> np.ndarray:
    row, column = divmod(number, TILE_COLUMNS)
    latitude = 90 - (row + (np.arange(SIDE) + 0.5) / SIDE) * TILE_DEGREES
    lags = np.minimum(1 / np.cos(np.radians(latitude)), _MAX_LAG)
    lag, down = int(np.median(lags) + 0.5), int(3 * _SMOOTHING_NODES) + 1
    across, stretch = down * lag, np.pad(lags / lag, down, "edge")[:, None] ** 2
    gravity = GRIDS[Quantity.GRAVITY].window(
        row * SIDE - down, column * SIDE - across, SIDE + 2 * down, SIDE + 2 * across
    )
    east_stencil = np.r_[1, np.zeros(lag - 1), -2, np.zeros(lag - 1), 1]
    laplacian = ndimage.convolve1d(gravity, [1, -2, 1], 0)
    laplacian += stretch * ndimage.convolve1d(gravity, east_stencil)
    squares = ndimage.gaussian_filter(
        (laplacian / 4) ** 2, (_SMOOTHING_NODES, _SMOOTHING_NODES * lag)
    )
    return (_OMISSION_RATIO**2 * squares[down:-down, across:-across]).astype(np.float32)


_VARIANCE = GlobalGrid(_tile, SIDE, centred=True, band_limited=False)


def usual_variance(geometry: GridGeometry) -> np.ndarray:
    """The median of the error's variance at each cell, mGal²."""
    omitted = on_cells(_VARIANCE.at, _VARIANCE.on_lattice, geometry, np.inf)
    return FLOOR_MGAL**2 + np.nan_to_num(omitted)


def usual_variance_at(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The same at points."""
    return FLOOR_MGAL**2 + np.nan_to_num(_VARIANCE.at(lon, lat))


def reference_variance(geometry: GridGeometry) -> np.ndarray:
    """Its mean, which is the variance to expect where no track has measured it, mGal²."""
    return usual_variance(geometry) * np.exp(LOG_VARIANCE / 2)
