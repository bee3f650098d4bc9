"""On a detailed reference, the residual's long wavelengths are dynamic topography, not geoid.

This separates the two. It is the gridding stage on default settings.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...grid import Grid
from ...gridding.recipe import Patch, Recipe
from ...numerics.local_means import local_mean
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel
from ..errors import Resolution, resolution_of
from ..transforms import gravity_from_geoid
from ..update.dynamic_topography import SHORTEST_KM
from ..update.estimate import Update, UpdateRecipe
from ..update.residuals import Residuals
from ..update.signal_covariance import WAVELENGTHS_KM, SignalCovariance
from .residual_geoid import GeoidPatch, GeoidRecipe, geoid_patch

# The limits that tell currents from geoid were set on simulated oceans with strong fronts.
# Each is an rms gravity anomaly, computed as if the heights were all geoid.
_CURRENT_MGAL, _MOST_OCEAN_MGAL = 4.0, 7.5
"""At wavelengths of about 130 to 260 km: that of a very strong current, and more than any current's."""
_SHORTER_MGAL = 3.0
"""At 60 to 120 km: more than a very strong current's."""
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
        plain, update, covariance = self.plain, self.update, None
        share = (0.3 if update else 0.15) / (1 + 0.3 * plain.errors)  # of the progress bar
        limit_km, stage = update.max_distance_km if update else None, portion(progress, 0, share)
        residuals = Residuals.of(patch, plain.max_gap_km, limit_km, self.noise, stage)
        if update or plain.errors or not plain.is_tuned:
            covariance = residuals.signal_covariance(portion(progress, share, 2 * share))
        stage = portion(progress, 2 * share, 1)
        if covariance and not plain.is_tuned and _long_wavelengths_are_geoid(residuals, covariance):
            return plain.grid(patch, stage)

        if covariance and update:
            best = update.update(residuals, covariance, stage)
            result = self._from_update(patch, best, residuals)
        else:
            result = self._from_gridder(patch, residuals, portion(stage, 0, 1 - 0.4 * plain.errors))
            if covariance and plain.errors:
                stage = portion(stage, 0.6, 1)
                best = UpdateRecipe(None, True).update(residuals, covariance, stage)
                result = self._with_errors(result, best, patch)
        tuned = replace(cast(GeoidRecipe, result.recipe), errors=plain.errors)
        return replace(result, recipe=replace(self, plain=tuned, noise=residuals.noise))

    def _from_update(self, patch: Patch, update: Update, residuals: Residuals) -> GeoidPatch:
        smooth_fit, cells = residuals.smooth_fit, patch.geometry
        levelling = self.plain.microlevel_to(update, patch)
        result = geoid_patch(patch, update, update.geoid, self.plain.for_tiles(), levelling)
        ocean = smooth_fit.lattice.on(cells, smooth_fit.heights() - smooth_fit.geoid)
        ocean = np.where(smooth_fit.near_data(cells), ocean, np.nan)
        return replace(
            result,
            topography=result.topography.with_values(ocean),
            error=update.error,
            reference_error=update.reference_error,
            resolution=self._resolution(update, patch),
        )

    def _from_gridder(self, patch: Patch, residuals: Residuals, progress: Progress) -> GeoidPatch:
        smooth_fit, cells = residuals.smooth_fit, patch.geometry
        result = replace(self.plain, errors=False).grid(patch, progress)
        ocean = smooth_fit.lattice.on(cells, smooth_fit.heights())
        near = smooth_fit.near_data(cells) | result.grid.known
        return replace(
            result,
            geoid=result.grid.with_values(result.grid.values - ocean),
            topography=result.topography.with_values(np.where(near, ocean, np.nan)),
        )

    def _with_errors(self, result: GeoidPatch, best: Update, patch: Patch) -> GeoidPatch:
        """The update is the best estimate, so a gridder's error adds its difference from the update."""
        difference = result.geoid.with_values(result.geoid.values - best.geoid.values)
        change = gravity_from_geoid(difference)
        variance = local_mean(change.values**2, change.known, change.geometry, _DIFFERENCE_KM)
        error = cast(Grid, best.error)
        total = np.where(change.known, np.sqrt(error.values**2 + variance), np.nan)
        return replace(
            result,
            error=error.with_values(total),
            reference_error=best.reference_error,
            resolution=self._resolution(best, patch),
        )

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


def _long_wavelengths_are_geoid(residuals: Residuals, covariance: SignalCovariance) -> bool:
    """Whether they are too strong for an ocean, and the tracks are dense enough to grid them.

    That happens in a simulation, or where the reference is poor. A strong current has weak shorter waves.
    """
    coverage = residuals.layout.coverage
    below = np.sqrt(np.log(2) * covariance.spectrum[WAVELENGTHS_KM > SHORTEST_KM / 2].min())
    above = residuals.smooth_fit.gravity_between(1.1 * SHORTEST_KM, 2.2 * SHORTEST_KM)
    unlike_a_current = above > max(_CURRENT_MGAL, below / 2) and below > _SHORTER_MGAL
    geoid = above > _MOST_OCEAN_MGAL or unlike_a_current
    return bool(geoid and not coverage.one_line and coverage.gap_km < _WIDEST_GAP_KM)
