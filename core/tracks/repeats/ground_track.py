"""Coordinates along and across a ground track, and interpolation along it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...frame import EARTH_RADIUS_KM
from ...libraries import SparseMatrix, sparse

_MOST_NOISE_GAIN = 4
"""The most that an interpolating polynomial may multiply the noise's variance (rule of thumb)."""


@dataclass(frozen=True, eq=False)
class TrackAxis:
    """A great circle, or a straight line on a plane, as an origin (km) and two unit vectors."""

    origin: np.ndarray
    forward: np.ndarray
    left: np.ndarray
    on_earth: bool

    @classmethod
    def of(cls, positions: np.ndarray, on_earth: bool) -> TrackAxis | None:
        """The axis that fits a pass's Cartesian positions; None if the pass does not move."""
        origin = positions[len(positions) // 2]
        if on_earth:
            products = positions[:-1].T @ positions[1:]
            left = (products - products.T)[[1, 2, 0], [2, 0, 1]]  # the sum of the cross products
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


def lagrange_matrix(
    along: np.ndarray, joined: np.ndarray, before: np.ndarray, at: np.ndarray
) -> SparseMatrix:
    """The matrix that interpolates values at `along` to `at`, by Lagrange polynomials.

    Each of `at` lies on the step after the point `before`. Six points are used, four near a gap or
    an end, and two in a shorter segment. `joined[i]` links points i and i + 1.
    """
    ends = np.flatnonzero(np.r_[~joined, True])
    segment = np.searchsorted(ends, before)
    first, last = np.r_[0, ends + 1][segment], ends[segment]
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
    unstable = np.flatnonzero(np.einsum("ij,ij->i", weights, weights) > _MOST_NOISE_GAIN)
    low = before[unstable]
    share = (at[unstable] - along[low]) / (along[low + 1] - along[low])
    weights[unstable] = 0
    weights[unstable, low - start[unstable]] = 1 - share
    weights[unstable, low + 1 - start[unstable]] = share
    layout = weights.ravel(), columns.ravel(), 6 * np.arange(len(at) + 1)
    return sparse.csr_matrix(layout, shape=(len(at), len(along)))
