"""Least-squares gridding of tracks (Ecker and Berlioux 1995; Lomask)."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from ..grid import GridGeometry
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from ..solvers import Solution
from ..statistics import spread_in_words
from ..tracks.tracks import Tracks
from .coverage import default_geometry
from .layout import Layout
from .multigrid import GridHierarchy
from .problem import MAX_ITERATIONS, DataGoal, NormalEquations
from .recipe import Gridded, Patch, Recipe
from .roughness import Roughener, roughness_matrix, tension_map, tension_mix
from .samples import Samples
from .smoothing import Smoothing, SmoothingSearch, balanced_eps, least_tension, relative_eps
from .track_filter import HEIGHT_FIT, TrackFilter
from .track_noise import SpikeWeighting, residual_pef, robust_belief, robust_trust, threshold_trust
from .validation import make_folds

BYTES_PER_CELL = 3000
_PLAIN_ITERATIONS = 5000
_LEAST_EPS = 1e-3
_PEF_LENGTHS = (2, 4, 10)
_PILOT_FILTER = TrackFilter(memory=0.55, anchor=1e-4)


class Fit(IntEnum):
    """What least-squares gridding matches along the tracks.

    Attributes:
        DERIVATIVE: The change from point to point.
        HEIGHT: The heights themselves.
        LEARNT: A derivative that is filtered so as not to magnify the noise.
    """

    DERIVATIVE = 0
    HEIGHT = 1
    LEARNT = 2


class EpsMethod(IntEnum):
    """How the smoothing weight is estimated.

    Attributes:
        CROSS_VALIDATION: By predicting passes that are held out.
        BALANCE: By Lomask's balance of the two goals' gradients.
    """

    CROSS_VALIDATION = 0
    BALANCE = 1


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
        vary_eps: Whether `eps` follows the density of the data.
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
    eps_method: EpsMethod = EpsMethod.CROSS_VALIDATION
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
    """

    track_filter: TrackFilter
    smoothing: Smoothing
    eps_map: np.ndarray | None
    trials: dict[Smoothing, float]


@dataclass(frozen=True, eq=False)
class Gridding(Gridded):
    """A least-squares grid. Its tracks have two more attributes: `residual` (m) and `residual_weight`.

    Attributes:
        settings: The filter and the smoothing that were used.
        max_distance_km: Cells further than this from any data are nodata, in km.
        convergence: The solver's relative residual after each iteration.
        residual_pefs: Lomask's 1-D prediction-error filters of the residuals, by length.
    """

    settings: Settings
    max_distance_km: float
    convergence: np.ndarray
    residual_pefs: dict[int, np.ndarray]

    def facts(self) -> dict[str, str]:
        settings = self.settings
        order, eps, tension = settings.smoothing
        memory, varied = settings.track_filter.memory, settings.eps_map
        residual, weight = (
            self.tracks.attributes[name] for name in ("residual", "residual_weight")
        )
        residual = residual[np.isfinite(residual)]
        return {
            tr("Filter along the tracks"): "1"
            if memory is None
            else "(1 - z)" + f" / (1 - {memory} z)" * (memory > 0),
            tr("Order of the roughener"): str(order),
            "eps": f"{eps:.3g}" if varied is None else f"{varied.min():.3g} … {varied.max():.3g}",
            tr("Tension"): f"{tension:.3g}",
            tr("Furthest cell from data"): f"{self.max_distance_km:.3g} km",
            tr("Iterations"): str(len(self.convergence)),
            tr("Points down-weighted"): f"{np.count_nonzero(weight < 0.5):,} / {len(residual):,}",
            tr("Residual"): spread_in_words(residual),
        }


@dataclass(frozen=True)
class SmoothRecipe(Recipe):
    """Least-squares gridding: the smooth surface whose changes along the tracks best match the data's.

    It minimises |W F (L m - d)|² + eps² |A m|², where L interpolates, F filters along each track,
    W distrusts spikes and A roughens.

    Attributes:
        options: What is given, and what is to be estimated.
        settings: The estimates of an earlier run, which spare the search for them.
    """

    options: GriddingOptions = field(default_factory=GriddingOptions)
    settings: Settings | None = None

    def title(self) -> str:
        return tr("Least-squares gridding")

    def grid(self, patch: Patch, progress: Progress = None) -> Gridding:
        stage = portion(progress, 0, 0.05)
        layout = Layout.of(patch, BYTES_PER_CELL, self.options.max_distance_km, stage)
        solved = solve_smooth(layout, self, portion(progress, 0.05, 1))
        return gridding_result(layout, *solved, self.options)


def grid_least_squares(
    tracks: Tracks,
    geometry: GridGeometry | None = None,
    options: GriddingOptions | None = None,
    *,
    land: np.ndarray | None = None,
    settings: Settings | None = None,
    progress: Progress = None,
) -> Gridding:
    """Grid tracks by their slopes, so that offsets between tracks and spikes leave no mark.

    Args:
        tracks: The points, with heights in m.
        geometry: The cells. By default they cover the tracks, at a size that suits their spacing.
        options: What is not to be estimated from the data.
        land: True at each cell that is to be nodata, and whose points are to be ignored.
        settings: The estimates of an earlier run, which spare the search for them.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The grid of heights (m), with the residuals and the smoothing that was chosen.

    Example:
        >>> from altigrid import core
        >>> survey = core.simulate_survey((50, 51, -36, -35))
        >>> grid = core.grid_least_squares(survey.tracks).grid
        >>> bool((grid.values - survey.geoid(grid.geometry).values)[grid.known].std() < 0.1)
        True
    """
    patch = Patch(tracks, geometry or default_geometry(tracks), land)
    return SmoothRecipe(options or GriddingOptions(), settings).grid(patch, progress)


def trusted_samples(layout: Layout, options: GriddingOptions) -> Samples:
    """The layout's samples, with the spikes that show before there is a grid already distrusted."""
    samples = layout.samples(options.max_gap_km)
    if options.fit != Fit.HEIGHT and not samples.joined.any():
        raise AltigridError(
            tr(
                "No two points inside the extent are neighbours on a track, so there is no slope "
                "to fit. Check TRACK_FIELD and MAX_GAP. Or set FIT to heights."
            )
        )
    if options.spikes == SpikeWeighting.ROBUST:
        return robust_trust(samples, samples.height)
    if options.spikes == SpikeWeighting.THRESHOLD:
        return threshold_trust(samples, options.spike_threshold)
    return samples


def choose_settings(
    samples: Samples, gap_km: float, options: GriddingOptions, progress: Progress = None
) -> Settings:
    """The track filter and the smoothing: what the options give, and the best of the rest."""
    if not (options.eps or 0) >= 0 or not 0 <= (options.tension or 0) <= 1:
        raise AltigridError(tr("EPS cannot be negative, and TENSION must be from 0 to 1."))
    geometry = samples.geometry
    least = least_tension(geometry, gap_km)
    track_filter = (TrackFilter(), HEIGHT_FIT, _PILOT_FILTER)[options.fit]
    tension = 2 * least if options.tension is None else options.tension
    balance = options.eps is None and options.eps_method == EpsMethod.BALANCE
    orders = [int(options.roughener)] if options.roughener else [2] if balance else [3, 2]
    best = Smoothing(orders[-1], 1.0 if options.eps is None else options.eps, tension)
    folds = make_folds(samples, gap_km) if best.eps > 0 else []
    trials, relative = {}, None
    if folds:
        search = SmoothingSearch(folds, geometry.cell_km, track_filter, progress)
        if options.fit == Fit.LEARNT:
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
        if options.vary_eps:
            relative = relative_eps(
                lambda among: search.with_best_eps(best, among).eps, samples, folds, gap_km
            )
        trials = search.trials
    if balance:
        roughness = roughness_matrix(
            geometry, tension_mix(best.order, best.tension), geometry.cell_km
        )
        goal = DataGoal.of(samples, track_filter, None)
        best = best._replace(eps=balanced_eps(goal, roughness, portion(progress, 0.95, 1)))
    return Settings(track_filter, best, None if relative is None else best.eps * relative, trials)


def solve_smooth(
    layout: Layout, recipe: SmoothRecipe, progress: Progress
) -> tuple[Samples, Solution, Settings]:
    """Choose the settings, solve, look again for spikes among the residuals, and solve on."""
    options, gap_km = recipe.options, layout.coverage.gap_km
    samples = trusted_samples(layout, options)
    settings = recipe.settings or choose_settings(
        samples, gap_km, options, portion(progress, 0, 0.45)
    )
    progress = portion(progress, 0.45, 1)
    geometry = samples.geometry
    hierarchy = GridHierarchy(geometry) if options.solver == Solver.MULTIGRID else None
    order, uniform, tension = settings.smoothing
    eps = uniform if settings.eps_map is None else settings.eps_map
    mix = tension_mix(
        order, tension_map(samples, tension, gap_km) if options.tension is None else tension
    )
    weight = np.maximum(eps, _LEAST_EPS if hierarchy else 0.0) ** 2
    penalty = roughness_matrix(geometry, mix, geometry.cell_km, weight)
    equations = NormalEquations(
        DataGoal.of(samples, settings.track_filter, hierarchy, portion(progress, 0.1, 0.35)),
        hierarchy.coarsen(penalty, portion(progress, 0.35, 0.45)) if hierarchy else [penalty],
        hierarchy,
    )
    if options.iterations is not None:
        count, stage = options.iterations, portion(progress, 0.5, 1)
        solution = equations.solve(detrend=False, tolerance=0, max_iterations=count, progress=stage)
        return samples, solution, settings
    limit = MAX_ITERATIONS if hierarchy else _PLAIN_ITERATIONS
    solution = equations.solve(max_iterations=limit, progress=portion(progress, 0.5, 0.8))
    if options.spikes == SpikeWeighting.ROBUST:
        residual = samples.residual(solution.x)
        samples = robust_belief(robust_trust(samples, residual), residual)
        equations.goal = equations.goal.reweighted(samples)
        again = equations.solve(
            solution.x, max_iterations=limit, progress=portion(progress, 0.8, 1)
        )
        solution = replace(again, history=np.r_[solution.history, again.history])
    return samples, solution, settings


def gridding_result(
    layout: Layout,
    samples: Samples,
    solution: Solution,
    settings: Settings,
    options: GriddingOptions,
) -> Gridding:
    """The masked grid, with the residuals and what they show."""
    warnings = []
    if not solution.converged and options.iterations is None:
        warnings.append(
            tr(
                "The solver did not converge in {count} iterations, so long wavelengths may be "
                "wrong. Use a larger CELL_SIZE. A larger EPS helps too."
            ).format(count=solution.iterations)
        )
    residual = samples.residual(solution.x)
    tracks = layout.tracks.with_attributes(
        residual=layout.per_point(samples, residual),
        residual_weight=layout.per_point(samples, samples.point_trust),
    )
    return Gridding(
        layout.grid(solution.x.reshape(samples.geometry.shape)),
        None,
        tracks,
        # A map of eps belongs to one grid, so each patch must find its own.
        SmoothRecipe(options, None if options.vary_eps else replace(settings, trials={})),
        tuple(warnings),
        settings,
        layout.max_distance_km,
        solution.history,
        {length: residual_pef(samples, residual, length) for length in _PEF_LENGTHS},
    )
