"""A large grid predicted in overlapping tiles, each from its own neighbours, and blended."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...frame import norm
from ...numerics.kriging.models import Observations
from ...numerics.kriging.neighbours import NEAREST, Neighbours
from ...numerics.kriging.system import CollocationSystem
from ...progress import Progress, in_threads

Block = tuple[slice, slice]

_OVERLAP = 0.22
"""Of a tile's side, on each side."""
_WITHIN = 0.62
"""A tile's corners lie within this share of the distance out to which it takes every point."""
_SMALLEST_SIDE, _MOST_CELLS = 4, 4000


def predict_in_tiles(
    neighbours: Neighbours,
    cells: np.ndarray,
    wanted: np.ndarray,
    system_of: Callable[[Observations], CollocationSystem],
    errors: bool,
    progress: Progress = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Values and error variances at the `wanted` ones of `cells`, positions of shape (rows, columns, 3)."""
    totals = np.zeros((3, *wanted.shape))

    def predict(core: Block) -> tuple[Block, np.ndarray]:
        (rows, down), (columns, across) = (
            _taper(span, size) for span, size in zip(core, wanted.shape)
        )
        system = system_of(neighbours.around(_middle(cells, core)))
        inside = wanted[rows, columns]
        sums = np.zeros((3, *inside.shape))
        sums[0], sums[1:, inside] = 1, system.predict(cells[rows, columns][inside], errors)
        return (rows, columns), sums * np.outer(down, across)

    for block, sums in in_threads(predict, _tiles(neighbours, cells, wanted), progress):
        totals[:, block[0], block[1]] += sums
    values, variance = totals[1:] / np.where(wanted, totals[0], np.nan)
    return values, variance


def _middle(cells: np.ndarray, block: Block) -> np.ndarray:
    return cells[tuple((span.start + span.stop - 1) // 2 for span in block)]


def _tiles(neighbours: Neighbours, cells: np.ndarray, wanted: np.ndarray) -> list[Block]:
    """Cut the grid up until each piece lies well inside its own nearest neighbours."""
    waiting, tiles = [(slice(0, wanted.shape[0]), slice(0, wanted.shape[1]))], []
    while waiting:
        block = waiting.pop()
        if not wanted[block].any():
            continue
        part = cells[block]
        counts = np.array(part.shape[:2])
        sides = np.array(
            [
                norm(np.diff(line, axis=0)).sum()
                for line in (part[:, counts[1] // 2], part[counts[0] // 2])
            ]
        )
        excess = (
            np.hypot(*sides)
            / 2
            / (_WITHIN * neighbours.distance(_middle(cells, block), NEAREST[0]) + 1e-9)
        )
        axis = int(np.argmax(np.where(counts >= 2 * _SMALLEST_SIDE, sides, -1)))
        if counts[axis] < 2 * _SMALLEST_SIDE or not (excess > 1 or counts.prod() > _MOST_CELLS):
            tiles.append(block)
            continue
        pieces = 3 if 2 < excess < 3 and counts[axis] >= 3 * _SMALLEST_SIDE else 2
        edges = np.linspace(block[axis].start, block[axis].stop, pieces + 1).astype(int).tolist()
        for piece in map(slice, edges, edges[1:]):
            waiting.append((block[0], piece) if axis else (piece, block[1]))
    return tiles


def _taper(span: slice, size: int) -> tuple[slice, np.ndarray]:
    """The span widened by its overlap, and weights that fade smoothly across each of its ends."""
    overlap = max(round(_OVERLAP * (span.stop - span.start)), 2)
    wide = slice(max(span.start - overlap, 0), min(span.stop + overlap, size))
    middles = np.arange(wide.start, wide.stop) + 0.5
    inward = np.minimum(middles - span.start, span.stop - middles) / overlap
    return wide, np.sin(np.pi / 4 * (1 + np.minimum(inward, 1))) ** 2
