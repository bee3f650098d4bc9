"""Well-known binary (WKB) to coordinate arrays and back, with no geometry object for each point."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.messages import AltigridError, tr
from ..gdal_calls import ogr

# Geometry type codes of ISO WKB.
POINT, LINE, POLYGON, LINE_ZM = 1, 2, 3, 3002
_COLLECTIONS, _CURVES = (4, 5, 7), (8, 9, 11)


@dataclass(frozen=True, eq=False)
class Vertices:
    """`coordinates` has rows of x, y, z and m, NaN where absent. `feature` is each row's feature.

    An empty feature has one row of NaN. For lines, `part` counts the parts of each feature from 0.
    """

    coordinates: np.ndarray
    feature: np.ndarray
    from_lines: bool = False
    part: np.ndarray = field(default_factory=lambda: np.zeros(0, int))


def decode(geometries: Sequence[bytes]) -> Vertices:
    """The vertices of points and lines, single or multi-part."""
    sizes = np.fromiter(map(len, geometries), np.int64, len(geometries))
    width = int(sizes.max(initial=0))
    # The fast path: all are little-endian points of one type, with 2, 3 or 4 coordinates.
    if width in (21, 29, 37) and np.isin(sizes, (0, width)).all():
        rows = np.frombuffer(b"".join(geometries), np.uint8).reshape(-1, width)
        kind, columns = _layout(int.from_bytes(rows[0, 1:5].tobytes(), "little"))
        if kind == POINT and rows[0, 0] == 1 and (rows[:, :5] == rows[0, :5]).all():
            coordinates = np.full((len(sizes), 4), np.nan)
            coordinates[np.flatnonzero(sizes)[:, None], columns] = rows[:, 5:].copy().view("<f8")
            return Vertices(coordinates, np.arange(len(sizes)))
    blocks, numbers, from_lines = [], [np.zeros(0, int)], False
    for geometry in geometries:
        parts = list(_parts(memoryview(geometry), 0)) if len(geometry) else []
        from_lines |= any(kind == LINE for kind, _, _ in parts)
        block = np.concatenate([np.zeros((0, 4)), *(points for _, points, _ in parts)])
        blocks.append(block if len(block) else np.full((1, 4), np.nan))
        counts = [len(points) for _, points, _ in parts if len(points)] or [1]
        numbers.append(np.repeat(np.arange(len(counts)), counts))
    feature = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    coordinates = np.concatenate([np.zeros((0, 4)), *blocks])
    return Vertices(coordinates, feature, from_lines, np.concatenate(numbers))


def encode_points(x: np.ndarray, y: np.ndarray, prefix: bytes = b"") -> list[bytes | None]:
    """The WKB of each point, with `prefix` before it; None where it has no position."""
    head = prefix + struct.pack("<BI", 1, POINT)
    rows = np.empty((len(x), len(head) + 16), np.uint8)
    rows[:, : len(head)] = np.frombuffer(head, np.uint8)
    rows[:, len(head) :] = np.column_stack([x, y]).astype("<f8").view(np.uint8)
    encoded = rows.view(f"V{rows.shape[1]}").ravel().tolist()
    for index in np.flatnonzero(~np.isfinite(x + y)):
        encoded[index] = None
    return encoded


def encode_line(xyzm: np.ndarray) -> bytes:
    """The WKB of a line, from rows of x, y, z and m, or of x and y alone."""
    kind = LINE_ZM if xyzm.shape[1] == 4 else LINE
    return struct.pack("<BII", 1, kind, len(xyzm)) + xyzm.astype("<f8").tobytes()


def encode_polygon(ring: np.ndarray) -> bytes:
    """The WKB of a polygon, from rows of x and y. The first corner need not be repeated."""
    closed = np.vstack([ring, ring[:1]]).astype("<f8")
    return struct.pack("<BIII", 1, POLYGON, 1, len(closed)) + closed.tobytes()


def _layout(code: int) -> tuple[int, list[int]]:
    """The kind of geometry, and which of x, y, z and m it has, by ISO's code or the older flags."""
    thousands, kind = divmod(code & 0xFFFF, 1000)
    has_z, has_m = thousands & 1 or code & 0x80000000, thousands & 2 or code & 0x40000000
    return kind, [0, 1] + [2] * bool(has_z) + [3] * bool(has_m)


def _parts(buffer: memoryview, offset: int) -> Iterator[tuple[int, np.ndarray, int]]:
    """Kind, coordinates and end offset of each simple part."""
    order = "<" if buffer[offset] else ">"
    kind, columns = _layout(struct.unpack_from(order + "I", buffer, offset + 1)[0])
    if kind in _CURVES and offset == 0:
        linear = ogr.CreateGeometryFromWkb(bytes(buffer)).GetLinearGeometry()
        yield from _parts(memoryview(linear.ExportToIsoWkb()), 0)
        return
    if kind not in (POINT, LINE, *_COLLECTIONS):
        raise AltigridError(tr("Its features are polygons. Tracks must be points or lines."))
    count = 1 if kind == POINT else struct.unpack_from(order + "I", buffer, offset + 5)[0]
    offset += 5 if kind == POINT else 9
    if kind in _COLLECTIONS:
        for _ in range(count):
            for part in _parts(buffer, offset):
                offset = part[2]
                yield part
        return
    points = np.full((count, 4), np.nan)
    values = np.frombuffer(buffer, order + "f8", count * len(columns), offset)
    points[:, columns] = values.reshape(count, len(columns))
    yield kind, points, offset + values.nbytes
