"""The mean of the repeats of one swath, after each one's smooth departure is removed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...frame import dot, longitudes_near, lonlat_of, norm
from ...libraries import ndimage, spatial
from ...numerics.statistics import group_means, robust_rms
from ..passes import Passes, one_label
from ..sources import numeric_attribute
from ..tracks import CROSS_TRACK, Tracks
from .lattice import SwathGrid
from .slow_errors import EDDY_KM, SlowErrors

_MAJORITY = 3
"""The fewest cycles among which a median can find an outlier."""

# What makes two swaths repeats of each other: rules of thumb, chosen by hand.
_PROBES, _SEARCH_KM = 200, 50.0  # this many rows are compared, with rows up to this far away
_SAME_ROW = 0.6  # the largest offset along the track, in rows
_SAME_TRACK_KM = 6.0  # the largest offset across it
_PARALLEL = 0.9998  # the least cosine between their rows: about one degree
_SAME_SIZE = 0.05  # the relative tolerance on the size of their pixels

# The stacking itself: rules of thumb, chosen by hand.
_SAME_PLACE_KM = 0.01  # pixels this near to their mean position are not moved to it
_DEPARTURE_M = 0.1  # the prior size of a cycle's smooth departure
_DEPARTURE_NOISE_M = 0.03  # the pixel noise assumed for it, so high that it follows no rain cell
_DEPARTURE_SIGMAS = 4  # pixels further out are left out of that fit
_PIXEL_SIGMAS, _PATCH_SIGMAS = 4.5, 5.5  # the outlier limits for pixels, and for 3 x 3 means
_LEAST_PATCH_NOISE, _PATCH_CLIP = 0.4, 20  # for those means, in units of a pixel's noise
_FADE_KM = 60.0  # a cycle's weight in the mean departure is tapered over this distance
_EDDY_FREEDOM = 100  # the degrees of freedom that an estimate of the eddies needs


@dataclass(frozen=True, eq=False)
class Repeat:
    """The good pixels of one swath, or of a stack of swaths."""

    pixels: Tracks
    grid: SwathGrid

    @cached_property
    def cycles(self) -> np.ndarray:
        """The number of cycles in each pixel."""
        return np.fmax(numeric_attribute(self.pixels, "repeats"), 1).astype(np.float32)

    @cached_property
    def _tree(self) -> Any:
        return spatial.cKDTree(self.grid.origin)

    def shift_of(self, repeat: Repeat) -> tuple[int, int] | None:
        """What to add to another's rows and columns to get this one's; None if it is no repeat."""
        own, other = self.grid, repeat.grid
        probes = np.unique(np.linspace(0, other.shape[0] - 1, _PROBES).astype(int))
        distance, row = self._tree.query(other.origin[probes], distance_upper_bound=_SEARCH_KM)
        probes, row = probes[np.isfinite(distance)], row[np.isfinite(distance)]
        offset = other.origin[probes] - own.origin[row]
        across = dot(offset, own.across[row])
        abreast = norm(offset - across[:, None] * own.across[row]) < _SAME_ROW * own.line_km
        probes, row, across = probes[abreast], row[abreast], across[abreast]
        sizes = [(each.line_km, each.pixel_km) for each in (own, other)]
        alike = np.allclose(sizes[0], sizes[1], rtol=_SAME_SIZE)
        parallel = (dot(other.across[probes], own.across[row]) > _PARALLEL).all()
        if not (len(row) and alike and parallel and np.abs(across).max() <= _SAME_TRACK_KM):
            return None
        columns = round(np.median(across) / own.pixel_km) + own.middle - other.middle
        return round(np.median(row - probes)), columns


def stack_repeats(repeats: list[Repeat]) -> Repeat:
    """The mean swath, with the labels of the first repeat. Its `sigma` is the remaining white noise.

    Its attribute `repeats` counts the cycles in each pixel, and `eddies` is the size (m) of one
    cycle's smooth error.
    """
    cube = _Cube(repeats)
    departure, accepted = cube.level()
    weight = np.where(accepted, cube.noise**-2.0, 0)
    total = weight.sum(axis=0)
    # The departures' mean is added back. Its weights are tapered, so that a gap leaves no step.
    window = np.maximum((0, _FADE_KM / cube.line_km, _FADE_KM / cube.pixel_km), 1).astype(int)
    taper = ndimage.uniform_filter(accepted * cube.cycles, window, mode="constant")
    taper = np.maximum(taper, 0) ** 2 / cube.cycles.max(axis=(1, 2), keepdims=True) + 1e-9
    mean_departure = np.sum(taper * departure, axis=0) / taper.sum(axis=0)
    rows, columns = nodes = np.nonzero(total > 0)
    node = np.maximum(np.cumsum(total.ravel() > 0) - 1, 0)[cube.node]
    pixel_weight = weight[cube.index]

    def mean(values: np.ndarray) -> np.ndarray:
        """The weighted mean at each node of a value for each pixel; NaN where there is none."""
        known = np.isfinite(values)
        size = np.bincount(node, pixel_weight * known, len(rows))
        sums = np.bincount(node, np.where(known, values * pixel_weight, 0), len(rows))
        return sums / np.where(size > 0, size, np.nan)

    def mean_of(pieces: Iterable[np.ndarray]) -> np.ndarray:
        return mean(np.concatenate(list(pieces)))

    first, parts = repeats[0].pixels, [each.pixels for each in repeats]
    height = mean(cube.pixel_heights - departure[cube.index]) + mean_departure[nodes]
    if first.frame.geographic:
        x, y = lonlat_of(np.column_stack([mean(axis) for axis in cube.positions.T]))
        x = longitudes_near(x, float(first.x[0]))
    else:
        x, y = mean_of(part.x for part in parts), mean_of(part.y for part in parts)
    steps = dict.fromkeys(step for part in parts for step in part.corrections)
    corrections = {step: mean_of(_correction(part, step) for part in parts) for step in steps}
    attributes = {}
    for name, values in first.attributes.items():
        if name == "reference":
            attributes[name] = one_label(values[0], len(rows))
        elif values.dtype.kind == "f" and name not in (CROSS_TRACK, "eddies", "repeats"):
            attributes[name] = mean_of(numeric_attribute(part, name.lower()) for part in parts)
    attributes[CROSS_TRACK] = cube.cross_km[columns]
    attributes["repeats"] = np.sum(accepted * cube.cycles, axis=0)[nodes].astype(np.int64)
    attributes["eddies"] = np.full(len(rows), cube.eddies(departure - mean_departure, accepted))
    pixels = replace(
        first,
        x=x,
        y=y,
        height=height,
        height_raw=height + sum(corrections.values()),
        pass_index=np.zeros(len(rows), np.int64),
        passes=Passes(**first.passes.columns(first.pass_index[:1])),
        flag=np.zeros(len(rows), np.int64),
        row=np.arange(len(rows)),
        time=cube.times(rows),
        sigma=total[nodes] ** -0.5,
        corrections=corrections,
        attributes=attributes,
    )
    return Repeat(pixels, cube.grid(rows, columns))


def _correction(tracks: Tracks, step: str) -> np.ndarray:
    return np.nan_to_num(tracks.corrections.get(step, np.zeros(len(tracks))))


class _Cube:
    """Repeats on one grid. Its arrays are by repeat, row and column, and NaN where there is no pixel.

    For the pixels of all the repeats in turn, `index` has the repeat, row and column, and `node` the
    flat index of the row and column.
    """

    def __init__(self, repeats: list[Repeat]) -> None:
        self._repeats, base = repeats, max(repeats, key=lambda each: each.grid.shape[0])
        shifts = np.array([base.shift_of(each) or (0, 0) for each in repeats])
        start = shifts.min(axis=0)
        rows, columns = (shifts + [each.grid.shape for each in repeats]).max(axis=0) - start
        self._shifts, self._shape = shifts - start, (len(repeats), rows, columns)
        self.line_km, self.pixel_km = base.grid.line_km, base.grid.pixel_km
        self.cross_km = base.grid.cross_km[0] + self.pixel_km * (np.arange(columns) + start[1])
        layer = np.repeat(np.arange(len(repeats)), [len(each.pixels) for each in repeats])
        row = np.concatenate([each.grid.row for each in repeats]) + self._shifts[layer, 0]
        column = np.concatenate([each.grid.column for each in repeats]) + self._shifts[layer, 1]
        self.index, self.node = (layer, row, column), row * columns + column
        parts = [each.pixels for each in repeats]
        self.positions = np.concatenate([part.frame.positions(part.x, part.y) for part in parts])
        self.pixel_heights = np.concatenate([part.height for part in parts])
        self.cycles = np.nan_to_num(self._dense(*(each.cycles for each in repeats)))
        self.noise = self._dense(*(r.grid.sigma(r.pixels.height, r.pixels.sigma) for r in repeats))
        self.height = self._move_to_nodes(self._dense(self.pixel_heights))

    def grid(self, rows: np.ndarray, columns: np.ndarray) -> SwathGrid:
        """The stack's grid. Its directions are copied from the repeats, as its own rows are ragged."""
        middle = round(-self.cross_km[0] / self.pixel_km)
        origin, across = np.zeros((2, self._shape[1], 3))
        for each, (down, aside) in zip(self._repeats[::-1], self._shifts[::-1]):
            own, at = each.grid, slice(down, down + each.grid.shape[0])
            origin[at] = own.origin + own.across * (middle - own.middle - aside) * self.pixel_km
            across[at] = own.across
        steps_km = self.line_km, self.pixel_km
        return SwathGrid(rows, columns, self.cross_km, origin, across, middle, *steps_km)

    def level(self) -> tuple[np.ndarray, np.ndarray]:
        """Each repeat's smooth departure from the fullest one, and which pixels are not outliers."""
        height, accepted, departure = self.height, np.isfinite(self.height), np.zeros(self._shape)
        order = np.argsort(-self.cycles.sum(axis=(1, 2)), kind="stable")
        reference = height[order[0]]
        for each in order[1:]:
            departure[each] = self._fit_departure(height[each] - reference)
            reference = np.where(np.isnan(reference), height[each] - departure[each], reference)
        testable = self.cycles.sum(axis=0) >= _MAJORITY
        if not testable.any():
            return departure, accepted
        # A pixel that is already a mean of several cycles is the reference, and is not tested.
        tested_before = self.cycles >= _MAJORITY
        median = _nan_median(height - departure)
        reference = np.where(tested_before[order[0]], height[order[0]], median)
        for each in order:
            tested = testable & accepted[each] & ~tested_before[each]
            if tested.any():
                difference = height[each] - reference
                residual = np.where(tested, difference - departure[each], np.nan)
                bad, has_patches = _outliers(residual / self.noise[each])
                if has_patches:
                    departure[each] = self._fit_departure(np.where(bad, np.nan, difference))
                accepted[each] &= ~bad
        return departure, accepted

    def eddies(self, departure: np.ndarray, accepted: np.ndarray) -> float:
        """One cycle's smooth error (m), from its slopes along the track; NaN for a single cycle."""
        both = accepted[:, 1:] & accepted[:, :-1]
        slopes = np.diff(departure, axis=1) / self.line_km
        squares = float(np.sum(both * self.cycles[:, 1:] * slopes**2)) * EDDY_KM**2
        freedom = float(np.maximum(both.sum(axis=0) - 1, 0).sum())
        for each in self._repeats:  # pool it with the estimates of earlier stacks
            if np.isfinite(earlier := numeric_attribute(each.pixels, "eddies")[0]):
                squares += earlier**2 * float(np.sum(each.cycles - 1))
                freedom += float(np.sum(each.cycles - 1))
        return (squares / freedom) ** 0.5 if freedom > _EDDY_FREEDOM else np.nan

    def times(self, rows: np.ndarray) -> np.ndarray | None:
        """The times at which the first repeat reached these rows, or would have at its mean speed."""
        time = self._repeats[0].pixels.time
        if time is None or not np.isfinite(time).all():
            return None
        slope, start = np.polyfit(self.index[1][: len(time)], time - time[0], 1)
        return time[0] + start + slope * rows

    def _dense(self, *pieces: np.ndarray) -> np.ndarray:
        cube = np.full(self._shape, np.nan)
        cube[self.index] = np.concatenate(pieces)
        return cube

    def _move_to_nodes(self, height: np.ndarray) -> np.ndarray:
        """Move each height along the mean slope, from its own pixel to the node's mean position."""
        mean = np.column_stack([group_means(self.node, axis) for axis in self.positions.T])
        offset = self.positions - mean[self.node]
        if np.abs(offset).max() < _SAME_PLACE_KM:
            return height
        along, across = [], []
        for each in self._repeats:
            grid = each.grid
            forward = np.cross(each.pixels.frame.up(grid.origin), grid.across)
            forward *= np.sign(np.sum(forward[1:] * np.diff(grid.origin, axis=0)))
            along.append(forward[grid.row])
            across.append(grid.across[grid.row])
        for axis, step_km, direction in ((1, self.line_km, along), (2, self.pixel_km, across)):
            move_km = self._dense(dot(offset, np.concatenate(direction)))
            height = height - _mean_step(height, axis) / step_km * move_km
        return height

    def _fit_departure(self, difference: np.ndarray) -> np.ndarray:
        """The smooth part of one repeat's difference from the reference, at every node."""
        known = np.isfinite(difference)
        if not known.any():
            return np.zeros(known.shape)
        rows, columns = np.indices(known.shape).reshape(2, -1)
        difference = difference - (level := float(np.median(difference[known])))
        limit = _DEPARTURE_SIGMAS * max(robust_rms(difference[known]), _DEPARTURE_NOISE_M)
        weight = (np.abs(difference) < limit).ravel() / _DEPARTURE_NOISE_M**2
        count, size = np.array([len(rows)]), np.array([_DEPARTURE_M])
        field = SlowErrors(count, rows * self.line_km, self.cross_km[columns], weight, size, size)
        return level + field.fitted(weight * np.nan_to_num(difference).ravel()).reshape(known.shape)


def _nan_median(cube: np.ndarray) -> np.ndarray:
    """`np.nanmedian` over the repeats, without its warning for nodes that have no value."""
    ranked, count = np.sort(cube, axis=0), np.isfinite(cube).sum(axis=0)[None]
    low, high = np.maximum(count - 1, 0) // 2, np.minimum(count // 2, len(cube) - 1)
    return (np.take_along_axis(ranked, low, 0) + np.take_along_axis(ranked, high, 0))[0] / 2


def _mean_step(cube: np.ndarray, axis: int) -> np.ndarray:
    """The central difference along an axis, averaged over the repeats; one-sided beside a gap."""
    steps = np.diff(cube, axis=axis, prepend=np.nan, append=np.nan)
    both = np.concatenate([np.delete(steps, end, axis) for end in (0, -1)])
    return np.nansum(both, axis=0) / np.maximum(np.isfinite(both).sum(axis=0), 1)


def _outliers(residual: np.ndarray) -> tuple[np.ndarray, bool]:
    """Outlying pixels and patches, and whether there is any patch. `residual` is in sigmas."""
    known, residual = np.isfinite(residual), np.nan_to_num(residual)
    single = np.abs(residual) > _PIXEL_SIGMAS * max(robust_rms(residual[known]), 1.0)
    means = ndimage.uniform_filter(residual.clip(-_PATCH_CLIP, _PATCH_CLIP), 3, mode="constant")
    patch = np.abs(means) > _PATCH_SIGMAS * max(robust_rms(means[known]), _LEAST_PATCH_NOISE)
    patch = ndimage.binary_opening(patch, np.ones((2, 2)))
    return known & (single | ndimage.maximum_filter(patch, 5)), bool(patch.any())
