"""How a grid is cut into overlapping tiles, and how they are weighted back together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..grid import GridGeometry


@dataclass(frozen=True)
class Span:
    """A tile along one axis: it owns `first` to `stop`, and is computed from `low` to `high`."""

    low: int
    first: int
    stop: int
    high: int

    def weights(self) -> np.ndarray:
        """They cross from tile to tile over the middle half of an overlap, and sum to one there."""
        cell, weights = np.arange(self.low, self.high) + 0.5, np.ones(self.high - self.low)
        for inside, margin in (
            (cell - self.first, self.first - self.low),
            (self.stop - cell, self.high - self.stop),
        ):
            if margin:
                weights *= np.sin(np.pi / 2 * np.clip(inside / margin + 0.5, 0, 1)) ** 2
        return weights


@dataclass(frozen=True)
class Tile:
    rows: Span
    columns: Span

    @property
    def box(self) -> tuple[int, int, int, int]:
        """First row and column, and the numbers of each."""
        rows, columns = self.rows, self.columns
        return rows.low, columns.low, rows.high - rows.low, columns.high - columns.low

    def weights(self) -> np.ndarray:
        """Its share in each of its cells."""
        return np.outer(self.rows.weights(), self.columns.weights())

    def owned(self, geometry: GridGeometry) -> GridGeometry:
        rows, columns = self.rows, self.columns
        return geometry.window(
            rows.first, columns.first, rows.stop - rows.first, columns.stop - columns.first
        )


def cut(geometry: GridGeometry, side: int, margin: int) -> list[Tile]:
    """Tiles of nearly equal size, row by row, that own at most `side` cells each way."""

    def spans(count: int) -> list[Span]:
        edges = np.linspace(0, count, -(-count // side) + 1).round().astype(int).tolist()
        reach = min(margin, int(np.diff(edges).min()))
        return [
            Span(max(first - reach, 0), first, stop, min(stop + reach, count))
            for first, stop in zip(edges, edges[1:])
        ]

    return [
        Tile(rows, columns) for rows in spans(geometry.rows) for columns in spans(geometry.columns)
    ]


def shared(
    one: tuple[int, int, int, int], other: tuple[int, int, int, int]
) -> list[tuple[slice, slice]]:
    """The cells that two boxes share, as an index into each; empty if there are none."""
    start = [max(one[axis], other[axis]) for axis in (0, 1)]
    stop = [min(one[axis] + one[axis + 2], other[axis] + other[axis + 2]) for axis in (0, 1)]
    if start[0] >= stop[0] or start[1] >= stop[1]:
        return []
    return [
        (slice(start[0] - top, stop[0] - top), slice(start[1] - left, stop[1] - left))
        for top, left, _, _ in (one, other)
    ]
