"""Soundings thinned to one a cell, so that a multibeam patch weighs no more than its area."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import GridGeometry
from ...libraries import ndimage
from ...numerics.statistics import group_means, group_medians
from ..soundings import Soundings


@dataclass(frozen=True, eq=False)
class Points:
    """Known depths (m, positive down), with their fractional rows and columns and positions (km).

    `doubt` is the square of a point's departure from its neighbours, over what is usual there.
    """

    places: np.ndarray
    positions: np.ndarray
    depth: np.ndarray
    doubt: np.ndarray

    @classmethod
    def at(cls, geometry: GridGeometry, places: np.ndarray, depth: np.ndarray) -> Points:
        return cls(places, positions_of(geometry, *places), depth, np.zeros(len(depth)))

    def __len__(self) -> int:
        return len(self.depth)

    def joined(self, other: Points) -> Points:
        return Points(
            np.hstack([self.places, other.places]),
            np.vstack([self.positions, other.positions]),
            np.r_[self.depth, other.depth],
            np.r_[self.doubt, other.doubt],
        )


def positions_of(geometry: GridGeometry, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Cartesian positions, km, of fractional rows and columns."""
    x, y = geometry.west + (column + 0.5) * geometry.dx, geometry.north - (row + 0.5) * geometry.dy
    return np.nan_to_num(geometry.frame.positions(x, y), posinf=0, neginf=0)


def cell_numbers(soundings: Soundings, geometry: GridGeometry) -> np.ndarray:
    """The flat index of each sounding's cell."""
    row, column = geometry.cell_of(soundings.x, soundings.y)
    return row * geometry.columns + column


def medians_by(key: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct keys, which of them each value has, and the median for each."""
    keys, group = np.unique(key, return_inverse=True)
    order = np.argsort(group, kind="stable")
    return keys, group, group_medians(group[order], values[order], len(keys))


def thinned(soundings: Soundings, geometry: GridGeometry) -> tuple[Points, np.ndarray]:
    """Each cell's median depth at its soundings' mean place, and the point of each sounding."""
    _, point, depth = medians_by(cell_numbers(soundings, geometry), soundings.depth)
    places = [group_means(point, each) for each in geometry.locate(soundings.x, soundings.y)]
    return Points.at(geometry, np.array(places), depth), point


def shore(land: np.ndarray, sea: np.ndarray, geometry: GridGeometry) -> Points:
    """A depth of zero in every cell of land that touches the sea."""
    places = np.array(np.nonzero(land & ndimage.binary_dilation(sea)), float)
    return Points.at(geometry, places, np.zeros(places.shape[1]))
