"""A grid's own spectrum, fitted by likelihood, and the covariances that follow from it.

The spectrum is a sum of bands, each the difference of two Gaussians in wavenumber. Bands can make a
power law, a field with its long wavelengths removed, or the steep fall of deep sources. Gaussians
split into a factor for rows and one for columns, so every covariance has a closed form. Unlike a
periodogram, the fit needs no window and allows holes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry import GridGeometry
from ...grid import Grid
from ..algebra import invert, matmul
from .filters import gaussian

EVEN_STEPS = (0.7548776662466927, 0.5698402909980532)
"""1/p and 1/p² for the plastic number p. The fractions of their multiples cover a square evenly."""

# The rest are rules of thumb, chosen by hand.
JITTER = 1e-11  # the share of the variance added to a covariance's diagonal, to keep it invertible
NARROWEST_CELL = 0.02  # near a pole, a cell's width is taken as at least this share of its height
_RATIO = 1.6  # between the lengths of neighbouring Gaussians
_SHORTEST_CELLS, _LONGEST_SPANS = 0.4, 0.6  # their range, in cells and in spans of the grid
_PATCH_SIDE, _MOST_PATCHES, _SCATTERED_CELLS = 6, 2000, 200  # the samples that are fitted
_ITERATIONS = 30
_STEEPEST = 7
"""The spectrum falls no faster than this power of the wavenumber. A steeper one would extrapolate
high derivatives, and magnify any flaw at an edge."""


@dataclass(frozen=True, eq=False)
class FieldSpectrum:
    """The spectrum Σ power exp(-(k length)² / 2) of a field, and the white noise on it.

    Attributes:
        lengths_km: The length of each Gaussian, km.
        powers: The height of each, in the field's unit squared times km². Some may be negative.
        noise: The variance of the noise in a cell.
    """

    lengths_km: np.ndarray
    powers: np.ndarray
    noise: float

    @classmethod
    def of(cls, grid: Grid) -> FieldSpectrum:
        """Fit the known cells of a grid. Adding a plane to them changes nothing."""
        cell = cell_sides_km(grid.geometry)
        shortest = _SHORTEST_CELLS * cell.min()
        longest = _LONGEST_SPANS * (cell * grid.geometry.shape).max()
        lengths = shortest * _RATIO ** np.arange(np.log(longest / shortest) / np.log(_RATIO))
        widths = _widths(lengths, cell)
        heights = 1 / (2 * np.pi * widths.prod(axis=1) * cell.prod())
        samples = []
        for places, values in _sample_patterns(grid):
            each = heights[:, None, None] * _detrended_gaussians(widths, places)
            each[:-1] -= each[1:].copy()
            each = np.concatenate([each, np.eye(len(places))[None]])
            # Restricted likelihood: use only the contrasts that a plane does not affect.
            design = np.column_stack([np.ones(len(places)), places])
            contrasts = np.linalg.svd(design)[0][:, 3:]
            samples.append(
                (matmul(matmul(contrasts.T, each), contrasts), matmul(values, contrasts))
            )
        start = np.r_[(lengths / shortest) ** 3 / heights[0], 0.1]
        weights = _variance_components(samples, start)
        bands = weights[:-1]
        for index in range(len(bands) - 2, -1, -1):
            bands[index] = max(bands[index], bands[index + 1] * _RATIO**-_STEEPEST)
        return cls(lengths, np.diff(bands, prepend=0), float(weights[-1]))

    def terms(self, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each Gaussian's variance, and its widths in rows and in columns of `cell` km."""
        widths = _widths(self.lengths_km, cell)
        return self.powers / (2 * np.pi * widths.prod(axis=1) * cell.prod()), widths

    def covariance(self, cell: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The covariance, noise included, of the cells at `places`: pairs of row and column."""
        variances, widths = self.terms(cell)
        down, across = (np.abs(each[:, None] - each) for each in places.T)
        matrix = (self.noise + JITTER * variances.sum()) * np.eye(len(places))
        lags = np.arange(max(down.max(), across.max()) + 1)
        for variance, (tall, wide) in zip(variances, widths):
            matrix += variance * gaussian(lags / tall)[down] * gaussian(lags / wide)[across]
        return matrix

    def line_powers(self, cell: np.ndarray, waves: np.ndarray) -> np.ndarray:
        """Each Gaussian's power (last axis) at wavenumbers along a row, in radians per column."""
        variances, widths = self.terms(cell)
        aliases = waves[:, None, None] + 2 * np.pi * np.arange(-3, 4)[:, None]
        across = widths[:, 1]
        return variances * np.sqrt(2 * np.pi) * across * gaussian(aliases * across).sum(axis=1)


def cell_sides_km(geometry: GridGeometry) -> np.ndarray:
    """The height and the width of a typical cell, with a floor on the width."""
    height, width = geometry.spacing_km
    return np.array([height, max(width, NARROWEST_CELL * height)])


def scattered_cells(known: np.ndarray) -> np.ndarray:
    """Rows and columns of some known cells. Most stay the same if `known` changes a little.

    They lie closer together towards the edges, which say most about what is beyond them.
    """
    if np.count_nonzero(known) <= _SCATTERED_CELLS:
        return np.argwhere(known)
    tries = np.arange(min(int(4 * _SCATTERED_CELLS / known.mean()), 2_000_000))[:, None]
    even = (0.5 + tries * EVEN_STEPS) % 1
    places = (np.sin(np.pi / 2 * even) ** 2 * (np.array(known.shape) - 1e-6)).astype(int)
    places = places[known[tuple(places.T)]]
    first = np.unique(places @ [known.shape[1], 1], return_index=True)[1]
    return places[np.sort(first)[:_SCATTERED_CELLS]]


def _widths(lengths_km: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """The lengths in rows and in columns. Under a quarter of a cell, a Gaussian is white noise."""
    return np.maximum(lengths_km[:, None] / cell, 0.25)


def _detrended_gaussians(widths: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each Gaussian's covariance among `places`, valid only for values with their plane removed.

    A Gaussian wider than the pattern loses its constant and quadratic terms. Removing the plane
    would cancel them, and leave mostly rounding error.
    """
    down, across = (each[:, None] - each for each in places.T)
    distance = np.sqrt((down / widths[:, :1, None]) ** 2 + (across / widths[:, 1:, None]) ** 2)
    wide = distance.max(axis=(1, 2)) < np.sqrt(2)
    exponent = 0.5 * distance[wide] ** 2
    return np.concatenate([gaussian(distance[~wide]), np.expm1(-exponent) + exponent])


def _sample_patterns(grid: Grid) -> list[tuple[np.ndarray, np.ndarray]]:
    """Patterns of cells, each with a row of values for every position where it fits on known cells.

    The first is scattered over the whole grid. The rest are squares whose step doubles each time.
    """
    places = scattered_cells(grid.known)
    samples = [(places, grid.values[tuple(places.T)][None])]
    shape, step = np.array(grid.geometry.shape), 1
    sides = np.minimum(shape, _PATCH_SIDE)
    while (sides * step * 2 <= shape).any():
        steps = np.minimum(step, shape // sides)
        places = np.indices(sides.tolist()).reshape(2, -1).T * steps
        room = shape - places[-1]
        gap = max(2 * step, int(np.sqrt(room.prod() / _MOST_PATCHES)))
        starts = np.meshgrid(*(np.linspace(0, n - 1, n // gap + 2).astype(int) for n in room))
        rows, columns = (at.reshape(-1, 1) + by for at, by in zip(starts, places.T))
        values = grid.values[rows, columns]
        values = values[np.isfinite(values).all(axis=1)]
        if len(values):
            samples.append((places, values))
        step *= 2
    return samples


def _variance_components(
    samples: list[tuple[np.ndarray, np.ndarray]], start: np.ndarray
) -> np.ndarray:
    """The maximum-likelihood weights of the covariance matrices that each sample comes with.

    Each iteration multiplies a weight by the energy found over the energy expected. Their number is
    fixed, so that the result is a smooth function of the data.
    """
    # Square patterns overlap, so that each counts for about a quarter.
    counts = [max(len(values) / 4, 1) for _, values in samples]
    # QR keeps each sample's second moments, in no more rows than it has columns.
    roots = [np.linalg.qr(values, "r") / np.sqrt(len(values)) for _, values in samples]
    size = max(np.sum(root**2) for root in roots)
    if size < 1e-60:
        return 1e-60 * start
    weights = start
    for done in range(_ITERATIONS):
        found, expected = np.zeros((2, len(start)))
        for (matrices, _), root, count in zip(samples, roots, counts):
            flat = matrices.reshape(len(start), -1)
            covariance = (weights @ flat).reshape(matrices.shape[1:])
            covariance.flat[:: len(covariance) + 1] += JITTER * np.trace(covariance)
            weighted = matmul(root, inverse := invert(covariance))
            found += count * (flat @ matmul(weighted.T, weighted).ravel()) / size
            expected += count * (flat @ inverse.ravel())
        change = np.maximum(found, 1e-9 * expected) / expected
        weights = weights * (change if done else found @ weights / (expected @ weights))
    return weights * size
