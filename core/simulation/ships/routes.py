"""The routes of research ships: transits, survey grids and stations, all at sea."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...constants import DAY_S
from ...frame import PLANE
from ...geometry import Extent, GridGeometry
from ...libraries import ndimage
from ...messages import AltigridError, tr
from ..oceans.ocean import Ocean

KNOT = 1852 / 3600
"""In m/s."""
TICK_S = 30.0
"""A route has a position at each multiple of this."""
# All of these were chosen by hand.
_CELL_KM, _MOST_CELLS, _LEAST_DEPTH_M, _OFFSHORE_KM = 2.0, 60_000, 15.0, 5.0
_TRANSIT_KNOTS, _TRANSIT_KM = (9.0, 12.0), (80.0, 400.0)
_SURVEY_KNOTS, _LINE_KM, _LINE_SPACING_KM, _LINES = (6.0, 10.0), (40.0, 120.0), (5.0, 15.0), (3, 8)
_STATION_S, _STATION_KNOTS = (1800.0, 10_800.0), 0.3
_TURN_S, _WANDER_KM, _WANDER_S = 75.0, 0.05, 900.0  # the times are sigmas of Gaussian filters
_COURSES = 6  # tried for each transit


def smooth_noise(count: int, sigma_s: float, rng: np.random.Generator) -> np.ndarray:
    """White noise at `count` ticks after a Gaussian filter, with a variance of one."""
    every = max(int(sigma_s / TICK_S / 4), 1)
    sigma = sigma_s / TICK_S / every
    margin = int(4 * sigma)
    white = rng.standard_normal(count // every + 2 * margin + 2)
    smooth = ndimage.gaussian_filter1d(white, sigma)[margin:] * np.sqrt(2 * np.sqrt(np.pi) * sigma)
    return np.interp(np.arange(count) / every, np.arange(len(smooth)), smooth)


class Waters:
    """Where a ship may sail in an extent. A place is x + iy, in km on the ocean's projection."""

    def __init__(self, ocean: Ocean, extent: Extent) -> None:
        x, y = ocean.projection.lattice()
        size = max(_CELL_KM, np.sqrt(np.ptp(x) * np.ptp(y) / _MOST_CELLS))
        self._cells = GridGeometry.covering((x.min(), x.max(), y.min(), y.max()), size, PLANE)
        x, y = (np.ravel(each) for each in self._cells.centres())
        (lon, lat), (west, east, south, north) = ocean.projection.lonlat(x, y), extent
        sea = ((lon - west) % 360 <= east - west) & (lat >= south) & (lat <= north)
        sea &= ocean.at("bathymetry", x, y) < -_LEAST_DEPTH_M
        if ocean.has_land:
            sea[sea] = ocean.shore_distance(x[sea], y[sea]) > _OFFSHORE_KM
        inner = ndimage.binary_erosion(sea.reshape(self._cells.shape), np.ones((3, 3)))
        seas = ndimage.label(inner)[0]
        self._open = seas == 1 + np.argmax(np.bincount(seas.ravel(), minlength=2)[1:])
        self._places = (x + 1j * y)[self._open.ravel()]
        if len(self._places) < 25:
            raise AltigridError(tr("There is too little sea for a cruise. Enlarge or move EXTENT."))

    def route(self, days: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """x and y at each tick."""
        times, places = [0.0], [rng.choice(self._places)]
        legs = self._legs(places[0], rng)
        while times[-1] < days * DAY_S:
            place, seconds = next(legs)
            times.append(times[-1] + seconds)
            places.append(place)
        path = np.interp(np.arange(0, days * DAY_S + TICK_S, TICK_S), times, places)
        x, y = (
            ndimage.gaussian_filter1d(axis, _TURN_S / TICK_S, mode="nearest")
            + _WANDER_KM * smooth_noise(len(path), _WANDER_S, rng)
            for axis in (path.real, path.imag)
        )
        return x, y

    def _legs(self, here: complex, rng: np.random.Generator) -> Iterator[tuple[complex, float]]:
        """The end and the duration (s) of each leg: a transit, a station, a grid, and so on."""

        def sail(there: complex, knots: float) -> tuple[complex, float]:
            return there, 1e3 * abs(there - here) / (knots * KNOT)

        while True:
            courses = np.exp(2j * np.pi * rng.random(_COURSES)) * rng.uniform(*_TRANSIT_KM)
            ends = np.array([self._reached(here, course) for course in courses])
            here, seconds = sail(ends[np.argmax(np.abs(ends - here))], rng.uniform(*_TRANSIT_KNOTS))
            yield here, seconds
            seconds, along = rng.uniform(*_STATION_S), np.exp(2j * np.pi * rng.random())
            here = self._reached(here, along * seconds * _STATION_KNOTS * KNOT / 1e3)
            yield here, seconds
            knots, line = rng.uniform(*_SURVEY_KNOTS), along * rng.uniform(*_LINE_KM)
            aside, lines = 1j * along * rng.uniform(*_LINE_SPACING_KM), rng.integers(*_LINES)
            moves = [each for n in range(lines) for each in ((-1) ** n * line, aside)]
            # The last line crosses the others.
            for move in [*moves, -(lines + 1) * aside + (-1) ** lines * line / 2]:
                here, seconds = sail(self._reached(here, move), knots * rng.uniform(0.95, 1.05))
                yield here, seconds

    def _reached(self, here: complex, move: complex) -> complex:
        """The end of a move, or the last place on it that is in open water."""
        path = here + move * np.linspace(0, 1, 2 + int(2 * abs(move) / self._cells.dx))
        cells = np.array(self._cells.locate(path.real, path.imag))
        clear = ndimage.map_coordinates(self._open, cells, order=0)
        return path[-1] if clear.all() else path[max(int(np.argmin(clear)) - 1, 0)]
