"""GETECH's route from tracks to gravity: remove, edit, adjust, micro-level, grid, convert, restore."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..grid import Grid, GridGeometry
from ..gridding.collocation.gridding import CollocationOptions, collocate
from ..gridding.coverage import default_geometry, measure_coverage
from ..gridding.least_squares import BYTES_PER_CELL, Gridding, GriddingOptions, grid_least_squares
from ..gridding.microlevel import Microlevelling, microlevel
from ..gridding.pef.gridding import grid_with_pef
from ..messages import tr
from ..progress import Progress, portion
from ..tracks.adjustment import Adjustment, NoCrossovers, adjust_crossovers
from ..tracks.editing import EditOptions, edit_tracks
from ..tracks.error_models import AdjustmentModel
from ..tracks.tracks import Tracks
from .models import ReferenceField
from .reference import (
    Conversion,
    geoid_to_gravity,
    remove_reference,
    remove_topography,
    track_warnings,
)

_MARGIN_KM = 100.0
_SPARSE_GAP_KM = 20.0
"""About the shortest wavelength that altimetry resolves: wider gaps hide signal."""


class Gridder(IntEnum):
    """Automatic is collocation for sparse tracks, where it is the better, and least squares for dense."""

    AUTOMATIC = 0
    LEAST_SQUARES = 1
    COLLOCATION = 2
    PEF = 3


@dataclass(frozen=True)
class GravityOptions:
    """`adjustment` may be None, to skip it. `cutoff_km` smooths beyond what the gridder finds right."""

    gridder: Gridder = Gridder.AUTOMATIC
    adjustment: AdjustmentModel | None = AdjustmentModel.BIAS_AND_TILT
    microlevel: bool = True
    cutoff_km: float | None = None
    max_gap_km: float | None = None
    max_distance_km: float | None = None
    edit: bool = True

    @property
    def gridding(self) -> GriddingOptions:
        return GriddingOptions(max_gap_km=self.max_gap_km, max_distance_km=self.max_distance_km)

    @property
    def collocation(self) -> CollocationOptions:
        return CollocationOptions(max_gap_km=self.max_gap_km, max_distance_km=self.max_distance_km)


@dataclass(frozen=True, eq=False)
class GravityMap:
    """The anomaly, the geoid, the tracks with every correction, and each stage that was run."""

    gravity: Grid
    geoid: Grid
    tracks: Tracks
    adjustment: Adjustment | None
    microlevelling: Microlevelling | None
    gridding: Gridding | None
    conversion: Conversion
    warnings: tuple[str, ...]


def tracks_to_gravity(
    tracks: Tracks,
    model: ReferenceField | None,
    geometry: GridGeometry | None = None,
    options: GravityOptions | None = None,
    *,
    topography: Grid | None = None,
    land: np.ndarray | None = None,
    progress: Progress = None,
) -> GravityMap:
    """The free-air anomaly. `model` is the reference field, and `topography` a mean dynamic one."""
    options, geometry = options or GravityOptions(), geometry or default_geometry(tracks)
    geometry.require_memory(BYTES_PER_CELL)
    tracks, adjustment, warnings = _levelled_residuals(
        tracks, model, options, topography, portion(progress, 0, 0.15)
    )
    made = _map_gravity(tracks, model, geometry, options, land, portion(progress, 0.15, 1))
    return replace(made, adjustment=adjustment, warnings=(*warnings, *made.warnings))


def chosen_gridder(tracks: Tracks, gridder: Gridder) -> Gridder:
    if gridder != Gridder.AUTOMATIC:
        return gridder
    coverage = measure_coverage(tracks)
    sparse = coverage.gap_km > max(_SPARSE_GAP_KM, 4 * coverage.sample_km)
    return Gridder.COLLOCATION if sparse else Gridder.LEAST_SQUARES


def transform_margin(geometry: GridGeometry) -> int:
    """How many cells round a grid are worth mapping to steady its transform."""
    margin = int(np.clip(_MARGIN_KM / geometry.cell_km, 4, 40))
    if geometry.frame.geographic:
        margin = max(min(margin, int((90 - max(map(abs, geometry.extent[2:]))) / geometry.dy)), 0)
    return margin


def edited_residuals(
    tracks: Tracks,
    model: ReferenceField | None,
    options: GravityOptions,
    topography: Grid | None,
    progress: Progress,
) -> Tracks:
    """The steps that can take a few passes at a time."""
    if options.microlevel:
        tracks = tracks.without_correction("microlevel")
    if model is not None:
        tracks = remove_reference(tracks, model, topography, progress)
    elif topography is not None:
        tracks = remove_topography(tracks, topography)
    if options.edit:
        tracks = edit_tracks(
            tracks,
            EditOptions(max_gap_km=options.max_gap_km, keep_flags=True),
            None,
            portion(progress, 1, 1),
        )
    return tracks


def _levelled_residuals(
    tracks: Tracks,
    model: ReferenceField | None,
    options: GravityOptions,
    topography: Grid | None,
    progress: Progress,
) -> tuple[Tracks, Adjustment | None, tuple[str, ...]]:
    """Those, and the adjustment, which needs the whole region at once."""
    tracks = edited_residuals(tracks, model, options, topography, portion(progress, 0, 0.2))
    warnings = track_warnings(tracks)
    if options.adjustment is None:
        return tracks, None, warnings
    try:
        adjustment = adjust_crossovers(
            tracks,
            options.adjustment,
            max_gap_km=options.max_gap_km,
            progress=portion(progress, 0.2, 1),
        )
    except NoCrossovers:
        return (
            tracks,
            None,
            (*warnings, tr("The tracks have no crossovers, so they were not adjusted.")),
        )
    return adjustment.tracks, adjustment, (*warnings, *adjustment.warnings)


def _map_gravity(
    tracks: Tracks,
    model: ReferenceField | None,
    geometry: GridGeometry,
    options: GravityOptions,
    land: np.ndarray | None,
    progress: Progress,
) -> GravityMap:
    """The steps that are local. Tracks just outside the grid steady the transform at its edges."""
    good, inner = tracks.good(), geometry
    spill = not (geometry.circles_globe or geometry.contains(good.x, good.y).all())
    margin = transform_margin(geometry) * spill
    if not geometry.contains(good.x, good.y).any():
        margin = 0  # so that the gridder's complaint is about the extent that was asked for
    geometry = geometry.padded(margin, margin)
    land = None if land is None else np.pad(land, margin, mode="edge")

    levelling = gridding = None
    if options.microlevel:
        levelling = microlevel(
            tracks,
            geometry,
            max_gap_km=options.max_gap_km,
            land=land,
            progress=portion(progress, 0, 0.45),
        )
        tracks = levelling.tracks
    stage = portion(progress, 0.45 * options.microlevel, 0.93)
    smooth = options.gridding
    if chosen_gridder(tracks, options.gridder) == Gridder.COLLOCATION:
        residual = collocate(
            tracks, geometry, options.collocation, errors=False, land=land, progress=stage
        ).grid
    else:
        if options.gridder == Gridder.PEF:
            gridding = grid_with_pef(
                tracks, geometry, None, smooth, land=land, progress=stage
            ).gridding
        else:
            gridding = grid_least_squares(tracks, geometry, smooth, land=land, progress=stage)
        residual = gridding.grid
    converted = geoid_to_gravity(
        residual, model, cutoff_km=options.cutoff_km, progress=portion(progress, 0.93, 1)
    )
    gravity, geoid = (
        replace(grid.window(margin, margin, *inner.shape), geometry=inner)
        for grid in (converted.gravity, converted.geoid)
    )
    return GravityMap(
        gravity,
        geoid,
        tracks,
        None,
        levelling,
        gridding,
        converted,
        gridding.warnings if gridding else (),
    )
