"""The passes of a mission over a region, found first so that only their samples are computed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...frame import GLOBE, KM_PER_DEGREE, longitudes_near, norm
from ...geometry import Extent
from ...memory import require_memory
from ...messages import tr
from .missions import FULL_RATE_HZ, Mission, Satellite, pass_count, satellite_of
from .orbits import Orbit

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_BYTES_PER_PASS = 80  # about ten arrays of float64


class RegionalPasses:
    """The passes of a mission that enter a region. Each array has one element for each pass.

    `index` counts the mission's passes from zero, and even ones ascend. `node` is the longitude at
    which a pass crosses the equator. It has `count` samples, from tick `first` of a 20 Hz clock.
    """

    def __init__(self, mission: Mission, extent: Extent, rng: np.random.Generator) -> None:
        satellite, passes = satellite_of(mission), pass_count(mission)
        require_memory(passes * _BYTES_PER_PASS, tr("This survey"), tr("Use fewer DAYS."))
        orbit, (west, east, south, north) = satellite.orbit, extent
        half, index = orbit.period_s / 2, np.arange(passes)
        node = rng.uniform(0, 360) + index * (180 - _rotation_rate(satellite) * half)
        node += rng.normal(0, orbit.wander_km / KM_PER_DEGREE, passes)
        node = longitudes_near(node, (west + east) / 2)

        # Every pass has the same shape relative to its node, and its longitude is monotonic.
        # So one table gives the times at which each pass enters and leaves the region.
        seconds = np.linspace(-half / 2, half / 2, 6001)
        lon, lat = track_from_node(satellite, seconds)
        rising = slice(None, None, 1 if lon[-1] > lon[0] else -1)
        sides = np.interp([west - node, east - node], lon[rising], seconds[rising])
        band = np.interp([south, north], lat, seconds)[:, None] * np.where(index % 2, -1, 1)
        enter = np.maximum(sides.min(axis=0), band.min(axis=0))
        leave = np.minimum(sides.max(axis=0), band.max(axis=0))
        first, last = np.ceil((np.array([enter, leave]) + half * (index + 0.5)) * FULL_RATE_HZ)
        inside = last > first
        self.satellite, self.extent = satellite, extent
        self.index, self.node = index[inside], node[inside]
        self.first = first[inside].astype(np.int64)
        self.count = (last - first)[inside].astype(np.int64)

    def samples(self, chosen: slice) -> Samples:
        """The 20 Hz samples of some of the passes."""
        orbit, count = self.satellite.orbit, self.count[chosen]
        pass_number = np.repeat(np.arange(len(count)), count)
        tick_offset = self.first[chosen] - (np.cumsum(count) - count)
        tick = np.arange(len(pass_number)) + tick_offset[pass_number]
        index = self.index[chosen][pass_number]
        seconds = tick / FULL_RATE_HZ - orbit.period_s / 2 * (index + 0.5)
        lon, lat = track_from_node(self.satellite, seconds)
        lon, lat = lon + self.node[chosen][pass_number], np.where(index % 2, -lat, lat)
        time, angle = orbit.start_s + tick / FULL_RATE_HZ, 2 * np.pi * seconds / orbit.period_s
        return Samples(lon, lat, time, tick, pass_number, index, angle)

    @property
    def spacing_km(self) -> float:
        """The distance on the ground between 20 Hz samples, at the region's middle latitude."""
        orbit = self.satellite.orbit
        sine = np.sin(np.radians(sum(self.extent[2:]) / 2)) / np.sin(np.radians(orbit.inclination))
        # 0.999 keeps both samples short of the turning latitude, where the pass ends.
        seconds = np.arcsin(np.clip(sine, -1, 1)) * orbit.period_s / (2 * np.pi) * 0.999
        lon, lat = track_from_node(self.satellite, seconds + np.r_[0, 1 / FULL_RATE_HZ])
        ends = GLOBE.positions(lon, lat)
        return float(norm(ends[1] - ends[0]))


@dataclass(frozen=True, eq=False)
class Samples:
    """20 Hz samples in time order.

    `pass_number` counts their passes from zero within the batch, and `index` within the mission.
    `tick` is on the 20 Hz clock, and `angle` is along the orbit from the node, in radians.
    """

    lon: np.ndarray
    lat: np.ndarray
    time: np.ndarray
    tick: np.ndarray
    pass_number: np.ndarray
    index: np.ndarray
    angle: np.ndarray


def _rotation_rate(satellite: Satellite) -> float:
    """How fast the Earth turns under the orbit's plane, degrees a second."""
    orbit = satellite.orbit
    days = orbit.nodal_days / orbit.revolutions if satellite.repeats else _drifting_days(orbit)
    return 360 * days / orbit.period_s


def _drifting_days(orbit: Orbit) -> float:
    """Nodal days a revolution, for an orbit with the subcycles of `orbit` that never repeats.

    The continued fraction of the nominal ratio is continued with the golden ratio. However long the
    mission then lasts, each new track splits one of the widest gaps.
    """
    days = pow(orbit.revolutions, -1, orbit.nodal_days)
    revolutions = (orbit.revolutions * days - 1) // orbit.nodal_days
    numerator = _GOLDEN_RATIO * orbit.nodal_days + days
    return numerator / (_GOLDEN_RATIO * orbit.revolutions + revolutions)


def track_from_node(satellite: Satellite, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Degrees east of the node, and latitude, of an ascending pass at times from the equator."""
    orbit = satellite.orbit
    angle = 2 * np.pi * seconds / orbit.period_s
    lon = orbit.inertial_longitude(angle) - _rotation_rate(satellite) * seconds
    return lon, orbit.latitude(angle)
