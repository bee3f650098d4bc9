"""A test for echoes that land has contaminated. It follows each pass inwards from the open sea."""

from __future__ import annotations

import numpy as np

from ...numerics.statistics import group_means, group_medians
from ...tracks.editing.spikes import point_noise
from ...tracks.passes import label_codes, mission_labels
from ...tracks.sampling import ranges, segment_numbers
from ...tracks.tracks import Tracks

SHORE_KM = 15.0
"""The widest radius of a pulse-limited footprint, plus the error of a coastline."""
_CURVATURE = 5e-3
"""The geoid's curvature (m/km²) under a gradient of 50 Eötvös, as over a steep margin."""

# Rules of thumb, chosen by hand.
SEARCH_KM = 50.0  # points this near land are tested, or are used to predict those that are
_BAND_KM = 3.0  # the width of the bands of distance from land
_BASE_KM, _BASE_SAMPLES = 10.0, 2.5  # the least length of track from which a line is extrapolated
_LONGEST_GAP_KM = 50.0
_SIGMAS = 4.0
_UNCHECKED_KM = 5.0  # nearer to land than this, a point that cannot be predicted fails
_COMMON_SHARE, _FEWEST_PASSES = 0.05, 5  # the failing points and passes that condemn a mission
_FOOTPRINT_KM = 11.0  # such a mission loses all its points this near to land


def shore_test(good: Tracks, shore_km: np.ndarray) -> np.ndarray:
    """Flag points near land that depart from the trend of their pass further out.

    `shore_km` is each point's distance from land. Bands of that distance are taken in turn from
    the sea, and compared with a straight line through the last points that passed. Where a whole
    piece of a band fails, so does the pass between it and the land. Where many passes of a mission
    fail, the others have errors too small to detect, which can still give tens of mGal. That
    mission then loses all the points that have land in their footprints.
    """
    failed = np.zeros(len(good), dtype=bool)
    near = np.flatnonzero(shore_km < SEARCH_KM)
    if len(near) > 2 and (shore_km < SHORE_KM).any():
        failed[near] = _test_bands(good.take(near), shore_km[near], good.spacing_km)
    return failed


def _test_bands(coastal: Tracks, shore_km: np.ndarray, spacing_km: np.ndarray) -> np.ndarray:
    noise, joined = point_noise(coastal, coastal.links()), coastal.step_km < _LONGEST_GAP_KM
    # All the segments are laid on one axis, further apart than any search reaches.
    along = np.r_[0, np.cumsum(np.where(joined, coastal.step_km, 4 * _LONGEST_GAP_KM))]
    base = np.fmax(_BASE_SAMPLES * spacing_km[coastal.pass_index], _BASE_KM).clip(0, SEARCH_KM)
    band = np.floor(shore_km / _BAND_KM)
    piece = segment_numbers((np.diff(band) == 0) & (np.diff(np.floor(along / _BAND_KM)) == 0))
    codes = label_codes(mission_labels(coastal.passes))
    mission = (codes - codes.min())[coastal.pass_index]
    accepted = shore_km >= SHORE_KM
    contaminated, bad_mission = np.zeros((2, len(coastal)), dtype=bool)
    for current in range(int(SHORE_KM / _BAND_KM) - 1, -1, -1):
        tested = np.flatnonzero(band == current)
        if not len(tested):
            continue
        line = _extrapolate(along, coastal.height, accepted, tested, base[tested])
        residual, leverage, scatter, curvature = line
        checked, limit = np.isfinite(residual), _SIGMAS * np.fmax(noise[tested], scatter)
        allowed = np.hypot(limit * np.sqrt(1 + leverage), curvature)
        group = np.unique(piece[tested][checked], return_inverse=True)[1]
        # The median of n points has pi / 2n of their variance, so it shows a smaller offset.
        variance = np.minimum(np.pi / 2 / np.bincount(group)[group], 1) + leverage[checked]
        allowed_median = np.hypot(limit[checked] * np.sqrt(variance), curvature[checked])
        lost = _any_within(along[contaminated], along[tested], SHORE_KM)
        for ratio in (residual[checked] / allowed_median, np.abs(residual / allowed)[checked]):
            medians = group_medians(group, ratio, group.max(initial=-1) + 1)
            lost[checked] |= np.abs(medians[group]) > 1
        labels = mission[tested], coastal.pass_index[tested]
        bad_mission |= _failing_missions(*labels, lost, allowed, mission.max() + 1)[mission]
        contaminated[tested] = lost
        agrees = np.where(checked, np.abs(residual) <= allowed, shore_km[tested] >= _UNCHECKED_KM)
        accepted[tested] = agrees & ~lost
    return ~accepted | (bad_mission & (shore_km < _FOOTPRINT_KM))


def _failing_missions(
    mission: np.ndarray, passes: np.ndarray, lost: np.ndarray, allowed: np.ndarray, count: int
) -> np.ndarray:
    """The missions that lost many points, and those whose test was less sensitive than theirs."""
    first_of_pass = np.unique(passes[lost], return_index=True)[1]
    failing = np.bincount(mission[lost][first_of_pass], None, count) >= _FEWEST_PASSES
    failing &= group_means(mission, lost.astype(float), count) > _COMMON_SHARE
    checked = np.isfinite(allowed)
    threshold = group_means(mission[checked], allowed[checked], count)
    return failing | (failing.any() & (threshold >= threshold[failing].min(initial=np.inf)))


def _extrapolate(
    along: np.ndarray,
    height: np.ndarray,
    accepted: np.ndarray,
    tested: np.ndarray,
    base: np.ndarray,
) -> np.ndarray:
    """Predict each tested point by a line through accepted ones, from the better side.

    The rows are the residual (m), the line's variance there over that of a point (the leverage),
    the scatter about the line (m), and the residual that the geoid's curvature could cause (m).
    All are NaN where too few accepted points are near.
    """
    best = np.full((4, len(tested)), np.nan)
    known, values, here = along[accepted], height[accepted], along[tested]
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
        owner, starts = np.repeat(at, size), np.cumsum(size) - size
        used = nearest[owner] + way * ranges(0, size)
        t, h = known[used] - here[owner], values[used] - height[tested[owner]]
        t_mean, h_mean, tt, th, hh = np.add.reduceat([t, h, t * t, t * h, h * h], starts, 1) / size
        t_variance = np.maximum(tt - t_mean**2, 1e-9)
        slope = (th - t_mean * h_mean) / t_variance
        scatter = np.sqrt(np.maximum(hh - h_mean**2 - slope**2 * t_variance, 0) * size / (size - 2))
        leverage = (1 + t_mean**2 / t_variance) / size
        curvature = _CURVATURE / 2 * (t_mean**2 - t_variance)
        found = np.array([slope * t_mean - h_mean, leverage, scatter, curvature])
        best[:, at] = np.where(best[1, at] < leverage, best[:, at], found)
    return best


def _any_within(marks: np.ndarray, along: np.ndarray, reach: float) -> np.ndarray:
    """Which of the positions `along` have one of the sorted `marks` within `reach`."""
    return np.searchsorted(marks, along + reach) > np.searchsorted(marks, along - reach)
