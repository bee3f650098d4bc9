"""A global grid that is stored in tiles, and is read and interpolated by window."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from ..frame import longitudes_near
from ..libraries import SparseMatrix, ndimage, sparse, special
from ..progress import Progress, advance, in_threads
from .storage import TILE_COLUMNS, TILE_DEGREES, by_tile

_SINC_REACH, _KAISER_BETA = 12, 7.5
"""This windowed sinc is true to 0.03% for waves of 2.46 nodes or more: degree 2190 on nodes at 4'."""
_SPLINE_MARGIN = 10


@dataclass(frozen=True)
class GlobalGrid:
    """`tile` gives the values of a tile by its number. Each has `side` nodes each way.

    If `centred`, the nodes are the centres of cells. Otherwise they lie on the tiles' west and north
    edges, and a last row of tiles holds the South Pole. A `smooth` field has no waves too short for
    its nodes, and is interpolated exactly. Any other is interpolated linearly.
    """

    tile: Callable[[int], np.ndarray]
    side: int
    centred: bool
    smooth: bool

    def on_lattice(self, lon: np.ndarray, lat: np.ndarray, progress: Progress = None) -> np.ndarray:
        """The values at each longitude of each latitude, in degrees."""
        row, column = self._places(np.unwrap(np.radians(lon)) * 180 / np.pi, np.asarray(lat))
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
        values, margin = np.full(len(lon), np.nan), _SINC_REACH + _SPLINE_MARGIN // 2
        side = self.side + 2 * margin

        def fill(job: tuple[int, np.ndarray]) -> None:
            (down, across), own = divmod(job[0], TILE_COLUMNS), job[1]
            top, left = down * self.side - margin, across * self.side - margin
            nodes, middle = self.window(top, left, side, side), (across + 0.5) * TILE_DEGREES - 180
            row, column = self._places(longitudes_near(lon[own], middle), lat[own])
            places = np.array([row - top, column - left])
            if self.smooth:
                refine = _refinement(self)
                nodes, places = refine @ nodes @ refine.T, 2 * (places - _SINC_REACH)
            order = 3 if self.smooth else 1
            values[own] = ndimage.map_coordinates(
                nodes, places, order=order, mode="mirror", prefilter=False
            )

        in_threads(fill, by_tile(lon, lat), progress)
        return values.reshape(shape)

    def window(self, top: int, left: int, rows: int, columns: int) -> np.ndarray:
        """A block of nodes. It carries on round the globe, and over a pole down the far side."""
        period = TILE_COLUMNS * self.side
        row = np.arange(top, top + rows) % period
        beyond = 2 * row + self.centred > period
        row[beyond] = period - self.centred - row[beyond]
        values = np.empty((rows, columns))
        for far in np.unique(beyond):
            column = (np.arange(left, left + columns) + far * period // 2) % period
            own = np.flatnonzero(beyond == far)
            bands = [(n, own[row[own] // self.side == n]) for n in np.unique(row[own] // self.side)]
            sectors = [
                (n, np.flatnonzero(column // self.side == n))
                for n in np.unique(column // self.side)
            ]
            for (down, i), (across, j) in product(bands, sectors):
                tile = self.tile(int(down * TILE_COLUMNS + across))
                values[np.ix_(i, j)] = tile[np.ix_(row[i] % self.side, column[j] % self.side)]
        return values

    def _places(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns."""
        row, column = (
            each * self.side / TILE_DEGREES - self.centred / 2 for each in (90 - lat, lon + 180)
        )
        return row, column

    def _weights(self, places: np.ndarray) -> tuple[int, SparseMatrix]:
        """The first node that some places need, and the matrix from the nodes to the places."""
        reach = _SINC_REACH if self.smooth else 1
        nodes = np.floor(places).astype(int)[:, None] + np.arange(1 - reach, reach + 1)
        apart = nodes - places[:, None]
        if self.smooth:
            weights = np.sinc(apart) * special.i0(_KAISER_BETA * np.sqrt(1 - (apart / reach) ** 2))
        else:
            weights = 1 - np.abs(apart)
        weights /= weights.sum(axis=1, keepdims=True)
        first, starts = int(nodes.min()), np.arange(0, nodes.size + 1, 2 * reach)
        return first, sparse.csr_matrix((weights.ravel(), nodes.ravel() - first, starts))


@lru_cache(maxsize=4)
def _refinement(grid: GlobalGrid) -> np.ndarray:
    """From the nodes of a tile and its margin to the coefficients of a spline on twice as many."""
    count = grid.side + _SPLINE_MARGIN
    first, weights = grid._weights(_SINC_REACH + np.arange(2 * count - 1) / 2)
    matrix = np.zeros((weights.shape[0], count + 2 * _SINC_REACH))
    matrix[:, first : first + weights.shape[1]] = weights.toarray()
    return ndimage.spline_filter1d(matrix, axis=0, mode="mirror")
