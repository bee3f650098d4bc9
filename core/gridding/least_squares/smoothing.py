"""The weight eps and the tension of the roughness goal, estimated from the data."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...grid import GridGeometry
from ...numerics.multigrid import GridHierarchy, mix_levels
from ...numerics.roughness import Roughness, tension_mix
from ...numerics.stencils import Diagonals
from ...progress import Progress, advance, in_threads, portion
from ..coverage import sample_density
from ..samples import Samples
from ..weights.track_filter import TrackFilter
from ..weights.track_noise import learn_filter
from .problem import DataGoal, NormalEquations
from .validation import Fold, minimise

EPS_BOUNDS = (0.01, 3000.0)
_MOST_TENSION = 0.6
_BALANCE_ROUNDS = 15


class Smoothing(NamedTuple):
    """The order of the roughener, its weight, and its tension."""

    order: int
    eps: float
    tension: float


def least_tension(geometry: GridGeometry, gap_km: float) -> float:
    """The tension that just reaches across a few of the ordinary gaps."""
    return min((geometry.cell_km / (4 * gap_km)) ** 2, 0.002)


class _Window:
    """One fold, with what every trial on it shares."""

    def __init__(self, fold: Fold, unit_km: float, track_filter: TrackFilter) -> None:
        geometry = fold.training.geometry
        self.fold, self.hierarchy = fold, GridHierarchy(geometry)
        energies = (Roughness(geometry, list(mix), unit_km).stencil() for mix in np.eye(3))
        self.energies = [self.hierarchy.coarsen(energy) for energy in energies]
        self.values: np.ndarray | None = None
        self.use(track_filter)

    def use(self, track_filter: TrackFilter) -> None:
        self.goal = DataGoal.of(self.fold.training, track_filter, self.hierarchy)

    def solve(self, smoothing: Smoothing) -> np.ndarray:
        shares = tension_mix(smoothing.order, smoothing.tension)
        mix = [float(smoothing.eps**2 * share) for share in shares]
        penalty = mix_levels(self.energies[: len(mix)], mix)
        equations = NormalEquations(self.goal, Diagonals(penalty[:1]), penalty)
        self.values = equations.solve(self.values, tolerance=3e-4, max_iterations=30).x
        return self.values


class SmoothingSearch:
    """Tries settings on some folds, and remembers how each did."""

    def __init__(
        self,
        folds: list[Fold],
        unit_km: float,
        track_filter: TrackFilter,
        progress: Progress = None,
    ) -> None:
        self._progress, self._runs = progress, 0
        self._misfits: dict[Smoothing, np.ndarray] = {}
        self._windows = in_threads(lambda fold: _Window(fold, unit_km, track_filter), folds)

    @property
    def trials(self) -> dict[Smoothing, float]:
        """The rms of the whitened errors (m) on held-out passes, for each setting tried."""
        return {tried: float(np.sqrt(misfit.mean())) for tried, misfit in self._misfits.items()}

    def learn_filter(self, smoothing: Smoothing) -> TrackFilter:
        """Learn the track filter from the residuals of one setting, and go on with that filter."""
        grids = self._each(lambda window: window.solve(smoothing))
        training = [window.fold.training for window in self._windows]
        learnt = learn_filter([(part, part.residual(grid)) for part, grid in zip(training, grids)])
        self._each(lambda window: window.use(learnt))
        self._misfits.clear()
        return learnt

    def with_best_eps(self, start: Smoothing, among: np.ndarray | slice = slice(None)) -> Smoothing:
        """The eps that best predicts the held-out samples, or those that `among` selects."""

        def score(eps: float) -> float:
            return float(self._misfit(start._replace(eps=eps))[among].sum())

        return start._replace(eps=minimise(score, start.eps, 2.0, EPS_BOUNDS))

    def with_best_tension(self, start: Smoothing, least: float) -> Smoothing:
        def score(tension: float) -> float:
            return self.score(start._replace(tension=tension))

        return start._replace(tension=minimise(score, start.tension, 4.0, (least, _MOST_TENSION)))

    def score(self, smoothing: Smoothing) -> float:
        return float(self._misfit(smoothing).sum())

    def _misfit(self, smoothing: Smoothing) -> np.ndarray:
        key = Smoothing(smoothing.order, *(float(f"{value:.6g}") for value in smoothing[1:]))
        if key not in self._misfits:
            parts = self._each(lambda window: window.fold.misfit(window.solve(key)))
            self._misfits[key] = np.concatenate(parts)
        return self._misfits[key]

    def _each(self, work: Callable[[_Window], Any]) -> list[Any]:
        """The search takes an unknown number of runs; each covers a share of what is left."""
        self._runs += 1
        stage = portion(self._progress, 1 - 0.88 ** (self._runs - 1), 1 - 0.88**self._runs)
        return in_threads(work, self._windows, stage)


def relative_eps(
    best_eps: Callable[[Any], float], samples: Samples, folds: list[Fold], gap_km: float
) -> np.ndarray:
    """A factor on eps for each cell, from validating the sparse and the dense ground apart.

    `best_eps` answers for a selection of the held-out samples. Between the two kinds of ground,
    eps follows the logarithm of the density.
    """
    density = sample_density(samples, gap_km)
    at_point = np.zeros(samples.point.max() + 1)
    at_point[samples.point] = density.flat[samples.cell]
    held_out = np.concatenate([at_point[fold.held_out.point] for fold in folds])
    low, high = np.quantile(held_out, [0.02, 0.98])
    if high < 2 * low:
        return np.ones(density.shape)
    dense = held_out > np.sqrt(low * high)
    typical = [np.median(held_out[among]) for among in (~dense, dense)]
    best = [best_eps(among) / best_eps(slice(None)) for among in (~dense, dense)]
    return np.exp(np.interp(np.log(density), np.log(typical), np.log(best)))


def balanced_eps(goal: DataGoal, roughness: Roughness, progress: Progress = None) -> float:
    """Lomask's equation 4: from eps = 1, rebalance the two goals' gradients after each descent step.

    At a converged solution every eps balances, so this depends on stopping early, as he does.
    """
    eps, samples = 1.0, goal.samples
    values = np.full(samples.geometry.size, np.median(samples.height))
    for done in range(_BALANCE_ROUNDS):
        equations = NormalEquations(goal, partial(_weighted, roughness, eps))
        values = equations.solve(values, detrend=False, tolerance=0, max_iterations=2).x
        pull = np.linalg.norm(samples.interpolation.T @ goal.weight(samples.residual(values)))
        resistance = np.linalg.norm(roughness(values))
        if pull > 0 and resistance > 0:
            eps = float(np.clip(np.sqrt(pull / resistance), *EPS_BOUNDS))
        advance(progress, (done + 1) / _BALANCE_ROUNDS)
    return eps


def _weighted(roughness: Roughness, eps: float, values: np.ndarray) -> np.ndarray:
    return eps**2 * roughness(values)
