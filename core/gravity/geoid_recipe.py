"""What the gravity chain does on each tile: separate the ocean, grid the geoid, and find the errors."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from ..earth.models import Quantity, ReferenceField
from ..grid import Grid, GridGeometry
from ..gridding.coverage import default_cell_km, measure_coverage
from ..gridding.gridders import AutomaticRecipe
from ..gridding.least_squares.gridding import Gridding, SmoothRecipe
from ..gridding.microlevel import Microlevelling, level_to
from ..gridding.recipe import Gridded, Patch, Recipe
from ..messages import AltigridError, tr
from ..numerics.resampling import resampled_band
from ..progress import Progress, advance, portion
from ..quantities import TOPOGRAPHY
from ..tracks.noise.model import NoiseModel
from .errors import (
    DRAWS,
    REFERENCE_ERROR_NAME,
    Resolution,
    gravity_errors,
    local_mean,
    resolution_of,
)
from .given_topography import removed_topography
from .reference import reference_grid
from .transforms import gravity_from_geoid
from .update.estimate import Update, UpdateRecipe
from .update.residual_size import WAVELENGTHS_KM, ResidualSize
from .update.residuals import Residuals
from .update.topography import SHORTEST_KM, LongWaves

_CURRENT_MGAL, _MOST_OCEAN_MGAL = 4.0, 7.5
"""Rms false gravity in the octave above `SHORTEST_KM`: a very strong current's, and more than any has."""
_SHORTER_MGAL = 3.0
"""More than such a current has in the octave below."""
_WIDEST_GAP_KM = 60.0
_REFERENCE_ERROR_KM, _APART_KM = 50.0, 15.0


@dataclass(frozen=True, eq=False)
class GeoidPatch(Gridded):
    """The sea surface less the reference. Its `error` is that of the gravity, in mGal.

    Attributes:
        microlevelling: The micro-levelling, unless it was skipped.
        gridded: The gridder's own result.
        surface: The least-squares surface, if one was needed. It may be `gridded` itself.
        resolution: The wavelength at which the error is as strong as the map, if errors were found.
        geoid: The geoid's part of `grid`, in m.
        topography: The ocean's part, in m; nodata far from the tracks.
        given_topography: The dynamic topography that had already been taken out of the heights, in m.
        reference_error: The error of the reference's gravity, in mGal, if errors were found.
    """

    microlevelling: Microlevelling | None
    gridded: Gridded
    surface: Gridding | None
    resolution: Resolution | None
    geoid: Grid
    topography: Grid
    given_topography: Grid
    reference_error: Grid | None

    @property
    def bands(self) -> list[Grid]:
        """The geoid, both parts of the topography, and any errors."""
        errors = (each for each in (self.error, self.reference_error) if each is not None)
        return [self.geoid, self.topography, self.given_topography, *errors]

    @property
    def noise(self) -> NoiseModel | None:
        """The model of the tracks' errors, before any micro-levelling."""
        return (self.surface or self.gridded).noise

    def facts(self) -> dict[str, str]:
        facts = {tr("Gridder"): self.gridded.recipe.title()}
        for part in (self.microlevelling, self.gridded, self.resolution):
            facts.update(part.facts() if part else {})
        return facts


@dataclass(frozen=True)
class GeoidRecipe(Recipe):
    """An `update` of a detailed reference, if there is one to make, and otherwise any `gridder`.

    A gridder needs the least-squares `surface` for micro-levelling and the errors. Least squares
    estimates each pass's slow error along with the surface. So when it is the gridder too, that one
    fit is the map.
    """

    gridder: Recipe
    surface: Recipe
    level: bool
    errors: bool
    max_gap_km: float | None
    update: UpdateRecipe | None = None
    separate: bool = False
    """Whether the long waves of the residual are dynamic topography, as on a detailed reference."""
    coarsen: bool = False
    """Whether a gridder may use coarser cells than the map's, if they suit the tracks."""
    reference: ReferenceField | None = field(default=None, repr=False)
    """For the resolution, which is only found where the recipe is tuned."""
    whole: bool = True
    """False once it is tuned and goes to tiles, of which a corner may well hold a single pass."""
    noise: NoiseModel | None = None
    cell_km: float | None = None

    def _effort(self) -> float:
        return self.gridder._effort() + 1.4 * self.errors

    def grid(self, patch: Patch, progress: Progress = None) -> GeoidPatch:
        if not self.separate:
            return _tuned(self._gridded(patch, progress))
        limit = self.update.max_distance_km if self.update else None
        share, size = (0.3 if self.update else 0.15) / (1 + 0.3 * self.errors), None
        residuals = Residuals.of(
            patch, self.max_gap_km, limit, self.noise, portion(progress, 0, share)
        )
        if self.update or self.whole or self.errors:
            size = residuals.size(portion(progress, share, 2 * share))
        recipe, stage = replace(self, noise=residuals.noise), portion(progress, 2 * share, 1)
        if size and self.whole and _holds_long_geoid(residuals, size):
            return replace(recipe, update=None, separate=False).grid(patch, stage)
        if size and recipe.update:
            made = recipe._updated(patch, recipe.update.update(residuals, size, stage))
        else:
            made = replace(recipe, errors=False)._gridded(
                patch, portion(stage, 0, 1 - 0.4 * self.errors)
            )
        made = recipe._separated(made, residuals.long_waves)
        if size and self.errors and not self.update:
            best = UpdateRecipe(None, True).update(residuals, size, portion(stage, 0.6, 1))
            made = _with_errors(made, replace(recipe, level=False)._updated(patch, best))
        return _tuned(made)

    def _updated(self, patch: Patch, made: Update) -> GeoidPatch:
        levelling, resolution = self._levelled(made, patch), None
        if made.draws and self.reference:
            lattice = made.draws[0].geometry
            gravity = reference_grid(self.reference, lattice, Quantity.GRAVITY).values
            gravity = np.nan_to_num(gravity) + made.gravity
            x, y = lattice.centres()
            inside = patch.geometry.contains(x, y)
            if patch.land is not None:
                inside &= ~patch.land[patch.geometry.cell_of(x, y)]
            inside |= not inside.any()
            resolution = resolution_of(
                gravity, [each.values for each in made.draws], inside, lattice
            )
        return GeoidPatch(
            made.grid,
            made.error,
            levelling.tracks if levelling else patch.tracks,
            self,
            made.warnings,
            levelling,
            made,
            None,
            resolution,
            made.geoid,
            *_topographies(patch),
            made.reference_error,
        )

    def _gridded(self, whole: Patch, progress: Progress) -> GeoidPatch:
        gridder = self.gridder
        gridder = gridder.chosen(whole.tracks) if isinstance(gridder, AutomaticRecipe) else gridder
        same, surface, levelling = gridder == self.surface, None, None
        if self.whole and measure_coverage(whole.tracks).one_line:
            raise AltigridError(
                tr(
                    "All the tracks follow one line, which tells nothing of the slope across it. "
                    "Gravity needs passes that cover an area."
                )
            )
        cell_km = self.cell_km or (default_cell_km(whole.tracks) if self.coarsen else None)
        patch, made_by = _coarsened(whole, cell_km), 0.85 if self.errors else 0.97
        fitted = made_by if same else 0.4 * (self.level or self.errors)
        if fitted:
            recipe = replace(cast(SmoothRecipe, self.surface), draws=DRAWS * self.errors)
            surface = recipe.grid(patch, portion(progress, 0, fitted))
            advance(progress, fitted)
            if levelling := self._levelled(surface, patch):
                patch = replace(patch, tracks=levelling.tracks)
        made = (
            surface if surface and same else gridder.grid(patch, portion(progress, fitted, made_by))
        )
        error, before, resolution = None, None, None
        if surface and self.errors:
            model, cells = self.reference, patch.geometry
            beside = (
                np.nan_to_num(reference_grid(model, cells, Quantity.GRAVITY).values)
                if model
                else 0.0
            )
            error, resolution = gravity_errors(
                surface, made.grid, beside, portion(progress, made_by, 1)
            )
            before = _refined(_reference_error(made.grid, error), whole)
            error = _refined(error, whole)
        tuned = replace(
            self,
            gridder=made.recipe,
            surface=surface.recipe if surface else self.surface,
            cell_km=cell_km,
        )
        heights = _refined(made.grid, whole)
        return GeoidPatch(
            heights,
            error,
            patch.tracks,
            tuned,
            made.warnings,
            levelling,
            made,
            surface,
            resolution,
            heights,
            *_topographies(whole),
            before,
        )

    def _levelled(self, surface: Gridding | Update, patch: Patch) -> Microlevelling | None:
        nadir = ~patch.tracks.swaths[patch.tracks.pass_index]
        if not self.level or np.isfinite(surface.tracks.attributes["residual"][nadir]).sum() <= 2:
            return None
        return level_to(surface, patch.tracks, self.max_gap_km)

    def _separated(self, made: GeoidPatch, long_waves: LongWaves) -> GeoidPatch:
        cells = made.grid.geometry
        ocean = long_waves.heights() - (long_waves.geoid if self.update else 0)
        ocean = long_waves.lattice.on(cells, ocean)
        near = long_waves.near_data(cells) | (made.grid.known & (self.update is None))
        return replace(
            made,
            geoid=made.geoid if self.update else made.grid.with_values(made.grid.values - ocean),
            topography=made.topography.with_values(np.where(near, ocean, np.nan)),
        )


def _tuned(made: GeoidPatch) -> GeoidPatch:
    return replace(
        made, recipe=replace(cast(GeoidRecipe, made.recipe), whole=False, reference=None)
    )


def _with_errors(made: GeoidPatch, best: GeoidPatch) -> GeoidPatch:
    """The update is the best estimate, so a gridder's map has its error and the difference from it."""
    apart = gravity_from_geoid(made.geoid.with_values(made.geoid.values - best.geoid.values))
    error, spread = (
        cast(Grid, best.error),
        local_mean(apart.values**2, apart.known, apart.geometry, _APART_KM),
    )
    return replace(
        made,
        error=error.with_values(np.where(apart.known, np.sqrt(error.values**2 + spread), np.nan)),
        reference_error=best.reference_error,
        resolution=best.resolution,
        recipe=replace(cast(GeoidRecipe, made.recipe), errors=True),
    )


def _holds_long_geoid(residuals: Residuals, size: ResidualSize) -> bool:
    """Whether the residual's long waves are too strong for an ocean, and tracks enough to grid them.

    That happens in a simulation, or where the reference is poor. A strong current has weak shorter waves.
    """
    coverage = residuals.layout.coverage
    below = np.sqrt(np.log(2) * size.spectrum[WAVELENGTHS_KM > SHORTEST_KM / 2].min())
    above = residuals.long_waves.gravity_between(1.1 * SHORTEST_KM, 2.2 * SHORTEST_KM)
    geoid = above > _MOST_OCEAN_MGAL or (
        above > max(_CURRENT_MGAL, below / 2) and below > _SHORTER_MGAL
    )
    return bool(geoid and not coverage.one_line and coverage.gap_km < _WIDEST_GAP_KM)


def _topographies(patch: Patch) -> tuple[Grid, Grid]:
    """None that is separated, and that which was taken out of the heights."""
    cells = patch.geometry
    return Grid(np.zeros(cells.shape), cells, name=TOPOGRAPHY), removed_topography(
        patch.tracks, cells
    )


def _reference_error(residual: Grid, error: Grid) -> Grid:
    """What the tracks changed, and what they left."""
    change = gravity_from_geoid(residual).values
    variance = local_mean(change**2, error.known, error.geometry, _REFERENCE_ERROR_KM)
    return replace(error, values=np.sqrt(variance + error.values**2), name=REFERENCE_ERROR_NAME)


def _coarsened(patch: Patch, cell_km: float | None) -> Patch:
    factor = (cell_km or 0) / float(np.median(patch.geometry.row_size_km[1]))
    factor = min(factor, min(patch.geometry.shape) / 20)
    if factor < 1.1:
        return patch
    cells: GridGeometry = patch.geometry.coarsened(factor)
    if patch.geometry.circles_globe:
        cells = replace(cells, dx=360 / cells.columns)
    land = None if patch.land is None else patch.land[patch.geometry.cell_of(*cells.centres())]
    return Patch(patch.tracks, cells, land)


def _refined(grid: Grid, patch: Patch) -> Grid:
    """On the patch's own cells."""
    if grid.geometry == patch.geometry:
        return grid
    values = resampled_band(grid, *patch.geometry.centres())
    if patch.land is not None:
        values[patch.land] = np.nan
    return replace(grid, values=values, geometry=patch.geometry)
