"""On a detailed reference, the residual's long wavelengths are dynamic topography, not geoid.

This separates the two. It is the gridding stage on default settings.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...gridding.recipe import Patch, Recipe
from ...numerics.local_means import local_mean
from ...numerics.spectral.filters import butterworth
from ...numerics.statistics import rms
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel
from ..errors import Resolution, resolution_of
from ..transforms import gravity_from_geoid
from ..update.estimate import Update, UpdateRecipe
from ..update.fit import Fit, fit_fields
from ..update.prior import GEOID, OCEAN_KM
from ..update.residuals import Residuals
from .residual_geoid import GeoidPatch, GeoidRecipe, geoid_patch

# These limits are rms anomalies, and were set on simulated oceans with fronts of 1 m.
_CURRENT_MGAL, _MOST_OCEAN_MGAL = 3.5, 7.5
"""At wavelengths of 120 to 240 km: that of a very strong current, and more than any current's."""
_MOST_UPDATE_MGAL = 6.5
"""More than tracks add to EGM2008 over the roughest seafloor."""
_WIDEST_GAP_KM = 60.0
"""With wider gaps between the tracks, the whole residual cannot be gridded as geoid."""
_DIFFERENCE_KM = 15.0
"""A gridder's squared difference from the update is averaged over this distance. A rule of thumb."""


@dataclass(frozen=True)
class SeparatingRecipe(Recipe):
    """Estimates the topography, and then makes an `update` of the reference, or else grids with `plain`.

    If the pilot window's long wavelengths are too strong for an ocean, `plain` takes its place.
    """

    plain: GeoidRecipe
    update: UpdateRecipe | None
    noise: NoiseModel | None = None

    def relative_cost(self) -> float:
        return self.plain.relative_cost()

    def grid(self, patch: Patch, progress: Progress = None) -> GeoidPatch:
        plain, update = self.plain, self.update or UpdateRecipe(None, self.plain.errors)
        end = 1 if self.update else 0.5  # of the progress bar
        fitted = end / (1 + 0.5 * plain.errors)
        stage = portion(progress, 0, fitted / 10)
        residuals = Residuals.of(patch, plain.max_gap_km, update.max_distance_km, self.noise, stage)
        fit = fit_fields(residuals, portion(progress, fitted / 10, fitted))
        if not plain.is_tuned and _long_wavelengths_are_geoid(residuals, fit):
            return plain.grid(patch, portion(progress, fitted, 1))

        best = update.update(residuals, fit, portion(progress, fitted, end))
        if self.update:
            result = self._from_update(patch, best)
        else:
            result = self._from_gridder(patch, best, portion(progress, end, 1))
        tuned = replace(cast(GeoidRecipe, result.recipe), errors=plain.errors)
        result = replace(
            result, reference_error=best.reference_error, resolution=self._resolution(best, patch)
        )
        return replace(result, recipe=replace(self, plain=tuned, noise=residuals.noise))

    def _from_update(self, patch: Patch, update: Update) -> GeoidPatch:
        levelling = self.plain.microlevel_to(update, patch) if self.plain.points else None
        result = geoid_patch(patch, update, update.geoid, self.plain.for_tiles(), levelling)
        ocean = result.topography.with_values(np.where(update.near_data, update.ocean, np.nan))
        return replace(result, topography=ocean, error=update.error)

    def _from_gridder(self, patch: Patch, best: Update, progress: Progress) -> GeoidPatch:
        """The update is the best estimate, so a gridder's error adds its difference from the update."""
        result = replace(self.plain, errors=False).grid(patch, progress)
        geoid = result.grid.with_values(result.grid.values - best.ocean)
        ocean = np.where(best.near_data | geoid.known, best.ocean, np.nan)
        result = replace(result, geoid=geoid, topography=result.topography.with_values(ocean))
        if best.error is None:
            return result
        change = gravity_from_geoid(geoid.with_values(geoid.values - best.geoid.values))
        variance = local_mean(change.values**2, change.known, change.geometry, _DIFFERENCE_KM)
        total = np.where(change.known, np.sqrt(best.error.values**2 + variance), np.nan)
        return replace(result, error=best.error.with_values(total))

    def _resolution(self, update: Update, patch: Patch) -> Resolution | None:
        """From the spectra of the whole anomaly and of random errors, over the map's sea cells."""
        if not (update.draws and self.plain.reference):
            return None
        lattice = update.draws[0].geometry
        x, y = lattice.centres()
        inside = patch.geometry.contains(x, y)
        if patch.land is not None:
            inside &= ~patch.land[patch.geometry.cell_of(x, y)]
        inside |= not inside.any()
        gravity = self.plain.reference_gravity(lattice) + update.gravity
        return resolution_of(gravity, [each.values for each in update.draws], inside, lattice)


def _long_wavelengths_are_geoid(residuals: Residuals, fit: Fit) -> bool:
    """Whether they are too strong for an ocean, and the survey is wide and dense enough to tell.

    That happens in a simulation, or where the reference is poor.
    """
    coverage, lattice, fields = residuals.layout.coverage, residuals.lattice, fit.fields
    gravity = fields.gravity(fit.solution.x)
    band = butterworth(lattice.k, OCEAN_KM) - butterworth(lattice.k, 2 * OCEAN_KM)
    in_band = lattice.values(lattice.terms(gravity.sum(axis=0)) * band)
    update, long = (rms(each.flat[fit.samples.cell]) for each in (gravity[GEOID], in_band))
    geoid = long > _MOST_OCEAN_MGAL or (long > _CURRENT_MGAL and update > _MOST_UPDATE_MGAL)
    # One front can fill a narrow survey. An even spread over a width w has a variance of w² / 12.
    places = np.array([fit.samples.row, fit.samples.column]).T * lattice.geometry.spacing_km
    width_km = np.sqrt(12 * abs(np.linalg.eigvalsh(np.cov(places.T, bias=True))[0]))
    return bool(geoid and width_km > 2 * OCEAN_KM and coverage.gap_km < _WIDEST_GAP_KM)
