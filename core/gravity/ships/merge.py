"""The chain from cruises and a gravity map to one map with one error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from ...blas import single_threaded_blas
from ...earth.cells import require_earth
from ...frame import KM_PER_DEGREE, longitude_range
from ...geometry import Extent, GridGeometry, round_cell_size
from ...grid import Grid
from ...messages import AltigridError, listing, tr
from ...progress import Progress, advance, in_threads, portion
from ...tracks.flags import Flag
from ...tracks.joining import joined_apart
from ...tracks.tracks import Tracks
from .base import BaseField
from .collocation import REACH_KM, collocate_residuals, hold_out
from .covariance import FieldCovariance, NormalPoints
from .crossings import Crossings, level_changes
from .cruises import Edited, Platform, edit_cruise, edit_stations, find_cruises
from .results import Cruise, MergedGravity
from .variances import local_variances, split_variances

STEPS = ("normal", "unit", "lag", "eotvos", "formula", "level")
"""The corrections that a merge makes, in their order. A second merge replaces them."""
FLAGS = Flag.STOPPED | Flag.TURN | Flag.BURST
_BYTES_PER_CELL = 200
# Rules of thumb.
_CELLS_PER_LENGTH, _MOST_CELLS = 3.0, 4_000_000  # default cells in the signal's length, and in all
_MARGIN_KM = 25.0  # of the default map, round the cruises
_COARSE_KM = 8.0  # the cells on which variances are mapped


@single_threaded_blas()
def merge_gravity(
    cruises: Tracks | Sequence[Tracks],
    gravity: Grid | None = None,
    error: Grid | None = None,
    *,
    stations: Tracks | Sequence[Tracks] = (),
    extent: Extent | None = None,
    cell_size: float | None = None,
    edit: bool = True,
    progress: Progress = None,
) -> MergedGravity:
    """Level gravity from ships and aircraft on a map, and merge it in by collocation.

    Args:
        cruises: Free-air anomalies or observed gravity, mGal, in the frame of `gravity`. Times let turns,
            drift and faults be found. A flight needs the attribute `altitude`, in m above the sea.
        gravity: The free-air anomaly to improve, mGal. By default that of EGM2008.
        error: Its standard error, mGal. By default it is estimated.
        stations: The same from land, in any order. Observed gravity needs the attribute `elevation`, m.
        extent: The map's west, east, south and north, in the frame's units. By default that of
            `gravity`, or else a box round the cruises.
        cell_size: In the frame's units. By default it is fine enough for what the cruises resolve.
        edit: Whether to flag turns, stops, spikes, bursts and blunders.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The anomaly and its error, the corrected points, and what was found of each cruise.
    """
    moving, standing = (
        [each] if isinstance(each, Tracks) else list(each) for each in (cruises, stations)
    )
    parts = [_as_given(each) for each in moving + standing]
    if not parts:
        raise AltigridError(tr("Give at least one cruise."))
    require_earth(parts[0].frame)
    base = BaseField(parts[0].frame, gravity, error)

    # 1. Edit each cruise, mend its faults, level it on the base, and average it.
    jobs: list[tuple[int, str, np.ndarray | None]] = [
        (n, name, rows)
        for n, each in enumerate(parts[: len(moving)])
        for name, rows in find_cruises(each)
    ]
    jobs += [(n, tr("Land stations"), None) for n in range(len(moving), len(parts))]

    def prepare(number: int) -> Edited:
        part, name, rows = jobs[number]
        if rows is None:
            return edit_stations(name, parts[part], base, number, edit)
        return edit_cruise(name, parts[part], rows, base, number, edit)

    edited = in_threads(prepare, range(len(jobs)), portion(progress, 0, 0.2))
    points = _together([each.points for each in edited if each.points is not None])

    # 2. Level the cruises on each other, where they cross.
    crossings = Crossings.of(points)
    errors = np.array([each.levels.errors if each.levels else (0, 0) for each in edited])
    changes = level_changes(points, crossings, errors)
    shift = changes[points.pass_index, 0] + changes[points.pass_index, 1] * points.days
    points = replace(points, values=points.values - shift, smooth=points.smooth - shift)
    advance(progress, 0.25)

    # 3. Estimate each cruise's noise, and the covariance of the base's error.
    extent = extent or (gravity.geometry.extent if gravity else _box_round(points))
    coarse = _coarse_cells(extent, base)
    if not (near := coarse.contains(points.x, points.y)).any():
        raise AltigridError(
            tr("No usable point of any cruise lies on or near the map. Check EXTENT.")
        )
    on_land = np.array([each.platform == Platform.LAND for each in edited])
    split = split_variances(points, crossings, base.usual_share, on_land, near)
    local, covariance = local_variances(split, near, coarse, base.usual_share), split.covariance
    cells = _map_cells(extent, cell_size, base, covariance)
    cells.require_memory(_BYTES_PER_CELL)

    # 4. Test the collocation on stretches that are held out, and then make the map.
    inside = cells.contains(local.points.x, local.points.y)
    held_out = hold_out(local, covariance, split.prior[near], inside, portion(progress, 0.3, 0.4))
    field = base.on(cells, portion(progress, 0.4, 0.45))
    change, _, variance = collocate_residuals(
        local, covariance, base, cells, portion(progress, 0.45, 0.97)
    )
    update = Grid(change + 0 * field, cells, "mGal", "gravity")

    found, tracks = _recorded(parts, [job[0] for job in jobs], edited, changes, split.noise, update)
    return MergedGravity(
        gravity=update.with_values(field + change),
        error=Grid(np.sqrt(variance) + 0 * field, cells, "mGal", "gravity error"),
        update=update,
        tracks=tracks,
        cruises=found,
        held_out=held_out,
        length_km=covariance.half_km,
        warnings=_warnings(found),
    )


def _as_given(tracks: Tracks) -> Tracks:
    """Without what an earlier merge did."""
    if tracks.unit != "mGal":
        text = tr(
            "The cruise holds {quantity} in {unit}. Give gravity in mGal, and name its field or unit."
        )
        raise AltigridError(text.format(quantity=tracks.quantity, unit=tracks.unit))
    if "level" not in tracks.corrections:
        return tracks
    redone = FLAGS | Flag.WINDOW | Flag.NEIGHBOURS | Flag.MASK | Flag.UNCORRECTED
    return replace(tracks.without_correction(*STEPS), flag=tracks.flag & ~int(redone))


def _together(parts: list[NormalPoints]) -> NormalPoints:
    if not parts:
        raise AltigridError(
            tr(
                "No cruise has a few km of usable gravity where the field is known. Check their "
                "places and flags."
            )
        )
    names = [each.name for each in fields(parts[0]) if each.name != "frame"]
    return replace(
        parts[0], **{n: np.concatenate([getattr(each, n) for each in parts]) for n in names}
    )


def _units_per_km(base: BaseField) -> float:
    return 1 / (KM_PER_DEGREE if base.frame.geographic else base.frame.km_per_unit)


def _widened(extent: Extent, km: float, geographic: bool, per_km: float) -> Extent:
    (west, east, south, north), up = extent, km * per_km
    if not geographic:
        return west - up, east + up, south - up, north + up
    aside = min(up / np.cos(np.radians(min(max(-south, north), 85))), (360 - east + west) / 2)
    return west - aside, east + aside, max(south - up, -90), min(north + up, 90)


def _box_round(points: NormalPoints) -> Extent:
    frame = points.frame
    west, east = longitude_range(points.x) if frame.geographic else (points.x.min(), points.x.max())
    box = float(west), float(east), float(points.y.min()), float(points.y.max())
    return _widened(box, _MARGIN_KM, frame.geographic, _units_per_km(BaseField(frame)))


def _coarse_cells(extent: Extent, base: BaseField) -> GridGeometry:
    """Over the map, and as far round it as a cruise can change it."""
    per_km = _units_per_km(base)
    west, east, south, north = wider = _widened(extent, 2 * REACH_KM, base.frame.geographic, per_km)
    least = np.sqrt((east - west) * (north - south) / _MOST_CELLS) * 2
    return GridGeometry.covering(wider, max(_COARSE_KM * per_km, least), base.frame)


def _map_cells(
    extent: Extent, size: float | None, base: BaseField, covariance: FieldCovariance
) -> GridGeometry:
    """By default the cells of a raster are kept, or divided."""
    west, east, south, north = extent
    wanted = covariance.half_km / _CELLS_PER_LENGTH * _units_per_km(base)
    wanted = max(wanted, np.sqrt((east - west) * (north - south) / _MOST_CELLS))
    if size or base.gravity is None or extent != base.gravity.geometry.extent:
        finest = base.gravity.geometry.dy if base.gravity else np.inf
        return GridGeometry.covering(
            extent, size or min(round_cell_size(wanted, base.frame), finest), base.frame
        )
    own = base.gravity.geometry
    parts = max(round(own.dy / wanted), 1)
    return replace(
        own,
        dx=own.dx / parts,
        dy=own.dy / parts,
        columns=own.columns * parts,
        rows=own.rows * parts,
    )


def _recorded(
    parts: list[Tracks],
    sources: list[int],
    edited: list[Edited],
    changes: np.ndarray,
    noise: np.ndarray,
    update: Grid,
) -> tuple[tuple[Cruise, ...], Tracks]:
    """What was found of each cruise, and all the points with their corrections and flags."""
    tracks, starts = joined_apart(parts), np.cumsum([0, *map(len, parts)])
    corrections = {
        step: np.zeros(len(tracks))
        for step in STEPS
        if step == "level" or any(step in each.corrections for each in edited)
    }
    flag, base, found = tracks.flag.copy(), np.full(len(tracks), np.nan), []
    for source, each, (bias, drift), variance in zip(sources, edited, changes, noise):
        rows, steps = starts[source] + each.rows, tuple[float, ...]()
        flag[rows], base[rows] = each.flag, each.base
        for step, values in each.corrections.items():
            corrections[step][rows] = values
        if each.levels is not None:
            levels = replace(
                each.levels, bias=each.levels.bias + bias, drift=each.levels.drift + drift
            )
            corrections["level"][rows], bias, drift = levels.total, levels.bias, levels.drift
            steps = tuple(float(size) for _, size in levels.jumps)
        sigma, rejected = np.nan if each.points is None else variance**0.5, np.mean(each.flag != 0)
        figures = float(bias), float(drift), steps, float(sigma), float(rejected)
        found.append(
            Cruise(each.name, each.platform, rows, each.distance_km, *figures, each.faults)
        )
    for step, values in corrections.items():
        tracks = tracks.with_correction(step, values)
    merged = base + update.sample(tracks.x, tracks.y)
    return tuple(found), replace(tracks, flag=flag).with_attributes(base=base, merged=merged)


def _warnings(cruises: tuple[Cruise, ...]) -> tuple[str, ...]:
    mended = tr("{name} had faults, which were mended: {faults}.")
    warnings = [
        mended.format(name=each.name, faults=", ".join(each.mended()))
        for each in cruises
        if each.mended()
    ]
    if unused := [each.name for each in cruises if np.isnan(each.noise)]:
        text = tr(
            "These have too few usable points where the field is known, and were not used: {names}."
        )
        warnings.append(text.format(names=listing(unused)))
    return tuple(warnings)
