"""The few hundred observations that matter at one place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..libraries import spatial
from .models import Observations

NEAREST = (380, 110, 50, 30, 20)
"""How many neighbours to take from all the points, from a quarter of them, a sixteenth, ..."""


class Neighbours:
    """Every near point and ever fewer far ones, which pin the long wavelengths at little cost."""

    def __init__(self, points: Observations) -> None:
        self.points = points
        # Each pass starts its count somewhere else, so that the thinned points do not line up.
        passes = points.pass_index.max() + 1
        shifts = np.random.default_rng(0).integers(0, 4 ** len(NEAREST), passes)
        count = np.arange(len(points)) + shifts[points.pass_index]
        self._levels = []
        for level in range(len(NEAREST)):
            index = np.flatnonzero(count % 4**level == 0)
            if len(index):
                tree = spatial.cKDTree(
                    points.positions[index], balanced_tree=False, compact_nodes=False
                )
                self._levels.append((index, tree))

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
