"""The roughening operator A of the goal eps A m = 0, in true ground distance."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from math import comb
from typing import Union

import numpy as np

from ..grid import GridGeometry
from .stencils import Offset, Stencil

Field = Union[float, np.ndarray]
"""One value, or one for each cell."""

_NARROWEST = 0.05
"""Towards a pole, cells count as no narrower than this fraction of their height."""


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
    also holds the edges. A derivative counts where it fits in the grid, with its middle cell's weight.
    """

    def __init__(
        self, geometry: GridGeometry, mix: Sequence[Field], unit_km: float, weight: Field = 1.0
    ) -> None:
        self._shape = rows, columns = geometry.shape
        width, height = cell_shape(geometry, unit_km)
        # By the derivative's orders down and across, and at the first cell that it reads.
        self._weights: dict[Offset, np.ndarray] = {}
        for order, share in enumerate(mix, 1):
            size = np.broadcast_to(share * weight, geometry.shape)
            for east in range(order + 1) if np.any(share) else ():
                north = order - east
                if north < rows and east < columns:
                    scale = comb(order, east) * width ** (1 - 2 * east) * height ** (1 - 2 * north)
                    first, middle = self._places(north, east)
                    self._weights[north, east] = weights = np.zeros(geometry.shape, np.float32)
                    np.multiply(size[middle], scale[middle[0]], out=weights[first])

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Applied to a flattened grid."""
        return self._pull(values, 0, 0)

    def stencil(self) -> Stencil:
        terms = (
            (_filter(*at), each[self._places(*at)[0]].astype(float))
            for at, each in self._weights.items()
        )
        return Stencil.of_filters(self._shape, terms)

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        """Each cell's share of m' A' A m."""
        total, found = np.zeros(self._shape), {(0, 0): values}

        def derivative(north: int, east: int) -> np.ndarray:
            if (north, east) not in found:
                lower = derivative(north, east - 1) if east else derivative(north - 1, 0)
                found[north, east] = np.diff(lower, axis=int(east > 0))
            return found[north, east]

        for at, weights in self._weights.items():
            first, middle = self._places(*at)
            total[middle] += weights[first] * derivative(*at) ** 2
        found.clear()
        return total

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A random flattened grid whose covariance is A' A."""
        total = np.zeros(self._shape)
        for (north, east), weights in self._weights.items():
            first, middle = self._places(north, east)
            white = np.sqrt(weights[first]) * rng.standard_normal(self._shape)[middle]
            white = np.pad(white, [(north, north), (east, east)])
            total += np.diff(np.diff(white, north, axis=0), east, axis=1)
        return total.ravel()

    def _pull(self, derivative: np.ndarray, north: int, east: int) -> np.ndarray:
        """What a derivative and those that are taken from it pull on it. No matrix is built."""
        own, count = self._weights.get((north, east)), len(derivative)
        pull = np.zeros(count) if own is None else own.reshape(-1)[:count] * derivative
        onward = []
        if any(down == north and across > east for down, across in self._weights):
            onward.append((1, north, east + 1))
        if not east and any(down > north for down, _ in self._weights):
            onward.append((self._shape[1], north + 1, 0))
        for step, *orders in onward:
            higher = self._pull(derivative[step:] - derivative[:-step], *orders)
            pull[step:] += higher
            pull[:-step] -= higher
        return pull

    def _places(self, north: int, east: int) -> list[tuple[slice, ...]]:
        """The first cells and the middle cells of a derivative, wherever it fits."""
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


def _filter(north: int, east: int) -> np.ndarray:
    down, across = (
        [(-1.0) ** n * comb(order, n) for n in range(order + 1)] for order in (north, east)
    )
    return np.outer(down, across)
