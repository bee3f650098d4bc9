"""The soundings that a place is predicted from: the nearest, and ever fewer ever further off."""

from __future__ import annotations

import numpy as np

from ...libraries import spatial
from .points import Points

_FROM_EACH_RANK = (10, 10, 9, 7, 4)
_MOST_KEPT = 0.62


def ranks_of(points: Points) -> np.ndarray:
    """0 for most points. Each higher rank keeps the most central point of squares twice as wide.

    The nearest points alone would all lie on one ship's line.
    """
    rank, kept, side = np.zeros(len(points), int), np.arange(len(points)), 1.0
    for step in range(1, len(_FROM_EACH_RANK)):
        before, side = kept, 2 * side
        while len(before) > 1:
            square, within = np.divmod((points.places[:, before] + 0.501) / side, 1)
            key = square[0] * 2.0**26 + square[1]
            order = np.lexsort((np.round(np.hypot(*(within - 0.5)), 6), key))
            kept = before[order[np.r_[True, np.diff(key[order]) > 0]]]
            if len(kept) <= _MOST_KEPT * len(before):
                break
            side *= 1.4
        rank[kept] = step
    return rank


class Neighbourhoods:
    """A search among the points that are `usable`."""

    def __init__(self, points: Points, rank: np.ndarray, usable: np.ndarray | bool = True) -> None:
        self._ranks = []
        for step, count in enumerate(_FROM_EACH_RANK):
            if len(members := np.flatnonzero((rank == step) & usable)):
                tree = spatial.cKDTree(points.positions[members], balanced_tree=False)
                self._ranks.append((members, tree, min(count, len(members))))

    def around(self, positions: np.ndarray) -> np.ndarray:
        """A row of points' indices for each position."""
        return np.hstack(
            [
                members[tree.query(positions, count)[1].reshape(-1, count)]
                for members, tree, count in self._ranks
            ]
        )
