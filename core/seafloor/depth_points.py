"""Soundings thinned to one point a cell, so that a multibeam patch weighs no more than its area."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry import GridGeometry
from ..libraries import spatial
from ..numerics.statistics import group_means, group_medians
from ..progress import Progress, in_threads
from .soundings import Soundings

_CELLS_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class DepthPoints:
    """Known depths (m), at fractional rows and columns (`places`) and Cartesian `positions` (km).

    `discrepancy` is the square of a point's departure from its neighbours, in local standard
    deviations. Screening sets it, and a point with a large one is treated as noisier.
    """

    places: np.ndarray
    positions: np.ndarray
    depth: np.ndarray
    discrepancy: np.ndarray

    @classmethod
    def at(cls, geometry: GridGeometry, places: np.ndarray, depth: np.ndarray) -> DepthPoints:
        return cls(places, positions_of(geometry, *places), depth, np.zeros(len(depth)))

    def __len__(self) -> int:
        return len(self.depth)

    def joined(self, other: DepthPoints) -> DepthPoints:
        return DepthPoints(
            np.hstack([self.places, other.places]),
            np.vstack([self.positions, other.positions]),
            np.r_[self.depth, other.depth],
            np.r_[self.discrepancy, other.discrepancy],
        )


class NearestPoint(NamedTuple):
    """For every cell, the distance to the nearest point and that point's depth (m)."""

    distance_km: np.ndarray
    depth: np.ndarray


def positions_of(geometry: GridGeometry, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Cartesian positions, km, of fractional rows and columns."""
    x, y = geometry.west + (column + 0.5) * geometry.dx, geometry.north - (row + 0.5) * geometry.dy
    return np.nan_to_num(geometry.frame.positions(x, y), posinf=0, neginf=0)


def cell_groups(soundings: Soundings, geometry: GridGeometry) -> np.ndarray:
    """For each sounding, the number of its cell among the sounded cells: 0, 1, 2 and so on."""
    cell = np.ravel_multi_index(geometry.cell_of(soundings.x, soundings.y), geometry.shape)
    return np.unique(cell, return_inverse=True)[1]


def medians_by(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The median of the values in each group 0, 1, 2 and so on. They may come in any order."""
    order = np.argsort(group, kind="stable")
    return group_medians(group[order], values[order], int(group.max(initial=-1)) + 1)


def block_medians(soundings: Soundings, geometry: GridGeometry, group: np.ndarray) -> DepthPoints:
    """Each cell's median depth, at the mean place of its soundings. `group` is from `cell_groups`."""
    places = [group_means(group, each) for each in geometry.locate(soundings.x, soundings.y)]
    return DepthPoints.at(geometry, np.array(places), medians_by(group, soundings.depth))


def nearest_point(
    points: DepthPoints, geometry: GridGeometry, stride: int, progress: Progress = None
) -> NearestPoint:
    """To save time, squares of `stride` cells share one search, and it may be 10% off the nearest."""
    tree = spatial.cKDTree(points.positions, balanced_tree=False)
    rows, columns = (np.arange(0, size, stride) + (stride - 1) / 2 for size in geometry.shape)

    def search(some: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = np.meshgrid(some, columns, indexing="ij")
        return tree.query(positions_of(geometry, *places), eps=0.1)

    batches = np.array_split(rows, min(1 + len(rows) * len(columns) // _CELLS_AT_ONCE, len(rows)))
    square = np.ix_(*(np.arange(size) // stride for size in geometry.shape))
    found = zip(*in_threads(search, batches, progress))
    distance_km, point = (np.vstack(each)[square] for each in found)
    return NearestPoint(distance_km, points.depth[point])
