"""2-D prediction-error filters, and their estimation by least squares."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...geometry import GridGeometry
from ...libraries import fft, ndimage
from ...messages import AltigridError, tr
from ...numerics.algebra import matmul, solve
from ...numerics.hole_filling import block_means
from .helix import Helix

Size = tuple[int, int]

# The constants of this module are rules of thumb, chosen by hand.
LARGEST_SIDE = 25
"""Cells along a side of a filter."""
_EQUATIONS_PER_TAP, _MOST_EQUATIONS = 8, 120_000
"""The least number of equations that determine a filter, and the most that are used at a scale."""
_WHITE_FLOOR = 1e-7
"""Prewhitening: noise of this share of the variance keeps a perfectly predictable grid solvable."""
_CELL_TOLERANCE = 0.1
"""A filter may be used on cells whose size differs by this share."""


@dataclass(frozen=True, eq=False)
class Pef:
    """A prediction-error filter, which turns the texture that it was learnt on into white noise.

    Attributes:
        taps: The coefficients. The top row is zero up to a 1 in its middle; the rows below it reach
            to the north.
        variance: The variance of that white noise, in the grid's unit squared.
        cell_size: The dx and dy of the cells that it was learnt on, in their frame's units.
        geographic: Whether those units are degrees.
    """

    taps: np.ndarray
    variance: float
    cell_size: tuple[float, float]
    geographic: bool

    def power(self, side: int = 128) -> np.ndarray:
        """The spectrum of the texture, variance / |A|².

        Args:
            side: The number of wavenumbers along each axis.

        Returns:
            A square array in the grid's unit squared, with zero wavenumber in the middle.
        """
        response = np.abs(fft.fft2(self.taps, (side, side))) ** 2
        return fft.fftshift(self.variance / np.maximum(response, 1e-14))

    def stabilised(self, shape: tuple[int, int]) -> Pef:
        """This filter with its far taps shrunk just enough for division by it to be stable.

        Args:
            shape: The rows and columns of the grid that is to be divided.

        Returns:
            The stable filter.
        """
        row, column = np.indices(self.taps.shape)
        distance = np.hypot(row, column - self.taps.shape[1] // 2)
        for shrink in (0, *np.geomspace(1e-3, 1, 30)):
            taps = self.taps * (1 - shrink) ** distance
            if Helix(taps, shape).is_minimum_phase():
                break
        return replace(self, taps=taps)

    def texture(self, side: int = 160, seed: int = 0) -> np.ndarray:
        """Random noise divided by the filter: a picture of what it has learnt.

        Args:
            side: The side of the picture, cells.
            seed: The seed of the noise.

        Returns:
            A square array in the grid's unit.
        """
        shape = (2 * side, 2 * side)
        noise = np.random.default_rng(seed).normal(0, np.sqrt(self.variance), shape)
        field = Helix(self.stabilised(shape).taps, shape).divide(noise)
        return field[-side:, side // 2 : side // 2 + side]

    def require_cells(self, geometry: GridGeometry) -> None:
        """Refuse cells of another size or kind than those that the filter was learnt on.

        Args:
            geometry: The cells on which the filter is to be used. They may differ by a tenth.
        """
        cells = geometry.dx, geometry.dy
        alike = np.allclose(cells, self.cell_size, rtol=_CELL_TOLERANCE, atol=0)
        if not alike or self.geographic != geometry.frame.geographic:
            raise AltigridError(
                tr(
                    "FILTER was made for a cell size of {0:g} x {1:g}, and this grid's is {2:g} x {3:g}. "
                    "Use the filter's cell size and kind of CRS, or estimate a new filter."
                ).format(*self.cell_size, geometry.dx, geometry.dy)
            )


@dataclass(frozen=True, eq=False)
class Regression:
    """The normal equations of a PEF: products of lagged values, summed over `count` positions."""

    products: np.ndarray
    count: float
    size: Size

    @classmethod
    def of(cls, values: np.ndarray, size: Size, multiscale: bool = False) -> Regression:
        """From every place where the whole footprint lies on finite cells.

        With `multiscale`, the grid averaged over 2, 4, ... cells adds its own equations, each
        scale weighted to the same variance. That assumes a texture that is alike at every scale,
        and finds footprints where the known cells are scattered.
        """
        whole = cls._at_one_scale(values, size)
        variance = whole.products[0, 0] / whole.count if whole.count else 0.0
        while multiscale and min(values.shape) >= 4 * max(size):
            values = block_means(values)
            coarse = cls._at_one_scale(values, size)
            if coarse.products[0, 0] > 0:
                variance = variance or coarse.products[0, 0] / coarse.count
                scaled = coarse.products * variance * coarse.count / coarse.products[0, 0]
                whole = whole.plus(replace(coarse, products=scaled))
        return whole

    @classmethod
    def _at_one_scale(cls, values: np.ndarray, size: Size) -> Regression:
        rows, columns = size
        whole = ndimage.minimum_filter(np.isfinite(values), size, mode="constant", cval=False)
        middle = np.flatnonzero(whole)
        stride = 1 + len(middle) // _MOST_EQUATIONS
        lead = middle[::stride] + (rows - 1 - rows // 2) * values.shape[1]
        row, column = np.nonzero(_footprint(size))
        lags, flat = row * values.shape[1] + column - columns // 2, values.ravel()
        products = np.zeros((len(lags), len(lags)))
        for part in np.array_split(lead, 1 + len(lead) // 5000):
            lagged = flat[part[:, None] - lags]
            products += matmul(lagged.T, lagged)
        return cls(products, len(lead), size)

    @property
    def sufficient(self) -> bool:
        return self.count >= _EQUATIONS_PER_TAP * len(self.products)

    def plus(self, other: Regression, weight: float = 1.0) -> Regression:
        products = self.products + weight * other.products
        return Regression(products, self.count + weight * other.count, self.size)

    def solve(self, geometry: GridGeometry) -> Pef:
        taps = np.zeros(self.size)
        taps[_footprint(self.size)], error = prediction_error_taps(self.products)
        return Pef(taps, error / self.count, (geometry.dx, geometry.dy), geometry.frame.geographic)


def prediction_error_taps(products: np.ndarray) -> tuple[np.ndarray, float]:
    """The filter (1, a1, a2, ...) for these products of lagged values, and its summed squared output."""
    products = products + (_WHITE_FLOOR * products[0, 0] + 1e-30) * np.eye(len(products))
    taps = np.r_[1.0, solve(products[1:, 1:], -products[1:, 0])]
    return taps, float(taps @ products @ taps)


def _footprint(size: Size) -> np.ndarray:
    used = np.ones(size, dtype=bool)
    used[0, : size[1] // 2] = False
    return used
