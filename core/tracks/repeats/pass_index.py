"""An index of where passes go, for finding those that run side by side.

Gates are evenly spaced planes across the three Cartesian axes, so that poles and seams are like
anywhere else. Passes that follow one ground track go through each gate close together, wherever
their samples happen to fall.
"""

from __future__ import annotations

import numpy as np

from ...frame import dot, norm
from ...libraries import spatial
from ..tracks import Tracks

_STEEP = 0.5
"""The least cosine between a track and a gate's axis. One of the three axes always has 0.577."""
_PARALLEL = np.cos(np.radians(15))
_HEADING_REACH = 4
_FAR_KM = 1e6


class Gates:
    """The passages of some passes through the gates, in order of pass.

    `steps` are the indices of the points that are joined to the next. Headings that differ by a
    radian count as `turn_km` apart.
    """

    def __init__(self, tracks: Tracks, steps: np.ndarray, apart_km: float, turn_km: float) -> None:
        self.apart_km = apart_km
        points, index = tracks.positions, tracks.pass_index
        step, axis, gate, share = _passages(tracks, steps, apart_km)
        self.pass_index = index[step]
        self.position = points[step] + share[:, None] * (points[step + 1] - points[step])
        edges = np.searchsorted(index, np.arange(len(tracks.passes) + 1))
        behind = np.maximum(step - _HEADING_REACH, edges[self.pass_index])
        ahead = np.minimum(step + 1 + _HEADING_REACH, edges[self.pass_index + 1] - 1)
        chord = points[ahead] - points[behind]
        self._heading = chord / np.maximum(norm(chord), 1e-12)[:, None]
        # Tracks that meet a gate obliquely are further apart in it than they are on the ground.
        each = np.arange(len(step))
        level = np.sqrt(np.maximum(1 - tracks.frame.up(self.position)[each, axis] ** 2, 0))
        self._stretch = np.clip(level / np.maximum(np.abs(self._heading[each, axis]), _STEEP), 1, 2)
        self._keys = np.column_stack(
            [_FAR_KM * (3 * gate + axis), self.position, turn_km * self._heading]
        )
        self._tree = spatial.cKDTree(self._keys, 32, compact_nodes=False, balanced_tree=False)
        self.edges = np.searchsorted(self.pass_index, np.arange(len(tracks.passes) + 1))

    def of(self, passes: np.ndarray) -> np.ndarray:
        """The passages of these passes."""
        return ranges(self.edges[passes], self.edges[passes + 1])

    def count(self, passages: np.ndarray, reach_km: float) -> np.ndarray:
        """How many passages lie within reach of each of these, itself included."""
        radius = reach_km * self._stretch[passages]
        return self._tree.query_ball_point(self._keys[passages], radius, return_length=True)

    def beside(self, passages: np.ndarray, reach_km: float) -> np.ndarray:
        """The passes that go the same way within reach of any of these passages."""
        radius = reach_km * self._stretch[passages]
        found = self._tree.query_ball_point(self._keys[passages], radius)
        other = np.concatenate(list(found)).astype(np.int64)
        own = np.repeat(passages, list(map(len, found)))
        parallel = dot(self._heading[own], self._heading[other]) > _PARALLEL
        return np.unique(self.pass_index[other[parallel]])


def ranges(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The integers from each start up to its stop, end to end."""
    sizes = stops - starts
    return np.arange(sizes.sum()) + np.repeat(stops - np.cumsum(sizes), sizes)


def _passages(tracks: Tracks, steps: np.ndarray, apart_km: float) -> list[np.ndarray]:
    """For each passage: its step, the gate's axis and number, and how far along the step it is."""
    parts = []
    for axis in range(3):
        coordinate = tracks.positions[:, axis] / apart_km
        cell = np.floor(coordinate)
        step = steps[(cell[1:] != cell[:-1])[steps]]
        rise = np.abs(coordinate[step + 1] - coordinate[step]) * apart_km
        step = step[rise > _STEEP * tracks.step_km[step]]
        low = np.minimum(cell[step], cell[step + 1]).astype(np.int64)
        high = np.maximum(cell[step], cell[step + 1]).astype(np.int64)
        step, gate = np.repeat(step, high - low), ranges(low + 1, high + 1)
        share = (gate - coordinate[step]) / (coordinate[step + 1] - coordinate[step])
        parts.append((step, np.full(len(step), axis), gate, share))
    columns = [np.concatenate(each) for each in zip(*parts)]
    order = np.argsort(columns[0], kind="stable")
    return [column[order] for column in columns]
