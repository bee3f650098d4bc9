"""A tiled map of residual heights to gravity, in windows that are far larger than its tiles."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Union, cast

import numpy as np

from ..earth.ellipsoid import permanent_tide
from ..earth.models import Quantity, ReferenceField
from ..earth.reference_error import reference_variance
from ..grid import Grid
from ..numerics.hole_filling import smooth_fill
from ..numerics.resampling import sample_smoothly
from ..progress import Progress, advance, portion
from ..tiling.checkpoints import kept
from ..tiling.mapping import TiledMap
from ..tiling.mosaic import Mosaic
from ..tiling.runners import Job, Runner
from ..tiling.stored_survey import no_points
from ..tiling.tiles import Tile, cut
from ..tiling.zones import Masker
from .derivatives import derivative, restored_derivative
from .errors import whole_error
from .geoid_recipe import GeoidRecipe
from .reference import Conversion, geoid_to_gravity, reference_grid, restore_reference
from .slope_correction import effective_altitude_km, slope_correction
from .transforms import Derivative

UPDATE_NAME, SURFACE_NAME = "gravity difference", "mean sea surface"
_SIDE, _MARGIN = 1400, 400


@dataclass
class Converter:
    """The last stage of `map_tracks`. `fullest` is the transform of the window with the most data.

    `topography` is the user's raster. With `given_whole`, the topography that was taken out of the
    heights is all of it, and their long waves are geoid. Otherwise those waves are the rest of it.
    """

    model: ReferenceField | None
    cutoff_km: float | None
    slope_correction: bool
    derivatives: tuple[Derivative, ...]
    topography: Grid | None
    given_whole: Callable[[], bool]
    fullest: Conversion | None = None

    def __call__(
        self, made: TiledMap, land: Masker | None, runner: Runner, progress: Progress
    ) -> tuple[Mosaic, ...]:
        """Gravity and the geoid; the error, if the map has one; any derivatives; and the other parts."""
        cells, rim, altitude_km = made.mosaics[0].geometry, made.mosaics[0].rim, 0.0
        if self.slope_correction:
            shares = (
                each.share * effective_altitude_km(each.noise.mission) for each in made.sources
            )
            altitude_km = sum(shares) or effective_altitude_km(None)
        recipe = cast(GeoidRecipe, made.pilot.recipe)
        window = _Window(
            self.model,
            self.cutoff_km,
            altitude_km,
            self.derivatives,
            self.topography,
            self.given_whole(),
            updated=recipe.update is not None,
            filled=recipe.update is not None and recipe.update.max_distance_km is None,
        )
        tiles = cut(cells, _SIDE if made.folder else max(cells.shape) + 2 * rim, _MARGIN, rim)
        files, labels = dict[Tile, Union[Path, np.ndarray]](), []

        def report() -> None:
            advance(progress, (len(files) + sum(list(runner.fractions.values()))) / len(tiles))

        def jobs() -> Iterator[tuple[Tile, Job]]:
            for tile in tiles:
                top, left, *shape = tile.box
                grids = [each.window(top - rim, left - rim, *shape) for each in made.mosaics]
                report()
                if window.filled or grids[0].known.any():
                    dry = land(grids[0].geometry) if land and window.updated else None
                    yield tile, partial(window.converted, grids, dry)

        with closing(runner.run(jobs(), report)) as outcomes:
            for tile, (both, bands) in outcomes:
                self.fullest = max(self.fullest or both, both, key=_known_cells)
                labels = [(each.unit, each.name, each.removed) for each in bands]
                files[tile] = kept(np.array([each.values for each in bands]), made.folder)
                del both, bands
        if not files:
            raise no_points()
        ordered = {tile: files[tile] for tile in tiles if tile in files}
        return tuple(Mosaic(cells, ordered, rim, band, *each) for band, each in enumerate(labels))


@dataclass(frozen=True, eq=False)
class _Window:
    """The work on one window. An `updated` reference is `filled` if it stands where there are no data."""

    model: ReferenceField | None
    cutoff_km: float | None
    altitude_km: float
    derivatives: tuple[Derivative, ...]
    topography: Grid | None
    given_whole: bool
    updated: bool
    filled: bool

    def converted(
        self, grids: list[Grid], land: np.ndarray | None, progress: Progress
    ) -> tuple[Conversion, list[Grid]]:
        """From the bands of `GeoidPatch`."""
        (residual, ocean, given, *errors), model = grids, self.model
        cells, parts = residual.geometry, 2 + len(self.derivatives)
        if self.filled:
            residual = residual.with_values(np.nan_to_num(residual.values))
            usual = np.sqrt(reference_variance(cells)) if errors else 0.0
            errors = [each.with_values(np.where(each.known, each.values, usual)) for each in errors]
        if self.altitude_km:
            whole = residual if model is None else restore_reference(residual, model)
            excess = smooth_fill(
                slope_correction(whole, self.altitude_km), progress=portion(progress, 0, 0)
            )
            residual = residual.with_values(residual.values - excess.values)
        stage = portion(progress, 0, 1 / parts)
        both = geoid_to_gravity(residual, model, cutoff_km=self.cutoff_km, progress=stage)
        if errors:
            stage = portion(progress, 1 / parts, 2 / parts)
            errors[0] = whole_error(errors[0], both, self.cutoff_km, not self.updated, stage)
        own = both.gravity.values - (
            reference_grid(model, cells, Quantity.GRAVITY).values if model else 0
        )
        update = Grid(own, cells, "mGal", UPDATE_NAME)
        more = [
            self._derivative(
                kind, both, update, portion(progress, done / parts, (done + 1) / parts)
            )
            for done, kind in enumerate(self.derivatives, 2)
        ]
        geoid, topography = self._geoid_and_topography(both.geoid, ocean, given)
        surface = replace(geoid, values=geoid.values + topography.values, name=SURFACE_NAME)
        bands = [both.gravity, geoid, *errors[:1], *more, update, topography, surface, *errors[1:]]
        empty = ~both.gravity.known if land is None else land | ~both.gravity.known

        def masked(grid: Grid) -> Grid:
            return grid.with_values(np.where(empty, np.nan, grid.values))

        bands = list(map(masked, bands))
        return Conversion(bands[0], bands[1], masked(both.residual), both.warnings), bands

    def _derivative(
        self, kind: Derivative, both: Conversion, update: Grid, progress: Progress
    ) -> Grid:
        """Each is taken from the quantity whose derivative reaches least far."""
        if kind == Derivative.VERTICAL_GRADIENT:
            if self.cutoff_km:  # the filter has been applied to the whole
                return derivative(both.gravity, kind, Quantity.GRAVITY, progress=progress)
            return restored_derivative(
                update, kind, Quantity.GRAVITY, self.model, progress=progress
            )
        return restored_derivative(
            both.residual, kind, Quantity.GEOID, self.model, 0.0, self.cutoff_km, progress
        )

    def _geoid_and_topography(self, geoid: Grid, ocean: Grid, given: Grid) -> tuple[Grid, Grid]:
        """`ocean` is what was separated from the heights, and `given` what was taken out before."""
        lon, lat = geoid.geometry.frame.lonlat(*geoid.geometry.centres())
        topography = given.values
        if self.topography is not None:
            topography = sample_smoothly(self.topography, lon, lat)
        separated = bool(np.nan_to_num(ocean.values).any())
        tide = permanent_tide(lat) if separated or self.updated else 0.0
        rest, added = ocean.with_values(ocean.values - tide), tide
        if not self.given_whole:
            topography = topography + rest.values
        elif separated:
            added = tide + smooth_fill(rest).values
            topography = np.where(ocean.known | (self.topography is not None), topography, np.nan)
        return geoid.with_values(geoid.values + added), given.with_values(topography)


def _known_cells(made: Conversion) -> int:
    return int(np.count_nonzero(np.nan_to_num(made.residual.values)))
