"""Ground tracks of the altimetry missions, from circular orbits over a rotating Earth."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np

from ...constants import DAY_S
from ...frame import KM_PER_DEGREE, longitudes_near
from ...geometry import Extent
from ...memory import require_memory
from ...messages import AltigridError, tr
from ...progress import Progress, advance

_GEODETIC_STRETCH = 1.0058
"""tan(geodetic latitude) / tan(geocentric latitude) under a satellite about 1,000 km up."""
_SAMPLES_AT_ONCE, _BYTES_PER_POINT = 1_000_000, 400
"""The size of a batch and the peak memory of a survey: rules of thumb."""


@dataclass(frozen=True)
class Orbit:
    """An orbit whose ground track closes after `revolutions` in `nodal_days` turns of the Earth.

    `inclination` is in degrees. `start`, `days` and `rate_hz` describe a typical survey.
    `wander_km` is the standard deviation of a pass about its nominal track.
    """

    name: str
    inclination: float
    period_s: float
    revolutions: int
    nodal_days: int
    start: date
    days: float
    rate_hz: float = 1.0
    wander_km: float = 0.5

    @property
    def start_s(self) -> float:
        """The start in seconds since 2000-01-01."""
        return (self.start - date(2000, 1, 1)).days * DAY_S

    def inertial_longitude(self, angle: np.ndarray) -> np.ndarray:
        """Degrees east of the ascending node, `angle` radians past it, if the Earth did not turn."""
        tilt = np.radians(self.inclination)
        return np.degrees(np.arctan2(np.cos(tilt) * np.sin(angle), np.cos(angle)))

    def latitude(self, angle: np.ndarray) -> np.ndarray:
        """The geodetic latitude, degrees, `angle` radians past the ascending node."""
        sine = np.sin(np.radians(self.inclination)) * np.sin(angle)
        return np.degrees(np.arctan(_GEODETIC_STRETCH * sine / np.sqrt(1 - sine**2)))


# Nominal orbits for `simulate_survey`. A mission's place here is part of its seed: add new ones at
# the end. The drifting Geosat orbit nearly closes every 23 days and fills in over its 18 months.
ORBITS = {
    "geosat-geodetic": Orbit("Geosat", 108.0, 6037.55, 7447, 519, date(1985, 3, 31), 520, 2, 1.5),
    "geosat-repeat": Orbit("Geosat", 108.0, 6037.55, 244, 17, date(1986, 11, 8), 17.05, 2),
    "seasat": Orbit("Seasat", 108.0, 6037.4, 244, 17, date(1978, 7, 7), 70, 1, 25.0),
    "ers-envisat": Orbit("ERS/Envisat", 98.54, 6035.93, 501, 35, date(2002, 9, 30), 35),
    "jason": Orbit("Jason", 66.04, 6745.72, 127, 10, date(2008, 7, 12), 9.9156),
    "cryosat-2": Orbit("CryoSat-2", 92.03, 5953.5, 5344, 369, date(2010, 7, 16), 368.24),
}


@dataclass(frozen=True, eq=False)
class GroundTrack:
    """Samples in time order. Odd pass numbers ascend; time is seconds since 2000."""

    lon: np.ndarray
    lat: np.ndarray
    time: np.ndarray
    number: np.ndarray


def ground_track(
    orbit: Orbit,
    extent: Extent,
    days: float,
    rate_hz: float,
    rng: np.random.Generator,
    progress: Progress = None,
) -> GroundTrack:
    """The samples that fall inside `extent` over `days`.

    Unlike `passes.RegionalPasses`, it samples at any rate, and its orbit always closes.
    """
    west, east, south, north = extent
    tilt, half = np.radians(orbit.inclination), orbit.period_s / 2
    # Angle along the orbit from the equator to each edge of the latitude band.
    edges = np.arctan(np.tan(np.radians([south, north])) / _GEODETIC_STRETCH)
    low, high = np.arcsin(np.clip(np.sin(edges) / np.sin(tilt), -1, 1))
    if low == high:
        text = tr("{mission} flies no further than {limit:.0f}° from the equator. Move EXTENT.")
        raise AltigridError(text.format(mission=orbit.name, limit=90 - abs(90 - orbit.inclination)))
    passes = max(round(days * DAY_S / half), 1)
    in_band = int((high - low) / np.pi * half * rate_hz) + 2
    require_survey_memory(passes * (in_band * (east - west) / 360 + 1) * _BYTES_PER_POINT)
    node = rng.uniform(0, 360) + rng.normal(0, orbit.wander_km / KM_PER_DEGREE, passes)
    rotation_rate = 360 * orbit.nodal_days / (orbit.revolutions * orbit.period_s)

    parts = []
    batch = max(_SAMPLES_AT_ONCE // in_band, 1)
    for first in range(0, passes, batch):
        index = np.arange(first, min(first + batch, passes))[:, None]
        entry = half * (index + 0.5 + np.where(index % 2, -high, low) / np.pi)
        seconds = (np.ceil(entry * rate_hz) + np.arange(in_band)) / rate_hz
        angle = np.pi * (seconds / half - 0.5)
        lon = node[index] + orbit.inertial_longitude(angle) - rotation_rate * seconds
        lon = longitudes_near(lon, (west + east) / 2)
        near = (lon >= west) & (lon <= east) & (seconds < half * (index + 1))
        lat, time = orbit.latitude(angle[near]), orbit.start_s + seconds[near]
        inside = (lat >= south) & (lat <= north)
        number = np.broadcast_to(index + 1, near.shape)[near]
        parts.append([column[inside] for column in (lon[near], lat, time, number)])
        advance(progress, (first + batch) / passes)
    return GroundTrack(*(np.concatenate(column) for column in zip(*parts)))


def require_survey_memory(size: float) -> None:
    """Refuse a survey that would take `size` bytes, if that is past the limit."""
    require_memory(size, tr("This survey"), tr("Use fewer DAYS, a lower RATE or a smaller EXTENT."))
