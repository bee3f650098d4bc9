"""A blend applied to every cell: patches round a lattice of neighbourhoods, faded into each other."""

from __future__ import annotations

import numpy as np

from ...grid import GridGeometry
from ...libraries import ndimage
from ...numerics.local_means import sampled
from ...progress import Progress, advance, in_threads, portion
from .blend import Blend, evidence_of
from .kriging import Systems, Targets, grain_axes
from .neighbourhoods import Neighbourhoods
from .points import Points, positions_of
from .predictors import BANDS, RELIEF, Predictors

_STRIDE = 4
_AT_ONCE, _BATCHES = 100, 128


def paint(
    blend: Blend,
    points: Points,
    rank: np.ndarray,
    predictors: Predictors,
    base: np.ndarray,
    geometry: GridGeometry,
    wanted: np.ndarray,
    progress: Progress = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The depth and its error, m, on the cells that are `wanted`, and NaN far from those."""
    layers, (rows, columns) = predictors.layers, geometry.shape
    relief = sampled(layers[RELIEF], points.places)
    opinions = [
        sum(np.float32(weight) * layer for weight, layer in zip(expert, layers) if weight)
        + np.zeros(geometry.shape, "f4")
        for expert in blend.experts.T
    ]
    grids = [*opinions, *layers[BANDS]]
    stage = portion(progress, 0, 0)
    values = np.column_stack(
        in_threads(lambda each: sampled(each, points.places), [base, *grids], stage)
    )
    values[:, 0] = points.depth - values[:, 0]
    search = Neighbourhoods(points, rank)
    down, right = np.mgrid[1 - _STRIDE : _STRIDE, 1 - _STRIDE : _STRIDE].reshape(2, -1)
    fade = np.prod(np.cos(np.pi / 2 * np.array([down, right]) / _STRIDE) ** 2, axis=0)

    def patches(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        row, column = nodes[:, :1] + down, nodes[:, 1:] + right
        if geometry.circles_globe:
            column %= columns
        cells = row.clip(0, rows - 1), column.clip(0, columns - 1)
        centre, positions = tuple(nodes.T), positions_of(geometry, *cells)
        targets = Targets(
            positions,
            layers[RELIEF][cells],
            grain_axes(geometry, nodes.T, predictors.angle[centre]),
            predictors.grain[centre],
            search.around(positions[:, len(fade) // 2]),
        )
        found = evidence_of(
            Systems(blend.kernel, points, relief, targets, geometry.cell_km).solved(values),
            np.stack([each[cells] for each in grids], axis=-1),
            base[cells],
            predictors.roughness[cells],
            points.depth[targets.neighbours],
            blend.local,
        )
        share = (fade * (cells[0] == row) * (cells[1] == column)).ravel()
        parts = share * np.array([np.ones(len(share)), blend.depth(found), blend.error(found)])
        return (cells[0] * columns + cells[1]).ravel(), parts

    lattice = np.zeros(geometry.shape, bool)
    lattice[np.ix_(*(np.r_[:size:_STRIDE, size - 1] for size in geometry.shape))] = True
    nodes = np.argwhere(lattice & ndimage.maximum_filter(wanted, 2 * _STRIDE + 1))
    batches, sums = np.array_split(nodes, 1 + len(nodes) // _AT_ONCE), np.zeros((3, geometry.size))
    for first in range(0, len(batches), _BATCHES):
        last = min(first + _BATCHES, len(batches))
        stage = portion(progress, first / len(batches), last / len(batches))
        for cell, parts in in_threads(patches, batches[first:last], stage):
            start = cell.min()
            for total, part in zip(sums, parts):
                total[start : cell.max() + 1] += np.bincount(cell - start, part)
    advance(progress, 1)
    depth, error = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
    return depth.reshape(geometry.shape), error.reshape(geometry.shape)
