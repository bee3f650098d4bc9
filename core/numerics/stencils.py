"""Symmetric matrices that couple each cell of a grid to its neighbours, stored by diagonals.

Unlike a general sparse matrix they need no index arrays, and only half of each is stored.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np

from ..libraries import SparseMatrix, sparse
from .algebra import matmul

Offset = tuple[int, int]
"""Rows down and columns across."""

SPLINE = (0.25, 0.75, 0.75, 0.25)
"""A quadratic B-spline: coarse cell c lies on the fine cells 2 c - 2 to 2 c + 1."""
_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))
_WORTH_SLICING = 30_000
"""Cells, chosen by hand. A larger matrix is applied by slices of its upper half. That takes half the
memory of scipy's `dia_matrix` and, on 160,000 cells in single precision, 2/3 of its time."""


@dataclass(frozen=True, eq=False)
class Stencil:
    """`bands[offset]` has the entry between each cell and the cell at that offset from it.

    It is zero where that cell is off the grid. Of an offset and its opposite, only the greater is
    stored. The arrays are shared between stencils, and never changed.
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
        assumed beyond the edges. `weight` has a value for each of those positions.
        """
        bands = defaultdict(lambda: np.zeros(shape), {(0, 0): np.zeros(shape)})
        for taps, weight in terms:
            high, wide = weight.shape
            places = np.argwhere(taps).tolist()
            for (i, j), (k, m) in combinations_with_replacement(places, 2):
                bands[k - i, m - j][i : i + high, j : j + wide] += taps[i, j] * taps[k, m] * weight
        return cls(shape, dict(bands))

    @classmethod
    def of_squares(
        cls,
        shape: tuple[int, int],
        corner: np.ndarray,
        taps: Sequence[np.ndarray],
        weight: np.ndarray,
    ) -> Stencil:
        """M' diag(weight) M, where each row of M has four `taps` on a square of 2 x 2 cells.

        `corner` is the flat index of each square's top left cell. Taps are in `bilinear_matrix`'s order.
        """
        size, bands = shape[0] * shape[1], defaultdict[Offset, np.ndarray](lambda: np.zeros(shape))
        for one, (i, j) in enumerate(_CORNERS):
            weighted, first = taps[one] * weight, i * shape[1] + j
            for (k, m), other in zip(_CORNERS[one:], taps[one:]):
                sums = np.bincount(corner, weighted * other, size)
                bands[k - i, m - j].reshape(-1)[first:] += sums[: size - first]
        return cls(shape, dict(bands))

    def __add__(self, other: Stencil) -> Stencil:
        both = {at: band + other.bands[at] for at, band in self.bands.items() if at in other.bands}
        return Stencil(self.shape, {**self.bands, **other.bands, **both})

    def scaled(self, factor: float) -> Stencil:
        return Stencil(self.shape, {at: factor * band for at, band in self.bands.items()})

    def as_float32(self) -> Stencil:
        return Stencil(self.shape, {at: band.astype(np.float32) for at, band in self.bands.items()})

    def restricted_to(self, free: np.ndarray) -> Stencil:
        """The operator among the `free` cells. The other cells keep only their diagonal entry."""
        bands = {
            at: band * (free & self._shifted(free, _opposite(at)))
            for at, band in self.bands.items()
        }
        return Stencil(self.shape, {**bands, (0, 0): self.bands[0, 0]})

    def coarsened(self, axis: int) -> Stencil:
        """P' A P, where P interpolates by `SPLINE` from a grid that is half as fine along `axis`.

        For all the levels of 400 x 400 cells, it is nearly three times as fast as scipy's sparse product.
        """
        pairs, shape = (self.shape[axis] + 1) // 2, list(self.shape)
        shape[axis] = pairs
        coarse = Stencil((shape[0] + 1 - axis, shape[1] + axis), {})
        ahead, behind = _along(axis, slice(1, None)), _along(axis, slice(-1))
        # Bands with the same offset along the other axis form a 1-D problem of their own.
        for sideways in {abs(at[1 - axis]) for at in self.bands}:
            reach = max(abs(at[axis]) for at in self.bands if abs(at[1 - axis]) == sideways)
            fine = np.zeros((2 * reach + 1, 2, *shape))
            for step, parts in enumerate(fine, -reach):
                band = self._band((sideways, step) if axis else (step, sideways))
                for parity in (0, 1) if band is not None else ():
                    part = band[_along(axis, slice(parity, None, 2))]
                    parts[parity][_along(axis, slice(part.shape[axis]))] = part
            weights = _galerkin_weights(reach)
            sums = matmul(weights.reshape(2 * len(weights), -1), fine.reshape(2 * len(fine), -1))
            for step, (own, next_) in enumerate(sums.reshape(-1, 2, *shape), -(len(weights) // 2)):
                at = (sideways, step) if axis else (step, sideways)
                if (sideways or step >= 0) and abs(step) < coarse.shape[axis]:
                    band = np.zeros(coarse.shape)
                    band[behind] = own
                    band[ahead] += next_
                    stored = band if at >= (0, 0) else coarse._shifted(band, at)
                    coarse.bands[max(at, _opposite(at))] = stored
        return coarse

    def _band(self, at: Offset) -> Any:
        """The band at any offset, stored or opposite; None if it is all zero."""
        if at in self.bands or _opposite(at) not in self.bands:
            return self.bands.get(at)
        return self._shifted(self.bands[_opposite(at)], _opposite(at))

    def _shifted(self, values: np.ndarray, at: Offset) -> np.ndarray:
        """`values` shifted by an offset, with zeros shifted in."""
        shifted = np.zeros(self.shape, values.dtype)
        target = tuple(slice(step, None) if step >= 0 else slice(step) for step in at)
        source = tuple(slice(-step) if step > 0 else slice(-step, None) for step in at)
        shifted[target] = values[source]
        return shifted


class Diagonals:
    """The sum of some stencils, as an operator on flattened grids. It stores the upper half."""

    def __init__(self, parts: Sequence[Stencil], dtype: Any = float) -> None:
        rows, columns = parts[0].shape
        self._size, sums = rows * columns, dict[int, list[np.ndarray]]()
        for part in parts:
            for (down, across), band in part.bands.items():
                if down < rows and abs(across) < columns:
                    sums.setdefault(down * columns + across, []).append(band.reshape(-1))
        self._upper = {
            offset: sum(rest, first)[: self._size - offset].astype(dtype, copy=False)
            for offset, (first, *rest) in sums.items()
        }
        self._main = self._upper.pop(0)
        self._small = self.matrix() if self._size < _WORTH_SLICING else None

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if self._small is not None:
            return self._small @ values
        product = self._main * values
        term = np.empty_like(product)
        for offset, band in self._upper.items():
            product[:-offset] += np.multiply(band, values[offset:], out=term[offset:])
            product[offset:] += np.multiply(band, values[:-offset], out=term[offset:])
        return product

    def absolute_row_sums(self) -> np.ndarray:
        sums = np.abs(self._main)
        for offset, band in self._upper.items():
            sums[:-offset] += (size := np.abs(band))
            sums[offset:] += size
        return sums

    def matrix(self) -> SparseMatrix:
        offsets = [0, *self._upper, *(-offset for offset in self._upper)]
        diagonals = [self._main, *self._upper.values(), *self._upper.values()]
        return sparse.diags(diagonals, offsets, dtype=self._main.dtype)


@cache
def _galerkin_weights(reach: int) -> np.ndarray:
    """The weights with which the entries of a pair of fine cells add to the two coarse cells over it.

    The axes are the coarse offset, the coarse cell, the fine offset and the fine cell.
    """
    wide = (reach + 3) // 2
    weights = np.zeros((2 * wide + 1, 2, 2 * reach + 1, 2))
    for step, a, b in product(range(-reach, reach + 1), range(4), range(4)):
        coarse_step, odd = divmod(step + a - b, 2)
        if not odd:
            weights[coarse_step + wide, int(a < 2), step + reach, a % 2] += SPLINE[a] * SPLINE[b]
    return weights


def _opposite(at: Offset) -> Offset:
    return -at[0], -at[1]


def _along(axis: int, part: slice) -> tuple[slice, ...]:
    return (slice(None), part) if axis else (part,)
