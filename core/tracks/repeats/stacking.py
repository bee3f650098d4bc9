"""Stacking exact repeats into mean profiles, and carrying later corrections back to the repeats."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...messages import AltigridError, tr
from ...numerics.statistics import outlier_weights, robust_rms
from ...progress import Progress, advance, portion
from ..joining import merge_passes
from ..sampling import ranges
from ..smoothing import smooth_profiles
from ..tracks import Tracks, pass_edges
from .ground_track import lagrange_matrix
from .grouping import find_repeats
from .mean_profiles import LEAST_SIGMA_M, ON_NODE, OUTLIER_SIGMAS, Family, mean_profile

MIN_REPEATS = 3
"""The fewest passes among which a median can find an outlier."""
_DEPARTURE_KM = 40.0
"""Micro-levelling removes a repeat's departure from its profile at longer waves (rule of thumb)."""
_MISFITS = ("residual", "residual_weight")


@dataclass(frozen=True, eq=False)
class Stacking:
    """Tracks whose exact repeats have been averaged.

    Attributes:
        tracks: A mean profile for each family, with the labels of its first repeat, and every point
            of the other passes. The attribute `repeats` counts the passes at each point. With no
            families this is `original` itself.
        original: The tracks as they were given.
        families: The repeats behind each profile.
        source: For each point of `tracks`, its index in `original`; -1 on a profile.
    """

    tracks: Tracks
    original: Tracks
    families: tuple[Family, ...]
    source: np.ndarray

    @property
    def stacked_passes(self) -> int:
        """How many passes went into the profiles."""
        return sum(len(family.passes) for family in self.families)

    @property
    def scatter(self) -> float:
        """The median family's scatter about its profile, m; NaN with no families."""
        return float(np.median([family.scatter for family in self.families] or [np.nan]))

    def nodes(self) -> list[np.ndarray]:
        """Where the profiles are.

        Returns:
            For each family, the indices in `tracks` of its profile's points.
        """
        ends = np.cumsum([len(family.nodes_km) for family in self.families], dtype=np.int64)
        return np.split(np.flatnonzero(self.source < 0), ends)[:-1]

    def facts(self) -> dict[str, str]:
        """What was stacked, in words.

        Returns:
            Values by label, for the log and the report.
        """
        facts = {
            tr("Families of repeats"): f"{len(self.families):,}",
            tr("Passes stacked"): f"{self.stacked_passes:,} / {len(self.original.passes):,}",
        }
        if self.families and self.tracks.sigma is not None:
            repeats = [len(family.passes) for family in self.families]
            error = np.median(self.tracks.sigma[self.source < 0])
            facts[tr("Repeats in a family")] = f"{min(repeats)} - {max(repeats)}"
            facts[tr("Scatter of the repeats")] = f"{self.scatter:.3g} {self.tracks.unit}"
            facts[tr("Median error of the profiles")] = f"{error:.3g} {self.tracks.unit}"
        return facts

    def unstack(self, worked: Tracks, adjusted: bool | None = None) -> Tracks:
        """Carry what later steps did to the stacked tracks back to the original points.

        A repeat takes the change in each of its profile's corrections, and any new flags and
        attributes. A new `microlevel` also takes the repeat's own departure from the profile, at
        wavelengths over 40 km.

        Args:
            worked: `tracks`, with the same points in the same order, after the later steps.
            adjusted: Whether `worked` has a new `crossover` correction, to which each repeat's own
                bias and tilt are then added. By default, whether that correction has changed.

        Returns:
            Every original point. A repeat's `residual` (m) is its corrected height above the
            surface that its profile was compared with; NaN if it is flagged or off the profile.
        """
        if len(worked) != len(self.tracks):
            raise AltigridError(
                tr(
                    "The stack has {count:# point|# points}, but {found:# was|# were} given to "
                    "unstack."
                ).format(count=len(self.tracks), found=len(worked))
            )
        if not self.families:
            return worked
        back, before = _Unstacker(self), self.tracks.corrections
        changes = {
            step: np.nan_to_num(values) - np.nan_to_num(before.get(step, 0.0))
            for step, values in worked.corrections.items()
        }
        new = [step for step, change in changes.items() if step not in before or change.any()]
        if adjusted and "crossover" in changes and "crossover" not in new:
            new.append("crossover")
        tracks = self.original.without_correction(*(step for step in before if step not in changes))
        for step in new:
            change = back.interpolate(changes[step])
            if step == "crossover" and adjusted is not False:
                change += np.concatenate([family.level for family in self.families])
            tracks = back.add_correction(tracks, step, change, worked)
        if "microlevel" in new:
            departure = tracks.height[back.points] - back.interpolate(worked.height)
            change = back.long_wavelengths(departure)
            tracks = back.add_correction(tracks, "microlevel", change, worked)
        order = {step: tracks.corrections[step] for step in worked.corrections}
        return back.with_results(replace(tracks, corrections=order), worked)


def stack_tracks(
    tracks: Tracks,
    tolerance_km: float | None = None,
    min_repeats: int = MIN_REPEATS,
    *,
    max_gap_km: float | None = None,
    progress: Progress = None,
) -> Stacking:
    """Average the passes that repeat one ground track into mean profiles with errors.

    A family is a narrow, isolated group of passes of one mission, direction and rate, so the close
    passes of a drifting orbit stay apart. A profile's `sigma` is the standard error from noise and
    ocean variability; it leaves out the mean of the repeats' biases and tilts. Flagged points take
    no part, and a profile is never stacked again.

    Args:
        tracks: The points, with heights in m.
        tolerance_km: How far a repeat may stray from the mean track, km. By default 2 km, or ten
            sample spacings if that is less.
        min_repeats: The fewest passes that make a family; at least 2.
        max_gap_km: The longest step to interpolate over, km. By default 2.5 sample spacings.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The profiles with the passes that have no repeats, and the way back to the original points.

    Example:
        >>> import numpy as np
        >>> from altigrid import core
        >>> cycle, lat = np.repeat([1, 2, 3], 50), np.tile(np.linspace(10, 13, 50), 3)
        >>> tracks = core.Tracks.from_arrays(np.full(150, 80.0), lat, 0.1 * cycle, track=cycle)
        >>> profile = core.stack_tracks(tracks).tracks
        >>> len(profile), int(profile.attributes["repeats"][0]), round(float(profile.height[0]), 3)
        (50, 3, 0.2)
    """
    if tolerance_km is not None and not 0 < tolerance_km < np.inf:
        raise AltigridError(tr("TOLERANCE must be a positive distance in km."))
    if not min_repeats >= 2:
        raise AltigridError(tr("MIN_REPEATS must be at least 2."))
    usable, stacks = np.flatnonzero(tracks.flag == 0), []
    if len(usable) and len(tracks.passes) >= min_repeats:
        good, eligible = tracks.good(), np.ones(len(tracks.passes), bool)
        eligible[tracks.pass_index[_repeat_counts(tracks) > 1]] = False
        found = find_repeats(good, eligible, tolerance_km, min_repeats, portion(progress, 0, 0.3))
        edges = pass_edges(good)
        for done, collinear in enumerate(found):
            advance(progress, 0.3 + 0.7 * done / len(found))
            points = usable[ranges(edges[collinear.passes], edges[collinear.passes + 1])]
            if averaged := mean_profile(tracks, points, collinear, min_repeats, max_gap_km):
                stacks.append(averaged)
    if not stacks:
        return Stacking(tracks, tracks, (), np.arange(len(tracks)))
    families, profiles = zip(*stacks)
    stacked = np.concatenate([family.passes for family in families])
    others = np.flatnonzero(~np.isin(tracks.pass_index, stacked))
    rest = tracks.take(others).with_attributes(repeats=_repeat_counts(tracks)[others])
    if rest.sigma is None:
        rest = replace(rest, sigma=np.full(len(rest), np.nan))
    merged, order = merge_passes([rest, *profiles])
    source = np.r_[others, np.full(len(merged) - len(others), -1)][order]
    return Stacking(merged, tracks, families, source)


def _repeat_counts(tracks: Tracks) -> np.ndarray:
    """How many passes each point already stands for."""
    given = tracks.attributes.get("repeats")
    if given is None or given.dtype.kind not in "fiu":
        return np.ones(len(tracks), np.int64)
    return np.maximum(np.nan_to_num(np.ma.filled(given, 1)), 1).astype(np.int64)


class _Unstacker:
    """Maps columns of the stacked tracks to `points`, the good points of the repeats.

    `nodes` and `unstacked` index the stacked tracks: the profiles' points, and all the others.
    `covered` marks the `points` that lie between two adjacent nodes.
    """

    def __init__(self, stacking: Stacking) -> None:
        self.stacking, families = stacking, stacking.families
        self.points = np.concatenate([family.points for family in families])
        self.unstacked = np.flatnonzero(stacking.source >= 0)
        # With the profiles laid end to end, one matrix interpolates them all.
        along, at, joined, nearest, start = [], [], [], [], 0.0
        for family, nodes in zip(families, stacking.nodes()):
            along.append((family.nodes_km - family.nodes_km[0]) / family.spacing_km + start)
            at.append((family.along_km - family.nodes_km[0]) / family.spacing_km + start)
            joined.append(np.r_[np.diff(along[-1]) < 1.5, False])
            nearest.append(np.rint(np.interp(at[-1], along[-1], nodes)).astype(np.int64))
            start = along[-1][-1] + 2
        ends = np.repeat([each[[0, -1]] for each in along], [len(each) for each in at], axis=0)
        self.nodes, self.nearest = np.flatnonzero(stacking.source < 0), np.concatenate(nearest)
        self.along, position = np.concatenate(along), np.concatenate(at)
        self.at, links = np.clip(position, *ends.T), np.concatenate(joined)
        before = np.searchsorted(self.along, self.at, "right") - 1
        before -= ~links[before] & (self.at - self.along[before] < ON_NODE) & (before > 0)
        self.covered = covered = links[before] & (np.abs(position - self.at) < ON_NODE)
        self.matrix = lagrange_matrix(self.along, links[:-1], before[covered], self.at[covered])

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Profile values at `points`: linear across the profiles' gaps, and constant beyond their ends."""
        at_repeats = np.interp(self.at, self.along, values[self.nodes])
        at_repeats[self.covered] = self.matrix @ values[self.nodes]
        return at_repeats

    def long_wavelengths(self, departure: np.ndarray) -> np.ndarray:
        """A robust low-pass of each repeat's departure from its profile."""
        smooth, start = np.zeros(len(departure)), 0
        for family in self.stacking.families:
            own = slice(start, start + len(family.points))
            start, values, covered = own.stop, departure[own], self.covered[own]
            step = np.diff(family.along_km)
            other_pass = np.diff(self.stacking.original.pass_index[family.points]) != 0
            step[other_pass | (step > max(_DEPARTURE_KM, 2 * family.spacing_km))] = np.nan
            weight = covered.astype(float)
            limit = OUTLIER_SIGMAS * max(family.scatter, LEAST_SIGMA_M)
            for _ in range(3):
                trend = smooth_profiles(values, weight, step, _DEPARTURE_KM, family.spacing_km)
                weight = covered * outlier_weights(values - trend, limit)
            smooth[own] = trend
        return smooth

    def add_correction(
        self, tracks: Tracks, step: str, change: np.ndarray, worked: Tracks
    ) -> Tracks:
        """Add `change` to the repeats' correction `step`. The other passes take that of `worked`."""
        used, whole = np.zeros(len(tracks), bool), np.zeros(len(tracks))
        used[self.points], whole[self.points] = True, change
        values = np.nan_to_num(tracks.corrections.get(step, 0.0)) + tracks.spread(used, whole[used])
        values[self.stacking.source[self.unstacked]] = worked.corrections[step][self.unstacked]
        return tracks.with_correction(step, values)

    def with_results(self, tracks: Tracks, worked: Tracks) -> Tracks:
        """The tracks with the flags, the misfits and the new attributes of `worked`."""
        stacked, others = self.stacking.tracks, self.stacking.source[self.unstacked]
        used, counterpart = np.zeros(len(tracks), bool), np.zeros(len(tracks), np.int64)
        used[self.points], counterpart[self.points] = True, self.nearest
        counterpart = tracks.spread(used, counterpart[used]).astype(np.int64)
        counterpart[others] = self.unstacked
        flag = tracks.flag | worked.flag[counterpart]
        flag[others] = worked.flag[self.unstacked]
        columns = {
            name: values[counterpart]
            for name, values in worked.attributes.items()
            if name in _MISFITS or name not in stacked.attributes
        }
        unknown = np.ones(len(tracks), bool)
        unknown[others] = unknown[self.points[self.covered]] = False
        if "residual" in columns:
            residual = worked.attributes["residual"]
            # Beside a node that has no residual, that of the nearest node is used.
            at_repeats = self.interpolate(residual)
            at_repeats = np.where(np.isnan(at_repeats), residual[self.nearest], at_repeats)
            departure = tracks.height[self.points] - self.interpolate(worked.height)
            columns["residual"][self.points] = departure + at_repeats
            if "residual_weight" in columns:
                scatter = max(robust_rms(departure[self.covered]), self.stacking.scatter)
                limit = OUTLIER_SIGMAS * max(scatter, LEAST_SIGMA_M)
                columns["residual_weight"][self.points] *= outlier_weights(departure, limit)
        for name in set(_MISFITS) & set(columns):
            columns[name] = np.where(unknown, np.nan, columns[name])
        return replace(tracks, flag=flag).with_attributes(**columns)
