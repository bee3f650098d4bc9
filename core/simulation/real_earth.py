"""Several missions over the real Earth: EGM2008, detail that it lacks, and a dynamic topography."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..earth.cells import on_cells
from ..earth.coast import WorldCoastline
from ..earth.egm import Egm2008
from ..earth.relief import SHORTEST_KM
from ..frame import GLOBE
from ..geometry import Extent, GridGeometry, checked_extent
from ..grid import Grid
from ..messages import tr
from ..progress import Progress, advance, portion
from ..quantities import TOPOGRAPHY
from ..tracks.tracks import Tracks
from .altimeters.missions import GEODETIC_MISSIONS, Mission
from .altimeters.multi_mission import (
    MeasurementOptions,
    measure_tracks,
    plan_altimeters,
    require_within,
)
from .oceans.detail import missing_detail
from .oceans.earth_ocean import Circulation, EarthOcean
from .oceans.projection import ObliqueMercator
from .oceans.sea_state import SeaState
from .twin import CELLS_AT_ONCE, Twin

EARTH_EXTENT: Extent = (-32.0, -27.0, 36.5, 40.0)
DETAIL_MGAL, GYRE_M, FRONT_M, FRONT_KM = 3.5, 0.2, 0.3, 70.0
"""Defaults of `simulate_earth`, chosen by hand. EGM2008 differs from ships by 1.9 to 7.2 mGal."""
_CELL_KM = 1.0  # as in `simulate_twin`


@dataclass(frozen=True, eq=False)
class EarthSurvey(Twin):
    """The result of `simulate_earth`: tracks, and the truth behind them.

    The truth reaches at least 150 km beyond the extent, over land too, and is nodata further out.
    As in `reference_grid`, cells over 5' get its means, and finer ones its values at their centres.
    The geoid is the mean-tide one. The seafloor is the built-in relief, with the hills and seamounts
    of the detail.

    Attributes:
        tracks: The measurements, as from `simulate_twin`. Without errors, their height is the sum
            of the attributes `geoid_true` and `topography_true`, m.
        extent: West, east, south and north, degrees.
        warnings: Doubts, such as that every point is on land.
    """

    def dynamic_topography(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true mean dynamic topography, which has no eddies.

        Args:
            geometry: The cells on which to compute it.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            The height of the mean sea surface above the geoid, m.
        """
        return Grid(self._values("topography", geometry, progress), geometry, "m", TOPOGRAPHY)

    def mean_sea_surface(self, geometry: GridGeometry, progress: Progress = None) -> Grid:
        """The true mean sea surface: the geoid plus the dynamic topography.

        Args:
            geometry: The cells on which to compute it.
            progress: Gets the fraction done, 0 to 1, and returns True to cancel.

        Returns:
            Heights above the ellipsoid, m.
        """
        values = self._values("geoid", geometry, portion(progress, 0, 0.6))
        values += self._values("topography", geometry, portion(progress, 0.6, 1))
        return Grid(values, geometry, "m", "mean sea surface")

    def _values(self, quantity: str, geometry: GridGeometry, progress: Progress) -> np.ndarray:
        def at(lon: np.ndarray, lat: np.ndarray, stage: Progress) -> np.ndarray:
            values, step = np.empty(lon.shape), 1 + CELLS_AT_ONCE // lon.shape[1]
            for top in range(0, len(lon), step):
                rows = slice(top, top + step)
                x, y = self._ocean.projection.xy(lon[rows], lat[rows])
                values[rows] = self._ocean.at(quantity, x, y)
                advance(stage, (top + step) / len(lon))
            return values

        shortest_km = SHORTEST_KM if quantity == "bathymetry" else Egm2008().shortest_km
        return on_cells(at, None, geometry, shortest_km, progress)


def simulate_earth(
    extent: Extent = EARTH_EXTENT,
    missions: Sequence[str | Mission] = GEODETIC_MISSIONS,
    seed: int = 0,
    *,
    detail_mgal: float = DETAIL_MGAL,
    gyre_m: float = GYRE_M,
    front_m: float = FRONT_M,
    front_km: float = FRONT_KM,
    progress: Progress = None,
    **measurement: Any,
) -> EarthSurvey:
    """Fly several altimeters over the real Earth, so that the heights are like real ones.

    The true geoid is EGM2008, plus the permanent tide, plus random detail that EGM2008 lacks. The
    sea stands above it by a steady dynamic topography and by moving eddies. Echoes from the land of
    the built-in coastline are wild, and those within 10 km of it are spoilt and not flagged. The
    missions and their errors are those of `simulate_twin`.

    Args:
        extent: West, east, south and north, degrees; at most 90° by 45°. By default the Azores.
        missions: Each a `Mission`, or just its name. By default the five drifting ones.
        seed: The seed of the detail, the sea and the errors.
        detail_mgal: The rms gravity of the detail, mGal; 0 for none. It has errors of the model at
            15 to 100 km, shorter waves that fade with the water's depth, and small seamounts.
        gyre_m: The rms height of the topography at 1,500 to 6,000 km, m.
        front_m: The whole step in height across a front, m, which meanders through the middle of
            the extent. With this and `gyre_m` 0, there is no dynamic topography.
        front_km: The width of the front, km. At a distance d from its axis the height is
            front_m / 2 · tanh(2 d / front_km).
        eddies: The rms height of the eddies, m; by default 0.08.
        noise_follows_waves: By default noise rises with wave height, and doubles from 2 to 6 m.
        spike_fraction: The share of the points that get a spike of 3 m rms, 0 (the default) to 1.
        surface_flag: Whether the tracks have the attribute `surface`, as they do by default.
        true_sigma: True gives the tracks a `sigma`: that of the altimeter's noise at their rate.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The tracks, with the true geoid, gravity, dynamic topography, mean sea surface and seafloor.

    Example:
        >>> from altigrid import core
        >>> survey = core.simulate_earth((50, 51, -36, -35), [core.Mission("saral", days=100)])
        >>> list(survey.tracks.attributes)
        ['geoid_true', 'swh', 'surface', 'topography_true']
    """
    options = MeasurementOptions(**measurement)
    require_within(
        seed=(seed, 0, np.inf),
        detail_mgal=(detail_mgal, 0, 50),
        gyre_m=(gyre_m, 0, 10),
        front_m=(front_m, 0, 10),
        front_km=(front_km, 10, 1000),
    )
    extent = checked_extent(extent, GLOBE)
    projection = ObliqueMercator(extent, _CELL_KM)
    altimeters = plan_altimeters(missions, extent, [seed, 3])
    detail_rng, sea_rng, current_rng = (np.random.default_rng([seed, part]) for part in (1, 2, 4))
    detail = missing_detail(projection, detail_mgal, detail_rng, portion(progress, 0, 0.4))
    circulation = Circulation(gyre_m, front_m, front_km, sum(extent[2:]) >= 0, current_rng)
    ocean = EarthOcean(projection, detail, shore_km=None, circulation=circulation)
    sea = SeaState(options.eddies, options.noise_follows_waves, sea_rng)
    tracks = measure_tracks(altimeters, ocean, sea, options, portion(progress, 0.4, 0.9))
    return EarthSurvey(tracks, extent, _land_warnings(tracks), ocean, sea)


def _land_warnings(tracks: Tracks) -> tuple[str, ...]:
    sample = slice(None, None, 1 + len(tracks) // 10_000)
    if not WorldCoastline().contains(tracks.x[sample], tracks.y[sample]).all():
        return ()
    return (tr("The region is all land, so no echo is from the sea. Move EXTENT."),)
