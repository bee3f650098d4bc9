"""Smoothing chosen by cross-validation over whole passes.

Neighbouring points share their errors, so holding out single points would reward fitting those.
A few windows of the grid represent the whole, which keeps the cost independent of its size.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...numerics.statistics import white_noise
from ...progress import Progress, in_threads, portion
from ..coverage import sample_density
from ..samples import Samples
from ..weights.track_filter import FilterWeight, TrackFilter

# The constants of this module are rules of thumb, chosen by hand.
_FOLDS = 5
"""Each window has one pass in so many held out."""
_GAPS_ACROSS, _LEAST_SIDE, _MOST_SIDE = 10, 72, 120
"""A window's side is this many times `gap_km`, but within these numbers of cells."""
_TOTAL_CELLS, _LEAST_WINDOWS, _MOST_WINDOWS = 45_000, 4, 8
"""The cells in all the windows together, which sets their number within these limits."""
_LEAST_DENSITY = 0.02
"""A window is not used if its density of samples is below this share of the densest's."""
_SCORE_MEMORY = 0.7
"""The memory of the track filter that whitens the errors which are scored."""


@dataclass(frozen=True, eq=False)
class Fold:
    """A window's samples, split into those to fit and those to predict."""

    training: Samples
    held_out: Samples

    def misfit(self, values: np.ndarray) -> np.ndarray:
        """Each held-out sample's squared whitened error, which ignores biases and drifts.

        Between far-apart tracks every grid predicts about equally badly, so over-smoothing would
        cost nothing. Misfit to the training tracks beyond their noise is therefore added, with
        more weight the emptier the window is.
        """
        held_out = self._weights[0].whitened_squares(self.held_out.residual(values))
        training = self._weights[1].whitened_squares(self.training.residual(values))
        return held_out + self._sparseness * max(training.mean() - self._noise, 0)

    @cached_property
    def _weights(self) -> list[FilterWeight]:
        whitening = TrackFilter(_SCORE_MEMORY)
        return [FilterWeight(part, whitening) for part in (self.held_out, self.training)]

    @cached_property
    def _sparseness(self) -> float:
        occupied = np.union1d(self.training.cell, self.held_out.cell)
        return (1 - len(occupied) / self.training.geometry.size) ** 2

    @cached_property
    def _noise(self) -> float:
        """The mean square of whitened residuals that are only white noise."""
        part = self.training
        return 2 / (1 + _SCORE_MEMORY) * white_noise(part.height, part.joined, part.variance) ** 2


class CrossValidation:
    """Scores settings by how well they predict the held-out passes. Each setting is solved once.

    `make_fit` takes a fold, and returns a function from a setting to that fold's flattened grid.
    """

    def __init__(
        self, folds: list[Fold], make_fit: Callable[[Fold], Any], progress: Progress
    ) -> None:
        self.folds, self.fits = folds, in_threads(make_fit, folds)
        self._progress, self._misfits = progress, dict[Any, np.ndarray]()

    @property
    def trials(self) -> dict[Any, float]:
        """The rms of the whitened errors (m) on held-out passes, for each setting tried."""
        return {tried: float(np.sqrt(misfit.mean())) for tried, misfit in self._misfits.items()}

    def score(self, setting: Any, among: np.ndarray | None = None) -> float:
        """The sum of the squared errors, over all held-out samples or those that `among` marks."""
        if setting not in self._misfits:
            misfits = self.in_each_fold(lambda fold, fit: fold.misfit(fit(setting)))
            self._misfits[setting] = np.concatenate(misfits)
        misfit = self._misfits[setting]
        return float((misfit if among is None else misfit[among]).sum())

    def in_each_fold(self, work: Callable[[Fold, Any], np.ndarray]) -> list[np.ndarray]:
        # The number of trials is not known, so each takes a share of the progress that is left.
        stage, self._progress = portion(self._progress, 0, 0.2), portion(self._progress, 0.2, 1)
        return in_threads(lambda pair: work(*pair), list(zip(self.folds, self.fits)), stage)


def make_folds(samples: Samples, gap_km: float, coarsen: bool = True) -> list[Fold]:
    """Windows from sparse to dense, each with another fifth of its passes held out.

    Where a window that spans several gaps would be too large, its cells are coarsened.
    """
    side = _GAPS_ACROSS * gap_km / samples.geometry.cell_km
    if coarsen and side > 2 * _MOST_SIDE:
        side = min(side, np.sqrt(samples.geometry.size))
        samples = samples.coarsened(max(side / (2 * _MOST_SIDE), 1.0))
    side = int(np.clip(side, _LEAST_SIDE, _MOST_SIDE))
    total_rows, total_columns = samples.geometry.shape
    rows = min(max(side, side**2 // total_columns), total_rows)
    columns = min(max(side, side**2 // total_rows), total_columns)
    # Windows tile the grid, and may leave out up to a fifth of a side.
    tops, lefts = (
        np.linspace(0, total - size, int(np.ceil(total / size - 0.2))).astype(int)
        for total, size in ((total_rows, rows), (total_columns, columns))
    )
    edges = (np.r_[tops, total_rows], np.r_[lefts, total_columns])
    density = np.histogram2d(samples.row, samples.column, edges)[0]
    density /= np.outer(*map(np.diff, edges))
    ranked = np.argsort(density, axis=None, kind="stable")
    ranked = ranked[density.flat[ranked] > _LEAST_DENSITY * density.max()]

    most = max(_FOLDS, min(len(ranked), _MOST_WINDOWS))
    wanted = int(np.clip(_TOTAL_CELLS // (rows * columns), _LEAST_WINDOWS, most))
    folds = []
    for number, rank in enumerate(np.linspace(0, len(ranked), 2 * wanted + 1)[1::2]):
        i, j = np.unravel_index(ranked[int(rank)], density.shape)
        window = samples.window(int(tops[i]), int(lefts[j]), rows, columns)
        held = _fold_numbers(window) == number % _FOLDS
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
        while bounds[0] <= here * factor <= bounds[1]:
            if not score(here * factor) < score(here) * (1 - 1e-6):
                break
            here *= factor
        if here != start:
            break
    if here / step < bounds[0] or here * step > bounds[1]:
        return here
    below, middle, above = score(here / step), score(here), score(here * step)
    curvature = below - 2 * middle + above
    shift = np.clip((below - above) / (2 * curvature), -0.5, 0.5) if curvature > 0 else 0
    return here * step ** float(shift)


def relative_eps(
    best_eps: Callable[[Any], float], samples: Samples, folds: list[Fold], gap_km: float
) -> np.ndarray:
    """A factor on eps for each cell, from validating the sparse and the dense areas separately.

    `best_eps` takes a mask of the held-out samples, or None for all. Between the two kinds of area,
    eps follows a power of the density. It is constant if the density varies less than twofold.
    """
    density = sample_density(samples, gap_km)
    at_point = np.zeros(samples.point.max() + 1)
    at_point[samples.point] = density.flat[samples.cell]
    held_out = np.concatenate([at_point[fold.held_out.point] for fold in folds])
    low, high = np.quantile(held_out, [0.02, 0.98])
    if high < 2 * low:
        return np.ones(density.shape)
    dense = held_out > np.sqrt(low * high)
    typical = [np.median(held_out[among]) for among in (~dense, dense)]
    best = [best_eps(among) / best_eps(None) for among in (~dense, dense)]
    return np.exp(np.interp(np.log(density), np.log(typical), np.log(best)))


def _fold_numbers(samples: Samples) -> np.ndarray:
    """A fold for each pass. With too few passes, the samples are cut into 15 blocks instead."""
    passes, unit = np.unique(samples.pass_index, return_inverse=True)
    if len(passes) < _FOLDS:
        return np.arange(len(samples)) * 3 * _FOLDS // max(len(samples), 1) % _FOLDS
    return np.random.default_rng(0).permutation(len(passes))[unit] % _FOLDS
