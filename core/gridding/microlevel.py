"""Micro-levelling: the slowly varying error of each track that crossover adjustment leaves.

GETECH's own method is unpublished. Here a surface is fitted to the slopes of all the tracks, so
that it hardly follows any one track's error, and the long wavelengths of each track's residual are
that error. Everything shorter, signal and noise alike, stays in the data.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from ..geometry import GridGeometry
from ..grid import Grid
from ..libraries import ndimage
from ..messages import tr
from ..numerics.hole_filling import nearest_fill
from ..numerics.local_means import cell_means
from ..numerics.statistics import rms, robust_rms
from ..progress import Progress, portion
from ..tracks.noise.model import NoiseModel
from ..tracks.smoothing import smooth_profiles
from ..tracks.tracks import Tracks, require_profiles
from .coverage import default_geometry, measure_coverage
from .least_squares.gridding import Gridding, SmoothRecipe
from .least_squares.settings import GriddingOptions, Settings
from .recipe import Gridded, Patch

STEP = "microlevel"
# The rest are rules of thumb, chosen by hand.
_LIMIT_SIGMAS = 4.0
"""The default limit of the correction, in robust standard deviations."""
_SHORTEST_GAPS, _SHORTEST_CELLS, _SHORTEST_SAMPLES = 4, 10, 12
"""The cut-off is no shorter than any of these. Below it, track errors cannot be told from signal."""
_MOST_VALIDATED = 100_000
"""The number of samples on which a cut-off is cross-validated."""


@dataclass(frozen=True, eq=False)
class Microlevelling:
    """The result of micro-levelling.

    Attributes:
        tracks: The levelled points, with the correction `microlevel` (m).
        cutoff_km: The shortest wavelength of any mission's correction, in km.
        limit: The largest correction that any was allowed, in m.
        surface: The fit that the tracks were levelled to.
    """

    tracks: Tracks
    cutoff_km: float
    limit: float
    surface: Gridding | Gridded

    def facts(self) -> dict[str, str]:
        """The settings and the size of the correction, in words.

        Returns:
            Values by label, for the log and the report.
        """
        size, unit = rms(self.tracks.good().corrections[STEP]), self.tracks.unit
        return {
            tr("Shortest wavelength of the correction"): f"{self.cutoff_km:.3g} km",
            tr("Largest correction allowed"): f"{self.limit:.3g} {unit}",
            tr("Rms correction"): f"{size:.3g} {unit}",
        }

    def unsmoothed(self) -> tuple[Grid, Grid]:
        """Grids for looking at the stripes: the surface with the tracks' residuals added back.

        Returns:
            The heights before and after levelling, in m.
        """
        grid, attributes = self.surface.grid, self.surface.tracks.attributes
        cells, x, y = grid.geometry, self.tracks.x, self.tracks.y
        used = (attributes["residual_weight"] > 0.5) & cells.contains(x, y)

        def with_residuals(residual: np.ndarray) -> Grid:
            means = cell_means(cells, x[used], y[used], residual[used])
            filled = np.nan_to_num(nearest_fill(means))
            return grid.with_values(grid.values + ndimage.gaussian_filter(filled, 1))

        before = attributes["residual"]
        return with_residuals(before), with_residuals(before - self.tracks.corrections[STEP])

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
    """Subtract the slowly varying error of each track, found by comparing it with its neighbours.

    Args:
        tracks: The points, with heights in m.
        geometry: The cells of the surface that they are compared with. Only the points on it are
            corrected; by default it covers them all.
        cutoff_km: The shortest wavelength of the correction, in km. None estimates it.
        limit: The largest correction, in m. None is four robust standard deviations.
        max_gap_km: The longest step along a track that is not a gap, in km.
        land: True at each cell whose points are to be ignored.
        settings: Those of the surface in an earlier run, which spare the search for them.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The levelled tracks, and the settings that were used.
    """
    require_profiles(tracks)
    tracks = tracks.without_correction(STEP)
    patch = Patch(tracks, geometry or default_geometry(tracks), land)
    recipe = SmoothRecipe(GriddingOptions(max_gap_km=max_gap_km), settings)
    surface = recipe.grid(patch, portion(progress, 0, 0.92))
    return level_to(surface, tracks, max_gap_km, cutoff_km, limit)


def level_to(
    surface: Gridded,
    tracks: Tracks,
    max_gap_km: float | None,
    cutoff_km: float | None = None,
    limit: float | None = None,
) -> Microlevelling:
    """Micro-level the tracks that a surface was fitted to, each mission and rate by its own noise."""
    used = np.isfinite(surface.tracks.attributes["residual"]) & ~tracks.swaths[tracks.pass_index]
    points, noise = surface.tracks.take(used), cast(NoiseModel, surface.noise)
    (source, variance), gap_km = noise.at(points), measure_coverage(points).gap_km
    steps = np.r_[np.where(points.links(max_gap_km), points.step_km, np.nan), np.nan]
    modelled = not isinstance(surface, Gridding) or surface.settings.track_filter.noise
    shortest_km = max(_SHORTEST_GAPS * gap_km, _SHORTEST_CELLS * surface.grid.geometry.cell_km)
    residuals, robust = points.attributes["residual"], points.attributes["residual_weight"]
    correction, cutoffs, limits = np.zeros(len(points)), [], []
    for number in np.unique(source):
        own, each = source == number, noise.sources[number]
        residual, step, spacing = residuals[own], steps[own][:-1], each.spacing_km
        weights = robust[own] * np.median(variance[own]) / variance[own]
        shortest = max(shortest_km, _SHORTEST_SAMPLES * spacing)
        if cutoff_km is not None:
            cutoffs.append(cutoff_km)
        elif noise.measured and modelled:
            # The wavenumber at which the eddies' spectrum falls to that of the white noise.
            k = (4 * each.eddies**2 / (noise.eddy_km**3 * each.variance * spacing)) ** 0.25
            cutoffs.append(max(2 * np.pi / k, shortest))
        else:
            cutoffs.append(_best_cutoff(residual, weights, step, spacing, shortest))
        error = smooth_profiles(residual, weights, step, cutoffs[-1], spacing)
        limits.append(_LIMIT_SIGMAS * robust_rms(error) if limit is None else limit)
        correction[own] = np.clip(error, -limits[-1], limits[-1])
    levelled = tracks.with_correction(STEP, tracks.spread(used, correction))
    return Microlevelling(levelled, min(cutoffs), max(limits), surface)


def _best_cutoff(
    residual: np.ndarray, weights: np.ndarray, step: np.ndarray, spacing: float, shortest: float
) -> float:
    """The cut-off with which the other samples best predict every fifth."""
    first = max(len(residual) - _MOST_VALIDATED, 0) // 2
    part = slice(first, first + _MOST_VALIDATED)
    residual, weights, step = residual[part], weights[part], step[part][: len(residual[part]) - 1]
    held = np.arange(len(residual)) % 5 == 2

    def squared_error(cutoff: float) -> float:
        smooth = smooth_profiles(residual, weights * ~held, step, cutoff, spacing)
        return float(np.sum((weights * (residual - smooth) ** 2)[held]))

    return float(min(shortest * 2 ** np.arange(0, 5, 0.5), key=squared_error))
