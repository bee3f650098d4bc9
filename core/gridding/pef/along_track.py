"""Two 1-D filters, learnt along the two directions of the tracks, for when nothing is dense.

Ecker and Berlioux (1995) propose this, after Claerbout.
"""

from __future__ import annotations

import numpy as np

from ...libraries import ndimage
from ..samples import Samples

_LENGTH = 5
_APART = 20
"""Degrees between two directions that count as different."""


def along_track_stencils(samples: Samples, values: np.ndarray) -> list[np.ndarray]:
    """A stencil for each direction: the PEF of `values` along it, read where the tracks measured.

    Tracks that run one way, or cross at a sharp angle, would leave the grid loose across them, so
    they lend their filters to the perpendiculars too.
    """
    joined = np.flatnonzero(samples.joined)
    heading = np.degrees(np.arctan2(np.diff(samples.row), np.diff(samples.column)))[joined] % 180
    counts = np.bincount(heading.astype(int) % 180, minlength=180) * 1.0
    crowd = ndimage.gaussian_filter1d(counts, 3, mode="wrap")
    first = int(np.argmax(crowd))
    others = np.where(_angle_between(np.arange(180), first) > _APART, crowd, 0)
    crossed = others.max() > 0.05 * crowd.max()
    second = int(np.argmax(others)) if crossed else first + 90

    filters = []
    for direction in (first, second if crossed else first):
        along = joined[_angle_between(heading, direction) <= _APART]
        along = along[:: 1 + len(along) // 50_000]
        lags = (np.arange(_LENGTH) - _LENGTH // 2) * _step(direction)[:, None]
        places = np.array([samples.row[along], samples.column[along]])[:, :, None] - lags[:, None]
        lagged = ndimage.map_coordinates(values, places, order=3, mode="mirror")
        products = lagged.T @ lagged
        products += (1e-7 * products[0, 0] + 1e-30) * np.eye(_LENGTH)
        taps = np.r_[1.0, np.linalg.solve(products[1:, 1:], -products[1:, 0])]
        filters.append(taps / np.sqrt(taps @ products @ taps / len(along)))
    scale = filters[0][0]
    ways = [first, second]
    if crossed and _angle_between(np.array(first), second) < 90 - _APART:
        ways += [second + 90, first + 90]
    return [_laid_along(taps / scale, way) for taps, way in zip(2 * filters, ways)]


def _angle_between(headings: np.ndarray, direction: float) -> np.ndarray:
    return np.abs((headings - direction + 90) % 180 - 90)


def _step(direction: float) -> np.ndarray:
    """Rows and columns from one tap to the next: a whole cell along the nearer axis."""
    step = np.array([np.sin(np.radians(direction + 0.5)), np.cos(np.radians(direction + 0.5))])
    return step / np.abs(step).max()


def _laid_along(taps: np.ndarray, direction: float) -> np.ndarray:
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
