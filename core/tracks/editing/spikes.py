"""Two along-track tests for outliers: the gradient test and the window test (after GETECH).

Both raise their thresholds where the profile curves, because a seamount is steep but smooth.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...numerics.statistics import noise_from_differences, running_median, unbroken_differences
from ...progress import Progress, in_threads
from ..sampling import segment_numbers
from ..sources import find_sources
from ..tracks import Tracks

_POINTS_A_JOB = 150_000
"""The size of a thread's job, which affects only the speed."""
_SHARPEST = 0.04
"""The geoid's curvature (m/km²) under a gradient of 400 Eötvös, more than any relief gives."""

# Rules of thumb, chosen by hand.
LEAST_NOISE_M = 0.015  # without this floor, noise-free data would fail for their curvature
_HALF_WINDOW = 3  # the window test fits this many points on each side
_CURVATURE_SHARE = 0.6  # the share of the local curvature that is added to a threshold
_LONGEST_RUN = 24  # the most consecutive points that the gradient test flags
_TREND_STEPS = 7  # the width of the running median of the slopes
_SMOOTH_CORRELATION = 0.2  # at lag 1, of second differences: -1/2 at a jump and -2/3 in noise
_EXTRAPOLATION_FACTOR = 1.5  # raises a run's threshold, and does so again at a segment's end
_GROWTH_A_POINT = 0.04  # raises it further for each point of the run after the first
_CLEAR_JUMP = 3.0  # one jump of this many thresholds is enough, without a second
_JUMP_SHARE = 0.6  # a smooth run is bad only if its jumps exceed this share of its relief


def point_noise(good: Tracks, links: np.ndarray) -> np.ndarray:
    """Each point's white noise (m), from its `sigma` and the second differences of its source.

    Unlike `white_noise`, it allows for uneven steps, and has a lower limit.
    """
    relative, source = np.sqrt(good.relative_variance()), find_sources(good)[1][good.pass_index]
    length = np.fmax(good.step_km, 1e-12)
    second = np.diff(np.diff(good.height) / length) * np.minimum(length[1:], length[:-1])
    second /= relative[1:-1]
    owner = np.where(unbroken_differences(links, 2), source[1:-1], -1)
    noise = [noise_from_differences(second[owner == each], 2) for each in range(source.max() + 1)]
    return np.maximum(noise, LEAST_NOISE_M)[source] * relative


def gradient_test(
    good: Tracks, sigmas: float, max_gap_km: float | None, progress: Progress = None
) -> np.ndarray:
    """Flag runs of points that have a jump at both ends, or at one if they end a segment.

    Single points are tested first, so that good points between two spikes are not taken for a run.
    """
    lengths = (1,), (2, 3), range(1, _LONGEST_RUN + 1)
    rounds = [partial(_offset_runs, lengths=each) for each in lengths]
    return _test_in_rounds(good, [*rounds, rounds[-1]], sigmas, max_gap_km, progress)


def window_test(
    good: Tracks, sigmas: float, max_gap_km: float | None, progress: Progress = None
) -> np.ndarray:
    """Flag points that are far from the least-squares parabola through their six neighbours.

    Only the worst point in each window is flagged, and the test is repeated without it.
    """
    return _test_in_rounds(good, [_off_parabola] * 4, sigmas, max_gap_km, progress)


def _test_in_rounds(
    good: Tracks,
    rounds: Sequence[Callable[..., np.ndarray]],
    sigmas: float,
    max_gap_km: float | None,
    progress: Progress,
) -> np.ndarray:
    """Run each test on the points that passed those before it. Threads get whole segments."""
    links = good.links(max_gap_km)
    segment = segment_numbers(links)
    columns = good.distance_km, good.height, sigmas * point_noise(good, links), segment

    def job(part: slice) -> np.ndarray:
        segments, bad = segment[part], np.zeros(part.stop - part.start, dtype=bool)
        changed = segments[:0]
        for test, previous in zip(rounds, [None, *rounds]):
            # A repeated test can find more only on the segments that have just lost points.
            left = np.flatnonzero(~bad & (np.isin(segments, changed) if test is previous else True))
            if len(left):
                bad[left] = test(*(each[part][left] for each in columns))
            changed = segments[left[bad[left]]]
        return bad

    count = len(segment)
    jobs = 1 + count // _POINTS_A_JOB
    starts = np.searchsorted(segment, segment[:: -(-count // jobs)])
    edges = np.unique(np.r_[starts, count]).tolist()
    return np.concatenate(in_threads(job, list(map(slice, edges, edges[1:])), progress))


def _offset_runs(*columns: np.ndarray, lengths: Sequence[int]) -> np.ndarray:
    """One round of the gradient test, for runs of these lengths. `columns` are those of `_Jumps`."""
    count = len(columns[0])
    bad = np.zeros(count, dtype=bool)
    if count < 6:
        return bad
    jumps = _Jumps(*columns)
    for length in lengths:
        first = jumps.candidate_runs(length)
        first = first[~bad[first - 1] & ~bad[(first + length) % count]]
        if len(first):
            bad[first[jumps.is_offset(first, length), None] + np.arange(length)] = True
    return bad


class _Jumps:
    """The boundaries at which a bad run may start or stop: jumps, and the ends of segments.

    Boundary b lies before point b. `along` is in km, and `limit` is each point's threshold in m.
    """

    def __init__(
        self, along: np.ndarray, height: np.ndarray, limit: np.ndarray, segment: np.ndarray
    ) -> None:
        self.along, self.height, self.limit, self.segment = along, height, limit, segment
        joined, self.step = np.diff(segment) == 0, np.maximum(np.diff(along), 1e-9)
        self.slope = np.where(joined, np.diff(height) / self.step, np.nan)
        padded = np.pad(np.where(joined, self.slope, 0.0), _TREND_STEPS // 2, "reflect")
        jump = np.abs(self.slope - running_median(padded, _TREND_STEPS)) * self.step > limit[1:]
        self.is_end = np.r_[True, ~joined, True]
        self.is_boundary = np.pad(np.r_[False, jump, False] | self.is_end, (0, _LONGEST_RUN))
        self.boundaries = np.flatnonzero(self.is_boundary)
        self.is_gentle, jumps = self.is_end.copy(), np.flatnonzero(jump) + 1
        self.is_gentle[jumps] = self._curves_smoothly(jumps)

    def candidate_runs(self, length: int) -> np.ndarray:
        """The first point of each run between two boundaries, of which at least one is sharp."""
        first = self.boundaries[self.is_boundary[self.boundaries + length]]
        stop = first + length
        gentle = self.is_gentle[first] & self.is_gentle[stop]
        return first[(self.segment[first] == self.segment[stop - 1]) & ~gentle]

    def is_offset(self, first: np.ndarray, length: int) -> np.ndarray:
        """Which of these runs lie off the profile that the points on either side define."""
        along, height, stop = self.along, self.height, first + length
        inner = first + np.arange(length)[:, None]
        left, right = first - 1, stop % len(along)
        starts, ends = self.is_end[first], self.is_end[stop]
        before = self._flank_slope(first[:, None] - [2, 3, 4], first)
        after = self._flank_slope(stop[:, None] + [0, 1, 2], first)
        before = np.where(np.isnan(before), after, before)
        after = np.where(np.isnan(after), before, after)
        # Offsets are from the chord between both sides, or from the line through the only one.
        rise, distance = height[inner] - height[left], along[inner] - along[left]
        from_left = rise - before * distance
        from_right = height[inner] - height[right] - after * (along[inner] - along[right])
        span = np.maximum(along[right] - along[left], 1e-9)
        from_chord = rise - (height[right] - height[left]) * distance / span
        offset = np.where(starts, from_right, np.where(ends, from_left, from_chord))

        spacing = np.median(np.diff(along[np.vstack([left, inner, right])], axis=0).clip(0), axis=0)
        allowed = _EXTRAPOLATION_FACTOR * self.limit[inner]
        allowed *= np.where(starts | ends, _EXTRAPOLATION_FACTOR, 1)
        allowed += _CURVATURE_SHARE * np.abs(before - after) * spacing
        jump_in = np.where(starts, np.inf, np.abs(from_left[0]))
        jump_out = np.where(ends, np.inf, np.abs(from_right[-1]))
        away = np.abs(offset) > allowed * (1 + _GROWTH_A_POINT * (length - 1))
        bad = (starts | (jump_in > allowed[0])) & (ends | (jump_out > allowed[-1]))
        bad &= (away[0] | starts) & (away[-1] | ends) & (away.mean(axis=0) >= 0.5)
        bad &= self._is_abrupt(first, length, spacing)
        if length > 3:  # smooth relief that is much larger than the jumps at its ends is signal
            rough = np.median(np.abs(np.diff(offset, 2, axis=0)), axis=0) > 2 * self.limit[first]
            bad &= rough | (np.minimum(jump_in, jump_out) > _JUMP_SHARE * np.ptp(offset, axis=0))
        return bad

    def _is_abrupt(self, first: np.ndarray, length: int, spacing: np.ndarray) -> np.ndarray:
        """Whether the jumps differ from the steps beside them by more than the flanks' curvature."""
        limit, ratios = self.limit[first], []
        for boundary, way in ((first, -1), (first + length, 1)):
            outward = (boundary[:, None] - 1 + way * np.arange(-1, 4)).clip(0, len(self.slope) - 1)
            inside, jump, near, _, far = self.slope[outward].T
            curvature = np.nan_to_num(np.abs(near - far)) * spacing * (length > 1)
            size = np.fmin(np.abs(jump - near), np.abs(jump - inside)) * spacing
            needed = np.maximum(limit, 3 * curvature - 2 * limit)
            ratios.append(np.where(self.is_end[boundary], length < 3, size / needed))
        return (np.minimum(*ratios) >= 1) | (np.maximum(*ratios) > _CLEAR_JUMP)

    def _slopes(self, steps: np.ndarray, point: np.ndarray) -> np.ndarray:
        """The slopes at a row of `steps` for each point; NaN outside that point's segment."""
        inside = steps.clip(0, len(self.slope) - 1)
        valid = (inside == steps) & (self.segment[inside] == self.segment[point, None])
        return np.where(valid, self.slope[inside], np.nan)

    def _flank_slope(self, steps: np.ndarray, point: np.ndarray) -> np.ndarray:
        """The median of three slopes; NaN if fewer than two are known."""
        low, middle, high = np.sort(self._slopes(steps, point), axis=1).T
        return np.where(np.isnan(high), (low + middle) / 2, middle)

    def _curves_smoothly(self, boundary: np.ndarray) -> np.ndarray:
        """Whether the curvature at each boundary is small, and spread over three points or more."""
        steps = boundary[:, None] + np.arange(-4, 3)
        second = np.nan_to_num(np.diff(self._slopes(steps, boundary), axis=1))
        power = (second**2).sum(axis=1)
        correlated = (second[:, 1:] * second[:, :-1]).sum(axis=1) > _SMOOTH_CORRELATION * power
        small = np.abs(second) < _SHARPEST * self.step.take(steps[:, 1:], mode="clip")
        return correlated & small.all(axis=1) & (power**2 > 2 * np.square(second**2).sum(axis=1))


def _off_parabola(
    along: np.ndarray, height: np.ndarray, limit: np.ndarray, segment: np.ndarray
) -> np.ndarray:
    """One round of the window test. It fits only near large second differences and at the ends."""
    count, width = len(segment), 2 * _HALF_WINDOW
    edges = np.r_[0, np.flatnonzero(np.diff(segment)) + 1, count]
    rough = np.abs(np.r_[0, np.diff(height, 2), 0][:count]) > limit
    suspect = rough | np.r_[rough[1:], False] | np.r_[False, rough[:-1]]
    suspect[edges[:-1]] = suspect[edges[1:] - 1] = True
    tested = np.flatnonzero(suspect & np.repeat(np.diff(edges) > width, np.diff(edges)))
    end = np.searchsorted(edges, tested, side="right")
    others = np.clip(tested - _HALF_WINDOW, edges[end - 1], edges[end] - width - 1)
    others = others + np.arange(width)[:, None]
    others += others >= tested
    t, rise = along[others] - along[tested], height[others] - height[tested]
    t /= np.abs(t).max(axis=0) + 1e-12
    # Gram-Schmidt polynomials on each window. Their last row is the value at the tested point.
    terms: list[np.ndarray] = []
    residual, variance = np.zeros(len(tested)), np.ones(len(tested))
    for power in range(3):
        term = np.r_[t, 0 * t[:1]] ** power
        for lower in terms:
            term -= lower * np.einsum("ij,ij->j", lower[:-1], term[:-1])
        size = np.sqrt(np.einsum("ij,ij->j", term[:-1], term[:-1]) + 1e-9)
        terms.append(term := term / size)
        coefficient = np.einsum("ij,ij->j", term[:-1], rise)
        residual, variance = residual + coefficient * term[-1], variance + term[-1] ** 2
    residual, curvature = np.abs(residual) / np.sqrt(variance), np.abs(coefficient / size)
    score, bad = np.zeros(count + width), np.zeros(count, dtype=bool)
    score[tested + _HALF_WINDOW] = residual / limit[tested]
    failed = tested[residual > limit[tested] + _CURVATURE_SHARE * curvature]
    worst = score[failed + np.arange(width + 1)[:, None]].max(axis=0)
    bad[failed] = score[failed + _HALF_WINDOW] == worst
    return bad
