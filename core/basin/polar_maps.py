"""A map in degrees round a pole, made on a stereographic projection and then brought back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ..grid import Grid, GridGeometry
from ..gridding.coverage import default_geometry
from ..gridding.resampling import resampled
from ..polar import is_polar_cap, polar_cells
from ..tracks.tracks import Tracks
from .mosaic import Mosaic
from .plan import TileOptions
from .tiles import cut

if TYPE_CHECKING:
    from .mapping import TiledMap

Map = TypeVar("Map", bound="TiledMap")


def in_suitable_cells(
    batches: Iterable[Tracks],
    tiling: TileOptions,
    make: Callable[[Iterator[Tracks], TileOptions], Map],
) -> Map:
    """`make` a map from the batches as they are, unless it is a polar cap in degrees."""
    rest = iter(batches)
    first = list(islice(rest, 2))
    cells, only = _cap(first, tiling), first[0] if len(first) == 1 else None
    whole = chain((first.pop(0) for _ in range(len(first))), rest)
    if cells is None:
        del only
        return make(whole, tiling)
    projection, flat = polar_cells(cells)
    land = tiling.land(cells) if tiling.land else np.zeros(cells.shape, dtype=bool)

    def projected(tracks: Tracks) -> Tracks:
        x, y = projection.xy(tracks.x, tracks.y)
        return replace(tracks, x=x, y=y, frame=flat.frame)

    def masker(window: GridGeometry) -> np.ndarray:
        lon, lat = projection(*window.centres())
        return land[cells.cell_of(lon, lat)] & cells.contains(lon, lat)

    options = replace(tiling, extent=None, cell_size=None, geometry=flat, land=masker)
    if tiling.centre:
        x, y = projection.xy(*map(np.array, tiling.centre))
        options = replace(options, centre=(float(x), float(y)))
    made, places = make(map(projected, whole), options), projection.xy(*cells.centres())
    mosaics = tuple(_in_degrees(each.whole(), cells, places, land) for each in made.mosaics)
    tracks = made.tracks and only and replace(made.tracks, x=only.x, y=only.y, frame=only.frame)
    return replace(made, mosaics=mosaics, tracks=tracks)


def _cap(first: list[Tracks], tiling: TileOptions) -> GridGeometry | None:
    """The map's cells, if they are a polar cap. With many batches, only an extent can show that."""
    if tiling.geometry or not first or first[0].flag.all():
        cells = tiling.geometry
        return cells if cells and is_polar_cap(cells.extent, cells.frame) else None
    frame = first[0].frame
    extent = tiling.extent or (first[0].extent() if len(first) == 1 else None)
    if extent is None or not is_polar_cap(extent, frame):
        return None
    return default_geometry(first[0], tiling.extent, tiling.cell_size)


def _in_degrees(
    grid: Grid, cells: GridGeometry, places: tuple[np.ndarray, np.ndarray], land: np.ndarray
) -> Mosaic:
    values = np.where(land, np.nan, resampled(grid, *places))
    if grid.name.endswith("error"):  # a spline may overshoot
        values = np.maximum(values, np.nanmin(grid.values))
    tile = cut(cells, max(cells.shape), 0)[0]
    return Mosaic(cells, {tile: values[None]}, 0, 0, grid.unit, grid.name, grid.removed)
