"""A spatial index for finding passes that run side by side.

It holds the places where passes cross evenly spaced planes normal to the three Cartesian axes, so
the poles and 180° are not special. Repeats of one ground track cross each plane close together,
wherever their samples fall.
"""

from __future__ import annotations

import numpy as np

from ...frame import dot, norm
from ...libraries import spatial
from ..sampling import ranges
from ..tracks import Tracks, pass_edges

_LEAST_COSINE = 0.5
"""Between a track and a plane's normal. One of the three axes always has 1 / sqrt(3) or more."""
_PLANE_OFFSET_KM = 1e6
"""The distance between planes in the k-d tree, which exceeds any search radius."""

# Rules of thumb, chosen by hand.
_PARALLEL = np.cos(np.radians(15))  # passes whose headings differ by more are not side by side
_HEADING_STEPS = 4  # a heading is measured over this many steps on each side


class PlaneCrossings:
    """The crossings of some passes with planes `spacing_km` apart, in order of pass.

    `steps` are the indices of the points that are linked to the next. A difference in heading of
    one radian counts as a distance of `turn_km`. `edges` has each pass's first crossing.
    """

    def __init__(
        self, tracks: Tracks, steps: np.ndarray, spacing_km: float, turn_km: float
    ) -> None:
        points, edges, self.spacing_km = tracks.positions, pass_edges(tracks), spacing_km
        step, axis, plane, fraction = _cross_planes(tracks, steps, spacing_km)
        self.pass_index, self.edges = tracks.pass_index[step], np.searchsorted(step, edges)
        self.position = points[step] + fraction[:, None] * (points[step + 1] - points[step])
        behind = np.maximum(step - _HEADING_STEPS, edges[self.pass_index])
        ahead = np.minimum(step + 1 + _HEADING_STEPS, edges[self.pass_index + 1] - 1)
        chord = points[ahead] - points[behind]
        self._heading = chord / np.maximum(norm(chord), 1e-12)[:, None]
        # Tracks that meet a plane obliquely are further apart in it than they are on the ground.
        normal = np.arange(len(step)), axis
        level = np.sqrt(np.maximum(1 - tracks.frame.up(self.position)[normal] ** 2, 0))
        cosine = np.maximum(np.abs(self._heading[normal]), _LEAST_COSINE)
        self._obliquity = np.clip(level / cosine, 1, 2)
        offset = _PLANE_OFFSET_KM * (3 * plane + axis)
        self._keys = np.column_stack([offset, self.position, turn_km * self._heading])
        self._tree = spatial.cKDTree(self._keys, 32, compact_nodes=False, balanced_tree=False)

    def of(self, passes: np.ndarray) -> np.ndarray:
        """The indices of these passes' crossings."""
        return ranges(self.edges[passes], self.edges[passes + 1])

    def count_near(self, crossings: np.ndarray, radius_km: float) -> np.ndarray:
        """How many crossings lie within the radius of each of these, itself included."""
        radius = radius_km * self._obliquity[crossings]
        return self._tree.query_ball_point(self._keys[crossings], radius, return_length=True)

    def passes_near(self, crossings: np.ndarray, radius_km: float) -> np.ndarray:
        """The passes of the same heading within the radius of any of these crossings."""
        radius = radius_km * self._obliquity[crossings]
        found = self._tree.query_ball_point(self._keys[crossings], radius)
        other = np.concatenate(list(found)).astype(np.int64)
        own = np.repeat(crossings, list(map(len, found)))
        parallel = dot(self._heading[own], self._heading[other]) > _PARALLEL
        return np.unique(self.pass_index[other[parallel]])


def _cross_planes(tracks: Tracks, steps: np.ndarray, spacing_km: float) -> list[np.ndarray]:
    """For each crossing: its step, the plane's axis and number, and the fraction of the step."""
    parts = []
    for axis in range(3):
        coordinate = tracks.positions[:, axis] / spacing_km
        cell = np.floor(coordinate)
        step = steps[(cell[1:] != cell[:-1])[steps]]
        rise = np.abs(coordinate[step + 1] - coordinate[step]) * spacing_km
        step = step[rise > _LEAST_COSINE * tracks.step_km[step]]
        low, high = np.sort([cell[step], cell[step + 1]], axis=0).astype(np.int64)
        step, plane = np.repeat(step, high - low), ranges(low + 1, high + 1)
        fraction = (plane - coordinate[step]) / (coordinate[step + 1] - coordinate[step])
        parts.append((step, np.full(len(step), axis), plane, fraction))
    columns = [np.concatenate(each) for each in zip(*parts)]
    order = np.argsort(columns[0], kind="stable")
    return [column[order] for column in columns]
