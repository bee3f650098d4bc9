"""GETECH's route from tracks to gravity: remove, edit, adjust, micro-level, grid, convert, restore."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..basin.checkpoints import save_tile, tile_name
from ..basin.mapping import TiledMap, grid_in_tiles
from ..basin.mosaic import Mosaic
from ..basin.plan import TileOptions
from ..basin.polar_maps import in_suitable_cells
from ..basin.stored_survey import no_points
from ..basin.tiles import Tile, cut
from ..grid import Grid, GridGeometry
from ..gridding.collocation.gridding import CollocationOptions
from ..gridding.coverage import default_geometry
from ..gridding.gridders import GRIDDERS, Gridder
from ..gridding.least_squares import BYTES_PER_CELL, Gridding
from ..gridding.microlevel import Microlevelling
from ..gridding.settings import GriddingOptions
from ..gridding.smooth_fill import smooth_fill
from ..memory import release_memory
from ..messages import tr
from ..progress import Progress, portion
from ..tracks.adjustment import Adjustment
from ..tracks.editing import EditOptions, edit_tracks
from ..tracks.error_models import AdjustmentModel
from ..tracks.tracks import Tracks, require_sea_surface
from ..tracks.wide.stream import with_swaths_stacked
from .errors import whole_error
from .geoid_recipe import GeoidPatch, GeoidRecipe
from .models import ReferenceField
from .reference import (
    Conversion,
    geoid_to_gravity,
    remove_reference,
    remove_topography,
    restore_reference,
    track_warnings,
)
from .slope_correction import effective_altitude_km, slope_correction
from .transforms import Derivative, derivative

_TRANSFORM_SIDE, _TRANSFORM_MARGIN = 1400, 400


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
    settings, warnings = options or GravityOptions(), dict[str, None]()
    gap_km, topographies = settings.max_gap_km, set()
    editing = EditOptions(max_gap_km=gap_km, keep_flags=True)
    if tiling.folder is None and tiling.geometry:
        tiling.geometry.require_memory(BYTES_PER_CELL)

    def edited_residuals(tracks: Tracks) -> Tracks:
        if tracks.flag.all():
            return tracks
        require_sea_surface(tracks)
        stage = portion(progress, 0, 0)  # how many batches are to come is not known
        again = {"microlevel": settings.microlevel, "slope": settings.slope_correction}
        tracks = tracks.without_correction(*(step for step, redone in again.items() if redone))
        if model is not None:
            tracks = remove_reference(tracks, model, topography, stage)
        else:
            tracks = remove_topography(tracks, topography)
        if settings.edit:
            tracks = edit_tracks(tracks, editing, None, stage)
        topographies.add("mdt" in tracks.corrections)
        if len(topographies) > 1:
            text = tr(
                "The swaths' own dynamic topography could not be taken out of all the nadir passes "
                "too, which are too many. Give an MDT raster."
            )
            warnings[text] = None
        warnings.update(dict.fromkeys(track_warnings(tracks)))
        return tracks

    limits = {"max_gap_km": gap_km, "max_distance_km": settings.max_distance_km}
    gridder, surface = (
        GRIDDERS[each](**limits) for each in (settings.gridder, Gridder.LEAST_SQUARES)
    )
    recipe, stage = (
        GeoidRecipe(gridder, surface, settings.microlevel, settings.errors, gap_km),
        portion(progress, 0, 0.94),
    )

    def make(residuals: Iterable[Tracks], cells: TileOptions) -> GravityMap:
        made = grid_in_tiles(residuals, recipe, cells, settings.adjustment, gap_km, stage, rim=True)
        made = replace(made, warnings=(*warnings, *made.warnings))
        return _converted(made, model, settings, portion(progress, 0.94, 1))

    stacks = with_swaths_stacked(
        batches, editing if settings.edit else None, portion(progress, 0, 0)
    )
    return in_suitable_cells(map(edited_residuals, stacks), tiling, make)


def _converted(
    made: TiledMap, model: ReferenceField | None, options: GravityOptions, progress: Progress
) -> GravityMap:
    """Transform a map of residual heights, in windows that are far larger than its tiles."""
    heights, fullest, cutoff_km = made.mosaics[0], None, options.cutoff_km
    altitudes = [each.share * effective_altitude_km(each.noise.mission) for each in made.sources]
    rim, geometry = heights.rim, heights.geometry.padded(heights.rim, heights.rim)
    tiles = cut(
        geometry, _TRANSFORM_SIDE if made.folder else max(geometry.shape), _TRANSFORM_MARGIN
    )
    files: dict[Tile, Path | np.ndarray] = {}
    for done, tile in enumerate(tiles):
        top, left, rows, columns = tile.box
        residual = heights.window(top - rim, left - rim, rows, columns)
        if not residual.known.any():
            continue
        stage = portion(progress, done / len(tiles), (done + 1) / len(tiles))
        if options.slope_correction:
            whole = residual if model is None else restore_reference(residual, model)
            excess = slope_correction(whole, sum(altitudes) or effective_altitude_km(None))
            residual = residual.with_values(residual.values - smooth_fill(excess).values)
        both = geoid_to_gravity(residual, model, cutoff_km=cutoff_km, progress=stage)
        fullest = max(fullest or both, both, key=lambda each: each.residual.known.sum())
        grids = [both.gravity, both.geoid]
        if made.mosaics[1:]:
            grids.append(
                whole_error(
                    made.mosaics[1].window(top - rim, left - rim, rows, columns), both, cutoff_km
                )
            )
        if options.gradient:
            grids.append(derivative(both.gravity, Derivative.VERTICAL_GRADIENT))
        labels = [(grid.unit, grid.name, grid.removed) for grid in grids]
        files[tile] = bands = np.array([grid.values for grid in grids])
        if made.folder:
            files[tile] = path = made.folder / tile_name(bands)
            save_tile(path, bands.astype(np.float32))
            del both, bands, grids, residual
            release_memory()
    if fullest is None:
        raise no_points()
    mosaics = tuple(
        Mosaic(heights.geometry, files, rim, band, *each) for band, each in enumerate(labels)
    )
    stages = {each.name: getattr(made, each.name) for each in fields(made)}
    return GravityMap(**{**stages, "mosaics": mosaics}, conversion=fullest)
