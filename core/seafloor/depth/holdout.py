"""Block cross-validation: soundings are hidden in square blocks, and kriged from those outside."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...frame import norm
from ...progress import Progress, advance, in_threads, portion
from ..depth_points import nearest_point
from .kriging import DepthKriging, Kernel, Kriged, NeighbourSearch, Targets

Arrays = TypeVar("Arrays", bound=tuple)

FOLDS = 5  # with five, the folds can be laid out so that no two blocks of one touch
# Rules of thumb.
_MOST_TRIALS = (10_000, 3000, 2000)  # in full blocks, in blocks a third as wide, and of two cells
_BLOCK_GAPS = 6  # a block's side, over the median distance from a cell to a sounding
_SMALLEST_BLOCK_CELLS, _LARGEST_BLOCK_KM = 12, 100.0
_FEWEST_BLOCKS = 25  # blocks shrink until so many hold soundings
_VALIDATED_QUANTILE = 0.99  # of the trials' distances to a sounding
_SHORTEST_FADE_KM = 15.0  # of `remoteness`
_TRIALS_AT_ONCE = 150


@dataclass(frozen=True, eq=False)
class Holdout:
    """A set of trials. In each, one sounding is predicted with its block hidden.

    Attributes:
        kriging: The soundings, the shore and the predictors.
        block_km: The side of a full block.
        blocks: How many full blocks hold soundings.
        point: The index of each trial's sounding.
        fold: The fold of its full block. A fold is predicted with what the others taught.
        scored: Whether the full block is hidden. Smaller ones teach what happens near a ship's line.
        targets: Its place and its visible neighbours.
        distance_km: How far off the nearest of those is.
        map_distance_km: For each cell of the map, how far off the nearest sounding is.
    """

    kriging: DepthKriging
    block_km: float
    blocks: int
    point: np.ndarray
    fold: np.ndarray
    scored: np.ndarray
    targets: Targets
    distance_km: np.ndarray
    map_distance_km: np.ndarray

    @property
    def depth(self) -> np.ndarray:
        """The sounded depth of each trial, m."""
        return self.kriging.points.depth[self.point]

    @property
    def validated_km(self) -> float:
        """The distance from a sounding up to which the trials test the model."""
        return float(np.quantile(self.distance_km, _VALIDATED_QUANTILE))

    @property
    def remoteness(self) -> np.ndarray:
        """For each cell, 0 within the validated distance, and rising to 1 beyond it."""
        return remoteness(self.map_distance_km, self.validated_km)

    def krige(
        self,
        kernel: Kernel,
        values: np.ndarray,
        trials: np.ndarray,
        progress: Progress = None,
        with_sills: bool = True,
    ) -> Kriged:
        """Krige `values`, which have a row for each point, at the `trials` with these indices."""

        def solve(some: np.ndarray) -> Kriged:
            return self.kriging.solve(kernel, self.targets[some], values, with_sills)

        batches = np.array_split(trials, 1 + len(trials) // _TRIALS_AT_ONCE)
        return concatenate(in_threads(solve, batches, progress))

    def residuals(
        self, kernel: Kernel, values: np.ndarray, trials: np.ndarray, progress: Progress = None
    ) -> np.ndarray:
        """The values at some trials, less their kriged estimates."""
        kriged = self.krige(kernel, values, trials, progress, with_sills=False)
        return values[self.point[trials]] - kriged.estimates[:, 0]


def hold_out(kriging: DepthKriging, mapped: np.ndarray, progress: Progress = None) -> Holdout:
    """Choose blocks about as wide as the gaps in the `mapped` cells, and draw the trials."""
    cells, points, sounded = kriging.geometry, kriging.points, len(kriging.soundings)
    map_km = nearest_point(kriging.soundings, cells, 1, portion(progress, 0, 0.4)).distance_km
    # The offset keeps points at cell centres and edges off the borders of the blocks.
    km = (kriging.soundings.places + 0.501) * np.c_[list(cells.spacing_km)]
    block_km = min(_BLOCK_GAPS * float(np.median(map_km[mapped])), _LARGEST_BLOCK_KM)
    block_km = max(block_km, _SMALLEST_BLOCK_CELLS * cells.cell_km)
    while True:
        row, column = (km // block_km).astype(np.int64)
        blocks, fold = len(np.unique(row * 2**30 + column)), _folds(km, block_km)
        balanced = np.bincount(fold).max() < sounded / 2
        if (blocks >= _FEWEST_BLOCKS and balanced) or block_km < cells.cell_km / 4:
            break
        block_km *= 0.8

    sides = block_km, block_km / 3, min(2 * cells.cell_km, block_km)
    random, chosen, neighbours = np.random.default_rng(0), [], []
    for done, (side, most) in enumerate(zip(sides, _MOST_TRIALS)):
        hidden_in = np.r_[_folds(km, side), np.full(len(points) - sounded, -1)]  # never the shore
        sample = random.permutation(sounded)[: min(most, sounded * most // _MOST_TRIALS[0])]
        for each in range(FOLDS):
            held, visible = np.sort(sample[hidden_in[sample] == each]), hidden_in != each
            if len(held) and visible.any():
                chosen.append((held, np.full(len(held), done == 0)))
                neighbours.append(NeighbourSearch(kriging, visible).around(points.positions[held]))
            advance(progress, 0.4 + 0.6 * (done + (each + 1) / FOLDS) / len(sides))
    point, scored = map(np.concatenate, zip(*chosen))
    # With few soundings some folds have fewer neighbours, and all must have equally many.
    fewest = min(each.shape[1] for each in neighbours)
    near = np.vstack([each[:, :fewest] for each in neighbours])
    positions = points.positions[point, None]
    targets = kriging.targets(points.places[:, point], positions, kriging.relief[point, None], near)
    trial_km = norm(points.positions[near] - positions).min(axis=1)
    return Holdout(kriging, block_km, blocks, point, fold[point], scored, targets, trial_km, map_km)


def remoteness(distance_km: np.ndarray, reach_km: float) -> np.ndarray:
    """0 within `reach_km` of a sounding, and rising to 1 at about three times that."""
    beyond_km = np.maximum(distance_km - reach_km, 0)
    return -np.expm1(-np.square(beyond_km / max(reach_km, _SHORTEST_FADE_KM)))


def concatenate(parts: list[Arrays], order: np.ndarray | slice = slice(None)) -> Arrays:
    """One named tuple of arrays from several, with its rows in the given `order`."""
    return type(parts[0])(*(np.concatenate(each)[order] for each in zip(*parts)))


def _folds(km: np.ndarray, side_km: float) -> np.ndarray:
    row, column = (km // side_km).astype(np.int64)
    return (column + 2 * row) % FOLDS
