"""The built-in coastline: GSHHG's land and Antarctic ice front, read by tile."""

from __future__ import annotations

import struct
from functools import lru_cache
from itertools import islice

import numpy as np

from ..coastline import NUDGE, Coastline, segments_between
from ..frame import GLOBE, KM_PER_DEGREE, Frame, longitudes_near, norm
from .storage import TILE_COLUMNS, TILE_DEGREES, TILE_ROWS, by_tile, read_tile, tile_numbers

PER_DEGREE = 1000
"""Vertices are stored as whole thousandths of a degree."""
_DRAWN_STEPS = 3000
"""An outline is drawn with no more detail than this many steps across its box: a rule of thumb."""


class WorldCoastline(Coastline):
    """The built-in coastline, which loads only the tiles that each call needs."""

    def __init__(self) -> None:
        super().__init__([])

    def contains(self, x: np.ndarray, y: np.ndarray, frame: Frame = GLOBE) -> np.ndarray:
        lon, lat = frame.lonlat(np.ravel(x), np.ravel(y))
        inside = np.zeros(len(lon), dtype=bool)
        # A place on the border of two tiles, or on a pole, is moved to be inside one.
        lon, lat = lon + 3 * NUDGE, np.where(np.abs(lat) <= 90, np.fmin(lat, 89.999), np.nan)
        lat = lat + 3 * NUDGE
        for number, indices in by_tile(lon, lat):
            inside[indices] = _land(number).contains(lon[indices], lat[indices])
        return inside.reshape(np.shape(x))

    def shore(self, box: tuple[float, float, float, float]) -> tuple[np.ndarray, np.ndarray]:
        west, east, south, north = box
        step = max(max(east - west, north - south) / _DRAWN_STEPS, 1 / PER_DEGREE)
        step = round(step * PER_DEGREE) / PER_DEGREE
        parts = [np.zeros((0, 4))]
        for column in range(int(west // TILE_DEGREES), int(east // TILE_DEGREES) + 1):
            middle = (column + 0.5) * TILE_DEGREES
            shift = middle - longitudes_near(np.array(middle), 0)
            ends = tile_numbers(np.full(2, middle), np.array([north, south])).tolist()
            for number in range(ends[0], ends[1] + 1, TILE_COLUMNS):
                parts.append(_shore_segments(number) + np.array([shift, 0, shift, 0]))
        segments = segments_between(np.round(np.concatenate(parts) / step) * step, south, north)
        x, has_length = segments[:, ::2], (segments[:, :2] != segments[:, 2:]).any(axis=1)
        in_box = (x.max(axis=1) >= west) & (x.min(axis=1) <= east)
        return self._join_segments(segments[in_box & has_length])

    def _segments_near(self, south: float, north: float, box: np.ndarray) -> np.ndarray:
        first, last = tile_numbers(np.full(2, -180), np.clip([north, south], -90, 90)).tolist()
        numbers = np.arange(first, last + TILE_COLUMNS)
        down, across = TILE_DEGREES * (np.array(np.divmod(numbers, TILE_COLUMNS)) + 0.5)
        centres = GLOBE.positions(across - 180, 90 - down)
        # No part of a tile is as far from its centre as its side is long.
        near = norm(centres - np.clip(centres, *box)) < TILE_DEGREES * KM_PER_DEGREE
        segments = [np.zeros((0, 4), np.float32), *map(_shore_segments, numbers[near].tolist())]
        return segments_between(np.concatenate(segments), south, north)


def _rings(number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A tile's vertices, how many each ring has, and how many rings each polygon has."""
    integers = read_tile("coastline", number)
    polygons, rings = integers[:2]
    ring_counts, lengths, steps = np.split(integers[2:], [polygons, polygons + rings])
    return steps.reshape(2, -1).cumsum(axis=1).T, lengths, ring_counts


@lru_cache(maxsize=TILE_ROWS * TILE_COLUMNS)
def _land(number: int) -> Coastline:
    vertices, lengths, ring_counts = _rings(number)
    rings = iter(np.split((vertices / PER_DEGREE).astype("<f8"), np.cumsum(lengths)))

    def as_wkb(count: int) -> bytes:
        parts = (struct.pack("<I", len(ring)) + ring.tobytes() for ring in islice(rings, count))
        return struct.pack("<BII", 1, 3, count) + b"".join(parts)

    return Coastline(map(as_wkb, ring_counts.tolist()))


@lru_cache(maxsize=TILE_ROWS * TILE_COLUMNS)
def _shore_segments(number: int) -> np.ndarray:
    """The segments of a tile's outlines, except those along the tile's border, which are not shore."""
    vertices, lengths, _ = _rings(number)
    start, end = vertices[:-1], vertices[1:]
    on_shore = ~((start == end) & (start % (TILE_DEGREES * PER_DEGREE) == 0)).any(axis=1)
    on_shore[np.cumsum(lengths)[:-1] - 1] = False
    return (np.hstack([start, end])[on_shore] / PER_DEGREE).astype(np.float32)
