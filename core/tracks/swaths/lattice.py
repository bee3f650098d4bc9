"""The pixels of one swath as lines and columns, and as strands: a profile for each column."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...frame import norm
from ...libraries import ndimage
from ...messages import AltigridError, tr
from ...numerics.statistics import group_means, robust_rms
from ..passes import Passes
from ..tracks import CROSS_TRACK, Tracks

NADIR_KM = 4.0
"""A pixel this near the middle is the nadir altimeter's."""
_NADIR_NOISE_M, _USUAL_NOISE_M = 0.05, 0.01
_STRETCH_KM = 100.0
_PATCH, _CHANCE_ROUGHNESS = 5, 1.5
_MOST_NODES_A_PIXEL = 2000


@dataclass(frozen=True, eq=False)
class Lattice:
    """`points` are a swath's places in its tracks, and `row` and `column` theirs on the lattice.

    `origin` (km, Cartesian) is where each row's column `middle` lies, and `across` is the unit
    vector along the row. Both are interpolated for a row that has no pixel.
    """

    points: np.ndarray
    row: np.ndarray
    column: np.ndarray
    cross_km: np.ndarray
    origin: np.ndarray
    across: np.ndarray
    middle: int
    line_km: float
    pixel_km: float

    @classmethod
    def of(cls, tracks: Tracks, points: np.ndarray) -> Lattice | None:
        """None if the points are too few to show their lines."""
        cross = np.asarray(tracks.attributes[CROSS_TRACK][points], float)
        line = _lines(cross, None if tracks.time is None else tracks.time[points])
        order = np.lexsort((cross, line))
        steps = np.diff(cross[order])[np.diff(line[order]) == 0]
        if not (steps > 0).any() or not line.any():
            return None
        pixel_km = float(np.median(steps[steps > 0]))
        # Level 2 has fixed pixels and a wandering nadir, so each line has its own phase.
        turn = np.exp(2j * np.pi * cross / pixel_km)
        phase = np.angle(np.bincount(line, turn.real) + 1j * np.bincount(line, turn.imag))
        column = np.rint(cross / pixel_km - np.unwrap(phase)[line] / (2 * np.pi)).astype(int)

        places = tracks.frame.positions(tracks.x[points], tracks.y[points])
        centre = group_means(line, column.astype(float))
        aside = column - centre[line]
        mean, across = (
            np.column_stack([group_means(line, axis * weight) for axis in places.T])
            for weight in (1.0, aside)
        )
        wide, numbers = np.flatnonzero(norm(across) > 1e-6), np.arange(len(centre))
        across = _between(numbers, wide, across[wide] / norm(across[wide])[:, None])
        origin = mean - across * (centre * pixel_km)[:, None]
        gaps = norm(np.diff(origin, axis=0))
        line_km = max(float(np.median(gaps)), 1e-6)
        row = np.r_[0, np.cumsum(np.maximum(np.rint(gaps / line_km), 1))].astype(int)
        if (row[-1] + 1.0) * (np.ptp(column) + 1) > _MOST_NODES_A_PIXEL * max(len(points), 1000):
            raise AltigridError(
                tr(
                    "A swath's pixels do not lie in lines. Check its fields time and {name}."
                ).format(name=CROSS_TRACK)
            )
        rows, first = np.arange(row[-1] + 1), int(column.min())
        offset = float(np.mean(cross - column * pixel_km))
        cross_km = np.arange(first, column.max() + 1) * pixel_km + offset
        origin, across = (_between(rows, row, each) for each in (origin, across))
        return cls(
            points, row[line], column - first, cross_km, origin, across, -first, line_km, pixel_km
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.origin), len(self.cross_km)

    def dense(self, values: np.ndarray) -> np.ndarray:
        """A value for each of `points`, as an array of the lattice's shape with NaN elsewhere."""
        found = np.full(self.shape, np.nan)
        found[self.row, self.column] = values
        return found

    def sigma(self, height: np.ndarray, given: np.ndarray | None) -> np.ndarray:
        """Each pixel's noise (m): as `given`, or else `noise`, raised wherever the swath is rougher."""
        if given is not None and (given > 0).all():
            return given
        noise = self.noise(dense := self.dense(height))
        excess = np.sqrt(np.maximum(roughness(dense, noise, _PATCH) / _CHANCE_ROUGHNESS, 1))
        measured = (noise * excess)[self.row, self.column]
        return measured if given is None else np.where(given > 0, given, measured)

    def noise(self, height: np.ndarray) -> np.ndarray:
        """The white noise (m) at each node, by column and by stretch, from `dense` heights."""
        twist, columns = np.abs(twists(height)), self.shape[1]
        usual = robust_rms(twist[np.isfinite(twist)])
        if not usual > 0:
            return np.full(self.shape, _USUAL_NOISE_M) * np.where(self._nadir, 5, 1)
        by_column = np.array([_scale(each) for each in twist.T])
        # A twist needs a column on each side, so the outermost are measured along the track.
        bend = np.abs(np.diff(height, 4, axis=0)) / 70**0.5
        by_column = np.where(np.isnan(by_column), [_scale(each) for each in bend.T], by_column)
        known = np.flatnonzero(np.isfinite(by_column))
        by_column = (
            np.interp(np.arange(columns), known, by_column[known])
            if len(known)
            else np.full(columns, usual)
        )
        parts = np.array_split(twist / by_column, 1 + int(len(twist) * self.line_km / _STRETCH_KM))
        sizes = np.nan_to_num([_scale(each.ravel()) for each in parts], nan=1.0)
        along = ndimage.zoom(sizes, len(twist) / len(sizes), order=1, mode="nearest")
        found = np.maximum(along[:, None] * by_column, 0.05 * usual)
        return np.where(self._nadir, np.maximum(found, _NADIR_NOISE_M), found)

    @cached_property
    def _nadir(self) -> np.ndarray:
        return np.abs(self.cross_km) < NADIR_KM


def twists(height: np.ndarray) -> np.ndarray:
    """The second difference along of the second difference across, scaled to the white noise.

    The sea surface has almost none, even over a seamount.
    """
    found = np.full(height.shape, np.nan)
    found[1:-1, 1:-1] = np.diff(np.diff(height, 2, axis=0), 2, axis=1) / 6
    return found


def roughness(height: np.ndarray, noise: np.ndarray, side: int) -> np.ndarray:
    """The mean squared twist in a square of pixels, over what the noise alone would give."""
    squares = np.minimum((twists(height) / noise) ** 2, 25)
    total, count = (
        ndimage.uniform_filter(each, side, mode="constant")
        for each in (np.nan_to_num(squares), np.isfinite(squares).astype(float))
    )
    return total / np.maximum(count, 0.8)


def lattices(tracks: Tracks, usable: np.ndarray) -> Iterator[Lattice]:
    """That of the `usable` points of each swath."""
    if not tracks.swaths.any():
        return
    edges = np.searchsorted(tracks.pass_index, np.arange(len(tracks.passes) + 1))
    usable = usable & np.isfinite(np.asarray(tracks.attributes[CROSS_TRACK], float))
    for index in np.flatnonzero(tracks.swaths):
        points = edges[index] + np.flatnonzero(usable[edges[index] : edges[index + 1]])
        if len(points) > 3 and (lattice := Lattice.of(tracks, points)):
            yield lattice


def as_strands(good: Tracks) -> tuple[Tracks, np.ndarray]:
    """Unflagged tracks with each swath as a pass for each column, and each point's former place.

    The strands of a swath follow one another. Their attributes `swath`, `along` and `across` are its
    number and the km along and across it, and they have a `sigma`.
    """
    order = np.arange(len(good))
    if not good.swaths.any():
        return good, order
    swath, along, across = np.full((3, len(good)), np.nan)
    column = np.zeros(len(good), int)
    sigma = np.full(len(good), np.nan) if good.sigma is None else good.sigma.copy()
    for lattice in lattices(good, np.ones(len(good), dtype=bool)):
        own, at = lattice.points, (lattice.row, lattice.column)
        swath[own], column[own] = good.pass_index[own], lattice.column + 1
        along[own], across[own] = lattice.row * lattice.line_km, lattice.cross_km[lattice.column]
        sigma[own] = lattice.sigma(good.height[own], sigma[own])
        order[own] = own[np.lexsort(at)]
    others = {name: values for name, values in good.attributes.items() if name != CROSS_TRACK}
    attributes = {**others, "swath": swath, "along": along, "across": across}
    strands = replace(good, sigma=sigma, attributes=attributes).take(order)
    first = np.r_[True, (np.diff(strands.pass_index) != 0) | (np.diff(column[order]) != 0)]
    passes = Passes(**good.passes.columns(strands.pass_index[first]))
    return replace(strands, pass_index=np.cumsum(first) - 1, passes=passes), order


def _lines(cross: np.ndarray, time: np.ndarray | None) -> np.ndarray:
    """Each pixel's line: those of one time or, without such times, a run across the track."""
    if time is not None and np.isfinite(time).all():
        line = np.r_[0, np.cumsum(np.diff(time) != 0)]
        if 0 < line[-1] < 0.75 * len(line) and np.bincount(line).max() <= len(np.unique(cross)):
            return line
    steps = np.diff(cross)
    return np.r_[0, np.cumsum(steps * np.sign(np.median(steps)) <= 0)]


def _between(wanted: np.ndarray, known: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(wanted, known, axis) for axis in vectors.T])


def _scale(sizes: np.ndarray) -> float:
    sizes = sizes[np.isfinite(sizes)]
    return 1.4826 * float(np.median(sizes)) if len(sizes) >= 12 and sizes.any() else np.nan
