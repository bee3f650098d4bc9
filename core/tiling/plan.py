"""How a map is laid out: its grid, its charts and their tiles, and the window to tune on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..grid import Extent, GridGeometry
from ..gridding.least_squares.gridding import BYTES_PER_CELL
from .tiles import Tile
from .zones import Chart

BYTES_PER_POINT = 800
SMALLEST_SIDE = 32
CELLS_A_POINT = 100
"""A grid with more cells for each point is taken for a mistake, and is held to the memory limit."""
_RIM_KM = 100.0


@dataclass(frozen=True)
class TileOptions:
    """Where a map lies, and how it is cut into tiles.

    Attributes:
        folder: Where finished tiles are kept, so that a run can resume. With None, the tracks
            must come as one batch, and the map is one tile that never leaves memory.
        extent: West, east, south and north, in the tracks' coordinates. By default round the tracks.
        cell_size: In the same units. By default it suits the spacing of the tracks.
        side: The most cells that a tile owns each way. By default a tile has half a million points.
        scheduler: The address of a Dask scheduler to send the work to, in place of threads.
        land: Given a window's geometry, marks the cells to leave out, with their points.
        centre: The x and y round which the gridder is tuned. By default amid the data.
        geometry: The cells, in place of `extent` and `cell_size`.
        keep_points: Whether a run in several tiles returns its points too. They must come as one batch.
        shortest_km: A wavelength that the default cells must hold, km, however sparse the tracks.
    """

    folder: Path | None
    extent: Extent | None = None
    cell_size: float | None = None
    side: int | None = None
    scheduler: str | None = None
    land: Callable[[GridGeometry], np.ndarray] | None = None
    centre: tuple[float, float] | None = None
    geometry: GridGeometry | None = None
    keep_points: bool = False
    shortest_km: float | None = None


@dataclass(frozen=True)
class Plan:
    """The `cells` of a map, and the `charts` that it is made on. `threads` tiles fit in memory."""

    cells: GridGeometry
    charts: list[Chart]
    pilot: GridGeometry
    threads: int = 1

    @property
    def tiles(self) -> list[tuple[Chart, Tile]]:
        return [(chart, tile) for chart in self.charts for tile in chart.tiles]


def worth_tiling(points: int, geometry: GridGeometry, budget: float, meant: bool = False) -> bool:
    """`meant` says that the cells are no mistake, however many there are for each point."""
    size = geometry.size * BYTES_PER_CELL + points * BYTES_PER_POINT
    return size > budget and (meant or geometry.size <= CELLS_A_POINT * points)


def rim_cells(geometry: GridGeometry) -> int:
    """How many cells round a grid are worth mapping, so that its edges are as good as its middle."""
    rim = int(np.clip(_RIM_KM / geometry.cell_km, 4, 40))
    if geometry.frame.geographic:
        rim = max(min(rim, int((90 - max(map(abs, geometry.extent[2:]))) / geometry.dy)), 0)
    return rim
