"""The pixels of one swath as a grid of rows and columns, and as a profile for each column."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...frame import norm
from ...messages import AltigridError, tr
from ...numerics.statistics import group_means
from ..passes import Passes
from ..sampling import segment_numbers
from ..tracks import CROSS_TRACK, Tracks, pass_edges
from .pixel_noise import pixel_sigma

# Rules of thumb, chosen by hand.
_MOST_NODES_A_PIXEL = 2000  # a sparser grid means that the pixels do not lie in lines
_MOST_TIMES_A_PIXEL = 0.75  # with more distinct times than this, they are not the lines' times


@dataclass(frozen=True, eq=False)
class SwathGrid:
    """The rows (scan lines) and columns of one swath.

    Attributes:
        row: Each pixel's row.
        column: Each pixel's column.
        cross_km: The cross-track distance of each column.
        origin: The Cartesian position (km) of column `middle` in each row. It is interpolated for
            rows without pixels, as is `across`.
        across: The unit vector along each row.
        middle: The column nearest to nadir.
        line_km: The distance between rows.
        pixel_km: The distance between columns.
    """

    row: np.ndarray
    column: np.ndarray
    cross_km: np.ndarray
    origin: np.ndarray
    across: np.ndarray
    middle: int
    line_km: float
    pixel_km: float

    @classmethod
    def of(cls, tracks: Tracks, points: np.ndarray) -> SwathGrid | None:
        """The grid of these points of one swath; None if they are too few to show their lines."""
        cross = np.asarray(tracks.attributes[CROSS_TRACK][points], float)
        line = _scan_lines(cross, None if tracks.time is None else tracks.time[points])
        order = np.lexsort((cross, line))
        steps = np.diff(cross[order])[np.diff(line[order]) == 0]
        if not (steps > 0).any() or not line.any():
            return None
        pixel_km = float(np.median(steps[steps > 0]))
        # In Level 2 the pixels are fixed on the ground while nadir wanders. So each line's
        # distances have their own offset, which is found as a circular mean.
        phasor = np.exp(2j * np.pi * cross / pixel_km)
        phase = np.angle(np.bincount(line, phasor.real) + 1j * np.bincount(line, phasor.imag))
        column = np.rint(cross / pixel_km - np.unwrap(phase)[line] / (2 * np.pi)).astype(int)

        positions = tracks.frame.positions(tracks.x[points], tracks.y[points])
        centre = group_means(line, column.astype(float))
        mean, across = (
            np.column_stack([group_means(line, axis * weight) for axis in positions.T])
            for weight in (1.0, column - centre[line])
        )
        wide = np.flatnonzero(norm(across) > 1e-6)  # a line of one pixel has no direction
        across = _interpolate(len(centre), wide, across[wide] / norm(across[wide])[:, None])
        origin = mean - across * (centre * pixel_km)[:, None]
        gaps = norm(np.diff(origin, axis=0))
        line_km = max(float(np.median(gaps)), 1e-6)
        row = np.r_[0, np.cumsum(np.maximum(np.rint(gaps / line_km), 1))].astype(int)
        if (row[-1] + 1.0) * (np.ptp(column) + 1) > _MOST_NODES_A_PIXEL * max(len(points), 1000):
            text = tr("A swath's pixels do not lie in lines. Check its fields time and {name}.")
            raise AltigridError(text.format(name=CROSS_TRACK))
        first, offset = int(column.min()), float(np.mean(cross - column * pixel_km))
        cross_km = np.arange(first, column.max() + 1) * pixel_km + offset
        origin, across = (_interpolate(row[-1] + 1, row, each) for each in (origin, across))
        return cls(row[line], column - first, cross_km, origin, across, -first, line_km, pixel_km)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.origin), len(self.cross_km)

    def dense(self, values: np.ndarray) -> np.ndarray:
        """The values of the pixels as an array of the grid's shape, with NaN elsewhere."""
        array = np.full(self.shape, np.nan)
        array[self.row, self.column] = values
        return array

    def sigma(self, height: np.ndarray, given: np.ndarray | None) -> np.ndarray:
        """Each pixel's noise (m): as `given` where that is positive, and otherwise measured."""
        if given is not None and (given > 0).all():
            return given
        at_nodes = pixel_sigma(self.dense(height), self.cross_km, self.line_km)
        measured = at_nodes[self.row, self.column]
        return measured if given is None else np.where(given > 0, given, measured)


def swath_grids(tracks: Tracks, usable: np.ndarray) -> Iterator[tuple[np.ndarray, SwathGrid]]:
    """The indices of each swath's `usable` points, and their grid."""
    if not tracks.swaths.any():
        return
    edges = pass_edges(tracks)
    usable = usable & np.isfinite(np.asarray(tracks.attributes[CROSS_TRACK], float))
    for index in np.flatnonzero(tracks.swaths):
        points = edges[index] + np.flatnonzero(usable[edges[index] : edges[index + 1]])
        if len(points) > 3 and (grid := SwathGrid.of(tracks, points)):
            yield points, grid


def swaths_as_profiles(good: Tracks) -> tuple[Tracks, np.ndarray]:
    """Split each swath into one pass for each column. Also returns each point's former index.

    The profiles of a swath are consecutive, and have a `sigma`. Their attributes are `swath` (its
    pass index), and `along` and `across` (km).
    """
    order = np.arange(len(good))
    if not good.swaths.any():
        return good, order
    swath, along, across = np.full((3, len(good)), np.nan)
    column = np.zeros(len(good), int)
    sigma = np.full(len(good), np.nan) if good.sigma is None else good.sigma.copy()
    for own, grid in swath_grids(good, np.ones(len(good), dtype=bool)):
        swath[own], column[own] = good.pass_index[own], grid.column + 1
        along[own], across[own] = grid.row * grid.line_km, grid.cross_km[grid.column]
        sigma[own] = grid.sigma(good.height[own], sigma[own])
        order[own] = own[np.lexsort((grid.row, grid.column))]
    others = {name: values for name, values in good.attributes.items() if name != CROSS_TRACK}
    attributes = {**others, "swath": swath, "along": along, "across": across}
    profiles = replace(good, sigma=sigma, attributes=attributes).take(order)
    first = np.r_[True, (np.diff(profiles.pass_index) != 0) | (np.diff(column[order]) != 0)]
    passes = Passes(**good.passes.columns(profiles.pass_index[first]))
    return replace(profiles, pass_index=np.cumsum(first) - 1, passes=passes), order


def _scan_lines(cross: np.ndarray, time: np.ndarray | None) -> np.ndarray:
    """Each pixel's line: the pixels of one time or, failing that, one sweep across the track."""
    if time is not None and np.isfinite(time).all():
        line = segment_numbers(np.diff(time) == 0)
        shared_times = 0 < line[-1] < _MOST_TIMES_A_PIXEL * len(line)
        if shared_times and np.bincount(line).max() <= len(np.unique(cross)):
            return line
    steps = np.diff(cross)
    return segment_numbers(steps * np.sign(np.median(steps)) > 0)


def _interpolate(count: int, known: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """A vector for each of `count` rows, from those of the `known` rows."""
    return np.column_stack([np.interp(np.arange(count), known, axis) for axis in vectors.T])
