"""Checks on a fitted covariance: the empirical variogram, and predictions of held-out passes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...libraries import distances
from ...numerics.kriging.models import Noise, Observations
from ...numerics.kriging.neighbours import Neighbours
from ...numerics.kriging.system import CollocationSystem
from ...numerics.spectral.periodogram import bin_means
from ...progress import Progress, in_threads

# Rules of thumb. They affect only the report.
_PLACES = 60  # random points, round each of which the checks are made
_NEIGHBOURS = (200, 80, 40, 20)  # as `Neighbours.around` counts them
_HELD_OUT_POINTS = 8  # of the pass through each place
_BINS, _LAST_QUANTILE = 24, 0.85  # of the variogram's distances


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The semivariance of the signal (m², noise removed) by distance, and a cross-validation.

    `misses` are heights less their predictions from other passes, and `sigmas` their standard errors.
    """

    distance_km: np.ndarray
    semivariance: np.ndarray
    misses: np.ndarray
    sigmas: np.ndarray

    @property
    def within_two_sigma(self) -> float:
        inside = np.abs(self.misses) <= 2 * self.sigmas
        return float(inside.mean()) if len(inside) else np.nan


def diagnose(
    neighbours: Neighbours,
    system_of: Callable[[Observations], CollocationSystem],
    noise: Noise,
    progress: Progress = None,
) -> Diagnostics:
    """The variogram is binned from pairs of points, since scattered tracks allow no periodogram."""
    points = neighbours.points

    def check(index: int) -> tuple[np.ndarray, ...]:
        near = neighbours.around(points.positions[index], _NEIGHBOURS)
        errors, (i, j) = noise.matrix(near), np.triu_indices(len(near), 1)
        squares = (near.values[i] - near.values[j]) ** 2
        semivariance = (squares - errors[i, i] - errors[j, j]) / 2 + errors[i, j]
        misses = sigmas = np.zeros(0)
        own_pass = near.pass_index == points.pass_index[index]
        if not own_pass.all():
            along_km = np.where(own_pass, np.abs(near.along_km - points.along_km[index]), np.inf)
            held = np.argsort(along_km)[: min(own_pass.sum(), _HELD_OUT_POINTS)]
            predicted = system_of(near.take(~own_pass)).predict(near.positions[held])
            misses = near.values[held] - predicted.values
            sigmas = np.sqrt(predicted.variance + errors[held, held])
        return distances.pdist(near.positions), semivariance, misses, sigmas

    places = np.random.default_rng(0).permutation(len(points))[:_PLACES].tolist()
    checks = in_threads(check, places, progress)
    distance, semivariance, misses, sigmas = map(np.concatenate, zip(*checks))
    edges = np.linspace(0, np.quantile(np.r_[distance, 0], _LAST_QUANTILE), _BINS + 1)
    ring = np.digitize(distance, edges[1:])
    inside = ring < _BINS
    distance, semivariance = bin_means(ring[inside], distance[inside], semivariance[inside])
    return Diagnostics(distance, semivariance, misses, sigmas)
