"""A transform of any grid on the sphere: one that repeats its first column, or holds a pole."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...grid import Grid
from ...polar import NEAR_POLE, polar_cells
from ...progress import Progress, portion
from ..blending import cosine_taper
from ..resampling import resampled

Transform = Callable[[Grid, Progress], list[np.ndarray]]
"""Gives one value at each cell, or a vector's components towards the right and the top."""

# Rules of thumb, chosen by hand.
_BLEND = (62.0, 74.0)  # the latitudes between which the result passes from the bands to the cap
_CAP_FROM = 40.0  # the lowest latitude of the cap
_FINENESS = 1.4  # its cells are this much finer than the rows, so that resampling loses no detail
_FEWEST_CELLS = 16  # from its rim to the pole


def on_the_sphere(grid: Grid, transform: Transform, progress: Progress = None) -> list[np.ndarray]:
    """Rows near a pole are transformed on a stereographic map, and the rest as they are."""
    cells, period = grid.geometry, grid.geometry.period
    if period and cells.columns > period:
        once = on_the_sphere(grid.window(0, 0, cells.rows, period), transform, progress)
        return [each[:, np.arange(cells.columns) % period] for each in once]
    latitudes = cells.y[grid.known.any(axis=1) & cells.frame.geographic]
    poles = [sign for sign in (1, -1) if (sign * latitudes > NEAR_POLE - cells.dy).any()]
    if not poles:
        return transform(grid, progress)
    banded = len(poles) == 2 or bool((poles[0] * cells.y).min() < _CAP_FROM)
    parts = len(poles) + banded
    results = transform(grid, portion(progress, 0, 1 / parts)) if banded else []
    for done, sign in enumerate(poles, banded):
        rows = np.flatnonzero(sign * cells.y >= _CAP_FROM)
        cap = grid.window(int(rows[0]), 0, len(rows), cells.columns)
        on_cap = _on_polar_cap(cap, transform, portion(progress, done / parts, (done + 1) / parts))
        if not banded:
            return on_cap
        share = cosine_taper(np.interp(sign * cap.geometry.y, _BLEND, (0, 1)))[:, None]
        results = [np.array(each) for each in results]
        for result, polar in zip(results, on_cap):
            result[rows] += share * (polar - result[rows])
    return results


def _on_polar_cap(cap: Grid, transform: Transform, progress: Progress) -> list[np.ndarray]:
    """Project the cap, transform it, and resample the results on its own cells."""
    projection, cells = polar_cells(cap.geometry, max(_FINENESS, _FEWEST_CELLS / cap.geometry.rows))
    flat = replace(cap, values=resampled(cap, *projection(*cells.centres())), geometry=cells)
    lon, lat = cap.geometry.centres()
    x, y = projection.xy(lon, lat)
    results = [
        resampled(flat.with_values(np.where(flat.known, each, np.nan)), x, y, masked=False)
        for each in transform(flat, progress)
    ]
    is_vector = len(results) == 2
    return list(projection.east_and_north(results[0], results[1], lon)) if is_vector else results
