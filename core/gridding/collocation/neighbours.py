"""Tracks as observations, and the few hundred of them that matter at one place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...frame import norm
from ...libraries import spatial
from ...statistics import group_means
from ...tracks.tracks import Tracks
from .covariance import Observations

NEAREST = (380, 110, 50, 30, 20)
"""How many neighbours to take from all the points, from a quarter of them, a sixteenth, ..."""


def observations_of(tracks: Tracks, variance: np.ndarray, bin_km: float = 0.0) -> Observations:
    """The points, or their weighted means over stretches of about `bin_km` along each pass."""
    along = tracks.distance_km
    points = Observations(
        tracks.positions, tracks.height, variance, tracks.pass_index, along, tracks.frame
    )
    if not bin_km > 0:
        return points
    stretch = np.floor(along / bin_km)
    group = np.r_[0, np.cumsum((np.diff(stretch) != 0) | (np.diff(tracks.pass_index) != 0))]
    weight = 1 / variance
    *axes, values, along = (
        group_means(group, column, weights=weight)
        for column in (*tracks.positions.T, tracks.height, along)
    )
    positions = np.column_stack(axes)
    if tracks.frame.on_earth:
        positions /= norm(tracks.frame.up(positions))[:, None]
    passes = tracks.pass_index[np.searchsorted(group, np.arange(len(values)))]
    return Observations(
        positions, values, 1 / np.bincount(group, weight), passes, along, tracks.frame
    )


class Neighbours:
    """Every near point and ever fewer far ones, which pin the long wavelengths at little cost."""

    def __init__(self, points: Observations) -> None:
        self.points = points
        # Each pass starts its count somewhere else, so that the thinned points do not line up.
        shifts = np.random.default_rng(0).integers(
            0, 4 ** len(NEAREST), points.pass_index.max() + 1
        )
        count = np.arange(len(points)) + shifts[points.pass_index]
        self._levels = []
        for level in range(len(NEAREST)):
            index = np.flatnonzero(count % 4**level == 0)
            if len(index):
                self._levels.append(
                    (index, spatial.cKDTree(points.positions[index], balanced_tree=False))
                )

    def around(self, position: np.ndarray, counts: Sequence[int] = NEAREST) -> Observations:
        """The neighbours of one position, or of several together."""
        chosen = [
            index[np.ravel(tree.query(position, min(count, len(index)))[1])]
            for (index, tree), count in zip(self._levels, counts)
            if count
        ]
        return self.points.take(np.unique(np.concatenate(chosen)))

    def distance(self, positions: np.ndarray, rank: int = 1) -> np.ndarray:
        """Km from positions to their `rank`-th nearest point."""
        return self._levels[0][1].query(positions, [min(rank, len(self.points))])[0][..., 0]
