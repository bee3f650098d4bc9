"""A global grid that is stored in tiles, and is read and interpolated by window."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from ..frame import longitudes_near
from ..libraries import SparseMatrix, ndimage, sparse, special
from ..numerics.algebra import matmul
from ..progress import Progress, advance, in_threads
from .storage import TILE_COLUMNS, TILE_DEGREES, by_tile

_SINC_HALF_WIDTH, _KAISER_BETA = 12, 7.5
"""The sinc's half-width in nodes, and its Kaiser window. They give errors under 0.03% for waves of
2.46 nodes or more, which is degree 2190 on nodes at 4'."""
_SPLINE_MARGIN = 10
"""Extra nodes across a tile, half on each side, over which the spline's end condition dies away."""


@dataclass(frozen=True)
class GlobalGrid:
    """A grid whose function `tile` gives the `side` by `side` nodes of a tile, by its number.

    If `centred`, the nodes are the centres of cells. Otherwise they lie on the tiles' west and north
    edges, and a last row of tiles holds the South Pole. A `band_limited` field is interpolated by a
    windowed sinc, and any other linearly.
    """

    tile: Callable[[int], np.ndarray]
    side: int
    centred: bool
    band_limited: bool

    def on_lattice(self, lon: np.ndarray, lat: np.ndarray, progress: Progress = None) -> np.ndarray:
        """The values at each longitude of each latitude, in degrees."""
        row, column = self._indices(np.unwrap(np.radians(lon)) * 180 / np.pi, np.asarray(lat))
        left, across = self._weights(column)
        values, strip = np.empty((len(row), len(column))), row // (2 * self.side)
        for done, number in enumerate(numbers := np.unique(strip)):
            top, down = self._weights(row[strip == number])
            nodes = self.window(top, left, down.shape[1], across.shape[1])
            values[strip == number] = (across @ (down @ nodes).T).T
            advance(progress, (done + 1) / len(numbers))
        return values

    def at(self, lon: np.ndarray, lat: np.ndarray, progress: Progress = None) -> np.ndarray:
        """The values at points, in degrees; NaN for one that is not on the globe."""
        shape, lon, lat = np.shape(lon), np.ravel(lon), np.ravel(lat)
        values, margin = np.full(len(lon), np.nan), _SINC_HALF_WIDTH + _SPLINE_MARGIN // 2
        side = self.side + 2 * margin

        def fill(job: tuple[int, np.ndarray]) -> None:
            (down, across), own = divmod(job[0], TILE_COLUMNS), job[1]
            top, left = down * self.side - margin, across * self.side - margin
            nodes, middle = self.window(top, left, side, side), (across + 0.5) * TILE_DEGREES - 180
            row, column = self._indices(longitudes_near(lon[own], middle), lat[own])
            places = np.array([row - top, column - left])
            if self.band_limited:
                upsample = _upsampling_matrix(self)
                nodes = matmul(matmul(upsample, nodes), upsample.T)
                places = 2 * (places - _SINC_HALF_WIDTH)
            order = 3 if self.band_limited else 1
            values[own] = ndimage.map_coordinates(
                nodes, places, order=order, mode="mirror", prefilter=False
            )

        in_threads(fill, by_tile(lon, lat), progress)
        return values.reshape(shape)

    def window(self, top: int, left: int, rows: int, columns: int) -> np.ndarray:
        """A block of nodes. It wraps round the globe, and continues over a pole on the far meridian."""
        period = TILE_COLUMNS * self.side
        row = np.arange(top, top + rows) % period
        past_pole = 2 * row + self.centred > period
        row[past_pole] = period - self.centred - row[past_pole]
        values = np.empty((rows, columns))
        for flipped in np.unique(past_pole):
            column = (np.arange(left, left + columns) + flipped * period // 2) % period
            own = np.flatnonzero(past_pole == flipped)
            tile_row, tile_column = row[own] // self.side, column // self.side
            bands = [(n, own[tile_row == n]) for n in np.unique(tile_row)]
            sectors = [(n, np.flatnonzero(tile_column == n)) for n in np.unique(tile_column)]
            for (down, i), (across, j) in product(bands, sectors):
                tile = self.tile(int(down * TILE_COLUMNS + across))
                values[np.ix_(i, j)] = tile[np.ix_(row[i] % self.side, column[j] % self.side)]
        return values

    def _indices(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns."""
        row = (90 - lat) * self.side / TILE_DEGREES - self.centred / 2
        return row, (lon + 180) * self.side / TILE_DEGREES - self.centred / 2

    def _weights(self, places: np.ndarray) -> tuple[int, SparseMatrix]:
        """The first node that some places need, and the matrix from the nodes to the places."""
        half_width = _SINC_HALF_WIDTH if self.band_limited else 1
        nodes = np.floor(places).astype(int)[:, None] + np.arange(1 - half_width, half_width + 1)
        distance = nodes - places[:, None]
        if self.band_limited:
            weights = np.sinc(distance) * special.i0(
                _KAISER_BETA * np.sqrt(1 - (distance / half_width) ** 2)
            )
        else:
            weights = 1 - np.abs(distance)
        weights /= weights.sum(axis=1, keepdims=True)
        first, starts = int(nodes.min()), np.arange(0, nodes.size + 1, 2 * half_width)
        return first, sparse.csr_matrix((weights.ravel(), nodes.ravel() - first, starts))


@lru_cache(maxsize=4)
def _upsampling_matrix(grid: GlobalGrid) -> np.ndarray:
    """The matrix from a tile's nodes, with their margin, to a cubic spline's at half the spacing."""
    count = grid.side + _SPLINE_MARGIN
    first, weights = grid._weights(_SINC_HALF_WIDTH + np.arange(2 * count - 1) / 2)
    matrix = np.zeros((weights.shape[0], count + 2 * _SINC_HALF_WIDTH))
    matrix[:, first : first + weights.shape[1]] = weights.toarray()
    return ndimage.spline_filter1d(matrix, axis=0, mode="mirror")
