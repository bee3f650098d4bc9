"""The best estimate of a reference geoid's error from residual heights, and the error that is left."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import Grid
from ...gridding.least_squares.gridding import fit_facts
from ...gridding.recipe import Gridded, Recipe
from ...gridding.weights.track_noise import downweight_outliers
from ...libraries import ndimage
from ...messages import tr
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel
from ..errors import ERROR_NAME, REFERENCE_ERROR_NAME
from .fields import Observations
from .residual_size import ResidualSize
from .residuals import Residuals

_TOLERANCE, _ROUGH_TOLERANCE = 2e-3, 1e-2
_FEWEST_DRAWS, _MOST_DRAWS, _CELLS_OF_DRAWS = 4, 16, 1e6
_STEADYING_KM, _REGION_KM = 6.0, 25.0
_TELLING_SHARE = 0.4
_FAR_KM = (150.0, 600.0)
"""Between these distances from the tracks, what they show of the reference's error ceases to count."""
_LONG_WAVES_MGAL = 0.45
"""EGM2008's error at the wavelengths that are left to the ocean, by its difference from XGM2019."""


@dataclass(frozen=True, eq=False)
class Update(Gridded):
    """`grid` is the sea surface less the reference, and `geoid` the geoid's part of it, both in m.

    `error` is that of the gravity, and `reference_error` what it was without the tracks, in mGal.
    On the lattice, `gravity` is roughly the geoid's, and each of `draws` is like its error.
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
    """Cells further than `max_distance_km` from the data are nodata; with None, no cell is."""

    max_distance_km: float | None
    errors: bool

    def title(self) -> str:
        return tr("Least-squares update of the reference")

    def update(self, residuals: Residuals, size: ResidualSize, progress: Progress = None) -> Update:
        """Solve roughly, distrust the points that the first solution shows to be bad, and solve again."""
        layout, lattice, samples = residuals.layout, residuals.lattice, residuals.samples
        prior, seen, end = size.prior, residuals.observations(), 0.4 if self.errors else 1
        weighted = seen.weighted(seen.samples.height)
        first = prior.estimate(
            seen, weighted, _ROUGH_TOLERANCE, None, portion(progress, 0, end / 2)
        )
        samples = downweight_outliers(samples, prior.nodes(first.x), residuals.noise)
        seen = residuals.observations(samples)
        weighted = seen.weighted(seen.samples.height)
        last = prior.estimate(seen, weighted, _TOLERANCE, first.x, portion(progress, end / 2, end))

        cells, long_waves, removed = layout.geometry, residuals.long_waves, layout.tracks.removed
        geoid = lattice.on(cells, prior.heights(last.x))
        surface = geoid + long_waves.lattice.on(cells, long_waves.heights())
        geoid += long_waves.lattice.on(cells, long_waves.geoid)
        if self.max_distance_km is not None:
            geoid[layout.empty] = surface[layout.empty] = np.nan
        error, before, draws = None, None, list[np.ndarray]()
        if self.errors:
            explained, draws = _share_explained(size, seen, portion(progress, end, 1))
            # Tracks that tell little of the field tell little of its size, so the ships' figure stands.
            known = ndimage.gaussian_filter(explained, _REGION_KM / np.array(lattice.size_km))
            short = np.maximum(size.usual_variance - size.whole_variance, 0)
            whole = size.whole_variance + short * np.interp(known, (0, _TELLING_SHARE), (1, 0))
            distance_km = long_waves.lattice.on(lattice.geometry, long_waves.distance_km)
            whole += (size.usual_variance - whole) * np.interp(distance_km, _FAR_KM, (0, 1))
            # What the tracks do not see at all fades only as they come to see everything else.
            left = (1 - explained) * size.variance + (1 - explained**2) * (whole - size.variance)
            left += explained * _LONG_WAVES_MGAL**2
            error, before = (
                Grid(np.exp(lattice.on(cells, np.log(variance) / 2)), cells, "mGal", name)
                for variance, name in (
                    (left, ERROR_NAME),
                    (np.maximum(whole, left), REFERENCE_ERROR_NAME),
                )
            )
        tracks = layout.tracks.with_attributes(
            residual=layout.per_point(samples, samples.residual(prior.nodes(last.x))),
            residual_weight=layout.per_point(samples, samples.point_trust),
        )
        text = tr("The solver did not converge, so the map uses only part of what the tracks show.")
        return Update(
            Grid(surface, cells, removed=removed),
            error,
            tracks,
            self,
            () if last.converged else (text,),
            Grid(geoid, cells, removed=removed),
            prior.gravity(last.x),
            before,
            tuple(Grid(each, lattice.geometry, "mGal") for each in draws),
            residuals.noise,
            first.iterations + last.iterations,
        )


def _share_explained(
    size: ResidualSize, seen: Observations, progress: Progress
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The share of the signal's variance that the tracks take away at each cell, and two random errors.

    Random fields are measured with random noise, and estimated as the real one was.
    """
    prior, lattice, rng = size.prior, seen.lattice, np.random.default_rng(0)
    work = max(lattice.geometry.size, len(seen.samples))
    count = int(np.clip(_CELLS_OF_DRAWS / work, _FEWEST_DRAWS, _MOST_DRAWS))
    (found, missed), draws = np.zeros((2, *lattice.geometry.shape), np.float32), list[np.ndarray]()
    for done in range(count):
        terms, stage = lattice.noise(rng), portion(progress, done / count, (done + 1) / count)
        weighted = seen.weighted(seen.sampled(prior.nodes(terms))) + seen.weighted_noise(rng)
        estimate = prior.estimate(seen, weighted, _ROUGH_TOLERANCE, None, stage).x
        found += prior.gravity(estimate) ** 2
        missed += prior.gravity(terms - estimate) ** 2
        if done < 2:
            draws.append(size.signal.gravity(terms - estimate))
    sigmas = _STEADYING_KM / np.array(lattice.size_km)
    found, missed = (ndimage.gaussian_filter(each, sigmas) for each in (found, missed))
    return found / (found + missed), draws
