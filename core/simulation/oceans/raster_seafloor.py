"""A bathymetry raster in any CRS, carried onto the chart of a twin ocean."""

from __future__ import annotations

import numpy as np

from ...frame import GLOBE, dot, longitude_range, longitudes_near
from ...grid import Extent, Grid, GridGeometry
from ...libraries import ndimage, spatial
from ...messages import AltigridError, tr
from ...numerics.hole_filling import smooth_fill
from ...progress import Progress
from .projection import Chart

_DEEPEST_M, _HIGHEST_M = -12_000, 9_000
_LEAST_COVER = 0.25


def require_elevations(bathymetry: Grid) -> None:
    """Refuse a raster that has no place on Earth, or is not in metres."""
    if not bathymetry.geometry.frame.on_earth:
        raise AltigridError(tr("The seafloor raster has no CRS. Assign one."))
    if bathymetry.unit != "m":
        raise AltigridError(
            tr("The seafloor raster is in '{unit}'. Give elevations in metres.").format(
                unit=bathymetry.unit
            )
        )


def extent_in_degrees(geometry: GridGeometry) -> Extent:
    """The box of longitude and latitude around a raster."""
    if geometry.frame.geographic:
        return geometry.extent
    lon, lat = geometry.frame.lonlat(*_lattice(geometry))
    placed = np.isfinite(lon + lat)
    return (*longitude_range(lon[placed]), float(lat[placed].min()), float(lat[placed].max()))


def raster_seafloor(
    bathymetry: Grid, chart: Chart, cells: GridGeometry, progress: Progress = None
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Elevations, m, on `cells`, and warnings. Nodata is filled, and the edges are mirrors."""
    source = bathymetry.geometry
    row, column = _places(source, chart, cells)
    rows, columns = (
        np.arange(int(np.floor(index.min())) - 4, int(np.ceil(index.max())) + 5)
        for index in (row, column)
    )
    rows = rows[(rows >= 0) & (rows < source.rows)]
    if source.frame.geographic and (source.columns + 0.1) * source.dx > 360:
        taken = columns % round(360 / source.dx)
    else:
        taken = columns = columns[(columns >= 0) & (columns < source.columns)]
    values, cover = bathymetry.values[np.ix_(rows, taken)], 0.0
    if values.size:
        row, column = row - rows[0], column - columns[0]
        probes = cells.cell_of(*(axis[1:-1, 1:-1] for axis in chart.lattice()))
        nearest = np.rint([row[probes], column[probes]]) + 1
        known = np.pad(np.isfinite(values), 1).astype(np.uint8)
        cover = float(ndimage.map_coordinates(known, nearest, order=0, mode="nearest").mean())
    if cover < _LEAST_COVER:
        raise AltigridError(
            tr(
                "The seafloor raster has values over only {share:.0%} of the region. Move EXTENT."
            ).format(share=cover)
        )
    low, high = np.nanmin(values), np.nanmax(values)
    if not (_DEEPEST_M < low < -20 and high < _HIGHEST_M):
        raise AltigridError(
            tr(
                "The seafloor raster runs from {low:,.0f} to {high:,.0f}. Give elevations in metres, "
                "negative below sea level, and declare any nodata value."
            ).format(low=low, high=high)
        )

    window = source.window(int(rows[0]), int(columns[0]), *values.shape)
    # A hole is sea, unless the raster has land of its own for the fill to continue.
    filled = smooth_fill(Grid(values, window), 0.25, progress).values.clip(low, high)
    # Cells finer than the chart's are averaged, so that they do not alias.
    finer = [cells.dx / np.median(size) for size in window.row_size_km[::-1]]
    filled = ndimage.gaussian_filter(filled, 0.4 * np.sqrt(np.maximum(np.square(finer) - 1, 0)))
    floor = ndimage.map_coordinates(filled, [row, column], order=3, mode="mirror").clip(low, high)
    text = tr("The seafloor raster has no value over {share:.0%} of the region, which is made up.")
    return floor, (text.format(share=1 - cover),) if cover < 0.995 else ()


def _places(
    source: GridGeometry, chart: Chart, cells: GridGeometry
) -> tuple[np.ndarray, np.ndarray]:
    """The fractional row and column in `source` of every cell of the chart."""
    if not source.frame.geographic:
        return cells.smoothly(lambda x, y: source.locate(*_projected(source, *chart.lonlat(x, y))))
    lon, lat = chart.lonlat(*cells.centres())
    middle = np.array((chart.extent[0] + chart.extent[1]) / 2)
    row, column = source.locate(middle, lat)
    return row, column + (longitudes_near(lon, middle) - middle) / source.dx


def _projected(
    source: GridGeometry, lon: np.ndarray, lat: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Projected coordinates by Newton's method, since a frame only knows the way to degrees."""
    at, goal = source.frame.positions, GLOBE.positions(lon, lat)
    x, y = _lattice(source)
    starts = at(x, y)
    placed = np.isfinite(starts).all(axis=-1)
    nearest = spatial.cKDTree(starts[placed]).query(goal)[1]
    x, y = x[placed][nearest], y[placed][nearest]
    step = 1e-2 * source.dx
    for _ in range(6):
        here = at(x, y)
        east, north, miss = at(x + step, y) - here, at(x, y + step) - here, goal - here
        ee, en, nn = dot(east, east), dot(east, north), dot(north, north)
        with np.errstate(all="ignore"):
            moves = [
                nn * dot(east, miss) - en * dot(north, miss),
                ee * dot(north, miss) - en * dot(east, miss),
            ] / (ee * nn - en**2)
        moves = np.nan_to_num(step * moves, posinf=0, neginf=0)
        # A point far from the raster only has to end up outside it.
        limit = max(source.columns * source.dx, source.rows * source.dy, 2e4 * step)
        x, y = x + moves[0].clip(-limit, limit), y + moves[1].clip(-limit, limit)
    return x, y


def _lattice(geometry: GridGeometry) -> tuple[np.ndarray, np.ndarray]:
    west, east, south, north = geometry.extent
    x, y = np.meshgrid(np.linspace(west, east, 65), np.linspace(south, north, 65))
    return x, y
