"""The search for the few hundred observations from which one place is kriged."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...libraries import spatial
from ...progress import together
from .models import Observations

NEAREST = (380, 110, 50, 30, 20)
"""How many neighbours to take from all the points, from a quarter of them, a sixteenth, and so on.
A rule of thumb, which trades time against the difference from using all the points."""


class Neighbours:
    """Finds every near point and a thinned set of far ones, which constrain the long wavelengths."""

    def __init__(self, points: Observations, counts: Sequence[int] = NEAREST) -> None:
        self.points, self.counts = points, counts
        # Each pass starts its count somewhere else, so that the thinned points do not line up.
        passes = points.pass_index.max() + 1
        shifts = np.random.default_rng(0).integers(0, 4 ** len(counts), passes)
        count = np.arange(len(points)) + shifts[points.pass_index]
        subsets = (np.flatnonzero(count & (4**level - 1) == 0) for level in range(len(counts)))
        levels = list(filter(len, subsets))
        tree = partial(spatial.cKDTree, leafsize=64, balanced_tree=False, compact_nodes=False)
        builders = [partial(tree, points.positions.take(index, axis=0)) for index in levels]
        self._levels = list(zip(levels, together(builders, len(points))))

    def around(self, position: np.ndarray, counts: Sequence[int] = ()) -> Observations:
        """The neighbours of one position, or of several together."""
        chosen = [
            index[np.ravel(tree.query(position, min(count, len(index)))[1])]
            for (index, tree), count in zip(self._levels, counts or self.counts)
        ]
        return self.points.take(np.unique(np.concatenate(chosen)))

    def distance(self, positions: np.ndarray, rank: int = 1) -> np.ndarray:
        """The distance (km) from each position to its `rank`-th nearest point."""
        return self._levels[0][1].query(positions, [min(rank, len(self.points))])[0][..., 0]
