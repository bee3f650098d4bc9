"""Micro-levelling: the slowly varying error of each track that crossover adjustment leaves.

GETECH's own method is unpublished. Here a surface is fitted to the slopes of all the tracks, so
that it hardly follows any one track's error, and the long wavelengths of each track's residual are
that error. Everything shorter, signal and noise alike, stays in the data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..grid import Grid, GridGeometry
from ..libraries import ndimage
from ..progress import Progress, portion
from ..statistics import group_means, robust_rms
from ..tracks.profiles import smooth_profiles
from ..tracks.tracks import Tracks
from .coverage import measure_coverage
from .least_squares import Gridding, GriddingOptions, Settings, grid_least_squares

STEP = "microlevel"
_LIMIT_SIGMAS = 4.0


@dataclass(frozen=True, eq=False)
class Microlevelling:
    """The levelled tracks, the settings that were used, and the fit that they were levelled to."""

    tracks: Tracks
    cutoff_km: float
    limit: float
    surface: Gridding

    def unsmoothed(self) -> tuple[Grid, Grid]:
        """Grids that follow the heights before and after, to look at: the surface plus their residuals."""
        grid, residual = self.surface.grid, self.surface.tracks.attributes["residual"]
        x, y = self.tracks.x, self.tracks.y
        used = (self.surface.tracks.attributes["residual_weight"] > 0.5) & grid.geometry.contains(
            x, y
        )
        cell = np.ravel_multi_index(grid.geometry.cell_of(x[used], y[used]), grid.geometry.shape)
        empty = (np.bincount(cell, minlength=grid.geometry.size) == 0).reshape(grid.geometry.shape)
        nearest = tuple(
            ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True)
        )
        before, after = (
            grid.with_values(
                grid.values
                + ndimage.gaussian_filter(
                    group_means(cell, each[used], empty.size).reshape(empty.shape)[nearest], 1
                )
            )
            for each in (residual, residual - self.tracks.corrections[STEP])
        )
        return before, after

    @property
    def across_tracks(self) -> float:
        """The azimuth, in degrees, at right angles to the tracks' mean direction."""
        good = self.tracks.good()
        steps = (np.diff(good.y) + 1j * np.diff(good.x))[good.links()]
        return float(np.degrees(np.angle(np.sum(np.exp(2j * np.angle(steps))))) / 2 + 90)


def microlevel(
    tracks: Tracks,
    geometry: GridGeometry | None = None,
    *,
    cutoff_km: float | None = None,
    limit: float | None = None,
    max_gap_km: float | None = None,
    land: np.ndarray | None = None,
    settings: Settings | None = None,
    progress: Progress = None,
) -> Microlevelling:
    """Subtract each track's error at wavelengths over `cutoff_km`, by at most `limit` (m).

    Only the points on `geometry`, by default all of them, are corrected. `settings` are those of
    the surface.
    """
    tracks = tracks.without_correction(STEP)
    options = GriddingOptions(max_gap_km=max_gap_km)
    surface = grid_least_squares(
        tracks, geometry, options, land=land, settings=settings, progress=portion(progress, 0, 0.92)
    )
    used = np.isfinite(surface.tracks.attributes["residual"])
    points = surface.tracks.take(used)
    residual = points.attributes["residual"]
    weights = points.attributes["residual_weight"] / points.relative_variance()
    coverage = measure_coverage(points)
    step, spacing = np.where(points.links(max_gap_km), points.step_km, np.nan), coverage.sample_km
    if cutoff_km is None:
        # Tracks cannot be told from the ground at wavelengths shorter than a few gaps between them.
        shortest = max(4 * coverage.gap_km, 10 * surface.grid.geometry.cell_km, 12 * spacing)
        cutoff_km = _best_cutoff(residual, weights, step, spacing, shortest)
    error = smooth_profiles(residual, weights, step, cutoff_km, spacing)
    limit = _LIMIT_SIGMAS * robust_rms(error) if limit is None else limit
    correction = tracks.spread(used, np.clip(error, -limit, limit))
    return Microlevelling(tracks.with_correction(STEP, correction), cutoff_km, limit, surface)


def _best_cutoff(
    residual: np.ndarray, weights: np.ndarray, step: np.ndarray, spacing: float, shortest: float
) -> float:
    """The cut-off with which the other samples best predict every fifth."""
    first = max(len(residual) - 100_000, 0) // 2
    part = slice(first, first + 100_000)
    residual, weights, step = residual[part], weights[part], step[part][: len(residual[part]) - 1]
    held = np.arange(len(residual)) % 5 == 2

    def miss(cutoff: float) -> float:
        smooth = smooth_profiles(residual, weights * ~held, step, cutoff, spacing)
        return float(np.sum((weights * (residual - smooth) ** 2)[held]))

    return float(min(shortest * 2 ** np.arange(0, 5, 0.5), key=miss))
