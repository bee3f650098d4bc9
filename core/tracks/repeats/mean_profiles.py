"""The mean of one family of repeats, at evenly spaced nodes along their ground track."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...frame import GLOBE, longitudes_near, lonlat_of
from ...libraries import SparseMatrix, ndimage
from ...numerics.statistics import group_means, group_medians, outlier_weights, robust_rms
from ..tracks import Tracks
from .ground_track import interpolator
from .grouping import Bundle
from .pass_index import ranges

OUTLIER_SIGMAS = 3.0
_GAP_SPACINGS = 2.5
"""One missing sample is interpolated over. A longer hole is left to the other repeats."""
_TILT_DAMPING = 1e-3
_SIGMA_KM = 100.0
_SIGMA_FREEDOM = 50
_MOST_NODES = 50
"""The furthest that the running median of the scatter reaches, which bounds its cost."""
_LEAST_SIGMA_M = 1e-4


@dataclass(frozen=True, eq=False)
class Family:
    """The repeats of one ground track, and how they agree.

    Attributes:
        passes: The repeats, as indices into the original tracks' `passes`.
        points: Their good points, as indices into the original tracks.
        along_km: The distance of each of those points along the ground track, km.
        level: Its pass's bias and tilt against the profile at each of those points, m.
        nodes_km: The distance of each node of the profile along the ground track, km.
        spacing_km: The step from node to node, km.
        spread_km: The rms distance of the repeats from their mean track, km.
        scatter: The robust standard deviation of the levelled repeats about the profile, m.
    """

    passes: np.ndarray
    points: np.ndarray
    along_km: np.ndarray
    level: np.ndarray
    nodes_km: np.ndarray
    spacing_km: float
    spread_km: float
    scatter: float


@dataclass(frozen=True, eq=False)
class Samples:
    """The repeats where they pass the nodes, in order of node.

    `matrix` interpolates values at the family's points to the samples, and `nearest` is the point
    closest to each.
    """

    node: np.ndarray
    member: np.ndarray
    nearest: np.ndarray
    matrix: SparseMatrix


def mean_profile(
    tracks: Tracks, points: np.ndarray, bundle: Bundle, min_repeats: int, max_gap_km: float | None
) -> tuple[Family, Tracks] | None:
    """Average the good `points` of a bundle into one pass; None if they overlap too little."""
    own = tracks.take(points)
    member, along = (
        np.searchsorted(bundle.passes, own.pass_index),
        bundle.course.along(own.positions),
    )
    spacing = float(np.median(np.diff(along)[np.diff(member) == 0]))
    fewest = max(2, min(min_repeats, (len(bundle.passes) + 1) // 2))
    longest = np.flatnonzero(member == np.argmax(np.bincount(member)))
    origin = along[longest[len(longest) // 2]]
    number, samples = _sampled(member, (along - origin) / spacing, _joined(own, max_gap_km), fewest)
    if len(number) < 2:
        return None
    nodes_km, node = origin + spacing * number, samples.node

    heights, prior = samples.matrix @ own.height, 1 / own.relative_variance()[samples.nearest]
    weight, repeats = prior, np.bincount(node)
    for _ in range(4):
        bias, tilt = _levels(samples, nodes_km[node], heights, weight, len(bundle.passes))
        levelled = heights - bias[samples.member] - tilt[samples.member] * nodes_km[node]
        about_mean = levelled - group_means(node, levelled, weights=weight)[node]
        about_mean *= np.sqrt(prior * (repeats / (repeats - 1))[node])
        scatter = robust_rms(about_mean)
        # Where the sea is more variable than usual, its eddies are not outliers.
        by_node = np.sqrt(group_means(node, about_mean**2, weights=weight / prior))
        reach = min(int(_SIGMA_KM / spacing / 2), len(number) // 2, _MOST_NODES)
        local = ndimage.median_filter(by_node, 2 * max(reach, 1) + 1, mode="mirror")
        about_median = levelled - group_medians(node, levelled, len(number))[node]
        limit = OUTLIER_SIGMAS * np.maximum(local, max(scatter, _LEAST_SIGMA_M))[node]
        weight = prior * outlier_weights(about_median * np.sqrt(prior), limit)

    def mean(values: np.ndarray) -> np.ndarray:
        return group_means(node, samples.matrix @ values, weights=weight)

    height = group_means(node, levelled, weights=weight)
    corrections = {step: mean(np.nan_to_num(values)) for step, values in own.corrections.items()}
    if own.frame.geographic:
        x, y = lonlat_of(np.column_stack([mean(each) for each in GLOBE.positions(own.x, own.y).T]))
        x = longitudes_near(x, own.x[samples.nearest[np.cumsum(repeats) - 1]])
    else:
        x, y = mean(own.x), mean(own.y)
    squares = np.bincount(node, weight * (levelled - height[node]) ** 2)
    variance = _pooled(squares, repeats, number, spacing, len(bundle.passes))
    attributes = {
        name: _attribute(name, values, samples, weight) for name, values in own.attributes.items()
    }
    profile = Tracks(
        x=x,
        y=y,
        height=height,
        height_raw=height + sum(corrections.values()),
        pass_index=np.full(len(x), bundle.passes[0]),
        passes=own.passes,
        flag=np.zeros(len(x), np.int64),
        row=np.arange(len(x)),
        time=None if own.time is None else _times(own.time[longest], along[longest], nodes_km),
        sigma=np.maximum(np.sqrt(variance / np.bincount(node, weight)), _LEAST_SIGMA_M),
        corrections=corrections,
        attributes={**attributes, "repeats": repeats},
        frame=own.frame,
        unit=own.unit,
        quantity=own.quantity,
    )
    level = bias[member] + tilt[member] * along
    family = Family(
        bundle.passes, points, along, level, nodes_km, spacing, bundle.spread_km, scatter
    )
    return family, profile


def _joined(own: Tracks, max_gap_km: float | None) -> np.ndarray:
    joined = own.step_km <= (max_gap_km or _GAP_SPACINGS * own.spacing_km[own.pass_index[1:]])
    if own.frame.geographic or not joined.any():
        return joined
    # At the edge of a world projection, neighbours on the ground are far apart on the map.
    scale = np.hypot(np.diff(own.x), np.diff(own.y)) / own.step_km
    return joined & (scale < 100 * np.median(scale[joined]))


def _sampled(
    member: np.ndarray, place: np.ndarray, joined: np.ndarray, fewest: int
) -> tuple[np.ndarray, Samples]:
    """The whole numbers of `place` that enough repeats pass, and the samples there."""
    steps = np.flatnonzero(joined)
    # A node on the first or last point of a run belongs to it, whatever the rounding.
    closing = ~np.r_[joined, False][steps + 1]
    low = np.ceil(place[steps] - 1e-3).astype(np.int64)
    high = np.ceil(place[steps + 1] + np.where(closing, 1e-3, -1e-3)).astype(np.int64)
    before, at = np.repeat(steps, high - low), ranges(low, high)
    order = np.argsort(at, kind="stable")
    number, repeats = np.unique(at, return_counts=True)
    enough = repeats >= fewest
    order = order[np.repeat(enough, repeats)]
    before, at = before[order], at[order]
    nearest = before + (at - place[before] > place[before + 1] - at)
    node = np.repeat(np.arange(enough.sum()), repeats[enough])
    matrix = interpolator(place, joined, before, at)
    return number[enough], Samples(node, member[before], nearest, matrix)


def _levels(
    samples: Samples, along: np.ndarray, heights: np.ndarray, weight: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The bias (m, at zero distance) and tilt (m/km) that best fit each repeat to the others.

    Conjugate gradients from zero give the smallest solution, which keeps the mean level and tilt.
    """
    node, member = samples.node, samples.member
    total, node_weight = np.bincount(member, weight, count), np.bincount(node, weight)
    middle = group_means(member, along, count, weight)
    lever = along - middle[member]
    sizes = np.array([total, np.bincount(member, weight * lever**2, count)])
    scale = np.divide(1, np.sqrt(sizes), out=np.zeros(sizes.shape), where=sizes > 1e-12)
    damping = np.array([[0], [_TILT_DAMPING]])

    def misfit_by_pass(values: np.ndarray) -> np.ndarray:
        misfit = weight * (values - (np.bincount(node, weight * values) / node_weight)[node])
        return scale * [np.bincount(member, each, count) for each in (misfit, misfit * lever)]

    solution = np.zeros((2, count))
    direction = remainder = misfit_by_pass(heights)
    size, enough = np.sum(remainder**2), 1e-12 * total.sum()
    for _ in range(200):
        if size <= enough:
            break
        bias, tilt = scale * direction
        image = misfit_by_pass(bias[member] + tilt[member] * lever) + damping * direction
        step = size / np.sum(direction * image)
        solution, remainder = solution + step * direction, remainder - step * image
        size, previous = np.sum(remainder**2), size
        direction = remainder + size / previous * direction
    bias, tilt = scale * solution
    return bias - tilt * middle, tilt


def _pooled(
    squares: np.ndarray, repeats: np.ndarray, number: np.ndarray, spacing_km: float, passes: int
) -> np.ndarray:
    """The variance of one repeat at each node, from the sums of squares at the nodes round it."""
    freedom = repeats - 1.0
    left = max(1 - 2 * (passes - 1) / freedom.sum(), 0.25)  # after each bias and tilt
    width = max(_SIGMA_KM / spacing_km, _SIGMA_FREEDOM / np.median(freedom))
    sums = np.zeros((2, number[-1] - number[0] + 1))
    sums[:, number - number[0]] = squares, left * freedom
    for _ in range(2):
        sums = ndimage.uniform_filter1d(sums, 2 * int(width / 2) + 1, mode="constant")
    squares, freedom = sums[:, number - number[0]]
    return np.maximum(squares, 0) / freedom


def _times(time: np.ndarray, along: np.ndarray, nodes_km: np.ndarray) -> np.ndarray:
    """The times at which one pass reached the nodes, or would have at its mean speed."""
    pace = (time[-1] - time[0]) / (along[-1] - along[0])
    return time[0] + (nodes_km - along[0]) * (pace if pace > 0 else 1.0)


def _attribute(name: str, values: np.ndarray, samples: Samples, weight: np.ndarray) -> np.ndarray:
    """A measurement's mean at each node. Codes and text have a value only where the repeats agree."""
    node, values = samples.node, values[samples.nearest]
    if values.dtype.kind == "f":
        values = np.ma.filled(values, np.nan)
        known = np.isfinite(values)
        if (values[known] % 1 != 0).any():
            means = group_means(node, np.where(known, values, 0), weights=weight * known)
            return np.where(np.bincount(node, known) > 0, means, np.nan)
    first = values[np.flatnonzero(np.diff(node, prepend=-1))]
    differ = np.bincount(node, np.ma.filled(values != first[node], True)) > 0
    if name == "reference" or not differ.any():
        return first
    if values.dtype.kind in "fO":
        first[differ] = np.nan if values.dtype.kind == "f" else None
        return first
    return np.ma.masked_where(differ, first)
