"""The least-squares surface of one layout: its weights, its smoothing, its solves and its errors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..libraries import SparseMatrix
from ..memory import release_memory
from ..messages import AltigridError, tr
from ..progress import Progress, advance, portion
from ..solvers import Solution, conjugate_gradient, inner
from ..tracks.fast_noise import FOOTPRINT_KM
from ..tracks.noise import NoiseModel, estimate_noise
from .layout import Layout
from .local_smoothing import LocalSmoothing
from .multigrid import GridHierarchy
from .problem import MAX_ITERATIONS, DataGoal, NormalEquations
from .reduction import dense_sources, reduced
from .roughness import Field, draw_roughness, roughness_matrix, tension_map, tension_mix
from .samples import Samples
from .settings import Fit, GriddingOptions, Settings, Solver, choose_settings, follows_model
from .smoothing import EPS_BOUNDS
from .track_noise import (
    SpikeWeighting,
    robust_belief,
    robust_trust,
    threshold_trust,
    uncontradicted,
)

_PLAIN_ITERATIONS = 5000
_LEAST_EPS = 1e-3
_MOST_ROUNDS = 8
_ITERATIONS_A_ROUND = 50
"""A round that needs more has estimates so wrong that a rough surface corrects them as well."""
_SETTLED = 0.1
"""The rounds end when eps changes by less than this share, at nine samples in ten."""
_PROBED_PARAMETERS = 4000
"""Probes that meet this many parameters in all count them to about 2%."""
_WORTH_TIDYING = 200_000
_STALE = 0.7
"""A preconditioner is kept until eps or a weight has changed by this much in the logarithm."""


@dataclass(frozen=True, eq=False)
class Surface:
    """`fitted` are the `samples` after any reduction. Each of `draws` is like the solution's error."""

    samples: Samples
    fitted: Samples
    solution: Solution
    settings: Settings
    draws: list[np.ndarray]


def fit_surface(
    layout: Layout, options: GriddingOptions, given: Settings | None, draws: int, progress: Progress
) -> Surface:
    """Weight the points, choose what `given` does not hold, and solve until the estimates settle."""
    # The model has each pass's slow error in it, so a micro-levelling would be counted twice.
    raw = layout.points.without_correction("microlevel")
    noise = estimate_noise(
        raw, options.max_gap_km, given.noise if given else None, options.fit == Fit.LEARNT
    )
    advance(progress, 0.07)
    modelled = (
        bool(given.track_filter.noise) if given else follows_model(options, noise, layout.geometry)
    )
    samples = _trusted(replace(layout, points=raw) if modelled else layout, options, noise)
    fitted, gap_km = reduced(samples, noise) if modelled else samples, layout.coverage.gap_km
    advance(progress, 0.1)
    settings = given or choose_settings(fitted, gap_km, options, noise, portion(progress, 0.1, 0.3))
    fit, solved = _Fit(fitted, _with_noise(settings, noise), options, gap_km), 0.65 if draws else 1
    fit.run(given is None, portion(progress, 0.3, solved))
    solution = fit.solution
    if fit.settings.local:
        solution = replace(
            solution, x=_at_centres(solution.x.reshape(samples.geometry.shape)).ravel()
        )
    if fitted is samples:
        samples = fit.samples
    elif options.spikes == SpikeWeighting.ROBUST:
        samples = _retrusted(samples, solution.x)
    errors = fit.draws(draws, portion(progress, solved, 1))
    return Surface(samples, fit.samples, solution, fit.settings, errors)


class _Fit:
    """The equations of one surface, which change as its estimates improve."""

    def __init__(
        self, samples: Samples, settings: Settings, options: GriddingOptions, gap_km: float
    ) -> None:
        self.samples, self.settings, self._options = samples, settings, options
        self._geometry = samples.geometry
        self._hierarchy = (
            GridHierarchy(self._geometry) if options.solver == Solver.MULTIGRID else None
        )
        order, eps, tension = settings.smoothing
        self._eps: Field = eps if settings.eps_map is None else settings.eps_map
        self._mix = tension_mix(
            order, tension_map(samples, tension, gap_km) if options.tension is None else tension
        )
        self.solution = Solution(np.zeros(0), np.zeros(0), False)

    def run(self, tuning: bool, progress: Progress) -> None:
        self._rebuild(True, portion(progress, 0, 0.15))
        if (count := self._options.iterations) is not None:
            stage = portion(progress, 0.15, 1)
            self.solution = self._equations.solve(
                detrend=False, tolerance=0, max_iterations=count, progress=stage
            )
            return
        robust = self._options.spikes == SpikeWeighting.ROBUST
        if self.settings.local:
            self._adapt(tuning, robust, portion(progress, 0.15, 0.85))
        elif robust:
            self._solve(0.0, portion(progress, 0.15, 0.7))
            self._reweigh(_retrusted(self.samples, self.solution.x))
        self._solve(1e-4 * self.settings.local, portion(progress, 0.85, 1))

    def draws(self, count: int, progress: Progress) -> list[np.ndarray]:
        """Each is the fit to random errors in both goals, which has the posterior's covariance."""
        rng, equations, found = np.random.default_rng(0), self._equations, []
        unit = self.settings.noise.unit if self.settings.noise else 1.0
        for done in range(count):
            right = self.samples.interpolation.T @ equations.goal.weight.draw(rng)
            right += draw_roughness(
                self._geometry, self._mix, self._geometry.cell_km, self._weight(), rng
            )
            stage = portion(progress, done / count, (done + 1) / count)
            solution = conjugate_gradient(
                equations.apply,
                right,
                equations.precondition,
                tolerance=0.01,
                max_iterations=60,
                progress=stage,
            )
            found.append(unit * solution.x.reshape(self._geometry.shape))
        return found

    def _adapt(self, tuning: bool, robust: bool, progress: Progress) -> None:
        """Alternate between the surface and the estimates of its roughness, spikes and noise."""
        scale = 1.0
        for done in range(_MOST_ROUNDS):
            stage = portion(progress, 1 - 0.7**done, 1 - 0.7 ** (done + 1))
            self._solve(3e-3, stage, _ITERATIONS_A_ROUND)
            between = portion(progress, 1 - 0.7 ** (done + 1), 1 - 0.7 ** (done + 1))
            noise, values = self._noise(), self.solution.x
            local = LocalSmoothing(self.samples, noise, self.settings.smoothing, scale)
            if done == 1:
                scale = self._count_scale(float(local.parameters(self._eps).sum()), between)
                local = LocalSmoothing(self.samples, noise, self.settings.smoothing, scale)
            goal, better = self._equations.goal, noise
            eps = local.eps(
                (values - goal.trend()).reshape(self._geometry.shape), self._eps, self._mix
            )
            change = self._change(eps, self._eps)
            samples = _retrusted(self.samples, values) if robust and done else self.samples
            if robust:
                within_km = 1.5 * max(each.spacing_km for each in noise.sources)
                samples = uncontradicted(samples, samples.residual(values), within_km)
            # A surface that is still far too smooth would make the noise look large.
            if tuning and change < 4 * _SETTLED:
                residual = self.samples.residual(values)
                found, eddies = local.noise_factors(residual, goal.weight(residual), self._eps)
                # Crossovers give the eddies' size well, so their length takes up the difference.
                length_km = noise.eddy_km * np.clip(eddies, 0.5, 2) ** -0.6
                better = replace(
                    _refined(noise, found, self._geometry.cell_km), eddy_km=float(length_km)
                )
                change = max(change, abs(np.log(length_km / noise.eddy_km)))
            pairs = zip(better.sources, noise.sources)
            factors = np.array([new.variance / old.variance for new, old in pairs])
            # Weights and eps are relative to the typical noise. A great change in it means that the
            # surface was wrong too, so eps follows only part of the way.
            self.settings = _with_noise(
                self.settings, replace(better, unit=noise.unit * factors[0] ** 0.5)
            )
            eps = np.clip(eps * np.clip(factors[0], 0.25, 4) ** 0.5, *EPS_BOUNDS)
            self._eps = eps
            self._reweigh(
                replace(samples, variance=samples.variance * factors[samples.source] / factors[0])
            )
            self._drift += np.abs(np.log(factors)).max()
            if self._drift > _STALE or self._change(eps, self._built_for, 0.99) > _STALE:
                self._rebuild(self._drift > _STALE, between)
            else:
                self._equations.penalty = self._penalty().dot
            if done and max(change, np.abs(np.log(factors)).max() / 2) < _SETTLED:
                break
        if noise.orbital:
            self._eps = eps = local.at_the_limit(eps)
            self._equations.penalty = self._penalty().dot
        typical = self.settings.smoothing._replace(
            eps=float(np.median(eps.flat[self.samples.cell]))
        )
        self.settings = replace(self.settings, smoothing=typical, eps_map=eps)

    def _count_scale(self, expected: float, progress: Progress) -> float:
        """The number of parameters that the data determine, by random probes, over that `expected`."""
        rng, equations, counts = np.random.default_rng(0), self._equations, []
        for _ in range(int(np.clip(_PROBED_PARAMETERS / max(expected, 1), 1, 8))):
            right = self.samples.interpolation.T @ equations.goal.weight.draw(rng)
            fitted = conjugate_gradient(
                equations.apply,
                right,
                equations.precondition,
                tolerance=0.03,
                max_iterations=40,
                progress=progress,
            )
            counts.append(inner(right, fitted.x))
        return float(np.clip(np.mean(counts) / max(expected, 1e-9), 0.3, 2))

    def _solve(self, accuracy: float, progress: Progress, most: int = MAX_ITERATIONS) -> None:
        """With an `accuracy`, stop once the error's energy is that share of the noise's in the fit."""
        enough, tolerance = 0.0, 1e-5
        if accuracy:
            local = LocalSmoothing(self.samples, self._noise(), self.settings.smoothing)
            enough, tolerance = (
                accuracy * local.parameters(self._eps).sum() * self._noise().unit ** 2,
                1e-7,
            )
        made = self._equations.solve(
            self.solution.x if self.solution.x.size else None,
            tolerance=tolerance,
            max_iterations=most if self._hierarchy else _PLAIN_ITERATIONS,
            enough=enough,
            progress=progress,
        )
        self.solution = replace(made, history=np.r_[self.solution.history, made.history])

    def _rebuild(self, data_too: bool, progress: Progress) -> None:
        goal = None if data_too else self._equations.goal
        vars(self).pop("_equations", None)  # the old preconditioner is as large as the new one
        hierarchy = self._hierarchy
        if self._geometry.size > _WORTH_TIDYING:
            release_memory()
        if goal is None:
            stage, self._drift = portion(progress, 0, 0.6), 0.0
            goal = DataGoal.of(self.samples, self.settings.track_filter, hierarchy, stage)
        penalty = self._penalty()
        advance(progress, 0.7)
        levels = hierarchy.coarsen(penalty, portion(progress, 0.7, 1)) if hierarchy else [penalty]
        self._equations: NormalEquations = NormalEquations(goal, levels, hierarchy)
        self._built_for = self._eps

    def _reweigh(self, samples: Samples) -> None:
        self.samples = samples
        goal = replace(self._equations.goal, track_filter=self.settings.track_filter)
        self._equations.goal = goal.reweighted(samples)

    def _noise(self) -> NoiseModel:
        return cast(NoiseModel, self.settings.noise)

    def _weight(self) -> Field:
        return np.maximum(self._eps, _LEAST_EPS if self._hierarchy else 0.0) ** 2

    def _penalty(self) -> SparseMatrix:
        return roughness_matrix(self._geometry, self._mix, self._geometry.cell_km, self._weight())

    def _change(self, new: np.ndarray, old: Field, share: float = 0.9) -> float:
        return float(np.quantile(np.abs(np.log(new / old)).flat[self.samples.cell[::7]], share))


def _trusted(layout: Layout, options: GriddingOptions, noise: NoiseModel) -> Samples:
    """The layout's samples, with the spikes that show before there is a grid already distrusted."""
    samples = layout.samples(options.max_gap_km, noise)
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


def _retrusted(samples: Samples, values: np.ndarray) -> Samples:
    residual = samples.residual(values)
    return robust_belief(robust_trust(samples, residual), residual)


def _with_noise(settings: Settings, noise: NoiseModel) -> Settings:
    track_filter = replace(settings.track_filter, noise=settings.track_filter.noise and noise)
    return replace(settings, track_filter=track_filter, noise=noise)


def _refined(noise: NoiseModel, factors: np.ndarray, cell_km: float) -> NoiseModel:
    """The model, given how much larger each source's residuals are than it expects.

    Larger ones are detail that the cells cannot hold. Smaller ones mean that signal was taken for
    noise, which happens only where samples are km apart.
    """
    given = [factor for each, factor in zip(noise.sources, factors) if each.given]
    sources = []
    for each, factor, dense in zip(noise.sources, factors, dense_sources(noise, cell_km)):
        # Given sigmas keep their ratios.
        excess = each.unresolved * (min(given) if each.given else factor)
        mistaken = not (each.given or dense) and each.spacing_km > 1.5 * FOOTPRINT_KM
        white = each.white * np.clip(excess, 0.5, 1) ** 0.5 if mistaken else each.white
        sources.append(replace(each, white=float(white), unresolved=float(max(excess, 1))))
    return replace(noise, sources=tuple(sources))


def _at_centres(values: np.ndarray) -> np.ndarray:
    """The smooth surface at the cells' centres, which a bilinear fit overshoots by 1/12 of its bend."""
    values = values.copy()
    values[1:-1] += np.diff(values, 2, axis=0) / 12
    values[:, 1:-1] += np.diff(values, 2, axis=1) / 12
    return values
