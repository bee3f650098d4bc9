"""The charts on which a map is made: one, or a belt in degrees and a stereographic cap at each pole."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..grid import GridGeometry
from ..numerics.resampling import resampled_band
from ..polar import NEAR_POLE, Stereographic, polar_cells
from ..progress import Progress, advance
from .checkpoints import kept
from .mosaic import Mosaic
from .tiles import Tile, cut

Masker = Callable[[GridGeometry], np.ndarray]

_BORDER, _FADE = 66.0, 4.0
"""A belt passes to a cap within this many degrees of this latitude."""
_BELT_TO, _CAP_FROM = 76.0, 54.0
"""Each reaches well past the border, so that no edge of a transform shows."""
_JOINED_SIDE = 1000
_SPLINE_CELLS = 12


@dataclass(frozen=True, eq=False)
class Chart:
    """The `tiles` cover the cells `inner` and `rim` more round them.

    A cap has a `projection`, and the `ring` of the map's own cells that it covers. A chart answers
    for the map between its `borders`, which are latitudes.
    """

    inner: GridGeometry
    projection: Stereographic | None = None
    ring: GridGeometry | None = None
    borders: tuple[float, float] = (-np.inf, np.inf)
    rim: int = 0
    tiles: list[Tile] = field(default_factory=list)

    @classmethod
    def cap(cls, ring: GridGeometry) -> Chart:
        projection, cells = polar_cells(ring)
        return cls(cells, projection, ring)

    @property
    def geometry(self) -> GridGeometry:
        return self.inner.padded(self.rim, self.rim)

    def places(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the map's coordinates to the chart's."""
        return self.projection.xy(x, y) if self.projection else (x, y)

    def share(self, y: np.ndarray) -> np.ndarray:
        """Its part in the map at these latitudes. The parts of all the charts add up to one."""
        inside = np.minimum(y - self.borders[0], self.borders[1] - y)
        return np.sin(np.pi / 4 * np.clip(inside / _FADE + 1, 0, 2)) ** 2

    def owns(self, tile: Tile, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Which places on the chart belong to this tile, and so to no other on any chart."""
        lat = self.projection(x, y)[1] if self.projection else y
        between = (lat >= self.borders[0]) & (lat < self.borders[1])
        return between & tile.owned(self.geometry).contains(x, y)

    def masker(self, land: Masker | None) -> Masker | None:
        """From one that knows the map's cells to one that knows the chart's."""
        projection, ring = self.projection, self.ring
        if land is None or projection is None or ring is None:
            return land
        marked = land(ring)

        def on_the_cap(window: GridGeometry) -> np.ndarray:
            lon, lat = projection(*window.centres())
            return marked[ring.cell_of(lon, lat)] & ring.contains(lon, lat)

        return on_the_cap


def capped_sides(cells: GridGeometry, south: float, north: float) -> list[int]:
    """1 for the north and -1 for the south, if the map nears that pole and the data leave the belt."""
    ends = (1, cells.extent[3], north), (-1, -cells.extent[2], -south)
    near = (side for side, edge, data in ends if edge > NEAR_POLE and data > _BORDER + _FADE)
    return list(near) if cells.frame.geographic else []


def charts_of(cells: GridGeometry, south: float, north: float) -> list[Chart]:
    """The belt first. The data lie from `south` to `north`."""

    def rows(wanted: np.ndarray) -> GridGeometry:
        return cells.window(int(np.argmax(wanted)), 0, int(wanted.sum()), cells.columns)

    if not (sides := capped_sides(cells, south, north)):
        return [Chart(cells)]
    caps = [Chart.cap(rows(side * cells.y >= _CAP_FROM)) for side in sides]
    if min((side * cells.y).min() for side in sides) >= _CAP_FROM:
        return caps
    belt = rows(np.all([side * cells.y <= _BELT_TO for side in sides], axis=0))
    low, high = (side * (_BORDER if side in sides else np.inf) for side in (-1, 1))
    beyond = {1: (_BORDER, np.inf), -1: (-np.inf, -_BORDER)}
    caps = [replace(cap, borders=beyond[side]) for cap, side in zip(caps, sides)]
    return [Chart(belt, borders=(low, high)), *caps]


def tied(parts: Sequence[tuple[Chart, Mosaic]]) -> list[Mosaic]:
    """The heights of each cap brought to the level of the belt's, along the border."""
    (first, belt), found = parts[0], [parts[0][1]]
    if first.projection:  # the belt has no data
        return [heights for _, heights in parts]
    for chart, heights in parts[1:]:
        row = int(np.abs(first.inner.y - min(chart.borders, key=abs)).argmin())
        steps = []
        for tile in cut(first.inner.window(row, 0, 1, first.inner.columns), _JOINED_SIDE, 0):
            line = belt.window(row, tile.columns.first, *tile.box[2:])
            steps.append((line.values - _values(chart, heights, line.geometry)).ravel())
        known = (step := np.concatenate(steps))[np.isfinite(step)]
        level = float(np.median(known)) if len(known) else 0.0
        levels = {tile: heights.levels.get(tile, 0.0) + level for tile in heights.files}
        found.append(replace(heights, levels=levels))
    return found


def joined(
    parts: Sequence[tuple[Chart, Sequence[Mosaic]]],
    cells: GridGeometry,
    folder: Path | None,
    land: Masker | None,
    progress: Progress = None,
) -> tuple[Mosaic, ...]:
    """The same bands of some charts, on the map's own cells."""
    (first, like), files = parts[0], {}
    if first.inner == cells:
        return tuple(like)
    tiles = cut(cells, _JOINED_SIDE, 0)
    for done, tile in enumerate(tiles):
        window = cells.window(*tile.box)
        total, weight = np.zeros((2, len(like), *window.shape))
        for chart, mosaics in parts:
            rows = np.flatnonzero(share := chart.share(window.y))
            for band, mosaic in enumerate(mosaics) if len(rows) else ():
                values = _values(
                    chart, mosaic, window.window(rows[0], 0, len(rows), window.columns)
                )
                total[band, rows] += share[rows, None] * np.nan_to_num(values)
                weight[band, rows] += share[rows, None] * np.isfinite(values)
                advance(progress, done / len(tiles))
        if land is not None:
            weight[:, land(window)] = 0
        files[tile] = kept(total / np.where(weight > 0.25, weight, np.nan), folder)
    return tuple(
        Mosaic(cells, files, 0, band, each.unit, each.name, each.removed)
        for band, each in enumerate(like)
    )


def _values(chart: Chart, mosaic: Mosaic, window: GridGeometry) -> np.ndarray:
    """A chart's band at some of the map's cells."""
    cells = mosaic.geometry
    if chart.projection is None:
        top = round((cells.north - window.north) / cells.dy)
        return mosaic.window(
            top, round((window.west - cells.west) / cells.dx), *window.shape
        ).values
    places = chart.projection.xy(*window.centres())
    index = np.array(cells.cell_of(*places)).reshape(2, -1)
    start = np.maximum(index.min(axis=1) - _SPLINE_CELLS, 0)
    stop = np.minimum(index.max(axis=1) + _SPLINE_CELLS + 1, cells.shape)
    grid = mosaic.window(*start.tolist(), *(stop - start).tolist())
    if not grid.known.any():
        return np.full(window.shape, np.nan)
    return resampled_band(grid, *places)
