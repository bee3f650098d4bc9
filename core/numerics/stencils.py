"""Symmetric operators that join each cell of a grid to a few near it, kept as one array an offset."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np

from ..libraries import SparseMatrix, sparse

Offset = tuple[int, int]
"""Rows down and columns across."""

SPLINE = (0.25, 0.75, 0.75, 0.25)
"""A quadratic B-spline: coarse cell c lies on the fine cells 2 c - 2 to 2 c + 1."""
CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))
_WORTH_SLICING = 30_000
"""On more cells than this, numpy's vector loops beat scipy's product, for all their many calls."""


@dataclass(frozen=True, eq=False)
class Stencil:
    """`bands[offset]` has the entry between each cell and the cell at that offset from it.

    It is zero where that cell is off the grid. Of an offset and its opposite, only the greater is
    kept. The arrays are shared between stencils, and never changed.
    """

    shape: tuple[int, int]
    bands: dict[Offset, np.ndarray]

    @classmethod
    def diagonal(cls, values: np.ndarray) -> Stencil:
        return cls((values.shape[0], values.shape[1]), {(0, 0): values})

    @classmethod
    def of_filters(
        cls, shape: tuple[int, int], terms: Iterable[tuple[np.ndarray, np.ndarray]]
    ) -> Stencil:
        """The sum of F' diag(weight) F over `terms` of (filter, weight).

        F correlates the grid with a 2-D filter wherever that lies wholly inside, so nothing is
        assumed beyond the edges. `weight` has a value for each of those places.
        """
        bands = {(0, 0): np.zeros(shape)}
        for taps, weight in terms:
            high, wide = weight.shape
            places = np.argwhere(taps).tolist()
            for (i, j), (k, m) in combinations_with_replacement(places, 2):
                if (k - i, m - j) not in bands:
                    bands[k - i, m - j] = np.zeros(shape)
                bands[k - i, m - j][i : i + high, j : j + wide] += taps[i, j] * taps[k, m] * weight
        return cls(shape, bands)

    @classmethod
    def of_squares(
        cls,
        shape: tuple[int, int],
        corner: np.ndarray,
        taps: Sequence[np.ndarray],
        weight: np.ndarray,
    ) -> Stencil:
        """M' diag(weight) M, where each row of M has `taps` on the `CORNERS` of a square of cells.

        `corner` is the flat index of each square's first cell.
        """
        size, bands = shape[0] * shape[1], dict[Offset, np.ndarray]()
        for one, (i, j) in enumerate(CORNERS):
            weighted, first = taps[one] * weight, i * shape[1] + j
            for (k, m), other in zip(CORNERS[one:], taps[one:]):
                if (k - i, m - j) not in bands:
                    bands[k - i, m - j] = np.zeros(shape)
                sums = np.bincount(corner, weighted * other, size)
                bands[k - i, m - j].reshape(-1)[first:] += sums[: size - first]
        return cls(shape, bands)

    def __add__(self, other: Stencil) -> Stencil:
        both = {at: band + other.bands[at] for at, band in self.bands.items() if at in other.bands}
        return Stencil(self.shape, {**self.bands, **other.bands, **both})

    def scaled(self, factor: float) -> Stencil:
        return Stencil(self.shape, {at: factor * band for at, band in self.bands.items()})

    def single(self) -> Stencil:
        """In single precision."""
        return Stencil(self.shape, {at: band.astype(np.float32) for at, band in self.bands.items()})

    def within(self, free: np.ndarray) -> Stencil:
        """The same among the `free` cells. The others keep only their diagonal."""
        bands = {
            at: band * (free & self._moved(free, _opposite(at))) for at, band in self.bands.items()
        }
        return Stencil(self.shape, {**bands, (0, 0): self.bands[0, 0]})

    def coarsened(self, axis: int) -> Stencil:
        """P' A P, where P spreads the cells of a grid that is half as fine along `axis` by `SPLINE`."""
        pairs, shape = (self.shape[axis] + 1) // 2, list(self.shape)
        shape[axis] = pairs
        coarse = Stencil((shape[0] + 1 - axis, shape[1] + axis), {})
        ahead, behind = _along(axis, slice(1, None)), _along(axis, slice(-1))
        for beside in {abs(at[1 - axis]) for at in self.bands}:
            reach = max(abs(at[axis]) for at in self.bands if abs(at[1 - axis]) == beside)
            fine = np.zeros((2 * reach + 1, 2, *shape))
            for step, parts in enumerate(fine, -reach):
                band = self._band((beside, step) if axis else (step, beside))
                for parity in (0, 1) if band is not None else ():
                    part = band[_along(axis, slice(parity, None, 2))]
                    parts[parity][_along(axis, slice(part.shape[axis]))] = part
            shares = _galerkin_shares(reach)
            sums = shares.reshape(2 * len(shares), -1) @ fine.reshape(2 * len(fine), -1)
            for step, (own, next_) in enumerate(sums.reshape(-1, 2, *shape), -(len(shares) // 2)):
                at = (beside, step) if axis else (step, beside)
                if (beside or step >= 0) and abs(step) < coarse.shape[axis]:
                    band = np.zeros(coarse.shape)
                    band[behind] = own
                    band[ahead] += next_
                    coarse.bands[max(at, _opposite(at))] = (
                        band if at >= (0, 0) else coarse._moved(band, at)
                    )
        return coarse

    def _band(self, at: Offset) -> Any:
        """That of any offset; None if it is all zero."""
        if at in self.bands or _opposite(at) not in self.bands:
            return self.bands.get(at)
        return self._moved(self.bands[_opposite(at)], _opposite(at))

    def _moved(self, values: np.ndarray, at: Offset) -> np.ndarray:
        """Each cell's value, in the cell at that offset from it."""
        moved = np.zeros(self.shape, values.dtype)
        spans = [
            (max(step, 0), max(-step, 0), size - abs(step)) for step, size in zip(at, self.shape)
        ]
        to, start = (
            tuple(slice(span[end], span[end] + max(span[2], 0)) for span in spans) for end in (0, 1)
        )
        moved[to] = values[start]
        return moved


class Diagonals:
    """The sum of some stencils, as an operator on flattened grids. It keeps the upper half."""

    def __init__(self, parts: Sequence[Stencil], dtype: Any = float) -> None:
        rows, columns = parts[0].shape
        self._size, sums = rows * columns, dict[int, list[np.ndarray]]()
        for part in parts:
            for (down, across), band in part.bands.items():
                if down < rows and abs(across) < columns:
                    sums.setdefault(down * columns + across, []).append(band.reshape(-1))
        self._above = {
            offset: sum(rest, first)[: self._size - offset].astype(dtype, copy=False)
            for offset, (first, *rest) in sums.items()
        }
        self._own = self._above.pop(0)
        self._small = self.matrix() if self._size < _WORTH_SLICING else None

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if self._small is not None:
            return self._small @ values
        product = self._own * values
        term = np.empty_like(product)
        for offset, band in self._above.items():
            product[:-offset] += np.multiply(band, values[offset:], out=term[offset:])
            product[offset:] += np.multiply(band, values[:-offset], out=term[offset:])
        return product

    def absolute_sums(self) -> np.ndarray:
        """Those of each row."""
        sums = np.abs(self._own)
        for offset, band in self._above.items():
            sums[:-offset] += (size := np.abs(band))
            sums[offset:] += size
        return sums

    def matrix(self) -> SparseMatrix:
        offsets = [0, *self._above, *(-offset for offset in self._above)]
        diagonals = np.zeros((len(offsets), self._size), self._own.dtype)
        for row, offset, band in zip(diagonals, offsets, [self._own, *[*self._above.values()] * 2]):
            row[max(offset, 0) :][: len(band)] = band
        return sparse.dia_matrix((diagonals, offsets), (self._size, self._size))


@cache
def _galerkin_shares(reach: int) -> np.ndarray:
    """What a pair of fine cells gives to the two coarse cells that lie on it.

    The axes are the coarse offset, the coarse cell, the fine offset and the fine cell.
    """
    wide = (reach + 3) // 2
    shares = np.zeros((2 * wide + 1, 2, 2 * reach + 1, 2))
    for step, a, b in product(range(-reach, reach + 1), range(4), range(4)):
        if (step + a - b) % 2 == 0:
            shares[(step + a - b) // 2 + wide, int(a < 2), step + reach, a % 2] += (
                SPLINE[a] * SPLINE[b]
            )
    return shares


def _opposite(at: Offset) -> Offset:
    return -at[0], -at[1]


def _along(axis: int, part: slice) -> tuple[slice, ...]:
    return (slice(None), part) if axis else (part,)
