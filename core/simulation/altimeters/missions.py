"""The missions that can survey a twin ocean, and the errors of each."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ...constants import DAY_S
from ...messages import AltigridError, tr
from .orbits import ORBITS, Orbit

FULL_RATE_HZ = 20
LAND_FLAG = 3
"""The value of the agencies' surface flag over land."""


@dataclass(frozen=True)
class Satellite:
    """An orbit, whether it repeats exactly, and the sd (m) of its 20 Hz noise and orbit error."""

    orbit: Orbit
    repeats: bool
    noise: float
    orbit_error: float

    def pass_labels(self, index: np.ndarray) -> dict[str, np.ndarray]:
        """The `track` and `cycle` of the passes with these indices. A drifting orbit has cycle 0."""
        if not self.repeats:
            return {"track": index + 1, "cycle": np.zeros_like(index)}
        cycle, track = np.divmod(index, 2 * self.orbit.revolutions)
        return {"track": track + 1, "cycle": cycle + 1}


# Nominal orbits, with typical errors that were chosen by hand; docs/twin-ocean.md lists them.
# A mission's place in this table is part of its seed: add new ones at the end.
SATELLITES = {
    "saral": Satellite(
        Orbit("SARAL", 98.55, 6036.4, 10463, 731, date(2016, 7, 4), 730, 5, 1.5), False, 0.029, 0.03
    ),
    "cryosat-2": Satellite(
        Orbit("CryoSat-2", 92.03, 5953.5, 5344, 369, date(2010, 7, 16), 730, 5), False, 0.043, 0.03
    ),
    "jason-geodetic": Satellite(
        Orbit("Jason-1", 66.04, 6730.0, 5285, 412, date(2012, 5, 7), 400, 5), False, 0.043, 0.03
    ),
    "ers-1": Satellite(
        Orbit("ERS-1", 98.5, 6020.4, 2411, 168, date(1994, 4, 10), 340, 5), False, 0.14, 0.15
    ),
    "geosat": Satellite(ORBITS["geosat-geodetic"], False, 0.12, 0.5),
    "jason-repeat": Satellite(
        Orbit("Jason-3", 66.04, 6745.72, 127, 10, date(2016, 2, 17), 356.96, 5), True, 0.043, 0.03
    ),
    "envisat-repeat": Satellite(
        Orbit("Envisat", 98.54, 6035.93, 501, 35, date(2002, 9, 30), 350, 5), True, 0.08, 0.03
    ),
    "swot": Satellite(
        Orbit("SWOT", 77.6, 6173.62, 292, 21, date(2023, 7, 21), 250.375, 5, 0.0),
        True,
        0.005,
        0.015,
    ),
}
GEODETIC_MISSIONS = tuple(name for name, each in SATELLITES.items() if not each.repeats)


@dataclass(frozen=True)
class Mission:
    """One altimeter's part in a twin ocean. What is left out takes the mission's usual value.

    Attributes:
        name: One of the drifting "saral", "cryosat-2", "jason-geodetic", "ers-1" and "geosat", or
            of the exact repeats "jason-repeat" (10 days) and "envisat-repeat" (35 days), or "swot"
            (21 days). That has 2 km pixels at any rate; its `noise` is a pixel's in mid-swath, and
            its `orbit_error` the size of each of its bias, roll, baseline term and step.
        rate_hz: Points a second, each the mean of a whole number of 20 Hz samples. By default 5,
            and 2 for Geosat.
        days: The length of the survey, days.
        cycles: For an exact repeat, its length in cycles, in place of `days`.
        noise: The standard deviation of a 20 Hz sample under waves of 2 m, m.
        correlated: The share of that noise's variance that is correlated along the track, 0 to 1.
        correlation_km: The distance at which that correlation falls to 1/e, km.
        orbit_error: The standard deviation of a wave of one cycle a revolution, drawn afresh for
            each pass, m.

    Example:
        >>> from altigrid import core
        >>> core.Mission("jason-repeat", rate_hz=1, cycles=400).label
        'Jason-3'
    """

    name: str
    rate_hz: float | None = None
    days: float | None = None
    cycles: int | None = None
    noise: float | None = None
    correlated: float = 0.1
    correlation_km: float = 3.0
    orbit_error: float | None = None

    def __post_init__(self) -> None:
        require_known_mission(self.name, SATELLITES)
        if not all(0 < v < np.inf for v in (self.rate_hz, self.days, self.cycles) if v is not None):
            raise AltigridError(tr("A mission's rate, days and cycles must be positive."))
        if self.rate_hz and abs(samples_averaged(self) * self.rate_hz / FULL_RATE_HZ - 1) > 0.01:
            text = tr(
                "{rate:g} Hz is not 20 Hz divided by a whole number. Use 20, 10, 5, 4, 2 or 1."
            )
            raise AltigridError(text.format(rate=self.rate_hz))
        if self.cycles and (self.days or not SATELLITES[self.name].repeats):
            raise AltigridError(tr("Give cycles only for an exact repeat, and without days."))
        sizes = (self.noise or 0, self.orbit_error or 0, self.correlated, 1 - self.correlated)
        if not (all(0 <= size < np.inf for size in sizes) and 0 < self.correlation_km <= 100):
            raise AltigridError(
                tr(
                    "A mission's errors cannot be negative. The correlated share of its noise is "
                    "from 0 to 1, over a distance of up to 100 km."
                )
            )

    @property
    def label(self) -> str:
        """The altimeter's name, as in the `mission` of the tracks."""
        return SATELLITES[self.name].orbit.name


def require_known_mission(name: str, known: Collection[str]) -> None:
    if name not in known:
        text = tr("There is no mission '{mission}'. Choose one of: {known}.")
        raise AltigridError(text.format(mission=name, known=", ".join(known)))


def satellite_of(mission: Mission) -> Satellite:
    """The mission's satellite, with any errors that the mission sets in place of the usual ones."""
    usual = SATELLITES[mission.name]
    noise = usual.noise if mission.noise is None else mission.noise
    orbit_error = usual.orbit_error if mission.orbit_error is None else mission.orbit_error
    return replace(usual, noise=noise, orbit_error=orbit_error)


def random_streams(mission: Mission, seed: list[int], count: int) -> list[np.random.Generator]:
    """Generators that are independent of each other, and of those of any other mission."""
    place = list(SATELLITES).index(mission.name)
    return [np.random.default_rng([*seed, place, number]) for number in range(count)]


def samples_averaged(mission: Mission) -> int:
    """How many 20 Hz samples make one point."""
    return round(FULL_RATE_HZ / (mission.rate_hz or SATELLITES[mission.name].orbit.rate_hz))


def pass_count(mission: Mission) -> int:
    """How many passes the mission flies, anywhere on the globe."""
    orbit = SATELLITES[mission.name].orbit
    if mission.cycles:
        return round(2 * orbit.revolutions * mission.cycles)
    return max(round(2 * (mission.days or orbit.days) * DAY_S / orbit.period_s), 1)
