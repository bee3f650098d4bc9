"""Soundings held out in geographic blocks, each with the neighbours that are left to it."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np

from ...frame import norm
from ...grid import GridGeometry
from ...numerics.local_means import sampled
from ...progress import Progress, advance, in_threads
from .kriging import Kernel, Kriged, Systems, Targets, grain_axes
from .neighbourhoods import Neighbourhoods, ranks_of
from .points import Points
from .predictors import RELIEF, Predictors

FOLDS = 5
_TRIALS = (10_000, 3000, 2000)
"""In whole blocks, in blocks a third as wide, and in blocks of two cells."""
_FEWEST_BLOCKS = 25
_SMALLEST_CELLS, _LARGEST_KM = 12, 100.0
_AT_ONCE = 150


class Trials:
    """The first `sounded` of `points` are soundings, and the rest are the shore.

    Small blocks teach what happens near a ship's line; only the `whole` blocks are scored. `point`
    is the sounding of each trial, `fold` the fold of its whole block, and `distance_km` how far off
    its nearest neighbour is.
    """

    def __init__(
        self,
        points: Points,
        sounded: int,
        predictors: Predictors,
        geometry: GridGeometry,
        gap_km: float,
        progress: Progress = None,
    ) -> None:
        """`gap_km` is the typical distance from a cell of the map to a sounding."""
        self.points, self.rank, self.cell_km = points, ranks_of(points), geometry.cell_km
        self.relief = sampled(predictors.layers[RELIEF], points.places)
        width, height = (float(np.median(size)) for size in geometry.row_size_km)
        km = (points.places[:, :sounded] + 0.501) * [[height], [width]]
        self.block_km = max(min(6 * gap_km, _LARGEST_KM), _SMALLEST_CELLS * self.cell_km)
        while True:
            self.blocks, fold = _blocks(km, self.block_km)
            even = np.bincount(fold).max() < sounded / 2
            if (self.blocks >= _FEWEST_BLOCKS and even) or self.block_km < self.cell_km / 4:
                break
            self.block_km *= 0.8
        sides = self.block_km, self.block_km / 3, min(2 * self.cell_km, self.block_km)
        random, chosen, neighbours = np.random.default_rng(0), [], []
        for done, (side, most) in enumerate(zip(sides, _TRIALS)):
            hidden = np.r_[_blocks(km, side)[1], np.full(len(points) - sounded, -1)]
            some = random.permutation(sounded)[: min(most, sounded * most // _TRIALS[0])]
            for each in range(FOLDS):
                held = np.sort(some[hidden[some] == each])
                if len(held) and (hidden != each).any():
                    search = Neighbourhoods(points, self.rank, hidden != each)
                    chosen.append((held, np.full(len(held), done == 0)))
                    neighbours.append(search.around(points.positions[held]))
                advance(progress, (done + (each + 1) / FOLDS) / len(sides))
        self.point, self.whole = map(np.concatenate, zip(*chosen))
        self.fold, self.depth = fold[self.point], points.depth[self.point]
        # With few soundings some folds have fewer neighbours, and all must have as many.
        fewest = min(each.shape[1] for each in neighbours)
        near = np.vstack([each[:, :fewest] for each in neighbours])
        places, positions = points.places[:, self.point], points.positions[self.point, None]
        self.distance_km = norm(points.positions[near] - positions).min(axis=1)
        cell = tuple(np.clip(np.rint(places), 0, np.c_[list(geometry.shape)] - 1).astype(int))
        self.targets = Targets(
            positions,
            self.relief[self.point, None],
            grain_axes(geometry, places, predictors.angle[cell]),
            predictors.grain[cell],
            near,
        )

    def krige(
        self, kernel: Kernel, values: np.ndarray, rows: np.ndarray, progress: Progress = None
    ) -> Kriged:
        """The quantities `values` of the points, as the neighbours give them for some trials."""
        parts = in_threads(
            lambda some: self._systems(kernel, some).solved(values), _batches(rows), progress
        )
        return stacked(parts)

    def surprises(
        self, kernel: Kernel, values: np.ndarray, rows: np.ndarray, progress: Progress = None
    ) -> np.ndarray:
        """What the neighbours fail to give of each quantity."""
        parts = in_threads(
            lambda some: self._systems(kernel, some).estimates(values), _batches(rows), progress
        )
        return values[self.point[rows]] - np.concatenate(parts)[:, 0]

    def _systems(self, kernel: Kernel, rows: np.ndarray) -> Systems:
        return Systems(kernel, self.points, self.relief, self.targets[rows], self.cell_km)


def stacked(parts: list[Any], order: np.ndarray | slice = slice(None)) -> Any:
    """One dataclass of arrays from several, with its rows in an `order`."""
    names = (each.name for each in fields(parts[0]))
    return type(parts[0])(
        *(np.concatenate([getattr(p, name) for p in parts])[order] for name in names)
    )


def _batches(rows: np.ndarray) -> list[np.ndarray]:
    return np.array_split(rows, 1 + len(rows) // _AT_ONCE)


def _blocks(km: np.ndarray, side_km: float) -> tuple[int, np.ndarray]:
    """How many blocks hold points, and each point's fold. No two blocks of a fold touch."""
    row, column = (km // side_km).astype(np.int64)
    return len(np.unique(row * 2**30 + column)), (column + 2 * row) % FOLDS
