"""What a wide-swath altimeter measures over a twin ocean: 2 km pixels on a grid fixed to the ground."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

import numpy as np

from ...frame import EARTH_RADIUS_KM, GLOBE, KM_PER_DEGREE, longitudes_near, lonlat_of, norm
from ...grid import Extent, GridGeometry
from ...libraries import ndimage
from ...tracks.tracks import CROSS_TRACK
from ..oceans.ocean import Ocean
from ..oceans.sea_state import TYPICAL_SWH_M, SeaState
from .missions import FULL_RATE_HZ, SATELLITES, Mission, pass_count
from .overflights import Overflights, from_node

PIXEL_KM = 2.0
CROSS_KM = np.r_[-60:-9:2, 10:61:2].astype(float)
_LINE_S = 0.3108
"""The time in which the nadir moves by a pixel."""
_REACH_KM, _KNOT_KM, _DRIFT_KM = 70.0, 8.0, 400.0
_LAND = 3


class SwathFlight:
    """Each pass has a bias, a roll, a baseline term and a step between its sides, all slow along it."""

    averaged = 1

    def __init__(self, mission: Mission, extent: Extent, seed: list[int]) -> None:
        self.mission, self._satellite, self._extent = mission, SATELLITES[mission.name], extent
        place = list(SATELLITES).index(mission.name)
        orbit, self._drift, self._white, self.spikes = (
            np.random.default_rng([*seed, place, n]) for n in range(4)
        )
        west, east, south, north = extent
        margin = _REACH_KM / KM_PER_DEGREE
        wider = margin / np.cos(np.radians(min(max(abs(south), abs(north)), 80)))
        around = west - wider, east + wider, south - margin, north + margin
        self._passes = Overflights.over(around, self._satellite, pass_count(mission), orbit)
        self.sample_count = int(self._passes.count.sum() / FULL_RATE_HZ / _LINE_S * len(CROSS_KM))
        self.has_points = any(
            self._inside(*self._pixels(n)[:2]).sum() > 9 for n in range(len(self._passes.count))
        )

    def measure(
        self, field: Ocean, sea: SeaState, noise_follows_waves: bool
    ) -> Iterator[dict[str, np.ndarray]]:
        """The columns of the pixels, a pass at a time."""
        usual, mission = self._satellite, self.mission
        for number, index in enumerate(self._passes.index):
            lon, lat, time = self._pixels(number)
            inside = self._inside(lon, lat)
            if inside.sum() <= 9:
                continue
            (line, column), (x, y) = np.nonzero(inside), field.chart.xy(lon, lat)
            cross, (eddies, swh) = CROSS_KM[column], _sea(sea, x, y, time, line, column)
            noise = (usual.noise if mission.noise is None else mission.noise) * (
                1 + ((np.abs(cross) - 35) / 25) ** 2
            )
            noise *= (1 + swh / TYPICAL_SWH_M) / 2 if noise_follows_waves else 1
            shapes = np.array([1 + 0 * cross, cross / 60, (cross / 60) ** 2, np.sign(cross) / 2])
            size = usual.orbit_error if mission.orbit_error is None else mission.orbit_error
            x, y = x[inside], y[inside]
            truths = field.sea_surface(x, y)
            height = sum(truths.values()) + eddies
            height += size * np.sum(shapes * self._slow(len(time))[:, line], axis=0)
            height += noise * self._white.normal(size=len(x))
            ground = field.land_height(x, y) if field.has_land else np.zeros(len(x))
            cycle, track = np.divmod(np.full(len(x), index), 2 * usual.orbit.revolutions)
            yield {
                "lon": lon[inside],
                "lat": lat[inside],
                "time": time[line],
                "height": height + ground,
                **truths,
                "swh": swh,
                "sigma": noise,
                "surface": np.where(ground > 0, _LAND, 0),
                "track": track + 1,
                "cycle": cycle + 1,
                CROSS_TRACK: cross,
            }

    def _pixels(self, number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Longitudes and latitudes by line and column, and each line's time."""
        passes, orbit = self._passes, self._satellite.orbit
        equator = orbit.period_s / 2 * (passes.index[number] + 0.5)
        ends = (passes.first[number] + np.r_[0, passes.count[number]]) / FULL_RATE_HZ - equator
        seconds = _LINE_S * np.arange(np.floor(ends[0] / _LINE_S) - 1, ends[1] / _LINE_S + 2)
        lon, lat = from_node(self._satellite, seconds)
        nadir = GLOBE.positions(
            lon + passes.node[number], -lat if passes.index[number] % 2 else lat
        )
        right = np.cross(np.gradient(nadir, axis=0), nadir)
        angle = (CROSS_KM / EARTH_RADIUS_KM)[:, None]
        right *= EARTH_RADIUS_KM / norm(right)[:, None]
        lon, lat = lonlat_of(nadir[:, None] * np.cos(angle) + right[:, None] * np.sin(angle))
        time = (orbit.start - date(2000, 1, 1)).days * 86400.0 + equator + seconds
        return longitudes_near(lon, sum(self._extent[:2]) / 2), lat, time

    def _inside(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        west, east, south, north = self._extent
        return GridGeometry(west, north, east - west, north - south, 1, 1).contains(lon, lat)

    def _slow(self, lines: int) -> np.ndarray:
        """Four profiles of unit variance, each a sum of waves that are mostly thousands of km long."""
        k = self._drift.normal(0, 1 / _DRIFT_KM, (4, 16, 1))
        phase = self._drift.uniform(0, 2 * np.pi, k.shape)
        return np.cos(k * PIXEL_KM * np.arange(lines) + phase).sum(axis=1) / 8**0.5


def _sea(
    sea: SeaState,
    x: np.ndarray,
    y: np.ndarray,
    time: np.ndarray,
    line: np.ndarray,
    column: np.ndarray,
) -> list[np.ndarray]:
    """Eddies and wave height at some pixels, by splines through a coarser and wider lattice."""
    step, ends = round(_KNOT_KM / PIXEL_KM), CROSS_KM[[0, -1]]
    rows = step * np.arange(-4, len(time) // step + 5)
    across = _KNOT_KM * np.arange(-12, 13)
    knots = []
    for axis in (x, y):
        sides = [_carried_on(axis[:, end], rows) for end in (0, -1)]
        knots.append(
            sides[0][:, None] + np.outer(sides[1] - sides[0], (across - ends[0]) / np.ptp(ends))
        )
    places = [line / step + 4, CROSS_KM[column] / _KNOT_KM + 12]
    coarse = (
        at(knots[0], knots[1], time[len(time) // 2]) for at in (sea.sea_level, sea.wave_height)
    )
    return [
        ndimage.map_coordinates(each, places, order=order) for each, order in zip(coarse, (3, 1))
    ]


def _carried_on(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """At whole places, in a straight line beyond the ends."""
    inside = at.clip(0, len(values) - 1)
    return values[inside] + (at - inside) * np.gradient(values)[inside]
