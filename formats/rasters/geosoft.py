"""Geosoft's binary .grd grids (Oasis montaj), plain or compressed."""

from __future__ import annotations

import struct
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.messages import AltigridError, tr
from ..files.paths import truncated_file
from .lattices import Lattice, from_vectors
from .nodes import require_memory_for_cells

_HEADER, _HEADER_BYTES = struct.Struct("<5i7d"), 512
_COMPRESSED = 1024  # is added to the size of an element
_BLOCK_HEADER_BYTES = 16
_COLOURS = 3
_TYPES = {
    (1, 0): ("u1", 255),
    (1, 1): ("i1", -127),
    (2, 0): ("<u2", 65535),
    (2, 1): ("<i2", -32767),
    (4, 0): ("<u4", 4294967295),
    (4, 1): ("<i4", -2147483647),
    (4, 2): ("<f4", -1e32),
    (8, 2): ("<f8", -1e32),
}
"""The type and its dummy, by the size of an element and the sign flag."""


class _Header(NamedTuple):
    size: int
    sign: int
    elements: int
    vectors: int
    sense: int
    element_spacing: float
    vector_spacing: float
    x: float
    y: float
    rotation: float
    base: float
    multiplier: float


def is_geosoft(head: bytes) -> bool:
    if len(head) < _HEADER_BYTES:
        return False
    header = _Header(*_HEADER.unpack_from(head))
    typed = header.size & ~_COMPRESSED in (1, 2, 4, 8) and 0 <= header.sign <= _COLOURS
    return typed and 1 <= abs(header.sense) <= 4 and min(header[2:4] + header[5:7]) > 0


def read_geosoft(path: Path) -> Lattice:
    with path.open("rb") as file:
        header = _Header(*_HEADER.unpack(file.read(_HEADER.size)))
    size, count = header.size & ~_COMPRESSED, header.elements * header.vectors
    if header.sign == _COLOURS:
        raise AltigridError(tr("It is a Geosoft grid of colours. Give the grid of the values."))
    if (kind := (size, 2 if size == 8 else header.sign)) not in _TYPES or not abs(
        header.multiplier
    ) > 1e-30:
        raise AltigridError(tr("Its header does not describe a grid."))
    require_memory_for_cells(path, count)
    data = path.read_bytes()
    body = _decompressed(data, count * size) if header.size > _COMPRESSED else data[_HEADER_BYTES:]
    if len(body) < count * size:
        raise truncated_file()
    dtype, dummy = _TYPES[kind]
    stored = np.frombuffer(body, dtype, count).astype(float)
    stored[stored <= 0.999 * dummy if "f" in dtype else stored == dummy] = np.nan
    values = (stored / header.multiplier + header.base).reshape(header.vectors, header.elements)
    spacings = header.element_spacing, header.vector_spacing
    return from_vectors(values, header.sense, spacings, (header.x, header.y), header.rotation)


def _decompressed(data: bytes, size: int) -> bytes:
    """Up to `size` bytes from zlib blocks, whose offsets and lengths follow the header."""
    body = bytearray()
    try:
        (count,) = struct.unpack_from("<i", data, _HEADER_BYTES + 8)
        table = struct.unpack_from(f"<{count}q{count}i", data, _HEADER_BYTES + 16)
        for start, length in zip(table[:count], table[count:]):
            block = data[start + _BLOCK_HEADER_BYTES : start + length]
            if len(body) < size:
                body += zlib.decompressobj().decompress(block, size - len(body))
    except struct.error:
        raise truncated_file() from None
    except zlib.error:
        raise AltigridError(
            tr(
                "It is damaged, or is compressed otherwise than by zlib. Save it uncompressed in "
                "Oasis montaj."
            )
        ) from None
    return bytes(body)
