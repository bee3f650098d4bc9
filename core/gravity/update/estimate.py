"""The least-squares estimate of the residual geoid, and the standard error that remains."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import Grid
from ...gridding.least_squares.gridding import fit_facts
from ...gridding.recipe import Gridded, Recipe
from ...gridding.reduction import normal_points
from ...gridding.weights.track_noise import downweight_outliers
from ...libraries import ndimage
from ...messages import tr
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel
from ..errors import ERROR_NAME, REFERENCE_ERROR_NAME
from .fields import Observations
from .residuals import Residuals
from .signal_covariance import SignalCovariance

_TOLERANCE, _ROUGH_TOLERANCE = 2e-3, 1e-2
"""The solver's tolerance for the map; and for the first solve and the Monte Carlo draws."""
_FEWEST_DRAWS, _MOST_DRAWS, _CELLS_OF_DRAWS = 4, 16, 1e6
"""A small map gets more draws: enough to make this many cells in all."""
_DRAW_SMOOTHING_KM, _REGION_KM = 6.0, 25.0
"""The sigmas of the windows that average the draws' variance, and the share that is explained."""
_ENOUGH_EXPLAINED = 0.4
"""Tracks that explain this share of the reference's error may show that it is smaller than usual."""
_FAR_KM = (150.0, 600.0)
"""Between these distances from the tracks, the error's variance returns to its usual value."""
_LONG_WAVELENGTHS_MGAL = 0.45
"""EGM2008's error at the wavelengths that go to the topography, by its difference from XGM2019."""


@dataclass(frozen=True, eq=False)
class Update(Gridded):
    """`grid` is the sea surface less the reference (m), and `error` that of the gravity (mGal).

    Attributes:
        geoid: The geoid's part of `grid`, m.
        gravity: Roughly the anomaly of that part, mGal, on the lattice.
        reference_error: The error of the gravity without the tracks, mGal.
        draws: Random samples of the error of `gravity`, on the lattice.
        weights: The noise model by which the heights were weighted.
    """

    geoid: Grid
    gravity: np.ndarray
    reference_error: Grid | None
    draws: tuple[Grid, ...]
    weights: NoiseModel
    iterations: int

    @property
    def noise(self) -> NoiseModel:
        return self.weights

    def facts(self) -> dict[str, str]:
        return fit_facts(self, self.iterations)


@dataclass(frozen=True)
class UpdateRecipe(Recipe):
    """It has no `grid` of its own: `SeparatingRecipe` calls `update`, and reports name this recipe.

    Cells further than `max_distance_km` from the data are nodata; with None, no cell is.
    """

    max_distance_km: float | None
    errors: bool

    def title(self) -> str:
        return tr("Least-squares update of the reference")

    def update(
        self, residuals: Residuals, covariance: SignalCovariance, progress: Progress = None
    ) -> Update:
        """Solve roughly, down-weight the outliers from that solution, and solve again."""
        layout, lattice, noise = residuals.layout, residuals.lattice, residuals.noise
        prior, end = covariance.prior, 0.4 if self.errors else 1
        stage = portion(progress, 0, end / 2)
        first = prior.estimate(residuals.observations, _ROUGH_TOLERANCE, stage)
        samples = downweight_outliers(residuals.samples, prior.nodes(first.x), noise)
        observations = Observations(lattice, normal_points(samples, noise), noise)
        last = prior.estimate(observations, _TOLERANCE, portion(progress, end / 2, end), first.x)

        cells = layout.geometry
        smooth_fit = residuals.smooth_fit
        removed = layout.tracks.removed
        geoid = lattice.on(cells, prior.heights(last.x))
        surface = geoid + smooth_fit.lattice.on(cells, smooth_fit.heights())
        geoid += smooth_fit.lattice.on(cells, smooth_fit.geoid)
        if self.max_distance_km is not None:
            geoid[layout.empty] = surface[layout.empty] = np.nan
        error, reference_error, draws = None, None, list[Grid]()
        if self.errors:
            explained, draws = _simulate_errors(covariance, observations, portion(progress, end, 1))
            error, reference_error = _error_maps(residuals, covariance, explained)
        text = tr("The solver did not converge, so the map uses only part of what the tracks show.")
        return Update(
            grid=Grid(surface, cells, removed=removed),
            error=error,
            tracks=layout.with_residuals(samples, samples.residual(prior.nodes(last.x))),
            recipe=self,
            warnings=() if last.converged else (text,),
            geoid=Grid(geoid, cells, removed=removed),
            gravity=prior.gravity(last.x),
            reference_error=reference_error,
            draws=tuple(draws),
            weights=noise,
            iterations=first.iterations + last.iterations,
        )


def _simulate_errors(
    covariance: SignalCovariance, observations: Observations, progress: Progress
) -> tuple[np.ndarray, list[Grid]]:
    """The share of the signal's variance that the tracks explain at each cell, and two random errors.

    This is Monte Carlo: random fields are sampled with random noise, and estimated as the real one was.
    """
    prior, lattice, rng = covariance.prior, observations.lattice, np.random.default_rng(0)
    work = max(lattice.geometry.size, len(observations.samples))
    count = int(np.clip(_CELLS_OF_DRAWS / work, _FEWEST_DRAWS, _MOST_DRAWS))
    (found, missed), draws = np.zeros((2, *lattice.geometry.shape), np.float32), list[Grid]()
    for done in range(count):
        terms, stage = lattice.white_noise(rng), portion(progress, done / count, (done + 1) / count)
        weighted = observations.simulated(prior.nodes(terms)) + observations.weighted_noise(rng)
        estimate = prior.estimate(observations, _ROUGH_TOLERANCE, stage, weighted=weighted).x
        found += prior.gravity(estimate) ** 2
        missed += prior.gravity(terms - estimate) ** 2
        if done < 2:
            error = covariance.signal.gravity(terms - estimate)
            draws.append(Grid(error, lattice.geometry, "mGal"))
    sigmas = np.divide(_DRAW_SMOOTHING_KM, lattice.geometry.spacing_km)
    found, missed = (ndimage.gaussian_filter(each, sigmas) for each in (found, missed))
    return found / (found + missed), draws


def _error_maps(
    residuals: Residuals, covariance: SignalCovariance, explained: np.ndarray
) -> list[Grid]:
    """The standard error of the gravity (mGal) with the tracks, and without them."""
    lattice = residuals.lattice
    smooth_fit = residuals.smooth_fit
    cells = residuals.layout.geometry
    # Tracks that explain little of the error say little of its size, so its usual size stands.
    nearby = ndimage.gaussian_filter(explained, np.divide(_REGION_KM, lattice.geometry.spacing_km))
    shortfall = np.maximum(covariance.usual_variance - covariance.total_variance, 0)
    unexplained = np.interp(nearby, (0, _ENOUGH_EXPLAINED), (1, 0))
    before = covariance.total_variance + shortfall * unexplained
    distance_km = smooth_fit.lattice.on(lattice.geometry, smooth_fit.distance_km)
    before += (covariance.usual_variance - before) * np.interp(distance_km, _FAR_KM, (0, 1))
    # The variance that was measured from the tracks is scaled by 1 - explained, as in collocation.
    # The rest is scaled by 1 - explained², which is more cautious; the square is tuned, not derived.
    measured = covariance.variance
    after = (1 - explained) * measured + (1 - explained**2) * (before - measured)
    after += explained * _LONG_WAVELENGTHS_MGAL**2
    variances = {ERROR_NAME: after, REFERENCE_ERROR_NAME: np.maximum(before, after)}
    # Interpolating the logarithm keeps an error positive.
    return [
        Grid(np.exp(lattice.on(cells, np.log(variance) / 2)), cells, "mGal", name)
        for name, variance in variances.items()
    ]
