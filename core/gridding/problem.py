"""The two fitting goals on one grid, solved together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ..progress import Progress, in_threads
from ..solvers import Operator, Solution, conjugate_gradient, inner
from .multigrid import GridHierarchy, Levels, VCycle
from .noise_weight import NoiseWeight
from .samples import Samples
from .track_filter import DataWeight, TrackFilter, weight_of

TOLERANCE = 1e-5
MAX_ITERATIONS = 300
_WORTH_THREADS = 50_000
_THINNEST = 0.03


@dataclass(frozen=True, eq=False)
class DataGoal:
    """W F (L m - d) = 0, with the sparse stand-ins for its normal matrix on every level."""

    samples: Samples
    track_filter: TrackFilter
    weight: DataWeight | NoiseWeight
    stand_ins: list[Levels]

    @classmethod
    def of(
        cls,
        samples: Samples,
        track_filter: TrackFilter,
        hierarchy: GridHierarchy | None,
        progress: Progress = None,
    ) -> DataGoal:
        """Without a hierarchy, the goal serves only for plain conjugate gradients."""
        weight = weight_of(samples, track_filter)
        if hierarchy is None:
            return cls(samples, track_filter, weight, [])
        builders = weight.sparse_normals()
        stand_ins = in_threads(lambda build: hierarchy.coarsen(build()), builders, progress)
        return cls(samples, track_filter, weight, stand_ins)

    def reweighted(self, samples: Samples) -> DataGoal:
        """The goal with new trust in the same samples. The old stand-ins still precondition well."""
        return replace(self, samples=samples, weight=weight_of(samples, self.track_filter))

    def trend(self) -> np.ndarray:
        """The plane that best meets this goal, as a flattened grid."""
        samples = self.samples
        places = np.array([index - index.mean() for index in (samples.row, samples.column)])
        spread, directions = np.linalg.eigh(np.einsum("in,jn->ij", places, places))
        # Points along one line say nothing about the slope across it.
        directions = directions[:, spread >= _THINNEST**2 * spread.max()]
        axes = np.einsum("ij,in->jn", directions, places)
        weighted = [self.weight(axis) for axis in axes]
        normal = [[inner(one, axis) for axis in axes] for one in weighted]
        height = samples.height - np.median(samples.height)
        slope = np.linalg.lstsq(normal, [inner(one, height) for one in weighted], rcond=1e-12)[0]
        slope = directions @ slope
        down, across = np.ogrid[: samples.geometry.rows, : samples.geometry.columns]
        plane = (slope[0] * down + slope[1] * across).ravel()
        return plane + self.level(plane)

    def level(self, values: np.ndarray) -> float:
        """The constant, invisible to a derivative, that brings a grid to the data's mean."""
        weights = self.samples.point_trust / self.samples.variance + 1e-300
        return float(np.average(self.samples.residual(values), weights=weights))


class NormalEquations:
    """(L' F' W² F L + eps² A' A) m = L' F' W² F d. `penalty` is eps² A' A on every level."""

    def __init__(
        self,
        goal: DataGoal,
        penalty: Levels,
        hierarchy: GridHierarchy | None,
        exact_penalty: Operator | None = None,
    ) -> None:
        """Given `exact_penalty`, `penalty` is only its sparse stand-in for the preconditioner."""
        self.goal, self.penalty = goal, exact_penalty or penalty[0].dot
        self._cycles: list[VCycle] = []
        if hierarchy is not None:
            self._cycles = self._each(
                lambda levels: VCycle(hierarchy, [a + b for a, b in zip(levels, penalty)]),
                goal.stand_ins,
            )

    def apply(self, values: np.ndarray) -> np.ndarray:
        return self.goal.weight.normal(values) + self.penalty(values)

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        if not self._cycles:
            return residual.copy()
        return reduce(np.add, self._each(lambda cycle: cycle(residual), self._cycles))

    def _each(self, work: Callable[[Any], Any], parts: list[Any]) -> list[Any]:
        if len(parts) > 1 and self.goal.samples.geometry.size > _WORTH_THREADS:
            return in_threads(work, parts)
        return [work(part) for part in parts]

    def solve(
        self,
        start: np.ndarray | None = None,
        *,
        detrend: bool = True,
        tolerance: float = TOLERANCE,
        max_iterations: int = MAX_ITERATIONS,
        enough: float = 0.0,
        progress: Progress = None,
    ) -> Solution:
        """The flattened grid, at the data's mean level.

        With `detrend`, the penalty acts on the departure from a plane, so that tension does not
        flatten the regional slope.
        """
        samples = self.goal.samples
        size = samples.geometry.size
        trend = self.goal.trend() if detrend else np.full(size, np.median(samples.height))
        solution = self.solve_about(
            trend,
            start,
            tolerance=tolerance,
            max_iterations=max_iterations,
            enough=enough,
            progress=progress,
        )
        return replace(solution, x=solution.x + self.goal.level(solution.x))

    def solve_about(
        self,
        prior: np.ndarray,
        start: np.ndarray | None,
        *,
        tolerance: float,
        max_iterations: int,
        enough: float = 0.0,
        progress: Progress,
    ) -> Solution:
        """The flattened grid, with the penalty on its departure from `prior`."""
        samples = self.goal.samples
        solution = conjugate_gradient(
            self.apply,
            samples.interpolation.T @ self.goal.weight(samples.residual(prior)),
            self.precondition,
            None if start is None else start - prior,
            tolerance=tolerance,
            max_iterations=max_iterations,
            enough=enough,
            progress=progress,
        )
        return replace(solution, x=solution.x + prior)
