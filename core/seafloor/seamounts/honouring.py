"""Bends a modelled seafloor through the soundings, by collocation of its misfit.

The misfit is neither of one size nor of one scale: it is larger on a volcano than on the plain, and
part of it follows the model's own shape. So its covariance is a sum of fixed parts, whose
variances are those most likely for the soundings.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...grid import Grid
from ...libraries import distances, linalg, ndimage, spatial
from ...numerics.kriging.models import Observations
from ...numerics.kriging.neighbours import Neighbours
from ...numerics.kriging.tiling import krige_grid
from ...numerics.spectral.transform import spacing_m
from ...progress import Progress, advance, portion
from ..soundings import Soundings

_PARTS = 10
_ROUNDS = 12
_BLOCK_POINTS, _MOST_BLOCKS = (220, 60, 30), 5
_EXACT_POINTS = 1200
_VALUES_AT_ONCE = 500_000
_LEVEL_M = 600.0
"""Places whose modelled depths differ by less than this tend to miss alike."""
_SOUNDING_ERROR_M = 10.0
_BLUNDER_SIGMAS, _WITNESS_CELLS = 4.5, 2.5


@dataclass(frozen=True, eq=False)
class Honoured:
    """The seafloor through the soundings, its standard error (m), the km to a sounding, and the
    number of sounded cells that were taken for blunders.
    """

    elevation: np.ndarray
    error: np.ndarray
    distance_km: np.ndarray
    contradicted: int


def honour(
    model: Grid, soundings: Soundings, cutoff_km: float, progress: Progress = None
) -> Honoured:
    """`model` holds elevations with no nodata, and at least one sounding lies on it."""
    geometry, covariance = model.geometry, _MisfitCovariance(model, cutoff_km)
    cells, points = covariance.cells, _misfits(model, soundings)
    neighbours = Neighbours(points)
    covariance.fit(_blocks(neighbours), portion(progress, 0, 0.4))

    contradicted = np.zeros(len(points), bool)

    def system_of(near: Observations) -> Any:
        system = _System(near, covariance)
        contradicted[near.pass_index[system.contradicted]] = True
        return system

    stage = portion(progress, 0.4, 1)
    if len(points) <= _EXACT_POINTS:
        shift, variance = system_of(points).predict(cells.reshape(-1, 3), True, stage)
    else:
        wanted = np.ones(geometry.shape, bool)
        shift, variance = krige_grid(
            neighbours, lambda near: system_of(near).predict, cells, True, wanted, stage
        )
    error = np.sqrt(variance.reshape(geometry.shape) + _SOUNDING_ERROR_M**2)
    elevation = np.minimum(model.values + shift.reshape(geometry.shape), -1)
    return Honoured(elevation, error, neighbours.distance(cells), int(contradicted.sum()))


def _misfits(model: Grid, soundings: Soundings) -> Observations:
    """One for each sounded cell, at its soundings' mean place: on a flank the middle is far off."""
    geometry = model.geometry
    inside = geometry.contains(soundings.x, soundings.y) & (soundings.depth > 0)
    x, y = soundings.x[inside], soundings.y[inside]
    cell = np.ravel_multi_index(geometry.cell_of(x, y), geometry.shape)
    _, group, count = np.unique(cell, return_inverse=True, return_counts=True)
    columns = (-soundings.depth[inside] - model.sample(x, y), *geometry.frame.positions(x, y).T)
    misfit, *place = (np.bincount(group, column) / count for column in columns)
    own_pass = np.arange(len(count)), np.zeros(len(count))
    return Observations(np.column_stack(place), misfit, 1 / count, *own_pass, geometry.frame)


def _blocks(neighbours: Neighbours) -> list[Observations]:
    """Neighbourhoods to fit on: round the largest misfit, then ever the farthest from those."""
    points = neighbours.points
    if len(points) <= 2 * sum(_BLOCK_POINTS):
        return [points]
    middles = [points.positions[np.argmax(np.abs(points.values))]]
    for _ in range(min(len(points) // _BLOCK_POINTS[0], _MOST_BLOCKS) - 1):
        apart = distances.cdist(points.positions, middles).min(axis=1)
        middles.append(points.positions[np.argsort(apart)[int(0.85 * len(apart))]])
    return [neighbours.around(middle, _BLOCK_POINTS) for middle in middles]


class _MisfitCovariance:
    """Parts whose variance is about 1 on the window, and the variance (m²) of each."""

    def __init__(self, model: Grid, cutoff_km: float) -> None:
        geometry, z = model.geometry, model.values
        self.cells = geometry.frame.positions(*geometry.centres())
        self._tree = spatial.cKDTree(self.cells.reshape(-1, 3))
        self.cell_km = geometry.cell_km
        self._scale_km = max(cutoff_km, 5 * geometry.cell_km)
        cells = 1e3 * self._scale_km / np.array(spacing_m(geometry))

        def smooth(values: np.ndarray, share: float) -> np.ndarray:
            return ndimage.gaussian_filter(values, share * cells, mode="nearest")

        level, detail = z - np.median(z), z - smooth(z, 0.5)
        height, slopes = np.maximum(level, 0), np.gradient(smooth(z, 0.2))
        shapes = [level, height, detail, np.abs(detail), z - smooth(z, 0.25), np.hypot(*slopes)]
        tilts = [axis - axis.mean() for axis in np.indices(z.shape)]
        traits = np.stack([np.sqrt(smooth(height, 0.25)), detail, *shapes, *slopes, *tilts], -1)
        traits = traits.reshape(z.size, -1)
        traits = traits / (np.sqrt(np.mean(traits**2, axis=0)) + 1e-9)
        traits[:, 2:] /= np.sqrt(traits.shape[1] - 2)
        self._traits = np.column_stack([z.ravel() / _LEVEL_M, traits])
        self._usual = max(100.0, 0.3 * z.std()) ** 2 / _PARTS
        self.variances = np.full(_PARTS, self._usual)

    def fit(self, blocks: list[Observations], progress: Progress) -> None:
        """Fixed-point steps to the most likely variances. Each is drawn to the usual one as by half
        a sounding, which decides it where the soundings say nothing.
        """
        parts = [np.array(list(self._parts(b.positions, b.positions))) for b in blocks]
        for done in range(_ROUNDS):
            seen, expected = np.zeros((2, _PARTS))
            for block, each in zip(blocks, parts):
                inverse = np.linalg.inv(_steadied(np.tensordot(self.variances, each, 1)))
                weights = inverse @ block.values
                seen += each @ weights @ weights
                expected += np.tensordot(each, inverse, 2)
            explained = self.variances**2 * seen + 0.5 * self._usual
            self.variances = explained / (self.variances * expected + 0.5)
            advance(progress, (done + 1) / _ROUNDS)

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        total = np.zeros((len(a), len(b)))
        for variance, part in zip(self.variances, self._parts(a, b)):
            total += variance * part
        return total

    def at(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whole variance at some places, and that of the parts no wider than a cell or two."""
        squares = self._traits_at(positions) ** 2
        one, height = np.ones(len(squares)), squares[:, 1]
        sizes = [one, height] * 3 + [one, squares[:, 2], one, squares[:, 3:].sum(axis=1)]
        return self.variances @ sizes, self.variances[:2] @ sizes[:2]

    def _traits_at(self, positions: np.ndarray) -> np.ndarray:
        return self._traits[self._tree.query(positions)[1]]

    def _parts(self, a: np.ndarray, b: np.ndarray) -> Iterator[np.ndarray]:
        """None is white noise, which would leave a pimple in the one cell of each sounding."""
        km, one, other = distances.cdist(a, b), self._traits_at(a), self._traits_at(b)
        heights, scaled = np.outer(one[:, 1], other[:, 1]), km / self._scale_km
        finest = np.exp(-np.minimum(km / (2 * self.cell_km), 50))
        for shape in (finest, _markov(scaled / 0.3), _markov(scaled / 0.7)):
            yield shape
            yield shape * heights
        yield (wide := _markov(scaled / 3.5))
        yield _markov(scaled / 1.2) * np.outer(one[:, 2], other[:, 2])
        yield wide * _markov(np.abs(one[:, :1] - other[:, 0]))
        yield one[:, 3:] @ other[:, 3:].T


class _System:
    """The factored covariance of some misfits, from which the others are predicted."""

    def __init__(self, points: Observations, covariance: _MisfitCovariance) -> None:
        self._positions, self._covariance = points.positions, covariance
        matrix = _steadied(covariance.between(points.positions, points.positions))
        self._root = np.linalg.cholesky(matrix)
        doubt = self._blunders(points.values)
        self.contradicted = doubt > 0
        if doubt.any():
            self._root = np.linalg.cholesky(matrix + np.diag(doubt))
        self._values = linalg.solve_triangular(self._root, points.values, lower=True)

    def _blunders(self, misfits: np.ndarray) -> np.ndarray:
        """A variance for each misfit that is far from what close neighbours predict; else zero.

        A blunder makes its neighbours look wrong too, so only the worst of them counts. A sounding
        with none may be a pinnacle, and stands.
        """
        inverse_root = linalg.lapack.dtrtri(self._root, lower=1)[0]
        precision = np.einsum("ij,ij->j", inverse_root, inverse_root)
        left_out = inverse_root.T @ (inverse_root @ misfits) / precision
        sigmas = np.abs(left_out) * np.sqrt(precision)
        suspects, doubt = np.flatnonzero(sigmas > _BLUNDER_SIGMAS), np.zeros(len(misfits))
        km = distances.cdist(self._positions[suspects], self._positions)
        close = km < _WITNESS_CELLS * self._covariance.cell_km
        worst = (close.sum(axis=1) > 2) & (sigmas[suspects] >= (close * sigmas).max(axis=1))
        doubt[suspects[worst]] = left_out[suspects[worst]] ** 2
        return doubt

    def predict(
        self, positions: np.ndarray, errors: bool = True, progress: Progress = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Misfits and their error variances. A sounding tells only part of its own cell's depth."""
        pieces = 1 + len(positions) * len(self._values) // _VALUES_AT_ONCE
        values, variances = [], []
        for done, some in enumerate(np.array_split(positions, pieces)):
            cross = self._covariance.between(self._positions, some)
            white = linalg.solve_triangular(self._root, cross, lower=True, check_finite=False)
            whole, finest = self._covariance.at(some)
            values.append(self._values @ white)
            variances.append(np.maximum(whole - np.einsum("ij,ij->j", white, white), finest / 4))
            advance(progress, (done + 1) / pieces)
        return np.concatenate(values), np.concatenate(variances)


def _markov(distance: np.ndarray) -> np.ndarray:
    """The second-order Markov correlation, about a half at 1."""
    x = np.minimum(1.7 * distance, 50)
    return (1 + x) * np.exp(-x)


def _steadied(matrix: np.ndarray) -> np.ndarray:
    matrix.flat[:: len(matrix) + 1] *= 1 + 1e-10
    return matrix
