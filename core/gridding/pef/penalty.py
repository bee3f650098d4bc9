"""The goal eps A m = 0 with prediction-error filters for A: one for the grid, or one for each patch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...grid import GridGeometry
from ...libraries import fft
from ...numerics.roughness import Field
from .filters import Pef, Regression
from .helix import Helix, helix_shape

_BORROWED_PER_TAP = 30
"""Each patch borrows this many equations a tap from its surroundings."""


@dataclass(frozen=True, eq=False)
class Patch:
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
        patches: Sequence[Patch] = (),
    ) -> None:
        self.shape, self._weight = shape, weight
        self.helices = [Helix(taps, shape) for taps in stencils]
        self._patches = []
        for patch in patches:
            halo = max(patch.pef.taps.shape)
            size = helix_shape(patch.weight.shape, halo)
            rows, columns = (
                (start - halo + np.arange(count)) % total
                for start, count, total in zip((patch.row, patch.column), size, shape)
            )
            cells = rows[:, None] * shape[1] + columns
            widths = [(halo, n - halo - m) for n, m in zip(size, patch.weight.shape)]
            local = np.pad(patch.weight, widths)
            local *= np.broadcast_to(weight, shape).flat[cells]
            self._patches.append((cells, local, Helix(patch.pef.taps, size)))

    @cached_property
    def power(self) -> np.ndarray:
        """|A|² along the helix."""
        return np.sum([np.abs(helix.spectrum) ** 2 for helix in self.helices], axis=0)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Applied to a flattened grid."""
        if self._patches:
            cells = np.concatenate([cells.ravel() for cells, _, _ in self._patches])
            parts = [
                _gram(helix, weight, values[at]).ravel() for at, weight, helix in self._patches
            ]
            return np.bincount(cells, np.concatenate(parts), values.size)
        if np.ndim(self._weight) == 0:
            return self._weight * self.helices[0].filtered(values, self.power)
        weight = np.ravel(self._weight)
        return np.sum([_gram(helix, weight, values) for helix in self.helices], axis=0)


def _gram(helix: Helix, weight: np.ndarray, values: np.ndarray) -> np.ndarray:
    return helix.convolve(weight * helix.convolve(values), adjoint=True)


def learn_patches(
    training: np.ndarray, overall: Pef, geometry: GridGeometry, side: int
) -> list[Patch]:
    """A filter about every `side` cells of a padded grid, whose training cells are finite.

    The weights are tents that sum to one, so the penalty changes without seams. A patch with too
    little of its own leans on the nearest patches that have some.
    """
    size = (overall.taps.shape[0], overall.taps.shape[1])
    tents = [_tents(count, side) for count in training.shape]
    blocks = [(i, j, np.outer(down, across)) for i, down in tents[0] for j, across in tents[1]]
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
        scale = np.clip(overall.variance / pef.variance, 0.05, 20)
        patches.append(Patch(pef, top, left, weight * scale))
    return patches


def _tents(count: int, side: int) -> list[tuple[int, np.ndarray]]:
    knots = np.linspace(0, count - 1, max(round(count / side), 1) + 1)
    tents = (np.interp(np.arange(count), knots, peak) for peak in np.eye(len(knots)))
    return [(int(np.argmax(tent > 0)), tent[tent > 0]) for tent in tents]


def radial_power(stencils: Sequence[np.ndarray], side: int = 128) -> tuple[np.ndarray, np.ndarray]:
    """Squared wavenumbers (as differences see them, in cells), and the geometric mean of |A|² at each."""
    power = np.sum([np.abs(fft.fft2(taps, (side, side))) ** 2 for taps in stencils], axis=0)
    one_way = (2 * np.sin(np.pi * fft.fftfreq(side))) ** 2
    squared = one_way[:, None] + one_way
    ring = np.unique(np.floor(2 * np.log(squared + 1e-3)), return_inverse=True)[1].ravel()
    count = np.bincount(ring)
    mean_log = np.bincount(ring, np.log(power.ravel() + 1e-30)) / count
    return np.bincount(ring, squared.ravel()) / count, np.exp(mean_log)
