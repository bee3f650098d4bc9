"""The missing-data problem: the values in the holes that minimise a filter's output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...libraries import ndimage
from ...numerics.solvers import Solution, conjugate_gradient
from .helix import Padding
from .penalty import LocalFilter, PefPenalty, radial_power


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
