"""A simulated altimeter survey with known errors over a known field."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..frame import GLOBE
from ..gravity.models import Quantity, ReferenceField
from ..grid import Extent, Grid, GridGeometry, checked_extent
from ..libraries import ndimage
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from ..seamounts.crust import Crust
from ..statistics import group_means
from ..tracks.tracks import Tracks
from .orbits import ORBITS, GroundTrack, ground_track
from .point_masses import PointMasses
from .seamounts import PLAIN_DEPTH_M, Cones

STANDARD_EXTENT: Extent = (40.0, 70.0, -40.0, -30.0)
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
    seamounts: Cones | None = None

    def geoid(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true geoid, m."""
        values = sum(
            part.geoid(*_lonlat(geometry), progress=stage) for part, stage in self._parts(progress)
        )
        return Grid(np.asarray(values), geometry, "m", "geoid")

    def gravity(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true free-air anomaly, mGal."""
        values = sum(
            part.gravity(*_lonlat(geometry), progress=stage)
            for part, stage in self._parts(progress)
        )
        return Grid(np.asarray(values), geometry, "mGal", "gravity")

    def bathymetry(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """Elevations (m): the seamounts, on the uncompensated relief that has the masses' field to
        first order.
        """
        lon, lat = _lonlat(geometry)
        relief = self.field.relief(lon, lat, PLAIN_DEPTH_M / 1e3, Crust().contrast, progress)
        if self.seamounts is not None:
            relief += self.seamounts.relief(lon, lat)
        return Grid(relief - PLAIN_DEPTH_M, geometry, "m", "bathymetry")

    def _parts(self, progress: Progress) -> list[tuple[PointMasses | Cones, Progress]]:
        if self.seamounts is None:
            return [(self.field, progress)]
        return [
            (self.field, portion(progress, 0, 0.7)),
            (self.seamounts, portion(progress, 0.7, 1)),
        ]


def simulate_survey(
    extent: Extent = STANDARD_EXTENT,
    mission: str = "geosat-geodetic",
    seed: int = 0,
    *,
    days: float | None = None,
    rate_hz: float | None = None,
    errors: ErrorModel | None = None,
    gravity_rms: float | None = None,
    seamounts: int = 0,
    progress: Progress = None,
) -> Survey:
    """Fly one of `ORBITS` over buried point masses. The defaults make the standard survey.

    The field depends only on the extent and the seed, so several missions can survey one field.
    The masses give `gravity_rms` mGal: by default 20, or 2 as the background to `seamounts`.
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
    if gravity_rms is None:
        gravity_rms = 2.0 if seamounts else 20.0
    cones = (
        Cones.scattered(extent, seamounts, np.random.default_rng([seed, 0, 1]))
        if seamounts
        else None
    )
    field = PointMasses.scattered(extent, gravity_rms, np.random.default_rng([seed, 0]))
    geoid = field.geoid(ground.lon, ground.lat, portion(progress, 0.2, 0.9))
    if cones is not None:
        geoid += cones.geoid(ground.lon, ground.lat, portion(progress, 0.9, 1))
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
    return Survey(tracks, field, extent, cones)


def on_reference(tracks: Tracks, model: ReferenceField) -> Tracks:
    """Simulated tracks with the model's geoid under them, as real heights have."""
    geoid = model.at(tracks.x, tracks.y, Quantity.GEOID)
    raised = replace(tracks, height=tracks.height + geoid, height_raw=tracks.height_raw + geoid)
    return raised.with_attributes(geoid_true=tracks.attributes["geoid_true"] + geoid)


def _lonlat(geometry: GridGeometry) -> tuple[np.ndarray, np.ndarray]:
    geometry.require_memory(_BYTES_PER_CELL)
    return geometry.frame.lonlat(*geometry.centres())
