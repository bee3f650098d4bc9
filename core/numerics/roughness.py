"""The roughness penalty |A m|² of a grid m, with derivatives in true ground distance."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from math import comb
from typing import Union

import numpy as np

from ..geometry import GridGeometry
from .stencils import Offset, Stencil

Field = Union[float, np.ndarray]
"""One value, or one for each cell."""

_NARROWEST = 0.05
"""Near a pole, cells count as no narrower than this fraction of their height (rule of thumb)."""


class Roughener(IntEnum):
    """The order of the derivatives that least-squares gridding keeps small.

    Attributes:
        AUTOMATIC: Chosen from the data.
        GRADIENT: Slopes, as in a membrane.
        LAPLACIAN: Curvature, as in a thin plate.
        THIRD_ORDER: Changes of curvature.
    """

    AUTOMATIC = 0
    GRADIENT = 1
    LAPLACIAN = 2
    THIRD_ORDER = 3


class Roughness:
    """A' A: the integral of all squared derivatives of order 1, 2, ..., weighted by `mix`.

    Lengths are in `unit_km`. Each order's spectrum is |k|^(2 order), the same in every direction.
    Order 2 is the thin plate, which equals the squared Laplacian inside the grid and, unlike it,
    also constrains the edges. A finite difference counts wherever it fits in the grid, with the
    `weight` of its middle cell.
    """

    def __init__(
        self, geometry: GridGeometry, mix: Sequence[Field], unit_km: float, weight: Field = 1.0
    ) -> None:
        self._shape = rows, columns = geometry.shape
        width, height = cell_shape(geometry, unit_km)
        # Keyed by the orders of a difference down and across, and stored at its first cell.
        self._weights: dict[Offset, np.ndarray] = {}
        for order, share in enumerate(mix, 1):
            size = np.broadcast_to(share * weight, geometry.shape)
            for east in range(order + 1) if np.any(share) else ():
                north = order - east
                if north < rows and east < columns:
                    scale = comb(order, east) * width ** (1 - 2 * east) * height ** (1 - 2 * north)
                    first, middle = self._slices(north, east)
                    self._weights[north, east] = weights = np.zeros(geometry.shape, np.float32)
                    np.multiply(size[middle], scale[middle[0]], out=weights[first])

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """A' A m, for a flattened grid m."""
        return self._apply(values, 0, 0)

    def stencil(self) -> Stencil:
        terms = (
            (_difference_taps(*at), each[self._slices(*at)[0]].astype(float))
            for at, each in self._weights.items()
        )
        return Stencil.of_filters(self._shape, terms)

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        """Each cell's share of m' A' A m."""
        total = np.zeros(self._shape)
        for (north, east), weights in self._weights.items():
            first, middle = self._slices(north, east)
            total[middle] += weights[first] * np.diff(np.diff(values, north, axis=0), east) ** 2
        return total

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A random flattened grid whose covariance is A' A."""
        total = np.zeros(self._shape)
        for (north, east), weights in self._weights.items():
            first, middle = self._slices(north, east)
            white = np.sqrt(weights[first]) * rng.standard_normal(self._shape)[middle]
            white = np.pad(white, [(north, north), (east, east)])
            total += np.diff(np.diff(white, north, axis=0), east, axis=1)
        return total.ravel()

    def _apply(self, derivative: np.ndarray, north: int, east: int) -> np.ndarray:
        """D' W D for this derivative and, by recursion, all higher ones. Each is computed once."""
        own, count = self._weights.get((north, east)), len(derivative)
        total = np.zeros(count) if own is None else own.reshape(-1)[:count] * derivative
        next_orders = []
        if any(down == north and across > east for down, across in self._weights):
            next_orders.append((1, north, east + 1))
        if not east and any(down > north for down, _ in self._weights):
            next_orders.append((self._shape[1], north + 1, 0))
        for step, *orders in next_orders:
            higher = self._apply(derivative[step:] - derivative[:-step], *orders)
            total[step:] += higher
            total[:-step] -= higher
        return total

    def _slices(self, north: int, east: int) -> list[tuple[slice, ...]]:
        """The first cells and the middle cells of a finite difference, wherever it fits."""
        spans = list(zip(self._shape, (north, east)))
        return [
            tuple(slice(size - order) for size, order in spans),
            tuple(slice((order + 1) // 2, size - order // 2) for size, order in spans),
        ]


def cell_shape(geometry: GridGeometry, unit_km: float) -> tuple[np.ndarray, np.ndarray]:
    """The width and the height of each row's cells in `unit_km`, as columns."""
    width, height = (size[:, None] / unit_km for size in geometry.row_size_km)
    return np.maximum(width, _NARROWEST * height), height


def tension_mix(order: int, tension: Field) -> list[Field]:
    """Weights of derivative orders 1, 2, ... for the spectrum k² ((1 - t) k² + t)^(order - 1).

    Tension t makes the surface level off across wide gaps instead of swinging.
    """
    return [
        comb(order - 1, n) * (1 - tension) ** n * tension ** (order - 1 - n) for n in range(order)
    ]


def penalty_spectrum(order: int, tension: float, k: np.ndarray) -> np.ndarray:
    """The spectrum that `tension_mix` gives, at wavenumbers in radians per cell."""
    mix = tension_mix(order, tension)
    return np.sum([share * k ** (2 * n) for n, share in enumerate(mix, 1)], axis=0)


def _difference_taps(north: int, east: int) -> np.ndarray:
    down, across = (
        [(-1.0) ** n * comb(order, n) for n in range(order + 1)] for order in (north, east)
    )
    return np.outer(down, across)
