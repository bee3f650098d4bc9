"""A map in degrees round a pole, made on a stereographic projection and then brought back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..grid import GridGeometry
from ..gridding.coverage import default_geometry
from ..polar import is_polar_cap
from ..progress import Progress
from ..tracks.tracks import Tracks
from .batches import Feed
from .plan import TileOptions
from .zones import Chart, joined

if TYPE_CHECKING:
    from .mapping import TiledMap


def in_suitable_cells(
    feed: Feed, tiling: TileOptions, make: Callable[[Feed, TileOptions], TiledMap]
) -> TiledMap:
    """`make` a map from the batches as they are, unless it is a polar cap in degrees."""
    if (cells := _cap(feed.head, tiling)) is None:
        return make(feed, tiling)
    chart, only = Chart.cap(cells), feed.head[0] if len(feed.head) == 1 else None
    land = chart.masker(tiling.land)
    options = replace(tiling, extent=None, cell_size=None, geometry=chart.inner, land=land)
    if tiling.centre:
        x, y = chart.places(*map(np.array, tiling.centre))
        options = replace(options, centre=(float(x), float(y)))
    made = make(feed.then(partial(_projected, chart)), options)
    mosaics = joined([(chart, made.mosaics)], cells, made.folder, tiling.land)
    tracks = made.tracks and only and replace(made.tracks, x=only.x, y=only.y, frame=only.frame)
    return replace(made, mosaics=mosaics, tracks=tracks)


def _projected(chart: Chart, tracks: Tracks, progress: Progress) -> tuple[Tracks, None]:
    x, y = chart.places(tracks.x, tracks.y)
    return replace(tracks, x=x, y=y, frame=chart.inner.frame), None


def _cap(first: list[Tracks], tiling: TileOptions) -> GridGeometry | None:
    """The map's cells, if they are a polar cap. With many batches, only an extent can show that."""
    if tiling.geometry or not first or first[0].flag.all():
        cells = tiling.geometry
        return cells if cells and is_polar_cap(cells.extent, cells.frame) else None
    frame = first[0].frame
    extent = tiling.extent or (first[0].extent() if len(first) == 1 else None)
    if extent is None or not is_polar_cap(extent, frame):
        return None
    return default_geometry(first[0], tiling.extent, tiling.cell_size, None, tiling.shortest_km)
