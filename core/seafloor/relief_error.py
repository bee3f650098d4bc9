"""How far the built-in relief may be from the seafloor at a point."""

from __future__ import annotations

import numpy as np

from ..grid import Grid
from ..numerics.local_means import smoothed

UNRESOLVED_M = 150.0
"""The usual height of abyssal hills, which gravity at the surface does not see."""
_SHELF_ERROR_M, _SHELF_M = 5.0, 1000.0
_ROUGHNESS_KM, _LEAST_CELLS = 8.0, 0.7


def level_error(depth: np.ndarray) -> np.ndarray:
    """The standard error on smooth ground, m: a few metres on a shelf, and the hills' in the deep sea."""
    return _SHELF_ERROR_M - (UNRESOLVED_M - _SHELF_ERROR_M) * np.expm1(-depth.clip(0) / _SHELF_M)


def relief_error(relief: Grid) -> np.ndarray:
    """The standard error at each cell, m: that of smooth ground, and the roughness between nodes.

    The roughness includes the land's, since the sea beside a steep coast may be deep.
    """
    cells = relief.geometry
    sigma_km = max(_ROUGHNESS_KM, _LEAST_CELLS * cells.cell_km)
    bumps = relief.values - smoothed(relief.values, cells, sigma_km)
    roughness = smoothed(bumps**2, cells, sigma_km).clip(0)
    return np.sqrt(level_error(-relief.values) ** 2 + roughness)
