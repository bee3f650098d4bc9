"""The missing-data problem: the hole values that leave a filter the least output."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...libraries import ndimage
from ...numerics.solvers import Solution, conjugate_gradient
from ...progress import Progress
from .helix import helix_shape
from .penalty import Patch, PefPenalty, radial_power


def margin_for(taps: np.ndarray, gap_cells: float) -> int:
    """Free cells to put round a grid, so that the helix does not carry one edge into another."""
    return int(max(taps.shape) + np.clip(3 * gap_cells, 12, 48))


def fill_holes(
    values: np.ndarray,
    taps: np.ndarray,
    margin: int,
    patches: Callable[[Callable[[np.ndarray], np.ndarray]], Sequence[Patch]] | None = None,
    *,
    tolerance: float = 1e-5,
    max_iterations: int = 3000,
    progress: Progress = None,
) -> Solution:
    """Fill the NaN cells of a grid that varies about zero. The solution has the grid's shape.

    `patches`, if given, is called with the function that pads a grid.

    The preconditioner is polynomial division by the filter and its adjoint. It is done on the
    spectrum, where it needs no minimum phase and cannot blow up, and is damped for wavelengths
    longer than the gaps, which the known cells already hold.
    """
    shape = helix_shape((values.shape[0], values.shape[1]), margin)

    def pad(grid: np.ndarray) -> np.ndarray:
        widths = [(margin, full - size - margin) for full, size in zip(shape, grid.shape)]
        return np.pad(grid, widths, constant_values=np.nan)

    padded = pad(values)
    hole = np.isnan(padded).ravel()
    given = np.nan_to_num(padded).ravel()
    penalty = PefPenalty(shape, [taps], patches=patches(pad) if patches else ())
    depth = ndimage.distance_transform_edt(np.isnan(padded))[margin:-margin, margin:-margin]
    damping = np.interp((np.pi / 2 / max(np.quantile(depth, 0.95), 1)) ** 2, *radial_power([taps]))
    response, helix = 1 / (penalty.power + damping), penalty.helices[0]
    solution = conjugate_gradient(
        lambda x: hole * penalty(x),
        hole * -penalty(given),
        lambda residual: hole * helix.filtered(residual, response),
        tolerance=tolerance,
        max_iterations=max_iterations,
        progress=progress,
    )
    filled = (solution.x + given).reshape(shape)[margin:, margin:]
    return replace(solution, x=filled[: values.shape[0], : values.shape[1]])
