"""Two 1-D filters, learnt along the two directions of the tracks, for maps with no dense area.

Ecker and Berlioux (1995) propose this, after Claerbout.
"""

from __future__ import annotations

import numpy as np

from ...libraries import ndimage
from ...numerics.algebra import matmul
from ..samples import Samples
from .filters import prediction_error_taps

# All are rules of thumb, chosen by hand.
_LENGTH, _MOST_EQUATIONS = 5, 50_000
"""The number of taps, and of the samples from which they are estimated."""
_DISTINCT_DEGREES, _LEAST_CROSSING = 20, 0.05
"""A second direction is this far from the first, and has this share of its peak count of headings."""


def along_track_stencils(samples: Samples, values: np.ndarray) -> list[np.ndarray]:
    """A stencil for each direction: the PEF of `values` along it, read where the tracks measured.

    Tracks that run one way, or cross at a sharp angle, would leave the grid unconstrained across
    them, so their filters are applied at right angles too.
    """
    joined = np.flatnonzero(samples.joined)
    heading = np.degrees(np.arctan2(np.diff(samples.row), np.diff(samples.column)))[joined] % 180
    counts = np.bincount(heading.astype(int) % 180, minlength=180) * 1.0
    histogram = ndimage.gaussian_filter1d(counts, 3, mode="wrap")
    first = int(np.argmax(histogram))
    others = np.where(_angle_between(np.arange(180), first) > _DISTINCT_DEGREES, histogram, 0)
    crossed = others.max() > _LEAST_CROSSING * histogram.max()
    second = int(np.argmax(others)) if crossed else first + 90

    filters = []
    for direction in (first, second if crossed else first):
        along = joined[_angle_between(heading, direction) <= _DISTINCT_DEGREES]
        along = along[:: 1 + len(along) // _MOST_EQUATIONS]
        lags = (np.arange(_LENGTH) - _LENGTH // 2) * _step(direction)[:, None]
        places = np.array([samples.row[along], samples.column[along]])[:, :, None] - lags[:, None]
        lagged = ndimage.map_coordinates(values, places, order=3, mode="mirror")
        taps, error = prediction_error_taps(matmul(lagged.T, lagged))
        filters.append(taps / np.sqrt(error / len(along)))
    scale = filters[0][0]
    directions = [first, second]
    if crossed and _angle_between(np.array(first), second) < 90 - _DISTINCT_DEGREES:
        directions += [second + 90, first + 90]
    return [_as_stencil(taps / scale, each) for taps, each in zip(2 * filters, directions)]


def _angle_between(headings: np.ndarray, direction: float) -> np.ndarray:
    return np.abs((headings - direction + 90) % 180 - 90)


def _step(direction: float) -> np.ndarray:
    """Rows and columns from one tap to the next: a whole cell along the nearer axis."""
    step = np.array([np.sin(np.radians(direction + 0.5)), np.cos(np.radians(direction + 0.5))])
    return step / np.abs(step).max()


def _as_stencil(taps: np.ndarray, direction: float) -> np.ndarray:
    """A 1-D filter as a 2-D stencil. A tap that falls between cells is shared by cubic interpolation."""
    reach = _LENGTH // 2 + 2
    offsets = np.arange(-reach, reach + 1)
    stencil = np.zeros((len(offsets),) * 2)
    for lag, tap in enumerate(taps, -(_LENGTH // 2)):
        stencil += tap * np.outer(*(_cubic(offsets - at) for at in lag * _step(direction)))
    return stencil


def _cubic(offset: np.ndarray) -> np.ndarray:
    """Lagrange's four-point interpolation kernel."""
    x = np.abs(offset)
    near, far = (x + 1) * (x - 1) * (x - 2) / 2, -(x - 1) * (x - 2) * (x - 3) / 6
    return np.select([x < 1, x < 2], [near, far])
