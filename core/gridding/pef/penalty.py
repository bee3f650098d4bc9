"""The penalty |A m|² with prediction-error filters for A: one for the grid, or one for each patch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geometry import GridGeometry
from ...libraries import fft
from ...numerics.roughness import Field
from ...numerics.spectral.periodogram import bin_means
from .filters import Pef, Regression
from .helix import Helix, Padding

# All are rules of thumb, chosen by hand.
_BORROWED_PER_TAP = 30
"""Equations for each tap that are added to a patch's own from the patches round it."""
_LEAST_PATCH_CELLS = 16
_WEIGHT_BOUNDS = (0.05, 20)
"""Bounds on a patch's weight, which is the inverse of its relative prediction-error variance."""


@dataclass(frozen=True, eq=False)
class LocalFilter:
    """A filter, and its weight over the block of cells that starts at (`row`, `column`)."""

    pef: Pef
    row: int
    column: int
    weight: np.ndarray


class PefPenalty:
    """The sum of A' W A over `stencils`, on a padded grid; `patches` take their place if given."""

    def __init__(
        self,
        shape: tuple[int, int],
        stencils: Sequence[np.ndarray],
        weight: Field = 1.0,
        patches: Sequence[LocalFilter] = (),
    ) -> None:
        self.shape, self._weight = shape, weight
        self.helices = [Helix(taps, shape) for taps in stencils]
        self._patches = []
        for patch in patches:
            halo = Padding(patch.weight.shape, max(patch.pef.taps.shape))
            rows, columns = (
                (start - halo.margin + np.arange(count)) % total
                for start, count, total in zip((patch.row, patch.column), halo.shape, shape)
            )
            cells = rows[:, None] * shape[1] + columns
            local = halo.pad(patch.weight, 0) * np.broadcast_to(weight, shape).flat[cells]
            self._patches.append((cells, local, Helix(patch.pef.taps, halo.shape)))

    @cached_property
    def power(self) -> np.ndarray:
        """|A|² along the helix."""
        return np.sum([np.abs(helix.spectrum) ** 2 for helix in self.helices], axis=0)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Applied to a flattened grid."""
        if self._patches:
            cells = np.concatenate([cells.ravel() for cells, _, _ in self._patches])
            parts = [_normal(helix, w, values[at]).ravel() for at, w, helix in self._patches]
            return np.bincount(cells, np.concatenate(parts), values.size)
        if np.ndim(self._weight) == 0:
            return self._weight * self.helices[0].filtered(values, self.power)
        weight = np.ravel(self._weight)
        return np.sum([_normal(helix, weight, values) for helix in self.helices], axis=0)


def _normal(helix: Helix, weight: np.ndarray, values: np.ndarray) -> np.ndarray:
    return helix.convolve(weight * helix.convolve(values), adjoint=True)


def learn_patches(
    training: np.ndarray, overall: Pef, geometry: GridGeometry, patch_km: float | None
) -> list[LocalFilter]:
    """A filter about every `patch_km` of a padded grid, whose training cells are finite.

    The weights are triangles that sum to one, so the penalty has no seams. A patch with few
    training cells takes its filter from the nearest patches that have some.
    """
    if not patch_km:
        return []
    size = (overall.taps.shape[0], overall.taps.shape[1])
    side = max(round(patch_km / geometry.cell_km), 2 * max(size), _LEAST_PATCH_CELLS)
    rows, columns = (_triangles(count, side) for count in training.shape)
    blocks = [(i, j, np.outer(down, across)) for i, down in rows for j, across in columns]
    own = [Regression.of(training[i:, j:][: len(w), : w.shape[1]], size) for i, j, w in blocks]
    middles = np.array([(i + w.shape[0] / 2, j + w.shape[1] / 2) for i, j, w in blocks])
    counts = np.array([each.count for each in own])
    products = np.array([each.products for each in own])
    if not counts.any():
        return []
    patches = []
    for (top, left, weight), regression, middle in zip(blocks, own, middles):
        nearness = 1 / (1 + np.sum((middles - middle) ** 2, axis=1) / side**2) ** 2
        around = Regression(np.tensordot(nearness, products, 1), float(nearness @ counts), size)
        borrowed = _BORROWED_PER_TAP * len(products[0]) / around.count
        pef = regression.plus(around, borrowed).solve(geometry)
        scale = np.clip(overall.variance / pef.variance, *_WEIGHT_BOUNDS)
        patches.append(LocalFilter(pef, top, left, weight * scale))
    return patches


def _triangles(count: int, side: int) -> list[tuple[int, np.ndarray]]:
    """The first cell and the values of each triangular weight along one axis."""
    knots = np.linspace(0, count - 1, max(round(count / side), 1) + 1)
    triangles = (np.interp(np.arange(count), knots, peak) for peak in np.eye(len(knots)))
    return [(int(np.argmax(triangle > 0)), triangle[triangle > 0]) for triangle in triangles]


def radial_power(stencils: Sequence[np.ndarray], side: int = 128) -> tuple[np.ndarray, np.ndarray]:
    """The squared wavenumber 4 sin²(k / 2) of each ring, and the geometric mean of |A|² in it."""
    power = np.sum([np.abs(fft.fft2(taps, (side, side))) ** 2 for taps in stencils], axis=0)
    one_way = (2 * np.sin(np.pi * fft.fftfreq(side))) ** 2
    squared = one_way[:, None] + one_way
    ring = np.unique(np.floor(2 * np.log(squared + 1e-3)), return_inverse=True)[1].ravel()
    mean_squared, mean_log = bin_means(ring, squared.ravel(), np.log(power.ravel() + 1e-30))
    return mean_squared, np.exp(mean_log)
