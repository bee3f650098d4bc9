"""How a map is laid out: its cells, its zones and their tiles, and the window to tune on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..frame import Frame
from ..geometry import Extent, GridGeometry
from ..gridding.coverage import default_geometry, measure_coverage
from ..gridding.least_squares.gridding import BYTES_PER_CELL
from ..memory import memory_limit
from ..messages import AltigridError, tr
from ..progress import thread_count
from ..tracks.tracks import Tracks
from .tiles import Tile, cut_tiles
from .zones import LandCells, Zone, zones_of

# These sizes trade memory against time, and were chosen by hand for about 1.5 GB a thread.
BYTES_PER_POINT = 800
"""The peak memory of gridding, for each point."""
TILE_POINTS = 500_000
"""The most points that a tile, with its overlap, should hold."""
SMALLEST_SIDE, _DEFAULT_SIDES = 32, (100, 400)
"""In cells: the least side of any tile, and the range of the default side."""
_PILOT_CELLS = 300_000
"""The most cells in the window on which the gridder is tuned."""
_OVERLAP_KM, _OVERLAP_GAPS, _OVERLAP_CELLS = 75.0, 4, (24, 100)
"""Tiles overlap by this distance or this many gaps between tracks, within this range of cells."""
_RIM_KM, _RIM_CELLS = 100.0, (4, 40)
"""Points this far outside a map are gridded too, within this range of cells."""
_CELLS_PER_POINT = 100
"""A cell size that gives more cells for each point is taken for a mistake."""
OVERVIEW_STEP = 1000
"""One point in this many stays in memory, to show where the data lie."""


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
        keep_points: Whether a run in several tiles returns its points too, which takes memory.
        shortest_km: A wavelength that the default cells must hold, km, however sparse the tracks.
        map_only: Whether the returned points lack the flagged ones and the unused attributes, which
            saves memory. Like `keep_points`, it does not change the map.
        adjustment_errors: Whether to compute the adjustment's standard errors, for one tile.
    """

    folder: Path | None
    extent: Extent | None = None
    cell_size: float | None = None
    side: int | None = None
    scheduler: str | None = None
    land: LandCells | None = None
    centre: tuple[float, float] | None = None
    geometry: GridGeometry | None = None
    keep_points: bool = False
    shortest_km: float | None = None
    map_only: bool = False
    adjustment_errors: bool = True


@dataclass(frozen=True)
class Plan:
    """The `cells` of a map, and its `zones`. The gridder is tuned on the window `pilot`.

    `threads` tiles fit in memory at once.
    """

    cells: GridGeometry
    zones: list[Zone]
    pilot: GridGeometry
    threads: int = 1

    @property
    def tiles(self) -> list[tuple[Zone, Tile]]:
        return [(zone, tile) for zone in self.zones for tile in zone.tiles]


@dataclass(frozen=True, eq=False)
class Overview:
    """A survey of `count` points within `extent`. `x` and `y` are of every `OVERVIEW_STEP`-th one."""

    count: int
    extent: Extent
    frame: Frame
    x: np.ndarray
    y: np.ndarray


def no_points() -> AltigridError:
    return AltigridError(tr("No point can be used. Check EXTENT and the flag field."))


def has_too_many_cells(cells: GridGeometry, points: int, shortest_km: float | None) -> bool:
    """Whether the cell size looks like a mistake. Such a grid must fit in memory in one piece.

    Cells that were chosen to resolve the `shortest_km` of a reference field are no mistake.
    """
    return cells.size > _CELLS_PER_POINT * points and not shortest_km


def plan_one_tile(cells: GridGeometry, tracks: Tracks, with_rim: bool) -> Plan:
    """If `with_rim`, points just outside the map are gridded too, which improves a transform's edges."""
    inside = cells.contains(tracks.good().x, tracks.good().y)
    # With no point inside, the gridder's error message should name the extent that was asked for.
    reaches_outside = inside.any() and not (cells.circles_globe or inside.all())
    rim = _rim(cells) if with_rim and reaches_outside else 0
    padded = cells.padded(rim, rim)
    zone = Zone(cells, rim=rim, tiles=cut_tiles(cells, max(padded.shape), 0, rim))
    return Plan(cells, [zone], padded)


def plan_tiles(
    options: TileOptions, survey: Overview, tracks_within: Callable[[GridGeometry], Tracks]
) -> Plan:
    """The size of the cells, the tiles and their overlap all follow from one typical window."""
    west, east, south, north = survey.extent
    extent = options.geometry.extent if options.geometry else options.extent or survey.extent
    rough = GridGeometry.covering(extent, max(east - west, north - south) / 2000, survey.frame)
    window = _typical_window(survey, rough, rough.size)
    if not len(sample := tracks_within(window)):
        raise no_points()
    cells = options.geometry or default_geometry(
        sample, options.extent, options.cell_size, survey.extent, options.shortest_km
    )
    if has_too_many_cells(cells, survey.count, options.shortest_km):
        cells.require_memory(BYTES_PER_CELL)

    overlap_km = max(_OVERLAP_KM, _OVERLAP_GAPS * measure_coverage(sample).gap_km)
    margin = int(np.clip(overlap_km / cells.cell_km, *_OVERLAP_CELLS))
    points_per_cell = len(sample) * cells.dx * cells.dy / (window.size * window.dx**2)
    fitting_side = (TILE_POINTS / points_per_cell) ** 0.5 - 2 * margin
    side = options.side or int(np.clip(fitting_side, *_DEFAULT_SIDES))
    zones = []
    for zone in zones_of(cells, south, north):
        holds_survey = zone.cells.contains(np.array([west, east]), np.array([south, north])).all()
        rim = 0 if holds_survey or zone.projection else _rim(zone.cells)
        default_cap = zone.projection and not options.side
        own = _cap_side(survey, zone, side, margin) if default_cap else side
        tiles = cut_tiles(zone.cells, max(own, SMALLEST_SIDE), margin, rim, overlap_km)
        zones.append(replace(zone, rim=rim, tiles=tiles))

    first = zones[0].map_cells or zones[0].cells_with_rim
    pilot = _typical_window(survey, first, _PILOT_CELLS, options.centre)
    tile_bytes = (side + 2 * margin) ** 2 * (BYTES_PER_CELL + points_per_cell * BYTES_PER_POINT)
    threads = int(np.clip(0.8 * memory_limit() / tile_bytes, 1, thread_count()))
    return Plan(cells, zones, pilot, threads)


def _rim(cells: GridGeometry) -> int:
    """How many cells to add round a grid, so that its edges are as good as its middle."""
    rim = int(np.clip(_RIM_KM / cells.cell_km, *_RIM_CELLS))
    if cells.frame.geographic:
        rim = max(min(rim, int((90 - max(map(abs, cells.extent[2:]))) / cells.dy)), 0)
    return rim


def _cap_side(survey: Overview, cap: Zone, side: int, margin: int) -> int:
    """Tracks are densest near a pole, so the tile round the pole sets the side of all a cap's tiles."""
    from_pole = np.abs(cap.xy(survey.x, survey.y)).max(axis=0) / cap.cells.dx
    most = 2 * TILE_POINTS // OVERVIEW_STEP
    fits = 2 * (np.partition(from_pole, most)[most] - margin) if len(from_pole) > most else side
    return int(np.clip(fits, min(side, _DEFAULT_SIDES[0]), side))


def _typical_window(
    survey: Overview, grid: GridGeometry, most_cells: int, centre: tuple[float, float] | None = None
) -> GridGeometry:
    """The largest square that has few enough cells and points, round `centre` or amid the data."""
    if not (inside := grid.contains(survey.x, survey.y)).any():
        return grid.window(0, 0, *np.minimum(grid.shape, int(most_cells**0.5)).tolist())
    cells = np.array(grid.cell_of(survey.x[inside], survey.y[inside])).T
    middle = cells[np.abs(cells - np.median(cells, axis=0)).sum(axis=1).argmin()]
    if centre is not None:
        middle = np.ravel(grid.cell_of(*np.array(centre)[:, None]))
    side = float(max(grid.shape))
    while True:
        size = np.minimum(grid.shape, int(side))
        start = np.clip(middle - size // 2, 0, grid.shape - size)
        points = OVERVIEW_STEP * ((start <= cells) & (start + size > cells)).all(axis=1).sum()
        if side < SMALLEST_SIDE or (size.prod() <= most_cells and points <= TILE_POINTS):
            return grid.window(*start.tolist(), *size.tolist())
        side *= 0.95
