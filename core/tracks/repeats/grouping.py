"""Finding collinear passes, which repeat one ground track, by their positions and not their labels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...libraries import special
from ...numerics.statistics import group_means, rms
from ...progress import Progress, advance
from ..passes import label_codes, mission_labels
from ..sampling import RATE_RATIO, ranges
from ..tracks import Tracks, pass_edges
from .ground_track import TrackAxis
from .plane_crossings import PlaneCrossings

_TOLERANCE_KM = 2.0
"""Repeat orbits are held to 1 km on either side of their track, with some excursions."""

# Rules of thumb, chosen by hand. A family must be narrow, and have few other passes beside it.
_TOLERANCE_SPACINGS = 10.0  # the default tolerance is at most this many sample spacings
_FEWEST_POINTS = 4  # of a pass that may join a family
_PLANE_SPACING_KM, _FEWEST_PLANES = 30.0, 8  # closer, if a mean pass would cross fewer planes
_TURN = 5  # a radian of heading counts as this many tolerances
_PROBES = 5  # the crossings at which a pass is tested as a seed
_FLANK, _SURROUNDINGS = 3.0, 12.0  # the half-widths of two bands about the track, in tolerances
_FLANK_SHARE = 0.2  # the most passes in the flanks, as a share of the family
_LARGE_FAMILY = 40  # this many passes may spread twice as widely as a few
_LENGTH_TO_SPREAD = 50  # the least ratio of a family's length to its spread
_INSIDE_SHARE = 0.9  # of a member's length, that must be within the tolerance
_OVERLAP_SHARE = 0.7  # of a member's length, that another member must share
_DRIFT_CORRELATION = 0.99  # between time and offset, for passes to be a drifting orbit's
_DRIFT_WIDTH, _DRIFT_PASSES = 0.75, 10  # and its least width: in tolerances, and passes a tolerance
_SIGNIFICANCE = 1e-4  # the largest `chance` of a family, where most passes do not repeat


@dataclass(frozen=True, eq=False)
class CollinearPasses:
    """Passes that share a ground track.

    `spread_km` is their rms distance from it. `chance` is the probability that passes scattered at
    the local density would lie so close together.
    """

    passes: np.ndarray
    axis: TrackAxis
    spread_km: float
    chance: float


def find_repeats(
    good: Tracks,
    eligible: np.ndarray,
    tolerance_km: float | None,
    min_repeats: int,
    progress: Progress = None,
) -> list[CollinearPasses]:
    """The families of collinear passes in unflagged tracks. Only `eligible` passes may join one."""
    families, linked = [], good.links() & (good.step_km > 0)
    groups = [each for each in _missions_and_rates(good) if eligible[each].sum() >= min_repeats]
    for done, group in enumerate(groups):
        spacing = float(np.median(good.spacing_km[group]))
        tolerance = tolerance_km or min(_TOLERANCE_KM, _TOLERANCE_SPACINGS * spacing)
        search, found = _Search(good, group, linked, eligible, tolerance, min_repeats), []
        seeds = search.seeds()
        for count, seed in enumerate(seeds):
            advance(progress, (done + count / len(seeds)) / len(groups))
            if not search.tried[seed] and (family := search.family_of(seed)):
                found.append(family)
        # Where most passes repeat, nearby passes are other families, and `chance` is misleading.
        most_repeat = 2 * sum(len(each.passes) for each in found) > len(group)
        families += [each for each in found if most_repeat or each.chance < _SIGNIFICANCE]
    return sorted(families, key=lambda each: each.passes[0])


def _missions_and_rates(good: Tracks) -> list[np.ndarray]:
    """The passes of each mission and sample rate. Unlike `find_sources`, it never merges groups."""
    sizes, spacing = np.diff(pass_edges(good)), good.spacing_km
    usable = np.flatnonzero((sizes >= _FEWEST_POINTS) & np.isfinite(spacing))
    mission = label_codes(mission_labels(good.passes))
    order = usable[np.lexsort((spacing[usable], mission[usable]))]
    spacing = spacing[order]
    breaks = (np.diff(mission[order]) != 0) | (spacing[1:] > RATE_RATIO * spacing[:-1])
    return [np.sort(each) for each in np.split(order, np.flatnonzero(breaks) + 1)]


class _Search:
    """The search within one mission and rate. `free` marks the passes that may still join a family."""

    def __init__(
        self,
        tracks: Tracks,
        group: np.ndarray,
        linked: np.ndarray,
        eligible: np.ndarray,
        tolerance_km: float,
        min_repeats: int,
    ) -> None:
        self.tracks, self.linked, self.edges = tracks, linked, pass_edges(tracks)
        self.tolerance, self.min_repeats = tolerance_km, min_repeats
        self.free = np.zeros(len(tracks.passes), bool)
        self.free[group] = eligible[group]
        self.tried = ~self.free
        steps = ranges(self.edges[group], self.edges[group + 1] - 1)
        steps = steps[linked[steps]]
        length = tracks.step_km[steps]
        pass_km = length.sum() / len(group)
        spacing = max(min(_PLANE_SPACING_KM, pass_km / _FEWEST_PLANES), length.mean())
        self.index = PlaneCrossings(tracks, steps, spacing, _TURN * tolerance_km)

    def seeds(self) -> np.ndarray:
        """The passes that are in the middle of a cluster at two or more probes, longest first."""
        sizes = np.diff(self.index.edges)
        passes = np.flatnonzero(self.free & (sizes > 0))
        if not len(passes):
            return passes
        probes = self._probes(passes)
        near = self.index.count_near(probes, self.tolerance)
        clustered = near >= self.min_repeats
        if clustered.any():
            with_flanks = self.index.count_near(probes[clustered], _FLANK * self.tolerance)
            clustered[clustered] = near[clustered] >= (1 - _FLANK_SHARE) * with_flanks
        passes = passes[clustered.reshape(-1, _PROBES).sum(axis=1) >= 2]
        return passes[np.argsort(-sizes[passes], kind="stable")]

    def family_of(self, seed: int) -> CollinearPasses | None:
        """The family of a pass, if it has one."""
        self.tried[seed] = True
        points = self.tracks.positions[self.edges[seed] : self.edges[seed + 1]]
        axis = TrackAxis.of(points, self.tracks.frame.on_earth)
        if axis is None or not (np.diff(axis.along(points)) > 0).all():
            return None
        passes = self._neighbours(seed, axis)
        across, station_km = self._cross_track(passes, axis)
        rate = np.abs(np.log(self.tracks.spacing_km[passes] / self.tracks.spacing_km[seed]))
        free = self.free[passes] & (rate < np.log(RATE_RATIO))
        member, offset = _grow_family(across, passes == seed, free, self.tolerance)
        self.tried[passes[member]] = True
        count, present = int(member.sum()), np.isfinite(offset[member])
        if count < self.min_repeats:
            return None
        repeats, spread = present.sum(axis=0), rms(offset[member][present])
        flanking = (np.abs(offset[~member]) <= _FLANK * self.tolerance).sum(axis=0)
        # A few passes that are km apart are more useful unstacked, since they resolve the surface.
        widest = self.tolerance * (1 + min(count / _LARGE_FAMILY, 1)) / 3
        if (
            repeats.max() < self.min_repeats
            or flanking @ repeats > _FLANK_SHARE * (repeats @ repeats)
            or spread > min(widest, station_km * np.count_nonzero(repeats) / _LENGTH_TO_SPREAD)
            or self._drifts(passes[member], np.nanmean(offset[member], axis=1))
        ):
            return None
        self.free[passes[member]] = False
        return CollinearPasses(passes[member], axis, spread, self._chance(seed, count, spread))

    def _probes(self, passes: np.ndarray) -> np.ndarray:
        """`_PROBES` evenly spread crossings of each pass."""
        first, sizes = self.index.edges[passes, None], np.diff(self.index.edges)[passes, None]
        return (first + sizes * (np.arange(_PROBES) + 0.5) / _PROBES).astype(np.int64).ravel()

    def _neighbours(self, seed: int, axis: TrackAxis) -> np.ndarray:
        """The passes beside the seed, and beside its repeats where they extend beyond it."""
        index, close = self.index, np.array([seed])
        found, searched = close, np.zeros(0)
        while True:
            crossings = index.of(close)
            section = np.floor(axis.along(index.position[crossings]) / index.spacing_km)
            section, first = np.unique(section, return_index=True)
            new = ~np.isin(section, searched)
            if not new.any():
                return found
            crossings, searched = crossings[first[new]], np.r_[searched, section[new]]
            found = np.union1d(found, index.passes_near(crossings, (_FLANK + 1) * self.tolerance))
            close = index.passes_near(crossings, self.tolerance)

    def _cross_track(self, passes: np.ndarray, axis: TrackAxis) -> tuple[np.ndarray, float]:
        """Each pass's distance (km) from the axis at evenly spaced stations, and their spacing.

        The distance is NaN in gaps, and all along a pass that turns back.
        """
        parts = [slice(self.edges[each], self.edges[each + 1]) for each in passes]
        alongs = [axis.along(self.tracks.positions[part]) for part in parts]
        low, high = min(each[0] for each in alongs), max(each[-1] for each in alongs)
        count = 2 * (high - low) / self.index.spacing_km  # two stations for each plane
        count = max(int(count), 2 * _FEWEST_PLANES)
        stations = low + (high - low) * (np.arange(count) + 0.5) / count
        across = np.full((len(passes), count), np.nan)
        for row, part, along in zip(across, parts, alongs):
            if (along[1:] > along[:-1]).all():
                joined = np.concatenate([[False], self.linked[part][: len(along) - 1], [False]])
                known = joined[np.searchsorted(along, stations)]
                side = axis.across(self.tracks.positions[part])
                row[known] = np.interp(stations[known], along, side)
        return across, (high - low) / count

    def _drifts(self, passes: np.ndarray, offset_km: np.ndarray) -> bool:
        """Whether the passes move steadily sideways with time, as those of a geodetic orbit do."""
        if self.tracks.time is None or len(passes) < 3:
            return False
        time = self.tracks.time[self.edges[passes]]
        least_km = self.tolerance * max(_DRIFT_WIDTH, (len(passes) - 1) / _DRIFT_PASSES)
        if not (np.ptp(offset_km) > least_km and np.ptp(time) > 0):
            return False
        return bool(abs(np.corrcoef(time, offset_km)[0, 1]) > _DRIFT_CORRELATION)

    def _chance(self, seed: int, count: int, spread_km: float) -> float:
        """The Poisson probability of so many passes in so narrow a band, at the density beside it."""
        probes = self._probes(np.array([seed]))
        outer = self.index.count_near(probes, _SURROUNDINGS * self.tolerance)
        inner = self.index.count_near(probes, _FLANK * self.tolerance)
        per_km = np.median(outer - inner) / (2 * (_SURROUNDINGS - _FLANK) * self.tolerance)
        return float(special.gammainc(count - 1, per_km * np.sqrt(12) * spread_km))


def _grow_family(
    across: np.ndarray, member: np.ndarray, free: np.ndarray, tolerance_km: float
) -> tuple[np.ndarray, np.ndarray]:
    """The final members, from the first ones, and every pass's offset (km) from their mean track."""
    known = np.isfinite(across)

    def offsets(chosen: np.ndarray) -> np.ndarray:
        station = np.nonzero(known[chosen])[1]
        centre = group_means(station, across[chosen][known[chosen]], across.shape[1])
        return across - np.where(known[chosen].any(axis=0), centre, np.nan)

    for _ in range(20):
        offset = offsets(member)
        inside = (np.abs(offset) <= tolerance_km).sum(axis=1)
        grown = free & (inside > 0) & (inside >= _INSIDE_SHARE * np.isfinite(offset).sum(axis=1))
        if (grown == member).all():
            break
        member = grown
    # Stacking drops the parts of a pass that no other repeats, so it must have few of them.
    shared = (known & (known[member].sum(axis=0) >= 2)).sum(axis=1)
    member = member & (shared >= np.maximum(_OVERLAP_SHARE * known.sum(axis=1), 1))
    return member, offsets(member)
