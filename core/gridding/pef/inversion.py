"""The two inverse problems with a PEF as the penalty: filling holes, and fitting tracks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...libraries import ndimage, optimize
from ...numerics.multigrid import GridHierarchy
from ...numerics.roughness import Roughness
from ...numerics.solvers import Solution, conjugate_gradient
from ...numerics.stencils import Stencil
from ..least_squares.problem import DataTerm, NormalEquations
from ..samples import Samples
from ..weights.track_filter import TrackFilter
from .helix import Padding
from .penalty import LocalFilter, PefPenalty, radial_power

_RIM_CELLS = 3
"""The width of the padded grid's rim, which is held at zero (rule of thumb)."""


def fill_holes(
    values: np.ndarray,
    taps: np.ndarray,
    padding: Padding,
    patches: Sequence[LocalFilter] = (),
    **stop: Any,
) -> Solution:
    """Fill the NaN cells of a zero-mean grid. `stop` is passed to `conjugate_gradient`.

    The preconditioner is polynomial division by the filter and its adjoint. It is done on the
    spectrum, where it needs no minimum phase and cannot diverge. It is damped for wavelengths over
    four times the half-width of the wider gaps, which the known cells already constrain.
    """
    padded = padding.pad(values)
    hole, known = np.isnan(padded).ravel(), np.nan_to_num(padded).ravel()
    penalty, margin = PefPenalty(padding.shape, [taps], patches=patches), padding.margin
    distance = ndimage.distance_transform_edt(np.isnan(padded))[margin:-margin, margin:-margin]
    wavenumber = np.pi / 2 / max(np.quantile(distance, 0.95), 1)
    response = 1 / (penalty.power + np.interp(wavenumber**2, *radial_power([taps])))
    solution = conjugate_gradient(
        lambda x: hole * penalty(x),
        hole * -penalty(known),
        lambda residual: hole * penalty.helices[0].filtered(residual, response),
        **stop,
    )
    return replace(solution, x=padding.crop(solution.x + known))


class TrackProblem:
    """Minimises |W F (L m - d)|² + eps² |A m|² for a zero-mean field, where A are the `stencils`.

    A PEF's stencil is too long for multigrid, so the preconditioner has the mix of derivatives with
    the same spectrum on average over directions. `weight` multiplies eps² cell by cell.
    """

    def __init__(
        self,
        samples: Samples,
        track_filter: TrackFilter,
        stencils: Sequence[np.ndarray],
        padding: Padding,
        weight: np.ndarray | None = None,
        patches: Sequence[LocalFilter] = (),
    ) -> None:
        self._padding, shape, margin = padding, padding.shape, padding.margin
        geometry = samples.geometry.window(-margin, -margin, *shape)
        row, column = samples.row + margin, samples.column + margin
        samples = replace(samples, geometry=geometry, row=row, column=column)
        local = 1.0 if weight is None else padding.pad(weight, None)
        self._penalty = PefPenalty(shape, stencils, local, patches)

        squared, power = radial_power(stencils)
        design = squared[:, None] ** np.arange(4) / power[:, None]
        mix = optimize.nnls(design, np.ones(len(power)))[0]
        # The rim uncouples the edges, which the helix joins and the preconditioner does not.
        inside = np.zeros(np.subtract(shape, 2 * _RIM_CELLS))
        rim = np.pad(inside, _RIM_CELLS, constant_values=power.max())
        self._rim = (rim * local).ravel()
        approximation = Roughness(geometry, list(mix[1:]), geometry.cell_km, local).stencil()
        approximation += Stencil.diagonal((rim + mix[0]) * local)
        hierarchy = GridHierarchy(geometry)
        self._levels = hierarchy.coarsen(approximation)
        self._data = DataTerm(samples, track_filter, hierarchy)
        self._last: np.ndarray | None = None

    def solve(self, eps: float, **stop: Any) -> Solution:
        """The flattened field, without the padding. Each solve starts from the one before."""
        equations = NormalEquations(
            self._data,
            lambda values: eps**2 * (self._penalty(values) + self._rim * values),
            lambda _: [level.scaled(eps**2) for level in self._levels],
        )
        right = self._data.right_side(np.zeros(self._rim.size))
        solution = equations.invert(right, self._last, **stop)
        self._last = solution.x
        return replace(solution, x=self._padding.crop(self._data.at_mean_level(solution.x)).ravel())
