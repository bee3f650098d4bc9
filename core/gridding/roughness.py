"""The roughening operator A of the goal eps A m = 0, in true ground distance."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntEnum
from math import comb
from typing import Union

import numpy as np

from ..grid import GridGeometry
from ..libraries import SparseMatrix, ndimage
from .samples import Samples
from .stencils import stencil_normal_matrix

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


def roughness_matrix(
    geometry: GridGeometry, mix: Sequence[Field], unit_km: float, weight: Field = 1.0
) -> SparseMatrix:
    """A' A: the integral of all squared derivatives of order 1, 2, ..., weighted by `mix`.

    Lengths are in `unit_km`. Each order's spectrum is |k|^(2 order), the same in every direction.
    Order 2 is the thin plate, which equals the squared Laplacian inside the grid and, unlike it,
    also holds the edges.
    """
    return stencil_normal_matrix(geometry.shape, _terms(geometry, mix, unit_km, weight))


def local_roughness(
    values: np.ndarray, geometry: GridGeometry, mix: Sequence[Field], unit_km: float
) -> np.ndarray:
    """Each cell's share of m' A' A m, for a weight of 1."""
    total = np.zeros(geometry.shape)
    for stencil, weight in _terms(geometry, mix, unit_km, 1.0):
        total += _fitting(stencil, geometry) * weight * ndimage.correlate(values, stencil) ** 2
    return total


def draw_roughness(
    geometry: GridGeometry,
    mix: Sequence[Field],
    unit_km: float,
    weight: Field,
    rng: np.random.Generator,
) -> np.ndarray:
    """A random flattened grid whose covariance is A' A."""
    total = np.zeros(geometry.shape)
    for stencil, size in _terms(geometry, mix, unit_km, weight):
        white = _fitting(stencil, geometry) * np.sqrt(size) * rng.standard_normal(geometry.shape)
        total += ndimage.convolve(white, stencil, mode="constant")
    return total.ravel()


def cell_shape(geometry: GridGeometry, unit_km: float) -> tuple[np.ndarray, np.ndarray]:
    """The width and the height of each row's cells in `unit_km`, as columns."""
    width, height = (size[:, None] / unit_km for size in geometry.row_size_km)
    return np.maximum(width, _NARROWEST * height), height


def _terms(
    geometry: GridGeometry, mix: Sequence[Field], unit_km: float, weight: Field
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The stencil of each derivative, and its weight in each cell."""
    width, height = cell_shape(geometry, unit_km)
    for order, share in enumerate(mix, 1):
        for east in range(order + 1) if np.any(share) else ():
            north = order - east
            scale = comb(order, east) * width ** (1 - 2 * east) * height ** (1 - 2 * north)
            yield np.outer(_difference(north), _difference(east)), share * scale * weight


def _fitting(stencil: np.ndarray, geometry: GridGeometry) -> np.ndarray:
    """The cells at which a stencil lies wholly inside the grid."""
    down, across = (
        (np.arange(count) >= size // 2) & (np.arange(count) < count - (size - 1) // 2)
        for count, size in zip(geometry.shape, stencil.shape)
    )
    return np.outer(down, across)


def tension_mix(order: int, tension: Field) -> list[Field]:
    """Weights of derivative orders 1, 2, ... for the spectrum k² ((1 - t) k² + t)^(order - 1).

    Tension t makes the surface level off across wide gaps instead of swinging.
    """
    return [
        comb(order - 1, n) * (1 - tension) ** n * tension ** (order - 1 - n) for n in range(order)
    ]


def tension_map(samples: Samples, tension: float, gap_km: float) -> np.ndarray:
    """`tension` among the tracks, rising past the ordinary gaps so that land and edges level off."""
    geometry = samples.geometry
    empty = np.ones(geometry.shape, dtype=bool)
    empty.flat[samples.cell] = False
    width, height = (float(np.median(size)) for size in geometry.row_size_km)
    reach = max(gap_km, 4 * geometry.cell_km)
    beyond = np.clip(2 * ndimage.distance_transform_edt(empty, (height, width)) / reach - 1.2, 0, 1)
    return np.maximum(tension, beyond * (2 * geometry.cell_km / reach) ** 2)


def _difference(order: int) -> np.ndarray:
    return np.array([(-1.0) ** n * comb(order, n) for n in range(order + 1)])
