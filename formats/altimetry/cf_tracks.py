"""Along-track netCDF that holds finished heights: OpenADB, CMEMS L3, RADS output and any CF file."""

from __future__ import annotations

import re

import numpy as np

from ...core.land.surface_flags import SURFACE_NAMES
from ...core.messages import AltigridError, tr
from ...core.quantities import ANOMALY, GEOID, HEIGHT, TOPOGRAPHY, quantity_named
from ...core.units import unit_named
from ..netcdf import NetCdf
from ..records import ImportOptions, Records, no_height, pass_label
from .missions import anomaly_warning, mission_name, topex_to_wgs84

_HEIGHTS = (
    r"ssh(\.\d+)?",
    "sea_surface_height|height|ssh_.*|corssh",
    "sla_unfiltered|sla|ssha",
    "sla_.*|ssha_.*",
    r"adt.*|dot(\.\d+)?",
)
_ANOMALY = re.compile(r"^(\S*/)?(sla|ssha|adt|dot)|anomal|above_sea_level|above_mean|above_geoid")
"""Abbreviations count in a variable's own name only: a description may mention another product."""
_OPENADB_TIME = "days since 2000-01-01 12:00:00"
_MOST_ATTRIBUTES = 12


def on_topex(file: NetCdf, usually: bool = False) -> bool:
    """Whether heights are above the TOPEX ellipsoid, as far as the file says."""
    axes = ("ellipsoid_axis", "ellipsoid_semi_major_axis", "semi_major_ellipsoid_axis")
    said = file.attribute(*axes, "ellipsoid").lower()
    rads = "rads" in file.attribute("title", "source", "history").lower()
    return said.startswith(("6378136.3", "6378.1363", "topex")) if said else usually or rads


def file_labels(
    file: NetCdf, count: int
) -> tuple[str | None, np.ndarray | None, np.ndarray | None]:
    """Mission, cycle and track of a file that holds one pass."""
    said = file.attribute("mission_name", "mission", "platform", "satellite")
    mission = mission_name(said) or None
    cycle = re.match(r"\d+", file.attribute("cycle_number", "cycle"))
    number = re.match(r"\d+", file.attribute("pass_number", "pass"))
    if not (cycle and number):
        return mission, None, None
    label = pass_label(int(cycle[0]), int(number[0]))
    return mission, np.full(count, int(cycle[0])), np.full(count, label)


def read_cf_tracks(file: NetCdf, options: ImportOptions) -> Records:
    name = _height_variable(file, options.variable)
    beside = [n for n in file.names if file.shape(n) == file.shape(name) and file.is_numeric(n)]

    def partner(pattern: str, units: str = "(?!)") -> str | None:
        named = [n for n in beside if re.fullmatch(pattern, n.rsplit("/", 1)[-1], re.IGNORECASE)]
        return next(iter(named or [n for n in beside if re.search(units, file.units(n))]), None)

    lat = partner(r"g?lat(itude)?([._]\d+(_ku)?)?", "degrees?_?(N|north)")
    lon = partner(r"g?lon(gitude)?([._]\d+(_ku)?)?", "degrees?_?(E|east)")
    if not (lat and lon):
        raise AltigridError(
            tr(
                "Its variable {name} has no longitude and latitude at each point, so it is no track."
            ).format(name=name)
        )
    clock = partner(r"time([._]\d+(_ku)?)?|jday\.\d+", " since ")
    time = None
    if clock:
        units = _OPENADB_TIME if clock.startswith("jday") else file.units(clock)
        time = (file.seconds(clock, units) if " since " in units else file.values(clock)).ravel()
    x, y = file.values(lon).ravel(), file.values(lat).ravel()
    keep = options.keeps(x, y, time)

    def column(variable: str) -> np.ndarray:
        return file.values(variable).ravel()[keep]

    unit, warnings = unit_named(file.units(name)), []
    height = column(name) * (unit.size if unit else 1)
    surface = partner(r"mss(_\w+)?|mean_sea_surf\w*")
    titles = (file.attribute(key, of=name) for key in ("standard_name", "long_name"))
    described = " ".join([name, *titles]).lower()
    anomalous = bool(_ANOMALY.search(described))
    if anomalous and surface and not options.variable and not re.search("adt|dot|geoid", described):
        height, anomalous = height + column(surface), False
    quantity = quantity_named(name.rsplit("/", 1)[-1], unit.base if unit else None)
    if anomalous:
        warnings.append(anomaly_warning())
        quantity = TOPOGRAPHY if re.search(r"\bi?(adt|dot)|above_geoid", described) else ANOMALY
    elif quantity in (GEOID, ANOMALY, TOPOGRAPHY):
        quantity = HEIGHT
    if quantity == HEIGHT and on_topex(file):
        height = height + topex_to_wgs84(y[keep])

    mission, cycle, track = file_labels(file, len(height))
    cycles, bad = partner("cycle(_number)?"), partner(r"sflag\.\d+")
    passes = partner("track|pass(_number)?|trajectory(_index)?")
    if passes:
        cycle = np.nan_to_num(column(cycles)).astype(np.int64) if cycles else None
        track = pass_label(0 if cycle is None else cycle, np.nan_to_num(column(passes)))
    used = name, lat, lon, clock, cycles, passes, bad
    others = [other for other in beside if other not in used]
    kind = partner(SURFACE_NAMES)
    others = [
        other for rank, other in enumerate(others) if rank < _MOST_ATTRIBUTES or other == kind
    ]
    return Records(
        x[keep],
        y[keep],
        height,
        None if time is None else time[keep],
        track,
        mission,
        {re.sub(r"\.\d+$", "", other.rsplit("/", 1)[-1]): column(other) for other in others},
        cycle=cycle,
        flag=(np.nan_to_num(column(bad)) != 0).astype(np.int64) if bad else None,
        own_numbers=bool(passes) and cycle is None,
        warnings=tuple(warnings),
        quantity=quantity,
    )


def _height_variable(file: NetCdf, given: str | None) -> str:
    if given:
        name = file.find(re.escape(given), rf"(?i)(.*/)?{re.escape(given)}(\.\d+)?")
    else:
        titled = ((n, file.attribute("standard_name", of=n)) for n in file.names)
        standard = (n for n, title in titled if title.startswith("sea_surface_height"))
        usual = file.find(*(f"(?i)(.*/)?({pattern})" for pattern in _HEIGHTS))
        name = usual or next(standard, None)
    if name is None or not file.shape(name):
        raise no_height(file.names, 25)
    return name
