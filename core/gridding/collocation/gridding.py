"""Tracks to a grid and its errors by least-squares collocation (Baudry and Calmant 1991)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import partial

import numpy as np

from ...blas import single_threaded_blas
from ...frame import KM_PER_DEGREE
from ...geometry import GridGeometry
from ...grid import Grid
from ...memory import require_memory
from ...messages import tr
from ...numerics.kriging.fitting import CovarianceFit, fit_covariance, sample_blocks
from ...numerics.kriging.models import CovarianceModel, Observations, model_names
from ...numerics.kriging.neighbours import Neighbours
from ...numerics.kriging.system import CollocationSystem
from ...numerics.kriging.tiling import Predictor, krige_grid
from ...numerics.local_means import normalised_convolution
from ...numerics.statistics import rms
from ...progress import Progress, portion
from ...tracks.crossovers.adjustment import STEP, NoCrossovers, adjust_crossovers
from ...tracks.noise.model import NoiseModel, estimate_noise
from ...tracks.observations import observations_of
from ...tracks.tracks import Tracks
from ..coverage import default_geometry
from ..layout import Layout
from ..recipe import Gridded, Patch, Recipe
from ..weights.track_noise import robust_trust
from .diagnostics import Diagnostics, diagnose
from .point_noise import PAPER_NOISE, point_sigmas

_PAPER_LENGTH_KM = 0.4 * KM_PER_DEGREE  # Baudry and Calmant's equation 3
# The rest are rules of thumb.
EXACT_POINTS = 2000  # up to this many observations are solved as one system
_POSTERIOR_POINTS = (2500, 400, 100, 50)  # for a window of a tiled map; see `Neighbours.around`
_BYTES_PER_CELL = 300
_SPIKE_WEIGHT = 0.1  # a point with a lower robust weight is a spike
_BINNING_RATIO = 1.5  # points are averaged along track if a cell is this many samples wide
_COMMON_ERROR_GAPS, _COMMON_ERROR_CELLS = 3, 25  # the blur of `Collocation.common`, and its limit
_NARROWEST_SPREAD = 0.05  # across the points over along them; below it no cross slope is fitted


class Trend(IntEnum):
    """What the signal varies about. With the first two, its level is estimated along with it.

    Attributes:
        PLANE: The plane that best fits the heights.
        LEVEL: Their mean.
        MINIMUM: The lowest of them, as in the paper.
        ZERO: Zero.
    """

    PLANE = 0
    LEVEL = 1
    MINIMUM = 2
    ZERO = 3


@dataclass(frozen=True)
class CollocationOptions:
    """The settings of collocation. Whatever is None is fitted to the data.

    Attributes:
        model: The shape of the signal's covariance.
        signal_sd: The signal's standard deviation, in m.
        length_km: The distance at which its correlation is a half, in km.
        anisotropic: Whether that distance may depend on direction.
        noise: The white noise of every point, in m.
        mission_noise: The white noise of some missions' points, in m, by name.
        pass_errors: Whether each pass has a bias and a drift of its own.
        trend: What the signal varies about.
        drop_spikes: Whether to leave spikes out.
        paper_recipe: Use the paper's covariance and noise, the lowest height as the trend, and no editing.
        max_gap_km: The longest step along a track that is not a gap, in km.
        max_distance_km: Cells further than this from any data are nodata, in km.
    """

    model: CovarianceModel = CovarianceModel.AUTOMATIC
    signal_sd: float | None = None
    length_km: float | None = None
    anisotropic: bool = False
    noise: float | None = None
    mission_noise: Mapping[str, float] = field(default_factory=dict)
    pass_errors: bool = True
    trend: Trend = Trend.PLANE
    drop_spikes: bool = True
    paper_recipe: bool = False
    max_gap_km: float | None = None
    max_distance_km: float | None = None


@dataclass(frozen=True, eq=False)
class Collocation(Gridded):
    """Collocated heights and their standard errors, with the model behind them.

    Attributes:
        fit: The covariances of the signal and the noise.
        spikes: How many points were left out as spikes.
        neighbours: The observations that were used, less the trend.
        trend: A constant (m) and a gradient in Cartesian coordinates (m per km).
        free_level: Whether the mean level was estimated along with the signal.
        common: The error (m) that all passes share, which no comparison of them can show.
        noise_model: The errors of each mission, by which the points were weighted.
    """

    fit: CovarianceFit
    spikes: int
    neighbours: Neighbours
    trend: np.ndarray
    free_level: bool
    common: Grid
    noise_model: NoiseModel

    @property
    def noise(self) -> NoiseModel:
        """The model by which the points were weighted."""
        return self.noise_model

    @property
    def tiled(self) -> bool:
        """Whether there were too many observations to solve as one system."""
        return len(self.neighbours.points) > EXACT_POINTS

    def system_of(self, points: Observations) -> CollocationSystem:
        """Factor the fitted covariance.

        Args:
            points: Some of the observations.

        Returns:
            The system that predicts from them.
        """
        return CollocationSystem(points, self.fit.covariance, self.fit.noise, self.free_level)

    def posterior_covariance(self, window: GridGeometry | None = None) -> np.ndarray:
        """How the errors of cells vary together.

        Args:
            window: Some cells of the grid; by default all of them.

        Returns:
            The covariance matrix in m², with the cells taken row by row.
        """
        window = window or self.grid.geometry
        what = tr("The full covariance of this window")
        require_memory(32.0 * window.size**2, what, tr("Use fewer, larger cells."))
        cells = window.frame.positions(*window.centres())
        points = self.neighbours.points
        if self.tiled:
            centre = cells[window.rows // 2, window.columns // 2]
            points = self.neighbours.around(centre, _POSTERIOR_POINTS)
        common = self.common.values[self.common.geometry.cell_of(*window.centres())].ravel()
        posterior = self.system_of(points).posterior(cells.reshape(-1, 3))
        return posterior.variance + np.outer(common, common)

    def diagnostics(self, progress: Progress = None) -> Diagnostics:
        """Check the fitted covariance against the data.

        Args:
            progress: Called with the fraction done; returns True to cancel.

        Returns:
            The empirical covariance, and how well held-out passes are predicted.
        """
        return diagnose(self.neighbours, self.system_of, self.fit.noise, progress)

    def facts(self) -> dict[str, str]:
        covariance, noise, unit = self.fit.covariance, self.fit.noise, self.tracks.unit
        facts = {
            tr("Observations"): f"{len(self.neighbours.points):,}",
            tr("Solved"): tr("in tiles") if self.tiled else tr("as one system"),
            tr("Spikes left out"): f"{self.spikes:,}",
            tr("Covariance"): model_names()[covariance.model],
            tr("Signal"): f"{covariance.variance**0.5:.3g} {unit}",
            tr("Correlation is a half at"): f"{covariance.length_km:.3g} km",
            tr("Noise of a point"): f"{noise.white:.3g} {unit}",
        }
        if covariance.anisotropy != 1:
            facts[tr("Anisotropy")] = f"{covariance.anisotropy:.2f}, {covariance.azimuth:.0f}°"
        if noise.bias:
            facts[tr("Bias of a pass")] = f"{noise.bias:.3g} {unit}"
            facts[tr("Drift along a pass")] = f"{noise.drift:.3g} {unit}, {noise.drift_km:.3g} km"
        if self.common.values.any():
            facts[tr("Error shared by all passes")] = f"{rms(self.common.values):.3g} {unit}"
        return facts


@dataclass(frozen=True)
class CollocationRecipe(Recipe):
    """Collocation. Tuning fixes the signal's covariance; each patch scales its own noise.

    Attributes:
        options: What is given, and what is to be fitted.
        errors: Whether to map the standard errors too, which takes longer.
        noise: The noise model of another part of the survey, which spares estimating it.
    """

    options: CollocationOptions = field(default_factory=CollocationOptions)
    errors: bool = False
    noise: NoiseModel | None = None

    def title(self) -> str:
        return tr("Collocation")

    def grid(self, patch: Patch, progress: Progress = None) -> Collocation:
        return _collocate(patch, self, progress)


def collocate(
    tracks: Tracks,
    geometry: GridGeometry | None = None,
    options: CollocationOptions | None = None,
    *,
    errors: bool = True,
    land: np.ndarray | None = None,
    progress: Progress = None,
) -> Collocation:
    """The best linear prediction of the heights, given the covariances of signal and noise.

    Large sets are averaged along the tracks to about a cell, and solved a neighbourhood at a time.

    Args:
        tracks: The points, with heights in m.
        geometry: The cells. By default they cover the tracks, at a size that suits their spacing.
        options: What is not to be fitted to the data.
        errors: Whether to map the standard errors too.
        land: True at each cell that is to be nodata, and whose points are to be ignored.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The grids of heights and of their standard errors, both in m, and the fitted covariance.

    Example:
        >>> from altigrid import core
        >>> tracks = core.simulate_survey((50, 51, -36, -35), days=100).tracks
        >>> core.collocate(tracks).error.unit
        'm'
    """
    patch = Patch(tracks, geometry or default_geometry(tracks), land)
    return CollocationRecipe(options or CollocationOptions(), errors).grid(patch, progress)


@single_threaded_blas()
def _collocate(patch: Patch, recipe: CollocationRecipe, progress: Progress) -> Collocation:
    options = _with_paper_settings(recipe.options)
    layout = Layout.of(patch, _BYTES_PER_CELL, options.max_distance_km)
    geometry = layout.geometry

    # Choose the points, and give each its noise.
    noise = estimate_noise(layout.points, options.max_gap_km, recipe.noise)
    samples = layout.samples(options.max_gap_km, noise)
    use_all = len(layout.points) <= EXACT_POINTS and not options.paper_recipe
    keep = np.full(len(layout.points), use_all)
    keep[samples.point] = True
    candidates = int(keep.sum())
    if options.drop_spikes:
        weights = robust_trust(samples, samples.height).point_trust
        keep[samples.point[weights < _SPIKE_WEIGHT]] = False
    points = layout.points.take(keep)
    sigma, all_stated = point_sigmas(points, noise, options.noise, options.mission_noise)
    white = float(np.median(sigma))

    # Level and thin a large survey, and take out the trend.
    large, common = len(points) > EXACT_POINTS, np.zeros(geometry.shape)
    if options.pass_errors and (large or STEP in points.corrections):
        points, common = _level(points, layout, options.max_gap_km, portion(progress, 0.02, 0.08))
    binned = large and geometry.cell_km > _BINNING_RATIO * layout.coverage.sample_km
    observed = observations_of(points, (sigma / white) ** 2, geometry.cell_km if binned else 0.0)
    trend, free_level = _trend(observed, options.trend), options.trend <= Trend.LEVEL
    observed = replace(observed, values=observed.values - trend[0] - observed.positions @ trend[1:])
    neighbours = Neighbours(observed)

    # Fit whatever the options leave open of the covariance.
    given = {"sd": options.signal_sd, "length_km": options.length_km}
    if all_stated:
        given["white"] = white
    if options.paper_recipe:
        given["sd"] = options.signal_sd or rms(observed.values) + 1e-9
    fit = fit_covariance(
        sample_blocks(neighbours, points.positions[geometry.contains(points.x, points.y)]),
        options.model,
        white,
        fixed={name: value for name, value in given.items() if value is not None},
        least_white=white if points.sigma is not None else 0.0,
        pass_errors=options.pass_errors,
        anisotropic=options.anisotropic,
        progress=portion(progress, 0.08, 0.15),
    )
    if not options.paper_recipe:
        model, sd = fit.covariance.model, fit.covariance.variance**0.5
        tuned = replace(options, model=model, signal_sd=sd, length_km=fit.covariance.length_km)
        recipe = replace(recipe, options=tuned, noise=noise)

    def predictor_of(near: Observations) -> Predictor:
        system = CollocationSystem(near, fit.covariance, fit.noise, free_level)
        return partial(system.predict, errors=recipe.errors)

    cells, tiled = geometry.frame.positions(*geometry.centres()), len(observed) > EXACT_POINTS
    stage = portion(progress, 0.15, 1)
    signal = krige_grid(neighbours, predictor_of, cells, tiled, ~layout.empty, stage)
    grid = layout.grid(signal.values + trend[0] + cells @ trend[1:])
    error = np.sqrt(signal.variance + common**2)
    return Collocation(
        grid=grid,
        error=layout.grid(error, "height error") if recipe.errors else None,
        tracks=patch.tracks,
        recipe=recipe,
        warnings=layout.swing_warnings(grid),
        fit=fit,
        spikes=candidates - len(points),
        neighbours=neighbours,
        trend=trend,
        free_level=free_level,
        common=Grid(common, geometry),
        noise_model=noise,
    )


def _level(
    points: Tracks, layout: Layout, max_gap_km: float | None, progress: Progress
) -> tuple[Tracks, np.ndarray]:
    """The points after a crossover adjustment, and a map of the adjustment's standard error (m).

    A tile holds too little of a pass to estimate its bias. Crossing passes share the error that
    remains, so kriging takes it for signal, and it must be added to the kriging error.
    """
    geometry = layout.geometry
    try:
        adjusted = adjust_crossovers(points, max_gap_km=max_gap_km, progress=progress)
    except NoCrossovers:
        return points, np.zeros(geometry.shape)
    cell = np.ravel_multi_index(geometry.cell_of(points.x, points.y), geometry.shape)
    variance = adjusted.uncertainty**2
    sigma = min(_COMMON_ERROR_GAPS * layout.coverage.gap_km / geometry.cell_km, _COMMON_ERROR_CELLS)
    sums = (np.bincount(cell, each, geometry.size) for each in (variance, np.ones(len(cell))))
    total, count = (each.reshape(geometry.shape) for each in sums)
    # Cells far from any point get the mean variance.
    mean = normalised_convolution(total, count, sigma, 0.01 * count.mean(), variance.mean())
    return points if STEP in points.corrections else adjusted.tracks, np.sqrt(mean)


def _with_paper_settings(options: CollocationOptions) -> CollocationOptions:
    if not options.paper_recipe:
        return options
    return replace(
        options,
        model=CovarianceModel.BAUDRY_CALMANT,
        length_km=options.length_km or _PAPER_LENGTH_KM,
        mission_noise={**({} if options.noise else PAPER_NOISE), **options.mission_noise},
        anisotropic=False,
        pass_errors=False,
        trend=Trend.MINIMUM,
        drop_spikes=False,
    )


def _trend(points: Observations, kind: Trend) -> np.ndarray:
    """A constant (m), and then a gradient in Cartesian coordinates (m per km)."""
    mean = points.values.mean()
    if kind != Trend.PLANE:
        levels = {Trend.LEVEL: mean, Trend.MINIMUM: points.values.min(), Trend.ZERO: 0.0}
        return np.array([levels[kind], 0, 0, 0])
    centre, axes = points.positions.mean(axis=0), points.axes()
    offsets = (points.positions - centre) @ axes.T
    gradient = np.linalg.lstsq(offsets, points.values - mean, rcond=_NARROWEST_SPREAD)[0] @ axes
    return np.r_[mean - centre @ gradient, gradient]
