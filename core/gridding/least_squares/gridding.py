"""Least-squares gridding of tracks (Ecker and Berlioux 1995; Lomask)."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from ...grid import Grid, GridGeometry
from ...messages import tr
from ...numerics.statistics import spread_in_words
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel
from ...tracks.tracks import Tracks
from ..coverage import default_geometry
from ..layout import Layout
from ..recipe import Gridded, Patch, Recipe
from ..weights.track_noise import residual_pef
from .settings import GriddingOptions, Settings
from .surface import Surface, fit_surface

BYTES_PER_CELL = 3000
_PEF_LENGTHS = (2, 4, 10)


@dataclass(frozen=True, eq=False)
class Gridding(Gridded):
    """A least-squares grid. Its tracks have two more attributes: `residual` (m) and `residual_weight`.

    Attributes:
        settings: The filter and the smoothing that were used.
        max_distance_km: Cells further than this from any data are nodata, in km.
        convergence: The solver's relative residual after each iteration.
        residual_pefs: Lomask's 1-D prediction-error filters of the residuals, by length.
        draws: Random grids that are like the errors of this one, in m, if any were asked for.
    """

    settings: Settings
    max_distance_km: float
    convergence: np.ndarray
    residual_pefs: dict[int, np.ndarray]
    draws: tuple[Grid, ...]

    @property
    def noise(self) -> NoiseModel | None:
        """The model by which the points were weighted."""
        return self.settings.noise

    def facts(self) -> dict[str, str]:
        settings = self.settings
        order, eps, tension = settings.smoothing
        memory, varied = settings.track_filter.memory, settings.eps_map
        along = "1" if memory is None else "(1 - z)" + f" / (1 - {memory} z)" * (memory > 0)
        return {
            tr("Filter along the tracks"): tr("from the noise model")
            if settings.track_filter.noise
            else along,
            tr("Order of the roughener"): str(order),
            "eps": f"{eps:.3g}" if varied is None else f"{varied.min():.3g} … {varied.max():.3g}",
            tr("Tension"): f"{tension:.3g}",
            tr("Furthest cell from data"): f"{self.max_distance_km:.3g} km",
            **fit_facts(self, len(self.convergence)),
        }


def fit_facts(made: Gridded, iterations: int) -> dict[str, str]:
    """Of a fit whose tracks have the attributes `residual` and `residual_weight`."""
    residual, weight = (made.tracks.attributes[name] for name in ("residual", "residual_weight"))
    residual = residual[np.isfinite(residual)]
    return {
        tr("Iterations"): str(iterations),
        tr("Points down-weighted"): f"{np.count_nonzero(weight < 0.5):,} / {len(residual):,}",
        tr("Residual"): spread_in_words(residual, made.grid.unit),
    }


@dataclass(frozen=True)
class SmoothRecipe(Recipe):
    """Least-squares gridding: the smooth surface whose changes along the tracks best match the data's.

    It minimises |W F (L m - d)|² + eps² |A m|², where L interpolates, F filters along each track,
    W distrusts spikes and A roughens.

    Attributes:
        options: What is given, and what is to be estimated.
        settings: The estimates of an earlier run, which spare the search for them.
        draws: How many random grids to make that are like the surface's errors.
    """

    options: GriddingOptions = field(default_factory=GriddingOptions)
    settings: Settings | None = None
    draws: int = 0

    def title(self) -> str:
        return tr("Least-squares gridding")

    def _effort(self) -> float:
        return 1 + self.draws / 5

    def grid(self, patch: Patch, progress: Progress = None) -> Gridding:
        stage = portion(progress, 0, 0.05)
        layout = Layout.of(patch, BYTES_PER_CELL, self.options.max_distance_km, stage)
        stage = portion(progress, 0.05, 1)
        surface = fit_surface(layout, self.options, self.settings, self.draws, stage)
        made = gridding_result(layout, surface, self.options)
        return replace(made, recipe=replace(cast(SmoothRecipe, made.recipe), draws=self.draws))


def grid_least_squares(
    tracks: Tracks,
    geometry: GridGeometry | None = None,
    options: GriddingOptions | None = None,
    *,
    land: np.ndarray | None = None,
    settings: Settings | None = None,
    progress: Progress = None,
) -> Gridding:
    """Grid tracks by their slopes, so that offsets between tracks and spikes leave no mark.

    Args:
        tracks: The points, with heights in m.
        geometry: The cells. By default they cover the tracks, at a size that suits their spacing.
        options: What is not to be estimated from the data.
        land: True at each cell that is to be nodata, and whose points are to be ignored.
        settings: The estimates of an earlier run, which spare the search for them.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The grid of heights (m), with the residuals and the smoothing that was chosen.

    Example:
        >>> from altigrid import core
        >>> survey = core.simulate_survey((50, 51, -36, -35))
        >>> grid = core.grid_least_squares(survey.tracks).grid
        >>> bool((grid.values - survey.geoid(grid.geometry).values)[grid.known].std() < 0.1)
        True
    """
    patch = Patch(tracks, geometry or default_geometry(tracks), land)
    return SmoothRecipe(options or GriddingOptions(), settings).grid(patch, progress)


def gridding_result(layout: Layout, surface: Surface, options: GriddingOptions) -> Gridding:
    """The masked grid, with the residuals and what they show."""
    samples, solution, settings = surface.samples, surface.solution, surface.settings
    grid, warnings = layout.grid(solution.x.reshape(samples.geometry.shape)), []
    if not solution.converged and options.iterations is None:
        warnings.append(
            tr(
                "The solver did not converge in {count:# iteration|# iterations}, so long "
                "wavelengths may be wrong. Use a larger CELL_SIZE. More smoothing helps too."
            ).format(count=solution.iterations)
        )
    samples = samples.reweighted(height=layout.points.height[samples.point])
    residual = samples.residual(solution.x)
    tracks = layout.tracks.with_attributes(
        residual=layout.per_point(samples, residual),
        residual_weight=layout.per_point(samples, samples.point_trust),
    )
    # A map of eps belongs to one grid, so each patch must find its own.
    tuned = replace(settings, eps_map=None, trials={})
    return Gridding(
        grid,
        None,
        tracks,
        SmoothRecipe(options, None if options.vary_eps and not settings.local else tuned),
        (*warnings, *layout.swing_warnings(grid)),
        settings,
        layout.max_distance_km,
        solution.history,
        {length: residual_pef(samples, residual, length) for length in _PEF_LENGTHS},
        tuple(layout.grid(each, masked=False) for each in surface.draws),
    )
