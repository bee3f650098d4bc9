"""The fit to the tracks with prediction-error filters as its regulariser, on one padded grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...libraries import optimize
from ...numerics.multigrid import GridHierarchy
from ...numerics.roughness import Roughness
from ...numerics.solvers import Solution
from ...numerics.stencils import Stencil
from ...progress import Progress
from ..least_squares.problem import DataGoal, NormalEquations
from ..samples import Samples
from ..weights.track_filter import TrackFilter
from .helix import helix_shape
from .penalty import Patch, PefPenalty, radial_power

_SEAM = 3


class TrackProblem:
    """W F (L m - d) = 0 and eps A m = 0, for a field that varies about zero.

    Multigrid cannot afford the filter's long stencil, so it preconditions with the mix of ordinary
    rougheners that has the same spectrum on average over directions.
    """

    def __init__(
        self,
        samples: Samples,
        track_filter: TrackFilter,
        stencils: Sequence[np.ndarray],
        margin: int,
        weight: np.ndarray | None = None,
        patches: Callable[[Callable[[np.ndarray], np.ndarray]], Sequence[Patch]] | None = None,
    ) -> None:
        """`weight` multiplies eps² cell by cell. `patches` is called with the padding function."""
        inner = samples.geometry.shape
        shape = helix_shape(inner, margin)
        geometry = samples.geometry.window(-margin, -margin, *shape)
        widths = [(margin, full - size - margin) for full, size in zip(shape, inner)]
        self._crop = tuple(slice(margin, margin + size) for size in inner)
        self._shape = shape
        row, column = samples.row + margin, samples.column + margin
        moved = replace(samples, geometry=geometry, row=row, column=column)
        local = 1.0 if weight is None else np.pad(weight, widths, mode="edge")
        laid = patches(lambda grid: np.pad(grid, widths, constant_values=np.nan)) if patches else ()
        self._penalty = PefPenalty(shape, stencils, local, laid)

        squared, power = radial_power(stencils)
        design = squared[:, None] ** np.arange(4) / power[:, None]
        mix = optimize.nnls(design, np.ones(len(power)))[0]
        # Holding the outer rim at zero cuts the helix where it wraps, which the stand-in cannot.
        rim = np.pad(np.zeros(np.subtract(shape, 2 * _SEAM)), _SEAM, constant_values=power.max())
        self._rim = (rim * local).ravel()
        stand_in = Roughness(geometry, list(mix[1:]), geometry.cell_km, local).stencil()
        stand_in += Stencil.diagonal((rim + mix[0]) * local)
        self._hierarchy = GridHierarchy(geometry)
        self._stand_in = self._hierarchy.coarsen(stand_in)
        self._goal = DataGoal.of(moved, track_filter, self._hierarchy)
        self._last: np.ndarray | None = None

    def solve(
        self, eps: float, tolerance: float, max_iterations: int, progress: Progress = None
    ) -> Solution:
        """The field on the samples' own grid. Each solve starts from the one before."""
        equations = NormalEquations(
            self._goal,
            lambda values: eps**2 * (self._penalty(values) + self._rim * values),
            [level.scaled(eps**2) for level in self._stand_in],
        )
        solution = equations.solve_about(
            np.zeros(self._rim.size),
            self._last,
            tolerance=tolerance,
            max_iterations=max_iterations,
            progress=progress,
        )
        self._last = solution.x
        values = solution.x + self._goal.level(solution.x)
        return replace(solution, x=values.reshape(self._shape)[self._crop].ravel())
