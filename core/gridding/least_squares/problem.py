"""The two fitting goals on one grid, solved together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np

from ...numerics.multigrid import GridHierarchy, Levels, VCycle
from ...numerics.solvers import Operator, Solution, conjugate_gradient, inner
from ...numerics.stencils import Stencil
from ...progress import Progress, together
from ..samples import Samples
from ..weights.noise_weight import NoiseWeight
from ..weights.track_filter import TrackFilter, weight_of

TOLERANCE = 1e-5
MAX_ITERATIONS = 300
_THINNEST = 0.03


@dataclass(eq=False)
class DataGoal:
    """W F (L m - d) = 0, with the stand-ins for its normal matrix on every level."""

    samples: Samples
    track_filter: TrackFilter
    hierarchy: GridHierarchy | None = None
    stand_ins: Sequence[Levels] = ()

    def __post_init__(self) -> None:
        self.weight = weight_of(self.samples, self.track_filter)

    @classmethod
    def of(
        cls,
        samples: Samples,
        track_filter: TrackFilter,
        hierarchy: GridHierarchy | None,
    ) -> DataGoal:
        """Without a hierarchy, the goal serves only for plain conjugate gradients."""
        goal = cls(samples, track_filter, hierarchy)
        goal.stand_ins = [build() for build in goal.builders()]
        return goal

    def builders(self) -> list[Callable[[], Levels]]:
        """Those of the stand-ins for the weights as they now are."""
        if (hierarchy := self.hierarchy) is None:
            return []
        # A noise model anchors the long waves, which rounding would otherwise set free.
        single = 2 * (isinstance(self.weight, NoiseWeight) and len(hierarchy.transfers) > 3)

        def levels(build: Callable[[], Stencil]) -> Levels:
            made = hierarchy.coarsen(build())
            return [*(each.single() for each in made[:single]), *made[single:]]

        return [partial(levels, build) for build in self.weight.stand_ins()]

    def reweigh(self, samples: Samples, track_filter: TrackFilter) -> None:
        """Take new weights on the same samples. The old stand-ins and trend still serve."""
        del self.weight  # it is as large as the new one
        self.samples, self.track_filter = samples, track_filter
        self.weight = weight_of(samples, track_filter)

    @cached_property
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
    """(L' F' W² F L + eps² A' A) m = L' F' W² F d. `penalty` is eps² A' A."""

    def __init__(self, goal: DataGoal, penalty: Operator, stand_in: Levels = ()) -> None:
        """`stand_in` is like the penalty on every level. Without it, nothing is preconditioned."""
        self.goal, self.penalty = goal, penalty
        self._cycles: list[VCycle] = []
        if stand_in and (hierarchy := goal.hierarchy):
            first, *others = goal.stand_ins
            skipped = sum(_is_stiffer(first[0], each[0], stand_in[0]) for each in others)
            builders = [partial(VCycle, hierarchy, first, stand_in, skipped=skipped)]
            builders += [partial(VCycle, hierarchy, levels, stand_in) for levels in others]
            self._cycles = together(builders[::-1], goal.samples.geometry.size)

    def apply(self, values: np.ndarray) -> np.ndarray:
        return _summed([self.goal.weight.normal, self.penalty], values)

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        return _summed(self._cycles, residual) if self._cycles else residual.copy()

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
        trend = self.goal.trend if detrend else np.full(size, np.median(samples.height))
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


def _is_stiffer(one: Stencil, other: Stencil, penalty: Stencil) -> bool:
    """Whether a stand-in's inverse adds little to another's at the shortest waves, nearly everywhere."""
    own, others, shared = (each.bands[0, 0].ravel()[::7] for each in (one, other, penalty))
    return bool(np.mean(own + shared < 0.7 * (others + shared)) < 0.01)


def _summed(operators: Sequence[Operator], values: np.ndarray) -> np.ndarray:
    return reduce(np.add, together([partial(each, values) for each in operators], len(values)))
