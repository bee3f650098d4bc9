"""SWOT's KaRIn swaths at 2 km, level 2 and level 3. A file is one pass."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...core.frame import GLOBE, norm
from ...core.messages import Advice, AltigridError, Message, tr
from ...core.quantities import ANOMALY, HEIGHT
from ...core.tracks.flags import Flag
from ...core.tracks.tracks import CROSS_TRACK
from ..netcdf import NetCdf
from ..records import ImportOptions, Records, pass_label
from .labels import cycle_and_pass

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
# For each of the products' flags, the test that rejects a pixel.
_REJECTS = {
    "quality_flag": lambda flag: flag != 0,
    "height_cor_xover_qual": lambda flag: flag >= 2,
    "ancillary_surface_classification_flag": lambda flag: flag != 0,
    "dynamic_ice_flag": lambda flag: (flag == 1) | (flag == 2),
    "rain_flag": lambda flag: flag == 2,
}
_CYCLE_AND_PASS = re.compile(r"_(\d{3})_(\d{3})_\d{8}T")
_PIXEL_KM = 2.0
_MOST_COLUMNS = 150  # the 2 km products have about 70 pixels across, and the 250 m ones far more


def is_swot(file: NetCdf) -> bool:
    name = file.find(*(f"(.*/)?{each}" for each in (*_ANOMALIES, *_FILTERED, "ssh_karin(_2)?")))
    declared = "swot" in (file.attribute("platform") + file.attribute("title")).lower()
    across = file.find("cross_track_distance") is not None
    if name is None or len(file.shape(name)) != 2:
        return False
    return declared or across or "karin" in name


def read_swot(file: NetCdf, path: Path, options: ImportOptions) -> Records:
    """Only the lines that reach into the extent are read."""
    lon_name, lat_name = file.find("longitude", "lon"), file.find("latitude", "lat")
    if not (lon_name and lat_name) or file.shape(lon_name)[-1] > _MOST_COLUMNS:
        message = tr(
            "It is a SWOT product of 250 m pixels (Unsmoothed). Use the 2 km Basic or Expert one."
        )
        raise AltigridError(message)
    lon, lat = file.values(lon_name), file.values(lat_name)
    timed = "time" in file.names and file.shape("time") == lon.shape[:1]
    time = np.repeat(file.seconds("time"), lon.shape[1]) if timed else None
    keep = options.keeps(lon.ravel(), lat.ravel(), time).reshape(lon.shape) & np.isfinite(lon + lat)
    if not keep.any():
        return Records(lon[keep], lat[keep], np.zeros(0))
    lines = np.flatnonzero(keep.any(axis=1))
    swath = _SwathLines(file, lon.shape, np.arange(lines[0], lines[-1] + 1))
    anomaly, name, warnings = _read_anomaly(file, swath, options.variable)
    # The nadir gap and the margins never have heights, so they do not count as empty records.
    keep = keep[swath.rows] & np.isfinite(anomaly)
    surface = swath.read(*_SURFACES) if name.startswith("ssha") else np.zeros(keep.shape)
    if surface is None:
        advice = Advice(tr("Give the one that the product used as MEAN_SURFACE."), "MEAN_SURFACE")
        warnings.append(Message(tr("It has no mean surface."), advice))
    found = {key: swath.read(*names) for key, names in _FIELDS.items()}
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
        local_pass_numbers=cycle is None,
        warnings=tuple(warnings),
        quantity=ANOMALY if surface is None else HEIGHT,
    )


class _SwathLines:
    """Reads some lines of a swath. Variables by line or by column are repeated at each pixel."""

    def __init__(self, file: NetCdf, shape: tuple[int, ...], rows: np.ndarray) -> None:
        self._file, self._shape, self.rows = file, shape, rows
        self.shape = len(rows), shape[1]

    def read(self, *names: str) -> np.ndarray | None:
        """The first of the variables that the file has, and that has a value here."""
        for name in filter(self._file.names.__contains__, names):
            shape, columns = self._file.shape(name), np.arange(self._shape[1])
            if shape in (self._shape, self._shape[::-1]):
                values = self._file.window(name, 0, shape != self._shape, self.rows, columns)
            elif shape == self._shape[1:]:
                values = np.broadcast_to(self._file.values(name), self.shape)
            elif shape == self._shape[:1]:
                values = np.broadcast_to(self._file.values(name)[self.rows, None], self.shape)
            else:
                continue
            if np.isfinite(values).any():
                return values
        return None


def _read_anomaly(
    file: NetCdf, swath: _SwathLines, variable: str | None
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


def _quality(swath: _SwathLines, name: str) -> tuple[np.ndarray, np.ndarray | None]:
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


def _cross_km(swath: _SwathLines, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The distance from nadir (km). The file's unit is judged by size, as its label may be wrong.

    If the file lacks the variable, the distance is measured from the middle column.
    """
    given = swath.read("cross_track_distance")
    if given is not None:
        return given / (1e3 if np.nanmax(np.abs(given)) > 1e3 else 1)
    steps = norm(np.diff(GLOBE.positions(lon, lat), axis=1))
    size = float(np.median(steps[steps > 0])) if (steps > 0).any() else _PIXEL_KM
    columns = swath.shape[1]
    return np.broadcast_to(size * (np.arange(columns) - (columns - 1) / 2), swath.shape)


def _labels(file: NetCdf, path: Path) -> tuple[int | None, int]:
    """Cycle and pass: level 3 has them only in the file's name."""
    named = _CYCLE_AND_PASS.search(path.name)
    return cycle_and_pass(file) or ((int(named[1]), int(named[2])) if named else (None, 1))
