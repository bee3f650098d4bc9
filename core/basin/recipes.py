"""What is done on each tile. Whatever is estimated is tuned once, so that neighbours agree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from ..gravity.chain import GravityOptions, Gridder, chosen_gridder
from ..grid import Grid, GridGeometry
from ..gridding.collocation.gridding import CollocationOptions, collocate
from ..gridding.least_squares import GriddingOptions, Settings, grid_least_squares
from ..gridding.microlevel import Microlevelling, microlevel
from ..gridding.pef.filters import Pef
from ..gridding.pef.gridding import PefGridding, PefOptions, grid_with_pef
from ..progress import Progress, portion
from ..tracks.tracks import Tracks


@dataclass(frozen=True, eq=False)
class Patch:
    """A part of the map, with its points and its land."""

    tracks: Tracks
    geometry: GridGeometry
    land: np.ndarray | None


class Recipe(Protocol):
    """Its repr must tell it from any recipe that gives other grids."""

    def tuned(self, patch: Patch, progress: Progress) -> Recipe:
        """With the estimates from a typical patch in place of what was left open."""

    def grids(self, patch: Patch, progress: Progress) -> list[Grid]:
        """The heights, and perhaps their errors."""


@dataclass(frozen=True)
class SmoothRecipe:
    options: GriddingOptions = field(default_factory=GriddingOptions)
    settings: Settings | None = None

    def tuned(self, patch: Patch, progress: Progress) -> SmoothRecipe:
        if self.options.vary_eps:
            return self
        made = grid_least_squares(
            patch.tracks, patch.geometry, self.options, land=patch.land, progress=progress
        )
        return replace(self, settings=replace(made.settings, trials={}))

    def grids(self, patch: Patch, progress: Progress) -> list[Grid]:
        made = grid_least_squares(
            patch.tracks,
            patch.geometry,
            self.options,
            land=patch.land,
            settings=self.settings,
            progress=progress,
        )
        return [made.grid]


@dataclass(frozen=True)
class CollocationRecipe:
    options: CollocationOptions = field(default_factory=CollocationOptions)
    errors: bool = False

    def tuned(self, patch: Patch, progress: Progress) -> CollocationRecipe:
        if self.options.paper_recipe:
            return self
        fitted = collocate(
            patch.tracks,
            patch.geometry,
            self.options,
            errors=False,
            land=patch.land,
            progress=progress,
        ).fit.covariance
        shape = {"signal_sd": fitted.variance**0.5, "length_km": fitted.length_km}
        return replace(self, options=replace(self.options, model=fitted.model, **shape))

    def grids(self, patch: Patch, progress: Progress) -> list[Grid]:
        made = collocate(
            patch.tracks,
            patch.geometry,
            self.options,
            errors=self.errors,
            land=patch.land,
            progress=progress,
        )
        return [made.grid] if made.error is None else [made.grid, made.error]


@dataclass(frozen=True)
class PefRecipe:
    """`training` gives the cells of a window to learn from, and is used only in tuning."""

    options: PefOptions = field(default_factory=PefOptions)
    smooth_options: GriddingOptions = field(default_factory=GriddingOptions)
    pef: Pef | None = None
    training: Callable[[GridGeometry], np.ndarray] | None = None

    def tuned(self, patch: Patch, progress: Progress) -> PefRecipe:
        made = self._grid(patch, progress)
        pef = made.pef or self.pef
        eps = made.eps if made.stencils else self.options.eps
        options = replace(self.options, eps=eps, along_track=pef is None)
        return PefRecipe(options, self.smooth_options, pef)

    def grids(self, patch: Patch, progress: Progress) -> list[Grid]:
        return [self._grid(patch, progress).gridding.grid]

    def _grid(self, patch: Patch, progress: Progress) -> PefGridding:
        return grid_with_pef(
            patch.tracks,
            patch.geometry,
            self.options,
            self.smooth_options,
            pef=self.pef,
            training=self.training(patch.geometry) if self.training else None,
            land=patch.land,
            progress=progress,
        )


@dataclass(frozen=True)
class GeoidRecipe:
    """Micro-levelling and then the gridder, as `tracks_to_gravity` has them."""

    options: GravityOptions
    gridder: Recipe = field(default_factory=SmoothRecipe)
    cutoff_km: float | None = None
    limit: float | None = None
    surface: Settings | None = None

    def tuned(self, patch: Patch, progress: Progress) -> GeoidRecipe:
        recipe, options = self, self.options
        if options.microlevel:
            made = self._levelled(patch, portion(progress, 0, 0.5))
            patch, surface = (
                replace(patch, tracks=made.tracks),
                replace(made.surface.settings, trials={}),
            )
            recipe = replace(self, cutoff_km=made.cutoff_km, limit=made.limit, surface=surface)
        gridders: dict[Gridder, Recipe] = {
            Gridder.LEAST_SQUARES: SmoothRecipe(options.gridding),
            Gridder.COLLOCATION: CollocationRecipe(options.collocation),
            Gridder.PEF: PefRecipe(smooth_options=options.gridding),
        }
        gridder = gridders[chosen_gridder(patch.tracks, options.gridder)]
        return replace(recipe, gridder=gridder.tuned(patch, portion(progress, 0.5, 1)))

    def grids(self, patch: Patch, progress: Progress) -> list[Grid]:
        if self.options.microlevel:
            patch = replace(patch, tracks=self._levelled(patch, portion(progress, 0, 0.5)).tracks)
        return self.gridder.grids(patch, portion(progress, 0.5, 1))

    def _levelled(self, patch: Patch, progress: Progress) -> Microlevelling:
        return microlevel(
            patch.tracks,
            patch.geometry,
            cutoff_km=self.cutoff_km,
            limit=self.limit,
            max_gap_km=self.options.max_gap_km,
            land=patch.land,
            settings=self.surface,
            progress=progress,
        )
