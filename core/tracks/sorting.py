"""Sorting points into passes: by their labels or, without labels, at time gaps, jumps and turns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..frame import Frame, dot, norm
from ..libraries import ndimage
from .flags import Flag
from .passes import Passes, label_codes, with_one_spelling
from .sampling import (
    GAP_FACTOR,
    ORBITAL_SPEED_KM_S,
    remove_station_jitter,
    segment_numbers,
    sustained,
)

# Rules of thumb, chosen by hand.
_PAUSE_FACTOR = 20.0  # a step of more sample intervals than this is a time gap
_LONGEST_DROPOUT_S = 1500.0  # about a quarter of an orbit
_SPEED_TOLERANCE = 0.3  # the relative change of speed that is allowed across a dropout
_STRAIGHT = np.cos(np.radians(15))  # a smaller change of heading continues a line
_CORNER = np.cos(np.radians(60))  # a larger change of heading ends a pass
_HEADING_STEPS = 5  # headings at a corner are measured over this many steps
_LONGEST_SURVEY_LINE_KM = 8000.0  # a longer unbroken track is a satellite's
_INTERLEAVED_FACTOR = 4  # time order is rejected if it makes the path this many times longer


@dataclass(frozen=True, eq=False)
class PassOrder:
    """The `order` that sorts points by pass and time, and the `pass_index` of the sorted points.

    `valid` marks the unsorted points that have a position and belong to a pass.
    """

    order: np.ndarray
    pass_index: np.ndarray
    passes: Passes
    valid: np.ndarray


def sort_into_passes(
    x: np.ndarray,
    y: np.ndarray,
    time: np.ndarray | None,
    labels: dict[str, np.ndarray],
    frame: Frame,
) -> PassOrder:
    """`labels` has the columns "track", "mission" and "cycle", or as many of them as are known."""
    if frame.geographic:
        valid = (np.abs(y) <= 90) & (np.abs(x) <= 720)
    else:
        valid = np.isfinite(frame.positions(x, y)).all(axis=1)
    if "mission" in labels:
        labels = {**labels, "mission": with_one_spelling(labels["mission"])}
    key = np.zeros(len(x), dtype=np.int64)
    for name in ("mission", "cycle"):
        if name in labels:
            codes = label_codes(labels[name]) + 1
            key = key * (codes.max(initial=0) + 1) + codes
    if "track" not in labels:
        valid &= time is None or np.isfinite(time)
        labels = {**labels, "track": np.zeros(len(x), dtype=np.int64)}
        positions = frame.positions(x[valid], y[valid])
        seconds = None if time is None else time[valid]
        labels["track"][valid] = _split_passes(positions, seconds, key[valid], frame.on_earth)
    codes = label_codes(labels["track"]) + 1
    key = key * (codes.max(initial=0) + 1) + codes
    order = np.argsort(key, kind="stable")
    if time is not None and (~(np.diff(time[order]) >= 0) & (np.diff(key[order]) == 0)).any():
        order = np.lexsort((time, key))
    first = np.r_[True, np.diff(key[order]) != 0][: len(x)]
    passes = Passes(**{name: values[order[first]] for name, values in labels.items()})
    return PassOrder(order, np.cumsum(first) - 1, passes, valid & (codes > 0))


def flag_unusable(
    flag: np.ndarray,
    pass_index: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    height: np.ndarray,
    time: np.ndarray | None,
) -> np.ndarray:
    """Add flags to sorted points: for no time on a pass that has times, duplicates and lone points."""
    flag = flag.copy()
    if time is not None:
        timed = np.isfinite(time)
        flag[~timed & (np.bincount(pass_index, timed) > 0)[pass_index]] |= Flag.MISSING
    good = np.flatnonzero(flag == 0)
    repeat = np.ones(max(len(good) - 1, 0), dtype=bool)
    for values in (pass_index, x, y, height if time is None else time):
        repeat &= np.diff(values[good]) == 0
    flag[good[1:][repeat]] |= Flag.DUPLICATE
    present = (flag & (Flag.MISSING | Flag.DUPLICATE)) == 0
    flag[present & (np.bincount(pass_index, present) == 1)[pass_index]] |= Flag.ALONE
    return flag


def _split_passes(
    positions: np.ndarray, time: np.ndarray | None, survey: np.ndarray, on_earth: bool
) -> np.ndarray:
    """A pass number, from 1, for each point. Points of different `survey` codes never share one."""
    order = np.argsort(survey, kind="stable")
    if time is not None:  # two craft that are out at once are interleaved in time order
        by_time = np.lexsort((time, survey))
        path_km = [norm(np.diff(positions[each], axis=0)).sum() for each in (order, by_time)]
        order = order if _INTERLEAVED_FACTOR * path_km[0] < path_km[1] else by_time
    cut = np.diff(survey[order]) != 0
    positions = remove_station_jitter(positions[order], ~cut, on_earth)
    step = np.diff(positions, axis=0)
    length = norm(step)
    if (length > 0).any():
        seconds = None if time is None else np.diff(time[order])
        cut |= _interruptions(step, length, seconds)
        cut |= _corners(positions, cut, length)
        if on_earth:
            cut |= _orbit_apexes(positions, cut, length, seconds)
    number = np.empty(len(order), dtype=np.int64)
    number[order] = segment_numbers(~cut)[: len(order)] + 1
    return number


def _interruptions(step: np.ndarray, length: np.ndarray, seconds: np.ndarray | None) -> np.ndarray:
    """Jumps and time gaps. A dropout is not one if the track goes on in line, at the same speed."""
    spacing = np.maximum(np.median(length[length > 0]), sustained(length))
    jump = length > GAP_FACTOR * spacing
    heading = step / np.maximum(length, 1e-12)[:, None]
    straight = dot(heading[1:], heading[:-1]) > _STRAIGHT
    in_line = np.r_[False, straight] & np.r_[straight, False]
    if seconds is None or not (seconds > 0).any():
        return jump & ~in_line
    interval = np.maximum(np.median(seconds[seconds > 0]), sustained(seconds))
    expected = seconds * spacing / interval
    brief = seconds < np.maximum(_LONGEST_DROPOUT_S, _PAUSE_FACTOR * interval)
    on_time = brief & (np.abs(length - expected) < _SPEED_TOLERANCE * expected)
    return (seconds < 0) | (jump | (seconds > _PAUSE_FACTOR * interval)) & ~(in_line & on_time)


def _corners(positions: np.ndarray, cut: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Sharp turns. Headings span several steps, so that navigation noise is not taken for a turn."""
    reach, count = _HEADING_STEPS, len(positions)
    corner = np.zeros(len(cut), dtype=bool)
    if count <= 2 * reach:
        return corner
    segment = segment_numbers(~cut)
    stride = positions[reach:] - positions[:-reach]
    size = norm(stride)
    before, after = slice(None, -reach), slice(reach, None)
    cosine = dot(stride[before], stride[after]) / np.maximum(size[before] * size[after], 1e-24)
    moving = np.minimum(size[before], size[after]) > np.median(length)
    cosine[~moving | (segment[: -2 * reach] != segment[2 * reach :])] = 1.0
    cosine = cosine + 1e-12 * np.arange(len(cosine)) / len(cosine)  # a tie goes to the first
    sharpest = cosine == ndimage.minimum_filter1d(cosine, 4 * reach + 1)
    corner[reach : count - reach] = sharpest & (cosine < _CORNER)
    return corner


def _orbit_apexes(
    positions: np.ndarray, cut: np.ndarray, length: np.ndarray, seconds: np.ndarray | None
) -> np.ndarray:
    """The steps at which a satellite turns from ascending to descending, or back."""
    segment = segment_numbers(~cut)
    orbital = np.bincount(segment[1:], length * ~cut)[segment[1:]] > _LONGEST_SURVEY_LINE_KM
    if seconds is not None and (seconds > 0).any():
        speed = np.median(length[seconds > 0] / seconds[seconds > 0])
        orbital |= ORBITAL_SPEED_KM_S[0] < speed < ORBITAL_SPEED_KM_S[1]
    rise = np.sign(np.diff(positions[:, 2]))
    moving = np.flatnonzero((rise != 0) & ~cut)
    earlier, later = moving[:-1], moving[1:]
    apex = np.zeros(len(cut), dtype=bool)
    apex[later] = (rise[earlier] != rise[later]) & (segment[earlier] == segment[later])
    return apex & orbital
