"""A grid's own spectrum, fitted by likelihood, and the covariances that follow from it.

The spectrum is a sum of bands, each the difference of two Gaussians in wavenumber. Bands can make a
power law, a field with its long wavelengths removed, or the steep fall of deep sources. Gaussians
split into a factor for rows and one for columns, so every covariance has a closed form.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import Grid, GridGeometry

_RATIO = 1.6
"""Between the lengths of neighbouring Gaussians."""
_STEEPEST = 7
"""The spectrum falls no faster than this power of the wavenumber. A steeper one would extrapolate
high derivatives, and magnify any flaw at an edge."""
_NARROWEST = 0.02
_PATCH = 6
_MOST_PATCHES = 2000
_SCATTERED = 200
_ROUNDS = 30
EVEN_STEPS = (0.7548776662466927, 0.5698402909980532)
"""Powers of the plastic number. The fractions of their multiples cover a square evenly."""
JITTER = 1e-11
"""The share of the variance that is added to a covariance matrix to keep it invertible."""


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
        shortest, longest = 0.4 * cell.min(), 0.6 * (cell * grid.geometry.shape).max()
        lengths = shortest * _RATIO ** np.arange(np.log(longest / shortest) / np.log(_RATIO))
        widths = _widths(lengths, cell)
        heights = 1 / (2 * np.pi * widths.prod(axis=1) * cell.prod())
        samples = []
        for places, values in _samples(grid):
            each = heights[:, None, None] * _gaussians(widths, places)
            each[:-1] -= each[1:].copy()
            each = np.concatenate([each, np.eye(len(places))[None]])
            design = np.column_stack([np.ones(len(places)), places])
            contrasts = np.linalg.svd(design)[0][:, 3:]
            samples.append((contrasts.T @ each @ contrasts, values @ contrasts))
        start = np.r_[(lengths / shortest) ** 3 / heights[0], 0.1]
        weights = _likeliest(samples, start)
        bands = weights[:-1]
        for index in range(len(bands) - 2, -1, -1):
            bands[index] = max(bands[index], bands[index + 1] * _RATIO**-_STEEPEST)
        return cls(lengths, np.diff(bands, prepend=0), float(weights[-1]))

    def terms(self, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each Gaussian's variance, and its widths in rows and in columns of `cell` km."""
        widths = _widths(self.lengths_km, cell)
        return self.powers / (2 * np.pi * widths.prod(axis=1) * cell.prod()), widths

    def among(self, cell: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The covariance, noise included, of the cells at `places`: pairs of row and column."""
        variances, widths = self.terms(cell)
        lags = [np.abs(each[:, None] - each) for each in places.T]
        matrix = (self.noise + JITTER * variances.sum()) * np.eye(len(places))
        for variance, (down, across) in zip(variances, widths):
            rows, columns = (
                bell(np.arange(lag.max() + 1), width)[lag]
                for lag, width in zip(lags, (down, across))
            )
            matrix += variance * rows * columns
        return matrix

    def by_wave(self, cell: np.ndarray, waves: np.ndarray) -> np.ndarray:
        """Each Gaussian's power (last axis) in `waves` along a row, in radians a column."""
        variances, widths = self.terms(cell)
        aliases = waves[:, None, None] + 2 * np.pi * np.arange(-3, 4)[:, None]
        across = widths[:, 1]
        return variances * np.sqrt(2 * np.pi) * across * bell(aliases, 1 / across).sum(axis=1)


def bell(lag: np.ndarray, width: np.ndarray | float) -> np.ndarray:
    """A Gaussian of height 1, kept from underflowing, which is slow."""
    return np.exp(-np.minimum(0.5 * (lag / width) ** 2, 100))


def cell_sides_km(geometry: GridGeometry) -> np.ndarray:
    """The height and the width of a typical cell."""
    width, height = (float(np.median(size)) for size in geometry.row_size_km)
    return np.array([height, max(width, _NARROWEST * height)])


def scattered_cells(known: np.ndarray, count: int = _SCATTERED) -> np.ndarray:
    """Rows and columns of up to `count` known cells. Most stay the same if `known` changes a little.

    They lie closer together towards the edges, which say most about what is beyond them.
    """
    if np.count_nonzero(known) <= count:
        return np.argwhere(known)
    tries = np.arange(min(int(4 * count / known.mean()), 2_000_000))[:, None]
    even = (0.5 + tries * EVEN_STEPS) % 1
    places = (np.sin(np.pi / 2 * even) ** 2 * (np.array(known.shape) - 1e-6)).astype(int)
    places = places[known[tuple(places.T)]]
    first = np.unique(places @ [known.shape[1], 1], return_index=True)[1]
    return places[np.sort(first)[:count]]


def _widths(lengths_km: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """In cells. A Gaussian narrower than a quarter of one is white noise already."""
    return np.maximum(lengths_km[:, None] / cell, 0.25)


def _gaussians(widths: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each Gaussian's covariance among `places`, good only for values less their plane.

    One that is wider than the pattern comes without its constant and its parabola. The plane takes
    those away, and what it left would be mostly rounding.
    """
    down, across = (each[:, None] - each for each in places.T)
    fall = 0.5 * ((down / widths[:, :1, None]) ** 2 + (across / widths[:, 1:, None]) ** 2)
    wide = fall.max(axis=(1, 2)) < 1
    return np.concatenate(
        [np.exp(-np.minimum(fall[~wide], 200)), np.expm1(-fall[wide]) + fall[wide]]
    )


def _samples(grid: Grid) -> list[tuple[np.ndarray, np.ndarray]]:
    """Patterns of cells, each with its values wherever it fits: one that is scattered over the whole
    grid, and square ones of every size.
    """
    places = scattered_cells(grid.known)
    samples = [(places, grid.values[tuple(places.T)][None])]
    shape, step = np.array(grid.geometry.shape), 1
    sides = np.minimum(shape, _PATCH)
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


def _likeliest(samples: list[tuple[np.ndarray, np.ndarray]], start: np.ndarray) -> np.ndarray:
    """The weights of covariance matrices that best explain each sample's rows of values.

    Each round multiplies a weight by the energy found over the energy expected. With a fixed number
    of rounds, the result is a smooth function of the data.
    """
    # Square patterns overlap, so that each counts for about a quarter.
    counts = [max(len(values) / 4, 1) for _, values in samples]
    # Each has the second moments of its sample, in no more rows than that has columns.
    roots = [np.linalg.qr(values, "r") / np.sqrt(len(values)) for _, values in samples]
    size = max(np.sum(root**2) for root in roots)
    if size < 1e-60:
        return 1e-60 * start
    weights = start
    for done in range(_ROUNDS):
        found, expected = np.zeros((2, len(start)))
        for (matrices, _), root, count in zip(samples, roots, counts):
            flat = matrices.reshape(len(start), -1)
            covariance = (weights @ flat).reshape(matrices.shape[1:])
            covariance.flat[:: len(covariance) + 1] += JITTER * np.trace(covariance)
            weighted = root @ (inverse := np.linalg.inv(covariance))
            found += count * (flat @ (weighted.T @ weighted).ravel()) / size
            expected += count * (flat @ inverse.ravel())
        change = np.maximum(found, 1e-9 * expected) / expected
        weights = weights * (change if done else found @ weights / (expected @ weights))
    return weights * size
