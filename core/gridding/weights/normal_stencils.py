"""The normal matrices of a fit to heights and of a fit to slopes, as stencils for multigrid."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...numerics.resampling import bilinear_corners
from ...numerics.stencils import Stencil
from ...progress import together
from ...tracks.sampling import ranges
from ..samples import Samples

WORTH_HALVING = 100_000
"""More samples than this are processed in two halves, in parallel (rule of thumb)."""


def height_stencil(samples: Samples, weight: np.ndarray) -> Stencil:
    """L' diag(weight) L."""
    matrix = samples.interpolation
    corner, taps = matrix.indices[::4].astype(np.intp), [*matrix.data.reshape(-1, 4).T]
    return Stencil.of_squares(samples.geometry.shape, corner, taps, weight)


def slope_stencil(samples: Samples, weight: np.ndarray) -> Stencil:
    """About L' D' diag(weight) D L, where D differences along the track. Gaps must have no weight.

    Each step is cut into pieces of about a cell, and the grid's slope is taken in each. That is
    exact for waves much longer than the step, and couples only neighbouring cells.
    """
    halves = np.array_split(np.flatnonzero(weight), 1 + (len(samples) > WORTH_HALVING))
    jobs = [partial(_slope_stencil, samples, steps, weight) for steps in halves]
    first, *rest = together(jobs, len(samples))
    return sum(rest, first)


def _slope_stencil(samples: Samples, steps: np.ndarray, weight: np.ndarray) -> Stencil:
    row, column, weight = samples.row[steps], samples.column[steps], weight[steps]
    down, across = samples.row[steps + 1] - row, samples.column[steps + 1] - column
    pieces = np.rint(np.maximum(np.abs(down), np.abs(across))).astype(int)
    middle: np.ndarray | float = 0.5
    if pieces.max(initial=0) > 1:
        pieces = np.maximum(pieces, 1)
        middle += ranges(0, pieces)
        down, across, weight = down / pieces, across / pieces, weight * pieces
        row, column, down, across, weight = (
            each.repeat(pieces) for each in (row, column, down, across, weight)
        )
    row += middle * down
    column += middle * across
    del pieces, middle  # a fit's memory peaks in this function
    corner, v, u = bilinear_corners(row, column, samples.geometry.shape)
    twist = down * u + across * v
    del row, column, v, u
    taps = twist - down - across, across - twist, down - twist, twist
    del down, across
    return Stencil.of_squares(samples.geometry.shape, corner, taps, weight)
