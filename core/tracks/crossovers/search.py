"""Crossovers: where two tracks, or two parts of one, measured the same spot."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from weakref import WeakKeyDictionary

import numpy as np

from ...frame import longitudes_near, lonlat_of, norm
from ...messages import AltigridError, tr
from ...numerics.statistics import rms
from ...progress import Progress
from ..passes import Passes, label_codes
from ..places import Places
from ..sampling import remove_station_jitter, segment_numbers
from ..tracks import Tracks
from .intersections import Intersections, intersect_segments

DEFAULT_MIN_ANGLE = 3.0
"""Degrees. Repeats of one ground track cross each other at far smaller angles (rule of thumb)."""

_SAME_PLACE_KM = 1e-9
_CACHE: WeakKeyDictionary[Places, tuple[float | None, Intersections]] = WeakKeyDictionary()
"""The last search of each geometry, with its `max_gap_km`. The noise model reuses the adjustment's."""


class CrossoverKind(IntEnum):
    """Which crossings count.

    Attributes:
        ALL: Every one.
        EXTERNAL: Those of two different passes.
        INTERNAL: Those of a pass with itself.
        BETWEEN_MISSIONS: Those of two different missions.
    """

    ALL = 0
    EXTERNAL = 1
    INTERNAL = 2
    BETWEEN_MISSIONS = 3


class Interpolation(IntEnum):
    """How a height is read between two samples.

    Attributes:
        LINEAR: On the straight line between them.
        CUBIC: On the cubic through the four nearest.
    """

    LINEAR = 0
    CUBIC = 1


@dataclass(frozen=True, eq=False)
class Leg:
    """One side of each crossover: `fraction` of the way from good point `point` to the next."""

    pass_index: np.ndarray
    point: np.ndarray
    fraction: np.ndarray
    height: np.ndarray
    time: np.ndarray | None

    def sample(self, values: np.ndarray) -> np.ndarray:
        """A column of `tracks.good()`, interpolated linearly to the crossovers."""
        return _interpolate(values, self.point, self.fraction)


@dataclass(frozen=True, eq=False)
class Crossovers:
    """The places where tracks cross.

    Attributes:
        x: Longitude in degrees, or the easting in the tracks' frame.
        y: Latitude or northing.
        angle: The acute angle between the two tracks, in degrees.
        a: The leg that sorts first, with its `pass_index`, `height` (m) and `time` (s).
        b: The other leg.
        passes: The labels that `pass_index` points into.
    """

    x: np.ndarray
    y: np.ndarray
    angle: np.ndarray
    a: Leg
    b: Leg
    passes: Passes

    def __len__(self) -> int:
        return len(self.x)

    @property
    def difference(self) -> np.ndarray:
        """Height of leg a less height of leg b, m."""
        return self.a.height - self.b.height

    @property
    def rms(self) -> float:
        """The rms of the differences, in m."""
        return rms(self.difference)

    def columns(self) -> dict[str, np.ndarray]:
        """The crossovers as a table.

        Returns:
            Columns of both legs' labels, times and heights, the difference and the angle.
        """
        columns: dict[str, np.ndarray] = {}
        for suffix, leg in (("_a", self.a), ("_b", self.b)):
            columns.update(self.passes.columns(leg.pass_index, suffix))
            columns["time" + suffix] = np.full(len(self), np.nan) if leg.time is None else leg.time
            columns["height" + suffix] = leg.height
        return {**columns, "difference": self.difference, "angle": self.angle}


def find_crossovers(
    tracks: Tracks,
    *,
    kind: CrossoverKind = CrossoverKind.ALL,
    min_angle: float = DEFAULT_MIN_ANGLE,
    max_gap_km: float | None = None,
    max_time_apart_s: float | None = None,
    interpolation: Interpolation = Interpolation.LINEAR,
    progress: Progress = None,
) -> Crossovers:
    """Every crossing of the good points' tracks, by exact intersection of their segments.

    Nguyen et al. (2015) intersect fitted parabolas and then refine between the four nearest
    points. Intersecting the segments gives the same crossings, on tracks of any shape.

    Args:
        tracks: The points, with heights in m.
        kind: Which crossings count.
        min_angle: Crossings at a smaller angle are left out, in degrees.
        max_gap_km: The longest step along a track that is not a gap, in km. None estimates it.
        max_time_apart_s: Crossings of passes further apart in time are left out, in s.
        interpolation: How heights are read between samples.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The crossovers, with the height of each leg.
    """
    tracks = tracks.good()
    links = tracks.links(max_gap_km)
    positions = remove_station_jitter(tracks.positions, links, tracks.frame.on_earth)
    gap, found = _CACHE.get(tracks._places, (None, None))
    if found is None or gap != max_gap_km:
        found = _intersect_tracks(tracks, positions, links, progress)
        _CACHE[tracks._places] = max_gap_km, found
    sides = [(found.first, found.along_first), (found.second, found.along_second)]
    keep = (found.angle >= min_angle) & _of_kind(tracks, found.first, found.second, kind)
    if max_time_apart_s is not None:
        if tracks.time is None:
            raise AltigridError(
                tr("The points have no time. Set TIME_FIELD, or leave MAX_TIME_APART empty.")
            )
        first, second = (_interpolate(tracks.time, *side) for side in sides)
        keep &= np.abs(first - second) <= max_time_apart_s

    def leg(before: np.ndarray, fraction: np.ndarray) -> Leg:
        height = _interpolate(tracks.height, before, fraction)
        if interpolation == Interpolation.CUBIC:
            height = height + _cubic_term(tracks, links, before, fraction)
        time = None if tracks.time is None else _interpolate(tracks.time, before, fraction)
        return Leg(tracks.pass_index[before], before, fraction, height, time)

    a, b = (leg(before[keep], fraction[keep]) for before, fraction in sides)
    if tracks.frame.geographic:
        lon, y = lonlat_of(a.sample(positions))
        x = longitudes_near(lon, tracks.x[a.point + (a.fraction > 0.5)])
    else:
        x, y = a.sample(tracks.x), a.sample(tracks.y)
    return Crossovers(x, y, found.angle[keep], a, b, tracks.passes)


def leg_passes(crossovers: Crossovers) -> np.ndarray:
    """The pass of each leg: a row for leg a and one for leg b."""
    return np.array([crossovers.a.pass_index, crossovers.b.pass_index])


def expected_crossovers(good: Tracks) -> float:
    """A rough count of the crossovers, from the tracks' total length and the area that they cover."""
    length = float(good.step_km[good.links()].sum())
    spans = np.sort(np.ptp(good.positions[:: 1 + len(good) // 5000], axis=0))
    return 0.25 * length**2 / max(spans[1] * spans[2], 1e-12)


def select_passes(good: Tracks, chosen: np.ndarray) -> Tracks:
    """The `chosen` passes of unflagged points. Any cached intersections are handed on to them."""
    selected = chosen[good.pass_index]
    part = good.take(selected)
    if cached := _CACHE.pop(good._places, None):
        (gap, found), new_index = cached, np.cumsum(selected) - 1
        both = selected[found.first] & selected[found.second]
        first, second, *rest = (column[both] for column in vars(found).values())
        _CACHE[part._places] = gap, Intersections(new_index[first], new_index[second], *rest)
    return part


def _intersect_tracks(
    good: Tracks, positions: np.ndarray, links: np.ndarray, progress: Progress
) -> Intersections:
    """The intersections of the steps between linked points. A step's index is that of its first point."""
    step_km = good.step_km if positions is good.positions else norm(np.diff(positions, axis=0))
    point = np.flatnonzero(links & (step_km > _SAME_PLACE_KM))
    joined = np.diff(segment_numbers(links)[point]) == 0
    start, end = positions.take(point, axis=0), positions.take(point + 1, axis=0)
    found = intersect_segments(start, end, joined, good.frame, progress)
    return replace(found, first=point[found.first], second=point[found.second])


def _interpolate(values: np.ndarray, point: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    return values[point] + ((values[point + 1] - values[point]).T * fraction).T


def _of_kind(tracks: Tracks, a: np.ndarray, b: np.ndarray, kind: CrossoverKind) -> np.ndarray:
    pass_a, pass_b = tracks.pass_index[a], tracks.pass_index[b]
    if kind == CrossoverKind.BETWEEN_MISSIONS:
        if tracks.passes.mission is None:
            raise AltigridError(
                tr("Crossovers between missions need a field named 'mission'. Add one.")
            )
        mission = label_codes(tracks.passes.mission)
        return mission[pass_a] != mission[pass_b]
    if kind == CrossoverKind.ALL:
        return np.ones(len(a), dtype=bool)
    return (pass_a == pass_b) == (kind == CrossoverKind.INTERNAL)


def _cubic_term(
    tracks: Tracks, links: np.ndarray, point: np.ndarray, fraction: np.ndarray
) -> np.ndarray:
    """What the cubic through the four nearest points adds to linear interpolation (Newton's form).

    Beside a gap or a track's end, the parabola through three points is used, or else nothing.
    `lagrange_matrix` instead takes up to six points, and shifts them away from a gap.
    """
    usable = np.r_[False, links & (tracks.step_km > _SAME_PLACE_KM), False]
    length = np.r_[1.0, np.where(usable[1:-1], tracks.step_km, 1.0), 1.0]
    slope = np.r_[0.0, np.diff(tracks.height), 0.0] / length
    behind, here, ahead = point, point + 1, point + 2
    curve_behind = (slope[here] - slope[behind]) / (length[behind] + length[here])
    curve_ahead = (slope[ahead] - slope[here]) / (length[here] + length[ahead])
    s = fraction * length[here]
    share = (s + length[behind]) / (length[behind] + length[here] + length[ahead])
    share = np.where(usable[behind] & usable[ahead], share, usable[ahead])
    curvature = (1 - share) * curve_behind * usable[behind] + share * curve_ahead
    return s * (s - length[here]) * curvature
