"""A bathymetry raster in any CRS, resampled onto the projection of a twin ocean."""

from __future__ import annotations

import numpy as np

from ...frame import GLOBE, dot, longitude_range, longitudes_near
from ...geometry import Extent, GridGeometry
from ...grid import Grid
from ...libraries import ndimage, spatial
from ...messages import AltigridError, tr
from ...numerics.hole_filling import smooth_fill
from ...progress import Progress
from .projection import ObliqueMercator, lattice_over

_DEEPEST_M, _HIGHEST_M = -12_000, 9_000
"""Just beyond the Earth's extremes."""
# The rest were chosen by hand.
_LEAST_COVER, _FULL_COVER = 0.25, 0.995
"""A raster with values over less of the region than these is refused, or gets a warning."""
_FILL_TENSION = 0.25
_LATTICE_SIDE, _NEWTON_STEPS = 65, 6


def require_elevations(bathymetry: Grid) -> None:
    """Refuse a raster that has no place on Earth, or is not in metres."""
    if not bathymetry.geometry.frame.on_earth:
        raise AltigridError(tr("The seafloor raster has no CRS. Assign one."))
    if bathymetry.unit != "m":
        text = tr("The seafloor raster is in '{unit}'. Give elevations in metres.")
        raise AltigridError(text.format(unit=bathymetry.unit))


def extent_in_degrees(geometry: GridGeometry) -> Extent:
    """The box of longitude and latitude around a raster."""
    if geometry.frame.geographic:
        return geometry.extent
    lon, lat = geometry.frame.lonlat(*lattice_over(geometry.extent, _LATTICE_SIDE))
    valid = np.isfinite(lon + lat)
    return (*longitude_range(lon[valid]), float(lat[valid].min()), float(lat[valid].max()))


def raster_seafloor(
    bathymetry: Grid, projection: ObliqueMercator, progress: Progress = None
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Elevations, m, on the projection's cells, and warnings. Nodata is filled, and edges mirrored."""
    source, cells = bathymetry.geometry, projection.cells
    row, column = _source_indices(source, projection)
    # The window of the raster that is needed, with four cells of margin for the spline.
    rows, columns = (
        np.arange(int(np.floor(index.min())) - 4, int(np.ceil(index.max())) + 5)
        for index in (row, column)
    )
    rows = rows[(rows >= 0) & (rows < source.rows)]
    if source.frame.geographic and (source.columns + 0.1) * source.dx > 360:
        source_columns = columns % round(360 / source.dx)
    else:
        source_columns = columns = columns[(columns >= 0) & (columns < source.columns)]
    values, cover = bathymetry.values[np.ix_(rows, source_columns)], 0.0
    if values.size:
        row, column = row - rows[0], column - columns[0]
        samples = cells.cell_of(*(axis[1:-1, 1:-1] for axis in projection.lattice()))
        nearest = np.rint([row[samples], column[samples]]) + 1
        known = np.pad(np.isfinite(values), 1).astype(np.uint8)
        cover = float(ndimage.map_coordinates(known, nearest, order=0, mode="nearest").mean())
    if cover < _LEAST_COVER:
        text = tr(
            "The seafloor raster has values over only {share:.0%} of the region. Move EXTENT."
        )
        raise AltigridError(text.format(share=cover))
    low, high = np.nanmin(values), np.nanmax(values)
    if not (_DEEPEST_M < low < -20 and high < _HIGHEST_M):
        text = tr(
            "The seafloor raster runs from {low:,.0f} to {high:,.0f}. Give elevations in metres, "
            "negative below sea level, and declare any nodata value."
        )
        raise AltigridError(text.format(low=low, high=high))

    window = source.window(int(rows[0]), int(columns[0]), *values.shape)
    # Clipping keeps the fill below sea level, unless the raster has land of its own.
    filled = smooth_fill(Grid(values, window), _FILL_TENSION, progress).values.clip(low, high)
    # A raster that is finer than `cells` is smoothed first, so that it is not aliased.
    finer = cells.dx / np.array(window.spacing_km)
    filled = ndimage.gaussian_filter(filled, 0.4 * np.sqrt(np.maximum(np.square(finer) - 1, 0)))
    floor = ndimage.map_coordinates(filled, [row, column], order=3, mode="mirror").clip(low, high)
    text = tr("The seafloor raster has no value over {share:.0%} of the region, which is made up.")
    return floor, (text.format(share=1 - cover),) if cover < _FULL_COVER else ()


def _source_indices(
    source: GridGeometry, projection: ObliqueMercator
) -> tuple[np.ndarray, np.ndarray]:
    """The fractional row and column in `source` of each of the projection's cells."""
    cells = projection.cells
    if not source.frame.geographic:
        return cells.smoothly(
            lambda x, y: source.locate(*_project(source, *projection.lonlat(x, y)))
        )
    lon, lat = projection.lonlat(*cells.centres())
    middle = np.array((projection.extent[0] + projection.extent[1]) / 2)
    row, column = source.locate(middle, lat)
    return row, column + (longitudes_near(lon, middle) - middle) / source.dx


def _project(
    source: GridGeometry, lon: np.ndarray, lat: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Projected coordinates by Newton's method, since a `Frame` has only the inverse projection."""
    at, target = source.frame.positions, GLOBE.positions(lon, lat)
    x, y = lattice_over(source.extent, _LATTICE_SIDE)
    starts = at(x, y)
    valid = np.isfinite(starts).all(axis=-1)
    nearest = spatial.cKDTree(starts[valid]).query(target)[1]
    x, y = x[valid][nearest], y[valid][nearest]
    step = 1e-2 * source.dx
    for _ in range(_NEWTON_STEPS):
        here = at(x, y)
        east, north, residual = at(x + step, y) - here, at(x, y + step) - here, target - here
        # The 2 x 2 normal equations of the step, solved by Cramer's rule.
        ee, en, nn = dot(east, east), dot(east, north), dot(north, north)
        er, nr = dot(east, residual), dot(north, residual)
        with np.errstate(all="ignore"):
            moves = np.array([nn * er - en * nr, ee * nr - en * er]) / (ee * nn - en**2)
        moves = np.nan_to_num(step * moves, posinf=0, neginf=0)
        # Steps are limited, since a point far from the raster only has to end up outside it.
        limit = max(source.columns * source.dx, source.rows * source.dy, 2e4 * step)
        x, y = x + moves[0].clip(-limit, limit), y + moves[1].clip(-limit, limit)
    return x, y
