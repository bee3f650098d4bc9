"""Kriging onto a grid: as one system, or in overlapping tiles that each use their own neighbours."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...frame import norm
from ...progress import Progress, in_threads
from ..blending import WeightedMean, cosine_taper
from .models import Observations
from .neighbours import Neighbours
from .system import Estimate

Tile = tuple[slice, slice]
Predictor = Callable[[np.ndarray], Estimate]

# Rules of thumb, which trade time against the difference from a single system.
_OVERLAP = 0.22  # share of a tile's side that is added on each side
_CORNER_SHARE = 0.62  # a tile's half diagonal, over the radius within which it uses every point
_SMALLEST_SIDE, _MOST_CELLS = 4, 4000  # of a tile, in cells
_COVARIANCES_AT_ONCE = 1_000_000  # limits the memory of a single system


def krige_grid(
    neighbours: Neighbours,
    predictor_of: Callable[[Observations], Predictor],
    cells: np.ndarray,
    tiled: bool,
    wanted: np.ndarray | bool = True,
    progress: Progress = None,
) -> Estimate:
    """The estimate at `cells`, which are positions (km) with the shape (rows, columns, 3).

    `predictor_of` solves some observations, and returns the function that predicts at positions.
    Tiles leave NaN in the cells that are not `wanted`.
    """
    shape = cells.shape[:2]
    if not tiled:
        pieces = 1 + shape[0] * shape[1] * len(neighbours.points) // _COVARIANCES_AT_ONCE
        parts = np.array_split(cells.reshape(-1, 3), pieces)
        estimates = in_threads(predictor_of(neighbours.points), parts, progress)
        return Estimate(*np.hstack(estimates).reshape(2, *shape))
    mask = np.broadcast_to(wanted, shape)

    def krige_tile(tile: Tile) -> tuple[tuple[slice, ...], np.ndarray, np.ndarray]:
        (rows, down), (columns, across) = map(_taper, tile, shape)
        predict = predictor_of(neighbours.around(_centre(cells, tile)))
        inside = mask[rows, columns]
        estimate = np.full((2, *inside.shape), np.nan)
        estimate[:, inside] = predict(cells[rows, columns][inside])
        return np.s_[:, rows, columns], estimate, np.outer(down, across)

    mean, tiles = WeightedMean((2, *shape)), _tiles(neighbours, cells, mask)
    for index, estimate, weights in in_threads(krige_tile, tiles, progress):
        mean.add(index, estimate, weights)
    return Estimate(*mean.result())


def _centre(cells: np.ndarray, tile: Tile) -> np.ndarray:
    return cells[tuple((span.start + span.stop - 1) // 2 for span in tile)]


def _tiles(neighbours: Neighbours, cells: np.ndarray, wanted: np.ndarray) -> list[Tile]:
    """Split the grid until each tile lies well inside the circle of its nearest neighbours."""
    waiting, tiles = [(slice(0, wanted.shape[0]), slice(0, wanted.shape[1]))], []
    while waiting:
        tile = waiting.pop()
        if not wanted[tile].any():
            continue
        part = cells[tile]
        counts = np.array(part.shape[:2])
        midlines = part[:, counts[1] // 2], part[counts[0] // 2]
        sides_km = [norm(np.diff(line, axis=0)).sum() for line in midlines]
        radius_km = neighbours.distance(_centre(cells, tile), neighbours.counts[0])
        oversize = np.hypot(*sides_km) / 2 / (_CORNER_SHARE * radius_km + 1e-9)
        axis = int(np.argmax(np.where(counts >= 2 * _SMALLEST_SIDE, sides_km, -1)))
        if counts[axis] < 2 * _SMALLEST_SIDE or not (oversize > 1 or counts.prod() > _MOST_CELLS):
            tiles.append(tile)
            continue
        pieces = 3 if 2 < oversize < 3 and counts[axis] >= 3 * _SMALLEST_SIDE else 2
        edges = np.linspace(tile[axis].start, tile[axis].stop, pieces + 1).astype(int).tolist()
        for piece in map(slice, edges, edges[1:]):
            waiting.append((tile[0], piece) if axis else (piece, tile[1]))
    return tiles


def _taper(span: slice, size: int) -> tuple[slice, np.ndarray]:
    """The span widened by its overlap, and weights that are a half at the span's own ends."""
    overlap = max(round(_OVERLAP * (span.stop - span.start)), 2)
    wide = slice(max(span.start - overlap, 0), min(span.stop + overlap, size))
    centres = np.arange(wide.start, wide.stop) + 0.5
    inward = np.minimum(centres - span.start, span.stop - centres) / overlap
    return wide, cosine_taper((1 + inward) / 2)
