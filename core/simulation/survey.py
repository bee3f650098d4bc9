"""A simulated altimeter survey with known errors over a known field."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..earth.models import Quantity, ReferenceField
from ..frame import GLOBE
from ..geometry import Extent, GridGeometry, checked_extent
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from ..seafloor.builtin_relief import METRES_PER_MGAL
from ..tracks.tracks import Tracks
from .altimeters.missions import require_known_mission
from .altimeters.noise import ErrorModel
from .altimeters.orbits import ORBITS, ground_track
from .oceans.point_masses import PointMasses
from .oceans.seamounts import PLAIN_DEPTH_M, Cones
from .truth import Truth

STANDARD_EXTENT: Extent = (40.0, 70.0, -40.0, -30.0)
"""The benchmarks' region. With the other defaults it has 450,000 points."""
_BYTES_PER_CELL = 120  # a rule of thumb


@dataclass(frozen=True, eq=False)
class Survey(Truth):
    """The result of `simulate_survey`: tracks, and the truth behind them.

    The true seafloor is the seamounts, on uncompensated relief that would cause the field of the
    masses to first order.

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

    def _values(self, quantity: str, geometry: GridGeometry, progress: Progress) -> np.ndarray:
        geometry.require_memory(_BYTES_PER_CELL)
        lon, lat = geometry.frame.lonlat(*geometry.centres())
        masses, cones = self.field, self.seamounts
        if quantity == "bathymetry":
            # To first order, relief on the plain with the same field is a Bouguer slab.
            relief = METRES_PER_MGAL * masses.gravity(lon, lat, PLAIN_DEPTH_M / 1e3, progress)
            return relief + (cones.relief(lon, lat) if cones else 0) - PLAIN_DEPTH_M
        share = 0.7 if cones else 1.0
        values = getattr(masses, quantity)(lon, lat, progress=portion(progress, 0, share))
        if cones:
            values += getattr(cones, quantity)(lon, lat, portion(progress, share, 1))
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
    require_known_mission(mission, ORBITS)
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
    """Add the model's geoid to simulated heights and to their truth, since real heights hold it."""
    geoid = model.at(tracks.x, tracks.y, Quantity.GEOID)
    raised = replace(tracks, height=tracks.height + geoid, height_raw=tracks.height_raw + geoid)
    return raised.with_attributes(geoid_true=tracks.attributes["geoid_true"] + geoid)
