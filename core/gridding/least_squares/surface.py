"""The least-squares surface of one layout: its weights, its smoothing, its solves and its errors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...blas import single_threaded_blas
from ...messages import Advice, AltigridError, Message, tr
from ...numerics.roughness import Field, tension_mix
from ...numerics.solvers import Solution
from ...progress import Progress, advance, portion, together
from ...tracks.noise.fast_noise import FOOTPRINT_KM
from ...tracks.noise.model import NoiseModel, estimate_noise
from ..layout import Layout
from ..reduction import dense_sources, reduced
from ..samples import Samples
from ..weights.track_noise import (
    SpikeWeighting,
    Witnesses,
    misfits,
    retrusted,
    robust_trust,
    threshold_trust,
)
from .changing_equations import STALE, ChangingEquations
from .local_smoothing import LocalSmoothing, Step
from .problem import MAX_ITERATIONS, TOLERANCE
from .settings import Fit, GriddingOptions, Settings, Solver, choose_settings, follows_model
from .smoothing import EPS_BOUNDS
from .tension import tension_map

_PLAIN_ITERATIONS = 5000
_MOST_ROUNDS = 8
_ITERATIONS_A_ROUND = 50
"""A round that needs more has estimates so wrong that a rough surface corrects them as well."""
_SETTLED = 0.1
"""The rounds end when eps changes by less than this share, at nine samples in ten."""
_ROUND_ACCURACY, _LAST_ACCURACY = 0.03, 2e-4
"""A solve stops when the energy of its error is this share of the noise's in the fit."""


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
    fit = _Fit(fitted, _with_noise(settings, noise), options, gap_km)
    solved = 0.2 + 0.8 / (1 + draws / 5)
    fit.run(given is None, portion(progress, 0.2, solved))
    solution = fit.solution
    if fit.settings.local:
        solution = replace(
            solution, x=_at_centres(solution.x.reshape(samples.geometry.shape)).ravel()
        )
    if fitted is samples:
        samples = fit.samples
    elif options.spikes == SpikeWeighting.ROBUST:
        samples = retrusted(samples, *misfits(samples, solution.x))
    unit = fit.settings.noise.unit if fit.settings.noise else 1.0
    errors = [unit * each for each in fit.equations.draws(draws, portion(progress, solved, 1))]
    return Surface(samples, fit.samples, solution, fit.settings, errors)


class _Fit:
    """The solves of one surface, and the estimates that improve between them."""

    def __init__(
        self, samples: Samples, settings: Settings, options: GriddingOptions, gap_km: float
    ) -> None:
        self.settings, self._options = settings, options
        order, eps, tension = settings.smoothing
        mix = tension_mix(
            order, tension_map(samples, tension, gap_km) if options.tension is None else tension
        )
        self.equations = ChangingEquations(
            samples,
            settings.track_filter,
            mix,
            eps if settings.eps_map is None else settings.eps_map,
            options.solver == Solver.MULTIGRID,
        )
        self._eps_step: Step | None = None
        self._eddy_step = 0.0
        self.solution = Solution(np.zeros(0), np.zeros(0), False)

    @property
    def samples(self) -> Samples:
        return self.equations.goal.samples

    def run(self, tuning: bool, progress: Progress) -> None:
        if (count := self._options.iterations) is not None:
            self.solution = self.equations.ready(True, portion(progress, 0, 0.15)).solve(
                detrend=False,
                tolerance=0,
                max_iterations=count,
                progress=portion(progress, 0.15, 1),
            )
            return
        robust, enough, last = self._options.spikes == SpikeWeighting.ROBUST, 0.0, 0.0
        if self.settings.local:
            enough = _LAST_ACCURACY * self._adapt(tuning, robust, portion(progress, 0, last := 0.8))
        elif robust:
            self._solve(0.0, portion(progress, 0, last := 0.65))
            judged = retrusted(self.samples, *misfits(self.samples, self.solution.x))
            self.equations.reweigh(judged, self.settings.track_filter)
        self._solve(enough, portion(progress, last, 1))

    def _adapt(self, tuning: bool, robust: bool, progress: Progress) -> float:
        """Alternate between the surface and the estimates of its roughness, spikes and noise.

        Returns the energy of the noise that the fit takes up.
        """
        equations, scale, change, witnesses, probed = self.equations, 1.0, 1.0, None, None
        if robust:
            within_km = 1.5 * max(each.spacing_km for each in self._noise().sources)
            witnesses = Witnesses(self.samples, within_km)
        for done in range(_MOST_ROUNDS):
            stage = portion(progress, 1 - 0.6**done, 1 - 0.6 ** (done + 1))
            local = LocalSmoothing(self.samples, self._noise(), self.settings.smoothing, scale)
            enough = np.clip(change**2 / 2, _ROUND_ACCURACY, 0.5) * self._noise_energy(local)
            self._solve(enough, portion(stage, 0, 0.6), rough=True)
            if probed is None or self._change(equations.eps, probed, 0.5) > STALE:
                probed = equations.eps
                expected = max(float(local.parameters(probed).sum()), 1e-9)
                found = equations.parameters(expected, portion(stage, 0.6, 0.75))
                scale = local.scale = float(np.clip(found / expected, 0.3, 2))
            change = self._revise(local, witnesses, tuning, done == 0, portion(stage, 0.75, 1))
            if done and change < _SETTLED:
                break
        if self._noise().orbital:
            equations.smooth_by(local.at_the_limit(np.asarray(equations.eps)))
        eps = np.asarray(equations.eps)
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
        equations, noise, before = self.equations, self._noise(), self.samples
        residual, missed = misfits(before, self.solution.x)

        def smoothing() -> np.ndarray:
            values = (self.solution.x - equations.goal.trend).reshape(before.geometry.shape)
            roughness = equations.roughness().by_cell(values)
            self._eps_step = local.step(roughness, equations.eps, self._eps_step)
            return self._eps_step.eps

        def trusted() -> Samples:
            return retrusted(before, residual, missed) if witnesses else before

        def belief() -> np.ndarray:
            return witnesses.belief(before, residual, missed) if witnesses else before.belief.copy()

        samples, eps, borne_out = together(
            [trusted, smoothing, belief], len(before), portion(progress, 0, 0.6)
        )
        change, better = self._change(eps, equations.eps), noise
        if first and change > STALE:  # such a surface would cast doubt on sharp signal
            samples = before
        samples = samples.reweighted(belief=np.minimum(samples.belief, borne_out, out=borne_out))
        # A surface that is still far too smooth would make the noise look large.
        if tuning and change < 4 * _SETTLED:
            better, unsettled = self._likelier_noise(local, residual)
            change = max(change, unsettled)
        pairs = zip(better.sources, noise.sources)
        factors = np.array([new.variance / old.variance for new, old in pairs])
        # Weights and eps are relative to the typical noise. A great change in it means that the
        # surface was wrong too, so eps follows only part of the way.
        self.settings = _with_noise(
            self.settings, replace(better, unit=noise.unit * factors[0] ** 0.5)
        )
        equations.smooth_by(np.clip(eps * np.clip(factors[0], 0.25, 4) ** 0.5, *EPS_BOUNDS))
        if len(factors) > 1:
            relative = (factors / factors[0])[samples.source]
            samples = samples.reweighted(variance=samples.variance * relative)
        drift = float(np.abs(np.log(factors)).max())
        equations.reweigh(samples, self.settings.track_filter, drift)
        advance(progress, 1)
        return max(change, drift / 2)

    def _likelier_noise(
        self, local: LocalSmoothing, residual: np.ndarray
    ) -> tuple[NoiseModel, float]:
        """The model that suits these residuals, and how far its eddies' length is from settled."""
        noise, weighted = self._noise(), self.equations.goal.weight(residual)
        found, eddies = local.noise_factors(residual, weighted, self.equations.eps)
        # Crossovers give the eddies' size well, so their length takes up the difference.
        step, last = -0.6 * float(np.log(np.clip(eddies, 0.5, 2))), self._eddy_step
        if 0 < step * last < 1.2 * last**2:  # the steps shrink evenly, so their sum is known
            step, self._eddy_step = step / max(1 - step / last, 1 / 3), 0.0
        else:
            self._eddy_step = step
        better = _refined(noise, found, self.samples.geometry.cell_km)
        return replace(better, eddy_km=noise.eddy_km * float(np.exp(step))), abs(self._eddy_step)

    def _solve(self, enough: float, progress: Progress, rough: bool = False) -> None:
        """Stop once the error's energy is below `enough`, if that is given."""
        most = _ITERATIONS_A_ROUND if rough else MAX_ITERATIONS
        made = self.equations.ready(not rough, portion(progress, 0, 0.4)).solve(
            self.solution.x if self.solution.x.size else None,
            tolerance=1e-7 if enough else TOLERANCE,
            max_iterations=most if self._options.solver == Solver.MULTIGRID else _PLAIN_ITERATIONS,
            enough=enough,
            progress=portion(progress, 0.4, 1),
        )
        self.solution = replace(made, history=np.r_[self.solution.history, made.history])

    def _noise(self) -> NoiseModel:
        return cast(NoiseModel, self.settings.noise)

    def _noise_energy(self, local: LocalSmoothing) -> float:
        return float(local.parameters(self.equations.eps).sum()) * self._noise().unit ** 2

    def _change(self, new: Field, old: Field, share: float = 0.9) -> float:
        cells = self.samples.cell[::7]
        now, before = (np.ravel(each)[cells] if np.ndim(each) else each for each in (new, old))
        return float(np.quantile(np.abs(np.log(now / before)), share))


def _trusted(layout: Layout, options: GriddingOptions, noise: NoiseModel) -> Samples:
    """The layout's samples, with the spikes that show before there is a grid already distrusted."""
    samples = layout.samples(options.max_gap_km, noise)
    if options.fit != Fit.HEIGHT and not samples.joined.any():
        problem = tr(
            "No two points inside the extent are neighbours on a track, so there is no slope "
            "to fit. Check TRACK_FIELD and MAX_GAP."
        )
        raise AltigridError(Message(problem, Advice(tr("Or set FIT to heights."), "FIT")))
    if options.spikes == SpikeWeighting.ROBUST:
        return robust_trust(samples, samples.height)
    if options.spikes == SpikeWeighting.THRESHOLD:
        return threshold_trust(samples, options.spike_threshold)
    return samples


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
