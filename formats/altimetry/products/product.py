"""How an agency's netCDF product is described: by the names of its variables.

Each entry is one or more regular expressions separated by spaces, the usual variable first. A `?`
among a correction's candidates means that some baselines leave it out of their anomaly.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

ABSENT = "?"


@dataclass(frozen=True)
class Rate:
    """The variables that come at one sample rate."""

    time: str
    lat: str
    lon: str
    altitude: str
    range: str


@dataclass(frozen=True)
class Product:
    """The variables of one product. `topex` means that its heights are usually on that ellipsoid.

    `fields` become attributes; one named `<correction>_model` is a model that can replace that
    correction. `validity` has the product's own flags, at either rate, each with the values that
    pass. If the product is specific to a mission, `mission` is the start of its name. `preferred`
    has, by mission, the corrections to try before the others.
    """

    name: str
    low_rate: Rate
    high_rate: Rate | None
    anomaly: str
    mean_surface: str
    corrections: dict[str, str]
    fields: dict[str, str] = field(default_factory=dict)
    topex: bool = False
    validity: dict[str, tuple[int, ...]] = field(default_factory=dict)
    mission: str = ""
    preferred: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def needed(self) -> list[str]:
        """The corrections that every baseline applies."""
        return [key for key, names in self.corrections.items() if ABSENT not in names.split()]

    def of_mission(self, mission: str) -> Product:
        """With that mission's preferred corrections first."""
        own = self.preferred.get(mission, {})
        first = {key: f"{names} {self.corrections[key]}" for key, names in own.items()}
        return replace(self, corrections={**self.corrections, **first}) if own else self
