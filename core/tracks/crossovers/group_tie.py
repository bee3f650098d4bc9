"""Levels between groups of tracks that share no crossover, by collocation (Baudry and Calmant 1991)."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.algebra import solve
from ...numerics.kriging.fitting import CovarianceFit, fit_covariance, sample_blocks
from ...numerics.kriging.models import CovarianceModel, Observations
from ...numerics.kriging.neighbours import Neighbours
from ...numerics.kriging.system import CollocationSystem
from ...numerics.statistics import white_noise
from ...progress import Progress, advance
from ..observations import observations_of
from ..tracks import Tracks

# Rules of thumb.
_GROUP_POINTS = 60  # at most so many are compared, thinned from four times as many nearest ones
_NEIGHBOURS = (80, 30, 15)  # reference points round each of four places; see `Neighbours.around`
_FEWEST_REFERENCE_POINTS = 10
_SIGNIFICANT_SIGMAS = 3.0  # an offset over this many standard errors is hardly shrunk


class Ties(NamedTuple):
    """Each pass's offset (m) from the anchored passes, and its standard error; NaN if untied."""

    offset: np.ndarray
    error: np.ndarray


def tie_groups(
    tracks: Tracks,
    group: np.ndarray,
    anchored: np.ndarray,
    usual_bias: float,
    progress: Progress = None,
) -> Ties:
    """The level of each `group` of passes, relative to the `anchored` ones.

    The reference surface is predicted at a group's nearest points, and the offset is the weighted
    mean of the differences. Groups that are tied join the reference for those further out. An
    offset that is not significant is shrunk towards zero, with `usual_bias` (m) as its prior size.
    """
    good = tracks.good()
    points = observations_of(good, good.relative_variance())
    offset, error = np.zeros(len(group)), np.full(len(group), np.nan)
    tied, member, fit = anchored.copy(), group[good.pass_index], None
    while (waiting := np.flatnonzero(~tied[good.pass_index])).size:
        levelled = replace(points, values=points.values - offset[good.pass_index])
        reference = levelled.take(tied[good.pass_index])
        if len(reference) < _FEWEST_REFERENCE_POINTS:
            break
        neighbours = Neighbours(reference)
        distance = neighbours.distance(points.positions[waiting])
        fit = fit or fit_covariance(
            sample_blocks(neighbours, points.positions[waiting]),
            CovarianceModel.MARKOV_2,
            white_noise(good.height, good.links()),
            pass_errors=False,
        )
        # The reference constrains the level only within its correlation length and half its size.
        size_km = float(np.linalg.norm(np.ptp(reference.positions, axis=0)))
        reach_km = min(fit.covariance.length_km, size_km / 2)
        reachable = np.unique(member[waiting[distance <= reach_km]])
        if not len(reachable):
            break
        for number in reachable:
            own = np.flatnonzero(member[waiting] == number)
            nearest = own[np.argsort(distance[own])[: 4 * _GROUP_POINTS]]
            chosen = np.sort(waiting[nearest])[:: 1 + len(nearest) // _GROUP_POINTS]
            shift, sigma = _offset(neighbours, points.take(chosen), fit)
            prior = shift**2 if abs(shift) > _SIGNIFICANT_SIGMAS * sigma else usual_bias**2
            share = prior / (prior + sigma**2 + 1e-300)
            offset[group == number], error[group == number] = share * shift, np.sqrt(share) * sigma
            tied[group == number] = True
            advance(progress, float(tied[~anchored].mean()))
    return Ties(offset, error)


def _offset(neighbours: Neighbours, own: Observations, fit: CovarianceFit) -> tuple[float, float]:
    """The generalised least-squares mean of the points less the reference, and its standard error."""
    near = neighbours.around(own.positions[:: 1 + len(own) // 4], _NEIGHBOURS)
    reference = CollocationSystem(near, fit.covariance, fit.noise).posterior(own.positions)
    noise = fit.noise.matrix(own) + 1e-9 * fit.covariance.variance * np.eye(len(own))
    weights = solve(reference.variance + noise, np.ones(len(own)))
    mean = weights @ (own.values - reference.values) / weights.sum()
    return float(mean), float(abs(weights.sum()) ** -0.5)
