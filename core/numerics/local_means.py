"""Values of a grid's array at points, and their means over windows on the ground."""

from __future__ import annotations

import numpy as np

from ..grid import GridGeometry
from ..libraries import ndimage


def smoothed(values: np.ndarray, geometry: GridGeometry, sigma_km: float) -> np.ndarray:
    """Means in a Gaussian window, which is round at a typical cell. The cost does not grow with it."""
    width, height = (float(np.median(size)) for size in geometry.row_size_km)
    modes = "reflect", "wrap" if geometry.circles_globe else "reflect"
    for axis, cells in enumerate((sigma_km / height, sigma_km / width)):
        if cells < 3:
            values = ndimage.gaussian_filter1d(values, cells, axis, mode=modes[axis])
            continue
        side = 2 * round(min(cells - 0.5, values.shape[axis])) + 1
        for _ in range(3):
            values = ndimage.uniform_filter1d(values, side, axis, mode=modes[axis])
    return values


def sampled(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Bilinear values at `places`: fractional rows, then columns."""
    return ndimage.map_coordinates(values, places, float, order=1, mode="nearest")
