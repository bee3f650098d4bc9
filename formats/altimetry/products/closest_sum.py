"""Which of a product's alternative corrections add up to a given total."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....core.libraries import spatial

# All of these are rules of thumb, chosen by hand.
_MOST_COMBINATIONS = 4e7  # beyond this, the least usual alternatives are not tried
_MISSING_M = 10.0  # stands in for NaN, so that a variable with no values loses
_PREFERENCE_M = 1e-4  # the penalty for each step down a list of alternatives


def closest_sum(
    total: np.ndarray, choices: Sequence[np.ndarray], match_mean: bool = True
) -> list[int]:
    """The row to take from each of `choices`, so that their sum is nearest to `total`.

    All are in m, at the same few points. Earlier rows win a tie. Unless `match_mean`, a constant
    difference is ignored. Errors in two terms can cancel, so a greedy search fails and every
    combination is tried, by meet-in-the-middle: the sums of one half of the terms are looked up in
    a k-d tree of the sums of the other.
    """
    counts = [len(rows) for rows in choices]
    while math.prod(counts) > _MOST_COMBINATIONS:
        counts[int(np.argmax(counts))] -= 1
    halves: tuple[list[int], list[int]] = ([], [])
    for term in np.argsort(counts)[::-1]:
        min(halves, key=lambda half: math.prod(counts[each] for each in half)).append(int(term))

    def sums(half: list[int]) -> np.ndarray:
        """A row for each combination, with its cost in preference as a last column."""
        found = np.zeros((1, len(total) + 1))
        for term in half:
            rows = np.nan_to_num(choices[term][: counts[term]], nan=_MISSING_M)
            rows = rows if match_mean else rows - rows.mean(axis=1, keepdims=True)
            rows = np.column_stack([rows, _PREFERENCE_M * np.arange(len(rows))])
            found = (found[:, None] + rows).reshape(-1, len(total) + 1)
        return found

    wanted = np.r_[total - (0 if match_mean else total.mean()), 0] - sums(halves[1])
    distance, nearest = spatial.cKDTree(sums(halves[0])).query(wanted, p=1)
    best, taken = int(np.argmin(distance)), [0] * len(choices)
    for half, index in zip(halves, (int(nearest[best]), best)):
        for term in reversed(half):
            index, taken[term] = divmod(index, counts[term])
    return taken
