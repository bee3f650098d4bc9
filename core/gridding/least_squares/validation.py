"""Smoothing chosen by cross-validation over whole passes.

Neighbouring points share their errors, so holding out single points would reward fitting those.
A few windows of the grid stand in for the whole, which keeps the cost independent of its size.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.statistics import white_noise
from ..samples import Samples
from ..weights.track_filter import DataWeight, TrackFilter

_FOLDS = 5
_CELLS = 45_000
"""In all windows together."""
_SIDE = (72, 120)
_GAPS_ACROSS = 10
_MEMORY = 0.7


@dataclass(frozen=True, eq=False)
class Fold:
    """A window's samples, parted into those to fit and those to predict."""

    training: Samples
    held_out: Samples

    def misfit(self, values: np.ndarray) -> np.ndarray:
        """Each held-out sample's share of the squared error, blind to biases and drifts.

        Between far-apart tracks every grid predicts about as badly, and smoothing away what the
        tracks did measure would go unpunished. So a fit to them that is worse than their noise is
        charged too, the more the emptier the window.
        """
        predicting = self._weights[0].shares(self.held_out.residual(values))
        fitting = self._weights[1].shares(self.training.residual(values))
        return predicting + self._sparseness * max(fitting.mean() - self._noise, 0)

    @cached_property
    def _weights(self) -> list[DataWeight]:
        return [DataWeight(part, TrackFilter(_MEMORY)) for part in (self.held_out, self.training)]

    @cached_property
    def _sparseness(self) -> float:
        occupied = np.union1d(self.training.cell, self.held_out.cell)
        return (1 - len(occupied) / self.training.geometry.size) ** 2

    @cached_property
    def _noise(self) -> float:
        """What white noise leaves in a whitened residual."""
        part = self.training
        return 2 / (1 + _MEMORY) * white_noise(part.height, part.joined, part.variance) ** 2


def make_folds(samples: Samples, gap_km: float, coarsen: bool = True) -> list[Fold]:
    """Windows from sparse to dense, each with another fifth of its passes held out.

    Where a window that spans several gaps would be too large, its cells are coarsened.
    """
    side = _GAPS_ACROSS * gap_km / samples.geometry.cell_km
    if coarsen and side > 2 * _SIDE[1]:
        side = min(side, np.sqrt(samples.geometry.size))
        samples = samples.coarsened(max(side / (2 * _SIDE[1]), 1.0))
    side = int(np.clip(side, *_SIDE))
    total_rows, total_columns = samples.geometry.shape
    rows = min(max(side, side**2 // total_columns), total_rows)
    columns = min(max(side, side**2 // total_rows), total_columns)
    tops, lefts = (
        np.linspace(0, total - size, int(np.ceil(total / size - 0.2))).astype(int)
        for total, size in ((total_rows, rows), (total_columns, columns))
    )
    edges = (np.r_[tops, total_rows], np.r_[lefts, total_columns])
    filled = np.histogram2d(samples.row, samples.column, edges)[0]
    filled /= np.outer(*map(np.diff, edges))
    ranked = np.argsort(filled, axis=None, kind="stable")
    ranked = ranked[filled.flat[ranked] > 0.02 * filled.max()]

    wanted = int(np.clip(_CELLS // (rows * columns), 4, max(_FOLDS, min(len(ranked), 8))))
    folds = []
    for number, rank in enumerate(np.linspace(0, len(ranked), 2 * wanted + 1)[1::2]):
        i, j = np.unravel_index(ranked[int(rank)], filled.shape)
        window = samples.window(int(tops[i]), int(lefts[j]), rows, columns)
        held = _fold_numbers(window) == number % _FOLDS
        if held.any() and not held.all():
            fold = Fold(window.take(~held), window.take(held))
            if fold.held_out.joined.any() and fold.training.joined.any():
                folds.append(fold)
    return folds


def minimise(
    score: Callable[[float], float], start: float, step: float, bounds: tuple[float, float]
) -> float:
    """The positive argument with the lowest score: walk by factors of `step`, then fit a parabola."""
    here = float(np.clip(start, *bounds))
    for factor in (step, 1 / step):
        while bounds[0] <= here * factor <= bounds[1] and score(here * factor) < score(here) * (
            1 - 1e-6
        ):
            here *= factor
        if here != start:
            break
    if here / step < bounds[0] or here * step > bounds[1]:
        return here
    below, middle, above = score(here / step), score(here), score(here * step)
    bend = below - 2 * middle + above
    return (
        here * step ** float(np.clip((below - above) / (2 * bend), -0.5, 0.5)) if bend > 0 else here
    )


def _fold_numbers(samples: Samples) -> np.ndarray:
    """A fold for each pass. With only a few passes, stretches of them have to serve."""
    passes, unit = np.unique(samples.pass_index, return_inverse=True)
    if len(passes) < _FOLDS:
        return np.arange(len(samples)) * 3 * _FOLDS // max(len(samples), 1) % _FOLDS
    return np.random.default_rng(0).permutation(len(passes))[unit] % _FOLDS
