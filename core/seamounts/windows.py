"""Windows of a larger raster: by extent, or one round each of many seamounts."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..grid import Extent, Grid, GridGeometry
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from .inversion import InversionOptions, Seamount, invert_seamount
from .soundings import Soundings

USUAL_WINDOW_KM = 111.2


@dataclass(frozen=True, eq=False)
class Mosaic:
    """The windows blended on one grid; each one's result, by its point's index; and why the others failed."""

    bathymetry: Grid
    errors: dict[str, Grid]
    seamounts: dict[int, Seamount]
    warnings: tuple[str, ...]


def cut_window(grid: Grid, extent: Extent) -> Grid:
    """The cells whose centres lie in `extent`."""
    west, east, south, north = extent
    row, column = grid.geometry.locate(np.array((west + east) / 2), np.array((south + north) / 2))
    return _around(
        grid,
        float(row),
        float(column),
        (north - south) / grid.geometry.dy,
        (east - west) / grid.geometry.dx,
    )


def _around(grid: Grid, row: float, column: float, rows: float, columns: float) -> Grid:
    (top, bottom), (left, right) = (
        (
            max(int(np.ceil(middle - size / 2 - 1e-6)), 0),
            min(int(np.floor(middle + size / 2 + 1e-6)) + 1, most),
        )
        for middle, size, most in (
            (row, rows, grid.geometry.rows),
            (column, columns, grid.geometry.columns),
        )
    )
    if bottom <= top or right <= left:
        raise AltigridError(tr("The window lies outside the raster. Check EXTENT and its CRS."))
    return grid.window(top, left, bottom - top, right - left)


def invert_each(
    grid: Grid,
    x: np.ndarray,
    y: np.ndarray,
    options: InversionOptions,
    soundings: Soundings | None = None,
    window_km: float = USUAL_WINDOW_KM,
    progress: Progress = None,
) -> Mosaic:
    """Invert a window round each point. One that fails is named and left out."""
    geometry, done, failures = grid.geometry, {}, []
    for index, (row, column, width, height) in enumerate(
        zip(*geometry.locate(x, y), *geometry.ground_size(x, y))
    ):
        try:
            window = _around(grid, row, column, window_km / height, window_km / width)
            done[index] = invert_seamount(
                window,
                options,
                soundings,
                progress=portion(progress, index / len(x), (index + 1) / len(x)),
            )
        except AltigridError as error:
            failures.append(
                tr("Seamount at {x:.6g}, {y:.6g}: {error}").format(
                    x=x[index], y=y[index], error=error
                )
            )
    if not done:
        raise AltigridError(" ".join([tr("No seamount could be modelled."), *failures[:2]]))
    first = next(iter(done.values()))
    return Mosaic(
        _blended([each.bathymetry for each in done.values()], geometry),
        {
            name: _blended([each.errors[name] for each in done.values()], geometry)
            for name in first.errors
        },
        done,
        (*failures, *dict.fromkeys(text for each in done.values() for text in each.warnings)),
    )


def _blended(windows: list[Grid], whole: GridGeometry) -> Grid:
    """On the smallest block that holds them all; each counts most at its middle."""
    corners = np.array(
        [
            np.rint(
                [
                    (whole.north - w.geometry.north) / whole.dy,
                    (w.geometry.west - whole.west) / whole.dx,
                ]
            )
            for w in windows
        ],
        dtype=int,
    )
    start = corners.min(axis=0)
    shape = (corners + [w.geometry.shape for w in windows]).max(axis=0) - start
    total, weights = np.zeros((2, *shape))
    for window, (top, left) in zip(windows, corners - start):
        rows, columns = window.geometry.shape
        weight = (
            np.outer(np.hanning(rows + 2)[1:-1], np.hanning(columns + 2)[1:-1]) ** 2 * window.known
        )
        total[top : top + rows, left : left + columns] += weight * np.nan_to_num(window.values)
        weights[top : top + rows, left : left + columns] += weight
    return replace(
        windows[0],
        values=total / np.where(weights > 0, weights, np.nan),
        geometry=whole.window(*start.tolist(), *shape.tolist()),
    )
