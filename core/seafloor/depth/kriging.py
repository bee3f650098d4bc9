"""The covariance and the neighbourhoods with which depths are kriged. `krige_batch` solves them."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ...frame import norm
from ...libraries import spatial
from ...numerics.kriging.batches import krige_batch
from ...numerics.resampling import sample_bilinear
from ...progress import Progress, in_threads
from ..depth_points import DepthPoints, positions_of
from .predictors import GRAVITY_RELIEF, Predictors

# Rules of thumb.
_NEIGHBOURS_BY_RANK = (10, 10, 9, 7, 4)  # how many are taken from the points of each rank
_LARGEST_RANK_SHARE = 0.62  # of the points of one rank that may pass to the next
_LARGEST_DISCREPANCY = 30.0  # any more adds no noise


@dataclass(frozen=True)
class Kernel:
    """The correlation exp(-(r / range) ^ power) of the depth that gravity leaves unexplained.

    Attributes:
        power: The exponent, 1 for an exponential covariance.
        range_km: The distance at which the correlation is 1 / e.
        nugget: The noise variance of every point, over the variogram at one cell.
        discrepancy_nugget: The same for each unit of a point's discrepancy.
        anisotropy: Distances grow across the fabric and shrink along it, by up to exp of this.
        km_per_m: The distance that a metre of difference in gravity's relief counts for.
    """

    power: float = 1.0
    range_km: float = 100.0
    nugget: float = 0.1
    discrepancy_nugget: float = 0.0
    anisotropy: float = 0.0
    km_per_m: float = 0.0

    def __call__(self, squared_km: np.ndarray) -> np.ndarray:
        scaled = squared_km * np.float32(self.range_km**-2) + np.float32(1e-20)
        if self.power == 1:
            return np.exp(-np.sqrt(scaled))
        return np.exp(-np.exp(np.float32(self.power / 2) * np.log(scaled)))


@dataclass(frozen=True, eq=False)
class Targets:
    """Groups of places to predict. Each group is a row, and shares one set of `neighbours`.

    `positions` (km) and gravity's `relief` (m) have the group's centre in the middle of the row.
    `axes` are unit vectors across and along the fabric there.
    """

    positions: np.ndarray
    relief: np.ndarray
    axes: np.ndarray
    fabric_strength: np.ndarray
    neighbours: np.ndarray

    def __getitem__(self, groups: np.ndarray) -> Targets:
        return Targets(*(getattr(self, each.name)[groups] for each in fields(self)))


class Kriged(NamedTuple):
    """The result of `DepthKriging.solve`. The first axis is the group.

    Attributes:
        estimates: By place and quantity.
        variance: The kriging variance at each place, as a share of the sill.
        sills: The covariance matrix of the quantities among the neighbours.
        neighbour_depths: The depths of the neighbours, m.
        mean: Their mean at each place, weighted by inverse squared distance, m.
        sd: Their standard deviation with the same weights, m.
    """

    estimates: np.ndarray
    variance: np.ndarray
    sills: np.ndarray
    neighbour_depths: np.ndarray
    mean: np.ndarray
    sd: np.ndarray


class DepthKriging:
    """Kriges any quantities that are known at `points`: the `soundings`, and then any `shore`."""

    def __init__(
        self, soundings: DepthPoints, shore: DepthPoints | None, predictors: Predictors
    ) -> None:
        self.soundings, self.shore, self.predictors = soundings, shore, predictors
        self.geometry = predictors.geometry
        self.points = soundings.joined(shore) if shore else soundings
        self.relief = sample_bilinear(predictors.layers[GRAVITY_RELIEF], self.points.places)
        self.rank = _ranks(self.points)

    def table(self, grids: list[np.ndarray], progress: Progress) -> np.ndarray:
        """A row for each point: its depth less the base depth, and then its value in each grid."""
        places, grids = self.points.places, [self.predictors.base, *grids]
        base, *values = in_threads(lambda grid: sample_bilinear(grid, places), grids, progress)
        return np.column_stack([self.points.depth - base, *values])

    def targets(
        self, centres: np.ndarray, positions: np.ndarray, relief: np.ndarray, neighbours: np.ndarray
    ) -> Targets:
        """Groups, with the fabric at their `centres`, which are fractional rows and columns."""
        cells, (row, column) = self.geometry, centres
        cell = tuple(np.clip(np.rint(centres), 0, np.c_[list(cells.shape)] - 1).astype(int))
        down = positions_of(cells, row + 0.1, column) - positions_of(cells, row - 0.1, column)
        right = positions_of(cells, row, column + 0.1) - positions_of(cells, row, column - 0.1)
        down, right = (each / np.maximum(norm(each), 1e-30)[:, None] for each in (down, right))
        angle = self.predictors.fabric_angle[cell][:, None]
        cosine, sine = np.cos(angle), np.sin(angle)
        axes = np.stack([cosine * down + sine * right, cosine * right - sine * down], axis=-1)
        return Targets(positions, relief, axes, self.predictors.fabric_strength[cell], neighbours)

    def solve(
        self, kernel: Kernel, targets: Targets, values: np.ndarray, with_sills: bool = True
    ) -> Kriged:
        """Krige `values`, which have a row for each point and a column for each quantity."""
        near, centre = targets.neighbours, targets.positions[:, targets.relief.shape[1] // 2, None]
        stretch = np.exp(kernel.anisotropy * targets.fabric_strength[:, None, None] * [1, -1])

        def coordinates(positions: np.ndarray, relief: np.ndarray) -> list[np.ndarray]:
            flat = np.moveaxis((positions - centre) @ (targets.axes * stretch), -1, 0)
            vertical = [kernel.km_per_m * relief] if kernel.km_per_m else []
            return [each.astype(np.float32) for each in (*flat, *vertical)]

        known = coordinates(self.points.positions[near], self.relief[near])

        def squared_km(places: list[np.ndarray]) -> np.ndarray:
            parts = [np.square(a[:, :, None] - b[:, None]) for a, b in zip(places, known)]
            return sum(parts[1:], parts[0])

        cell_km, depth = self.geometry.cell_km, self.points.depth[near]
        cell_variogram = min(cell_km / kernel.range_km, 1) ** kernel.power
        discrepancy = np.minimum(self.points.discrepancy[near], _LARGEST_DISCREPANCY)
        noise = cell_variogram * (kernel.nugget + kernel.discrepancy_nugget * discrepancy)
        apart = squared_km(coordinates(targets.positions, targets.relief))
        among, diagonal = kernel(squared_km(known)), 1 + noise + 1e-5  # jitter for single precision
        found = krige_batch(among, diagonal, kernel(apart), values[near], with_sills)
        variance = np.maximum(1 - found.explained, 0) + cell_variogram * kernel.nugget

        powers = np.stack([np.ones(depth.shape), depth, depth**2], axis=-1)
        sums = (1 / (apart + np.float32(cell_km**2))) @ powers
        mean = sums[..., 1] / sums[..., 0]
        sd = np.sqrt(np.maximum(sums[..., 2] / sums[..., 0] - mean**2, 0))
        return Kriged(found.values, variance, found.sills, depth, mean, sd)


class NeighbourSearch:
    """Finds the nearest `usable` points of each rank, so that some neighbours lie far off.

    The nearest points alone would all lie on one ship's line. Unlike `Neighbours`, this thins by
    area, not along passes, and finds equally many for every place, as `krige_batch` needs.
    """

    def __init__(self, kriging: DepthKriging, usable: np.ndarray | bool = True) -> None:
        self._ranks = []
        for rank, count in enumerate(_NEIGHBOURS_BY_RANK):
            if len(members := np.flatnonzero((kriging.rank == rank) & usable)):
                tree = spatial.cKDTree(kriging.points.positions[members], balanced_tree=False)
                self._ranks.append((members, tree, min(count, len(members))))

    def around(self, positions: np.ndarray) -> np.ndarray:
        """A row of points' indices for each position."""
        found = [
            members[tree.query(positions, count)[1].reshape(-1, count)]
            for members, tree, count in self._ranks
        ]
        return np.hstack(found)


def _ranks(points: DepthPoints) -> np.ndarray:
    """0 for most points. Each higher rank takes the most central point of squares twice as wide."""
    rank, survivors, side = np.zeros(len(points), int), np.arange(len(points)), 1.0
    for step in range(1, len(_NEIGHBOURS_BY_RANK)):
        before, side = survivors, 2 * side
        while len(before) > 1:
            # The offset keeps points at cell centres and edges off the borders of the squares.
            square, within = np.divmod((points.places[:, before] + 0.501) / side, 1)
            key = square[0] * 2.0**26 + square[1]
            order = np.lexsort((np.round(np.hypot(*(within - 0.5)), 6), key))
            survivors = before[order[np.r_[True, np.diff(key[order]) > 0]]]
            if len(survivors) <= _LARGEST_RANK_SHARE * len(before):
                break
            side *= 1.4  # sparse points need wider squares
        rank[survivors] = step
    return rank
