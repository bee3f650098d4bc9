"""GETECH's route from tracks to gravity: remove, edit, adjust, micro-level, grid, convert, restore."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np

from ..earth.models import ReferenceField, reference_name
from ..grid import Grid, GridGeometry
from ..gridding.collocation.gridding import CollocationOptions
from ..gridding.coverage import default_geometry
from ..gridding.gridders import GRIDDERS, Gridder
from ..gridding.least_squares.gridding import BYTES_PER_CELL, Gridding
from ..gridding.least_squares.settings import GriddingOptions
from ..gridding.microlevel import Microlevelling
from ..messages import tr
from ..progress import Progress, portion
from ..quantities import TOPOGRAPHY
from ..tiling.batches import Feed
from ..tiling.mapping import TiledMap, map_tracks
from ..tiling.mosaic import Mosaic
from ..tiling.plan import TileOptions
from ..tracks.crossovers.adjustment import Adjustment
from ..tracks.crossovers.error_models import AdjustmentModel
from ..tracks.editing.automatic import EditOptions, edit_tracks
from ..tracks.tracks import Tracks, require_sea_surface
from .converter import SURFACE_NAME, UPDATE_NAME, Converter
from .errors import ERROR_NAME, REFERENCE_ERROR_NAME
from .geoid_recipe import GeoidPatch, GeoidRecipe
from .given_topography import column_share, column_warnings, remove_topography
from .improvement import improvement
from .reference import (
    Conversion,
    not_held,
    remove_reference,
    track_warnings,
    tracks_hold,
)
from .screening import without_anomalies, without_copies
from .slope_correction import correct_slope_by
from .transforms import NAMES, Derivative
from .update.estimate import UpdateRecipe
from .update.residuals import BYTES_PER_CELL as UPDATE_BYTES

_DETAILED_KM = 30.0
"""A reference with waves as short as this holds what earlier altimeters saw."""


@dataclass(frozen=True)
class GravityOptions:
    """The settings of the route from tracks to gravity.

    Attributes:
        gridder: A member of `Gridder`, or any other place in the table of gridders. On a reference
            as detailed as EGM2008, the automatic one updates it only as far as the tracks warrant.
        adjustment: The model of the crossover adjustment; None skips it.
        microlevel: Whether to micro-level the tracks.
        cutoff_km: Shorter wavelengths are filtered out, in km. None leaves the gridder's smoothing.
        max_gap_km: The longest step along a track that is not a gap, in km. None estimates it.
        max_distance_km: Cells further than this from any data are nodata, in km. With None an
            updated reference stands there, and for any other gridder it is estimated.
        edit: Whether to flag bad points first.
        errors: Whether to map the standard error of the anomaly, and find its resolution.
        slope_correction: Whether to take out the height that an altimeter gains over a sloping sea.
        gradient: Whether to map the vertical gravity gradient too.
        deflections: Whether to map the north and east deflections of the vertical too.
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
    deflections: bool = False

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
        topography_source: Where the dynamic topography came from: "raster", "column", "residual",
            or "" if none was taken out.
    """

    pilot: GeoidPatch
    conversion: Conversion
    topography_source: str

    @cached_property
    def gravity(self) -> Grid:
        """The free-air anomaly, in mGal."""
        return self.mosaics[0].whole()

    @cached_property
    def geoid(self) -> Grid:
        """The mean sea surface less the dynamic topography, in m."""
        return self.mosaics[1].whole()

    @cached_property
    def error(self) -> Grid | None:
        """The standard error of the anomaly in mGal, if it was asked for."""
        return self._whole(ERROR_NAME)

    @cached_property
    def reference_error(self) -> Grid | None:
        """What that error was before the tracks were used, in mGal."""
        return self._whole(REFERENCE_ERROR_NAME)

    @cached_property
    def update(self) -> Grid:
        """The anomaly less that of the reference field, in mGal."""
        return cast(Grid, self._whole(UPDATE_NAME))

    @cached_property
    def dynamic_topography(self) -> Grid:
        """The mean sea surface above the geoid, in m; zero if none was given or could be separated."""
        return cast(Grid, self._whole(TOPOGRAPHY))

    @cached_property
    def mean_sea_surface(self) -> Grid:
        """The geoid plus the dynamic topography, in m."""
        return cast(Grid, self._whole(SURFACE_NAME))

    @cached_property
    def gradient(self) -> Grid | None:
        """The vertical gravity gradient in Eötvös, if it was asked for."""
        return self._whole(NAMES[Derivative.VERTICAL_GRADIENT])

    @cached_property
    def north_deflection(self) -> Grid | None:
        """Minus the geoid's slope towards the north in µrad, if it was asked for."""
        return self._whole(NAMES[Derivative.NORTH_DEFLECTION])

    @cached_property
    def east_deflection(self) -> Grid | None:
        """Minus the geoid's slope towards the east in µrad, if it was asked for."""
        return self._whole(NAMES[Derivative.EAST_DEFLECTION])

    def summary(self) -> list[str]:
        """What the tracks added to the reference field.

        Returns:
            A few sentences, or none if there is no reference.
        """
        if not (removed := self.conversion.residual.removed):
            return []
        names = UPDATE_NAME, REFERENCE_ERROR_NAME, ERROR_NAME
        update, before, after = (
            each.preview() if each else None for each in map(self.mosaic, names)
        )
        return improvement(reference_name(removed), cast(Grid, update), before, after)

    def mosaic(self, name: str) -> Mosaic | None:
        """One of `mosaics`, for a map that is too large to have whole.

        Args:
            name: Its `name`, such as "gravity error" or "dynamic topography".

        Returns:
            That mosaic, or None if it was not made.
        """
        return next((each for each in self.mosaics if each.name == name), None)

    def _whole(self, name: str) -> Grid | None:
        mosaic = self.mosaic(name)
        return mosaic.whole() if mosaic else None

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
        model: The reference field to remove and restore, such as `formats.builtin_egm2008()`, or
            None. It is left out, with a warning, if the heights do not hold it.
        geometry: The cells. By default they cover the tracks, at a size that suits their spacing
            and holds the reference.
        options: Which steps to run, and the gridder.
        topography: A mean dynamic topography to subtract, in m. By default it is the tracks'
            attribute `mdt`, or else the long wavelengths of the heights less a detailed reference.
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
    shortest_km = model.shortest_km if model and not geometry else None
    cells = geometry or default_geometry(tracks, shortest_km=shortest_km)
    masker = None if land is None else lambda window: land[cells.cell_of(*window.centres())]
    tiling = TileOptions(None, land=masker, geometry=cells, shortest_km=shortest_km)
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
        model: The reference field to remove and restore, such as `formats.builtin_egm2008()`, or
            None. It is left out, with a warning, if the heights do not hold it.
        tiling: Where the map lies, and how it is cut.
        options: Which steps to run, and the gridder.
        topography: A mean dynamic topography to subtract, in m. By default it is the tracks'
            attribute `mdt`, or else the long wavelengths of the heights less a detailed reference.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The anomaly (mGal) and the geoid (m) as mosaics, and each stage.
    """
    settings, notes, warnings = options or GravityOptions(), list[_Note](), list[str]()
    gap_km = settings.max_gap_km
    editing = EditOptions(max_gap_km=gap_km, keep_flags=True) if settings.edit else None
    if tiling.folder is None and tiling.geometry:
        tiling.geometry.require_memory(UPDATE_BYTES if tiling.shortest_km else BYTES_PER_CELL)
    feed = Feed.of(batches, editing, progress)
    if model and not (tiling.geometry or tiling.cell_size):
        tiling = replace(tiling, shortest_km=model.shortest_km)
    usable = [each for each in feed.head if not each.flag.all()]
    if model and usable and not any(tracks_hold(each, model) for each in usable):
        model = None
        warnings.append(not_held())
        feed.then(_with_reference_restored)
    del usable
    recipe = replace(geoid_recipe(settings), coarsen=bool(tiling.shortest_km))
    recipe = replace(recipe, reference=model, separate=_is_detailed(model))
    if recipe.separate and settings.gridder == Gridder.AUTOMATIC:
        recipe = replace(recipe, update=UpdateRecipe(settings.max_distance_km, settings.errors))
    feed.then(partial(_edited_residuals, model, topography, settings, editing), notes.extend)

    def given_whole() -> bool:
        return topography is not None or all(note.column_share > 0.99 for note in notes)

    kinds = [Derivative.VERTICAL_GRADIENT] * settings.gradient
    kinds += [Derivative.NORTH_DEFLECTION, Derivative.EAST_DEFLECTION] * settings.deflections
    from_map = settings.slope_correction and not _is_detailed(model)
    convert = Converter(model, settings.cutoff_km, from_map, tuple(kinds), topography, given_whole)
    made = map_tracks(feed, recipe, tiling, settings.adjustment, gap_km, progress, True, convert)

    warnings += [text for note in notes for text in note.warnings]
    subtracted = {note.subtracted for note in notes} - {None}
    if len(subtracted) > 1:
        warnings.append(
            tr(
                "Only some of the files have a dynamic topography of their own, and it could not be "
                "carried over to all the others, which are too many. Give an MDT raster."
            )
        )
    source = "residual" if cast(GeoidRecipe, made.pilot.recipe).separate else ""
    source = "raster" if topography else "column" if True in subtracted else source
    stages = {each.name: getattr(made, each.name) for each in fields(made)}
    pilot = cast(GeoidPatch, made.pilot)
    if pilot.resolution and (cutoff_km := settings.cutoff_km or 0) > pilot.resolution.wavelength_km:
        stages["pilot"] = replace(
            pilot, resolution=replace(pilot.resolution, wavelength_km=cutoff_km)
        )
    stages["warnings"] = (*dict.fromkeys(warnings), *made.warnings)
    return GravityMap(
        **stages, conversion=cast(Conversion, convert.fullest), topography_source=source
    )


def geoid_recipe(options: GravityOptions) -> GeoidRecipe:
    """What the route does on each tile, with no reference."""
    limits = {"max_gap_km": options.max_gap_km, "max_distance_km": options.max_distance_km}
    gridder, surface = (
        GRIDDERS[each](**limits) for each in (options.gridder, Gridder.LEAST_SQUARES)
    )
    return GeoidRecipe(gridder, surface, options.microlevel, options.errors, options.max_gap_km)


def _is_detailed(model: ReferenceField | None) -> bool:
    return model is not None and model.shortest_km < _DETAILED_KM


class _Note(NamedTuple):
    """On one batch: whether a dynamic topography was subtracted, and how many points had their own."""

    subtracted: bool | None
    column_share: float
    warnings: tuple[str, ...]


def _with_reference_restored(tracks: Tracks, progress: Progress) -> tuple[Tracks, None]:
    return tracks.without_correction("reference"), None


def _edited_residuals(
    model: ReferenceField | None,
    topography: Grid | None,
    options: GravityOptions,
    editing: EditOptions | None,
    tracks: Tracks,
    progress: Progress,
) -> tuple[Tracks, list[_Note]]:
    """There is no note if no point is good."""
    if tracks.flag.all():
        return tracks, []
    require_sea_surface(tracks)
    again = {"microlevel": options.microlevel, "slope": options.slope_correction}
    tracks = tracks.without_correction(*(step for step, redone in again.items() if redone))
    warnings = () if topography else column_warnings(tracks)
    if model is not None:
        tracks = remove_reference(tracks, model, topography, portion(progress, 0, 0.3))
        tracks, anomalies = without_anomalies(tracks, model)
        tracks, copies = without_copies(tracks)
        warnings += anomalies + copies
        if options.slope_correction and _is_detailed(model):
            tracks = correct_slope_by(tracks, model)
    else:
        tracks = remove_topography(tracks, topography)
    if tracks.flag.all():
        return tracks, [_Note(None, 1.0, warnings)]
    if editing:
        tracks = edit_tracks(tracks, editing, None, portion(progress, 0.3, 1))
    return tracks, [
        _Note("mdt" in tracks.corrections, column_share(tracks), warnings + track_warnings(tracks))
    ]
