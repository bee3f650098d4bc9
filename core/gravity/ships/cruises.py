"""One cruise, flight or set of land stations: found among the tracks, edited, levelled and averaged."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...constants import DAY_S
from ...earth.relief import RELIEF
from ...frame import box_numbers, norm
from ...libraries import spatial
from ...messages import AltigridError, tr
from ...numerics.statistics import difference_gain, group_means, robust_rms
from ...tracks.flags import Flag
from ...tracks.passes import label_text
from ...tracks.record import as_floats
from ...tracks.tracks import Tracks
from .base import BaseField
from .covariance import NormalPoints
from .faults import Faults, Readings, find_faults
from .levels import Levels, blunders, bursts, fit_levels, spikes
from .motion import FASTEST_SHIP, Motion, normal_gravity_aloft
from .profiles import Bins

ALTITUDES = ("altitude", "alt", "flight_height", "elevation", "elev", "station_height")
"""The names of the attribute that has the height above sea level, in m."""
SMOOTH_KM = 30.0
"""The sigma of the window along a track that parts its short wavelengths from its long ones."""
_OBSERVED_MGAL = (9.7e5, 9.9e5)
_APART_KM = 1e7
# Rules of thumb.
_LONGEST_GAP_DAYS, _LEG_DAYS = 3.0, 2.0
"""Tracks that follow each other within the first time are one cruise, unless both have names and last
for the second."""
_BIN_DEPTHS, _BIN_LIMITS_KM = 0.5, (0.5, 2.0)  # a bin's length over the distance to the seafloor
_WHITE_KM, _LEAST_WHITE_MGAL = 10.0, 0.2
_FEWEST_BINS = 5
_STATION_KM, _STATION_MGAL, _STATION_SPACING_KM = 1.0, 1.0, 5.0
_NEIGHBOURS, _STATION_SIGMAS, _LEAST_STATION_BLUNDER = 8, 6.0, 20.0


class Platform(IntEnum):
    """What carried a gravimeter.

    Attributes:
        SHIP: A ship.
        AIRCRAFT: An aircraft, whose anomalies are at its own height.
        LAND: Stations on land, which are taken to need no levelling.
    """

    SHIP = 0
    AIRCRAFT = 1
    LAND = 2


@dataclass(frozen=True, eq=False)
class Edited:
    """A cruise's `rows` in its tracks, in order along it, and for each of them the other arrays.

    `residual` is what the `corrections` leave of the values less the `base`, before any levelling.
    `points` is None if too little is left to use.
    """

    name: str
    platform: Platform
    rows: np.ndarray
    distance_km: np.ndarray
    base: np.ndarray
    residual: np.ndarray
    flag: np.ndarray
    corrections: dict[str, np.ndarray]
    faults: Faults
    levels: Levels | None = None
    points: NormalPoints | None = None


def find_cruises(tracks: Tracks) -> list[tuple[str, np.ndarray]]:
    """The name and the rows of each cruise. The lines of one survey are often tracks of their own."""
    placed = np.flatnonzero(
        np.isfinite(tracks.x + tracks.y + (0 if tracks.time is None else tracks.time))
    )
    if not len(placed):
        return []
    passes, first = np.unique(tracks.pass_index[placed], return_index=True)
    labels, rows = tracks.passes.track[passes], np.split(placed, first[1:])
    named = np.array([isinstance(each, str) and not each.isdecimal() for each in labels])
    if tracks.time is None:
        order = np.argsort([tracks.row[each[0]] for each in rows])
        new = named[order][1:]
    else:
        start, end = tracks.time[placed[[first, np.r_[first[1:], len(placed)] - 1]]] / DAY_S
        order = np.argsort(start, kind="stable")
        gap, long = start[order][1:] - end[order][:-1], (named & (end - start > _LEG_DAYS))[order]
        new = (gap < 0) | (gap > _LONGEST_GAP_DAYS) | (long[1:] & long[:-1])
    return [
        (
            label_text(labels[some[0]])
            if len(some) == 1
            else f"{label_text(labels[some[0]])} … {label_text(labels[some[-1]])}",
            np.concatenate([rows[each] for each in some]),
        )
        for some in np.split(order, 1 + np.flatnonzero(new))
    ]


def altitude_km(tracks: Tracks) -> np.ndarray | None:
    """Each point's height above sea level, if the tracks have one."""
    keys = {name.lower(): name for name, v in tracks.attributes.items() if v.dtype.kind in "fiu"}
    name = next(
        (keys[n + unit] for n in ALTITUDES for unit in ("", "_m") if n + unit in keys), None
    )
    return None if name is None else as_floats(tracks.attributes[name]) / 1e3


def is_observed(values: np.ndarray) -> bool:
    """Whether values in mGal are whole gravity, and not anomalies."""
    return bool(_OBSERVED_MGAL[0] < np.nanmedian(values) < _OBSERVED_MGAL[1])


def edit_cruise(
    name: str, tracks: Tracks, rows: np.ndarray, base: BaseField, number: int, edit: bool
) -> Edited:
    """A ship's cruise or a flight. `number` tells it from the others."""
    x, y, values, flag = (each[rows] for each in (tracks.x, tracks.y, tracks.height, tracks.flag))
    time, positions = None if tracks.time is None else tracks.time[rows], tracks.positions[rows]
    lon, lat = tracks.frame.lonlat(x, y)
    motion, given = Motion.of(positions, time), altitude_km(tracks)
    platform = _platform(motion, None if given is None else given[rows], name)
    altitude = given[rows] if platform == Platform.AIRCRAFT and given is not None else 0 * x
    distance = np.r_[0, np.cumsum(tracks.frame.ground_distance(norm(np.diff(positions, axis=0))))]
    field, corrections = base.at(x, y, np.nan_to_num(altitude)), {}
    if observed := is_observed(values):
        corrections["normal"] = normal_gravity_aloft(lat, altitude)
        values = values - corrections["normal"]
    flag = flag | int(Flag.MASK) * np.isnan(field) | int(Flag.MISSING) * np.isnan(altitude)
    if edit:
        flag |= int(Flag.STOPPED) * motion.stopped | int(Flag.TURN) * (
            motion.turning & ~motion.stopped
        )
    faults, used = Faults(), flag == 0
    if used.sum() > _FEWEST_BINS:
        readings = Readings(values, field, used, distance, time, lat, motion)
        faults, mended = find_faults(readings, observed)
        corrections.update(mended)
        values = values - sum(mended.values())
        flag |= int(Flag.UNCORRECTED) * (np.isnan(values) & used)
    residual, variance = values - field, base.variance_at(x, y)
    edited = Edited(name, platform, rows, distance, field, residual, flag, corrections, faults)

    used = np.flatnonzero(flag == 0)
    if edit and len(used) > _FEWEST_BINS:
        flag[used] |= int(Flag.WINDOW) * spikes(residual[used])
        spacing_km = max(np.median(np.diff(distance[used])), 1e-3)
        flag[used] |= int(Flag.BURST) * bursts(residual[used], spacing_km)
    ground_km = RELIEF.at(lon[used], lat[used]) / 1e3
    length_km = np.clip(
        _BIN_DEPTHS * np.median(altitude[used] - ground_km) if len(used) else 0, *_BIN_LIMITS_KM
    )
    if len(Bins.along(distance, flag == 0, length_km)) < _FEWEST_BINS:
        flag |= int(Flag.ALONE) * (flag == 0)
        return edited
    levels = fit_levels(residual, distance, time, flag == 0)
    if edit and (wrong := blunders(residual - levels.total, variance, flag == 0)).any():
        flag |= int(Flag.NEIGHBOURS) * wrong
        levels = fit_levels(residual, distance, time, flag == 0)

    bins = Bins.along(distance, flag == 0, length_km)
    means, middle = bins.mean(residual - levels.total), bins.middles()
    above = np.zeros(len(x))
    above[used] = np.maximum(altitude[used] - ground_km.clip(0), 0)
    points = NormalPoints(
        positions=np.column_stack([bins.mean(axis) for axis in positions.T]),
        values=means,
        variance=_white_variance(bins, means),
        pass_index=np.full(len(bins), number),
        along_km=bins.mean(distance) + _APART_KM * number,
        frame=tracks.frame,
        x=x[middle],
        y=y[middle],
        height_km=bins.mean(above),
        days=bins.mean(levels.days),
        smooth=bins.smoothed(means, SMOOTH_KM),
        length_km=np.full(len(bins), bins.km),
        signal=variance[middle],
        rough=0 * means,
        slow=np.full(len(bins), levels.errors[0] ** 2),
    )
    return Edited(**{**vars(edited), "levels": levels, "points": points})


def _platform(motion: Motion, altitude: np.ndarray | None, name: str) -> Platform:
    """With no times, an altitude alone tells of a flight."""
    speed, aloft = np.median(motion.speed), altitude is not None and np.nanmedian(altitude) > 0.1
    if speed > FASTEST_SHIP and altitude is None:
        text = tr(
            "'{name}' moves at {speed:.0f} m/s. If it is a flight, give it a field altitude, in metres "
            "above the sea. If it is a ship, check its times."
        )
        raise AltigridError(text.format(name=name, speed=speed))
    return Platform.AIRCRAFT if aloft and (speed > FASTEST_SHIP or not speed) else Platform.SHIP


def _white_variance(bins: Bins, means: np.ndarray) -> np.ndarray:
    """From third differences: the cruise's usual one, or more where it is rougher."""
    third = np.pad(np.diff(means, 3), (1, 2), "edge") / difference_gain(3)
    usual = max(robust_rms(third), _LEAST_WHITE_MGAL) ** 2
    return np.maximum(bins.smoothed(third**2, _WHITE_KM), usual)


def edit_stations(name: str, tracks: Tracks, base: BaseField, number: int, edit: bool) -> Edited:
    """Stations on land, in any order. Their anomalies are on the ground, as the map's are there."""
    rows = np.flatnonzero(np.isfinite(tracks.x + tracks.y))
    x, y, values = (each[rows] for each in (tracks.x, tracks.y, tracks.height))
    flag, corrections = tracks.flag[rows] & ~int(Flag.ALONE), {}
    if is_observed(values):
        if (altitude := altitude_km(tracks)) is None:
            text = tr("'{name}' has observed gravity, so it needs a field elevation, in metres.")
            raise AltigridError(text.format(name=name))
        corrections["normal"] = normal_gravity_aloft(tracks.frame.lonlat(x, y)[1], altitude[rows])
        flag = flag | int(Flag.UNCORRECTED) * np.isnan(corrections["normal"])
    field, positions = base.at(x, y, 0 * x), tracks.positions[rows]
    residual, flag = (
        values - sum(corrections.values()) - field,
        flag | int(Flag.MASK) * np.isnan(field),
    )
    edited = Edited(name, Platform.LAND, rows, 0 * x, field, residual, flag, corrections, Faults())
    if len(used := np.flatnonzero(flag == 0)) > _NEIGHBOURS and edit:
        near = spatial.cKDTree(positions[used]).query(positions[used], _NEIGHBOURS + 1)[1][:, 1:]
        off = np.abs(residual[used] - np.median(residual[used][near], axis=1))
        usual = np.maximum(1.5 * np.median(off[near], axis=1), robust_rms(off))
        flag[used] |= int(Flag.NEIGHBOURS) * (
            off > np.maximum(_STATION_SIGMAS * usual, _LEAST_STATION_BLUNDER)
        )
    if not len(used := np.flatnonzero(flag == 0)):
        return edited
    boxes = box_numbers(positions[used], _STATION_KM)[0]
    _, first, box = np.unique(boxes, axis=1, return_index=True, return_inverse=True)
    means, middle, none = (
        group_means(box.ravel(), residual[used]),
        used[first],
        np.zeros(len(first)),
    )
    points = NormalPoints(
        positions=np.column_stack([group_means(box.ravel(), axis) for axis in positions[used].T]),
        values=means,
        variance=none + _STATION_MGAL**2,
        pass_index=np.full(len(first), number),
        # No two stations share any noise.
        along_km=_APART_KM * (number + np.arange(len(first)) / len(first) / 2),
        frame=tracks.frame,
        x=x[middle],
        y=y[middle],
        height_km=none,
        days=none,
        smooth=none,
        length_km=none + _STATION_SPACING_KM,
        signal=base.variance_at(x[middle], y[middle]),
        rough=none,
        slow=none,
    )
    return Edited(**{**vars(edited), "points": points})
