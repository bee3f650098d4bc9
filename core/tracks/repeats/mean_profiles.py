"""The mean profile of one family of repeats, at evenly spaced nodes along their ground track.

Each repeat is interpolated to the nodes and levelled by a bias and a tilt. Swaths are stacked by
another method, since their pixels already coincide and their errors are smooth fields.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...frame import GLOBE, longitudes_near, lonlat_of
from ...libraries import SparseMatrix, ndimage
from ...numerics.solvers import conjugate_gradient
from ...numerics.statistics import group_means, group_medians, outlier_weights, robust_rms
from ..sampling import ranges
from ..tracks import Tracks
from .ground_track import lagrange_matrix
from .grouping import CollinearPasses

# Rules of thumb, chosen by hand.
OUTLIER_SIGMAS = 3.0
LEAST_SIGMA_M = 1e-4
ON_NODE = 1e-3  # a point within this share of a step from a node is on it
_GAP_SPACINGS = 2.5  # one missing sample is interpolated over, but not two
_SEAM_FACTOR = 100  # a step that the projection stretches by this much crosses the map's edge
_TILT_DAMPING = 1e-3  # relative to the diagonal of the normal matrix
_LEVEL_TOLERANCE_M = 1e-6
_SCATTER_KM, _SCATTER_FREEDOM = 100.0, 50  # the scatter is pooled over at least this much of each
_LEAST_FREEDOM_SHARE = 0.25  # of the degrees of freedom, that levelling is taken to leave
_MOST_NODES = 50  # on each side, in the running median of the scatter, which bounds its cost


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
class NodeSamples:
    """The repeats at the nodes that they pass, in order of node. `member` numbers each one's pass.

    `matrix` interpolates values at the family's points to the samples, and `nearest` is the point
    closest to each.
    """

    node: np.ndarray
    member: np.ndarray
    nearest: np.ndarray
    matrix: SparseMatrix


def mean_profile(
    tracks: Tracks,
    points: np.ndarray,
    collinear: CollinearPasses,
    min_repeats: int,
    max_gap_km: float | None,
) -> tuple[Family, Tracks] | None:
    """Average the good `points` of collinear passes into one pass; None if they overlap too little."""
    own, passes = tracks.take(points), collinear.passes
    member, along = np.searchsorted(passes, own.pass_index), collinear.axis.along(own.positions)
    spacing = float(np.median(np.diff(along)[np.diff(member) == 0]))
    fewest = max(2, min(min_repeats, (len(passes) + 1) // 2))
    longest = np.flatnonzero(member == np.argmax(np.bincount(member)))
    origin = along[longest[len(longest) // 2]]
    position = (along - origin) / spacing
    number, samples = _sample_at_nodes(member, position, _links(own, max_gap_km), fewest)
    if len(number) < 2:
        return None
    nodes_km, node = origin + spacing * number, samples.node

    heights, prior = samples.matrix @ own.height, 1 / own.relative_variance()[samples.nearest]
    weight, repeats = prior, np.bincount(node)
    half_width = max(min(int(_SCATTER_KM / spacing / 2), len(number) // 2, _MOST_NODES), 1)
    for _ in range(4):  # iteratively reweighted least squares
        bias, tilt = _fit_levels(samples, nodes_km[node], heights, weight, len(passes))
        levelled = heights - bias[samples.member] - tilt[samples.member] * nodes_km[node]
        about_mean = levelled - group_means(node, levelled, weights=weight)[node]
        about_mean *= np.sqrt(prior * (repeats / (repeats - 1))[node])
        scatter = robust_rms(about_mean)
        # The limit follows the local scatter, so that strong eddies are not taken for outliers.
        by_node = np.sqrt(group_means(node, about_mean**2, weights=weight / prior))
        local = ndimage.median_filter(by_node, 2 * half_width + 1, mode="mirror")
        about_median = levelled - group_medians(node, levelled, len(number))[node]
        limit = OUTLIER_SIGMAS * np.maximum(local, max(scatter, LEAST_SIGMA_M))[node]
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
    variance = _pooled_variance(squares, repeats, number, spacing, len(passes))
    attributes = {k: _mean_attribute(k, v, samples, weight) for k, v in own.attributes.items()}
    profile = replace(
        own,
        x=x,
        y=y,
        height=height,
        height_raw=height + sum(corrections.values()),
        pass_index=np.full(len(x), passes[0]),
        flag=np.zeros(len(x), np.int64),
        row=np.arange(len(x)),
        time=None if own.time is None else _times(own.time[longest], along[longest], nodes_km),
        sigma=np.maximum(np.sqrt(variance / np.bincount(node, weight)), LEAST_SIGMA_M),
        corrections=corrections,
        attributes={**attributes, "repeats": repeats},
    )
    level, spread_km = bias[member] + tilt[member] * along, collinear.spread_km
    return Family(passes, points, along, level, nodes_km, spacing, spread_km, scatter), profile


def _links(own: Tracks, max_gap_km: float | None) -> np.ndarray:
    joined = own.step_km <= (max_gap_km or _GAP_SPACINGS * own.spacing_km[own.pass_index[1:]])
    if own.frame.geographic or not joined.any():
        return joined
    # At the edge of a world projection, neighbours on the ground are far apart on the map.
    scale = np.hypot(np.diff(own.x), np.diff(own.y)) / own.step_km
    return joined & (scale < _SEAM_FACTOR * np.median(scale[joined]))


def _sample_at_nodes(
    member: np.ndarray, position: np.ndarray, joined: np.ndarray, fewest: int
) -> tuple[np.ndarray, NodeSamples]:
    """The nodes (whole values of `position`) that enough repeats pass, and the samples there."""
    steps = np.flatnonzero(joined)
    # A node on the first or last point of a segment belongs to it, whatever the rounding.
    closing = ~np.r_[joined, False][steps + 1]
    low = np.ceil(position[steps] - ON_NODE).astype(np.int64)
    high = np.ceil(position[steps + 1] + np.where(closing, ON_NODE, -ON_NODE)).astype(np.int64)
    before, at = np.repeat(steps, high - low), ranges(low, high)
    order = np.argsort(at, kind="stable")
    number, repeats = np.unique(at, return_counts=True)
    enough = repeats >= fewest
    order = order[np.repeat(enough, repeats)]
    before, at = before[order], at[order]
    nearest = before + (at - position[before] > position[before + 1] - at)
    node = np.repeat(np.arange(enough.sum()), repeats[enough])
    matrix = lagrange_matrix(position, joined, before, at)
    return number[enough], NodeSamples(node, member[before], nearest, matrix)


def _fit_levels(
    samples: NodeSamples, along: np.ndarray, heights: np.ndarray, weight: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The bias (m, at zero distance) and tilt (m/km) that best fit each repeat to the others.

    Conjugate gradients from zero give the smallest solution, which keeps the mean level and tilt.
    """
    node, member = samples.node, samples.member
    total, node_weight = np.bincount(member, weight, count), np.bincount(node, weight)
    middle = group_means(member, along, count, weight)
    lever = along - middle[member]
    diagonal = np.array([total, np.bincount(member, weight * lever**2, count)])
    scale = np.divide(1, np.sqrt(diagonal), out=np.zeros(diagonal.shape), where=diagonal > 1e-12)

    def misfit_by_pass(values: np.ndarray) -> np.ndarray:
        misfit = weight * (values - (np.bincount(node, weight * values) / node_weight)[node])
        return scale * [np.bincount(member, each, count) for each in (misfit, misfit * lever)]

    def normal(unknowns: np.ndarray) -> np.ndarray:
        bias, tilt = scale * unknowns
        damping = unknowns * [[0], [_TILT_DAMPING]]
        return misfit_by_pass(bias[member] + tilt[member] * lever) + damping

    right = misfit_by_pass(heights)
    tolerance = _LEVEL_TOLERANCE_M * np.sqrt(total.sum() / max(np.sum(right**2), 1e-100))
    solution = conjugate_gradient(normal, right, tolerance=tolerance, max_iterations=200)
    bias, tilt = scale * solution.x
    return bias - tilt * middle, tilt


def _pooled_variance(
    squares: np.ndarray, repeats: np.ndarray, number: np.ndarray, spacing_km: float, passes: int
) -> np.ndarray:
    """The variance of one repeat at each node, from the sums of squares at the nodes near it.

    Each pass's bias and tilt use up two degrees of freedom.
    """
    freedom = repeats - 1.0
    left = max(1 - 2 * (passes - 1) / freedom.sum(), _LEAST_FREEDOM_SHARE)
    width = max(_SCATTER_KM / spacing_km, _SCATTER_FREEDOM / np.median(freedom))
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


def _mean_attribute(
    name: str, values: np.ndarray, samples: NodeSamples, weight: np.ndarray
) -> np.ndarray:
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
