"""What the gravity chain does on each tile: fit a surface, micro-level, grid, and find the errors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..gridding.coverage import measure_coverage
from ..gridding.gridders import AutomaticRecipe
from ..gridding.least_squares import Gridding, SmoothRecipe
from ..gridding.microlevel import Microlevelling, level_to
from ..gridding.recipe import Gridded, Patch, Recipe
from ..messages import AltigridError, tr
from ..progress import Progress, advance, portion
from ..tracks.noise import NoiseModel
from .errors import DRAWS, Resolution, gravity_errors


@dataclass(frozen=True, eq=False)
class GeoidPatch(Gridded):
    """A residual geoid. Its `error` is that of the gravity which it gives, in mGal.

    Attributes:
        microlevelling: The micro-levelling, unless it was skipped.
        gridded: The gridder's own result.
        surface: The least-squares surface, if one was needed. It may be `gridded` itself.
        resolution: The wavelength at which the error is as strong as the map, if errors were found.
    """

    microlevelling: Microlevelling | None
    gridded: Gridded
    surface: Gridding | None
    resolution: Resolution | None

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
    """Any `gridder`, with the least-squares `surface` that micro-levelling and the errors need.

    Least squares estimates each pass's slow error along with the surface. So when it is the gridder
    too, that one fit is the map.
    """

    gridder: Recipe
    surface: Recipe
    level: bool
    errors: bool
    max_gap_km: float | None
    whole: bool = True
    """False once it is tuned and goes to tiles, of which a corner may well hold a single pass."""

    def _effort(self) -> float:
        return self.gridder._effort() + 1.4 * self.errors

    def grid(self, patch: Patch, progress: Progress = None) -> GeoidPatch:
        gridder = self.gridder
        gridder = gridder.chosen(patch.tracks) if isinstance(gridder, AutomaticRecipe) else gridder
        same, surface, levelling = gridder == self.surface, None, None
        if self.whole and measure_coverage(patch.tracks).one_line:
            raise AltigridError(
                tr(
                    "All the tracks follow one line, which tells nothing of the slope across it. "
                    "Gravity needs passes that cover an area."
                )
            )
        made_by = 0.85 if self.errors else 0.97
        fitted = made_by if same else 0.4 * (self.level or self.errors)
        if fitted:
            recipe = replace(cast(SmoothRecipe, self.surface), draws=DRAWS * self.errors)
            surface = recipe.grid(patch, portion(progress, 0, fitted))
        nadir = ~patch.tracks.swaths[patch.tracks.pass_index]
        if (
            surface
            and self.level
            and np.isfinite(surface.tracks.attributes["residual"][nadir]).sum() > 2
        ):
            advance(progress, fitted)
            levelling = level_to(surface, patch.tracks, self.max_gap_km)
            patch = replace(patch, tracks=levelling.tracks)
        made = (
            surface if surface and same else gridder.grid(patch, portion(progress, fitted, made_by))
        )
        error, resolution = None, None
        if surface and self.errors:
            error, resolution = gravity_errors(surface, made.grid, portion(progress, made_by, 1))
        tuned = replace(
            self,
            whole=False,
            gridder=made.recipe,
            surface=surface.recipe if surface else self.surface,
        )
        return GeoidPatch(
            made.grid,
            error,
            patch.tracks,
            tuned,
            made.warnings,
            levelling,
            made,
            surface,
            resolution,
        )
