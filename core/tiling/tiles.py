"""How a grid is cut into overlapping tiles, and how they are weighted back together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..geometry import GridGeometry
from ..numerics.blending import cosine_taper

Box = tuple[int, int, int, int]
"""The first row and column, and the numbers of each."""


@dataclass(frozen=True)
class Span:
    """A tile along one axis: it owns `first` to `stop`, and is computed from `low` to `high`."""

    low: int
    first: int
    stop: int
    high: int

    def weights(self) -> np.ndarray:
        """They taper over the middle half of each overlap, where those of two tiles add up to one."""
        cell, weights = np.arange(self.low, self.high) + 0.5, np.ones(self.high - self.low)
        for inside, margin in (
            (cell - self.first, self.first - self.low),
            (self.stop - cell, self.high - self.stop),
        ):
            if margin:
                weights *= cosine_taper(inside / margin + 0.5)
        return weights


@dataclass(frozen=True)
class Tile:
    rows: Span
    columns: Span

    @property
    def box(self) -> Box:
        rows, columns = self.rows, self.columns
        return rows.low, columns.low, rows.high - rows.low, columns.high - columns.low

    def weights(self) -> np.ndarray:
        """Its blending weight at each of its cells."""
        return np.outer(self.rows.weights(), self.columns.weights())

    def own_cells(self, geometry: GridGeometry) -> GridGeometry:
        rows, columns = self.rows, self.columns
        return geometry.window(
            rows.first, columns.first, rows.stop - rows.first, columns.stop - columns.first
        )


def cut_tiles(
    cells: GridGeometry, side: int, margin: int, rim: int = 0, reach_km: float = 0.0
) -> list[Tile]:
    """Tiles of nearly equal size, row by row, over a grid and its `rim`. They own `side` cells at most.

    Round the globe, the first and the last overlap too. Where cells are narrow, the margin is up to
    three times as wide, so that it spans `reach_km`.
    """

    def spans(count: int, margin: int, closed: bool) -> list[Span]:
        low, high = (rim, rim + count) if closed else (0, count + 2 * rim)
        edges = np.linspace(low, high, -((low - high) // side) + 1).round().astype(int).tolist()
        reach = min(margin, int(np.diff(edges).min()))
        if closed and len(edges) > 2:
            reach = min(reach, count // 5)
            low, high = low - reach, high + reach
        return [
            Span(max(first - reach, low), first, stop, min(stop + reach, high))
            for first, stop in zip(edges, edges[1:])
        ]

    def column_margin(rows: Span) -> int:
        if not (reach_km and cells.frame.geographic):
            return margin
        ends = np.clip([rows.first - rim, rows.stop - rim], 0, cells.rows - 1)
        width_km = cells.row_size_km[0][ends]
        return int(np.clip(reach_km / width_km.mean(), margin, 3 * margin))

    return [
        Tile(rows, columns)
        for rows in spans(cells.rows, margin, False)
        for columns in spans(cells.columns, column_margin(rows), cells.circles_globe)
    ]


def overlaps(
    one: Box, other: Box, period: int | None = None
) -> Iterator[tuple[tuple[slice, slice], ...]]:
    """Each block of cells that two boxes share, as an index into each. Columns repeat with `period`."""
    for shift in (0, -period, period) if period else (0,):
        boxes = one, (other[0], other[1] + shift, *other[2:])
        start = [max(box[axis] for box in boxes) for axis in (0, 1)]
        stop = [min(box[axis] + box[axis + 2] for box in boxes) for axis in (0, 1)]
        if start[0] < stop[0] and start[1] < stop[1]:
            yield tuple(
                (slice(start[0] - top, stop[0] - top), slice(start[1] - left, stop[1] - left))
                for top, left, *_ in boxes
            )
