"""SWOT's KaRIn swaths at 2 km, level 2 and level 3."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.messages import Advice, AltigridError, Message, tr
from ...core.quantities import ANOMALY, HEIGHT
from ...core.tracks.flags import Flag
from ...core.tracks.tracks import CROSS_TRACK
from ..netcdf import NetCdf
from ..records import ImportOptions, Records, pass_label
from .labels import cycle_and_pass
from .swath_layout import SwathLines, columns_km, filled_times, of_lines, pass_numbers, pixel_km

_ANOMALIES = ("ssha_karin_2", "ssha_karin", "ssha_unfiltered", "ssha", "ssha_unedited")
_FILTERED = ("ssha_filtered", "ssha_noiseless")
_SURFACES = ("mean_sea_surface_cnescls", "mss")
_FIELDS = {
    "mdt": ("mdt", "mean_dynamic_topography"),
    "swh": ("swh_karin",),
    "surface": ("ancillary_surface_classification_flag",),
}
_DEGRADED_OR_BAD = 0xFFFF0000
"""In a level-2 quality word, the lower bits say only that a pixel is suspect."""
# For each of the products' flags, the test that rejects a pixel.
_REJECTS = {
    "quality_flag": lambda flag: flag != 0,
    "height_cor_xover_qual": lambda flag: flag >= 2,
    "ancillary_surface_classification_flag": lambda flag: flag != 0,
    "dynamic_ice_flag": lambda flag: (flag == 1) | (flag == 2),
    "rain_flag": lambda flag: flag == 2,
}
_CYCLE_AND_PASS = re.compile(r"_(\d{3})_(\d{3})_\d{8}T")
_MOST_COLUMNS, _FINEST_KM = 150, 0.5  # the 2 km products have about 70 pixels across
_NARROWEST_KM = 3.0  # a list of pixels that spans less is one column, and so a profile


def is_swot(file: NetCdf) -> bool:
    if (name := _heights(file)) is None:
        return False
    if "karin" in name or CROSS_TRACK in file.names:
        return True
    declared = "swot" in (file.attribute("platform") + file.attribute("title")).lower()
    across = "num_pixels" in file.dimensions(name)
    return across or (declared and len(file.shape(name)) > 1 and "/" not in name)


def _heights(file: NetCdf) -> str | None:
    name = file.find(*(f"(.*/)?{each}" for each in (*_ANOMALIES, *_FILTERED, "ssh_karin(_2)?")))
    return name if name and file.shape(name) else None


def read_swot(file: NetCdf, path: Path, options: ImportOptions) -> Records:
    """Only the lines that reach into the extent are read."""
    swath = SwathLines.of(file, _heights(file) or "")
    lon, lat, step_km = _positions(swath)
    time = swath.seconds("time")
    time = None if time is None else of_lines(time)
    part = np.arange(swath.parts).repeat(len(swath.lines))
    passes = pass_numbers(lon, lat, time, part)
    time = None if time is None else filled_times(time, passes)
    at_pixels = None if time is None else time.repeat(lon.shape[1])
    keep = options.keeps(lon.ravel(), lat.ravel(), at_pixels).reshape(lon.shape)
    keep &= np.isfinite(lon + lat)
    if not keep.any():
        return Records(lon[keep], lat[keep], np.zeros(0))
    cycle, track = _labels(swath, path, passes, part)

    swath, lines = swath.around(keep.any(axis=1))
    anomaly, name, warnings = _read_anomaly(file, swath, options.variable)
    # The nadir gap and the margins never have heights, so they do not count as empty records.
    keep = keep[lines] & np.isfinite(anomaly)
    surface = swath.read(*_SURFACES) if name.startswith("ssha") else np.zeros(keep.shape)
    if surface is None:
        advice = Advice(tr("Give the one that the product used as MEAN_SURFACE."), "MEAN_SURFACE")
        warnings.append(Message(tr("It has no mean surface."), advice))
    found = {key: swath.read(*names) for key, names in _FIELDS.items()}
    found.update({"mss": surface} if name.startswith("ssha") else {})
    found[CROSS_TRACK] = _cross_km(swath, np.isfinite(anomaly), passes[lines], step_km)
    bad, found["quality"] = _quality(swath, name)
    line = np.flatnonzero(lines)[np.nonzero(keep)[0]]
    return Records(
        lon[lines][keep],
        lat[lines][keep],
        (anomaly if surface is None else anomaly + surface)[keep],
        None if time is None else time[line],
        track[line],
        "SWOT",
        {key: values[keep] for key, values in found.items() if values is not None},
        cycle=None if cycle is None else cycle[line],
        flag=int(Flag.SOURCE) * bad[keep],
        local_pass_numbers=cycle is None,
        warnings=tuple(warnings),
        quantity=ANOMALY if surface is None else HEIGHT,
    )


def _positions(swath: SwathLines) -> tuple[np.ndarray, np.ndarray, float]:
    """The longitudes and latitudes, and the size of a pixel in km."""
    unsmoothed = AltigridError(
        tr("It is a SWOT product of 250 m pixels (Unsmoothed). Use the 2 km Basic or Expert one.")
    )
    if swath.shape[1] > _MOST_COLUMNS or swath.file.find("(left|right)/.*"):
        raise unsmoothed
    if not (swath.file.find("longitude", "lon") and swath.file.find("latitude", "lat")):
        raise AltigridError(tr("It has no longitude and latitude. Download it again with them."))
    lon, lat = swath.read("longitude", "lon"), swath.read("latitude", "lat")
    if lon is None or lat is None:  # the service's box missed this pass
        lon = lat = np.full(swath.shape, np.nan)
    if (step_km := pixel_km(lon, lat)) < _FINEST_KM:
        raise unsmoothed
    return lon, lat, step_km


def _read_anomaly(
    file: NetCdf, swath: SwathLines, variable: str | None
) -> tuple[np.ndarray, str, list[str]]:
    """The calibrated anomaly, the name of its variable, and any warnings."""
    wanted = (variable,) if variable else (*_ANOMALIES, *_FILTERED)
    if not (names := [each for each in wanted if each in file.names]):
        raise AltigridError(tr("It has no variable {name}.").format(name=wanted[0]))
    found = ((name, swath.read(name)) for name in names)
    name, values = next(((n, v) for n, v in found if v is not None), (names[0], None))
    warnings: list[str] = []
    if values is None:
        return np.full(swath.shape, np.nan), name, warnings
    if name in _FILTERED:
        warnings.append(tr("Its {name} is filtered, and has lost small seamounts."))
    if name.startswith("ssh_karin"):
        warnings.append(tr("Its {name} still holds the tides and the atmosphere."))
    uncalibrated = "karin" in name and not name.endswith("corrected")
    calibration = swath.read("height_cor_xover") if uncalibrated else None
    if uncalibrated and calibration is None:
        warnings.append(tr("It lacks height_cor_xover, so its heights may tilt by metres."))
    calibrated = values if calibration is None else values + calibration
    return calibrated, name, [text.format(name=name) for text in warnings]


def _quality(swath: SwathLines, name: str) -> tuple[np.ndarray, np.ndarray | None]:
    """Which pixels the product rejects, and its own quality word."""
    bad = np.zeros(swath.shape, dtype=bool)
    word = swath.read(f"{name}_qual")
    if word is not None:
        bad |= np.nan_to_num(word, nan=2**31).astype(np.int64) & _DEGRADED_OR_BAD != 0
    for key, rejects in _REJECTS.items():
        if (flag := swath.read(key)) is not None:
            bad |= rejects(np.nan_to_num(flag))
            word = flag if key == "quality_flag" else word
    return bad, word


def _cross_km(
    swath: SwathLines, measured: np.ndarray, passes: np.ndarray, step_km: float
) -> np.ndarray | None:
    """The distance from nadir (km). The file's unit is judged by size, as its label may be wrong.

    If the file lacks the variable, it is found for each pass from the columns that have heights.
    """
    if (given := swath.read(CROSS_TRACK)) is not None:
        km = given / (1e3 if np.nanmax(np.abs(given)) > 1e3 else 1)
        return km if swath.shape[1] > 1 or np.nanmax(km) - np.nanmin(km) > _NARROWEST_KM else None
    if swath.shape[1] == 1:
        return None
    _, first, index = np.unique(passes, return_index=True, return_inverse=True)
    return np.array([columns_km(each, step_km) for each in np.split(measured, first[1:])])[index]


def _labels(
    swath: SwathLines, path: Path, passes: np.ndarray, part: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray]:
    """Each line's cycle and track. With no cycle, the track only counts the `passes` of this file.

    The attributes and the name of a file that has several passes are those of its first.
    """
    file, numbers = swath.file, None
    variables = swath.read("cycle_number", "cycle"), swath.read("pass_number", "pass")
    if variables[0] is not None and variables[1] is not None:
        numbers = np.nan_to_num([of_lines(variables[0]), of_lines(variables[1])])
    elif "subset_files" in file.names:
        named = [_numbers_in_name(each) for each in file.texts("subset_files")]
        numbers = np.array(named)[part].T if len(named) == swath.parts and all(named) else None
    if numbers is None and not passes.any():
        own = cycle_and_pass(file) or _numbers_in_name(path.name)
        numbers = None if own is None else np.tile(np.c_[list(own)], len(passes))
    if numbers is None:
        return None, passes + 1
    return numbers[0].astype(np.int64), pass_label(*numbers)


def _numbers_in_name(name: str) -> tuple[int, int] | None:
    """Cycle and pass: level 3 has them only in the file's name."""
    named = _CYCLE_AND_PASS.search(name)
    return (int(named[1]), int(named[2])) if named else None
