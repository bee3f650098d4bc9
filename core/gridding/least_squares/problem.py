"""The normal equations of gridding: a data misfit plus a penalty, with their preconditioner."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from ...numerics.multigrid import GridHierarchy, Levels, VCycle
from ...numerics.solvers import Operator, Solution, conjugate_gradient, inner
from ...numerics.stencils import Stencil
from ...progress import Progress, together
from ..samples import Samples
from ..weights.noise_weight import NoiseWeight
from ..weights.track_filter import FilterWeight, TrackFilter

_THINNEST = 0.03
"""Points whose width is less than this share of their length lie on one line (rule of thumb)."""


class DataTerm:
    """The misfit |W F (L m - d)|². `weight` applies F' W² F to residuals.

    `levels` are approximations of its normal matrix on the grids of `hierarchy`. `NormalEquations`
    builds them whenever the list is empty.
    """

    def __init__(
        self, samples: Samples, track_filter: TrackFilter, hierarchy: GridHierarchy | None = None
    ) -> None:
        self.hierarchy, self.levels = hierarchy, list[Levels]()
        self.set_weights(samples, track_filter)

    def set_weights(self, samples: Samples, track_filter: TrackFilter) -> None:
        """Take new weights for the same positions. `levels` and `trend` are not recomputed."""
        vars(self).pop("weight", None)  # frees its memory before the new one is built
        self.samples, noise = samples, track_filter.noise
        self.weight = NoiseWeight(samples, noise) if noise else FilterWeight(samples, track_filter)

    def right_side(self, values: np.ndarray) -> np.ndarray:
        """L' F' W² F (d - L m), for a flattened grid m."""
        return self.samples.interpolation.T @ self.weight(self.samples.residual(values))

    @cached_property
    def trend(self) -> np.ndarray:
        """The plane with the least misfit, as a flattened grid."""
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
        return self.at_mean_level((slope[0] * down + slope[1] * across).ravel())

    def at_mean_level(self, values: np.ndarray) -> np.ndarray:
        """A grid shifted to a mean residual of zero. A fit to slopes leaves that constant free."""
        weights = self.samples.point_trust / self.samples.variance + 1e-300
        return values + np.average(self.samples.residual(values), weights=weights)


class NormalEquations:
    """(L' F' W² F L + eps² A' A) m = L' F' W² F d, where `penalty` applies eps² A' A.

    `penalty_levels` builds an approximation of the penalty on the grids of the data's hierarchy.
    The preconditioner is a sum of V-cycles, one for each approximation of the data term.
    """

    def __init__(
        self,
        data: DataTerm,
        penalty: Operator,
        penalty_levels: Callable[[GridHierarchy], Levels] | None = None,
        progress: Progress = None,
    ) -> None:
        self.data, self.penalty, self._cycles = data, penalty, list[VCycle]()
        if not (penalty_levels and (hierarchy := data.hierarchy)):
            return
        # Single precision saves memory on the two finest levels. It is safe only with a noise
        # model, which constrains the long wavelengths that rounding would otherwise set free.
        single = 2 * (isinstance(data.weight, NoiseWeight) and len(hierarchy.transfers) > 3)
        missing = [] if data.levels else data.weight.approximations()
        jobs = [partial(_levels, hierarchy, build, single) for build in missing]
        size = data.samples.geometry.size
        *built, smooth = together([*jobs, partial(penalty_levels, hierarchy)], size, progress)
        first, *others = data.levels = data.levels or built
        skipped = sum(_is_stiffer(first[0], each[0], smooth[0]) for each in others)
        cycles = [partial(VCycle, hierarchy, each, smooth) for each in others]
        cycles.append(partial(VCycle, hierarchy, first, smooth, skipped=skipped))
        self._cycles = together(cycles, size)

    def apply(self, values: np.ndarray) -> np.ndarray:
        return _sum_of([self.data.weight.normal, self.penalty], values)

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        return _sum_of(self._cycles, residual) if self._cycles else residual.copy()

    def solve(self, start: np.ndarray | None = None, detrend: bool = True, **stop: Any) -> Solution:
        """The flattened grid, at the data's mean level. `stop` is passed to `conjugate_gradient`.

        With `detrend`, the penalty acts on the departure from a plane, so that tension does not
        flatten the regional slope.
        """
        data, size = self.data, self.data.samples.geometry.size
        prior = data.trend if detrend else np.full(size, np.median(data.samples.height))
        start = None if start is None else start - prior
        solution = self.invert(data.right_side(prior), start, **stop)
        return replace(solution, x=data.at_mean_level(solution.x + prior))

    def invert(self, right: np.ndarray, start: np.ndarray | None = None, **stop: Any) -> Solution:
        """The solution for any right side."""
        return conjugate_gradient(self.apply, right, self.precondition, start, **stop)


def _levels(hierarchy: GridHierarchy, build: Callable[[], Stencil], single: int) -> Levels:
    """A stencil on every level, with the finest `single` levels in single precision."""
    levels = hierarchy.coarsen(build())
    return [*(each.as_float32() for each in levels[:single]), *levels[single:]]


def _is_stiffer(one: Stencil, other: Stencil, penalty: Stencil) -> bool:
    """Whether the inverse of `one` adds little to that of `other` at the shortest wavelengths.

    By rule of thumb, that is so if its diagonal is at least 0.7 of the other's at 99% of the cells.
    """
    own, others, shared = (each.bands[0, 0].ravel()[::7] for each in (one, other, penalty))
    return bool(np.mean(own + shared < 0.7 * (others + shared)) < 0.01)


def _sum_of(operators: Sequence[Operator], values: np.ndarray) -> np.ndarray:
    return reduce(np.add, together([partial(each, values) for each in operators], len(values)))
