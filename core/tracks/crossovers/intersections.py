"""Exact intersections of many short segments, on the sphere or in a plane.

Segments are great-circle arcs between Cartesian positions, so no meridian or pole is special. A
k-d tree of their midpoints proposes the pairs to test, slab by slab to bound the memory.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...frame import Frame, dot, norm
from ...libraries import spatial
from ...memory import require_memory
from ...messages import tr
from ...progress import Progress, advance, in_threads, thread_count
from ..sampling import ranges

# Tolerances for rounding, chosen by hand.
_ON_VERTEX = 1e-7  # within this fraction of a segment's end, a crossing is on the vertex
_PARALLEL = 1e-9  # segments at a smaller angle (radians) do not cross

# Rules of thumb that affect only time and memory.
_PAIRS_PER_SLAB, _BYTES_PER_PAIR = 200_000, 120
_PIECE_QUANTILE, _PIECE_MARGIN = 0.75, 1.05  # segments up to this size are not cut into pieces
_LENGTHS_SAMPLED, _PIECES_SAMPLED = 20_000, 30_000


@dataclass(frozen=True, eq=False)
class Intersections:
    """Pairs of segments, `first` < `second`, with the fraction along each and the acute angle."""

    first: np.ndarray
    second: np.ndarray
    along_first: np.ndarray
    along_second: np.ndarray
    angle: np.ndarray


def intersect_segments(
    start: np.ndarray, end: np.ndarray, joined: np.ndarray, frame: Frame, progress: Progress = None
) -> Intersections:
    """Every place where two segments meet, once.

    `start` and `end` are positions (n, 3) of segments of non-zero length. `joined[i]` says that
    segment i + 1 begins where segment i ends: such neighbours do not cross each other, and a
    crossing on their shared vertex is reported for only one of them.
    """
    if len(start) < 2:
        none = np.zeros(0, dtype=np.int64)
        return Intersections(none, none, np.zeros(0), np.zeros(0), np.zeros(0))
    direction = end - start
    length = norm(direction)
    normal = np.cross(frame.up(start), direction)
    normal /= norm(normal)[:, None]
    owner, middle, reach = _pieces(start, direction, length, frame)
    axis = int(np.argmax(np.ptp(middle[::16], axis=0)))
    order = np.argsort(middle[:, axis])
    owner, middle = owner[order], middle.take(order, axis=0)
    advance(progress, 0)
    coordinate = np.ascontiguousarray(middle[:, axis])
    joined = np.r_[joined, False]

    def cross_great_circles(line: np.ndarray, segment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which segments cross the great circle of their `line`, and at what fraction of their length."""
        across = normal.take(line, axis=0)
        offset = dot(across, start.take(line, axis=0) - start.take(segment, axis=0))
        rate = dot(across, direction.take(segment, axis=0))
        crossing = np.abs(rate) > _PARALLEL * length[segment]
        meets = crossing & (np.abs(offset - rate / 2) <= np.abs(rate) * (0.5 + _ON_VERTEX))
        return meets, offset[meets] / rate[meets]

    def search(slab: tuple[int, int]) -> tuple[np.ndarray, ...]:
        low, high = slab
        stop = np.searchsorted(coordinate, coordinate[high - 1] + reach, side="right")
        tree = spatial.cKDTree(middle[low:stop], balanced_tree=False, compact_nodes=False)
        pairs = tree.query_pairs(reach, output_type="ndarray")
        in_slab = pairs[:, 0] < high - low
        one, other = (owner[low:stop][end[in_slab]] for end in pairs.T)
        a, b = np.minimum(one, other), np.maximum(one, other)
        apart = b - a > joined[a]
        a, b = a[apart], b[apart]
        meets, along_b = cross_great_circles(a, b)
        a, b = a[meets], b[meets]
        meets, along_a = cross_great_circles(b, a)
        return a[meets], b[meets], along_a, along_b[meets]

    found = in_threads(search, _slabs(middle, reach), progress)
    a, b, along_a, along_b = (np.concatenate(column) for column in zip(*found))

    # Remove duplicates at shared vertices. Each vertex and each segment's interior gets a number,
    # and each pair of numbers is one crossing.
    vertex = np.r_[0, np.cumsum(np.where(joined[:-1], 2, 3))]
    place_a = vertex[a] + 1 - (along_a < _ON_VERTEX) + (along_a > 1 - _ON_VERTEX)
    place_b = vertex[b] + 1 - (along_b < _ON_VERTEX) + (along_b > 1 - _ON_VERTEX)
    key = place_a * (vertex[-1] + 3) + place_b
    ranked = np.argsort(key)
    if not np.diff(key[ranked]).all():
        ranked = np.lexsort((b, a, key))
    once = ranked[np.r_[True, np.diff(key[ranked]) != 0][: len(ranked)]]
    a, b = a[once], b[once]
    one, other = normal.take(a, axis=0), normal.take(b, axis=0)
    angle = np.arctan2(norm(np.cross(one, other)), np.abs(dot(one, other)))
    return Intersections(
        a, b, np.clip(along_a[once], 0, 1), np.clip(along_b[once], 0, 1), np.degrees(angle)
    )


def _pieces(
    start: np.ndarray, direction: np.ndarray, length: np.ndarray, frame: Frame
) -> tuple[np.ndarray, np.ndarray, float]:
    """Segments cut to a common size, so that a few long ones do not widen every search.

    Returns each piece's segment and midpoint, and how far apart crossing pieces can be.
    """
    typical = np.quantile(length[:: 1 + len(length) // _LENGTHS_SAMPLED], _PIECE_QUANTILE)
    count = np.ceil(length / max(_PIECE_MARGIN * typical, length.mean())).astype(np.int64)
    owner = np.repeat(np.arange(len(length)), count)
    fraction = (ranges(0, count) + 0.5) / count[owner]
    middle = start.take(owner, 0) + fraction[:, None] * direction.take(owner, 0)
    stretch = 1.0
    if frame.on_earth:  # a chord lies below the surface, so its midpoints are raised to it
        lift = norm(start[:1]) / np.maximum(norm(middle), 1.0)
        middle *= lift[:, None]
        stretch = float(lift.max())
    return owner, middle, 1.001 * stretch * float((length / count).max())


def _slabs(middle: np.ndarray, reach: float) -> list[tuple[int, int]]:
    """Ranges of pieces with about equal numbers of neighbours, judged from a random sample."""
    count = len(middle)
    sample = np.unique(np.random.default_rng(0).integers(0, count, min(count, _PIECES_SAMPLED)))
    tree = spatial.cKDTree(middle[sample], balanced_tree=False)
    near = tree.query_ball_point(middle[sample], reach, return_length=True) - 1
    pairs = np.cumsum(1 + near * count / len(sample) / 2) * count / len(sample)
    require_memory(
        _BYTES_PER_PAIR * thread_count() * (near.max() * count / len(sample)) ** 2 / 2,
        tr("Searching for crossings where so many points share one place"),
        tr("Thin out the points where the track stands still or repeats itself."),
    )
    cuts = sample[np.searchsorted(pairs, np.arange(_PAIRS_PER_SLAB, pairs[-1], _PAIRS_PER_SLAB))]
    edges = np.unique(np.r_[0, cuts, count]).tolist()
    return list(zip(edges[:-1], edges[1:]))
