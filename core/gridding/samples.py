"""Track points placed on a grid, with their weights and the bilinear interpolation L to them."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..geometry import GridGeometry
from ..libraries import SparseMatrix
from ..numerics.resampling import bilinear_matrix
from ..tracks.noise.model import NoiseModel
from ..tracks.sources import in_swath, numeric_attribute
from ..tracks.tracks import Tracks

JUMP_WEIGHT = 0.05
"""A step with a smaller robust weight is a jump, which breaks the track (rule of thumb)."""


@dataclass(frozen=True, eq=False)
class Samples:
    """Track points on a grid. Every field but `geometry` has one value for each sample.

    Attributes:
        point: The index in the tracks.
        row, column: The fractional position, which lies between the grid's outer cell centres.
        variance: The variance of the white noise, relative to that of a typical point.
        step: The distance to the next sample over the pass's usual spacing; infinite at a gap.
        step_weight: The robust weight of that step, from 0 to 1. It is low at spikes and jumps.
        height_weight: The robust weight of the height itself. It is low for large residuals.
        source: The index of the mission and rate in the noise model.
        along_km: The distance along the pass.
        swath, cross_km: The number of the swath and the distance across it; NaN for nadir passes.
    """

    geometry: GridGeometry
    point: np.ndarray
    row: np.ndarray
    column: np.ndarray
    height: np.ndarray
    pass_index: np.ndarray
    variance: np.ndarray
    step: np.ndarray
    step_weight: np.ndarray
    height_weight: np.ndarray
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
        if (on_swath := in_swath(tracks)).any():
            swath, along, across = (
                np.where(on_swath, numeric_attribute(tracks, name), otherwise)
                for name, otherwise in (("swath", swath), ("along", along), ("across", across))
            )
        samples = cls(
            geometry, point, row, column, tracks.height, tracks.pass_index, variance, step,
            ones, ones, source, along, swath, across,
        )  # fmt: skip
        if geometry.columns > turn:
            columns = np.r_[column - turn, column, column + turn]
            samples = replace(samples.at(np.tile(point, 3)), column=columns)
        return samples.window(0, 0, *geometry.shape)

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
        """A copy with other heights, variances or weights. It shares the cached geometry."""
        copy, cached = replace(self, **columns), ("joined", "segment", "cell", "interpolation")
        vars(copy).update({name: vars(self)[name] for name in cached if name in vars(self)})
        return copy

    @cached_property
    def joined(self) -> np.ndarray:
        """Whether each sample but the last is joined to the next."""
        return np.isfinite(self.step[:-1])

    @cached_property
    def segment(self) -> np.ndarray:
        """The number of the run of joined samples that each sample is in."""
        return np.cumsum(np.r_[False, ~self.joined], dtype=np.int32)

    @cached_property
    def point_trust(self) -> np.ndarray:
        """The robust weight of each point: its height's times that of the better of its two steps.

        A spike spoils the steps on both sides of a point. A jump spoils one, and leaves it good.
        """
        steps = np.where(np.isfinite(self.step), self.step_weight, -1.0)
        better = np.maximum(steps, np.roll(steps, 1))
        better[better < 0] = 1
        return self.height_weight * better

    @cached_property
    def cell(self) -> np.ndarray:
        """Flat index of the cell that each sample lies in."""
        row, column = np.rint(self.row).astype(np.int32), np.rint(self.column).astype(np.int32)
        return row * self.geometry.columns + column

    @cached_property
    def interpolation(self) -> SparseMatrix:
        """L: bilinear interpolation from the flattened grid to the samples."""
        return bilinear_matrix(self.row, self.column, self.geometry.shape)

    def empty_cells(self) -> np.ndarray:
        """True at each cell that holds no sample."""
        empty = np.ones(self.geometry.shape, dtype=bool)
        empty.flat[self.cell] = False
        return empty

    def spread(self, values: np.ndarray) -> np.ndarray:
        """L' applied to values at the samples, as a grid."""
        return (self.interpolation.T @ values).reshape(self.geometry.shape)

    def residual(self, values: np.ndarray) -> np.ndarray:
        """Heights less the grid's values at them."""
        return self.height - self.interpolation @ values.ravel()

    def _columns(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)[1:]}
