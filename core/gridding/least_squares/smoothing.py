"""The choice of the track filter and of the smoothing, before the surface is solved."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...messages import AltigridError, tr
from ...numerics.multigrid import GridHierarchy, mix_levels
from ...numerics.roughness import Roughness, tension_mix
from ...numerics.stencils import Diagonals
from ...progress import Progress, advance, portion
from ...tracks.noise.model import NoiseModel
from ..coverage import SPARSE_GAP_KM
from ..samples import Samples
from ..weights.track_filter import HEIGHT_FIT, TrackFilter, estimate_filter
from .local_smoothing import initial_eps
from .problem import DataTerm, NormalEquations
from .settings import (
    EPS_BOUNDS,
    MOST_TENSION,
    EpsMethod,
    GriddingOptions,
    Settings,
    Smoothing,
    Solver,
    uses_noise_model,
)
from .tension import least_tension, spectral_smoothing
from .validation import CrossValidation, Fold, make_folds, minimise, relative_eps

_TYPICAL_EPS = 1.7
"""The eps of a typical cell over that which fits the mean square, which the roughest ground
dominates. Chosen on the SARAL year, the standard simulated survey and two twin oceans."""
_BALANCE_ROUNDS = 15
"""As in Lomask's paper."""
# The rest are rules of thumb, chosen by hand.
_TRIAL_FILTER = TrackFilter(memory=0.55, anchor=1e-4)
"""The filter of the trial fit from whose residuals the real one is estimated."""
_STRONG_TENSION = 0.05
"""More tension than this smooths noticeably, so eps is chosen again."""
_TRIAL_STOP = {"tolerance": 3e-4, "max_iterations": 30}


def choose_settings(
    samples: Samples, gap_km: float, options: GriddingOptions, noise: NoiseModel, progress: Progress
) -> Settings:
    """The track filter and the smoothing: what the options give, and estimates of the rest."""
    if not (options.eps or 0) >= 0 or not 0 <= (options.tension or 0) <= 1:
        raise AltigridError(tr("EPS cannot be negative, and TENSION must be from 0 to 1."))
    modelled = uses_noise_model(options, noise, samples.geometry)
    whitening = TrackFilter(1.0, noise=noise) if modelled else _TRIAL_FILTER
    track_filter = (TrackFilter(), HEIGHT_FIT, whitening)[options.fit]
    method = options.eps_method if options.eps is None else None
    converges = options.solver == Solver.MULTIGRID and options.iterations is None
    local = modelled and method == EpsMethod.LIKELIHOOD and converges
    geoid = local and noise.orbital  # a geoid is as smooth as the third order

    orders = [2] if method == EpsMethod.BALANCE else [3] if geoid else [3, 2]
    orders = [int(options.roughener)] if options.roughener else orders
    least = least_tension(samples.geometry, gap_km)
    tension = 2 * least if options.tension is None else options.tension
    best = Smoothing(orders[-1], 1.0 if options.eps is None else options.eps, tension)
    all_given = None not in (options.eps, options.tension) and len(orders) == 1
    validate = not all_given or track_filter is _TRIAL_FILTER or options.vary_eps
    if local:
        best = Smoothing(orders[0], initial_eps(samples, orders[0]), tension)
        validate = not geoid
    if geoid and options.tension is None:
        if fit := spectral_smoothing(samples, noise, orders[0], gap_km, least):
            best = fit._replace(eps=_TYPICAL_EPS * fit.eps)
        validate = fit is None and gap_km >= SPARSE_GAP_KM

    trials, factor = {}, None
    if validate and best.eps > 0 and (folds := make_folds(samples, gap_km)):
        make_fit = partial(_FoldFit, unit_km=samples.geometry.cell_km, track_filter=track_filter)
        search = CrossValidation(folds, make_fit, progress)
        if track_filter is _TRIAL_FILTER:
            track_filter = _learn_filter(search, Smoothing(orders[0], 1.0, tension))
        best = _cross_validate(search, best, orders, options, least)
        if options.vary_eps and not local:
            factor = relative_eps(partial(_best_eps, search, best), samples, folds, gap_km)
        trials = search.trials
    if method == EpsMethod.BALANCE:
        eps = balanced_eps(DataTerm(samples, track_filter), best, portion(progress, 0.95, 1))
        best = best._replace(eps=eps)
    eps_map = None if factor is None else best.eps * factor
    return Settings(track_filter, best, eps_map, trials, noise, local)


class _FoldFit:
    """Fits the training samples of a fold. Each order of roughness is coarsened once for all trials."""

    def __init__(self, fold: Fold, unit_km: float, track_filter: TrackFilter) -> None:
        geometry = fold.training.geometry
        hierarchy = GridHierarchy(geometry)
        stencils = (Roughness(geometry, list(mix), unit_km).stencil() for mix in np.eye(3))
        self._orders = [hierarchy.coarsen(each) for each in stencils]
        self._values: np.ndarray | None = None
        self.data = DataTerm(fold.training, track_filter, hierarchy)

    def __call__(self, smoothing: Smoothing) -> np.ndarray:
        order, eps, tension = smoothing
        mix = [float(eps**2 * share) for share in tension_mix(order, tension)]
        penalty = mix_levels(self._orders[:order], mix)
        equations = NormalEquations(self.data, Diagonals(penalty[:1]), lambda _: penalty)
        self._values = equations.solve(self._values, detrend=True, **_TRIAL_STOP).x
        return self._values


def _learn_filter(search: CrossValidation, smoothing: Smoothing) -> TrackFilter:
    """Estimate the track filter from the residuals of one trial, and use it in all later trials."""
    grids = search.in_each_fold(lambda fold, fit: fit(smoothing))
    training = [fold.training for fold in search.folds]
    learnt = estimate_filter([(part, part.residual(grid)) for part, grid in zip(training, grids)])
    for fit in search.fits:
        fit.data = DataTerm(fit.data.samples, learnt, fit.data.hierarchy)
    return learnt


def _cross_validate(
    search: CrossValidation,
    best: Smoothing,
    orders: list[int],
    options: GriddingOptions,
    least_tension: float,
) -> Smoothing:
    """Choose eps for each order, then the order, then the tension. What the options give stays."""

    def with_best_eps(start: Smoothing) -> Smoothing:
        return start._replace(eps=_best_eps(search, start)) if options.eps is None else start

    candidates = []
    for order in orders:
        candidates.append(best := with_best_eps(best._replace(order=order)))
    if len(candidates) > 1:
        best = min(candidates, key=partial(_score, search))
    if options.tension is not None or best.order == 1:
        return best
    bounds = least_tension, MOST_TENSION
    tension = minimise(lambda t: _score(search, best._replace(tension=t)), best.tension, 4, bounds)
    best = best._replace(tension=tension)
    return with_best_eps(best) if tension > _STRONG_TENSION else best


def _best_eps(search: CrossValidation, start: Smoothing, among: np.ndarray | None = None) -> float:
    return minimise(
        lambda eps: _score(search, start._replace(eps=eps), among), start.eps, 2.0, EPS_BOUNDS
    )


def _score(search: CrossValidation, smoothing: Smoothing, among: np.ndarray | None = None) -> float:
    """Values are rounded to six digits, so that trials which differ only by rounding run once."""
    eps, tension = (float(f"{value:.6g}") for value in smoothing[1:])
    return search.score(Smoothing(smoothing.order, eps, tension), among)


def balanced_eps(data: DataTerm, smoothing: Smoothing, progress: Progress = None) -> float:
    """Lomask's equation 4: from eps = 1, balance the two terms' gradients after each descent step.

    At a converged solution every eps balances, so this depends on stopping early, as he does.
    """
    eps, geometry = 1.0, data.samples.geometry
    mix = tension_mix(smoothing.order, smoothing.tension)
    roughness = Roughness(geometry, mix, geometry.cell_km)
    equations = NormalEquations(data, lambda values: eps**2 * roughness(values))
    values = np.full(geometry.size, np.median(data.samples.height))
    for done in range(_BALANCE_ROUNDS):
        values = equations.solve(values, detrend=False, tolerance=0, max_iterations=2).x
        misfit, penalty = np.linalg.norm(data.right_side(values)), np.linalg.norm(roughness(values))
        if misfit > 0 and penalty > 0:
            eps = float(np.clip(np.sqrt(misfit / penalty), *EPS_BOUNDS))
        advance(progress, (done + 1) / _BALANCE_ROUNDS)
    return eps
