"""Two tests along a track for points that are no part of the sea surface (after GETECH).

Both raise their thresholds where the track bends, since a seamount is steep but smooth.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...numerics.statistics import robust_rms, running_median
from ...progress import Progress, in_threads
from ..sources import find_sources
from ..tracks import Tracks

_LONGEST_RUN = 24
_REACH = 3
_FEWEST_A_JOB, _POINTS_A_JOB = 50_000, 200_000
_QUIETEST_M = 0.015
"""No altimeter is quieter, and smooth data would otherwise fail for their curvature."""
_BEND_SHARE = 0.6
_SMOOTH = 0.2
"""Neighbouring bends correlate at -1/2 across a jump and -2/3 in noise, and above this on relief."""
_SHARPEST = 0.04
"""m/km²: the bend of the geoid under a gradient of 400 Eötvös, more than any relief gives."""


def point_noise(good: Tracks, links: np.ndarray) -> np.ndarray:
    """Each point's noise (m), from `sigma` and the second differences of its mission and rate."""
    relative, source = np.sqrt(good.relative_variance()), find_sources(good)[1][good.pass_index]
    noise, length = np.full(len(good), _QUIETEST_M), np.fmax(good.step_km, 1e-12)
    bend = np.diff(np.diff(good.height) / length) * np.minimum(length[1:], length[:-1])
    bend /= relative[1:-1]
    for number in range(source.max() + 1):
        used = (source[1:-1] == number) & links[1:] & links[:-1]
        if used.any():
            noise[source == number] = max(robust_rms(bend[used]) / np.sqrt(6), _QUIETEST_M)
    return noise * relative


def gradient_test(
    good: Tracks, sigmas: float, max_gap_km: float | None, progress: Progress = None
) -> np.ndarray:
    """Points, singly or in runs, that a jump cuts off from the track on both sides, or at its end.

    Single points go first, so that the good ones between two spikes are not taken for a run.
    """
    rounds = [
        partial(_cut_off, lengths=each) for each in ((1,), (2, 3), range(1, _LONGEST_RUN + 1))
    ]
    return _failing(good, [*rounds, rounds[-1]], sigmas, max_gap_km, progress)


def _failing(
    good: Tracks,
    rounds: Sequence[Callable[..., np.ndarray]],
    sigmas: float,
    max_gap_km: float | None,
    progress: Progress,
) -> np.ndarray:
    """Each round tests the points that the last one left. Stretches go to the threads whole."""
    links = good.links(max_gap_km)
    run = np.r_[0, np.cumsum(~links)]
    columns = good.distance_km, good.height, sigmas * point_noise(good, links), run

    def test(part: slice) -> np.ndarray:
        own, bad = run[part], np.zeros(part.stop - part.start, dtype=bool)
        lost = own[:0]
        for one, previous in zip(rounds, [None, *rounds]):
            # The same test again can find more only on the stretches that have just lost points.
            left = np.flatnonzero(~bad & (np.isin(own, lost) if one is previous else True))
            if len(left):
                bad[left] = one(*(each[part][left] for each in columns))
            lost = own[left[bad[left]]]
        return bad

    jobs = max(len(run) // _POINTS_A_JOB, min(len(run) // _FEWEST_A_JOB, 2), 1)
    starts = np.searchsorted(run, run[:: -(-len(run) // jobs)])
    edges = np.unique(np.r_[starts, len(run)]).tolist()
    return np.concatenate(in_threads(test, list(map(slice, edges, edges[1:])), progress))


def _cut_off(
    along: np.ndarray,
    height: np.ndarray,
    limit: np.ndarray,
    run: np.ndarray,
    lengths: Sequence[int],
) -> np.ndarray:
    count, bad = len(height), np.zeros(len(height), dtype=bool)
    if count < 6:
        return bad
    joined, step = np.diff(run) == 0, np.maximum(np.diff(along), 1e-9)
    slope = np.where(joined, np.diff(height) / step, np.nan)
    trend = running_median(np.pad(np.where(joined, slope, 0.0), 3, "reflect"), 7)
    odd = np.abs(slope - trend) * step > limit[1:]
    # Boundary b lies before point b. A run starts and ends at a jump or at the end of the track.
    edge = np.r_[True, ~joined, True]
    is_open = np.r_[np.r_[False, odd, False] | edge, np.zeros(max(lengths), dtype=bool)]
    open_at = np.flatnonzero(is_open)

    def flank(steps: np.ndarray, own: np.ndarray) -> np.ndarray:
        """The median slope of up to three steps on the same stretch; NaN with fewer than two."""
        inside = steps.clip(0, count - 2)
        on_stretch = (inside == steps) & (run[inside] == own[:, None])
        values = np.sort(np.where(on_stretch, slope[inside], np.nan), axis=1)
        return np.where(np.isnan(values[:, 2]), (values[:, 0] + values[:, 1]) / 2, values[:, 1])

    def smooth(boundary: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Whether the track bends gently, and over three points or more, across each boundary."""
        steps = boundary[:, None] + np.arange(-4, 3)
        inside = steps.clip(0, count - 2)
        on_stretch = (inside == steps) & (run[inside] == own[:, None])
        bends = np.nan_to_num(np.diff(np.where(on_stretch, slope[inside], np.nan), axis=1))
        power = (bends**2).sum(axis=1)
        steady = (bends[:, 1:] * bends[:, :-1]).sum(axis=1) > _SMOOTH * power
        slight = (np.abs(bends) < _SHARPEST * step[inside[:, 1:]]).all(axis=1)
        return steady & slight & (power**2 > 2 * np.square(bends**2).sum(axis=1))

    gentle, jumps = edge.copy(), open_at[~edge[open_at]]
    gentle[jumps] = smooth(jumps, run[jumps])
    for length in lengths:
        first = open_at[is_open[open_at + length]]
        stop = first + length
        part_of_stretch = (run[first] == run[stop - 1]) & ~(edge[first] & edge[stop])
        usable = (
            part_of_stretch & ~(gentle[first] & gentle[stop]) & ~bad[first - 1] & ~bad[stop % count]
        )
        if not usable.any():
            continue
        first, stop = first[usable], stop[usable]
        before = flank(first[:, None] - [2, 3, 4], run[first])
        after = flank(stop[:, None] + [0, 1, 2], run[first])
        before = np.where(np.isnan(before), after, before)
        after = np.where(np.isnan(after), before, after)
        left, right = (first - 1)[:, None], (stop % count)[:, None]
        inner = first[:, None] + np.arange(length)
        from_left = height[inner] - height[left] - before[:, None] * (along[inner] - along[left])
        from_right = height[inner] - height[right] - after[:, None] * (along[inner] - along[right])
        # The track's own course: the chord between both sides, or the line from the only one.
        span = np.maximum(along[right] - along[left], 1e-9)
        rise = (height[right] - height[left]) * (along[inner] - along[left]) / span
        chord = height[inner] - height[left] - rise
        starts, ends = edge[first][:, None], edge[stop][:, None]
        off = np.where(starts, from_right, np.where(ends, from_left, chord))
        gaps = np.diff(along[np.c_[left, inner, right]], axis=1).clip(0)
        usual = np.median(gaps, axis=1, keepdims=True)
        bend = _BEND_SHARE * np.abs(before - after)[:, None] * usual
        allowed = 1.5 * limit[inner] * np.where(starts | ends, 1.5, 1) + bend
        enters = starts | (np.abs(from_left[:, :1]) > allowed[:, :1])
        leaves = ends | (np.abs(from_right[:, -1:]) > allowed[:, -1:])
        # A jump stands out from the step after it too, and more than the flank was already curving.
        abruptness = []
        for at, way, free in ((first - 1, -1, starts), (stop - 1, 1, ends)):
            outward = (at[:, None] + way * np.arange(-1, 4)).clip(0, count - 2)
            inward, jump, near, _, far = slope[outward].T
            curving = np.nan_to_num(np.abs(near - far)) * usual[:, 0] * (length > 1)
            sharp = np.fmin(np.abs(jump - near), np.abs(jump - inward)) * usual[:, 0]
            needed = np.maximum(limit[first], 3 * curving - 2 * limit[first])
            abruptness.append(np.where(free[:, 0], length < 3, sharp / needed))
        abrupt = ((np.minimum(*abruptness) >= 1) | (np.maximum(*abruptness) > 3))[:, None]
        away = np.abs(off) > allowed * (1 + 0.04 * (length - 1))
        both_ends_away = (away[:, :1] | starts) & (away[:, -1:] | ends)
        cut = abrupt & enters & leaves & both_ends_away & (away.mean(axis=1, keepdims=True) >= 0.5)
        if length > 3:
            # Smooth relief that dwarfs the jumps at its ends is the seafloor's, and they are noise.
            jump_in = np.where(starts, np.inf, np.abs(from_left[:, :1]))
            jumps = np.minimum(jump_in, np.where(ends, np.inf, np.abs(from_right[:, -1:])))[:, 0]
            rough = np.median(np.abs(np.diff(off, 2, axis=1)), axis=1) > 2 * limit[first]
            cut &= (rough | (jumps > 0.6 * np.ptp(off, axis=1)))[:, None]
        bad[inner[cut[:, 0]]] = True
    return bad


def window_test(
    good: Tracks, sigmas: float, max_gap_km: float | None, progress: Progress = None
) -> np.ndarray:
    """Points far from the least-squares parabola through their six nearest neighbours.

    Only the worst in each window is taken, and the test is repeated without it.
    """
    return _failing(good, [_off_parabola] * 4, sigmas, max_gap_km, progress)


def _off_parabola(
    along: np.ndarray, height: np.ndarray, limit: np.ndarray, run: np.ndarray
) -> np.ndarray:
    edges = np.r_[0, np.flatnonzero(np.diff(run)) + 1, len(run)]
    rough = np.abs(np.r_[0, np.diff(height, 2), 0][: len(run)]) > limit
    suspect = rough | np.r_[rough[1:], False] | np.r_[False, rough[:-1]]
    suspect[edges[:-1]] = suspect[edges[1:] - 1] = True
    tested = np.flatnonzero(suspect & np.repeat(np.diff(edges) > 2 * _REACH, np.diff(edges)))
    stretch = np.searchsorted(edges, tested, side="right")
    opening = np.clip(tested - _REACH, edges[stretch - 1], edges[stretch] - 2 * _REACH - 1)
    others = opening + np.arange(2 * _REACH)[:, None]
    others += others >= tested
    t = along[others] - along[tested]
    t /= np.abs(t).max(axis=0) + 1e-12
    # The fit is a sum of polynomials that are orthogonal on the window, each also read at t = 0.
    terms: list[np.ndarray] = []
    miss, spread, rise = (
        np.zeros(len(tested)),
        np.ones(len(tested)),
        height[others] - height[tested],
    )
    for power in range(3):
        term = np.r_[t, 0 * t[:1]] ** power
        for lower in terms:
            term -= lower * np.einsum("ij,ij->j", lower[:-1], term[:-1])
        size = np.sqrt(np.einsum("ij,ij->j", term[:-1], term[:-1]) + 1e-9)
        terms.append(term := term / size)
        share = np.einsum("ij,ij->j", term[:-1], rise)
        miss, spread, bend = miss + share * term[-1], spread + term[-1] ** 2, share / size
    score, bad = np.zeros(len(run) + 2 * _REACH), np.zeros(len(run), dtype=bool)
    miss = np.abs(miss) / np.sqrt(spread)
    score[tested + _REACH] = miss / limit[tested]
    failed = tested[miss > limit[tested] + _BEND_SHARE * np.abs(bend)]
    bad[failed] = score[failed + _REACH] == score[failed + np.arange(2 * _REACH + 1)[:, None]].max(
        axis=0
    )
    return bad
