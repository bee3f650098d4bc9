"""The options of least-squares gridding, and the choice of the settings that they leave open."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...grid import GridGeometry
from ...messages import AltigridError, tr
from ...numerics.roughness import Roughener, Roughness, tension_mix
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel
from ..coverage import SPARSE_GAP_KM
from ..samples import Samples
from ..weights.track_filter import HEIGHT_FIT, TrackFilter
from ..weights.track_noise import SpikeWeighting
from .local_smoothing import LocalSmoothing
from .problem import DataGoal
from .smoothing import Smoothing, SmoothingSearch, balanced_eps, least_tension, relative_eps
from .tension import spectral_smoothing
from .validation import make_folds

_PILOT_FILTER = TrackFilter(memory=0.55, anchor=1e-4)
_TYPICAL_EPS = 1.7
"""A mean square is set by the roughest ground, so the eps of most cells is larger than its own."""


class Fit(IntEnum):
    """What least-squares gridding matches along the tracks.

    Attributes:
        DERIVATIVE: The change from point to point.
        HEIGHT: The heights themselves.
        LEARNT: The heights, weighted by the noise model. For tracks that have none, a derivative
            that is filtered so as not to magnify the noise.
    """

    DERIVATIVE = 0
    HEIGHT = 1
    LEARNT = 2


class EpsMethod(IntEnum):
    """How the smoothing weight is estimated.

    Attributes:
        CROSS_VALIDATION: By predicting passes that are held out.
        BALANCE: By Lomask's balance of the two goals' gradients.
        LIKELIHOOD: From place to place, as the most likely roughness of the signal there. It
            needs the noise model; without one, passes are held out instead.
    """

    CROSS_VALIDATION = 0
    BALANCE = 1
    LIKELIHOOD = 2


class Solver(IntEnum):
    """How the equations are solved.

    Attributes:
        MULTIGRID: Conjugate gradients with a multigrid preconditioner.
        PLAIN: Conjugate gradients alone, which need thousands of iterations.
    """

    MULTIGRID = 0
    PLAIN = 1


@dataclass(frozen=True)
class GriddingOptions:
    """The settings of least-squares gridding. Whatever is None is estimated from the data.

    Attributes:
        fit: Whether to fit the heights, their along-track derivative, or a learnt filter of them.
        spikes: How spikes lose their weight.
        spike_threshold: For threshold weighting, the largest step between neighbouring points, in m.
        roughener: The order of the derivatives that are kept small.
        tension: From 0 to 1. More stops the surface swinging across gaps.
        eps: The weight of the roughness; larger is smoother.
        eps_method: How to estimate `eps`.
        vary_eps: Whether cross-validation lets `eps` follow the density of the data.
        solver: Multigrid or plain conjugate gradients.
        iterations: Run exactly this many, from a flat grid, instead of iterating to convergence.
        max_gap_km: The longest step along a track that is not a gap, in km.
        max_distance_km: Cells further than this from any data are nodata, in km.
    """

    fit: Fit = Fit.LEARNT
    spikes: SpikeWeighting = SpikeWeighting.ROBUST
    spike_threshold: float | None = None
    roughener: Roughener = Roughener.AUTOMATIC
    tension: float | None = None
    eps: float | None = None
    eps_method: EpsMethod = EpsMethod.LIKELIHOOD
    vary_eps: bool = False
    solver: Solver = Solver.MULTIGRID
    iterations: int | None = None
    max_gap_km: float | None = None
    max_distance_km: float | None = None


@dataclass(frozen=True, eq=False)
class Settings:
    """What a least-squares grid was made with.

    Attributes:
        track_filter: The filter along the tracks.
        smoothing: The order of the roughener, its weight eps, and its tension.
        eps_map: Eps at each cell of the padded grid, when it varies.
        trials: The error on held-out passes of each smoothing that was tried, in m.
        noise: The model by which the points were weighted.
        local: Whether eps follows the signal. `smoothing` then has its typical value.
    """

    track_filter: TrackFilter
    smoothing: Smoothing
    eps_map: np.ndarray | None
    trials: dict[Smoothing, float]
    noise: NoiseModel | None = None
    local: bool = False


def follows_model(options: GriddingOptions, noise: NoiseModel, geometry: GridGeometry) -> bool:
    """Whether the fit is weighted by the noise model's slow errors too, and not by a learnt filter."""
    known = noise.orbital or (noise.measured and geometry.frame.on_earth)
    # The paper's threshold is a weight on derivatives, and so needs a filter of them.
    return options.fit == Fit.LEARNT and options.spikes != SpikeWeighting.THRESHOLD and known


def choose_settings(
    samples: Samples, gap_km: float, options: GriddingOptions, noise: NoiseModel, progress: Progress
) -> Settings:
    """The track filter and the smoothing: what the options give, and the best of the rest."""
    if not (options.eps or 0) >= 0 or not 0 <= (options.tension or 0) <= 1:
        raise AltigridError(tr("EPS cannot be negative, and TENSION must be from 0 to 1."))
    geometry = samples.geometry
    least = least_tension(geometry, gap_km)
    track_filter = (TrackFilter(), HEIGHT_FIT, _PILOT_FILTER)[options.fit]
    modelled = follows_model(options, noise, samples.geometry)
    if modelled:
        track_filter = TrackFilter(1.0, noise=noise)
    local = modelled and options.eps is None and options.eps_method == EpsMethod.LIKELIHOOD
    local &= options.solver == Solver.MULTIGRID and options.iterations is None
    tension = 2 * least if options.tension is None else options.tension
    balance = options.eps is None and options.eps_method == EpsMethod.BALANCE
    orders = [int(options.roughener)] if options.roughener else [2] if balance else [3, 2]
    best = Smoothing(orders[-1], 1.0 if options.eps is None else options.eps, tension)
    settled = local and noise.orbital  # a geoid is as smooth as the third order
    if settled:
        orders = orders[:1]
    measured = None
    if settled and options.tension is None:
        measured = spectral_smoothing(samples, noise, orders[0], gap_km, least)
        settled = measured is not None or gap_km < SPARSE_GAP_KM
    if measured:
        best = measured._replace(eps=_TYPICAL_EPS * measured.eps)
    elif local:
        best = best._replace(order=orders[0])
        best = best._replace(eps=LocalSmoothing(samples, noise, best).first_eps())
    learning = options.fit == Fit.LEARNT and not modelled
    given = None not in (options.eps, options.tension) and len(orders) == 1
    settled |= given and not (learning or options.vary_eps)
    folds = make_folds(samples, gap_km) if best.eps > 0 and not settled else []
    trials, relative = {}, None
    if folds:
        search = SmoothingSearch(folds, geometry.cell_km, track_filter, progress)
        if learning:
            track_filter = search.learn_filter(best._replace(order=orders[0], eps=1.0))
        candidates = []
        for order in orders:
            best = best._replace(order=order)
            best = search.with_best_eps(best) if options.eps is None else best
            candidates.append(best)
        best = min(candidates, key=search.score) if len(candidates) > 1 else best
        if options.tension is None and best.order > 1:
            best = search.with_best_tension(best, least)
            if (
                options.eps is None and best.tension > 0.05
            ):  # a strong tension does some of eps's work
                best = search.with_best_eps(best)
        if options.vary_eps and not local:
            relative = relative_eps(
                lambda among: search.with_best_eps(best, among).eps, samples, folds, gap_km
            )
        trials = search.trials
    if balance:
        roughness = Roughness(geometry, tension_mix(best.order, best.tension), geometry.cell_km)
        goal = DataGoal.of(samples, track_filter, None)
        best = best._replace(eps=balanced_eps(goal, roughness, portion(progress, 0.95, 1)))
    return Settings(
        track_filter, best, None if relative is None else best.eps * relative, trials, noise, local
    )
