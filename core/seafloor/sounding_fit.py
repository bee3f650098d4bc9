"""The last step of a depth model: its misfit at the soundings is interpolated and added to it.

Both functions krige the misfit, and leave the nugget out of the map, so that no sounding is a spike.
`fit_region` takes a fixed covariance and millions of cells. `fit_window` takes one seamount, fits
a covariance that follows its shape, and also gives the error.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..geometry import GridGeometry
from ..grid import Grid
from ..libraries import distances, ndimage, spatial
from ..numerics.algebra import invert, matmul
from ..numerics.kriging.models import Observations
from ..numerics.kriging.neighbours import Neighbours
from ..numerics.kriging.system import Estimate, KrigingSystem
from ..numerics.kriging.tiling import Predictor, krige_grid
from ..numerics.local_means import smoothed
from ..numerics.markov import markov_correlation
from ..numerics.resampling import bilinear_matrix
from ..numerics.solvers import conjugate_gradient
from ..numerics.statistics import group_means
from ..progress import Progress, advance, portion
from .depth_points import DepthPoints, cell_groups
from .soundings import SHALLOWEST_M, Soundings, subset

# All of these are rules of thumb. For a region:
_NOISE_SHARE = 0.08  # a sounding's variance over the misfit's, before its discrepancy raises it
_LARGEST_DISCREPANCY = 12  # any more adds no noise
_NARROW_SHARE = 0.6  # of the misfit's variance, in the narrower of its two Gaussians
# For a window:
_COMPONENTS, _FITTING_ROUNDS = 10, 12  # of the covariance
_BLOCK_POINTS, _MOST_BLOCKS = (220, 60, 30), 5  # its sample; see `Neighbours.around`
_PRIOR_MISFIT_M, _PRIOR_MISFIT_SHARE = 100.0, 0.3  # the larger of 100 m and 0.3 of the relief's sd
_PRIOR_SOUNDINGS = 0.5  # the weight of that prior
_CORRELATED_DEPTH_M = 600.0  # places whose modelled depths are this close have similar misfits
_EXACT_POINTS = 1200  # up to this many sounded cells are solved as one system
_SOUNDING_ERROR_M = 10.0
_BLUNDER_SIGMAS, _BLUNDER_RADIUS_CELLS = 4.5, 2.5  # how far off, from the neighbours how near


def fit_region(
    depth: np.ndarray,
    points: DepthPoints,
    geometry: GridGeometry,
    sigma_km: float,
    progress: Progress = None,
) -> np.ndarray:
    """`depth` (m) drawn towards the points, under Gaussian covariances of `sigma_km` and twice that.

    Unlike `KrigingSystem`, it forms no matrix: the covariance is a blur, inside conjugate gradients.
    """
    sampling = bilinear_matrix(points.places[0], points.places[1], geometry.shape)
    misfit = np.nan_to_num(points.depth - sampling @ depth.ravel())
    area = 2 * np.pi * (sigma_km / geometry.cell_km) ** 2  # gives the narrow Gaussian a peak of 1
    noise = _NOISE_SHARE * (1 + np.minimum(points.discrepancy, _LARGEST_DISCREPANCY) / 2)

    def spread(weights: np.ndarray) -> np.ndarray:
        spikes = (sampling.T @ weights).reshape(geometry.shape)
        narrow, wide = (smoothed(spikes, geometry, each * sigma_km) for each in (1, 2))
        return area * (_NARROW_SHARE * narrow + (1 - _NARROW_SHARE) * 4 * wide)

    solution = conjugate_gradient(
        lambda weights: sampling @ spread(weights).ravel() + noise * weights,
        misfit,
        tolerance=0.01,
        max_iterations=25,
        progress=progress,
    )
    return depth + spread(solution.x)


@dataclass(frozen=True, eq=False)
class WindowFit:
    """A seafloor through the soundings, its standard error (m), and the distance to a sounding.

    `blunders` counts the sounded cells that it does not pass through.
    """

    elevation: np.ndarray
    error: np.ndarray
    distance_km: np.ndarray
    blunders: int


def fit_window(
    model: Grid, soundings: Soundings, cutoff_km: float, progress: Progress = None
) -> WindowFit:
    """`model` holds elevations with no nodata, and at least one sounding lies on it."""
    points, covariance = _misfits(model, soundings), _MisfitCovariance(model, cutoff_km)
    neighbours, blunder = Neighbours(points), np.zeros(len(points), bool)
    covariance.fit(_sample_blocks(neighbours), portion(progress, 0, 0.4))

    def predictor_of(near: Observations) -> Predictor:
        matrix = _with_jitter(covariance.between(near.positions, near.positions))
        system = KrigingSystem(matrix, near.values)
        noise = _blunder_variances(system, near.positions, model.geometry.cell_km)
        if noise.any():
            blunder[near.pass_index[noise > 0]] = True
            system = KrigingSystem(matrix + np.diag(noise), near.values)

        def predict(positions: np.ndarray) -> Estimate:
            total, finest = covariance.variances_at(positions)
            estimate = system.estimate(covariance.between(near.positions, positions), total)
            # A sounding samples only part of its cell, so some of the finest variance remains.
            return Estimate(estimate.values, np.maximum(estimate.variance, finest / 4))

        return predict

    cells, tiled = covariance.cells, len(points) > _EXACT_POINTS
    misfit = krige_grid(neighbours, predictor_of, cells, tiled, progress=portion(progress, 0.4, 1))
    elevation = np.minimum(model.values + misfit.values, -SHALLOWEST_M)
    error = np.sqrt(misfit.variance + _SOUNDING_ERROR_M**2)
    return WindowFit(elevation, error, neighbours.distance(cells), int(blunder.sum()))


def _misfits(model: Grid, soundings: Soundings) -> Observations:
    """One for each sounded cell, at the mean place of its soundings. `pass_index` numbers them."""
    geometry = model.geometry
    inside = subset(soundings, geometry.contains(soundings.x, soundings.y) & (soundings.depth > 0))
    group, positions = cell_groups(inside, geometry), geometry.frame.positions(inside.x, inside.y)
    misfit = group_means(group, -inside.depth - model.sample(inside.x, inside.y))
    positions = np.column_stack([group_means(group, axis) for axis in positions.T])
    number, zero = np.arange(len(misfit)), np.zeros(len(misfit))
    return Observations(positions, misfit, zero, number, zero, geometry.frame)


def _sample_blocks(neighbours: Neighbours) -> list[Observations]:
    """Neighbourhoods to fit the covariance on: one round the largest misfit, and others far apart.

    The even spread of `kriging.fitting.sample_blocks` could miss the seamount.
    """
    points = neighbours.points
    if len(points) <= 2 * sum(_BLOCK_POINTS):
        return [points]
    centres = [points.positions[np.argmax(np.abs(points.values))]]
    for _ in range(min(len(points) // _BLOCK_POINTS[0], _MOST_BLOCKS) - 1):
        apart = distances.cdist(points.positions, centres).min(axis=1)
        # The very farthest point would lie on the edge of the data.
        centres.append(points.positions[np.argsort(apart)[int(0.85 * len(apart))]])
    return [neighbours.around(centre, _BLOCK_POINTS) for centre in centres]


def _blunder_variances(system: KrigingSystem, positions: np.ndarray, cell_km: float) -> np.ndarray:
    """A noise variance (m²) for each misfit that is far from what the others predict; else zero.

    A blunder makes its neighbours look wrong too, so only the worst of them counts. A sounding
    with fewer than two close neighbours may be a pinnacle, and is kept.
    """
    residual = system.leave_one_out()
    sigmas = np.abs(residual.values) / np.sqrt(residual.variance)
    suspects, noise = np.flatnonzero(sigmas > _BLUNDER_SIGMAS), np.zeros(len(sigmas))
    close = distances.cdist(positions[suspects], positions) < _BLUNDER_RADIUS_CELLS * cell_km
    worst = (close.sum(axis=1) > 2) & (sigmas[suspects] >= (close * sigmas).max(axis=1))
    noise[suspects[worst]] = residual.values[suspects[worst]] ** 2
    return noise


class _MisfitCovariance:
    """A sum of fixed components, each of about unit variance, times their fitted `variances` (m²).

    The misfit is larger on a volcano than on the plain, and part of it follows the model's shape.
    So most components are scaled by covariates of the model. All the lengths below are rules of
    thumb, as multiples of the shortest wavelength that the model resolves.
    """

    def __init__(self, model: Grid, cutoff_km: float) -> None:
        geometry, z = model.geometry, model.values
        self.cells = geometry.frame.positions(*geometry.centres())
        self._tree, self._cell_km = spatial.cKDTree(self.cells.reshape(-1, 3)), geometry.cell_km
        self._resolved_km = max(cutoff_km, 5 * geometry.cell_km)
        resolved_cells = self._resolved_km / np.array(geometry.spacing_km)

        def smooth(values: np.ndarray, sigma: float) -> np.ndarray:
            return ndimage.gaussian_filter(values, sigma * resolved_cells, mode="nearest")

        def unit_rms(*grids: np.ndarray) -> np.ndarray:
            columns = np.stack(grids, -1).reshape(z.size, -1)
            return columns / (np.sqrt(np.mean(columns**2, axis=0)) + 1e-9)

        relief, detail = z - np.median(z), z - smooth(z, 0.5)
        height, slopes = np.maximum(relief, 0), np.gradient(smooth(z, 0.2))
        shapes = [relief, height, detail, np.abs(detail), z - smooth(z, 0.25), np.hypot(*slopes)]
        shapes += [*slopes, *(axis - axis.mean() for axis in np.indices(z.shape))]
        self._level = z.ravel() / _CORRELATED_DEPTH_M
        self._height, self._detail = unit_rms(np.sqrt(smooth(height, 0.25)), detail).T
        self._shapes = unit_rms(*shapes) / np.sqrt(len(shapes))
        self._prior = max(_PRIOR_MISFIT_M, _PRIOR_MISFIT_SHARE * z.std()) ** 2 / _COMPONENTS
        self.variances = np.full(_COMPONENTS, self._prior)

    def fit(self, blocks: list[Observations], progress: Progress) -> None:
        """Maximum likelihood by fixed-point steps. A weak prior decides what the data cannot."""
        components = [np.array(list(self._components(b.positions, b.positions))) for b in blocks]
        for done in range(_FITTING_ROUNDS):
            observed, expected = np.zeros((2, _COMPONENTS))
            for block, matrices in zip(blocks, components):
                inverse = invert(_with_jitter(np.tensordot(self.variances, matrices, 1)))
                weights = inverse @ block.values
                observed += matrices @ weights @ weights
                expected += np.tensordot(matrices, inverse, 2)
            explained = self.variances**2 * observed + _PRIOR_SOUNDINGS * self._prior
            self.variances = explained / (self.variances * expected + _PRIOR_SOUNDINGS)
            advance(progress, (done + 1) / _FITTING_ROUNDS)

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        total = np.zeros((len(a), len(b)))
        for variance, component in zip(self.variances, self._components(a, b)):
            total += variance * component
        return total

    def variances_at(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The total variance, and that of the two components that are only a cell or two wide."""
        cell, one = self._tree.query(positions)[1], np.ones(len(positions))
        shapes = (self._shapes[cell] ** 2).sum(axis=1)
        diagonals = [one, self._height[cell] ** 2] * 3 + [one, self._detail[cell] ** 2, one, shapes]
        return self.variances @ diagonals, self.variances[:2] @ diagonals[:2]

    def _components(self, a: np.ndarray, b: np.ndarray) -> Iterator[np.ndarray]:
        km, i, j = distances.cdist(a, b), self._tree.query(a)[1], self._tree.query(b)[1]

        def markov(lag: np.ndarray, length: float) -> np.ndarray:
            return markov_correlation(lag, length / 1.7)  # about a half at `length`

        heights, lag = np.outer(self._height[i], self._height[j]), km / self._resolved_km
        finest = np.exp(-np.minimum(km / (2 * self._cell_km), 50))
        for correlation in (finest, markov(lag, 0.3), markov(lag, 0.7)):
            yield correlation
            yield correlation * heights
        yield (wide := markov(lag, 3.5))
        yield markov(lag, 1.2) * np.outer(self._detail[i], self._detail[j])
        yield wide * markov(self._level[i, None] - self._level[j], 1.0)
        yield matmul(self._shapes[i], self._shapes[j].T)


def _with_jitter(matrix: np.ndarray) -> np.ndarray:
    """Raise the diagonal, in place, just enough to keep the matrix positive definite."""
    matrix.flat[:: len(matrix) + 1] *= 1 + 1e-10
    return matrix
