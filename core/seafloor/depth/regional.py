"""The regional depth: from a coarse raster, or else from the nearest soundings."""

from __future__ import annotations

import numpy as np

from ...grid import Grid, GridGeometry
from ...libraries import spatial
from ...messages import AltigridError, tr
from ...numerics.spectral.transform import BandedTransform
from ...progress import Progress, in_threads
from .points import Points, positions_of
from .predictors import REGIONAL_KM, filtered, gaussian
from .screening import DEEPEST_M

_LEAST_COVER = 0.9
_SHALLOWEST_SEA_M = 12.0
_AT_ONCE = 50_000


def long_wavelengths(
    regional: Grid, geometry: GridGeometry, sea: np.ndarray, land: np.ndarray, progress: Progress
) -> np.ndarray:
    """The depth, m, at wavelengths over 160 km, from a raster of depths or of elevations."""
    if regional.unit != "m":
        text = tr("REGIONAL_DEPTH is in {unit}. Give depths or elevations in metres.")
        raise AltigridError(text.format(unit=regional.unit))
    values = regional.sample(*geometry.centres())
    holes = np.isnan(values) & sea
    x, y = (each[holes] for each in geometry.centres())
    beside = regional.values[regional.geometry.cell_of(x, y)]
    values[holes] = np.where(regional.geometry.contains(x, y), beside, np.nan)
    if (cover := np.isfinite(values[sea]).mean()) < _LEAST_COVER:
        raise AltigridError(
            tr(
                "REGIONAL_DEPTH covers {cover:.0%} of the sea in INPUT. Check its CRS, or set "
                "EXTENT to the part that it covers."
            ).format(cover=cover)
        )
    values *= np.sign(np.nanmedian(values[sea]))
    if not _SHALLOWEST_SEA_M < (deepest := np.nanquantile(values[sea], 0.99)) < DEEPEST_M:
        raise AltigridError(
            tr(
                "REGIONAL_DEPTH reaches {depth:.4g} m, which is no sea's depth. Check its unit and "
                "its nodata."
            ).format(depth=deepest)
        )
    return low_passed(values, geometry, land, progress)


def low_passed(
    depth: np.ndarray, geometry: GridGeometry, land: np.ndarray, progress: Progress
) -> np.ndarray:
    """Depths, m, at wavelengths over 160 km. Land counts as sea level."""
    grid = Grid(np.where(land, 0, depth.clip(0, DEEPEST_M)), geometry)
    transform = BandedTransform(grid, progress=progress)
    return filtered(transform, gaussian(REGIONAL_KM)) + transform.plane


def nearest(
    points: Points, geometry: GridGeometry, stride: int, progress: Progress = None
) -> tuple[np.ndarray, np.ndarray]:
    """For every cell, how far off the nearest point is, km, and its depth.

    Squares of `stride` cells share the answer of their middle.
    """
    tree = spatial.cKDTree(points.positions, balanced_tree=False)
    rows, columns = (np.arange(0, size, stride) + (stride - 1) / 2 for size in geometry.shape)
    found = in_threads(
        lambda some: tree.query(
            positions_of(geometry, *np.meshgrid(some, columns, indexing="ij")), eps=0.1
        ),
        np.array_split(rows, min(1 + len(rows) * len(columns) // _AT_ONCE, len(rows))),
        progress,
    )
    square = np.ix_(*(np.arange(size) // stride for size in geometry.shape))
    distance, point = (np.vstack(each)[square] for each in zip(*found))
    return distance, points.depth[point]
