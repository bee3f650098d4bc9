"""A test for echoes that land has spoilt, which follows each pass inwards from the open sea."""

from __future__ import annotations

import numpy as np

from ...numerics.statistics import group_means, group_medians
from ...tracks.editing.spikes import point_noise
from ...tracks.passes import label_codes
from ...tracks.tracks import Tracks

SHORE_KM = 15.0
"""The widest radius of a pulse-limited footprint, plus the error of a coastline."""
_FADED_KM = 11.0
"""Beyond this, land adds too little to an echo to matter, unless the test sees it."""
SEARCH_KM = 50.0
"""Points this near land are tested, or give the course of the open sea."""
_BAND_KM = 3.0
_UNCHECKED_KM = 5.0
"""Nearer than this, a point that nothing seaward of it can confirm is not trusted."""
_BASE_KM, _BASE_SAMPLES = 10.0, 2.5
_LONGEST_GAP_KM = 50.0
_SIGMAS = 4.0
_COMMON_SHARE, _FEWEST_PASSES = 0.05, 5
_CURVATURE = 5e-3
"""m/km²: the bend of the geoid under a gradient of 50 Eötvös, as over a steep margin."""


def shore_test(good: Tracks, shore_km: np.ndarray) -> np.ndarray:
    """Points near land that leave the course which their pass held further out.

    `shore_km` is each point's distance from land. Bands of that distance are taken in turn from
    the sea, and compared with a straight line through the last points that passed. Where a whole
    piece of a band fails, so does the pass between it and the land. Where many passes of a mission
    fail, the rest are spoilt by less than the test can see, which still makes tens of mGal. That
    mission then loses all its points that have land in their footprints.
    """
    failed = np.zeros(len(good), dtype=bool)
    near = np.flatnonzero(shore_km < SEARCH_KM)
    if len(near) > 2 and (shore_km < SHORE_KM).any():
        failed[near] = _inwards(good.take(near), shore_km[near], good.spacing_km)
    return failed


def _inwards(coastal: Tracks, shore_km: np.ndarray, spacing_km: np.ndarray) -> np.ndarray:
    count, noise = len(coastal), point_noise(coastal, coastal.links())
    joined = coastal.step_km < _LONGEST_GAP_KM
    # One axis for all the stretches, with more between two of them than any search spans.
    along = np.r_[0, np.cumsum(np.where(joined, coastal.step_km, 4 * _LONGEST_GAP_KM))]
    base = np.fmax(_BASE_SAMPLES * spacing_km[coastal.pass_index], _BASE_KM).clip(0, SEARCH_KM)
    band = np.floor(shore_km / _BAND_KM)
    opens = (np.diff(band) != 0) | (np.diff(np.floor(along / _BAND_KM)) != 0)
    piece = np.r_[0, np.cumsum(opens)]
    trusted, spoilt = shore_km >= SHORE_KM, np.zeros(count, dtype=bool)
    doubted, missions = np.zeros(count, dtype=bool), _mission_codes(coastal)
    for current in range(int(SHORE_KM / _BAND_KM) - 1, -1, -1):
        tested = np.flatnonzero(band == current)
        if not len(tested):
            continue
        miss, course, scatter, bend = _misses(along, coastal.height, trusted, tested, base[tested])
        checked, own = np.isfinite(miss), np.fmax(noise[tested], scatter)
        allowed = np.hypot(_SIGMAS * own * np.sqrt(1 + course), bend)
        group = np.unique(piece[tested][checked], return_inverse=True)[1]
        size = np.bincount(group)[group]
        # The median of several points has less noise than one, so it shows a smaller drift.
        shared = np.minimum(np.pi / 2 / size, 1) + course[checked]
        drift = miss[checked] / np.hypot(_SIGMAS * own[checked] * np.sqrt(shared), bend[checked])
        drifts, rough = (
            np.abs(group_medians(group, values, group.max(initial=-1) + 1))[group] > 1
            for values in (drift, np.abs(miss / allowed)[checked])
        )
        lost = _within(along[spoilt], along[tested], SHORE_KM)
        lost[checked] |= drifts | rough
        ours = missions[tested], coastal.pass_index[tested]
        doubted |= _commonly_lost(*ours, lost, allowed, missions.max() + 1)[missions]
        spoilt[tested] = lost
        passes = np.where(checked, np.abs(miss) <= allowed, shore_km[tested] >= _UNCHECKED_KM)
        trusted[tested] = passes & ~lost
    return ~trusted | (doubted & (shore_km < _FADED_KM))


def _mission_codes(tracks: Tracks) -> np.ndarray:
    if tracks.passes.mission is None:
        return np.zeros(len(tracks), int)
    codes = label_codes(tracks.passes.mission)
    return (codes - codes.min())[tracks.pass_index]


def _commonly_lost(
    missions: np.ndarray, passes: np.ndarray, lost: np.ndarray, allowed: np.ndarray, count: int
) -> np.ndarray:
    """Which missions have lost many points, or were tested less keenly than one that has."""
    failing = np.bincount(
        missions[lost][np.unique(passes[lost], return_index=True)[1]], None, count
    )
    share = group_means(missions, lost.astype(float), count)
    common, checked = (failing >= _FEWEST_PASSES) & (share > _COMMON_SHARE), np.isfinite(allowed)
    blind = group_means(missions[checked], allowed[checked], count)
    return common | (common.any() & (blind >= blind[common].min(initial=np.inf)))


def _misses(
    along: np.ndarray, height: np.ndarray, trusted: np.ndarray, tested: np.ndarray, base: np.ndarray
) -> np.ndarray:
    """Extrapolate the trusted points to each tested one, from the side that does so best.

    The rows are the miss (m), the variance of the line there over that of a point, the scatter
    about the line (m), and the miss that the geoid's own bend could cause (m). All are NaN where
    there are too few trusted points near.
    """
    best = np.full((4, len(tested)), np.nan)
    known, values, here = along[trusted], height[trusted], along[tested]
    if not len(known):
        return best
    after = np.searchsorted(known, here)
    for nearest, way in ((after - 1, -1), (after, 1)):
        edge = known[nearest.clip(0, len(known) - 1)]
        usable = (nearest >= 0) & (nearest < len(known)) & (np.abs(edge - here) <= base)
        furthest = np.searchsorted(known, edge + way * base) - (way > 0)
        size = np.abs(furthest - nearest) + 1
        at = np.flatnonzero(usable & (size >= 3))
        if not len(at):
            continue
        size = size[at]
        owner, starts = np.repeat(np.arange(len(at)), size), np.cumsum(size) - size
        used = nearest[at][owner] + way * (np.arange(len(owner)) - starts[owner])
        t, h = known[used] - here[at][owner], values[used] - height[tested[at]][owner]
        t_mean, h_mean, tt, th, hh = np.add.reduceat([t, h, t * t, t * h, h * h], starts, 1) / size
        spread = np.maximum(tt - t_mean**2, 1e-9)
        slope = (th - t_mean * h_mean) / spread
        scatter = np.maximum(hh - h_mean**2 - slope**2 * spread, 0) * size / (size - 2)
        found = np.array(
            [
                slope * t_mean - h_mean,
                (1 + t_mean**2 / spread) / size,
                np.sqrt(scatter),
                _CURVATURE / 2 * (t_mean**2 - spread),
            ]
        )
        better = ~(best[1, at] < found[1])
        best[:, at[better]] = found[:, better]
    return best


def _within(marks: np.ndarray, along: np.ndarray, reach: float) -> np.ndarray:
    """Which places along the axis have one of the ascending `marks` within `reach`."""
    return np.searchsorted(marks, along + reach) > np.searchsorted(marks, along - reach)
