"""Repeats of one swath to their mean, after each one's smooth departure is set against the others."""

from __future__ import annotations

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
from .lattice import Lattice
from .slow_errors import EDDY_KM, SlowErrors

_SAME_TRACK_KM = 6.0
_DEPARTURE_M, _STIFFNESS_M = 0.1, 0.03
"""A departure of this size is fitted as if a pixel had that much noise, so that it follows no rain cell."""
_SIGMAS, _PATCH_SIGMAS = 4.5, 5.5
_FADE_KM = 60.0


@dataclass(frozen=True, eq=False)
class Repeat:
    """The good pixels of one swath, or of a stack of them."""

    pixels: Tracks
    lattice: Lattice

    @cached_property
    def count(self) -> np.ndarray:
        """How many cycles each pixel stands for."""
        return np.fmax(numeric_attribute(self.pixels, "repeats"), 1).astype(np.float32)

    @cached_property
    def _tree(self) -> Any:
        return spatial.cKDTree(self.lattice.origin)

    def shift_of(self, other: Repeat) -> tuple[int, int] | None:
        """What to add to the other's rows and columns to get this one's; None if it is no repeat."""
        own, lattice = self.lattice, other.lattice
        probes = np.unique(np.linspace(0, lattice.shape[0] - 1, 200).astype(int))
        distance, row = self._tree.query(lattice.origin[probes], distance_upper_bound=50)
        probes, row = probes[np.isfinite(distance)], row[np.isfinite(distance)]
        apart = lattice.origin[probes] - own.origin[row]
        aside = dot(apart, own.across[row])
        beside = norm(apart - aside[:, None] * own.across[row]) < 0.6 * own.line_km
        parallel = dot(lattice.across[probes], own.across[row])[beside] > 0.9998
        alike = np.allclose((own.line_km, own.pixel_km), (lattice.line_km, lattice.pixel_km), 0.05)
        if (
            not (alike and beside.any() and parallel.all())
            or np.abs(aside[beside]).max() > _SAME_TRACK_KM
        ):
            return None
        columns = round(np.median(aside[beside]) / own.pixel_km) + own.middle - lattice.middle
        return round(np.median((row - probes)[beside])), columns


def stacked(repeats: list[Repeat]) -> Repeat:
    """One swath, with the labels of the first. Its `sigma` is the white noise that is left.

    `repeats` counts the cycles at each pixel, and `eddies` is one cycle's smooth error, in m.
    """
    cube = _Cube(repeats)
    smooth, kept = cube.levelled()
    weight = np.where(kept, cube.noise**-2.0, 0)
    total = weight.sum(axis=0)
    # Each cycle's share of the smooth part fades in slowly, so that no gap leaves a step.
    reach = (0, _FADE_KM / cube.line_km, _FADE_KM / cube.pixel_km)
    share = ndimage.uniform_filter(
        kept * cube.count, np.maximum(reach, 1).astype(int), mode="constant"
    )
    share = np.maximum(share, 0) ** 2 / cube.count.max(axis=(1, 2), keepdims=True) + 1e-9
    shared = np.sum(share * smooth, axis=0) / share.sum(axis=0)
    rows, columns = nodes = np.nonzero(total > 0)
    node = np.cumsum(total.ravel() > 0) - 1
    places = [np.ravel_multi_index(at, total.shape) for at in cube.places]
    weights = np.concatenate([each[at] for each, at in zip(weight, cube.places)])
    owner = np.maximum(node[np.concatenate(places)], 0)

    def mean(columns: list[np.ndarray]) -> np.ndarray:
        values = np.concatenate(columns).astype(float)
        known = np.isfinite(values)
        size = np.bincount(owner, weights * known, len(rows))
        return np.bincount(owner, np.where(known, values * weights, 0), len(rows)) / np.where(
            size > 0, size, np.nan
        )

    parts, first = [each.pixels for each in repeats], repeats[0].pixels
    height = mean([part.height - own[at] for part, own, at in zip(parts, smooth, cube.places)])
    height += shared[nodes]
    if first.frame.geographic:
        x, y = lonlat_of(
            np.column_stack([mean([each[:, n] for each in cube.positions]) for n in range(3)])
        )
        x = longitudes_near(x, float(first.x[0]))
    else:
        x, y = mean([part.x for part in parts]), mean([part.y for part in parts])
    steps = dict.fromkeys(step for part in parts for step in part.corrections)
    corrections = {
        step: mean([np.nan_to_num(part.corrections.get(step, 0 * part.x)) for part in parts])
        for step in steps
    }
    attributes = {}
    for name, values in first.attributes.items():
        if name == "reference":
            attributes[name] = one_label(values[0], len(rows))
        elif values.dtype.kind == "f" and name not in (CROSS_TRACK, "eddies", "repeats"):
            attributes[name] = mean([numeric_attribute(part, name.lower()) for part in parts])
    attributes[CROSS_TRACK] = cube.cross_km[columns]
    attributes["repeats"] = np.sum(kept * cube.count, axis=0)[nodes].astype(np.int64)
    attributes["eddies"] = np.full(len(rows), cube.eddies(smooth - shared, kept))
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
    return Repeat(pixels, cube.lattice(rows, columns))


class _Cube:
    """Repeats on one lattice. Its arrays are by repeat, row and column, and NaN where there is no pixel."""

    def __init__(self, repeats: list[Repeat]) -> None:
        self._repeats, base = repeats, max(repeats, key=lambda each: each.lattice.shape[0])
        shifts = np.array([base.shift_of(each) or (0, 0) for each in repeats])
        start = shifts.min(axis=0)
        rows, columns = (shifts + [each.lattice.shape for each in repeats]).max(axis=0) - start
        self._shifts = shifts - start
        self.places = [
            (each.lattice.row + down, each.lattice.column + across)
            for each, (down, across) in zip(repeats, self._shifts)
        ]
        self.line_km, self.pixel_km = base.lattice.line_km, base.lattice.pixel_km
        self.cross_km = base.lattice.cross_km[0] + self.pixel_km * (np.arange(columns) + start[1])
        self._shape = len(repeats), rows, columns
        self.positions = [
            each.pixels.frame.positions(each.pixels.x, each.pixels.y) for each in repeats
        ]
        self.count = np.nan_to_num(self._dense([each.count for each in repeats]))
        self.noise = self._dense(
            [each.lattice.sigma(each.pixels.height, each.pixels.sigma) for each in repeats]
        )
        self.height = self._at_nodes(self._dense([each.pixels.height for each in repeats]))

    def lattice(self, rows: np.ndarray, columns: np.ndarray) -> Lattice:
        """That of the stack. Its own ragged rows would show their direction less well than the repeats'."""
        middle = round(-self.cross_km[0] / self.pixel_km)
        origin, across = np.zeros((2, self._shape[1], 3))
        for each, (down, aside) in zip(self._repeats[::-1], self._shifts[::-1]):
            own, at = each.lattice, slice(down, down + each.lattice.shape[0])
            origin[at] = own.origin + own.across * (middle - own.middle - aside) * self.pixel_km
            across[at] = own.across
        steps = self.line_km, self.pixel_km
        return Lattice(
            np.arange(len(rows)), rows, columns, self.cross_km, origin, across, middle, *steps
        )

    def levelled(self) -> tuple[np.ndarray, np.ndarray]:
        """Each repeat's smooth departure, at every node, and which of its pixels agree with the rest."""
        height, kept = self.height, np.isfinite(self.height)
        smooth, order = (
            np.zeros(self._shape),
            np.argsort(-self.count.sum(axis=(1, 2)), kind="stable"),
        )
        reference = height[order[0]]
        for each in order[1:]:
            smooth[each] = self._departure(height[each] - reference)
            reference = np.where(np.isnan(reference), height[each] - smooth[each], reference)
        testable = self.count.sum(axis=0) >= 3
        if not testable.any():
            return smooth, kept
        settled, middle = self.count[order[0]] >= 3, _median(height - smooth)
        reference = np.where(settled, height[order[0]], middle)
        for each in order:
            tested = testable & kept[each] & (self.count[each] < 3)
            if tested.any():
                miss = height[each] - reference
                bad, patches = _outliers(
                    np.where(tested, miss - smooth[each], np.nan) / self.noise[each]
                )
                if patches:
                    smooth[each] = self._departure(np.where(bad, np.nan, miss))
                kept[each] &= ~bad
        return smooth, kept

    def eddies(self, departures: np.ndarray, kept: np.ndarray) -> float:
        """One cycle's smooth error (m), from its slopes along the track; NaN for a lone cycle."""
        both = kept[:, 1:] & kept[:, :-1]
        slopes = np.diff(departures, axis=1) / self.line_km
        squares = float(np.sum(both * self.count[:, 1:] * slopes**2)) * EDDY_KM**2
        freedom = float(np.maximum(both.sum(axis=0) - 1, 0).sum())
        for each in self._repeats:
            earlier = numeric_attribute(each.pixels, "eddies")[0]
            if np.isfinite(earlier):
                squares += earlier**2 * float(np.sum(each.count - 1))
                freedom += float(np.sum(each.count - 1))
        return (squares / freedom) ** 0.5 if freedom > 100 else np.nan

    def times(self, rows: np.ndarray) -> np.ndarray | None:
        """Those of the first repeat, carried on at its mean speed."""
        time = self._repeats[0].pixels.time
        if time is None or not np.isfinite(time).all():
            return None
        slope, start = np.polyfit(self.places[0][0], time - time[0], 1)
        return time[0] + start + slope * rows

    def _dense(self, columns: list[np.ndarray]) -> np.ndarray:
        cube = np.full(self._shape, np.nan)
        for layer, at, values in zip(cube, self.places, columns):
            layer[at] = values
        return cube

    def _at_nodes(self, height: np.ndarray) -> np.ndarray:
        """Heights moved along the slope from each repeat's own pixels to their mean places."""
        nodes = [np.ravel_multi_index(at, self._shape[1:]) for at in self.places]
        every, size = np.concatenate(nodes), int(np.prod(self._shape[1:]))
        middle = np.column_stack(
            [group_means(every, axis, size) for axis in np.concatenate(self.positions).T]
        )
        apart = [own - middle[node] for own, node in zip(self.positions, nodes)]
        if max(np.abs(each).max() for each in apart) < 0.01:
            return height
        frame = self._repeats[0].pixels.frame
        for axis, step_km in ((1, self.line_km), (2, self.pixel_km)):
            moves = []
            for each, own in zip(self._repeats, apart):
                lattice, way = each.lattice, each.lattice.across
                if axis == 1:
                    way = np.cross(frame.up(lattice.origin), way)
                    way *= np.sign(np.sum(way[1:] * np.diff(lattice.origin, axis=0)))
                moves.append(dot(own, way[lattice.row]))
            height = height - _slope(height, axis) / step_km * self._dense(moves)
        return height

    def _departure(self, miss: np.ndarray) -> np.ndarray:
        known = np.isfinite(miss)
        if not known.any():
            return np.zeros(miss.shape)
        rows, columns = np.indices(miss.shape).reshape(2, -1)
        miss = miss - (level := float(np.median(miss[known])))
        # Wild pixels would bend it before they can be found.
        limit = 4 * max(robust_rms(miss[known]), _STIFFNESS_M)
        weight = (np.abs(miss) < limit).ravel() / _STIFFNESS_M**2
        sizes = np.full((2, 1), _DEPARTURE_M)
        field = SlowErrors(
            np.array([len(rows)]), rows * self.line_km, self.cross_km[columns], weight, *sizes
        )
        return level + field.fitted(weight * np.nan_to_num(miss).ravel()).reshape(miss.shape)


def _median(cube: np.ndarray) -> np.ndarray:
    """Over the repeats that have a value."""
    ranked, count = np.sort(cube, axis=0), np.isfinite(cube).sum(axis=0)[None]
    ends = (np.maximum(count - 1, 0) // 2, np.minimum(count // 2, len(cube) - 1))
    return sum(np.take_along_axis(ranked, at, 0)[0] for at in ends) / 2  # type: ignore[return-value]


def _slope(cube: np.ndarray, axis: int) -> np.ndarray:
    """The change from node to node, over all the repeats; one-sided beside a gap."""
    steps = np.diff(cube, axis=axis, prepend=np.nan, append=np.nan)
    both = np.concatenate([np.delete(steps, end, axis) for end in (0, -1)])
    return np.nansum(both, axis=0) / np.maximum(np.isfinite(both).sum(axis=0), 1)


def _outliers(misses: np.ndarray) -> tuple[np.ndarray, bool]:
    """Single pixels and patches that stand out, and whether there are any patches."""
    known = np.isfinite(misses)
    blurred = ndimage.uniform_filter(np.nan_to_num(misses).clip(-20, 20), 3, mode="constant")
    single, patch = (
        np.abs(values) > sigmas * max(robust_rms(values[known]), least)
        for values, sigmas, least in (
            (np.nan_to_num(misses), _SIGMAS, 1.0),
            (blurred, _PATCH_SIGMAS, 0.4),
        )
    )
    patch = ndimage.binary_opening(patch, np.ones((2, 2)))
    return known & (single | ndimage.maximum_filter(patch, 5)), bool(patch.any())
