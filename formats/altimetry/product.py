"""How an agency's netCDF product is described: by the names of its variables.

Each entry is one or more regular expressions separated by spaces, the usual variable first. A `?`
among a correction's candidates means that some baselines leave it out of their anomaly.
"""

from __future__ import annotations

from dataclasses import dataclass, field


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
    """`fields` become attributes; one named `<correction>_model` is that correction's stand-in."""

    name: str
    low_rate: Rate
    high_rate: Rate | None
    anomaly: str
    mean_surface: str
    corrections: dict[str, str]
    fields: dict[str, str] = field(default_factory=dict)
    topex: bool = False
