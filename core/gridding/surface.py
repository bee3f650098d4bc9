"""The least-squares surface of one layout: its weights, its smoothing, its solves and its errors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..blas import single_threaded_blas
from ..memory import release_memory
from ..messages import AltigridError, tr
from ..progress import Progress, advance, portion, together
from ..solvers import Solution, conjugate_gradient, inner
from ..tracks.fast_noise import FOOTPRINT_KM
from ..tracks.noise import NoiseModel, estimate_noise
from .layout import Layout
from .local_smoothing import LocalSmoothing
from .multigrid import GridHierarchy, Levels
from .noise_weight import JUMP
from .problem import MAX_ITERATIONS, TOLERANCE, DataGoal, NormalEquations
from .reduction import dense_sources, reduced
from .roughness import Field, Roughness, tension_map, tension_mix
from .samples import Samples
from .settings import Fit, GriddingOptions, Settings, Solver, choose_settings, follows_model
from .smoothing import EPS_BOUNDS
from .track_filter import weight_of
from .track_noise import (
    SpikeWeighting,
    Witnesses,
    missed_by_cells,
    robust_belief,
    robust_trust,
    threshold_trust,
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
_PROBE_TOLERANCE = 0.05
_ROUND_ACCURACY, _LAST_ACCURACY = 0.03, 2e-4
"""A solve stops when the energy of its error is this share of the noise's in the fit."""
_STALE = 1.0
"""A preconditioner is kept until eps or a weight has changed by this much in the logarithm."""
_FEW_VERDICTS = 100
"""Samples that gain or lose their trust spoil a preconditioner, and beyond so many it is rebuilt."""


@dataclass(frozen=True, eq=False)
class Surface:
    """`fitted` are the `samples` after any reduction. Each of `draws` is like the solution's error."""

    samples: Samples
    fitted: Samples
    solution: Solution
    settings: Settings
    draws: list[np.ndarray]


@single_threaded_blas()
def fit_surface(
    layout: Layout, options: GriddingOptions, given: Settings | None, draws: int, progress: Progress
) -> Surface:
    """Weight the points, choose what `given` does not hold, and solve until the estimates settle."""
    # The model has each pass's slow error in it, so a micro-levelling would be counted twice.
    raw = layout.points.without_correction("microlevel")
    noise = estimate_noise(
        raw,
        options.max_gap_km,
        given.noise if given else None,
        options.fit == Fit.LEARNT,
        portion(progress, 0, 0.07),
    )
    modelled = (
        bool(given.track_filter.noise) if given else follows_model(options, noise, layout.geometry)
    )
    samples = _trusted(replace(layout, points=raw) if modelled else layout, options, noise)
    fitted, gap_km = reduced(samples, noise) if modelled else samples, layout.coverage.gap_km
    advance(progress, 0.1)
    settings = given or choose_settings(fitted, gap_km, options, noise, portion(progress, 0.1, 0.2))
    fit, solved = (
        _Fit(fitted, _with_noise(settings, noise), options, gap_km),
        0.2 + 0.8 / (1 + draws / 5),
    )
    fit.run(given is None, portion(progress, 0.2, solved))
    solution = fit.solution
    if fit.settings.local:
        solution = replace(
            solution, x=_at_centres(solution.x.reshape(samples.geometry.shape)).ravel()
        )
    if fitted is samples:
        samples = fit.samples
    elif options.spikes == SpikeWeighting.ROBUST:
        samples = _retrusted(samples, *_misfits(samples, solution.x))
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
        self._mix = tension_mix(
            order, tension_map(samples, tension, gap_km) if options.tension is None else tension
        )
        self._smooth_by(eps if settings.eps_map is None else settings.eps_map)
        track_filter = settings.track_filter
        self._goal = DataGoal(
            samples, track_filter, weight_of(samples, track_filter), self._hierarchy
        )
        self._last_step = self._drift = 0.0
        self.solution = Solution(np.zeros(0), np.zeros(0), False)

    def run(self, tuning: bool, progress: Progress) -> None:
        self._rebuild(True, portion(progress, 0, 0.15))
        if (count := self._options.iterations) is not None:
            stage = portion(progress, 0.15, 1)
            self.solution = self._equations.solve(
                detrend=False, tolerance=0, max_iterations=count, progress=stage
            )
            return
        robust, enough, last = self._options.spikes == SpikeWeighting.ROBUST, 0.0, 0.15
        if self.settings.local:
            enough, last = (
                _LAST_ACCURACY * self._adapt(tuning, robust, portion(progress, 0.15, 0.85)),
                0.85,
            )
        elif robust:
            self._solve(0.0, portion(progress, 0.15, last := 0.7))
            self._reweigh(_retrusted(self.samples, *_misfits(self.samples, self.solution.x)))
            if self._outdated():
                self._rebuild(True, portion(progress, last, last))
        self._solve(enough, portion(progress, last, 1))

    def draws(self, count: int, progress: Progress) -> list[np.ndarray]:
        """Each is the fit to random errors in both goals, which has the posterior's covariance."""
        rng, equations, found = np.random.default_rng(0), self._equations, []
        unit = self.settings.noise.unit if self.settings.noise else 1.0
        for done in range(count):
            right = self.samples.interpolation.T @ self._goal.weight.draw(rng)
            right += self._penalty.draw(rng)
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

    def _adapt(self, tuning: bool, robust: bool, progress: Progress) -> float:
        """Alternate between the surface and the estimates of its roughness, spikes and noise.

        Returns the energy of the noise that the fit takes up.
        """
        scale, change, witnesses = 1.0, 1.0, None
        probed: Field = _LEAST_EPS**3
        if robust:
            within_km = 1.5 * max(each.spacing_km for each in self._noise().sources)
            witnesses = Witnesses(self.samples, within_km)
        for done in range(_MOST_ROUNDS):
            stage = portion(progress, 1 - 0.7**done, 1 - 0.7 ** (done + 1))
            local = LocalSmoothing(self.samples, self._noise(), self.settings.smoothing, scale)
            enough = np.clip(change**2 / 2, _ROUND_ACCURACY, 0.5) * self._noise_energy(local)
            self._solve(enough, portion(stage, 0, 0.5), _ITERATIONS_A_ROUND)
            if self._change(self._eps, probed, 0.5) > _STALE:
                probed = self._eps
                expected = float(local.parameters(self._eps).sum())
                scale = local.scale = self._count_scale(expected, portion(stage, 0.5, 0.6))
            change = self._revise(local, witnesses, tuning, done == 0, portion(stage, 0.6, 0.8))
            self._reweigh(self.samples)
            if self._drift > _STALE or self._change(self._eps, self._built_for, 0.99) > _STALE:
                self._rebuild(self._outdated(), portion(stage, 0.85, 1))
            if done and change < _SETTLED:
                break
        if self._noise().orbital:
            self._smooth_by(local.at_the_limit(np.asarray(self._eps)))
        if self._outdated():
            self._rebuild(True, portion(progress, 0.95, 1))
        eps = np.asarray(self._eps)
        typical = self.settings.smoothing._replace(
            eps=float(np.median(eps.flat[self.samples.cell]))
        )
        self.settings = replace(self.settings, smoothing=typical, eps_map=eps)
        return self._noise_energy(local)

    def _revise(
        self,
        local: LocalSmoothing,
        witnesses: Witnesses | None,
        tuning: bool,
        first: bool,
        progress: Progress,
    ) -> float:
        """Take the weights and the smoothing that the surface now gives. Returns how far they moved."""
        noise, values, before = self._noise(), self.solution.x, self.samples
        release_memory(cycles=False)  # the most is needed here
        residual, missed = _misfits(before, values)

        def smoothing() -> np.ndarray:
            plain = Roughness(self._geometry, self._mix, self._geometry.cell_km)
            roughness = plain.by_cell((values - self._goal.trend).reshape(self._geometry.shape))
            return local.eps(roughness, self._eps)

        def trusted() -> Samples:
            return _retrusted(before, residual, missed) if witnesses else before

        def belief() -> np.ndarray:
            return witnesses.belief(before, residual, missed) if witnesses else before.belief.copy()

        samples, eps, borne_out = together(
            [trusted, smoothing, belief], len(before), portion(progress, 0, 0.8)
        )
        change, better = self._change(eps, self._eps), noise
        if first and change > _STALE:  # such a surface would cast doubt on sharp signal
            samples = before
        samples = samples.reweighted(belief=np.minimum(samples.belief, borne_out, out=borne_out))
        # A surface that is still far too smooth would make the noise look large.
        if tuning and change < 4 * _SETTLED:
            found, eddies = local.noise_factors(residual, self._goal.weight(residual), self._eps)
            # Crossovers give the eddies' size well, so their length takes up the difference.
            step, last = -0.6 * float(np.log(np.clip(eddies, 0.5, 2))), self._last_step
            if 0 < step * last < 1.2 * last**2:  # the steps shrink evenly, so their sum is known
                step, self._last_step = step / max(1 - step / last, 1 / 3), 0.0
            else:
                change, self._last_step = max(change, abs(step)), step
            better = _refined(noise, found, self._geometry.cell_km)
            better = replace(better, eddy_km=noise.eddy_km * float(np.exp(step)))
        pairs = zip(better.sources, noise.sources)
        factors = np.array([new.variance / old.variance for new, old in pairs])
        # Weights and eps are relative to the typical noise. A great change in it means that the
        # surface was wrong too, so eps follows only part of the way.
        self.settings = _with_noise(
            self.settings, replace(better, unit=noise.unit * factors[0] ** 0.5)
        )
        eps = np.clip(eps * np.clip(factors[0], 0.25, 4) ** 0.5, *EPS_BOUNDS)
        if len(factors) > 1:
            relative = (factors / factors[0])[samples.source]
            samples = samples.reweighted(variance=samples.variance * relative)
        self.samples = samples
        advance(progress, 1)
        self._drift += np.abs(np.log(factors)).max()
        self._smooth_by(eps)
        return max(change, np.abs(np.log(factors)).max() / 2)

    def _count_scale(self, expected: float, progress: Progress) -> float:
        """The number of parameters that the data determine, by random probes, over that `expected`."""
        rng, equations, counts = np.random.default_rng(0), self._equations, []
        probes = int(np.clip(_PROBED_PARAMETERS / max(expected, 1), 1, 8))
        for done in range(probes):
            right = self.samples.interpolation.T @ self._goal.weight.draw(rng)
            fitted = conjugate_gradient(
                equations.apply,
                right,
                equations.precondition,
                tolerance=_PROBE_TOLERANCE,
                max_iterations=40,
                progress=portion(progress, done / probes, (done + 1) / probes),
            )
            counts.append(inner(right, fitted.x))
        return float(np.clip(np.mean(counts) / max(expected, 1e-9), 0.3, 2))

    def _solve(self, enough: float, progress: Progress, most: int = MAX_ITERATIONS) -> None:
        """Stop once the error's energy is below `enough`, if that is given."""
        made = self._equations.solve(
            self.solution.x if self.solution.x.size else None,
            tolerance=1e-7 if enough else TOLERANCE,
            max_iterations=most if self._hierarchy else _PLAIN_ITERATIONS,
            enough=enough,
            progress=progress,
        )
        self.solution = replace(made, history=np.r_[self.solution.history, made.history])

    def _rebuild(self, data_too: bool, progress: Progress) -> None:
        """Make the preconditioner again for the penalty, and perhaps for the weights."""
        goal, hierarchy = self._goal, self._hierarchy
        vars(self).pop("_equations", None)  # the old preconditioner is as large as the new one
        if data_too:
            goal.stand_ins, self._drift, self._judged = (), 0.0, _verdicts(self.samples)
        release_memory(cycles=False)

        def penalty() -> Levels:
            return hierarchy.coarsen(self._penalty.stencil()) if hierarchy else ()

        builders = [*(goal.builders() if data_too else ()), penalty]
        *data, stand_in = together(builders, self._geometry.size, portion(progress, 0, 0.8))
        goal.stand_ins = data or goal.stand_ins
        self._equations: NormalEquations = NormalEquations(goal, self._penalty, stand_in)
        release_memory(cycles=False)
        self._built_for: Field = self._eps

    def _outdated(self) -> bool:
        """Whether the weights have moved far from those that the preconditioner was made for."""
        changed = np.count_nonzero(_verdicts(self.samples) != self._judged)
        return self._drift > _STALE or changed > _FEW_VERDICTS

    def _reweigh(self, samples: Samples) -> None:
        self.samples = samples
        self._goal.reweigh(samples, self.settings.track_filter)

    def _smooth_by(self, eps: Field) -> None:
        weight = np.maximum(eps, _LEAST_EPS if self._hierarchy else 0.0) ** 2
        self._eps = eps
        self._penalty = Roughness(self._geometry, self._mix, self._geometry.cell_km, weight)
        if equations := vars(self).get("_equations"):
            equations.penalty = self._penalty

    def _noise(self) -> NoiseModel:
        return cast(NoiseModel, self.settings.noise)

    def _noise_energy(self, local: LocalSmoothing) -> float:
        return float(local.parameters(self._eps).sum()) * self._noise().unit ** 2

    def _change(self, new: Field, old: Field, share: float = 0.9) -> float:
        cells = self.samples.cell[::7]
        now, before = (np.ravel(each)[cells] if np.ndim(each) else each for each in (new, old))
        return float(np.quantile(np.abs(np.log(now / before)), share))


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


def _misfits(samples: Samples, values: np.ndarray) -> tuple[np.ndarray, float]:
    """The residuals about a flattened grid, and how much of them its cells are too coarse to fit."""
    return samples.residual(values), missed_by_cells(values.reshape(samples.geometry.shape))


def _retrusted(samples: Samples, residual: np.ndarray, missed: float) -> Samples:
    return robust_belief(robust_trust(samples, residual, missed), residual, missed)


def _verdicts(samples: Samples) -> np.ndarray:
    """Whether each point is doubted, and whether its step is a jump."""
    return np.array([samples.point_trust < np.exp(-_STALE), samples.trust < JUMP])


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
