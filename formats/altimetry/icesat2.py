"""ICESat-2's ocean heights, ATL12: six beams, each with a group of its own."""

from __future__ import annotations

import numpy as np

from ...core.tracks.flags import Flag
from ..netcdf import NetCdf
from ..records import ImportOptions, Records, no_height

_BEAMS = ("gt1l", "gt1r", "gt2l", "gt2r", "gt3l", "gt3r")
_TIME_UNITS = "seconds since 2018-01-01"
_LONG_GAP_S = 1400.0
"""A quarter of an orbit."""
_OPTIONAL = {"ssb": "heights/bin_ssbias", "swh": "heights/swh", "geoid": "stats/geoid_seg"}


def is_atl12(file: NetCdf) -> bool:
    return bool(file.find(r"gt[123][lr]/ssh_segments/.*"))


def read_atl12(file: NetCdf, options: ImportOptions) -> Records:
    """A pass for each beam. The heights come on WGS84, and lack only the sea-state bias."""
    beams = []
    for number, beam in enumerate(_BEAMS, 1):
        group = f"{beam}/ssh_segments/"
        if name := file.named(options.variable or "h", group):
            beams.append(_read_beam(file, group, name, number))
    if not beams:
        raise no_height(dict.fromkeys(name.rpartition("/")[2] for name in file.find_all("gt.*")))
    columns = {key: np.concatenate([beam[key] for beam in beams]) for key in beams[0]}
    lon, lat, height, time = (columns.pop(key) for key in ("lon", "lat", "height", "time"))
    columns = {key: values for key, values in columns.items() if np.isfinite(values).any()}
    corrections, flag = {}, np.zeros(len(height), np.int64)
    if "ssb" in columns and (options.variable or "h").rpartition("/")[2].lower() == "h":
        corrections["ssb"] = columns.pop("ssb")
        flag[np.isnan(corrections["ssb"])] = Flag.UNCORRECTED
        height = height - np.nan_to_num(corrections["ssb"])
    beam_of = columns.get("beam", np.zeros(0, np.int64))
    columns["beam"] = np.array(_BEAMS, dtype=object)[beam_of - 1]
    # A granule holds four orbits, so a beam is cut into passes wherever its latitude turns.
    track = np.zeros(len(height), np.int64)
    for number in np.unique(beam_of):
        own = np.flatnonzero(beam_of == number)
        track[own] = track.max() + _half_orbits(time[own], lat[own])
    return Records(
        lon,
        lat,
        height,
        time,
        track,
        "ICESat-2",
        columns,
        corrections,
        flag=flag,
        local_pass_numbers=True,
    )


def _read_beam(file: NetCdf, group: str, name: str, number: int) -> dict[str, np.ndarray]:
    shape = file.shape(group + "latitude")
    paths = {"lon": group + "longitude", "lat": group + "latitude", "height": name}
    columns = {key: file.column(path, shape) for key, path in paths.items()}
    columns["time"] = file.seconds(group + "delta_time", _TIME_UNITS)
    for key, path in _OPTIONAL.items():
        present = group + path in file.names
        columns[key] = file.column(group + path, shape) if present else np.full(shape, np.nan)
    return {**columns, "beam": np.full(shape, number)}


def _half_orbits(time: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The pass of each point, from 1. A new one starts where the latitude turns, or after a gap."""
    valid = np.flatnonzero(np.isfinite(time + lat))
    valid = valid[np.argsort(time[valid], kind="stable")]
    number = np.ones(len(time), np.int64)
    if len(valid) > 2:
        north, gap = np.diff(lat[valid]) > 0, np.diff(time[valid]) > _LONG_GAP_S
        turn = np.r_[False, (north[1:] != north[:-1]) & ~gap[:-1]]
        number[valid[1:]] += np.cumsum(turn | gap)
    return number
