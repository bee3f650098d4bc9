"""Automatic editing: it sets flag bits, and deletes nothing (after GETECH)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...coastline import Coastline
from ...frame import box_numbers
from ...messages import AltigridError, listing, tr
from ...numerics.statistics import group_medians, group_robust_rms, grouped, robust_rms
from ...progress import Progress, advance, portion
from ..corrections import DERIVED_STEPS
from ..flags import HEIGHT_TESTS, Flag
from ..missions import RADS_LIMITS, Limits, mission_called
from ..passes import label_codes, mission_labels
from ..record import CORRECTION_PREFIX
from ..sampling import segment_numbers
from ..sources import without_record
from ..swaths.editing import swath_flags
from ..tracks import Tracks, add_flag
from .lakes import on_lakes
from .spikes import LEAST_NOISE_M, gradient_test, window_test

# The neighbour test's rules of thumb, chosen by hand.
_CELL_SPACINGS = 2.5  # the side of a cell, in sample spacings
_FEWEST_PASSES = 4  # a cell with fewer is not tested
_FEWEST_POINTS = 50  # nothing is tested unless this many points are in such cells
_SECTION_KM = 500.0  # each section of a pass of this length has its own level
_OCEAN_LIMITS = ("surface", "anomaly", "dry")
"""These do not hold on a lake, which the mean sea surface leaves out and which may lie high."""


@dataclass(frozen=True)
class EditOptions:
    """The settings of `edit_tracks`. A test whose threshold is None is skipped.

    Attributes:
        rads_limits: Whether to apply the open-ocean limits of the Radar Altimeter Database System.
        limits: The lowest and highest good values, by field and in its unit. They add to those of
            RADS, or replace them by name.
        coast_km: Points this near the mask are flagged too, km.
        gradient: The threshold for points that jumps cut off from their track, in sigmas.
        window: The threshold for points off the parabola through their neighbours, in sigmas.
            Swaths are tested for spikes, rain and bad edges instead, unless this is None.
        neighbours: The threshold for points that disagree with other passes, in sigmas.
        max_gap_km: The longest step that is no gap, km; by default five sample spacings.
        keep_flags: Whether to keep the flags of an earlier edit, rather than replace them.
    """

    rads_limits: bool = True
    limits: Limits = field(default_factory=dict)
    coast_km: float = 0.0
    gradient: float | None = 4.0
    window: float | None = 5.0
    neighbours: float | None = 6.0
    max_gap_km: float | None = None
    keep_flags: bool = False


def edit_tracks(
    tracks: Tracks,
    options: EditOptions | None = None,
    mask: Sequence[bytes] | Coastline | None = None,
    progress: Progress = None,
) -> Tracks:
    """Flag bad points by limits, by a mask, and by three tests of the heights.

    Args:
        tracks: The tracks.
        options: The limits and thresholds.
        mask: Land or ice, as a `Coastline`, or as WKB polygons in degrees of longitude and latitude.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The same points with new flags. None is deleted.

    Example:
        >>> from altigrid import core
        >>> lat = [-35 + 0.03 * step for step in range(40)]
        >>> heights = [5.0 if step == 20 else 0.0 for step in range(40)]
        >>> edited = core.edit_tracks(core.Tracks.from_arrays([50] * 40, lat, heights, track=1))
        >>> edited.flag.nonzero()[0].tolist()
        [20]
    """
    options = options or EditOptions()
    tests: dict[Flag, tuple[Callable[..., np.ndarray], float | None]] = {
        Flag.GRADIENT: (gradient_test, options.gradient),
        Flag.WINDOW: (window_test, options.window),
        Flag.NEIGHBOURS: (neighbour_test, options.neighbours),
    }
    if not options.keep_flags:
        earlier = Flag.QUALITY | HEIGHT_TESTS
        tracks = tracks.with_flag(earlier if mask is None else earlier | Flag.MASK, False)
    tracks = add_flag(tracks, Flag.QUALITY, _outside_limits(tracks, options))
    if mask is not None:
        land = mask if isinstance(mask, Coastline) else Coastline(mask)
        masked = land.contains(tracks.x, tracks.y, tracks.frame)
        if options.coast_km > 0:
            placed = np.isfinite(tracks.positions).all(axis=1)
            reach = land.distance_km(tracks.positions[placed], options.coast_km, tracks.frame)
            masked[placed] |= np.isfinite(reach)
        tracks = add_flag(tracks, Flag.MASK, masked)
    advance(progress, 0.1)
    pixels = tracks.swaths[tracks.pass_index]
    if options.window and pixels.any():
        tracks = replace(tracks, flag=tracks.flag | swath_flags(tracks))
    for done, (reason, (test, sigmas)) in enumerate(tests.items(), 1):
        if sigmas and np.count_nonzero(tested := (tracks.flag == 0) & ~pixels) > 2:
            failed = np.zeros(len(tracks), dtype=bool)
            stage = portion(progress, 0.1 + 0.3 * (done - 1), 0.1 + 0.3 * done)
            left = without_record(tracks).good()
            left = left.take(~left.swaths[left.pass_index])
            failed[tested] = test(left, sigmas, options.max_gap_km, stage)
            tracks = add_flag(tracks, reason, failed)
        advance(progress, 0.1 + 0.3 * done)
    return tracks


def _outside_limits(tracks: Tracks, options: EditOptions) -> np.ndarray:
    """Points with a field outside its mission's limits or the user's."""
    columns = {
        name.lower(): np.ma.filled(values.astype(float, copy=False), np.nan)
        for name, values in tracks.attributes.items()
        if values.dtype.kind in "fiu"
    }
    # In a layer of several products, a correction that one of them lacks is zero.
    for name, values in tracks.corrections.items():
        columns[name] = np.where(values == 0, np.nan, values)
    columns["height"] = tracks.height
    if "mss" in columns:
        columns["anomaly"] = tracks.without_correction(*DERIVED_STEPS).height - columns["mss"]
    ocean_only = options.rads_limits and set(_OCEAN_LIMITS) & set(columns)
    at_sea = ~on_lakes(tracks) if ocean_only else np.True_
    given = {k.lower().removeprefix(CORRECTION_PREFIX): v for k, v in options.limits.items()}
    if unknown := set(given) - set(columns):
        raise AltigridError(
            tr("LIMITS names {unknown}, but the fields are {known}.").format(
                unknown=listing(unknown), known=listing(columns, 30)
            )
        )
    missions = mission_labels(tracks.passes)
    codes, outside = label_codes(missions), np.zeros(len(tracks), dtype=bool)
    for code, first in zip(*np.unique(codes, return_index=True)):
        mission, its_points = mission_called(str(missions[first])), codes[tracks.pass_index] == code
        standard = {**RADS_LIMITS, **mission.limits} if options.rads_limits else {}
        for name, (low, high) in {**standard, **given}.items():
            if name in columns:
                tested = its_points & (
                    at_sea if name in _OCEAN_LIMITS and name not in given else True
                )
                outside |= ((columns[name] < low) | (columns[name] > high)) & tested
    return outside


def neighbour_test(
    good: Tracks, sigmas: float, max_gap_km: float | None = None, progress: Progress = None
) -> np.ndarray:
    """Flag points that are far from the median of the passes in their small cell.

    The level of each section of a pass is removed first, by median polish. The threshold rises
    with the spread within a cell, so steep slopes are not flagged.
    """
    failed = np.zeros(len(good), dtype=bool)
    if not (good.step_km > 0).any():
        return failed
    box = box_numbers(good.positions, _CELL_SPACINGS * np.median(good.step_km[good.step_km > 0]))[0]
    order = grouped(box := box[0] + (box[1] + box[2] * (box[1].max() + 1)) * (box[0].max() + 1))
    same_cell = np.diff(box[order]) == 0
    new_visit = np.r_[True, ~same_cell | (np.diff(good.pass_index[order]) != 0)]
    cell = segment_numbers(same_cell)
    shared = (np.bincount(cell, new_visit) >= _FEWEST_PASSES)[cell]
    order, cell = order[shared], cell[shared]
    advance(progress, 0.4)
    if len(order) < _FEWEST_POINTS:
        return failed
    same_section = np.diff(np.floor(good.distance_km / _SECTION_KM)) == 0
    section = segment_numbers(same_section & (np.diff(good.pass_index) == 0))[order]
    by_track, residual, cells = grouped(order), good.height[order], cell[-1] + 1
    for done in range(2):
        advance(progress, 0.5 + 0.2 * done)
        residual -= group_medians(cell, residual, cells)[cell]
        residual -= group_medians(section[by_track], residual[by_track], section.max() + 1)[section]
    least = max(robust_rms(residual), LEAST_NOISE_M)
    spread = np.maximum(group_robust_rms(cell, residual, cells)[cell], least)
    failed[order] = np.abs(residual) > sigmas * spread
    return failed
