"""Along-track netCDF with finished heights: OpenADB, CMEMS L3, AVISO L2P, RADS and any CF file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import chain

import numpy as np

from ...core.messages import Advice, AltigridError, Message, tr
from ...core.quantities import ANOMALY, GEOID, HEIGHT, TOPOGRAPHY, quantity_named
from ...core.tracks.editing.lakes import SURFACE_NAMES
from ...core.tracks.flags import Flag
from ...core.units import unit_named
from ..netcdf import NetCdf
from ..records import ImportOptions, Records, no_height
from .anomalies import anomaly_warning, classify_anomalies
from .labels import (
    CYCLES,
    PASSES,
    assumed_ellipsoid,
    file_labels,
    file_mission,
    on_topex,
    point_labels,
    topex_to_wgs84,
)
from .validity import rejected_points

# The usual names of the height variable, in order of preference.
_HEIGHTS = (
    r"ssh(\.\d+)?",
    "sea_surface_height|height|ssh_(?!.*(flag|qual|err)).*|corssh",
    "sla_unfiltered|sla|ssha|sea_level_anomaly|sea_surface_height_anomaly",
    "(sla|ssha)_(?!.*(flag|qual|err)).*",
    r"adt.*|dot(\.\d+)?",
)
_ANOMALY = re.compile(r"^(\S*/)?(sla|ssha|adt|dot)|anomal|above_sea_level|above_mean|above_geoid")
"""Abbreviations match only the variable's own name, as its description may mention others."""
_SEA_SURFACE = re.compile(r"^(\S*/)?(ssh|corssh|height)|sea.surface.height|sea.level")
_NO_DATUM = re.compile(r"(?i)swh|wave|range|tide|tropo|iono|ssb|bias|inv_bar|dac|sig0|wind")
"""Variables that are not measured from the ellipsoid."""
_MEAN_SURFACE = r"(?!.*(err|qual|flag|acc|annual))(mss(_\w+|\.\d+)?|mean_sea_surf\w*)"
_OPENADB_TIME = "days since 2000-01-01 12:00:00"
_MOST_ATTRIBUTES = 12  # other variables that are kept with the points; chosen by hand


def read_cf_tracks(
    file: NetCdf, options: ImportOptions, validity: Mapping[str, tuple[int, ...]] | None = None
) -> Records:
    """`validity` has the flags of the file's product, if that is known."""
    name = _height_variable(file, options.variable)
    shape = file.shape(name)
    same_shape = [n for n in file.names if file.shape(n) == shape and file.is_numeric(n)]

    def companion(pattern: str, units: str = "") -> str | None:
        """A variable of the height's shape, found by its name or else by its units."""
        named = (n for n in file.find_all(f"(?i)(.*/)?(?![^/]*/)({pattern})") if n in same_shape)
        in_units = (n for n in same_shape if units and re.search(units, file.units(n)))
        return next(chain(named, in_units), None)

    lat = companion(r"g?lat(itude)?([._]\d+(_ku)?)?", "degrees?_?(N|north)")
    lon = companion(r"g?lon(gitude)?([._]\d+(_ku)?)?", "degrees?_?(E|east)")
    if not (lat and lon):
        message = tr(
            "Its variable {name} has no longitude and latitude at each point, so it is no track."
        )
        raise AltigridError(message.format(name=name))
    time_name = companion(r"time([._]\d+(_ku)?)?|jday\.\d+", " since ")
    time = None
    if time_name:
        units = _OPENADB_TIME if time_name.startswith("jday") else file.units(time_name)
        time = file.seconds(time_name, units) if " since " in units else file.values(time_name)
        time = time.ravel()
    x, y = file.values(lon).ravel(), file.values(lat).ravel()

    height = _in_base_unit(file, name, strict=not options.variable)
    quantity, warnings = _quantity(file, name, x, y, height)
    shift = topex_to_wgs84(y) if on_topex(file) and not _NO_DATUM.search(name) else 0.0
    surface, attributes = None if options.variable else companion(_MEAN_SURFACE), {}
    if surface and quantity in (ANOMALY, HEIGHT):
        attributes["mss"] = _in_base_unit(file, surface, strict=False) + shift
    if quantity == HEIGHT:
        height = height + shift
    elif quantity == ANOMALY and surface:
        attributes["ssha"], height, quantity = height, height + attributes["mss"], HEIGHT
        if "validation_flag" in file.names:  # AVISO's L2P, whose ellipsoid depends on the version
            warnings += assumed_ellipsoid(file, on_topex(file))
    elif quantity in (ANOMALY, TOPOGRAPHY):
        warnings.append(anomaly_warning())

    cycle, track = file_labels(file, len(height))
    cycles, passes = point_labels(file, shape)
    if passes is not None:
        cycle, track = cycles, passes
    used = [name, lat, lon, time_name, companion(r"sflag\.\d+"), *file.find_all(PASSES)]
    used += [*file.find_all(CYCLES)] * (passes is not None) + [surface] * bool(attributes)
    others = [other for other in same_shape if other not in used]
    surface_type = companion(SURFACE_NAMES)
    for other in others[:_MOST_ATTRIBUTES] + [each for each in others if each == surface_type]:
        label = re.sub(r"\.\d+$", "", other.rsplit("/", 1)[-1])
        attributes.setdefault(label, file.values(other).ravel())
    return Records(
        x,
        y,
        height,
        time,
        track,
        file_mission(file),
        attributes,
        cycle=cycle,
        flag=int(Flag.SOURCE) * rejected_points(file, shape, validity or {}, name, (x, y)),
        local_pass_numbers=passes is not None and cycle is None,
        warnings=tuple(warnings),
        quantity=quantity,
    ).take(options.keeps(x, y, time))


def _in_base_unit(file: NetCdf, name: str, strict: bool) -> np.ndarray:
    """A variable in m, mGal or another base unit. If `strict`, an unknown unit is refused."""
    unit = unit_named(declared := file.units(name))
    if strict and unit is None and declared.strip(" -1"):
        text = tr("Its variable {name} is in '{unit}', which is no known unit.")
        advice = Advice(tr("Set VARIABLE."), "VARIABLE")
        raise AltigridError(Message(text.format(name=name, unit=declared), advice))
    return file.values(name).ravel() * (unit.size if unit else 1)


def _quantity(
    file: NetCdf, name: str, lon: np.ndarray, lat: np.ndarray, values: np.ndarray
) -> tuple[str, list[str]]:
    """What a variable holds, by its unit, its names and its size; and any warnings."""
    unit = unit_named(file.units(name))
    quantity = quantity_named(name.rsplit("/", 1)[-1], unit.base if unit else None)
    if quantity not in (HEIGHT, GEOID, ANOMALY, TOPOGRAPHY):
        return quantity, []
    titles = (file.attribute(key, of=name) for key in ("standard_name", "long_name"))
    described = " ".join([name, *titles]).lower()
    anomalous = bool(_ANOMALY.search(described))
    if anomalous and re.search(r"\bi?(adt|dot)|above_geoid", described):
        return TOPOGRAPHY, []
    if not anomalous and not _SEA_SURFACE.search(described):
        return HEIGHT, []
    anomalous, warnings = classify_anomalies(lon, lat, values, anomalous)
    return ANOMALY if anomalous else HEIGHT, warnings


def _height_variable(file: NetCdf, given: str | None) -> str:
    if given:
        name = file.named(given)
    else:
        titled = ((n, file.attribute("standard_name", of=n)) for n in file.names)
        standard = (n for n, title in titled if title.startswith("sea_surface_height"))
        usual = (n for pattern in _HEIGHTS for n in file.find_all(f"(?i)(.*/)?({pattern})"))
        name = next((n for n in chain(usual, standard) if file.shape(n)), None)
    if name is None or not file.shape(name):
        raise no_height(file.names, 25)
    return name
