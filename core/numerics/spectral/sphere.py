"""A transform of any grid on the sphere: one that repeats its first column, or holds a pole."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...grid import Grid
from ...polar import NEAR_POLE, polar_cells
from ...progress import Progress, portion
from ..resampling import resampled

Transform = Callable[[Grid, Progress], list[np.ndarray]]
"""Gives one value at each cell, or a vector's components towards the right and the top."""

_BLEND = (62.0, 74.0)
"""The latitudes between which the result passes from that of the bands to that of the cap."""
_CAP_FROM = 40.0
_FINENESS = 1.4
"""The cap's cells are smaller than the rows by this, so that resampling twice loses no detail."""
_FEWEST_CELLS = 16


def on_the_sphere(grid: Grid, transform: Transform, progress: Progress = None) -> list[np.ndarray]:
    """Rows near a pole are transformed on a stereographic map, and the rest as they are."""
    cells, period = grid.geometry, grid.geometry.period
    if period and cells.columns > period:
        once = on_the_sphere(grid.window(0, 0, cells.rows, period), transform, progress)
        return [each[:, np.arange(cells.columns) % period] for each in once]
    held = cells.y[grid.known.any(axis=1)]
    sides = [
        s for s in (1, -1) if cells.frame.geographic and (s * held > NEAR_POLE - cells.dy).any()
    ]
    if not sides:
        return transform(grid, progress)
    whole = len(sides) == 2 or bool((sides[0] * cells.y).min() < _CAP_FROM)
    parts = len(sides) + whole
    results = transform(grid, portion(progress, 0, 1 / parts)) if whole else []
    for done, side in enumerate(sides, whole):
        rows = np.flatnonzero(side * cells.y >= _CAP_FROM)
        cap = grid.window(int(rows[0]), 0, len(rows), cells.columns)
        found = _on_a_cap(cap, transform, portion(progress, done / parts, (done + 1) / parts))
        if not whole:
            return found
        share = np.sin(np.pi / 2 * np.interp(side * cap.geometry.y, _BLEND, (0, 1)))[:, None] ** 2
        results = [np.array(each) for each in results]
        for result, polar in zip(results, found):
            result[rows] += share * (polar - result[rows])
    return results


def _on_a_cap(cap: Grid, transform: Transform, progress: Progress) -> list[np.ndarray]:
    projection, cells = polar_cells(cap.geometry, max(_FINENESS, _FEWEST_CELLS / cap.geometry.rows))
    flat = replace(cap, values=resampled(cap, *projection(*cells.centres())), geometry=cells)
    lon, lat = cap.geometry.centres()
    found = [
        resampled(
            flat.with_values(np.where(flat.known, each, np.nan)),
            *projection.xy(lon, lat),
            masked=False,
        )
        for each in transform(flat, progress)
    ]
    return list(projection.east_and_north(found[0], found[1], lon)) if found[1:] else found
