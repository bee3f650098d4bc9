"""A mosaic to one GeoTIFF with overviews, a strip at a time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.basin.mosaic import Mosaic
from ...core.grid import Grid
from ...core.progress import Progress, advance
from ..gdal_calls import checked
from .grids import NODATA, new_geotiff

_BLOCK = 256
_PREVIEW = 1000


def write_mosaic(
    path: str | Path,
    mosaic: Mosaic,
    metadata: Mapping[str, str] | None = None,
    progress: Progress = None,
) -> Grid:
    """Returns every few cells, as a grid small enough to draw."""
    rows, columns = mosaic.geometry.shape
    step = -(-max(rows, columns) // _PREVIEW)
    preview, like = [], mosaic.window(0, 0, 1, 1)
    with new_geotiff(path, mosaic.geometry, like, metadata) as dataset:
        for top in range(0, rows, 2 * _BLOCK):
            values = mosaic.window(top, 0, min(2 * _BLOCK, rows - top), columns).values
            dataset.GetRasterBand(1).WriteArray(np.nan_to_num(values, nan=NODATA), 0, top)
            dataset.FlushCache()
            checked()
            preview.append(values[-top % step :: step, ::step].copy())
            advance(progress, 0.8 * top / rows)
        levels = max(int(np.log2(max(rows, columns) / _BLOCK)), 1)
        dataset.BuildOverviews("AVERAGE", [2 << level for level in range(levels)])
        del dataset
    return replace(like, values=np.vstack(preview), geometry=mosaic.geometry.coarsened(step))
