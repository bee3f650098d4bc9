"""SWOT's KaRIn swaths at 2 km, level 2 and level 3. A file is one pass."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.frame import GLOBE, norm
from ...core.messages import AltigridError, tr
from ...core.quantities import ANOMALY, HEIGHT
from ...core.tracks.flags import Flag
from ...core.tracks.tracks import CROSS_TRACK
from ..netcdf import NetCdf
from ..records import ImportOptions, Records, pass_label

_ANOMALIES = ("ssha_karin_2", "ssha_karin", "ssha_unfiltered", "ssha")
_FILTERED = ("ssha_filtered", "ssha_noiseless")
_SURFACES = ("mean_sea_surface_cnescls", "mss")
_FIELDS = {
    "mdt": ("mdt", "mean_dynamic_topography"),
    "swh": ("swh_karin",),
    "surface": ("ancillary_surface_classification_flag",),
}
_DEGRADED_OR_BAD = 0xFFFF0000
"""In a level-2 quality word, the lower bits say only that a pixel is suspect."""
_REJECTS = {
    "quality_flag": lambda flag: flag != 0,
    "height_cor_xover_qual": lambda flag: flag >= 2,
    "ancillary_surface_classification_flag": lambda flag: flag != 0,
    "dynamic_ice_flag": lambda flag: (flag == 1) | (flag == 2),
    "rain_flag": lambda flag: flag == 2,
}
_NAMED = re.compile(r"_(\d{3})_(\d{3})_\d{8}T")
_PIXEL_KM, _WIDEST = 2.0, 150


def is_swot(file: NetCdf) -> bool:
    name = file.find(*(f"(.*/)?{each}" for each in (*_ANOMALIES, *_FILTERED, "ssh_karin(_2)?")))
    said = "swot" in (file.attribute("platform") + file.attribute("title")).lower()
    across = file.find("cross_track_distance") is not None
    return name is not None and len(file.shape(name)) == 2 and (said or across or "karin" in name)


def read_swot(file: NetCdf, path: Path, options: ImportOptions) -> Records:
    """Only the lines that reach into the extent are read."""
    lon_name, lat_name = file.find("longitude", "lon"), file.find("latitude", "lat")
    if not (lon_name and lat_name) or file.shape(lon_name)[-1] > _WIDEST:
        raise AltigridError(
            tr(
                "It is a SWOT product of 250 m pixels (Unsmoothed). Use the 2 km Basic or Expert one."
            )
        )
    lon, lat = file.values(lon_name), file.values(lat_name)
    timed = "time" in file.names and file.shape("time") == lon.shape[:1]
    time = np.repeat(file.seconds("time"), lon.shape[1]) if timed else None
    keep = options.keeps(lon.ravel(), lat.ravel(), time).reshape(lon.shape) & np.isfinite(lon + lat)
    if not keep.any():
        return Records(lon[keep], lat[keep], lat[keep], None, None, None)
    held = np.flatnonzero(keep.any(axis=1))
    swath = _Lines(file, lon.shape, np.arange(held[0], held[-1] + 1))
    anomaly, name, warnings = _anomaly(file, swath, options.variable)
    # The nadir strip and the margins never have heights, and are no loss to be counted.
    keep = keep[swath.rows] & np.isfinite(anomaly)
    surface = swath.first(*_SURFACES) if name.startswith("ssha") else np.zeros(keep.shape)
    if surface is None:
        warnings.append(
            tr("It has no mean surface. Give the one that the product used as MEAN_SURFACE.")
        )
    found = {key: swath.first(*names) for key, names in _FIELDS.items()}
    found.update({"mss": surface} if name.startswith("ssha") else {})
    found[CROSS_TRACK] = _cross_km(swath, lon[swath.rows], lat[swath.rows])
    bad, found["quality"] = _quality(swath, name)
    count, (cycle, number) = int(keep.sum()), _labels(file, path)
    return Records(
        lon[swath.rows][keep],
        lat[swath.rows][keep],
        (anomaly if surface is None else anomaly + surface)[keep],
        None if time is None else time.reshape(lon.shape)[swath.rows][keep],
        np.full(count, 1 if cycle is None else pass_label(cycle, number)),
        "SWOT",
        {key: values[keep] for key, values in found.items() if values is not None},
        cycle=None if cycle is None else np.full(count, cycle),
        flag=int(Flag.SOURCE) * bad[keep],
        own_numbers=cycle is None,
        warnings=tuple(warnings),
        quantity=ANOMALY if surface is None else HEIGHT,
    )


class _Lines:
    """Some lines of a file's variables, whether those are by pixel, by line or by column."""

    def __init__(self, file: NetCdf, shape: tuple[int, ...], rows: np.ndarray) -> None:
        self._file, self._shape, self.rows = file, shape, rows
        self.shape = len(rows), shape[1]

    def first(self, *names: str) -> np.ndarray | None:
        """The first of the variables that the file has, and that has a value here."""
        for name in filter(self._file.names.__contains__, names):
            shape, columns = self._file.shape(name), np.arange(self._shape[1])
            if shape in (self._shape, self._shape[::-1]):
                values = self._file.plane(name, 0, shape != self._shape, self.rows, columns)
            elif shape == self._shape[1:]:
                values = np.broadcast_to(self._file.values(name), self.shape)
            elif shape == self._shape[:1]:
                values = np.broadcast_to(self._file.values(name)[self.rows, None], self.shape)
            else:
                continue
            if np.isfinite(values).any():
                return values
        return None


def _anomaly(
    file: NetCdf, swath: _Lines, variable: str | None
) -> tuple[np.ndarray, str, list[str]]:
    """The calibrated anomaly, the name of its variable, and any warnings."""
    names = [
        each
        for each in ([variable] if variable else (*_ANOMALIES, *_FILTERED))
        if each in file.names
    ]
    if not names:
        wanted = variable or _ANOMALIES[0]
        raise AltigridError(tr("It has no variable {name}.").format(name=wanted))
    found = ((name, swath.first(name)) for name in names)
    name, values = next(((n, v) for n, v in found if v is not None), (names[0], None))
    warnings: list[str] = []
    if values is None:
        return np.full(swath.shape, np.nan), name, warnings
    if name in _FILTERED:
        warnings.append(
            tr("Its {name} is filtered, and has lost small seamounts.").format(name=name)
        )
    if name.startswith("ssh_karin"):
        warnings.append(
            tr("Its {name} still holds the tides and the atmosphere.").format(name=name)
        )
    if "karin" in name and not name.endswith("corrected"):
        calibration = swath.first("height_cor_xover")
        if calibration is None:
            warnings.append(tr("It lacks height_cor_xover, so its heights may tilt by metres."))
        else:
            return values + calibration, name, warnings
    return values, name, warnings


def _quality(swath: _Lines, name: str) -> tuple[np.ndarray, np.ndarray | None]:
    """Which pixels the product rejects, and its own quality word."""
    bad = np.zeros(swath.shape, dtype=bool)
    word = swath.first(f"{name}_qual")
    if word is not None:
        bad |= np.nan_to_num(word, nan=2**31).astype(np.int64) & _DEGRADED_OR_BAD != 0
    for key, rejects in _REJECTS.items():
        if (flag := swath.first(key)) is not None:
            bad |= rejects(np.nan_to_num(flag))
            word = flag if key == "quality_flag" else word
    return bad, word


def _cross_km(swath: _Lines, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """In km, whatever unit the file claims. Without the variable, from the middle column."""
    given = swath.first("cross_track_distance")
    if given is not None:
        return given / (1e3 if np.nanmax(np.abs(given)) > 1e3 else 1)
    steps = norm(np.diff(GLOBE.positions(lon, lat), axis=1))
    size = float(np.median(steps[steps > 0])) if (steps > 0).any() else _PIXEL_KM
    return np.broadcast_to(
        size * (np.arange(swath.shape[1]) - (swath.shape[1] - 1) / 2), swath.shape
    )


def _labels(file: NetCdf, path: Path) -> tuple[int | None, int]:
    """Cycle and pass: level 3 has them only in the file's name."""
    said = [re.match(r"\d+", file.attribute(key)) for key in ("cycle_number", "pass_number")]
    if said[0] and said[1]:
        return int(said[0][0]), int(said[1][0])
    named = _NAMED.search(path.name)
    return (int(named[1]), int(named[2])) if named else (None, 1)
