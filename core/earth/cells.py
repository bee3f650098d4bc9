"""A global field on the cells of a grid: its values at their centres, or its means over coarse ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..frame import Frame
from ..geometry import GridGeometry
from ..messages import Advice, AltigridError, Message, tr
from ..progress import Progress, portion

Sampler = Callable[[np.ndarray, np.ndarray, Progress], np.ndarray]

_TOLERANCE = 1.02
"""Lets the customary cells of 5' hold degree 2190, though half its wavelength is 4.93'."""
_SAMPLES_PER_WAVE, _SAMPLES_AT_ONCE, _BYTES_PER_CELL = 4, 4_000_000, 100
"""The sampling of the means, the size of a batch, and the peak memory: rules of thumb."""


def require_earth(frame: Frame) -> None:
    if not frame.on_earth:
        problem = tr("The input has no CRS, so no reference field can be placed on it.")
        remedy = Advice(tr("Assign one, or use no REFERENCE."), "REFERENCE")
        raise AltigridError(Message(problem, remedy))


def too_coarse(geometry: GridGeometry, shortest_km: float) -> bool:
    """Whether values at the cells' centres would alias a field with waves as short as this."""
    return bool(max(map(np.max, geometry.row_size_km)) > _TOLERANCE * shortest_km / 2)


def on_cells(
    at: Sampler,
    on_lattice: Sampler | None,
    geometry: GridGeometry,
    shortest_km: float,
    progress: Progress = None,
) -> np.ndarray:
    """Sample a field at the cells' centres, or average it over cells too coarse for `shortest_km`.

    `at` takes the longitudes and latitudes of points, and `on_lattice` those of columns and rows.
    With `shortest_km` infinite, every cell has the value at its centre.
    """
    geometry.require_memory(_BYTES_PER_CELL)
    require_earth(geometry.frame)
    across = down = 1
    if np.isfinite(shortest_km) and too_coarse(geometry, shortest_km):
        sizes = (size.max() * _SAMPLES_PER_WAVE / shortest_km for size in geometry.row_size_km)
        across, down = (int(np.ceil(size - 0.01)) for size in sizes)
    values, (rows, columns) = np.empty(geometry.shape), geometry.shape
    step = 1 + _SAMPLES_AT_ONCE // (columns * across * down)
    for top in range(0, rows, step):
        count, stage = min(step, rows - top), portion(progress, top / rows, (top + step) / rows)
        strip = geometry.window(top, 0, count * down, columns * across)
        fine = replace(strip, dx=geometry.dx / across, dy=geometry.dy / down)
        if on_lattice and geometry.frame.geographic:
            samples = on_lattice(fine.x, fine.y, stage)
        else:
            samples = at(*geometry.frame.lonlat(*fine.centres()), stage)
        blocks = samples.reshape(count, down, columns, across)
        known = np.isfinite(blocks).sum(axis=(1, 3))
        values[top : top + count] = np.nansum(blocks, axis=(1, 3)) / np.where(known, known, np.nan)
    return values
