"""Estimates of eps, the outliers and the noise, improved in rounds around `SurfaceSolver`.

Each round solves roughly, and then updates the three from that surface. `local_smoothing.py` has
the formulas for eps and the noise.
"""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from ...numerics.roughness import Field
from ...progress import Progress, advance, portion, together
from ...tracks.noise.eddies import EDDY_KM_LIMITS
from ...tracks.noise.fast_noise import FOOTPRINT_KM
from ...tracks.noise.model import NoiseModel
from ..reduction import dense_sources
from ..samples import Samples
from ..weights.track_noise import PassComparison, Residuals, downweight_residuals
from .local_smoothing import EpsUpdate, LocalSmoothing
from .settings import EPS_BOUNDS, Settings, with_noise
from .solver import LARGE_CHANGE, SurfaceSolver

# The constants of this module are rules of thumb, chosen by hand. Changes are in natural logarithms.
_MOST_ROUNDS = 8
_CONVERGED, _NEARLY_CONVERGED = 0.1, 0.4
"""The rounds end when eps changes by less than the first, at nine samples in ten. The noise is
refined only below the second, since a surface that is far too smooth makes the noise look large."""
_ROUND_ACCURACY, _FINAL_ACCURACY = (0.03, 0.5), 2e-4
"""A solve stops when the energy of its error is this share of that of the noise in the surface.
In the rounds the share follows the last change, between these bounds."""
_CALIBRATION_BOUNDS = (0.3, 2)
"""Bounds on the probed number of parameters over the number expected for evenly spread data."""
_VARIANCE_BOUNDS = (0.25, 4)
"""eps follows a change in the noise's variance only this far. Beyond, the surface was wrong too."""
_EDDY_GAIN, _EDDY_BOUNDS = 0.6, (0.5, 2)
"""The eddies' length is divided by this power of their excess variance, within these bounds."""
_INDEPENDENT_KM = 1.5 * FOOTPRINT_KM
"""Where samples are further apart than this, signal may have been mistaken for white noise."""


class LikelihoodEstimator:
    """Finds the most likely eps at each cell, and leaves the solver holding the surface for it.

    With `robust` it also down-weights outliers, and with `refine_noise` it corrects the noise model.
    """

    def __init__(
        self, solver: SurfaceSolver, settings: Settings, robust: bool, refine_noise: bool
    ) -> None:
        self._solver, self._settings, self._refine_noise = solver, settings, refine_noise
        self._noise = cast(NoiseModel, settings.noise)
        self._comparison = PassComparison(solver.data.samples, self._noise) if robust else None
        self._last_update: EpsUpdate | None = None
        self._last_eddy_step = 0.0

    def run(self, progress: Progress) -> Settings:
        """Returns the settings with the estimates filled in."""
        solver, smoothing = self._solver, self._settings.smoothing
        change, calibration, calibrated_eps = 1.0, 1.0, solver.eps
        for done in range(_MOST_ROUNDS):
            stage = portion(progress, 0.8 * (1 - 0.6**done), 0.8 * (1 - 0.6 ** (done + 1)))
            model = LocalSmoothing(solver.data.samples, self._noise, smoothing, calibration)
            accuracy = np.clip(change**2 / 2, *_ROUND_ACCURACY)
            solver.solve(accuracy * self._noise_energy(model), True, portion(stage, 0, 0.6))
            if done == 0 or self._change(solver.eps, calibrated_eps, 0.5) > LARGE_CHANGE:
                calibration = model.calibration = self._calibrate(model, portion(stage, 0.6, 0.75))
                calibrated_eps = solver.eps
            change = self._update(model, done == 0, portion(stage, 0.75, 1))
            if done and change < _CONVERGED:
                break
        if self._noise.orbital:
            solver.set_eps(model.corrected_for_depth(np.asarray(solver.eps)))
        target = _FINAL_ACCURACY * self._noise_energy(model)
        del model  # the last solve needs the memory
        self._comparison = None
        solver.solve(target, progress=portion(progress, 0.8, 1))

        eps = np.asarray(solver.eps)
        typical = smoothing._replace(eps=float(np.median(eps.flat[solver.data.samples.cell])))
        return replace(self._settings, smoothing=typical, eps_map=eps)

    def _calibrate(self, model: LocalSmoothing, progress: Progress) -> float:
        """The solver's number of effective parameters over the model's."""
        expected = max(float(model.parameters(self._solver.eps).sum()), 1e-9)
        found = self._solver.effective_parameters(expected, progress)
        return float(np.clip(found / expected, *_CALIBRATION_BOUNDS))

    def _update(self, model: LocalSmoothing, first: bool, progress: Progress) -> float:
        """Give the solver new weights and a new eps. Returns the size of the change."""
        solver, old, comparison = self._solver, self._solver.data.samples, self._comparison
        residuals = Residuals.about(old, solver.solution.x)
        jobs = [
            lambda: downweight_residuals(old, residuals) if comparison else old,
            lambda: self._next_eps(model),
            lambda: comparison.weights(old, residuals) if comparison else 1.0,
        ]
        samples, eps, agreement = together(jobs, len(old), portion(progress, 0, 0.6))
        change = self._change(eps, solver.eps, 0.9)
        if first and change > LARGE_CHANGE:
            samples = old  # so wrong a surface would make sharp signal look like outliers
        samples = samples.reweighted(height_weight=np.minimum(samples.height_weight, agreement))

        noise = self._noise
        if self._refine_noise and change < _NEARLY_CONVERGED:
            noise = self._next_noise(model, residuals.values)
            change = max(change, abs(self._last_eddy_step))
        noise_change = self._apply(samples, eps, noise)
        advance(progress, 1)
        return max(change, noise_change / 2)

    def _next_eps(self, model: LocalSmoothing) -> np.ndarray:
        solver = self._solver
        values = (solver.solution.x - solver.data.trend).reshape(solver.data.samples.geometry.shape)
        roughness = solver.roughness().by_cell(values)
        self._last_update = model.update(roughness, solver.eps, self._last_update)
        return self._last_update.eps

    def _next_noise(self, model: LocalSmoothing, residual: np.ndarray) -> NoiseModel:
        """The noise model that suits these residuals better."""
        data, last = self._solver.data, self._last_eddy_step
        white, eddies = model.variance_factors(residual, data.weight(residual), self._solver.eps)
        # Crossovers give the eddies' size well, so it is their length that is corrected.
        step = self._last_eddy_step = -_EDDY_GAIN * float(np.log(np.clip(eddies, *_EDDY_BOUNDS)))
        if 0 < step * last < 1.2 * last**2:
            # Aitken's extrapolation: sum the steps as a geometric series, to three steps at most.
            step, self._last_eddy_step = step / max(1 - step / last, 1 / 3), 0.0
        noise = _with_white_noise_scaled(self._noise, white, data.samples.geometry.cell_km)
        eddy_km = noise.eddy_km * float(np.exp(step))
        if noise.orbital and not EDDY_KM_LIMITS[0] < eddy_km < EDDY_KM_LIMITS[1]:
            eddy_km, self._last_eddy_step = float(np.clip(eddy_km, *EDDY_KM_LIMITS)), 0.0
        return replace(noise, eddy_km=eddy_km)

    def _apply(self, samples: Samples, eps: np.ndarray, noise: NoiseModel) -> float:
        """Pass the estimates to the solver. Returns the largest change in a source's variance."""
        pairs = zip(noise.sources, self._noise.sources)
        factors = np.array([new.variance / old.variance for new, old in pairs])
        # Weights and eps are relative to the typical noise, which follows the first source's.
        self._noise = replace(noise, unit=noise.unit * factors[0] ** 0.5)
        self._settings = with_noise(self._settings, self._noise)
        eps = eps * np.clip(factors[0], *_VARIANCE_BOUNDS) ** 0.5
        self._solver.set_eps(np.clip(eps, *EPS_BOUNDS))
        if len(factors) > 1:
            relative = (factors / factors[0])[samples.source]
            samples = samples.reweighted(variance=samples.variance * relative)
        change = float(np.abs(np.log(factors)).max())
        self._solver.set_weights(samples, self._settings.track_filter, change)
        return change

    def _noise_energy(self, model: LocalSmoothing) -> float:
        """The energy of the noise that the surface absorbs: its variance, once for each parameter."""
        return float(model.parameters(self._solver.eps).sum()) * self._noise.unit**2

    def _change(self, new: Field, old: Field, quantile: float) -> float:
        """A quantile of |log(new / old)| over the cells of every seventh sample."""
        cells = self._solver.data.samples.cell[::7]
        new, old = (np.ravel(each)[cells] if np.ndim(each) else each for each in (new, old))
        return float(np.quantile(np.abs(np.log(new / old)), quantile))


def _with_white_noise_scaled(noise: NoiseModel, factors: np.ndarray, cell_km: float) -> NoiseModel:
    """The model, given the variance of each source's residuals over the expected variance.

    An excess is detail that the cells cannot hold. A deficit means that signal was taken for noise,
    whose variance is then lowered, by half at most.
    """
    given = [factor for each, factor in zip(noise.sources, factors) if each.given]
    sources = []
    for each, factor, dense in zip(noise.sources, factors, dense_sources(noise, cell_km)):
        # Sources with the user's own sigmas share one factor, so that their ratios stay.
        excess = each.unresolved * (min(given) if each.given else factor)
        may_hold_signal = not (each.given or dense) and each.spacing_km > _INDEPENDENT_KM
        white = each.white * np.clip(excess, 0.5, 1) ** 0.5 if may_hold_signal else each.white
        sources.append(replace(each, white=float(white), unresolved=float(max(excess, 1))))
    return replace(noise, sources=tuple(sources))
