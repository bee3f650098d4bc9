"""A trained model applied to every cell, in small overlapping patches that share a neighbourhood."""

from __future__ import annotations

import numpy as np

from ...libraries import ndimage
from ...numerics.blending import cosine_taper
from ...progress import Progress, in_threads, portion
from ..depth_points import nearest_point, positions_of
from .kriging import DepthKriging, NeighbourSearch
from .model import DepthModel, features_of
from .predictors import BANDS, GRAVITY_RELIEF
from .results import DepthEstimate

# Rules of thumb.
_STRIDE = 4  # cells between the centres of patches
_PATCHES_PER_BATCH, _BATCHES_AT_ONCE = 100, 128  # these limit the memory
_SHOALING_KM = 20.0  # the sea has two thirds of its depth this far out, as round a volcanic island
_SHELF_KM, _SHELF_ERROR = 100.0, 0.5  # a possible shelf: its width, and its share of the depth


def apply_model(
    model: DepthModel,
    kriging: DepthKriging,
    mapped: np.ndarray,
    remote: np.ndarray | float,
    progress: Progress = None,
) -> DepthEstimate:
    """The depth and its error on the `mapped` cells, with NaN far from those.

    Far from every sounding, the shore would be the nearest known depth, and would lift a whole
    ocean to sea level. So as `remote` rises from 0 to 1, the map passes to one that is kriged
    without the shore, and then made to shoal towards it.
    """
    near, far = mapped & (remote < 0.999), mapped & (remote > 0.001)
    if not (kriging.shore and far.any()):
        return _map_patches(model, kriging, mapped, progress)
    split = near.sum() / (near.sum() + far.sum())
    coastal = _map_patches(model, kriging, near, portion(progress, 0, split))
    without_shore = DepthKriging(kriging.soundings, None, kriging.predictors)
    open_sea = _map_patches(model, without_shore, far, portion(progress, split, 1))
    shore_km, _ = nearest_point(kriging.shore, kriging.geometry, 1, portion(progress, 1, 1))
    share = shoaling(shore_km)
    shelf_error = _SHELF_ERROR * open_sea.depth * np.sqrt(share) * np.exp(-shore_km / _SHELF_KM)
    shoaled = DepthEstimate(open_sea.depth * share, np.hypot(open_sea.error, shelf_error))
    mixed = np.where(near, coastal + remote * np.subtract(shoaled, coastal), shoaled)
    return DepthEstimate(*np.where(far, mixed, coastal))


def shoaling(shore_km: np.ndarray) -> np.ndarray:
    """The share of the open sea's depth that is assumed at these distances from the shore."""
    return -np.expm1(-shore_km / _SHOALING_KM)


def _map_patches(
    model: DepthModel, kriging: DepthKriging, wanted: np.ndarray, progress: Progress
) -> DepthEstimate:
    geometry, predictors = kriging.geometry, kriging.predictors
    layers, (rows, columns) = predictors.layers, geometry.shape
    proxies = [
        sum(np.float32(weight) * layer for weight, layer in zip(weights, layers) if weight)
        + np.zeros(geometry.shape, "f4")
        for weights in model.proxy_weights.T
    ]
    grids = [*proxies, *layers[BANDS]]
    values, search = kriging.table(grids, portion(progress, 0, 0)), NeighbourSearch(kriging)
    offsets = np.mgrid[1 - _STRIDE : _STRIDE, 1 - _STRIDE : _STRIDE].reshape(2, -1)
    taper = cosine_taper(1 - np.abs(offsets) / _STRIDE).prod(axis=0)

    def predict(centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flat index of each cell of some patches; and its weight, weighted depth and error."""
        row, column = centres[:, :1] + offsets[0], centres[:, 1:] + offsets[1]
        if geometry.circles_globe:
            column %= columns
        cells = row.clip(0, rows - 1), column.clip(0, columns - 1)
        positions = positions_of(geometry, *cells)
        neighbours = search.around(positions[:, len(taper) // 2])
        targets = kriging.targets(centres.T, positions, layers[GRAVITY_RELIEF][cells], neighbours)
        features = features_of(
            kriging.solve(model.kernel, targets, values),
            np.stack([grid[cells] for grid in grids], axis=-1),
            predictors.base[cells],
            predictors.roughness[cells],
            model.adaptive,
        )
        weight = (taper * (cells[0] == row) * (cells[1] == column)).ravel()
        parts = weight * np.array([np.ones(len(weight)), *model.predict(features)])
        return (cells[0] * columns + cells[1]).ravel(), parts

    lattice = np.zeros(geometry.shape, bool)
    lattice[np.ix_(*(np.r_[:size:_STRIDE, size - 1] for size in geometry.shape))] = True
    centres = np.argwhere(lattice & ndimage.maximum_filter(wanted, 2 * _STRIDE + 1))
    batches = np.array_split(centres, 1 + len(centres) // _PATCHES_PER_BATCH)
    # This is not a `WeightedMean`, since a batch names cells repeatedly.
    sums = np.zeros((3, geometry.size))
    for first in range(0, len(batches), _BATCHES_AT_ONCE):
        last = min(first + _BATCHES_AT_ONCE, len(batches))
        stage = portion(progress, first / len(batches), last / len(batches))
        for cell, parts in in_threads(predict, batches[first:last], stage):
            start = cell.min()
            for total, part in zip(sums, parts):
                total[start : cell.max() + 1] += np.bincount(cell - start, part)
    means = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
    return DepthEstimate(*means.reshape(2, rows, columns))
