"""The stages of a least-squares fit: noise, weights, smoothing, solution and errors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...blas import single_threaded_blas
from ...messages import Advice, AltigridError, Message, tr
from ...numerics.roughness import tension_mix
from ...numerics.solvers import Solution
from ...progress import Progress, advance, portion
from ...tracks.noise.model import estimate_noise
from ..layout import Layout
from ..reduction import normal_points
from ..samples import Samples
from ..weights.track_noise import (
    Residuals,
    SpikeWeighting,
    downweight_residuals,
    drop_steep_steps,
    robust_trust,
)
from .likelihood import LikelihoodEstimator
from .settings import Fit, GriddingOptions, Settings, Solver, uses_noise_model, with_noise
from .smoothing import choose_settings
from .solver import SurfaceSolver
from .tension import tension_map

DRAW_COST = 0.2
"""The time of one random error grid over that of the fit, for progress bars (rule of thumb)."""


@dataclass(frozen=True, eq=False)
class Surface:
    """A fit on the padded grid. `fitted` are the `samples` after any averaging into normal points,
    and `draws` are random grids with the covariance of the solution's error, in m."""

    samples: Samples
    fitted: Samples
    solution: Solution
    settings: Settings
    draws: list[np.ndarray]


@single_threaded_blas()
def fit_surface(
    layout: Layout, options: GriddingOptions, given: Settings | None, draws: int, progress: Progress
) -> Surface:
    """Fit the points of a layout. `given` are the settings of an earlier run, if there was one."""
    # The noise model includes each pass's slow error, so a micro-levelling would count twice.
    raw, gap_km = layout.points.without_correction("microlevel"), layout.coverage.gap_km
    known, stage = given.noise if given else None, portion(progress, 0, 0.07)
    noise = estimate_noise(raw, options.max_gap_km, known, options.fit == Fit.LEARNT, stage)
    modelled = uses_noise_model(options, noise, layout.geometry)
    if given:
        modelled = bool(given.track_filter.noise)

    layout = replace(layout, points=raw) if modelled else layout
    samples = _downweight_spikes(layout.samples(options.max_gap_km, noise), options)
    fitted = normal_points(samples, noise) if modelled else samples
    advance(progress, 0.1)

    settings = given or choose_settings(fitted, gap_km, options, noise, portion(progress, 0.1, 0.2))
    settings = with_noise(settings, noise)

    solver = _solver_for(fitted, settings, options, gap_km)
    robust = options.spikes == SpikeWeighting.ROBUST
    end = 0.2 + 0.8 / (1 + DRAW_COST * draws)
    stage = portion(progress, 0.2, end)
    if options.iterations is not None:
        solver.iterate(options.iterations, stage)
    elif settings.local:
        settings = LikelihoodEstimator(solver, settings, robust, given is None).run(stage)
    elif robust:
        solver.solve(progress=portion(stage, 0, 0.65))
        residuals = Residuals.about(fitted, solver.solution.x)
        solver.set_weights(downweight_residuals(fitted, residuals), settings.track_filter)
        solver.solve(progress=portion(stage, 0.65, 1))
    else:
        solver.solve(progress=stage)

    solution = solver.solution
    if settings.local:
        solution = replace(solution, x=_without_overshoot(solution.x, samples.geometry.shape))
    if fitted is samples:
        samples = solver.data.samples
    elif robust:
        samples = downweight_residuals(samples, Residuals.about(samples, solution.x))
    unit = (settings.noise or noise).unit
    errors = [unit * each for each in solver.error_draws(draws, portion(progress, end, 1))]
    return Surface(samples, solver.data.samples, solution, settings, errors)


def _downweight_spikes(samples: Samples, options: GriddingOptions) -> Samples:
    """The first robust weights, from the heights alone."""
    if options.fit != Fit.HEIGHT and not samples.joined.any():
        problem = tr(
            "No two points inside the extent are neighbours on a track, so there is no slope "
            "to fit. Check TRACK_FIELD and MAX_GAP."
        )
        raise AltigridError(Message(problem, Advice(tr("Or set FIT to heights."), "FIT")))
    if options.spikes == SpikeWeighting.ROBUST:
        return robust_trust(samples, samples.height)
    if options.spikes == SpikeWeighting.THRESHOLD:
        return drop_steep_steps(samples, options.spike_threshold)
    return samples


def _solver_for(
    samples: Samples, settings: Settings, options: GriddingOptions, gap_km: float
) -> SurfaceSolver:
    order, eps, tension = settings.smoothing
    tensions = tension_map(samples, tension, gap_km) if options.tension is None else tension
    weights = eps if settings.eps_map is None else settings.eps_map
    mix, multigrid = tension_mix(order, tensions), options.solver == Solver.MULTIGRID
    return SurfaceSolver(samples, settings.track_filter, mix, weights, multigrid)


def _without_overshoot(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A bilinear least-squares fit overshoots at the nodes by 1/12 of their second difference."""
    values = values.reshape(shape).copy()
    values[1:-1] += np.diff(values, 2, axis=0) / 12
    values[:, 1:-1] += np.diff(values, 2, axis=1) / 12
    return values.ravel()
