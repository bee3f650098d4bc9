"""GETECH's route from tracks to gravity: remove, edit, adjust, micro-level, grid, convert, restore."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import cast

import numpy as np

from ..basin.feed import Feed
from ..basin.mapping import TiledMap, map_tracks
from ..basin.plan import TileOptions
from ..earth.models import ReferenceField
from ..grid import Grid, GridGeometry
from ..gridding.collocation.gridding import CollocationOptions
from ..gridding.coverage import default_geometry
from ..gridding.gridders import GRIDDERS, Gridder
from ..gridding.least_squares import BYTES_PER_CELL, Gridding
from ..gridding.microlevel import Microlevelling
from ..gridding.settings import GriddingOptions
from ..messages import tr
from ..progress import Progress, portion
from ..tracks.adjustment import Adjustment
from ..tracks.editing import EditOptions, edit_tracks
from ..tracks.error_models import AdjustmentModel
from ..tracks.tracks import Tracks, require_sea_surface
from .converter import Converter
from .geoid_recipe import GeoidPatch, GeoidRecipe
from .reference import (
    Conversion,
    remove_reference,
    remove_topography,
    track_warnings,
)


@dataclass(frozen=True)
class GravityOptions:
    """The settings of the route from tracks to gravity.

    Attributes:
        gridder: A member of `Gridder`, or any other place in the table of gridders.
        adjustment: The model of the crossover adjustment; None skips it.
        microlevel: Whether to micro-level the tracks.
        cutoff_km: Shorter wavelengths are filtered out, in km. None leaves the gridder's smoothing.
        max_gap_km: The longest step along a track that is not a gap, in km. None estimates it.
        max_distance_km: Cells further than this from any data are nodata, in km. None estimates it.
        edit: Whether to flag bad points first.
        errors: Whether to map the standard error of the anomaly, and find its resolution.
        slope_correction: Whether to take out the height that an altimeter gains over a sloping sea.
        gradient: Whether to map the vertical gravity gradient too.
    """

    gridder: Gridder | int = Gridder.AUTOMATIC
    adjustment: AdjustmentModel | None = AdjustmentModel.BIAS_AND_TILT
    microlevel: bool = True
    cutoff_km: float | None = None
    max_gap_km: float | None = None
    max_distance_km: float | None = None
    edit: bool = True
    errors: bool = False
    slope_correction: bool = False
    gradient: bool = False

    @property
    def gridding(self) -> GriddingOptions:
        """The two limits, as options of least-squares gridding."""
        return GriddingOptions(max_gap_km=self.max_gap_km, max_distance_km=self.max_distance_km)

    @property
    def collocation(self) -> CollocationOptions:
        """The two limits, as options of collocation."""
        return CollocationOptions(max_gap_km=self.max_gap_km, max_distance_km=self.max_distance_km)


@dataclass(frozen=True, eq=False)
class GravityMap(TiledMap):
    """A gravity map, and each stage that made it.

    Attributes:
        conversion: The transform of the whole map, or of its fullest window if it took several.
    """

    pilot: GeoidPatch
    conversion: Conversion

    @cached_property
    def gravity(self) -> Grid:
        """The free-air anomaly, in mGal."""
        return self.mosaics[0].whole()

    @cached_property
    def geoid(self) -> Grid:
        """The gridded heights with the reference field in them, in m."""
        return self.mosaics[1].whole()

    @cached_property
    def error(self) -> Grid | None:
        """The standard error of the anomaly in mGal, if it was asked for."""
        return next((each.whole() for each in self.mosaics[2:] if each.unit == "mGal"), None)

    @cached_property
    def gradient(self) -> Grid | None:
        """The vertical gravity gradient in Eötvös, if it was asked for."""
        return next((each.whole() for each in self.mosaics[2:] if each.unit != "mGal"), None)

    @property
    def adjustment(self) -> Adjustment | None:
        """The crossover adjustment, if there was one."""
        return self.levelling

    @property
    def microlevelling(self) -> Microlevelling | None:
        """The micro-levelling, if there was one."""
        return self.pilot.microlevelling

    @property
    def gridding(self) -> Gridding | None:
        """The gridder's result, if that was least squares or PEF."""
        return self.pilot.gridded if isinstance(self.pilot.gridded, Gridding) else None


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
    """Make a free-air gravity map from sea-surface heights, as one tile in memory.

    Args:
        tracks: Sea-surface heights above the ellipsoid, in m.
        model: The reference field to remove and restore; None for residual or simulated heights.
        geometry: The cells. By default they cover the tracks, at a size that suits their spacing.
        options: Which steps to run, and the gridder.
        topography: A mean dynamic topography to subtract, in m.
        land: True at each cell that is to be nodata, and whose points are to be ignored.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The anomaly (mGal), the geoid (m), the tracks with every correction, and each stage.

    Example:
        >>> from altigrid import core
        >>> survey = core.simulate_survey((50, 52, -36, -34))
        >>> gravity = core.tracks_to_gravity(survey.tracks, None).gravity
        >>> miss = gravity.values - survey.gravity(gravity.geometry).values
        >>> gravity.unit, bool(miss[10:-10, 10:-10].std() < 0.2 * gravity.values.std())
        ('mGal', True)
    """
    cells = geometry or default_geometry(tracks)
    masker = None if land is None else lambda window: land[cells.cell_of(*window.centres())]
    tiling = TileOptions(None, land=masker, geometry=cells)
    return gravity_in_tiles(
        [tracks], model, tiling, options, topography=topography, progress=progress
    )


def gravity_in_tiles(
    batches: Iterable[Tracks],
    model: ReferenceField | None,
    tiling: TileOptions,
    options: GravityOptions | None = None,
    *,
    topography: Grid | None = None,
    progress: Progress = None,
) -> GravityMap:
    """Make a free-air gravity map of any size. The geoid's tiles are blended before it is converted.

    Args:
        batches: Sea-surface heights above the ellipsoid, in m, in batches of whole passes.
        model: The reference field to remove and restore; None for residual or simulated heights.
        tiling: Where the map lies, and how it is cut.
        options: Which steps to run, and the gridder.
        topography: A mean dynamic topography to subtract, in m.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The anomaly (mGal) and the geoid (m) as mosaics, and each stage.
    """
    settings, notes = options or GravityOptions(), list[tuple[bool, tuple[str, ...]]]()
    gap_km = settings.max_gap_km
    editing = EditOptions(max_gap_km=gap_km, keep_flags=True) if settings.edit else None
    if tiling.folder is None and tiling.geometry:
        tiling.geometry.require_memory(BYTES_PER_CELL)
    feed = Feed.of(batches, editing, progress)
    feed.then(partial(_edited_residuals, model, topography, settings, editing), notes.extend)
    convert = Converter(model, settings.cutoff_km, settings.slope_correction, settings.gradient)
    made = map_tracks(
        feed, geoid_recipe(settings), tiling, settings.adjustment, gap_km, progress, True, convert
    )

    warnings = [text for _, texts in notes for text in texts]
    if len({flattened for flattened, _ in notes}) > 1:
        warnings.append(
            tr(
                "The swaths' own dynamic topography could not be taken out of all the nadir passes "
                "too, which are too many. Give an MDT raster."
            )
        )
    stages = {each.name: getattr(made, each.name) for each in fields(made)}
    stages["warnings"] = (*dict.fromkeys(warnings), *made.warnings)
    return GravityMap(**stages, conversion=cast(Conversion, convert.fullest))


def geoid_recipe(options: GravityOptions) -> GeoidRecipe:
    """What the route does on each tile."""
    limits = {"max_gap_km": options.max_gap_km, "max_distance_km": options.max_distance_km}
    gridder, surface = (
        GRIDDERS[each](**limits) for each in (options.gridder, Gridder.LEAST_SQUARES)
    )
    return GeoidRecipe(gridder, surface, options.microlevel, options.errors, options.max_gap_km)


def _edited_residuals(
    model: ReferenceField | None,
    topography: Grid | None,
    options: GravityOptions,
    editing: EditOptions | None,
    tracks: Tracks,
    progress: Progress,
) -> tuple[Tracks, list[tuple[bool, tuple[str, ...]]]]:
    """Unless no point is good, it notes whether a dynamic topography was taken out, and any warnings."""
    if tracks.flag.all():
        return tracks, []
    require_sea_surface(tracks)
    again = {"microlevel": options.microlevel, "slope": options.slope_correction}
    tracks = tracks.without_correction(*(step for step, redone in again.items() if redone))
    if model is not None:
        tracks = remove_reference(tracks, model, topography, portion(progress, 0, 0.3))
    else:
        tracks = remove_topography(tracks, topography)
    if editing:
        tracks = edit_tracks(tracks, editing, None, portion(progress, 0.3, 1))
    return tracks, [("mdt" in tracks.corrections, track_warnings(tracks))]
