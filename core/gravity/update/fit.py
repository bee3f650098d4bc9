"""The fields and the variances that are most probable together, found in rounds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...gridding.reduction import normal_points
from ...gridding.samples import Samples
from ...gridding.weights.track_noise import downweight_outliers
from ...numerics.solvers import Solution
from ...progress import Progress, advance, portion
from .fields import Observations, RandomFields
from .prior import GEOID, Prior
from .residuals import Residuals
from .variances import LOCAL_KM, Energies, Variances, most_probable, without_gyres

_ROUNDS, _MOST_ROUNDS, _GROWING = 4, 12, 1.3
"""The rounds go on past the first number while a field's variance still grows by the last."""
_ROUGH, _ACCURATE = 0.03, 0.002
"""The solver's accuracy in the rounds and simulations, and for the map."""
_NEAR_KM = 5.0
"""The correlation length of the residual geoid: passes this close see the same features."""
_MOST_DRAWS, _CELLS_OF_DRAWS = 4, 1e5
"""A small map is simulated several times: enough to make this many cells or samples in all."""


@dataclass(frozen=True, eq=False)
class Fit:
    """`solution` has the terms of `fields`, which are those of `variances` as far as passes confirm
    each other. `samples` are all the points, with their robust weights."""

    variances: Variances
    fields: RandomFields
    observations: Observations
    samples: Samples
    solution: Solution


class Simulated(NamedTuple):
    """Random `terms` of the fields, their `estimate` from the same tracks, and the `residual`."""

    terms: np.ndarray
    estimate: np.ndarray
    residual: np.ndarray


def fit_fields(residuals: Residuals, progress: Progress = None) -> Fit:
    """Each round solves for the fields, and for simulated ones, and then refits the variances.

    Along one pass, noise and signal can look alike. So the rounds start with all of the heights taken
    for noise, and the fields grow from there as far as the passes agree.
    """
    samples, noise, rng = residuals.samples, residuals.noise, np.random.default_rng(0)
    means = normal_points(samples, noise)
    variances = Variances.usual(Prior.on(residuals.lattice, means.cell), noise)

    def weighted() -> Observations:
        return variances.observations(means, residuals.stretches[means.point])

    for _ in range(2):
        variances = variances.with_all_as_noise(weighted(), rng)
        advance(progress, 0.1)
    terms = None
    for done in range(_MOST_ROUNDS):
        stage = portion(progress, 0.85 - 0.75 * 0.6**done, 0.85 - 0.75 * 0.6 ** (done + 1))
        fields, observations = variances.fields, weighted()
        terms = fields.estimate(observations, means.height, _ROUGH, terms, portion(stage, 0, 0.4)).x
        nodes = fields.nodes(terms)
        energy = Energies.of(observations, terms, means.residual(nodes))
        draws = simulate(fields, fields, observations, 1, rng, portion(stage, 0.4, 1))
        counts = [Energies.of(observations, each.estimate, each.residual) for each in draws]
        count = Energies(*(np.mean(each, 0) for each in zip(*counts)))
        variances = variances.refitted(energy, count)
        growth = most_probable(*(each.field_maps.sum(axis=(1, 2)) for each in (energy, count)))
        if done == _ROUNDS - 2:  # the last rounds see no outliers
            samples = downweight_outliers(samples, nodes, noise)
            cut = residuals.samples.step_weight == 0
            samples = samples.reweighted(step_weight=np.where(cut, 0.0, samples.step_weight))
            means = normal_points(samples, noise)
        elif done >= _ROUNDS - 1 and growth.max() < _GROWING:
            break
    observations, stage = weighted(), portion(progress, 0.85, 1)
    amplitude = variances.fields.amplitude.copy()
    amplitude[GEOID] *= np.sqrt(_confirmed_share(observations))
    fields = replace(variances.fields, amplitude=amplitude)
    solution = fields.estimate(observations, means.height, _ACCURATE, terms, stage)
    return Fit(variances, fields, observations, samples, solution)


def _confirmed_share(observations: Observations) -> np.ndarray:
    """At each cell, the share of the pairs of nearby places on the tracks that lie on different passes.

    An error of one pass can have the very spectrum of the geoid's, and only other passes can tell.
    The lines of a swath count as separate passes.
    """
    lattice, samples = observations.lattice, observations.samples
    steps_km = np.r_[np.abs(np.diff(samples.along_km)) * samples.joined, 0]
    per_km2 = samples.spread(steps_km * samples.point_trust) / np.prod(lattice.geometry.spacing_km)
    # A straight pass alone has this density, averaged over the places near it.
    own = per_km2 / (2 * np.sqrt(np.pi) * _NEAR_KM)
    pairs = lattice.blurred(per_km2, _NEAR_KM) ** 2
    pairs, own = (lattice.blurred(each, LOCAL_KM) for each in (pairs, own))
    return np.maximum(pairs - own, 0) / (pairs + 1e-3 * pairs.mean() + 1e-30)


def simulate(
    truth: RandomFields,
    fields: RandomFields,
    observations: Observations,
    least: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Iterator[Simulated]:
    """Measure random fields like `truth` along the same tracks, with random noise, and estimate `fields`."""
    lattice = fields.lattice
    work = max(lattice.geometry.size, len(observations.samples))
    count = least * int(np.clip(_CELLS_OF_DRAWS / work, 1, _MOST_DRAWS))
    for done in range(count):
        terms = without_gyres(lattice.k, rng.standard_normal(fields.power.shape, np.float32))
        heights = observations.at_samples(truth.nodes(terms)) + observations.random_errors(rng)
        stage = portion(progress, done / count, (done + 1) / count)
        estimate = fields.estimate(observations, heights, _ROUGH, progress=stage).x
        yield Simulated(terms, estimate, heights - observations.at_samples(fields.nodes(estimate)))
