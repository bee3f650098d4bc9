"""Distance along a course that several passes share, and interpolation in that distance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...frame import EARTH_RADIUS_KM
from ...libraries import SparseMatrix, sparse


@dataclass(frozen=True, eq=False)
class Course:
    """A great circle, or a straight line on a plane, as an origin (km) and two unit vectors."""

    origin: np.ndarray
    forward: np.ndarray
    left: np.ndarray
    on_earth: bool

    @classmethod
    def of(cls, positions: np.ndarray, on_earth: bool) -> Course | None:
        """The course of a pass from its Cartesian positions; None if it gets nowhere."""
        origin = positions[len(positions) // 2]
        if on_earth:
            turned = positions[:-1].T @ positions[1:]
            left = (turned - turned.T)[[1, 2, 0], [2, 0, 1]]  # the sum of the cross products
            forward = np.cross(left, origin)
        else:
            forward = positions[-1] - positions[0]
            left = np.array([-forward[1], forward[0], 0.0])
        if not np.linalg.norm(forward) > 0:
            return None
        return cls(origin, forward / np.linalg.norm(forward), left / np.linalg.norm(left), on_earth)

    def along(self, positions: np.ndarray) -> np.ndarray:
        """Distance from the origin in the direction of travel, km."""
        if not self.on_earth:
            return (positions - self.origin) @ self.forward
        outward = self.origin - (self.origin @ self.left) * self.left
        outward /= np.linalg.norm(outward)
        return EARTH_RADIUS_KM * np.arctan2(positions @ self.forward, positions @ outward)

    def across(self, positions: np.ndarray) -> np.ndarray:
        """Distance to the left of the origin, km."""
        return (positions - self.origin) @ self.left


def interpolator(
    along: np.ndarray, joined: np.ndarray, before: np.ndarray, at: np.ndarray
) -> SparseMatrix:
    """The matrix that takes values at `along` to the places `at`, by Lagrange's polynomials.

    Each place lies on the step after the point `before`. It draws on six points, or on four near a
    gap or an end, or on two in a shorter run; `joined` says which points are joined to the next.
    """
    ends = np.flatnonzero(np.r_[~joined, True])
    run = np.searchsorted(ends, before)
    first, last = np.r_[0, ends + 1][run], ends[run]
    centred = (before - first >= 2) & (last - before >= 3)
    size = np.where(centred, 6, np.where(last - first >= 3, 4, 2))
    start = np.clip(before + 1 - size // 2, first, last + 1 - size)
    columns = np.minimum(start[:, None] + np.arange(6), last[:, None])
    weights = np.zeros(columns.shape)
    for count in (2, 4, 6):
        rows = np.flatnonzero(size == count)
        offset = along[start[rows] + np.arange(count)[:, None]] - at[rows]
        for i in range(count):
            weight = np.ones(len(rows))
            for j in range(count):
                if j != i:
                    weight *= offset[j] / (offset[j] - offset[i])
            weights[rows, i] = weight
    # Among very uneven samples a polynomial magnifies the noise, and a straight line is better.
    wild = np.flatnonzero(np.einsum("ij,ij->i", weights, weights) > 4)
    low = before[wild]
    share = (at[wild] - along[low]) / (along[low + 1] - along[low])
    weights[wild] = 0
    weights[wild, low - start[wild]], weights[wild, low + 1 - start[wild]] = 1 - share, share
    layout = weights.ravel(), columns.ravel(), 6 * np.arange(len(at) + 1)
    return sparse.csr_matrix(layout, shape=(len(at), len(along)))
