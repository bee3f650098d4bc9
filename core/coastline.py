"""The `Coastline` type: polygons of land, for point-in-polygon tests and distances to the shore."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from .frame import EARTH_RADIUS_KM, GLOBE, Frame, longitudes_near, norm
from .libraries import load, shapely, spatial, wkb

_POLYGON, _MULTIPOLYGON = b"\1\3\0\0\0", b"\1\6\0\0\0"
"""The first bytes of two-dimensional, little-endian WKB."""
# The rest were chosen by hand.
_SHORE_STEP_KM, _MAX_STEPS = 1.0, 20_000
"""Distances are measured to points this far apart along the shore, up to this many on a segment."""
_MIN_WRAP = 1e4
"""A projected x that moves further than this on the way to degrees and back is past the map's edge."""
_CUT_LON, _CUT_LAT = 179.9999, 89.99
"""A segment beyond these lies where a world map is cut open, so it is not a shore."""
NUDGE = 1e-8
"""Added to coordinates, so that no point lies exactly on the border between two polygons."""


class Coastline:
    """Polygons of land. `formats.read_coastline` makes one from a file.

    Args:
        polygons: Polygons or multipolygons as WKB. They may touch or overlap.
        frame: Their coordinate system. Longitudes may follow any convention.
        from_lonlat: For a projection, the function from degrees to its x and y.

    Attributes:
        frame: The coordinate system of the polygons.

    Example:
        >>> import numpy, shapely.geometry
        >>> from altigrid import core
        >>> island = core.Coastline([shapely.geometry.box(179, 0, 181, 1).wkb])
        >>> island.contains(numpy.array([-179.5, -178.0]), numpy.array([0.5, 0.5])).tolist()
        [True, False]
    """

    def __init__(
        self,
        polygons: Iterable[bytes],
        frame: Frame = GLOBE,
        from_lonlat: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
        | None = None,
    ) -> None:
        self.frame, self._from_lonlat = frame, from_lonlat
        # Stored as bytes and arrays, because threads cannot share shapely's objects.
        self._parts: list[bytes] = []
        self._rings: list[list[np.ndarray]] = []
        boxes = []
        for part, rings in chain.from_iterable(map(_parse_polygons, polygons)):
            self._parts.append(part)
            x, y = rings[0].T
            boxes.append((x.min(), y.min(), x.max(), y.max()))
            self._rings.append(rings)
        self._boxes = np.reshape(boxes, (-1, 4))
        self._wrap_offsets = np.zeros(len(self._boxes))
        if from_lonlat and len(self._boxes):
            # A Mercator map may be drawn past 180°, where no longitude projects to. Points must be
            # moved by the width of the map to be tested against polygons there.
            x, y = self._boxes[:, ::2], np.tile(self._boxes[:, 1::2].mean(axis=1), (2, 1)).T
            offset = np.nan_to_num(x - from_lonlat(*frame.lonlat(x, y))[0])
            wrapped = np.abs(offset) > _MIN_WRAP
            self._wrap_offsets = (offset * wrapped).sum(axis=1) / np.maximum(wrapped.sum(axis=1), 1)

    def contains(self, x: np.ndarray, y: np.ndarray, frame: Frame = GLOBE) -> np.ndarray:
        """Which places are on land.

        Args:
            x: East coordinates, in the frame's units.
            y: North coordinates, in the frame's units.
            frame: Their coordinate system. If it or the polygons' has no place on Earth, the two
                are taken to be the same.

        Returns:
            A boolean for each place, with the shape of `x`.
        """
        shape, own = np.shape(x), self._in_frame(frame)
        x, y = np.ravel(x), np.ravel(y)
        if frame.on_earth and (frame.geographic or frame != own.frame):
            x, y = frame.lonlat(x, y)
            x, y = own._from_lonlat(x, y) if own._from_lonlat else (x, y)
        x, y = x + NUDGE, y + 0.7 * NUDGE
        finite, inside = np.flatnonzero(np.isfinite(x + y)), np.zeros(len(x), dtype=bool)
        near = (
            self._may_contain(x[finite], y[finite])
            if own.frame.geographic and len(finite)
            else True
        )
        by_y = finite[np.argsort(y[finite])] if np.any(near) else finite[:0]
        starts, stops = np.searchsorted(y[by_y], self._boxes[:, 1::2].T)
        for part in np.flatnonzero((stops > starts) & near):
            band, (west, east) = by_y[starts[part] : stops[part]], self._boxes[part, ::2]
            across = x[band]
            if own.frame.geographic:
                across = longitudes_near(across, (west + east) / 2)
            elif own._from_lonlat and self._wrap_offsets[part]:
                outside = (across < west) | (across > east)
                across = np.where(outside, across + self._wrap_offsets[part], across)
            in_box = (across >= west) & (across <= east)
            if in_box.any():
                polygon = wkb.loads(self._parts[part])
                inside[band[in_box]] |= _contains(polygon, across[in_box], y[band[in_box]])
        return inside.reshape(shape)

    def _may_contain(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Which polygons have a bounding box that overlaps that of the points."""
        (west, south, east, north), first, last = self._boxes.T, lon.min(), lon.max()
        apart = np.abs(longitudes_near((west + east - first - last) / 2, 0))
        beside = apart > (east - west + last - first) / 2 + NUDGE
        return ~beside & (south <= lat.max()) & (north >= lat.min())

    def distance_km(
        self, positions: np.ndarray, most_km: float, frame: Frame = GLOBE
    ) -> np.ndarray:
        """How far places are from the outline of any polygon, to within half a kilometre.

        Args:
            positions: Finite Cartesian positions, km, as `Frame.positions` gives them.
            most_km: The furthest to look, km.
            frame: The coordinate system that gave the positions.

        Returns:
            The distance of each, km; infinite beyond `most_km`.
        """
        too_far, at = np.full(len(positions), np.inf), self._in_frame(frame).frame.positions
        if not len(positions):
            return too_far
        axes = np.ascontiguousarray(positions.T)
        low, high, south, north = axes.min(axis=1), axes.max(axis=1), -np.inf, np.inf
        if self.frame.geographic and frame.on_earth:
            ends = np.array([low[2] - most_km, high[2] + most_km]) / EARTH_RADIUS_KM
            south, north = np.degrees(np.arcsin(np.clip(ends, -1, 1)))
        segments = self._segments_near(south, north, np.array([low - most_km, high + most_km]))
        start, step = segments[:, :2], segments[:, 2:] - segments[:, :2]
        # Measured through the middle, since a segment along a parallel may circle the globe.
        middle = at(*(start + step / 2).T)
        length = np.nan_to_num(2 * norm(middle - at(*start.T)))
        beyond = np.maximum(low - middle, middle - high)
        near = np.flatnonzero(beyond.max(axis=1) <= most_km + length)
        step_km = min(_SHORE_STEP_KM, most_km / 10)
        counts = np.minimum(length[near] / step_km, _MAX_STEPS).astype(int) + 1
        segment = np.repeat(near, counts)
        rank = np.arange(len(segment)) - np.repeat(np.cumsum(counts) - counts, counts)
        fraction = rank / np.repeat(counts, counts)
        shore = at(*(start[segment] + step[segment] * fraction[:, None]).T)
        shore = shore[np.isfinite(shore).all(axis=1)]
        if not len(shore):
            return too_far
        tree = spatial.cKDTree(shore, balanced_tree=False, compact_nodes=False)
        return tree.query(positions, distance_upper_bound=most_km)[0]

    def shore(self, box: tuple[float, float, float, float]) -> tuple[np.ndarray, np.ndarray]:
        """The outline of the land in a box, without the borders between polygons.

        Args:
            box: West, east, south and north, in the polygons' frame. Longitudes may follow any
                convention, and the lines are given in the same.

        Returns:
            x and y of the lines, with a NaN after each.
        """
        west, east, south, north = box
        segments = self._segments(south, north)
        shifts: Iterable[float] = (0,)
        if self.frame.geographic:
            x, y = np.abs(segments[:, ::2]), np.abs(segments[:, 1::2])
            on_cut = (x > _CUT_LON).all(axis=1) | (y > _CUT_LAT).all(axis=1)
            segments, shifts = segments[~on_cut], (-720, -360, 0, 360, 720)
        low, high = segments[:, ::2].min(axis=1), segments[:, ::2].max(axis=1)
        copies = [
            segments[(high + shift >= west) & (low + shift <= east)]
            + np.array([shift, 0, shift, 0])
            for shift in shifts
        ]
        segments = np.concatenate(copies)
        # A segment that occurs twice, in either direction, is a border between two polygons.
        ends = np.sort(np.round(segments, 7).view(complex), axis=1).view(float)
        _, which, counts = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
        return self._join_segments(segments[counts[which.ravel()] == 1])

    @staticmethod
    def _join_segments(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and y of the lines that consecutive segments form, with a NaN after each line."""
        next_start = np.r_[segments[1:, :2], [[np.nan] * 2]][: len(segments)]
        last = (segments[:, 2:] != next_start).any(axis=1)
        points = np.c_[segments, np.full((len(segments), 2), np.nan)].reshape(-1, 3, 2)
        lines = points[np.c_[np.ones(len(segments), dtype=bool), last, last]]
        return lines[:, 0], lines[:, 1]

    def _segments(self, south: float, north: float) -> np.ndarray:
        """A row (x0, y0, x1, y1) for each segment of outline that overlaps a range of y."""
        parts = np.flatnonzero((self._boxes[:, 3] >= south) & (self._boxes[:, 1] <= north))
        rings = chain.from_iterable(self._rings[part] for part in parts)
        segments = np.concatenate([np.zeros((0, 4)), *(np.hstack([r[:-1], r[1:]]) for r in rings)])
        return segments_between(segments, south, north)

    def _segments_near(self, south: float, north: float, box: np.ndarray) -> np.ndarray:
        """`_segments`, which may lack those outside a box. That has two Cartesian corners, in km."""
        return self._segments(south, north)

    def _in_frame(self, frame: Frame) -> Coastline:
        """This coastline, taken to be in `frame` if either frame has no place on Earth."""
        if frame.on_earth and self.frame.on_earth:
            return self
        assumed = copy.copy(self)
        assumed.frame, assumed._from_lonlat = frame, None
        return assumed


def segments_between(segments: np.ndarray, south: float, north: float) -> np.ndarray:
    """The rows (x0, y0, x1, y1) that overlap a range of y."""
    y0, y1 = segments[:, 1], segments[:, 3]
    return segments[(np.maximum(y0, y1) >= south) & (np.minimum(y0, y1) <= north)]


def _parse_polygons(shape: bytes) -> Iterator[tuple[bytes, list[np.ndarray]]]:
    """The WKB and the rings of each polygon in a shape.

    Plain WKB is parsed here, because shapely 1 takes a second for a world map.
    """
    shape = bytes(shape)
    if shape[:5] not in (_POLYGON, _MULTIPOLYGON):
        parts = getattr(whole := wkb.loads(shape), "geoms", [whole])
        for part in (each for each in parts if hasattr(each, "exterior") and not each.is_empty):
            yield part.wkb, [np.array(r.coords)[:, :2] for r in (part.exterior, *part.interiors)]
        return
    at = 9 * (shape[:5] == _MULTIPOLYGON)
    while at < len(shape):
        start, rings, at = at, [], at + 9
        for _ in range(int.from_bytes(shape[at - 4 : at], "little")):
            count = int.from_bytes(shape[at : at + 4], "little")
            rings.append(np.frombuffer(shape, "<f8", 2 * count, at + 4).reshape(count, 2))
            at += 4 + 16 * count
        if rings and len(rings[0]):
            yield shape[start:at], rings


def _contains(polygon: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    if hasattr(shapely, "contains_xy"):
        shapely.prepare(polygon)
        return shapely.contains_xy(polygon, x, y)
    return load("shapely.vectorized").contains(polygon, x, y)  # before shapely 2
