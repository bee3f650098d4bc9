"""Twin oceans, and the scores of gravity maps made from them."""

import numpy as np
from shapely.geometry import box
from shapely.ops import unary_union

from altigrid import core

FIVE = ("saral", "cryosat-2", "jason-geodetic", "ers-1", "geosat")


def mapped(twin, cell_size=None, tracks=None, **options):
    tracks = twin.tracks if tracks is None else tracks
    cells = core.default_geometry(tracks, twin.extent, cell_size)
    return core.tracks_to_gravity(tracks, None, cells, core.GravityOptions(**options))


def miss(twin, gravity):
    """The map less the truth, mGal. The map may be of another release's classes."""
    at = gravity.geometry
    cells = core.GridGeometry(at.west, at.north, at.dx, at.dy, at.columns, at.rows)
    return gravity.values - twin.gravity(cells).values


def error(twin, gravity):
    """The rms over the whole map, rim included."""
    return float(np.sqrt(np.nanmean(miss(twin, gravity) ** 2)))


def half_sparse(twin, days=45):
    """The tracks, with only the first days of SARAL left east of the middle."""
    tracks, middle = twin.tracks, np.mean(twin.extent[:2])
    saral = tracks.mission == "SARAL"
    early = saral & (tracks.time < tracks.time[saral].min() + days * 86400)
    return tracks.take((tracks.x < middle) | early)


def within_two_sigma(twin, made):
    """The shares of the cells of the western half and of the eastern."""
    sigmas = np.abs(miss(twin, made.gravity)) / made.error.values
    return [
        float(np.mean(half[np.isfinite(half)] < 2)) for half in np.array_split(sigmas, 2, axis=1)
    ]


def coastline(twin, cell=0.01):
    """The twin's land, out to half a degree beyond its tracks."""
    west, east, south, north = twin.extent
    cells = core.GridGeometry.covering((west - 0.5, east + 0.5, south - 0.5, north + 0.5), cell)
    steps = np.diff(1 * (twin.bathymetry(cells).values > 0), prepend=0, append=0)
    (rows, starts), (_, ends) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    left, right = cells.west + starts * cell, cells.west + ends * cell
    tops, bottoms = cells.north - rows * cell, cells.north - (rows + 1) * cell
    return core.Coastline([unary_union(list(map(box, left, bottoms, right, tops))).wkb])


def shore_km(twin, cells):
    """The distance of each cell from the twin's land, up to 100 km."""
    x, y = (each.ravel() for each in cells.centres())
    found = coastline(twin).distance_km(cells.frame.positions(x, y), 100, cells.frame)
    return found.reshape(cells.shape)
