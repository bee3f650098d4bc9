"""The first and last steps of every gridder: place the tracks on a padded grid, then crop and mask."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..earth.land.shore_test import SHORE_KM
from ..geometry import GridGeometry
from ..grid import Grid
from ..libraries import ndimage
from ..messages import Advice, AltigridError, Message, tr
from ..progress import Progress
from ..tracks.noise.model import NoiseModel, is_orbital
from ..tracks.swaths.lattice import swaths_as_profiles
from ..tracks.tracks import Tracks
from .coverage import Coverage, distance_to_data, measure_coverage
from .recipe import Patch
from .samples import Samples

_MARGIN_CELLS = (12, 80)
"""Limits on the padding of a grid that has points outside it (rule of thumb)."""


@dataclass(frozen=True, eq=False)
class Layout:
    """The points to be gridded, the grid, and its mask.

    Attributes:
        tracks: All the points, as given.
        used: Which of them are unflagged and at sea.
        points: Those points, with each swath split into lines along the track.
        empty: True at each cell that is to be nodata.
        order: The index of each of `points` among the used points.
    """

    tracks: Tracks
    used: np.ndarray
    points: Tracks
    geometry: GridGeometry
    coverage: Coverage
    max_distance_km: float
    empty: np.ndarray
    order: np.ndarray

    @classmethod
    def of(
        cls,
        patch: Patch,
        bytes_per_cell: float,
        max_distance_km: float | None,
        progress: Progress = None,
    ) -> Layout:
        """Cells further than `max_distance_km` from the data stay empty; None estimates it."""
        tracks, geometry, land = patch.tracks, patch.geometry, patch.land
        geometry.require_memory(bytes_per_cell)
        points, used = tracks.good(), tracks.flag == 0
        inside = used & geometry.contains(tracks.x, tracks.y)
        if not inside.any():
            raise AltigridError(
                tr(
                    "No point lies inside EXTENT. The tracks span x {0:g} to {1:g} and "
                    "y {2:g} to {3:g}."
                ).format(*tracks.extent())
            )
        if land is not None:
            cell = geometry.cell_of(tracks.x[inside], tracks.y[inside])
            used[inside] = ~land[cell]
            if not (used & inside).any():
                raise AltigridError(tr("MASK covers every point. It should outline the land."))
            points = points.take(used[tracks.flag == 0])
        points, order = swaths_as_profiles(points)
        coverage = measure_coverage(points)
        reach_km = np.zeros(geometry.shape)
        if max_distance_km is None:
            max_distance_km = coverage.max_distance_km(geometry)
            if land is not None and land.any() and is_orbital(points):
                # There are no data where land is in the footprint, yet the map must reach the coast.
                offshore_km = ndimage.distance_transform_edt(~land, geometry.spacing_km)
                reach_km[offshore_km < SHORE_KM] = SHORE_KM
        reach_km += max_distance_km
        empty = distance_to_data(points, geometry, reach_km.max(), progress) > reach_km
        if land is not None:
            empty |= land
        return cls(tracks, used, points, geometry, coverage, max_distance_km, empty, order)

    def samples(self, max_gap_km: float | None = None, noise: NoiseModel | None = None) -> Samples:
        """The points on the grid, padded so that those just outside it count too."""
        geometry, points, margin = self.geometry, self.points, 2
        round_the_globe = geometry.frame.geographic and geometry.columns * geometry.dx > 350
        if round_the_globe or not geometry.contains(points.x, points.y).all():
            margin = int(np.clip(2 * self.coverage.gap_km / geometry.cell_km, *_MARGIN_CELLS))
        return Samples.place(points, geometry.padded(margin, margin), max_gap_km, noise)

    def grid(self, values: np.ndarray, name: str | None = None, masked: bool = True) -> Grid:
        """The masked grid, from values on it or on the padded grid of its samples."""
        top, left = np.subtract(values.shape, self.geometry.shape) // 2
        values = values[top : top + self.geometry.rows, left : left + self.geometry.columns]
        values, tracks = np.where(self.empty & masked, np.nan, values), self.tracks
        return Grid(values, self.geometry, tracks.unit, name or tracks.quantity, tracks.removed)

    def swing_warnings(self, grid: Grid) -> tuple[str, ...]:
        """A warning if a grid overshoots the range of the data by more than the width of that range."""
        low, high = self.points.height.min(), self.points.height.max()
        values = np.r_[grid.values[grid.known], low]
        if max(values.max() - high, low - values.min()) <= high - low + 1e-6 * abs(high) + 1e-9:
            return ()
        text = tr(
            "The grid runs from {0:.4g} to {1:.4g}, far beyond the heights ({2:.4g} to {3:.4g}), "
            "so do not trust it away from the tracks."
        ).format(values.min(), values.max(), low, high)
        return (Message(text, Advice(tr("Use a smaller MAX_DISTANCE."), "MAX_DISTANCE")),)

    def with_residuals(self, samples: Samples, residual: np.ndarray) -> Tracks:
        """`tracks` with the attributes `residual` and `residual_weight`: NaN at the unused points."""
        columns = np.full((2, len(self.tracks)), np.nan)
        point = np.flatnonzero(self.used)[self.order[samples.point]]
        columns[0, point], columns[1, point] = residual, samples.point_trust
        return self.tracks.with_attributes(residual=columns[0], residual_weight=columns[1])
