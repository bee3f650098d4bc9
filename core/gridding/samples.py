"""Track points placed on a grid, and the interpolation L that reads the grid at them."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..grid import GridGeometry
from ..libraries import SparseMatrix, sparse
from ..numerics.stencils import CORNERS, Stencil
from ..progress import together
from ..tracks.noise.model import NoiseModel
from ..tracks.sources import in_swath, numeric_attribute
from ..tracks.tracks import Tracks

WORTH_HALVING = 100_000
"""More samples than this are worked on in two halves, side by side."""
_OF_PLACES = ("joined", "run", "cell", "interpolation")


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
        point, ones = np.arange(len(tracks), dtype=np.int32), np.broadcast_to(1.0, len(tracks))
        source, variance = 0 * point, tracks.relative_variance()
        if noise is not None:
            source, variance = noise.at(tracks)
            source, variance = source.astype(np.int16), variance / noise.unit**2
        swath = across = np.broadcast_to(np.nan, len(tracks))
        along = tracks.distance_km
        if (wide := in_swath(tracks)).any():
            swath, along, across = (
                np.where(wide, numeric_attribute(tracks, name), otherwise)
                for name, otherwise in (("swath", swath), ("along", along), ("across", across))
            )
        everywhere = cls(
            geometry, point, row, column, tracks.height, tracks.pass_index, variance, step,
            ones, ones, source, along, swath, across,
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

    def at(self, index: np.ndarray | slice) -> Samples:
        """The samples at some indices, with their steps as they are."""
        return replace(self, **{name: values[index] for name, values in self._columns().items()})

    def window(self, row: int, column: int, rows: int, columns: int) -> Samples:
        """The samples on a block of the grid."""
        inside = (self.row >= row) & (self.row <= row + rows - 1)
        inside &= (self.column >= column) & (self.column <= column + columns - 1)
        if inside.all() and (row, column, rows, columns) == (0, 0, *self.geometry.shape):
            return self
        part, geometry = self.take(inside), self.geometry.window(row, column, rows, columns)
        return replace(part, geometry=geometry, row=part.row - row, column=part.column - column)

    def coarsened(self, factor: float) -> Samples:
        """The same samples on cells `factor` times as large."""
        geometry = self.geometry.coarsened(factor).padded(1, 1)
        row, column = ((index + 0.5) / factor + 0.5 for index in (self.row, self.column))
        return replace(self, geometry=geometry, row=row, column=column)

    def reweighted(self, **columns: Any) -> Samples:
        """The same places with other heights, variances or trust. What follows from the places is kept."""
        made = replace(self, **columns)
        vars(made).update({name: vars(self)[name] for name in _OF_PLACES if name in vars(self)})
        return made

    @cached_property
    def joined(self) -> np.ndarray:
        """Whether each sample but the last is joined to the next."""
        return np.isfinite(self.step[:-1])

    @cached_property
    def run(self) -> np.ndarray:
        """The number of each sample's stretch of joined samples."""
        return np.cumsum(np.r_[False, ~self.joined], dtype=np.int32)

    @cached_property
    def point_trust(self) -> np.ndarray:
        """A point is as good as the better of its two steps: a spike spoils both."""
        trust = np.where(np.isfinite(self.step), self.trust, -1.0)
        best = np.maximum(trust, np.roll(trust, 1))
        best[best < 0] = 1
        return self.belief * best

    @cached_property
    def cell(self) -> np.ndarray:
        """Flat index of the cell that each sample lies in."""
        row, column = np.rint(self.row).astype(np.int32), np.rint(self.column).astype(np.int32)
        return row * self.geometry.columns + column

    @cached_property
    def interpolation(self) -> SparseMatrix:
        """L: bilinear interpolation from the flattened grid to the samples."""
        corner, v, u = self._squares(self.row, self.column)
        shape = len(self), self.geometry.size
        index = np.int32 if max(4 * shape[0], shape[1]) < 2**31 else np.int64
        cells = np.empty((len(self), len(CORNERS)), index)
        for place, (down, across) in enumerate(CORNERS):
            cells[:, place] = corner + (down * self.geometry.columns + across)
        weights = np.column_stack([(1 - v) * (1 - u), (1 - v) * u, v * (1 - u), v * u])
        starts = np.arange(0, cells.size + 1, len(CORNERS), dtype=index)
        return sparse.csr_matrix((weights.ravel(), cells.ravel(), starts), shape=shape)

    def interpolation_of(self, some: slice) -> tuple[SparseMatrix, SparseMatrix]:
        """The rows of L for a range of samples, and their transpose. Both share the arrays of L."""
        whole, count = self.interpolation, some.stop - some.start
        own = slice(whole.indptr[some.start], whole.indptr[some.stop])
        shape = count, whole.shape[1]
        pair = sparse.csr_matrix(shape), sparse.csc_matrix(shape[::-1])
        for each in pair:  # given to a constructor, the arrays would be copied
            each.data, each.indices = whole.data[own], whole.indices[own]
            each.indptr = whole.indptr[: count + 1]
        return pair

    def height_normal(self, weight: np.ndarray) -> Stencil:
        """L' diag(weight) L."""
        matrix, count = self.interpolation, len(CORNERS)
        corner, taps = matrix.indices[::count].astype(np.intp), [*matrix.data.reshape(-1, count).T]
        return Stencil.of_squares(self.geometry.shape, corner, taps, weight)

    def slope_normal(self, weight: np.ndarray) -> Stencil:
        """About L' D' diag(weight) D L, where D takes the steps. Those not joined must have no weight.

        A step counts by the grid's slope along it, in pieces of about a cell. That is exact for
        waves much longer than the step, and keeps the operator within the nearest cells.
        """
        halves = np.array_split(np.flatnonzero(weight), 1 + (len(self) > WORTH_HALVING))
        parts = together([partial(self._slope_normal, each, weight) for each in halves], len(self))
        return sum(parts[1:], parts[0])

    def _slope_normal(self, step: np.ndarray, weight: np.ndarray) -> Stencil:
        row, column, down, across, weight = self._pieces(step, weight[step])
        corner, v, u = self._squares(row, column)
        twist = down * u + across * v
        del row, column, v, u  # a fit needs the most memory here
        taps = twist - down - across, across - twist, down - twist, twist
        del down, across
        return Stencil.of_squares(self.geometry.shape, corner, taps, weight)

    def _pieces(self, step: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, ...]:
        """The row and column of each piece's middle, how far it goes down and across, and its weight."""
        row, column = self.row[step], self.column[step]
        down, across = self.row[step + 1] - row, self.column[step + 1] - column
        pieces, middle = np.rint(np.maximum(np.abs(down), np.abs(across))).astype(int), 0.5
        if pieces.max(initial=0) > 1:
            pieces = np.maximum(pieces, 1)
            own = np.arange(len(step)).repeat(pieces)
            middle += np.arange(len(own)) - (np.cumsum(pieces) - pieces)[own]
            down, across, weight = down / pieces, across / pieces, weight * pieces
            row, column, down, across, weight = (
                each[own] for each in (row, column, down, across, weight)
            )
        return row + middle * down, column + middle * across, down, across, weight

    def spread(self, values: np.ndarray) -> np.ndarray:
        """L' applied to values at the samples, as a grid."""
        return (self.interpolation.T @ values).reshape(self.geometry.shape)

    def residual(self, values: np.ndarray) -> np.ndarray:
        """Heights less the grid's values at them."""
        return self.height - self.interpolation @ values.ravel()

    def _squares(self, row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, ...]:
        """The first of the four cells round each place, and how far down and across from it that is."""
        rows, columns = self.geometry.shape
        top = np.minimum(row.astype(np.int64), rows - 2)
        left = np.minimum(column.astype(np.int64), columns - 2)
        return top * columns + left, row - top, column - left

    def _columns(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)[1:]}
