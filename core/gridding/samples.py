"""Track points placed on a grid, and the interpolation L that reads the grid at them."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..grid import GridGeometry
from ..libraries import SparseMatrix, sparse
from ..tracks.noise import NoiseModel
from ..tracks.sources import in_swath, numeric_attribute
from ..tracks.tracks import Tracks


@dataclass(frozen=True, eq=False)
class Samples:
    """Points at fractional rows and columns of `geometry`, all between its outer cell centres.

    `point` indexes the tracks. `step` is the distance to the next sample in units of the pass's
    usual spacing, and infinite where the two are not joined. `trust` is the robust weight of that
    step, `belief` that of the height itself, and `variance` a point's relative noise variance.
    `source` is its place in the noise model, and `along_km` its distance along its pass. On the
    strand of a swath, `swath` is its number and `cross_km` the distance across it; both are else NaN.
    """

    geometry: GridGeometry
    point: np.ndarray
    row: np.ndarray
    column: np.ndarray
    height: np.ndarray
    pass_index: np.ndarray
    variance: np.ndarray
    step: np.ndarray
    trust: np.ndarray
    belief: np.ndarray
    source: np.ndarray
    along_km: np.ndarray
    swath: np.ndarray
    cross_km: np.ndarray

    @classmethod
    def place(
        cls,
        tracks: Tracks,
        geometry: GridGeometry,
        max_gap_km: float | None = None,
        noise: NoiseModel | None = None,
    ) -> Samples:
        """The points of `tracks`, which must all be good, that lie on `geometry`.

        Where a grid overlaps itself round the globe, points are placed at both ends.
        """
        row, column = geometry.locate(tracks.x, tracks.y)
        turn = 360 / geometry.dx if geometry.frame.geographic else np.inf
        joined = tracks.links(max_gap_km) & (np.abs(np.diff(column)) < turn / 2)
        usual = np.nan_to_num(tracks.spacing_km, nan=1.0)[tracks.pass_index[1:]]
        step = np.r_[np.where(joined, tracks.step_km / usual, np.inf), np.inf]
        point, ones = np.arange(len(tracks)), np.ones(len(tracks))
        source, variance = 0 * point, tracks.relative_variance()
        if noise is not None:
            source, variance = noise.at(tracks)
            variance = variance / noise.unit**2
        wide = in_swath(tracks)
        swath, along, across = (
            np.where(wide, numeric_attribute(tracks, name), np.nan)
            for name in ("swath", "along", "across")
        )
        everywhere = cls(
            geometry, point, row, column, tracks.height, tracks.pass_index, variance, step,
            ones, ones, source, np.where(wide, along, tracks.distance_km), swath, across,
        )  # fmt: skip
        if geometry.columns > turn:
            copies: dict[str, Any] = {
                name: np.tile(values, 3) for name, values in everywhere._columns().items()
            }
            copies["column"] = np.r_[column - turn, column, column + turn]
            everywhere = replace(everywhere, **copies)
        return everywhere.window(0, 0, *geometry.shape)

    def __len__(self) -> int:
        return len(self.point)

    def take(self, keep: np.ndarray) -> Samples:
        """The samples that a mask selects; a step to a dropped sample is cut."""
        columns = {name: values[keep] for name, values in self._columns().items()}
        columns["step"][~np.r_[keep[1:], False][keep]] = np.inf
        return replace(self, **columns)

    def at(self, index: np.ndarray) -> Samples:
        """The samples at some indices, with their steps as they are."""
        return replace(self, **{name: values[index] for name, values in self._columns().items()})

    def window(self, row: int, column: int, rows: int, columns: int) -> Samples:
        """The samples on a block of the grid."""
        inside = (self.row >= row) & (self.row <= row + rows - 1)
        inside &= (self.column >= column) & (self.column <= column + columns - 1)
        part, geometry = self.take(inside), self.geometry.window(row, column, rows, columns)
        return replace(part, geometry=geometry, row=part.row - row, column=part.column - column)

    def coarsened(self, factor: float) -> Samples:
        """The same samples on cells `factor` times as large."""
        geometry = self.geometry.coarsened(factor).padded(1, 1)
        row, column = ((index + 0.5) / factor + 0.5 for index in (self.row, self.column))
        return replace(self, geometry=geometry, row=row, column=column)

    @property
    def joined(self) -> np.ndarray:
        """Whether each sample but the last is joined to the next."""
        return np.isfinite(self.step[:-1])

    @property
    def point_trust(self) -> np.ndarray:
        """A point is as good as the better of its two steps: a spike spoils both."""
        trust = np.where(np.isfinite(self.step), self.trust, np.nan)
        return self.belief * np.nan_to_num(np.fmax(trust, np.roll(trust, 1)), nan=1.0)

    @property
    def cell(self) -> np.ndarray:
        """Flat index of the cell that each sample lies in."""
        row, column = np.rint(self.row).astype(int), np.rint(self.column).astype(int)
        return row * self.geometry.columns + column

    @cached_property
    def interpolation(self) -> SparseMatrix:
        """L: bilinear interpolation from the flattened grid to the samples."""
        rows, columns = self.geometry.shape
        top = np.minimum(self.row.astype(np.int64), rows - 2)
        left = np.minimum(self.column.astype(np.int64), columns - 2)
        v, u = self.row - top, self.column - left
        weights = np.column_stack([(1 - v) * (1 - u), (1 - v) * u, v * (1 - u), v * u])
        cells = (top * columns + left)[:, None] + [0, 1, columns, columns + 1]
        starts, shape = 4 * np.arange(len(self) + 1), (len(self), rows * columns)
        return sparse.csr_matrix((weights.ravel(), cells.ravel(), starts), shape=shape)

    def residual(self, values: np.ndarray) -> np.ndarray:
        """Heights less the grid's values at them."""
        return self.height - self.interpolation @ values.ravel()

    def _columns(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)[1:]}
