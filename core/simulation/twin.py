"""The twin ocean: several missions over the field of a seafloor, with eddies, waves and coasts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..earth.identification import as_elevation
from ..frame import GLOBE
from ..geometry import Extent, GridGeometry, checked_extent
from ..grid import Grid
from ..messages import AltigridError, tr
from ..progress import Progress, advance, portion
from ..seafloor.plate import Crust
from ..tracks.tracks import Tracks
from .altimeters.missions import GEODETIC_MISSIONS, Mission
from .altimeters.multi_mission import (
    MeasurementOptions,
    measure_tracks,
    plan_altimeters,
    require_within,
)
from .oceans.ocean import Ocean
from .oceans.projection import ObliqueMercator
from .oceans.raster_seafloor import extent_in_degrees, raster_seafloor, require_elevations
from .oceans.sea_state import SeaState
from .oceans.seafloor import RELIEFS, abyssal_hills, synthetic_seafloor
from .truth import Truth

EDDIES_M = MeasurementOptions.eddies
TWIN_EXTENT: Extent = (-26.0, -22.0, -2.0, 1.0)
"""On the equator, where tracks run north and south and so measure east slopes worst."""
_BYTES_PER_CELL, CELLS_AT_ONCE = 24, 250_000  # rules of thumb


@dataclass(frozen=True, eq=False)
class Twin(Truth):
    """The result of `simulate_twin`: tracks, and the truth behind them.

    The truth reaches at least 150 km beyond the extent, over land too, and is nodata further out.
    Cells get its values at their centres.

    Attributes:
        tracks: The measurements, with `mission` and `cycle`; the cycle of a drifting orbit is 0.
            The attribute `geoid_true` is the height without errors, m, averaged as the heights are.
            `swh` is the wave height, m, and `surface` is 0 at sea and 3 where an echo is from land.
            SWOT's pixels have `cross_track_distance`, km.
        extent: West, east, south and north, degrees.
        warnings: Doubts, such as a seafloor raster that covers only part of the extent.
    """

    tracks: Tracks
    extent: Extent
    warnings: tuple[str, ...]
    _ocean: Ocean
    _sea: SeaState

    def eddies(self, lon: np.ndarray, lat: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The true height of the eddies.

        Args:
            lon: Longitudes, degrees.
            lat: Latitudes, degrees.
            time: Seconds since 2000-01-01 UTC.

        Returns:
            The height of the sea above the geoid, m.
        """
        return self._sea.sea_level(*self._ocean.projection.xy(lon, lat), time)

    def _values(self, quantity: str, geometry: GridGeometry, progress: Progress) -> np.ndarray:
        geometry.require_memory(_BYTES_PER_CELL)
        values, step = np.empty(geometry.shape), max(CELLS_AT_ONCE // geometry.columns, 1)
        for row in range(0, geometry.rows, step):
            x, y = np.meshgrid(geometry.x, geometry.y[row : row + step])
            places = self._ocean.projection.xy(*geometry.frame.lonlat(x, y))
            values[row : row + step] = self._ocean.at(quantity, *places)
            advance(progress, (row + step) / geometry.rows)
        return values


def simulate_twin(
    extent: Extent | None = None,
    missions: Sequence[str | Mission] = GEODETIC_MISSIONS,
    seed: int = 0,
    *,
    bathymetry: Grid | None = None,
    relief: str | None = None,
    coast: bool = False,
    hills: float | None = None,
    crust: Crust | None = None,
    cell_km: float = 1.0,
    progress: Progress = None,
    **measurement: Any,
) -> Twin:
    """Fly several altimeters over the field of a seafloor, through moving eddies and past coasts.

    The field and the eddies do not depend on the missions, nor one mission's points on the others.
    A mission has the same 20 Hz samples at every rate. Echoes from land are wild, and those within
    10 km of it are spoilt by decimetres and not flagged.

    Args:
        extent: West, east, south and north, degrees. By default that of `bathymetry`, or else 26 to
            22°W and 2°S to 1°N.
        missions: Each a `Mission`, or just its name. By default the five drifting ones.
        seed: The seed of the seafloor, the sea and the errors.
        bathymetry: Elevations, m, negative below sea level, in any CRS. Nodata is filled smoothly,
            and the raster is mirrored at its edges. By default the seafloor is synthetic.
        relief: The kind of synthetic seafloor: "ridge" (the default), "fast-ridge", "seamounts",
            "banks" or "plain".
        coast: Whether the synthetic seafloor has a continent in the east, and an island.
        hills: The rms height of abyssal hills, m. By default that of the relief, and none are added
            to `bathymetry`.
        crust: The densities and the rigidity; by default `Crust()`.
        eddies: The rms height of the eddies, m; by default 0.08.
        noise_follows_waves: By default noise rises with wave height, and doubles from 2 to 6 m.
        spike_fraction: The share of the points that get a spike of 3 m rms, 0 (the default) to 1.
        surface_flag: Whether the tracks have the attribute `surface`, as they do by default.
        true_sigma: True gives the tracks a `sigma`: that of the altimeter's noise at their rate.
        cell_km: The cell on which the field is computed, km, from 0.1 to 5. Wavelengths under four
            cells are left out.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The tracks, with the true geoid, gravity and seafloor.

    Example:
        >>> from altigrid import core
        >>> missions = ["geosat", core.Mission("saral", rate_hz=1, days=200)]
        >>> twin = core.simulate_twin((50, 51, -36, -35), missions)
        >>> sorted(set(twin.tracks.mission.tolist())), list(twin.tracks.attributes)
        (['Geosat', 'SARAL'], ['geoid_true', 'swh', 'surface'])
    """
    if bathymetry is not None:
        if relief is not None or coast:
            raise AltigridError(
                tr("A seafloor raster has its own relief and coasts. Leave out RELIEF and COAST.")
            )
        require_elevations(bathymetry := as_elevation(bathymetry))
    elif relief is not None and relief not in RELIEFS:
        text = tr("There is no relief '{relief}'. Choose one of: {known}.")
        raise AltigridError(text.format(relief=relief, known=", ".join(RELIEFS)))
    options = MeasurementOptions(**measurement)
    require_within(seed=(seed, 0, np.inf), hills=(hills or 0, 0, 1000), cell_km=(cell_km, 0.1, 5))
    if extent is None:
        extent = TWIN_EXTENT if bathymetry is None else extent_in_degrees(bathymetry.geometry)
    extent = checked_extent(extent, GLOBE)
    projection = ObliqueMercator(extent, cell_km)
    altimeters = plan_altimeters(missions, extent, [seed, 3])

    warnings: tuple[str, ...] = ()
    if bathymetry is None:
        kind = RELIEFS[relief or "ridge"]
        kind = kind if hills is None else replace(kind, hills_m=hills)
        floor = synthetic_seafloor(
            projection.cells, kind, [seed, 1], coast, portion(progress, 0, 0.2)
        )
    else:
        floor, warnings = raster_seafloor(bathymetry, projection, portion(progress, 0, 0.2))
        if hills:
            rng = np.random.default_rng([seed, 1])
            # The hills fade in shallow water, so that they move no coast.
            size = np.minimum(hills * np.clip(-floor / 3000, 0, 1), np.abs(floor) / 6)
            floor = floor + size * abyssal_hills(projection.cells, rng, rng.uniform(0, np.pi))
    ocean = Ocean.over_seafloor(floor, projection, crust or Crust(), portion(progress, 0.2, 0.6))
    sea = SeaState(options.eddies, options.noise_follows_waves, np.random.default_rng([seed, 2]))
    tracks = measure_tracks(altimeters, ocean, sea, options, portion(progress, 0.6, 0.9))
    return Twin(tracks, extent, warnings, ocean, sea)
