"""Which points were recorded under way along a track, as opposed to scattered or gridded ones."""

from __future__ import annotations

import numpy as np

from ..frame import dot, norm
from ..libraries import ndimage, spatial
from ..numerics.statistics import group_means
from ..tracks.tracks import Tracks

# Rules of thumb.
_STRIDE_KM = 0.2  # motion is measured over at least this, which is well above navigation noise
_LONGEST_STEP_KM = 20.0  # no ship or aircraft logs more sparsely
_SLOWEST_KM_S, _STATION_S = 1e-3, 300.0  # a slower step that takes longer is between two stations
_STRAIGHT = np.cos(np.radians(30))  # a smaller turn from one stride to the next is steady
_WINDOW = 41  # points; a pass that is shorter is judged with those before and after it
_LEAST_STEADY = 0.55  # a track's share of steady strides; scattered points reach a third if sorted
_MOST_SAMPLED = 2000
_NEIGHBOURS, _LEAST_REACH = 8, 1.8
"""The eighth nearest point is 4 steps away on a line, 2 on a line sailed twice and 1.4 in a grid."""


def under_way(points: Tracks) -> np.ndarray:
    """Whether each point is on a pass that keeps a steady course, and is no grid's row."""
    if len(points) <= _NEIGHBOURS or not (moving := np.flatnonzero(points.step_km > 0)).size:
        return np.zeros(len(points), dtype=bool)
    positions, step = points.positions, points.step_km[moving]
    on_earth, last = points.frame.on_earth, len(points) - 1
    lag = np.clip(_STRIDE_KM * on_earth / step, 1, 1 + last // 8).astype(int)
    start, middle, end = (positions[np.minimum(moving + n * lag, last)] for n in range(3))
    before, after = middle - start, end - middle
    steady = dot(before, after) > _STRAIGHT * norm(before) * norm(after)
    steady &= step * on_earth < _LONGEST_STEP_KM
    seconds = 0 * step if points.time is None else np.diff(points.time)[moving]
    steady &= ~((step < _SLOWEST_KM_S * on_earth * seconds) & (seconds > _STATION_S))
    # Weighting by length keeps a long stop from outvoting the rest of its pass.
    share = ndimage.uniform_filter1d(steady.astype(float), _WINDOW)
    passes = group_means(points.pass_index[moving], share, len(points.passes), step)
    found = passes[points.pass_index] > _LEAST_STEADY
    timed = np.mean(seconds > 0) > 0.5
    return found if timed or not _fills_an_area(points, moving[found[moving]]) else found & False


def _fills_an_area(points: Tracks, rows: np.ndarray) -> bool:
    """Whether the points at `rows` have neighbours as near to their sides as along their passes."""
    if not len(rows := rows[:: 1 + len(rows) // _MOST_SAMPLED]):
        return False
    tree = spatial.cKDTree(points.positions, balanced_tree=False)
    reach = tree.query(points.positions[rows], _NEIGHBOURS + 1)[0][:, -1]
    return bool(np.median(reach / points.step_km[rows]) < _LEAST_REACH)
