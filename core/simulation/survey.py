"""A simulated altimeter survey with known errors over a known field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..frame import GLOBE
from ..grid import Extent, Grid, GridGeometry, checked_extent
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from ..statistics import group_means
from ..tracks.tracks import Tracks
from .orbits import ORBITS, GroundTrack, ground_track
from .point_masses import PointMasses

STANDARD_EXTENT: Extent = (40.0, 70.0, -40.0, -30.0)
PLAIN_DEPTH_KM = 4.5
_SEAFLOOR_CONTRAST = 2600.0 - 1030.0
_BYTES_PER_CELL = 120


@dataclass(frozen=True)
class ErrorModel:
    """Standard deviations of the errors; the defaults are the standard survey's.

    Each pass has a `bias` (m) and a `tilt` (m/s). `currents` (m) are white noise smoothed by a
    Gaussian of sigma `current_scale_s`; `noise` (m) is white; and `spike_fraction` of the points
    get a spike of `spike_size` (m).
    """

    bias: float = 0.5
    tilt: float = 0.002
    currents: float = 0.08
    current_scale_s: float = 7.5
    noise: float = 0.04
    spike_fraction: float = 0.0
    spike_size: float = 3.0

    def draw(self, ground: GroundTrack, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
        """An error for each sample. Changing one part of the model leaves the others as drawn."""
        count = len(ground.time)
        index = np.unique(ground.number, return_inverse=True)[1]
        bias, tilt = rng.normal(size=(2, index.max() + 1))
        white, rough, spike = rng.normal(size=(3, count))
        spiked = rng.random(count) < self.spike_fraction

        # Space the passes out, so that the smoothing does not carry one into the next.
        sigma = max(self.current_scale_s * rate_hz, 1e-3)
        reach = int(4 * sigma + 0.5)
        place = np.arange(count) + reach * (2 * index + 1)
        line = rng.normal(size=place[-1] + reach + 1)
        line[place] = rough
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
        currents = ndimage.correlate1d(line, kernel / np.linalg.norm(kernel))[place]

        from_middle = ground.time - group_means(index, ground.time)[index]
        return (
            self.bias * bias[index]
            + self.tilt * tilt[index] * from_middle
            + self.currents * currents
            + self.noise * white
            + self.spike_size * spike * spiked
        )


@dataclass(frozen=True, eq=False)
class Survey:
    """Simulated tracks, whose attribute `geoid_true` is the error-free height, and their field."""

    tracks: Tracks
    field: PointMasses
    extent: Extent

    def geoid(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true geoid, m."""
        return Grid(self.field.geoid(*_lonlat(geometry), progress), geometry, "m", "geoid")

    def gravity(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true free-air anomaly, mGal."""
        values = self.field.gravity(*_lonlat(geometry), progress=progress)
        return Grid(values, geometry, "mGal", "gravity")

    def bathymetry(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """Elevation (m) of the uncompensated seafloor that has the same field, to first order."""
        relief = self.field.relief(*_lonlat(geometry), PLAIN_DEPTH_KM, _SEAFLOOR_CONTRAST, progress)
        return Grid(relief - 1e3 * PLAIN_DEPTH_KM, geometry, "m", "bathymetry")


def simulate_survey(
    extent: Extent = STANDARD_EXTENT,
    mission: str = "geosat-geodetic",
    seed: int = 0,
    *,
    days: float | None = None,
    rate_hz: float | None = None,
    errors: ErrorModel | None = None,
    gravity_rms: float = 20.0,
    progress: Progress = None,
) -> Survey:
    """Fly one of `ORBITS` over buried point masses. The defaults make the standard survey.

    The field depends only on the extent and the seed, so several missions can survey one field.
    """
    if mission not in ORBITS:
        raise AltigridError(
            tr("There is no mission '{mission}'. Choose one of: {known}.").format(
                mission=mission, known=", ".join(ORBITS)
            )
        )
    orbit, errors = ORBITS[mission], errors or ErrorModel()
    extent = checked_extent(extent, GLOBE)
    days = orbit.days if days is None else days
    rate_hz = orbit.rate_hz if rate_hz is None else rate_hz
    if not (days > 0 and rate_hz > 0):
        raise AltigridError(tr("DAYS and RATE must be positive."))

    rng = np.random.default_rng([seed, 1 + list(ORBITS).index(mission)])
    ground = ground_track(orbit, extent, days, rate_hz, rng, portion(progress, 0, 0.2))
    if len(ground.time) < 2:
        raise AltigridError(tr("No pass crosses EXTENT. Enlarge it, or simulate more DAYS."))
    field = PointMasses.scattered(extent, gravity_rms, np.random.default_rng([seed, 0]))
    geoid = field.geoid(ground.lon, ground.lat, portion(progress, 0.2, 1))
    tracks = Tracks.from_arrays(
        ground.lon,
        ground.lat,
        geoid + errors.draw(ground, rate_hz, rng),
        ground.number,
        ground.time,
        mission=orbit.name,
        sigma=errors.noise or None,
        attributes={"geoid_true": geoid},
    )
    return Survey(tracks, field, extent)


def _lonlat(geometry: GridGeometry) -> tuple[np.ndarray, np.ndarray]:
    geometry.require_memory(_BYTES_PER_CELL)
    return geometry.frame.lonlat(*geometry.centres())
