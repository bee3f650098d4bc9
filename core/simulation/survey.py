"""A simulated altimeter survey with known errors over a known field."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..earth.models import Quantity, ReferenceField
from ..frame import GLOBE
from ..grid import Extent, Grid, GridGeometry, checked_extent
from ..libraries import ndimage
from ..messages import AltigridError, tr
from ..numerics.statistics import group_means
from ..progress import Progress, portion
from ..seafloor.plate import Crust
from ..tracks.tracks import Tracks
from .altimeters.orbits import ORBITS, GroundTrack, ground_track
from .oceans.point_masses import PointMasses
from .oceans.seamounts import PLAIN_DEPTH_M, Cones

STANDARD_EXTENT: Extent = (40.0, 70.0, -40.0, -30.0)
_BYTES_PER_CELL = 120


@dataclass(frozen=True)
class ErrorModel:
    """The errors of a simulated survey. Sizes are standard deviations.

    Attributes:
        bias: The offset of each pass, m.
        tilt: The drift of each pass, m/s.
        currents: Smooth noise along the track, m.
        current_scale_s: The sigma of the Gaussian that smooths it, s.
        noise: White noise, m.
        spike_fraction: The share of the points that get a spike, 0 to 1.
        spike_size: The size of the spikes, m.
    """

    bias: float = 0.5
    tilt: float = 0.002
    currents: float = 0.08
    current_scale_s: float = 7.5
    noise: float = 0.04
    spike_fraction: float = 0.0
    spike_size: float = 3.0

    def draw(self, ground: GroundTrack, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
        """Draw the errors. Changing one part of the model leaves the others as they were drawn.

        Args:
            ground: The samples, with their times, s, and pass numbers.
            rate_hz: The sample rate, Hz.
            rng: The source of random numbers.

        Returns:
            The error of each sample, m.
        """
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
    """The result of `simulate_survey`: tracks, and the truth behind them.

    Attributes:
        tracks: The measurements. Their attribute `geoid_true` is the height without errors, m.
        field: The buried point masses.
        extent: West, east, south and north, degrees.
        seamounts: The cones, with their `lon`, `lat`, `height` (m) and `radius_km`; or None.
    """

    tracks: Tracks
    field: PointMasses
    extent: Extent
    seamounts: Cones | None = None

    def geoid(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true geoid.

        Args:
            geometry: The cells on which to compute it.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            Geoid heights, m.
        """
        return Grid(self._total("geoid", geometry, progress), geometry, "m", "geoid")

    def gravity(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true gravity.

        Args:
            geometry: The cells on which to compute it.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            The free-air anomaly, mGal.
        """
        return Grid(self._total("gravity", geometry, progress), geometry, "mGal", "gravity")

    def bathymetry(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true seafloor: the seamounts, on relief that would cause the field of the masses.

        That relief is uncompensated, and matches the field to first order.

        Args:
            geometry: The cells on which to compute it.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            Elevations, m, negative below sea level.
        """
        lon, lat = _lonlat(geometry)
        relief = self.field.relief(lon, lat, PLAIN_DEPTH_M / 1e3, Crust().contrast, progress)
        if self.seamounts is not None:
            relief += self.seamounts.relief(lon, lat)
        return Grid(relief - PLAIN_DEPTH_M, geometry, "m", "bathymetry")

    def _total(self, quantity: str, geometry: GridGeometry, progress: Progress) -> np.ndarray:
        """The field of the masses, with that of the seamounts if there are any."""
        lon, lat = _lonlat(geometry)
        share = 1.0 if self.seamounts is None else 0.7
        values = getattr(self.field, quantity)(lon, lat, progress=portion(progress, 0, share))
        if self.seamounts is not None:
            values += getattr(self.seamounts, quantity)(lon, lat, portion(progress, share, 1))
        return values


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
    """Fly an altimeter over a known field of buried point masses.

    The field depends only on the extent and the seed, so several missions can survey one field.

    Args:
        extent: West, east, south and north, degrees.
        mission: One of "geosat-geodetic", "geosat-repeat", "seasat", "ers-envisat", "jason" and
            "cryosat-2".
        seed: The seed of the field and of the errors.
        days: The length of the survey, days; by default the mission's usual one.
        rate_hz: The sample rate, Hz; by default the mission's.
        errors: The errors to add; by default `ErrorModel()`.
        gravity_rms: The rms anomaly of the masses, mGal: by default 20, or 2 with seamounts.
        seamounts: The number of conical seamounts to add.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The tracks, with the true geoid, gravity and seafloor.

    Example:
        >>> from altigrid import core
        >>> tracks = core.simulate_survey((50, 52, -36, -34), "cryosat-2", days=60).tracks
        >>> tracks.mission[0], list(tracks.attributes)
        ('CryoSat-2', ['geoid_true'])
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
    cone_rng = np.random.default_rng([seed, 0, 1])
    cones = Cones.scattered(extent, seamounts, cone_rng) if seamounts else None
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
