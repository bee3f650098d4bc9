"""Places that were measured twice: what they tell of each cruise's level, and of its noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...frame import norm
from ...libraries import linalg, sparse, spatial
from ...numerics.markov import gram
from ...numerics.statistics import group_means
from .covariance import FieldCovariance, NormalPoints

# Rules of thumb.
_NEAR_KM, _INDEPENDENT_KM, _LOOP_KM = 1.5, 10.0, 20.0
"""Two points so near are one place. One pair is kept for so much track, and a track must go so far
before it can cross itself."""
_LEVEL_KM = 200.0  # the length of track whose crossings share their slow errors
_ROUNDS, _LARGEST_SQUARE = 8, 12.0
_PRIOR_CROSSINGS = 3.0  # the weight of a cruise's first guess at its noise


class Crossings(NamedTuple):
    """The indices of the two normal points at each."""

    one: np.ndarray
    other: np.ndarray

    @classmethod
    def of(cls, points: NormalPoints) -> Crossings:
        tree = spatial.cKDTree(points.positions, balanced_tree=False)
        one, other = tree.query_pairs(_NEAR_KM, output_type="ndarray").T
        apart = np.abs(points.along_km[one] - points.along_km[other]) > _LOOP_KM
        one, other = one[apart], other[apart]
        order = np.argsort(norm(points.positions[one] - points.positions[other]), kind="stable")
        stretch = points.stretches(_INDEPENDENT_KM)
        key = stretch[one[order]] * len(points) + stretch[other[order]]
        nearest = order[np.unique(key, return_index=True)[1]]
        return cls(one[nearest], other[nearest])


def level_changes(points: NormalPoints, crossings: Crossings, errors: np.ndarray) -> np.ndarray:
    """What crossings add to each cruise's bias and drift, whose standard `errors` are rows of two."""
    cruise, count = points.pass_index, len(errors)
    one, other = (each[cruise[crossings.one] != cruise[crossings.other]] for each in crossings)
    if not len(one):
        return np.zeros((count, 2))
    terms = np.c_[np.ones(len(points)), points.days] * errors[cruise]
    columns = (2 * cruise[:, None] + [0, 1]).ravel()
    level = sparse.csr_matrix(
        (terms.ravel(), columns, 2 * np.arange(len(points) + 1)), (len(points), 2 * count)
    )
    short, slow = (
        group_means(cruise, each**2, count)[cruise]
        for each in (points.values - points.smooth, points.smooth)
    )
    stretch = points.stretches(_LEVEL_KM)
    variance = (
        short
        + points.variance
        + slow * np.bincount(stretch[np.r_[one, other]], None, stretch[-1] + 1)[stretch]
    )
    design, weight = level[one] - level[other], 1 / (variance[one] + variance[other])
    right = design.T @ (weight * (points.values[one] - points.values[other]))
    normal = gram(design, weight).toarray() + np.eye(2 * count)
    return errors * linalg.solve(normal, right, assume_a="pos").reshape(count, 2)


def noise_at_crossings(
    points: NormalPoints, crossings: Crossings, covariance: FieldCovariance, guess: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cruise's variance of noise at short wavelengths, and the share of it that is measured.

    The rest comes from its `guess`. Each round gives a cruise its share of the squared differences.
    """
    (one, other), short = crossings, points.values - points.smooth
    square_km = norm(points.positions[one] - points.positions[other]) ** 2
    heights = points.height_km[one], points.height_km[other]
    change = sum(covariance.at(0 * square_km, 2 * each) for each in heights)
    change = (change - 2 * covariance.at(square_km, sum(heights))) * points.signal[one]
    legs, square = points.pass_index[np.array(crossings)], (short[one] - short[other]) ** 2
    noise, trust = guess, 0 * guess
    for _ in range(_ROUNDS):
        total = noise[legs].sum(axis=0) + change
        share, size = noise[legs] / total, np.minimum(square / total, _LARGEST_SQUARE)
        count, energy = (
            np.bincount(legs.ravel(), each.ravel(), len(guess)) for each in (share, share * size)
        )
        information = np.bincount(
            legs.ravel(), np.ravel(share * (share + share[::-1] * (legs[0] == legs[1]))), len(guess)
        )
        trust = information / (information + _PRIOR_CROSSINGS)
        noise = (noise * (energy + 1e-3) / (count + 1e-3)) ** trust * guess ** (1 - trust)
    return noise, trust
