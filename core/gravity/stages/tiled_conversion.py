"""The last stage: the residual geoid to gravity, in windows that are far larger than its tiles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar, Union

import numpy as np

from ...earth.ellipsoid import permanent_tide
from ...earth.models import Quantity, ReferenceField
from ...earth.reference_error import reference_variance
from ...grid import Grid
from ...gridding.source_summary import summarise_sources
from ...numerics.hole_filling import smooth_fill
from ...numerics.resampling import sample_smoothly
from ...progress import Progress, advance, portion
from ...tiling.checkpoints import store_bands
from ...tiling.mosaic import Mosaic
from ...tiling.plan import no_points
from ...tiling.runners import Job
from ...tiling.survey import GriddedSurvey, Survey
from ...tiling.tiles import Tile, cut_tiles
from ...tiling.zones import Zone, ZoneBands
from ...tracks.editing.lakes import near_caspian
from ..conversion import Conversion, geoid_to_gravity
from ..derivatives import derivative, restored_derivative
from ..errors import with_edge_and_filter_errors
from ..options import GravityOptions
from ..remove_restore import reference_grid, restore_reference
from ..slope_correction import effective_altitude_km, slope_correction
from ..transforms import Derivative
from .preparation import Preparation
from .residual_geoid import GeoidBands
from .separation import SeparatingRecipe

CONVERSION_SHARE = 0.07
"""This stage's share of the progress bar, on the survey of benchmarks/cancel.py."""
_SIDE, _MARGIN = 1400, 400
"""A window and its overlap, in cells. Chosen by hand, to bound the memory of a transform."""

Band = TypeVar("Band", Grid, Mosaic)


@dataclass(frozen=True, eq=False)
class GravityBands(Generic[Band]):
    """The rasters of a gravity map. Those that were not asked for are None.

    Attributes:
        gravity: The free-air anomaly, in mGal.
        geoid: The mean sea surface less the dynamic topography, in m.
        error: The standard error of the anomaly, in mGal.
        gradient: The vertical gravity gradient, in Eötvös.
        north_deflection: Minus the geoid's slope towards the north, in µrad.
        east_deflection: Minus the geoid's slope towards the east, in µrad.
        update: The anomaly less that of the reference field, in mGal.
        dynamic_topography: The mean sea surface above the geoid, in m.
        mean_sea_surface: The geoid plus the dynamic topography, in m.
        reference_error: The standard error of the anomaly before the tracks were used, in mGal.
    """

    gravity: Band
    geoid: Band
    error: Band | None
    gradient: Band | None
    north_deflection: Band | None
    east_deflection: Band | None
    update: Band
    dynamic_topography: Band
    mean_sea_surface: Band
    reference_error: Band | None


@dataclass(frozen=True, eq=False)
class TiledConversion:
    """`names` are the fields of `GravityBands` that the `bands` of each zone hold, in order.

    `fullest` is the transform of the window with the most data, for the report.
    """

    bands: ZoneBands
    names: list[str]
    fullest: Conversion


def convert_to_gravity(
    survey: Survey, residual: GriddedSurvey, preparation: Preparation, options: GravityOptions
) -> TiledConversion:
    """Transform the gridded residuals of each zone, and restore the reference field."""
    recipe, altitude_km = residual.pilot.recipe, 0.0
    if options.slope_correction and not preparation.real_geoid:
        sources = summarise_sources(residual.pilot)
        weighted = [each.share * effective_altitude_km(each.noise.mission) for each in sources]
        altitude_km = sum(weighted) or effective_altitude_km(None)
    transform = WindowTransform(
        preparation.model,
        options,
        altitude_km,
        preparation.topography,
        preparation.topography_is_complete,
        updated=isinstance(recipe, SeparatingRecipe) and recipe.update is not None,
    )
    survey.runner.limit_jobs(1)  # the windows are large
    zones = [
        _convert_zone(survey, zone, bands, transform, len(residual.bands) - done)
        for done, (zone, bands) in enumerate(residual.bands.items())
    ]
    bands = {zone: each.bands[zone] for zone, each in zip(residual.bands, zones)}
    fullest = max((each.fullest for each in zones), key=_cells_with_data)
    return TiledConversion(bands, zones[0].names, fullest)


def _convert_zone(
    survey: Survey, zone: Zone, bands: Sequence[Mosaic], transform: WindowTransform, zones_left: int
) -> TiledConversion:
    runner, folder = survey.runner, survey.points.folder
    progress = survey.stages.next(0.9 / zones_left)
    cells, rim, land = zone.cells, zone.rim, zone.land_cells(survey.options.land)
    windows = cut_tiles(cells, _SIDE if folder else max(cells.shape) + 2 * rim, _MARGIN, rim)
    files, fullest = dict[Tile, Union[Path, np.ndarray]](), None

    def poll() -> None:
        advance(progress, (len(files) + runner.running_fraction()) / len(windows))

    def jobs() -> Iterator[tuple[Tile, Job]]:
        for window in windows:
            top, left, *shape = window.box
            grids = GeoidBands(*(each.window(top - rim, left - rim, *shape) for each in bands))
            poll()
            if transform.fills_gaps or grids.geoid.known.any():
                is_land = land(grids.geoid.geometry) if land and transform.updated else None
                yield window, partial(transform.apply, grids, is_land)

    with closing(runner.run(jobs(), poll)) as results:
        for window, (conversion, result) in results:
            fullest = max(fullest or conversion, conversion, key=_cells_with_data)
            grids = {name: grid for name, grid in vars(result).items() if grid is not None}
            labels = {name: (grid.unit, grid.name, grid.removed) for name, grid in grids.items()}
            files[window] = store_bands(np.array([grid.values for grid in grids.values()]), folder)
            del conversion, result, grids
    if fullest is None:
        raise no_points()
    files = {window: files[window] for window in windows if window in files}
    mosaics = [Mosaic(cells, files, rim, band, *each) for band, each in enumerate(labels.values())]
    return TiledConversion({zone: mosaics}, list(labels), fullest)


@dataclass(frozen=True, eq=False)
class WindowTransform:
    """The work on one window. It goes with each job, which may run on another machine."""

    model: ReferenceField | None
    options: GravityOptions
    altitude_km: float
    """For a slope correction from the map itself; 0 if there is none, or the tracks have had it."""
    topography: Grid | None
    """The user's raster."""
    topography_is_complete: bool
    """Whether a given topography covers every point. The fitted long wavelengths are then added to
    the geoid, and otherwise to the topography."""
    updated: bool
    """Whether the residual is an update of a detailed reference."""

    @property
    def fills_gaps(self) -> bool:
        """Whether cells far from the tracks hold the reference, and are not nodata."""
        return self.updated and self.options.max_distance_km is None

    def apply(
        self, bands: GeoidBands, land: np.ndarray | None, progress: Progress
    ) -> tuple[Conversion, GravityBands[Grid]]:
        model, options, cells = self.model, self.options, bands.geoid.geometry
        count = 2 + options.gradient + 2 * options.deflections
        stages = (portion(progress, done / count, (done + 1) / count) for done in range(count))

        residual = self._residual_geoid(bands.geoid, portion(progress, 0, 0))
        conversion = geoid_to_gravity(
            residual, model, cutoff_km=options.cutoff_km, progress=next(stages)
        )
        error = self._with_reference_error(bands.error)
        reference_error = self._with_reference_error(bands.reference_error)
        stage = next(stages)
        if error is not None:
            error = with_edge_and_filter_errors(
                error, conversion, options.cutoff_km, not self.updated, stage
            )
        reference = reference_grid(model, cells, Quantity.GRAVITY).values if model else 0
        update = Grid(conversion.gravity.values - reference, cells, "mGal", "gravity difference")
        gradient = self._gradient(conversion, update, next(stages)) if options.gradient else None
        north, east = (
            self._deflection(conversion, kind, next(stages)) if options.deflections else None
            for kind in (Derivative.NORTH_DEFLECTION, Derivative.EAST_DEFLECTION)
        )
        geoid, topography = self._geoid_and_topography(conversion.geoid, bands)
        surface = replace(geoid, values=geoid.values + topography.values, name="mean sea surface")

        empty = ~conversion.gravity.known if land is None else land | ~conversion.gravity.known

        def mask(grid: Any) -> Any:
            return grid and grid.with_values(np.where(empty, np.nan, grid.values))

        result = GravityBands(
            gravity=mask(conversion.gravity),
            geoid=mask(geoid),
            error=mask(error),
            gradient=mask(gradient),
            north_deflection=mask(north),
            east_deflection=mask(east),
            update=mask(update),
            dynamic_topography=mask(topography),
            mean_sea_surface=mask(surface),
            reference_error=mask(reference_error),
        )
        residual = mask(conversion.residual)
        return Conversion(result.gravity, result.geoid, residual, conversion.warnings), result

    def _residual_geoid(self, residual: Grid, progress: Progress) -> Grid:
        """With zero in any gaps that the reference fills, and with any slope correction."""
        if self.fills_gaps:
            residual = residual.with_values(np.nan_to_num(residual.values))
        if not self.altitude_km:
            return residual
        geoid = residual if self.model is None else restore_reference(residual, self.model)
        excess = smooth_fill(slope_correction(geoid, self.altitude_km), progress=progress)
        return residual.with_values(residual.values - excess.values)

    def _with_reference_error(self, error: Grid | None) -> Grid | None:
        """Gaps that the reference fills have its usual error."""
        if error is None or not self.fills_gaps:
            return error
        usual = np.sqrt(reference_variance(error.geometry))
        return error.with_values(np.where(error.known, error.values, usual))

    def _gradient(self, conversion: Conversion, update: Grid, progress: Progress) -> Grid:
        """From the gravity, since the gradient depends on it over a shorter range than on the geoid."""
        kind = Derivative.VERTICAL_GRADIENT
        if self.options.cutoff_km:  # the reference has been filtered too
            return derivative(conversion.gravity, kind, Quantity.GRAVITY, progress=progress)
        return restored_derivative(update, kind, Quantity.GRAVITY, self.model, progress=progress)

    def _deflection(self, conversion: Conversion, kind: Derivative, progress: Progress) -> Grid:
        return restored_derivative(
            conversion.residual,
            kind,
            Quantity.GEOID,
            self.model,
            0.0,
            self.options.cutoff_km,
            progress,
        )

    def _geoid_and_topography(self, geoid: Grid, bands: GeoidBands) -> tuple[Grid, Grid]:
        """The mean-tide geoid, and the given topography with any that was separated."""
        lon, lat = geoid.geometry.frame.lonlat(*geoid.geometry.centres())
        ocean, given = bands.topography, bands.given_topography
        topography = given.values
        if self.topography is not None:
            topography = sample_smoothly(self.topography, lon, lat)
            topography = np.where(near_caspian(lon, lat), given.values, topography)
        separated = bool(np.nan_to_num(ocean.values).any())
        tide = permanent_tide(lat) if separated or self.updated else 0.0
        long_wavelengths, added = ocean.with_values(ocean.values - tide), tide
        if not self.topography_is_complete:
            topography = topography + long_wavelengths.values
        elif separated:
            added = tide + smooth_fill(long_wavelengths).values
            topography = np.where(ocean.known | (self.topography is not None), topography, np.nan)
        return geoid.with_values(geoid.values + added), given.with_values(topography)


def _cells_with_data(conversion: Conversion) -> int:
    return int(np.count_nonzero(np.nan_to_num(conversion.residual.values)))
