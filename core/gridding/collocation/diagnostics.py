"""Checks on a fitted covariance: the data's own, and predictions of passes that are held out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...libraries import distances
from ...numerics.kriging.models import Noise, Observations
from ...numerics.kriging.neighbours import Neighbours
from ...numerics.kriging.system import CollocationSystem
from ...numerics.statistics import group_means
from ...progress import Progress, in_threads

_PLACES = 60


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Half the mean squared difference (m², errors taken out) by distance, and held-out misses.

    `misses` are observations less their prediction from other passes; `sigmas` is what was expected.
    """

    distance_km: np.ndarray
    semivariance: np.ndarray
    misses: np.ndarray
    sigmas: np.ndarray

    @property
    def within_two_sigma(self) -> float:
        return (
            float(np.mean(np.abs(self.misses) <= 2 * self.sigmas)) if len(self.misses) else np.nan
        )


def diagnose(
    neighbours: Neighbours,
    system_of: Callable[[Observations], CollocationSystem],
    noise: Noise,
    progress: Progress = None,
) -> Diagnostics:
    points = neighbours.points

    def check(index: int) -> tuple[np.ndarray, ...]:
        near = neighbours.around(points.positions[index], (200, 80, 40, 20))
        errors = noise.matrix(near)
        i, j = np.triu_indices(len(near), 1)
        halves = (
            (near.values[i] - near.values[j]) ** 2 - errors[i, i] - errors[j, j]
        ) / 2 + errors[i, j]
        held = near.pass_index == points.pass_index[index]
        if held.all():
            return distances.pdist(near.positions), halves, np.zeros(0), np.zeros(0)
        closest = np.argsort(
            np.where(held, np.abs(near.along_km - points.along_km[index]), np.inf)
        )[: min(held.sum(), 8)]
        values, variance = system_of(near.take(~held)).predict(near.positions[closest])
        return (
            distances.pdist(near.positions),
            halves,
            near.values[closest] - values,
            np.sqrt(variance + errors[closest, closest]),
        )

    places = np.random.default_rng(0).permutation(len(points))[:_PLACES].tolist()
    distance, halves, misses, sigmas = map(
        np.concatenate, zip(*in_threads(check, places, progress))
    )
    ring = np.digitize(distance, np.linspace(0, np.quantile(np.r_[distance, 0], 0.85), 25)[1:])
    used = np.flatnonzero(np.bincount(ring, minlength=24)[:24])
    return Diagnostics(
        group_means(ring, distance, 24)[used], group_means(ring, halves, 24)[used], misses, sigmas
    )
