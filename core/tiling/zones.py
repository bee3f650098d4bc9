"""The zones in which a map is made: usually one, or a belt in degrees and a cap round each pole.

Cells in degrees become too narrow near a pole, so a cap is on a stereographic projection.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..geometry import GridGeometry
from ..numerics.blending import WeightedMean, cosine_taper
from ..numerics.resampling import resampled_band
from ..polar import NEAR_POLE, Stereographic, polar_cells
from ..progress import Progress, advance
from .checkpoints import store_bands
from .mosaic import LEAST_WEIGHT, Mosaic
from .tiles import Tile, cut_tiles

LandCells = Callable[[GridGeometry], np.ndarray]
"""Marks the cells of a window that are land."""

_BORDER, _TAPER = 66.0, 4.0
"""The belt and a cap are blended within this many degrees of this latitude. Chosen by hand."""
_BELT_TO, _CAP_FROM = 76.0, 54.0
"""Latitudes. Each zone reaches well past the border, so that the edge of its transform is not used."""
_JOINED_SIDE = 1000
"""Zones are joined in windows of this many cells a side, to limit memory."""
_SPLINE_CELLS = 12
"""A cubic spline's edge effect dies out within this many cells."""


@dataclass(frozen=True, eq=False)
class Zone:
    """The `tiles` cover the `cells`, and `rim` more on every side.

    A cap has a `projection`, and `map_cells` are the map's cells in degrees that it covers. A zone
    supplies the map between its `borders`, which are latitudes.
    """

    cells: GridGeometry
    projection: Stereographic | None = None
    map_cells: GridGeometry | None = None
    borders: tuple[float, float] = (-np.inf, np.inf)
    rim: int = 0
    tiles: list[Tile] = field(default_factory=list)

    @classmethod
    def cap(cls, map_cells: GridGeometry) -> Zone:
        projection, cells = polar_cells(map_cells)
        return cls(cells, projection, map_cells)

    @property
    def cells_with_rim(self) -> GridGeometry:
        return self.cells.padded(self.rim, self.rim)

    def xy(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the map's coordinates to the zone's."""
        return self.projection.xy(x, y) if self.projection else (x, y)

    def weight(self, lat: np.ndarray) -> np.ndarray:
        """Its blending weight at these latitudes. The weights of all the zones add up to one."""
        inside = np.minimum(lat - self.borders[0], self.borders[1] - lat)
        return cosine_taper(0.5 + inside / (2 * _TAPER))

    def owns(self, tile: Tile, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Which points, in the zone's coordinates, belong to this tile and to no other."""
        lat = self.projection(x, y)[1] if self.projection else y
        between = (lat >= self.borders[0]) & (lat < self.borders[1])
        return between & tile.own_cells(self.cells_with_rim).contains(x, y)

    def land_cells(self, land: LandCells | None) -> LandCells | None:
        """Turns a land mask for windows of the map into one for windows of the zone."""
        projection, map_cells = self.projection, self.map_cells
        if land is None or projection is None or map_cells is None:
            return land
        is_land = land(map_cells)

        def on_the_cap(window: GridGeometry) -> np.ndarray:
            lon, lat = projection(*window.centres())
            return is_land[map_cells.cell_of(lon, lat)] & map_cells.contains(lon, lat)

        return on_the_cap


ZoneBands = Mapping[Zone, Sequence[Mosaic]]
"""The same bands in each zone of a map."""


def zones_of(cells: GridGeometry, south: float, north: float) -> list[Zone]:
    """The belt first, and a cap where the map nears a pole and the data, `south` to `north`, do too."""

    def rows(wanted: np.ndarray) -> GridGeometry:
        return cells.window(int(np.argmax(wanted)), 0, int(wanted.sum()), cells.columns)

    ends = (1, cells.extent[3], north), (-1, -cells.extent[2], -south)
    poles = [sign for sign, edge, data in ends if edge > NEAR_POLE and data > _BORDER + _TAPER]
    if not (poles and cells.frame.geographic):
        return [Zone(cells)]
    caps = [Zone.cap(rows(sign * cells.y >= _CAP_FROM)) for sign in poles]
    if min((sign * cells.y).min() for sign in poles) >= _CAP_FROM:
        return caps
    belt = rows(np.all([sign * cells.y <= _BELT_TO for sign in poles], axis=0))
    low, high = (sign * (_BORDER if sign in poles else np.inf) for sign in (-1, 1))
    beyond = {1: (_BORDER, np.inf), -1: (-np.inf, -_BORDER)}
    caps = [replace(cap, borders=beyond[sign]) for cap, sign in zip(caps, poles)]
    return [Zone(belt, borders=(low, high)), *caps]


def level_zones(heights: Mapping[Zone, Mosaic]) -> dict[Zone, Mosaic]:
    """Shift the heights of each cap to the level of the belt's, along the border between them."""
    (belt, *caps), levelled = heights, dict(heights)
    if belt.projection:  # there is no belt, or it has no data
        return levelled
    for cap in caps:
        row = int(np.abs(belt.cells.y - min(cap.borders, key=abs)).argmin())
        steps, mosaic = [], heights[cap]
        for tile in cut_tiles(belt.cells.window(row, 0, 1, belt.cells.columns), _JOINED_SIDE, 0):
            line = heights[belt].window(row, tile.columns.first, *tile.box[2:])
            steps.append((line.values - _resample(cap, mosaic, line.geometry)).ravel())
        known = (step := np.concatenate(steps))[np.isfinite(step)]
        level = float(np.median(known)) if len(known) else 0.0
        levels = {tile: mosaic.levels.get(tile, 0.0) + level for tile in mosaic.files}
        levelled[cap] = replace(mosaic, levels=levels)
    return levelled


def join_zones(
    bands: ZoneBands,
    cells: GridGeometry,
    folder: Path | None,
    land: LandCells | None,
    progress: Progress = None,
) -> tuple[Mosaic, ...]:
    """Blend the bands of the zones on the map's own `cells`."""
    (first_zone, first_bands), files = next(iter(bands.items())), {}
    if first_zone.cells == cells:
        return tuple(first_bands)
    tiles = cut_tiles(cells, _JOINED_SIDE, 0)
    for done, tile in enumerate(tiles):
        window = cells.window(*tile.box)
        mean = WeightedMean((len(first_bands), *window.shape))
        for zone, mosaics in bands.items():
            rows = np.flatnonzero(weight := zone.weight(window.y))
            for band, mosaic in enumerate(mosaics) if len(rows) else ():
                part = window.window(rows[0], 0, len(rows), window.columns)
                mean.add((band, rows), _resample(zone, mosaic, part), weight[rows, None])
                advance(progress, done / len(tiles))
        if land is not None:
            mean.weight[:, land(window)] = 0
        files[tile] = store_bands(mean.result(LEAST_WEIGHT), folder)
    return tuple(
        Mosaic(cells, files, 0, band, each.unit, each.name, each.removed)
        for band, each in enumerate(first_bands)
    )


def _resample(zone: Zone, mosaic: Mosaic, window: GridGeometry) -> np.ndarray:
    """A band of a zone, on a window of the map's cells."""
    cells = mosaic.geometry
    if zone.projection is None:
        top = round((cells.north - window.north) / cells.dy)
        left = round((window.west - cells.west) / cells.dx)
        return mosaic.window(top, left, *window.shape).values
    x, y = zone.xy(*window.centres())
    index = np.array(cells.cell_of(x, y)).reshape(2, -1)
    start = np.maximum(index.min(axis=1) - _SPLINE_CELLS, 0)
    stop = np.minimum(index.max(axis=1) + _SPLINE_CELLS + 1, cells.shape)
    grid = mosaic.window(*start.tolist(), *(stop - start).tolist())
    return resampled_band(grid, x, y) if grid.known.any() else np.full(window.shape, np.nan)
