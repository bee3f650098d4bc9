"""What SWOT's wide-swath altimeter measures: 2 km pixels on a grid fixed to the ground."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...frame import EARTH_RADIUS_KM, GLOBE, KM_PER_DEGREE, longitudes_near, lonlat_of, norm
from ...geometry import Extent, GridGeometry
from ...libraries import ndimage
from ...tracks.tracks import CROSS_TRACK
from ..oceans.ocean import Ocean
from ..oceans.sea_state import SeaState
from .missions import FULL_RATE_HZ, LAND_FLAG, Mission, random_streams
from .passes import RegionalPasses, track_from_node

_PIXEL_KM = 2.0
_CROSS_TRACK_KM = np.r_[-60:-9:2, 10:61:2].astype(float)
"""The columns of SWOT's 2 km products: from 10 to 60 km on each side of the nadir."""
_LINE_S = 0.3108
"""The time in which the nadir moves by a pixel."""
# The rest were chosen by hand.
_MARGIN_KM = 70.0
"""A pass whose nadir is this far outside the region may still have pixels inside."""
_SEA_STATE_STEP_KM = 8.0
_ERROR_LENGTH_KM = 400.0
"""The correlation length of the systematic errors along the track."""
_FEWEST_PIXELS = 10


class SwathAltimeter:
    """SWOT over a region.

    Each pass has a bias, a roll, a baseline term and a step between its two sides, which all vary
    slowly along it. The white noise doubles from the middle of each side to its edges.
    """

    samples_per_point = 1

    def __init__(self, mission: Mission, extent: Extent, seed: list[int]) -> None:
        self.mission, self._extent = mission, extent
        streams = random_streams(mission, seed, 4)
        node_rng, self._error_rng, self._white_rng, self.spike_rng = streams
        west, east, south, north = extent
        margin = _MARGIN_KM / KM_PER_DEGREE
        wider = margin / np.cos(np.radians(min(max(abs(south), abs(north)), 80)))
        around = west - wider, east + wider, south - margin, north + margin
        self._passes = RegionalPasses(mission, around, node_rng)
        self.point_count = self._passes.count.sum() / FULL_RATE_HZ / _LINE_S * len(_CROSS_TRACK_KM)
        pixels = map(self._pixels, range(len(self._passes.count)))
        self.has_points = any(
            self._inside(lon, lat).sum() >= _FEWEST_PIXELS for lon, lat, _ in pixels
        )

    def measure(self, ocean: Ocean, sea: SeaState) -> Iterator[dict[str, np.ndarray]]:
        """The columns of the pixels, a pass at a time."""
        satellite = self._passes.satellite
        for number, index in enumerate(self._passes.index):
            lon, lat, time = self._pixels(number)
            inside = self._inside(lon, lat)
            if inside.sum() < _FEWEST_PIXELS:
                continue
            line, column = np.nonzero(inside)
            cross = _CROSS_TRACK_KM[column]
            x, y = ocean.projection.xy(lon, lat)
            eddies, swh = _sea_state_at_pixels(sea, x, y, time, line, cross)
            sigma = satellite.noise * (1 + ((np.abs(cross) - 35) / 25) ** 2) * sea.noise_factor(swh)
            shapes = np.array([1 + 0 * cross, cross / 60, (cross / 60) ** 2, np.sign(cross) / 2])
            amplitudes = self._error_amplitudes(len(time))[:, line]
            x, y = x[inside], y[inside]
            truths = ocean.sea_surface(x, y)
            height = sum(truths.values()) + eddies
            height += satellite.orbit_error * np.sum(shapes * amplitudes, axis=0)
            height += sigma * self._white_rng.normal(size=len(x))
            ground = ocean.land_height(x, y) if ocean.has_land else np.zeros(len(x))
            yield {
                "lon": lon[inside],
                "lat": lat[inside],
                "time": time[line],
                "height": height + ground,
                **truths,
                "swh": swh,
                "sigma": sigma,
                "surface": np.where(ground > 0, LAND_FLAG, 0),
                **satellite.pass_labels(np.full(len(x), index)),
                CROSS_TRACK: cross,
            }

    def _pixels(self, number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Longitudes and latitudes by line and column, and each line's time."""
        passes, orbit = self._passes, self._passes.satellite.orbit
        equator = orbit.period_s / 2 * (passes.index[number] + 0.5)
        ends = (passes.first[number] + np.r_[0, passes.count[number]]) / FULL_RATE_HZ - equator
        seconds = _LINE_S * np.arange(np.floor(ends[0] / _LINE_S) - 1, ends[1] / _LINE_S + 2)
        lon, lat = track_from_node(passes.satellite, seconds)
        descending = passes.index[number] % 2
        nadir = GLOBE.positions(lon + passes.node[number], -lat if descending else lat)
        right = np.cross(np.gradient(nadir, axis=0), nadir)
        angle = (_CROSS_TRACK_KM / EARTH_RADIUS_KM)[:, None]
        right *= EARTH_RADIUS_KM / norm(right)[:, None]
        lon, lat = lonlat_of(nadir[:, None] * np.cos(angle) + right[:, None] * np.sin(angle))
        time = orbit.start_s + equator + seconds
        return longitudes_near(lon, sum(self._extent[:2]) / 2), lat, time

    def _inside(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        west, east, south, north = self._extent
        return GridGeometry(west, north, east - west, north - south, 1, 1).contains(lon, lat)

    def _error_amplitudes(self, lines: int) -> np.ndarray:
        """Each of the four errors at each line, with unit variance: a sum of 16 long random waves."""
        k = self._error_rng.normal(0, 1 / _ERROR_LENGTH_KM, (4, 16, 1))
        phase = self._error_rng.uniform(0, 2 * np.pi, k.shape)
        return np.cos(k * _PIXEL_KM * np.arange(lines) + phase).sum(axis=1) / 8**0.5


def _sea_state_at_pixels(
    sea: SeaState,
    x: np.ndarray,
    y: np.ndarray,
    time: np.ndarray,
    line: np.ndarray,
    cross_km: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Eddies and wave height, m, at some pixels of a pass whose whole grid is `x` and `y`.

    For speed they are interpolated from a coarse lattice, which extends four nodes past the pass
    on every side.
    """
    step, (left, right) = round(_SEA_STATE_STEP_KM / _PIXEL_KM), _CROSS_TRACK_KM[[0, -1]]
    lines = step * np.arange(-4, len(time) // step + 5)
    rightward = (_SEA_STATE_STEP_KM * np.arange(-12, 13) - left) / (right - left)

    def on_lattice(coordinate: np.ndarray) -> np.ndarray:
        start, end = (_extrapolate(coordinate[:, edge], lines) for edge in (0, -1))
        return start[:, None] + np.outer(end - start, rightward)

    nodes = on_lattice(x), on_lattice(y), time[len(time) // 2]
    pixels = [line / step + 4, cross_km / _SEA_STATE_STEP_KM + 12]
    eddies = ndimage.map_coordinates(sea.sea_level(*nodes), pixels, order=3)
    return eddies, ndimage.map_coordinates(sea.wave_height(*nodes), pixels, order=1)


def _extrapolate(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    """`values[index]`, continued in a straight line beyond the ends."""
    inside = index.clip(0, len(values) - 1)
    return values[inside] + (index - inside) * np.gradient(values)[inside]
