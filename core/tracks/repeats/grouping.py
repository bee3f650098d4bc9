"""Which passes repeat one ground track, judged by where they go and never by their labels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...libraries import special
from ...numerics.statistics import group_means, rms
from ...progress import Progress, advance
from ..passes import label_codes
from ..tracks import Tracks
from .ground_track import Course
from .pass_index import Gates, ranges

TOLERANCE_KM = 2.0
"""Repeat orbits are held to 1 km either side of their track, with some excursions."""

_TOLERANCE_SPACINGS = 10.0
_FEWEST_POINTS = 4
_OTHER_RATE = 1.4
_GATES_KM = 30.0
_PROBES = 5
_FLANK, _SURROUNDINGS = 3.0, 12.0
"""How far from the mean track the flanks and the surroundings reach, in tolerances."""
_FLANK_SHARE = 0.2
_MANY = 40
_CHANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Bundle:
    """Passes that share a ground track.

    `spread_km` is their rms distance from it, and `chance` the probability that the passes round
    about would bunch so closely by accident.
    """

    passes: np.ndarray
    course: Course
    spread_km: float
    chance: float


def find_repeats(
    tracks: Tracks,
    eligible: np.ndarray,
    tolerance_km: float | None,
    min_repeats: int,
    progress: Progress = None,
) -> list[Bundle]:
    """The tight, isolated bundles among unflagged tracks. Only `eligible` passes may join one."""
    bundles, linked = [], tracks.links() & (tracks.step_km > 0)
    groups = [each for each in _missions_and_rates(tracks) if eligible[each].sum() >= min_repeats]
    for done, group in enumerate(groups):
        spacing = float(np.median(tracks.spacing_km[group]))
        tolerance = tolerance_km or min(TOLERANCE_KM, _TOLERANCE_SPACINGS * spacing)
        search, found = _Search(tracks, group, linked, eligible, tolerance, min_repeats), []
        seeds = search.seeds()
        for count, seed in enumerate(seeds):
            advance(progress, (done + count / len(seeds)) / len(groups))
            if not search.tried[seed] and (bundle := search.bundle_round(seed)):
                found.append(bundle)
        # Where most passes repeat, close neighbours are other families and no sign of accident.
        usual = 2 * sum(len(each.passes) for each in found) > len(group)
        bundles += [each for each in found if usual or each.chance < _CHANCE]
    return sorted(bundles, key=lambda each: each.passes[0])


def _missions_and_rates(tracks: Tracks) -> Iterator[np.ndarray]:
    """The passes of each mission and sample rate."""
    count, missions = len(tracks.passes), tracks.passes.mission
    sizes = np.bincount(tracks.pass_index, minlength=count)
    usable = np.flatnonzero((sizes >= _FEWEST_POINTS) & np.isfinite(tracks.spacing_km))
    mission = np.zeros(count, np.int64) if missions is None else label_codes(missions)
    order = usable[np.lexsort((tracks.spacing_km[usable], mission[usable]))]
    spacing = tracks.spacing_km[order]
    breaks = (np.diff(mission[order]) != 0) | (spacing[1:] > _OTHER_RATE * spacing[:-1])
    return (np.sort(each) for each in np.split(order, np.flatnonzero(breaks) + 1))


class _Search:
    """The search within one mission and rate."""

    def __init__(
        self,
        tracks: Tracks,
        group: np.ndarray,
        linked: np.ndarray,
        eligible: np.ndarray,
        tolerance_km: float,
        min_repeats: int,
    ) -> None:
        self.tracks, self.linked = tracks, linked
        self.tolerance, self.min_repeats = tolerance_km, min_repeats
        self.free = np.zeros(len(tracks.passes), bool)
        self.free[group] = eligible[group]
        self.tried = ~self.free
        self.edges = np.searchsorted(tracks.pass_index, np.arange(len(tracks.passes) + 1))
        steps = ranges(self.edges[group], self.edges[group + 1] - 1)
        steps = steps[linked[steps]]
        length = tracks.step_km[steps]
        apart = max(min(_GATES_KM, length.sum() / len(group) / 8), length.mean())
        self.gates = Gates(tracks, steps, float(apart), 5 * tolerance_km)

    def seeds(self) -> np.ndarray:
        """The passes that seem, at a few gates, to be in the middle of a bundle; longest first."""
        sizes = np.diff(self.gates.edges)
        passes = np.flatnonzero(self.free & (sizes > 0))
        if not len(passes):
            return passes
        probes = self._probes(passes)
        near = self.gates.count(probes, self.tolerance)
        bundled = near >= self.min_repeats
        if bundled.any():
            wide = self.gates.count(probes[bundled], _FLANK * self.tolerance)
            bundled[bundled] = near[bundled] >= (1 - _FLANK_SHARE) * wide
        passes = passes[bundled.reshape(-1, _PROBES).sum(axis=1) >= 2]
        return passes[np.argsort(-sizes[passes], kind="stable")]

    def bundle_round(self, seed: int) -> Bundle | None:
        """The family of a pass, if it has one."""
        self.tried[seed] = True
        points = self.tracks.positions[self.edges[seed] : self.edges[seed + 1]]
        course = Course.of(points, self.tracks.frame.on_earth)
        if course is None or not (np.diff(course.along(points)) > 0).all():
            return None
        passes = self._neighbours(seed, course)
        across, station_km = self._across(passes, course)
        rate = np.abs(np.log(self.tracks.spacing_km[passes] / self.tracks.spacing_km[seed]))
        free = self.free[passes] & (rate < np.log(_OTHER_RATE))
        member, offset = _members(across, passes == seed, free, self.tolerance)
        self.tried[passes[member]] = True
        count, present = int(member.sum()), np.isfinite(offset[member])
        if count < self.min_repeats:
            return None
        depth = present.sum(axis=0)
        flanking = (np.abs(offset[~member]) <= _FLANK * self.tolerance).sum(axis=0)
        spread = rms(offset[member][present])
        # A few passes that are km apart are worth more as a survey than as a mean; many are not.
        widest = self.tolerance * (1 + min(count / _MANY, 1)) / 3
        if (
            depth.max() < self.min_repeats
            or flanking @ depth > _FLANK_SHARE * (depth @ depth)
            or spread > min(widest, station_km * np.count_nonzero(depth) / 50)
            or self._drifts(passes[member], np.nanmean(offset[member], axis=1))
        ):
            return None
        self.free[passes[member]] = False
        return Bundle(passes[member], course, spread, self._chance(seed, count, spread))

    def _probes(self, passes: np.ndarray) -> np.ndarray:
        first, sizes = self.gates.edges[passes, None], np.diff(self.gates.edges)[passes, None]
        return (first + sizes * (np.arange(_PROBES) + 0.5) / _PROBES).astype(np.int64).ravel()

    def _neighbours(self, seed: int, course: Course) -> np.ndarray:
        """The passes beside the seed, and beside its repeats where they go further than it does."""
        gates, close = self.gates, np.array([seed])
        found, asked = close, np.zeros(0)
        while True:
            passages = gates.of(close)
            stretch = np.floor(course.along(gates.position[passages]) / gates.apart_km)
            stretch, first = np.unique(stretch, return_index=True)
            new = ~np.isin(stretch, asked)
            if not new.any():
                return found
            passages, asked = passages[first[new]], np.r_[asked, stretch[new]]
            found = np.union1d(found, gates.beside(passages, (_FLANK + 1) * self.tolerance))
            close = gates.beside(passages, self.tolerance)

    def _across(self, passes: np.ndarray, course: Course) -> tuple[np.ndarray, float]:
        """Each pass's distance (km) from the course at even stations, and the stations' spacing.

        It is NaN in gaps, and all along a pass that turns back.
        """
        parts = [slice(self.edges[each], self.edges[each + 1]) for each in passes]
        alongs = [course.along(self.tracks.positions[part]) for part in parts]
        low, high = min(each[0] for each in alongs), max(each[-1] for each in alongs)
        count = max(int(2 * (high - low) / self.gates.apart_km), 16)
        stations = low + (high - low) * (np.arange(count) + 0.5) / count
        across = np.full((len(passes), count), np.nan)
        for row, part, along in zip(across, parts, alongs):
            if (along[1:] > along[:-1]).all():
                joined = np.concatenate([[False], self.linked[part][: len(along) - 1], [False]])
                known = joined[np.searchsorted(along, stations)]
                side = course.across(self.tracks.positions[part])
                row[known] = np.interp(stations[known], along, side)
        return across, (high - low) / count

    def _drifts(self, passes: np.ndarray, offset_km: np.ndarray) -> bool:
        """Whether the passes step steadily sideways with time, as a geodetic orbit's do."""
        if self.tracks.time is None or len(passes) < 3:
            return False
        time = self.tracks.time[self.edges[passes]]
        wide = np.ptp(offset_km) > self.tolerance * max(0.75, (len(passes) - 1) / 10)
        return bool(wide and np.ptp(time) > 0 and abs(np.corrcoef(time, offset_km)[0, 1]) > 0.99)

    def _chance(self, seed: int, count: int, spread_km: float) -> float:
        """Poisson's probability of so many passes in so narrow a band, at the density round it."""
        probes = self._probes(np.array([seed]))
        outer, inner = (
            self.gates.count(probes, reach * self.tolerance) for reach in (_SURROUNDINGS, _FLANK)
        )
        per_km = np.median(outer - inner) / (2 * (_SURROUNDINGS - _FLANK) * self.tolerance)
        return float(special.gammainc(count - 1, per_km * np.sqrt(12) * spread_km))


def _members(
    across: np.ndarray, member: np.ndarray, free: np.ndarray, tolerance_km: float
) -> tuple[np.ndarray, np.ndarray]:
    """Grow a family from its first members, and give every pass's offset (km) from its mean track."""
    known = np.isfinite(across)

    def offsets(chosen: np.ndarray) -> np.ndarray:
        station = np.nonzero(known[chosen])[1]
        centre = group_means(station, across[chosen][known[chosen]], across.shape[1])
        return across - np.where(known[chosen].any(axis=0), centre, np.nan)

    for _ in range(20):
        offset = offsets(member)
        within = (np.abs(offset) <= tolerance_km).sum(axis=1)
        grown = free & (within > 0) & (within >= 0.9 * np.isfinite(offset).sum(axis=1))
        if (grown == member).all():
            break
        member = grown
    # A pass that is mostly on its own would lose that part, so it stays out.
    shared = (known & (known[member].sum(axis=0) >= 2)).sum(axis=1)
    member = member & (shared >= np.maximum(0.7 * known.sum(axis=1), 1))
    return member, offsets(member)
