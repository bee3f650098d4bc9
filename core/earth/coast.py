"""The built-in coastline: GSHHG's land and Antarctic ice front, read by tile."""

from __future__ import annotations

import struct
from functools import lru_cache

import numpy as np

from ..coastline import NUDGE, Coastline
from ..frame import GLOBE, Frame, longitudes_near
from .storage import (
    TILE_COLUMNS,
    TILE_DEGREES,
    TILE_ROWS,
    by_tile,
    read_array,
    tile_numbers,
    unpacked,
)

PER_DEGREE = 1000
"""Vertices are stored as whole thousandths of a degree."""
_DRAWN_STEPS = 3000
"""An outline is drawn with no more detail than this many steps across its box."""


class WorldCoastline(Coastline):
    def __init__(self) -> None:
        super().__init__([])

    def contains(self, x: np.ndarray, y: np.ndarray, frame: Frame = GLOBE) -> np.ndarray:
        lon, lat = frame.lonlat(np.ravel(x), np.ravel(y))
        inside = np.zeros(len(lon), dtype=bool)
        # A place on the border of two tiles, or on a pole, is moved to be inside one.
        lon, lat = lon + 3 * NUDGE, np.where(np.abs(lat) <= 90, np.fmin(lat, 89.999), np.nan)
        lat = lat + 3 * NUDGE
        for number, own in by_tile(lon, lat):
            inside[own] = _land(number).contains(lon[own], lat[own])
        return inside.reshape(np.shape(x))

    def shore(self, box: tuple[float, float, float, float]) -> tuple[np.ndarray, np.ndarray]:
        west, east, south, north = box
        step = max(max(east - west, north - south) / _DRAWN_STEPS, 1 / PER_DEGREE)
        step = round(step * PER_DEGREE) / PER_DEGREE
        parts = [np.zeros((0, 4))]
        for column in range(int(west // TILE_DEGREES), int(east // TILE_DEGREES) + 1):
            middle = (column + 0.5) * TILE_DEGREES
            turn = middle - longitudes_near(np.array(middle), 0)
            ends = tile_numbers(np.full(2, middle), np.array([north, south])).tolist()
            for number in range(ends[0], ends[1] + 1, TILE_COLUMNS):
                parts.append(_shore_sides(number) + np.array([turn, 0, turn, 0]))
        sides = np.round(np.concatenate(parts) / step) * step
        x, y = sides[:, ::2], sides[:, 1::2]
        seen = (x.max(axis=1) >= west) & (x.min(axis=1) <= east)
        seen &= (y.max(axis=1) >= south) & (y.min(axis=1) <= north)
        return self._lines(sides[seen & (sides[:, :2] != sides[:, 2:]).any(axis=1)])

    def _sides(self, south: float, north: float) -> np.ndarray:
        first, last = tile_numbers(np.full(2, -180), np.clip([north, south], -90, 90)).tolist()
        sides = np.concatenate(list(map(_shore_sides, range(first, last + TILE_COLUMNS))))
        one, other = sides[:, 1], sides[:, 3]
        return sides[(np.maximum(one, other) >= south) & (np.minimum(one, other) <= north)]


def _rings(number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A tile's vertices, how many each ring has, and how many rings each polygon has."""
    integers = unpacked(read_array("coastline", number))
    polygons, rings = integers[:2]
    ring_counts, lengths, steps = np.split(integers[2:], [polygons, polygons + rings])
    return steps.reshape(2, -1).cumsum(axis=1).T, lengths, ring_counts


@lru_cache(maxsize=TILE_ROWS * TILE_COLUMNS)
def _land(number: int) -> Coastline:
    vertices, lengths, ring_counts = _rings(number)
    rings = iter(np.split((vertices / PER_DEGREE).astype("<f8"), np.cumsum(lengths)))

    def as_wkb(count: int) -> bytes:
        own = [next(rings) for _ in range(count)]
        parts = (struct.pack("<I", len(ring)) + ring.tobytes() for ring in own)
        return struct.pack("<BII", 1, 3, count) + b"".join(parts)

    return Coastline(map(as_wkb, ring_counts.tolist()))


@lru_cache(maxsize=TILE_ROWS * TILE_COLUMNS)
def _shore_sides(number: int) -> np.ndarray:
    """Both ends of each side in a tile, but for those along which the tile's border cuts the land."""
    vertices, lengths, _ = _rings(number)
    start, end = vertices[:-1], vertices[1:]
    real = ~((start == end) & (start % (TILE_DEGREES * PER_DEGREE) == 0)).any(axis=1)
    real[np.cumsum(lengths)[:-1] - 1] = False
    return (np.hstack([start, end])[real] / PER_DEGREE).astype(np.float32)
