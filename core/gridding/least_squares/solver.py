"""The least-squares surface for given weights and smoothing. Nothing is estimated here."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...memory import release_memory
from ...numerics.multigrid import GridHierarchy
from ...numerics.roughness import Field, Roughness
from ...numerics.solvers import Solution, inner
from ...progress import Progress, portion
from ..samples import JUMP_WEIGHT, Samples
from ..weights.track_filter import TrackFilter
from .problem import DataTerm, NormalEquations

# The constants of this module are rules of thumb, chosen by hand.
_TOLERANCE, _TOLERANCE_WITH_TARGET = 1e-5, 1e-7
"""The relative residual at which a solve stops. With an energy target, that should stop it first."""
_MOST_ITERATIONS, _MOST_ROUGH_ITERATIONS, _MOST_PLAIN_ITERATIONS = 300, 50, 5000
_LEAST_EPS = 1e-3
"""With multigrid, eps is at least this, so that cells without data are not singular."""
LARGE_CHANGE = 1.0
"""A change in the logarithm of eps, or of a weight, that can spoil the preconditioner."""
_MOST_REWEIGHTED, _MOST_STIFFER, _SOFTER_SHARE = 100, 20, 0.01
"""It is rebuilt when more samples than this have become or ceased to be outliers, or eps has risen
in more cells (each adds a large eigenvalue), or eps has fallen in a larger share of the cells."""
_PROBED_PARAMETERS, _MOST_PROBES = 4000, 8
"""Random probes of this many parameters in all count them to √(2 / 4000), or about 2%."""
_PROBE_STOP = {"tolerance": 0.1, "max_iterations": 40}
_DRAW_STOP = {"tolerance": 0.01, "max_iterations": 60}


class SurfaceSolver:
    """Minimises |W F (L m - d)|² + eps² |A m|². `mix` weights the orders of derivative in A.

    The weights and eps may be changed between solves. Each solve starts from the last `solution`,
    and reuses the preconditioner unless the changes were large.
    """

    def __init__(
        self,
        samples: Samples,
        track_filter: TrackFilter,
        mix: Sequence[Field],
        eps: Field,
        multigrid: bool = True,
    ) -> None:
        self._geometry, self._mix, self._multigrid = samples.geometry, mix, multigrid
        hierarchy = GridHierarchy(self._geometry) if multigrid else None
        self.data = DataTerm(samples, track_filter, hierarchy)
        self.solution = Solution(np.zeros(0), np.zeros(0), False)
        self._equations: NormalEquations | None = None
        # What the preconditioner was built for, and how far the variances have changed since.
        self._built_eps, self._built_outliers, self._variance_change = eps, _outliers(samples), 0.0
        self.set_eps(eps)

    def set_eps(self, eps: Field) -> None:
        weight = np.maximum(eps, _LEAST_EPS if self._multigrid else 0.0) ** 2
        self.eps, self._penalty = eps, self.roughness(weight)
        if self._equations:
            self._equations.penalty = self._penalty

    def set_weights(self, samples: Samples, track_filter: TrackFilter, change: float = 0.0) -> None:
        """`change` is the largest change in the logarithm of any source's variance."""
        self.data.set_weights(samples, track_filter)
        self._variance_change += change

    def roughness(self, weight: Field = 1.0) -> Roughness:
        return Roughness(self._geometry, self._mix, self._geometry.cell_km, weight)

    def solve(
        self, energy_target: float = 0.0, rough: bool = False, progress: Progress = None
    ) -> None:
        """Update `solution`, whose history covers all the solves so far.

        A `rough` solve has fewer iterations, and reuses the preconditioner after reweighting.
        """
        most = _MOST_ROUGH_ITERATIONS if rough else _MOST_ITERATIONS
        solution = self.equations(rough, portion(progress, 0, 0.4)).solve(
            self.solution.x if self.solution.x.size else None,
            tolerance=_TOLERANCE_WITH_TARGET if energy_target else _TOLERANCE,
            max_iterations=most if self._multigrid else _MOST_PLAIN_ITERATIONS,
            energy_target=energy_target,
            progress=portion(progress, 0.4, 1),
        )
        self.solution = replace(solution, history=np.r_[self.solution.history, solution.history])

    def iterate(self, count: int, progress: Progress = None) -> None:
        """Set `solution` to the result of exactly `count` iterations from a flat grid."""
        self.solution = self.equations(False, portion(progress, 0, 0.15)).solve(
            detrend=False, tolerance=0, max_iterations=count, progress=portion(progress, 0.15, 1)
        )

    def effective_parameters(self, expected: float, progress: Progress) -> float:
        """The trace of the resolution matrix, by random probes. `expected` sets how many are used."""
        probes = int(np.clip(_PROBED_PARAMETERS / max(expected, 1), 1, _MOST_PROBES))
        fits = self._random_fits(probes, False, _PROBE_STOP, progress)
        # A solve that stops early falls short by the energy of its error.
        counts = [inner(right, fit.x) * (1 + np.sum(fit.history[-1:] ** 2)) for right, fit in fits]
        return float(np.mean(counts))

    def error_draws(self, count: int, progress: Progress) -> list[np.ndarray]:
        """Random grids with the posterior covariance, in units of the typical noise."""
        fits = self._random_fits(count, True, _DRAW_STOP, progress)
        return [fit.x.reshape(self._geometry.shape) for _, fit in fits]

    def equations(self, rough: bool, progress: Progress = None) -> NormalEquations:
        """The current equations, with the preconditioner rebuilt if it no longer suits them."""
        rise = np.log(np.maximum(self.eps, _LEAST_EPS) / np.maximum(self._built_eps, _LEAST_EPS))
        stiffer, softer = np.sum(rise > LARGE_CHANGE), np.mean(rise < -LARGE_CHANGE)
        new_penalty = stiffer > _MOST_STIFFER or softer > _SOFTER_SHARE
        new_weights = self._variance_change > LARGE_CHANGE
        if not new_weights and (new_penalty or not rough):
            reweighted = np.count_nonzero(_outliers(self.data.samples) != self._built_outliers)
            new_weights = reweighted > _MOST_REWEIGHTED
        if new_weights:
            self.data.levels, self._variance_change = [], 0.0
            self._built_outliers = _outliers(self.data.samples)
        if self._equations is None or new_penalty or new_weights:
            self._equations = None  # frees its memory before the new one is built
            self._built_eps, penalty = self.eps, self._penalty
            self._equations = NormalEquations(
                self.data, penalty, lambda grids: grids.coarsen(penalty.stencil()), progress
            )
            release_memory(cycles=False)  # only here, since released memory is slow to get again
        return self._equations

    def _random_fits(
        self, count: int, with_prior: bool, stop: dict[str, Any], progress: Progress
    ) -> Iterator[tuple[np.ndarray, Solution]]:
        """Right sides from random errors in the data, and perhaps in the prior, with their solutions."""
        rng, equations = np.random.default_rng(0), self.equations(True, portion(progress, 0, 0))
        for done in range(count):
            right = self.data.samples.interpolation.T @ self.data.weight.draw(rng)
            if with_prior:
                right += self._penalty.draw(rng)
            stage = portion(progress, done / count, (done + 1) / count)
            yield right, equations.invert(right, progress=stage, **stop)


def _outliers(samples: Samples) -> np.ndarray:
    """Whether each point has lost much of its weight, and whether its step is a jump."""
    points = samples.point_trust < np.exp(-LARGE_CHANGE)
    return np.array([points, samples.step_weight < JUMP_WEIGHT])
