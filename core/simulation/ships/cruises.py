"""Cruises that measure gravity and depth over a twin ocean, with known faults."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...constants import DAY_S
from ...earth.egm import Egm2008
from ...earth.models import Quantity
from ...memory import require_memory
from ...messages import AltigridError, tr
from ...progress import Progress, in_threads
from ...tracks.tracks import Tracks
from ..altimeters.multi_mission import require_within
from ..oceans.ocean import Ocean
from ..twin import Twin
from . import errors as planted
from .errors import CruiseErrors
from .routes import TICK_S, Waters

CRUISE_DAYS = 7.0
# Chosen by hand.
_FIRST_DAY, _DAYS_IN_PORT = 3653, 10  # the first cruise sails on 1 January 2010
_POSITION_KM, _READING_MGAL, _SOUNDING_SHARE = 0.003, 0.05, 0.002  # white noise, rms
_BYTES_PER_POINT = 300


@dataclass(frozen=True, eq=False)
class SimulatedCruises:
    """The result of `simulate_cruises`.

    Attributes:
        tracks: A track for each cruise, named SIM001 and so on, with what it recorded in mGal. The
            attribute `depth` is the sounding, m, positive down. The others are the truth, in mGal:
            `gravity_true` is the free-air anomaly, `eotvos_true` the Eötvös correction, `level_true`
            the sum of the bias, drift and steps, and `outlier_true` that of the bursts, blunders and
            errors in turns.
        errors: What is wrong with each cruise, by its name.
    """

    tracks: Tracks
    errors: dict[str, CruiseErrors]


def simulate_cruises(
    survey: Twin,
    cruises: int | Sequence[CruiseErrors] | None = None,
    faults: Sequence[str] = (),
    seed: int = 0,
    *,
    days: float = CRUISE_DAYS,
    interval_s: float = 60.0,
    add_reference: bool = False,
    progress: Progress = None,
) -> SimulatedCruises:
    """Sail ships with gravimeters and echo sounders over a twin ocean, or the simulated real Earth.

    Each makes transits, stations and survey grids at sea within the extent. Its route and its noise
    depend neither on its faults nor on the other cruises.

    Args:
        survey: The result of `simulate_twin` or `simulate_earth`.
        cruises: Their number, or the `CruiseErrors` of each. By default four, or as many as the
            `faults` need.
        faults: Faults of random sizes, for a number of cruises. Every cruise gets those chosen from
            "bias", "drift", "steps", "bursts", "blunders" and "turns". Each gets one, in turn, of those
            chosen from "no-eotvos", "eotvos-sign", "lag", "gravity-units", "formula-1930" and
            "observed".
        seed: The seed of the routes and the errors.
        days: The length of each cruise, days.
        interval_s: The time between samples, s.
        add_reference: Whether to add the gravity of EGM2008 to that of a twin's seafloor.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The tracks, with the truth and the faults that were planted.

    Example:
        >>> from altigrid import core
        >>> twin = core.simulate_twin((50, 51, -36, -35), [core.Mission("saral", days=100)])
        >>> sailed = core.simulate_cruises(twin, 2, ["bias", "no-eotvos", "gravity-units"], days=1)
        >>> [(name, each.eotvos, each.scale) for name, each in sailed.errors.items()]
        [('SIM001', 1, 1.0), ('SIM002', 0, 10.0)]
    """
    if not isinstance(survey, Twin):
        raise AltigridError(tr("Cruises need a twin ocean, or the simulated real Earth."))
    require_within(seed=(seed, 0, np.inf), days=(days, 0.05, 365), interval_s=(interval_s, 1, 1800))
    if not isinstance(cruises, Sequence):
        cruises = planted.draw_errors(
            cruises, [faults] if isinstance(faults, str) else faults, seed
        )
    elif faults:
        raise AltigridError(tr("Give either the errors of each cruise, or faults to draw."))
    if not cruises:
        raise AltigridError(tr("Give at least one cruise."))
    size = int(len(cruises) * days * DAY_S / interval_s) * _BYTES_PER_POINT
    require_memory(size, tr("This simulation"), tr("Simulate fewer or shorter cruises."))
    errors = {f"SIM{number + 1:03}": each for number, each in enumerate(cruises)}
    names, ocean, time = list(errors), survey._ocean, np.arange(0, days * DAY_S, interval_s)
    waters = Waters(ocean, survey.extent)

    def sail(number: int) -> dict[str, np.ndarray]:
        rngs = [np.random.default_rng([seed, 5, number, part]) for part in range(5)]
        route = waters.route(days, rngs[0])
        part = _record(ocean, route, time, errors[names[number]], add_reference, rngs[1:])
        part["time"] += DAY_S * (_FIRST_DAY + number * (np.ceil(days) + _DAYS_IN_PORT))
        return {**part, "track": np.full(len(part["time"]), names[number])}

    parts = in_threads(sail, range(len(names)), progress)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    west = survey.extent[0]
    columns["lon"] = west + (columns["lon"] - west) % 360
    first = [columns.pop(name) for name in ("lon", "lat", "value", "track", "time")]
    tracks = Tracks.from_arrays(*first, attributes=columns, unit="mGal", quantity="gravity")
    return SimulatedCruises(tracks, errors)


def _record(
    ocean: Ocean,
    route: tuple[np.ndarray, np.ndarray],
    time: np.ndarray,
    errors: CruiseErrors,
    add_reference: bool,
    rngs: list[np.random.Generator],
) -> dict[str, np.ndarray]:
    """The columns of one cruise. `route` has its place at each tick."""
    noise_rng, weather_rng, blunder_rng, level_rng = rngs
    ticks, measured = TICK_S * np.arange(len(route[0])), time - errors.lag_s

    def at(when: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.interp(when, ticks, values)

    def gravity(when: np.ndarray) -> np.ndarray:
        x, y = (at(when, axis) for axis in route)
        more = (
            Egm2008().at(*ocean.projection.lonlat(x, y), Quantity.GRAVITY) if add_reference else 0
        )
        return ocean.at("gravity", x, y) + more

    lon, lat = ocean.projection.lonlat(*route)
    moving, (x, y) = planted.velocity(lon, lat), (at(time, axis) for axis in route)
    eotvos, true = planted.eotvos_correction(moving, lat), gravity(time)
    rough = planted.rough_motion(errors, moving, weather_rng)
    wrong = planted.blunders(errors, time, blunder_rng)
    level = planted.level(errors, time, at(time, np.abs(moving)), level_rng)
    value = gravity(measured) if errors.lag_s else true
    value = value + at(
        measured, planted.noise(errors, len(ticks), noise_rng) + rough - errors.eotvos * eotvos
    )
    east, north, reading, sounding = noise_rng.standard_normal((4, len(time)))
    lon, lat = ocean.projection.lonlat(x + _POSITION_KM * east, y + _POSITION_KM * north)
    value += level + wrong + _READING_MGAL * reading + planted.reduction_error(errors, lat)
    depth = -ocean.at("bathymetry", x, y)
    columns = {
        "lon": lon,
        "lat": lat,
        "value": errors.scale * value,
        "time": time,
        "depth": depth * (1 + _SOUNDING_SHARE * sounding),
        "gravity_true": true,
        "eotvos_true": at(time, eotvos),
        "level_true": level,
        "outlier_true": at(time, rough) + wrong,
    }
    # The route's map of the sea can miss a shoal.
    return {name: values[depth > 0] for name, values in columns.items()}
