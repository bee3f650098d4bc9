"""A global field on the cells of a grid: its values at their centres, or its means over coarse ones."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..frame import Frame
from ..grid import GridGeometry
from ..messages import Advice, AltigridError, Message, tr
from ..progress import Progress, portion

Sampler = Callable[[np.ndarray, np.ndarray, Progress], np.ndarray]

_TOLERANCE = 1.02
"""Cells of 5' count as fine enough for degree 2190, as they do by custom."""
_SAMPLES_PER_WAVE = 4
_SAMPLES_AT_ONCE = 4_000_000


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
    """`at` takes the longitudes and latitudes of points, and `on_lattice` those of columns and rows.

    With `shortest_km` infinite, every cell has the value at its centre.
    """
    geometry.require_memory(100)
    require_earth(geometry.frame)
    across = down = 1
    if np.isfinite(shortest_km) and too_coarse(geometry, shortest_km):
        sizes = (size.max() * _SAMPLES_PER_WAVE / shortest_km for size in geometry.row_size_km)
        across, down = (int(np.ceil(size - 0.01)) for size in sizes)
    values, (rows, columns) = np.empty(geometry.shape), geometry.shape
    step = 1 + _SAMPLES_AT_ONCE // (columns * across * down)
    for top in range(0, rows, step):
        count, stage = min(step, rows - top), portion(progress, top / rows, (top + step) / rows)
        fine = GridGeometry(
            geometry.west,
            geometry.north - top * geometry.dy,
            geometry.dx / across,
            geometry.dy / down,
            columns * across,
            count * down,
            geometry.frame,
        )
        if on_lattice and geometry.frame.geographic:
            samples = on_lattice(fine.x, fine.y, stage)
        else:
            samples = at(*geometry.frame.lonlat(*fine.centres()), stage)
        values[top : top + count] = _known_mean(samples.reshape(count, down, columns, across))
    return values


def _known_mean(blocks: np.ndarray) -> np.ndarray:
    count = np.isfinite(blocks).sum(axis=(1, 3))
    return np.nansum(blocks, axis=(1, 3)) / np.where(count, count, np.nan)
