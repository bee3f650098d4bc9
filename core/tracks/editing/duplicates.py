"""Flags the second copy of a pass, whatever its labels, its rate and its corrections.

Two passes on one ground track are one measurement if they were there at the same time. Where the
times cannot tell, they are if they share their noise, which true repeats do not.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...frame import dot, norm
from ...libraries import spatial
from ...numerics.statistics import difference_gain, group_medians
from ...quantities import HEIGHT, LARGEST_TOPOGRAPHY_M
from ..corrections import DERIVED_STEPS
from ..flags import Flag
from ..passes import Passes
from ..repeats.ground_track import TrackAxis
from ..sampling import ORBITAL_SPEED_KM_S, ranges, segment_numbers
from ..tracks import CROSS_TRACK, Tracks, add_flag, from_altimeter, pass_edges

SAME_TIME_S, CLOCK_ERROR_S = 5.0, 40.0
"""Versions of a pass differ in time by less than the first, and satellites in tandem by 30 s or
more. Up to the second, one version may be in atomic time, so the noise decides."""
_REVOLUTION_S = 7000.0
"""Smaller times count from the start of their pass, or from the equator."""
_SAME_TRACK_KM = 1.0
"""The most that rounding to a hundredth of a degree moves a position."""
_SAMPLE_KM = 8.0
"""More than the distance between samples at 1 Hz."""
_ORDER, _SCATTER, _SIGMAS = 5, 2.1, 5.0
"""Noise is measured by differences of this order, which the geoid hardly enters. For independent
noise, the logarithm of the ratio in `_share_noise` scatters by the second number over the root of
the count. Copies exceed that by the third."""
_LEAST_RATIO = 2.0
"""And their ratio exceeds this, which is a correlation of 0.6. Real SARAL repeats reach 1.8."""
_LONGEST_GAP_KM = 100.0
"""A copy does not fill shorter gaps in the pass that is kept. A rule of thumb."""
_APART_KM = 1e5
"""Passes are laid end to end at this interval, which exceeds the length of an orbit."""


@dataclass(frozen=True, eq=False)
class Versions:
    """The good points of nadir altimeters, as `tracks` with a pass for each version that was given.

    Their `row` is the index in the tracks that they came from, and their track label is the beam
    of a laser, or empty. `span` has the first and last time of each; NaN if it has no clock.
    """

    tracks: Tracks
    span: np.ndarray

    @classmethod
    def of(cls, tracks: Tracks) -> Versions | None:
        """None if there are no sea-surface heights from a nadir altimeter."""
        if tracks.flag.all() or tracks.quantity != HEIGHT or not tracks.frame.on_earth:
            return None
        needed = {k: v for k, v in tracks.attributes.items() if k in (CROSS_TRACK, "beam")}
        light = tracks.without_correction(*DERIVED_STEPS)
        good = light._revised(corrections={}, attributes=needed).good()
        point, index = np.flatnonzero(tracks.flag == 0), _version_numbers(good)
        order = np.argsort(index, kind="stable")
        order = order[from_altimeter(good)[good.pass_index[order]]]
        if not len(order):
            return None
        same_version = np.diff(index[order]) == 0
        first = order[np.r_[True, ~same_version]]
        beams = good.attributes["beam"][first] if "beam" in needed else np.full(len(first), "")
        time = np.full(len(order), np.nan) if good.time is None else good.time[order]
        columns = np.array([good.x[order], good.y[order], good.height[order], time])
        return cls.from_columns(columns, segment_numbers(same_version), beams, point[order], good)

    @classmethod
    def from_columns(
        cls,
        columns: np.ndarray,
        index: np.ndarray,
        beams: np.ndarray,
        row: np.ndarray,
        like: Tracks,
    ) -> Versions:
        """`columns` are x, y, height and time, in the frame of `like`."""
        x, y, height, time = columns
        passes, flag = Passes(beams.astype(str)), np.zeros(len(x), np.int64)
        tracks = Tracks(x, y, height, height, index, passes, flag, row, time, frame=like.frame)
        edges = pass_edges(tracks)
        ends = np.array([edges[:-1], edges[1:] - 1])
        span, (start, end) = time[ends], tracks.frame.positions(x[ends], y[ends])
        # The limits are wide, since the times of a short pass may be rounded to its duration.
        km, seconds = tracks.frame.ground_distance(norm(end - start)), span[1] - span[0]
        slowest, fastest = ORBITAL_SPEED_KM_S
        on_time = (km > slowest * (seconds - SAME_TIME_S)) & (
            km < fastest * (seconds + SAME_TIME_S)
        )
        clock = on_time & (np.abs(span).max(axis=0) > _REVOLUTION_S)
        return cls(tracks, np.where(clock, span, np.nan))


def flag_duplicates(tracks: Tracks) -> Tracks:
    """Flag the points of a nadir altimeter that were given more than once.

    Of two versions of a pass, the one with far more points is kept, or else the one with times, or
    else the first. The other keeps any stretch that it alone covers.
    """
    return flag_within(tracks)[0]


def flag_within(tracks: Tracks) -> tuple[Tracks, Versions | None]:
    """`flag_duplicates`, and the versions that were compared."""
    if (versions := Versions.of(tracks)) is None:
        return tracks, None
    if (twins := _twin_points(versions.tracks)).any():
        tracks = flag_points(tracks, versions.tracks.row[twins])
        versions = Versions.of(tracks)
    if versions is None:
        return tracks, None
    own, edges = versions.tracks, pass_edges(versions.tracks)
    given, size = tracks.row[own.row[edges[:-1]]], np.floor(np.log2(np.diff(edges)))
    rank = np.argsort(np.lexsort((given, np.isnan(versions.span[0]), -size)))
    return flag_points(tracks, own.row[copied_points(versions, rank)]), versions


def flag_points(tracks: Tracks, points: np.ndarray) -> Tracks:
    return add_flag(tracks, Flag.DUPLICATE, np.bincount(points, minlength=len(tracks)) > 0)


def simultaneous(span: np.ndarray, others: np.ndarray) -> np.ndarray:
    """How many of the `others` each `span` of time may overlap. One with no clock overlaps all."""
    starts, ends = np.sort(others[:, np.isfinite(others[0])], axis=1)
    later = len(starts) - np.searchsorted(starts, span[1] + CLOCK_ERROR_S)
    earlier = np.searchsorted(ends, span[0] - CLOCK_ERROR_S)
    return others.shape[1] - np.where(np.isnan(span[0]), 0, earlier + later)


def copied_points(versions: Versions, rank: np.ndarray) -> np.ndarray:
    """Which points repeat a pass of a lower `rank`. Passes of one rank are not compared."""
    tracks, copied = versions.tracks, np.zeros(len(versions.tracks), dtype=bool)
    suspect = simultaneous(versions.span, versions.span) > 1
    if not suspect.any():
        return copied
    edges, pairs = pass_edges(tracks), _pairs_on_one_track(versions, suspect)
    pairs = pairs[:, rank[pairs[0]] != rank[pairs[1]]]
    coarser, starts = np.unique(pairs[0], return_index=True)
    for own, others in zip(coarser, np.split(pairs[1], starts[1:])):
        axis = TrackAxis.of(tracks.positions[edges[own] : edges[own + 1]], True)
        if axis is None:
            continue
        for other in others[_are_copies(versions, edges, axis, own, others)]:
            both = sorted((own, other), key=rank.__getitem__)
            kept, copy = (slice(edges[each], edges[each + 1]) for each in both)
            known, along = (axis.along(tracks.positions[each]) for each in (kept, copy))
            copied[copy] |= _within(np.sort(known), along, 0.75 * tracks.spacing_km[own])
    return copied


def _version_numbers(good: Tracks) -> np.ndarray:
    """Each point's version. Two with the same labels make one pass, whose rows go back to the start."""
    index = good.pass_index
    same_pass = np.diff(index) == 0
    timed = good.time is not None and np.isfinite(good.time).all()
    if timed and (np.diff(good.row)[same_pass] > 0).all():  # the rows are in order of time
        return index
    order = np.lexsort((good.row, index))
    step = np.diff(good.positions[order], axis=0) * same_pass[:, None]
    length, turns = np.pad(norm(step), 1), np.pad(dot(step[1:], step[:-1]) < 0, 1)
    back = turns[1:] & turns[:-1] & (length[1:-1] > 2 * np.maximum(length[2:], length[:-2]))
    # Rows in no order turn back at most of their steps.
    in_order = np.bincount(index, turns) < np.bincount(index) / 3
    numbers = np.empty(len(index), np.int64)
    numbers[order] = segment_numbers(same_pass & ~(back & in_order[index[1:]]))
    return numbers


def _twin_points(tracks: Tracks) -> np.ndarray:
    """The second of each pair of points, in passes that hold two versions sorted by time or place."""
    twins = np.zeros(len(tracks), dtype=bool)
    step = np.abs(np.diff(tracks.x)) + np.abs(np.diff(tracks.y))
    step[np.diff(tracks.pass_index) != 0] = np.inf
    beside = np.pad(step, 1, constant_values=np.inf)
    nearest = np.minimum(beside[2:], beside[:-2])
    twins[1:] = (step < nearest / 5) & np.isfinite(nearest)
    paired = np.bincount(tracks.pass_index, twins) > np.bincount(tracks.pass_index) / 4
    return twins & paired[tracks.pass_index]


def _pairs_on_one_track(versions: Versions, suspect: np.ndarray) -> np.ndarray:
    """The passes that run along each other at an end or the middle of one, unless at other times.

    The first row has the pass with the wider spacing, and is sorted.
    """
    tracks, edges = versions.tracks, pass_edges(versions.tracks)
    index, positions = tracks.pass_index, tracks.positions
    passes = np.flatnonzero(suspect & (tracks.spacing_km > 0))
    sizes = np.diff(edges)[passes]
    probes = (edges[passes, None] + (sizes[:, None] - 1) * np.arange(5) // 4).ravel()
    stride = np.maximum(_SAMPLE_KM // tracks.spacing_km[passes], 1).astype(np.int64)
    counts = -(-sizes // stride)
    points = np.repeat(edges[passes], counts) + ranges(0, counts) * np.repeat(stride, counts)
    tree = spatial.cKDTree(positions[points], balanced_tree=False, compact_nodes=False)
    near = spatial.cKDTree(positions[probes]).sparse_distance_matrix(
        tree, _SAMPLE_KM, output_type="ndarray"
    )
    a, b = probes[near["i"]], points[near["j"]]
    clock = np.isfinite(versions.span[0])
    apart = np.abs(np.subtract(*np.asarray(tracks.time)[[a, b]])) > CLOCK_ERROR_S
    wanted = (index[a] != index[b]) & ~(apart & clock[index[a]] & clock[index[b]])
    a, b = a[wanted], b[wanted]

    def heading(at: np.ndarray) -> np.ndarray:
        reach = (2 * _SAMPLE_KM // tracks.spacing_km[index[at]]).astype(np.int64) + 1
        ends = np.clip([at - reach, at + reach], edges[index[at]], edges[index[at] + 1] - 1)
        chord = positions[ends[1]] - positions[ends[0]]
        return chord / np.maximum(norm(chord), 1e-9)[:, None]

    forward = heading(b)
    aside = norm(np.cross(positions[a] - positions[b], forward))
    turn = _SAMPLE_KM * norm(np.cross(heading(a), forward))
    pairs = index[np.array([a, b])][:, np.maximum(aside, turn) < _SAME_TRACK_KM]
    beams = tracks.passes.track[pairs]
    pairs = np.sort(pairs[:, (beams[0] == beams[1]) | (beams == "").any(axis=0)], axis=0)
    pairs = np.where(np.less(*tracks.spacing_km[pairs]), pairs[::-1], pairs)
    return np.array(np.divmod(np.unique(pairs[0] * len(suspect) + pairs[1]), len(suspect)))


def _are_copies(
    versions: Versions, edges: np.ndarray, axis: TrackAxis, own: int, others: np.ndarray
) -> np.ndarray:
    """Which of the `others` are the pass `own`. They are sampled at its points, a row for each."""
    tracks, here = versions.tracks, slice(edges[own], edges[own + 1])
    points, time = ranges(edges[others], edges[others + 1]), np.asarray(tracks.time)
    shifts, half = _APART_KM * np.arange(len(others)), tracks.spacing_km[own] / 2
    along = axis.along(tracks.positions[points]) + np.repeat(shifts, np.diff(edges)[others])
    order = np.argsort(along, kind="stable")
    points, along = points[order], along[order]
    at = axis.along(tracks.positions[here]) + shifts[:, None]
    low, high = np.searchsorted(along, at - half), np.searchsorted(along, at + half)
    count = np.where(high > low, high - low, np.nan)
    nearest = points[np.rint(np.interp(at, along, np.arange(len(along)))).astype(np.int64)]

    aside = np.interp(at, along, axis.across(tracks.positions[points]))
    aside = _median_sizes(aside - axis.across(tracks.positions[here]) + 0 * count)
    height, picked = tracks.height[here], tracks.height[nearest] + 0 * count
    # Anomalies are no copy of heights, and must not take their place.
    possible = (aside < _SAME_TRACK_KM) & (_median_sizes(picked - height) < LARGEST_TOPOGRAPHY_M)
    clock = np.isfinite(versions.span[0, others] + versions.span[0, own])
    copies = clock & (_median_sizes(time[nearest] - time[here] + 0 * count) < SAME_TIME_S)
    if (unsure := possible & ~copies).any():
        copies[unsure] = _share_noise(height, picked[unsure])
    # A lower rate is made by picking samples, or by averaging them.
    if (unsure := possible & ~copies & (tracks.spacing_km[others] < 1.5 * half)).any():
        total = np.r_[0, np.cumsum(tracks.height[points])]
        copies[unsure] = _share_noise(height, ((total[high] - total[low]) / count)[unsure])
    return possible & copies


def _share_noise(height: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which rows of `others` have the noise of `height`, or are the same but for a constant.

    Independent noise is as large in the difference of two profiles as in their sum. A smooth signal
    is shared too, but it fades as the order of the differences rises, and noise does not.
    """

    def noise(values: np.ndarray, order: int = _ORDER) -> np.ndarray:
        return _median_sizes(np.diff(values, order)) / difference_gain(order)

    total, difference = others + height, others - height
    count = np.maximum(np.isfinite(np.diff(total, _ORDER)).sum(axis=1) - _ORDER, 1)
    needed = np.maximum(np.exp(_SIGMAS * _SCATTER / np.sqrt(count)), _LEAST_RATIO)
    in_total, in_difference = noise(total), noise(difference)
    white = in_total > np.maximum(noise(total, _ORDER - 2) / 2, 1e-3)
    same = (np.nan_to_num(np.abs(difference)).max(axis=1) < 1e-6) & (noise(total, 1) > 0)
    return (white & (in_total > needed * in_difference)) | same


def _median_sizes(rows: np.ndarray) -> np.ndarray:
    """The median absolute value in each row, of those that are known."""
    known = np.isfinite(rows)
    return group_medians(np.nonzero(known)[0], np.abs(rows[known]), len(rows))


def _within(known: np.ndarray, along: np.ndarray, reach_km: float) -> np.ndarray:
    """Which places `along` a track lie between sorted `known` ones, or within reach of one."""
    padded, after = np.r_[-np.inf, known, np.inf], np.searchsorted(known, along) + 1
    behind, ahead = along - padded[after - 1], padded[after] - along
    return (behind + ahead < _LONGEST_GAP_KM) | (np.minimum(behind, ahead) < reach_km)
