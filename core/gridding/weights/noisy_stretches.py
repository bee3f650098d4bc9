"""Stretches of a pass that are noisier than the rest, as over sea ice, in rain and along coasts.

Second differences measure the noise, since they hold little of what a detailed reference leaves.
"""

from __future__ import annotations

import numpy as np

from ...libraries import ndimage
from ..samples import JUMP_WEIGHT, Samples

_WINDOW = 21
"""So many samples give the variance of their noise to about 40%."""
_CHANCE = 2 * (1 + 2 * ((4 / 6) ** 2 + (1 / 6) ** 2)) / _WINDOW
"""The variance of that estimate's logarithm for white noise, whose neighbouring second differences
are correlated by -4/6 and 1/6."""
_EDGE_SIGMAS = 3.0
"""The noise changes abruptly where the windows behind and ahead differ by so many standard errors."""


def weigh_stretches(samples: Samples) -> tuple[Samples, np.ndarray]:
    """The nadir samples with the variance of their own stretch, and the factor by which each changed.

    Where the noise changes abruptly, the surface has changed, and its level may have too: ice floes
    stand above the water. So the pass is cut there, as at a jump.
    """
    joined = samples.joined & np.isnan(samples.swath[1:])
    trust = ndimage.minimum_filter1d(samples.point_trust, 3)
    usable = np.r_[False, joined] & np.r_[joined, False] & (trust > JUMP_WEIGHT)
    squares = (
        trust * np.r_[0, np.diff(samples.height, 2), 0][: len(samples)] ** 2 / samples.variance
    )
    factors, edges = np.ones(len(samples)), np.zeros(len(samples), bool)
    for source in np.unique(samples.source[usable]):
        own = np.flatnonzero(samples.source == source)
        measured = own[usable[own]]
        if len(measured) <= _WINDOW:
            continue
        variance = ndimage.uniform_filter1d(squares[measured], _WINDOW)
        logarithm = np.log(np.maximum(variance, 1e-9 * variance.mean()) + 1e-300)
        logarithm -= np.median(logarithm)
        # Shrunk by the share of its scatter that is chance, so that even noise gives factors of 1.
        logarithm *= 1 - _CHANCE / max(logarithm.var(), _CHANCE)
        factors[own] = np.exp(np.interp(own, measured, logarithm))
        edges[measured] = _abrupt_changes(logarithm)
    cut = ndimage.maximum_filter1d(edges, _WINDOW // 3)  # an edge is not placed to the sample
    step_weight = np.where(cut, 0.0, samples.step_weight)
    return samples.reweighted(variance=samples.variance * factors, step_weight=step_weight), factors


def _abrupt_changes(logarithm: np.ndarray) -> np.ndarray:
    padded = np.pad(logarithm, _WINDOW // 2 + 1, "edge")
    change = np.abs(padded[_WINDOW + 1 :] - padded[: -_WINDOW - 1])
    greatest = change == ndimage.maximum_filter1d(change, _WINDOW)
    return greatest & (change > _EDGE_SIGMAS * np.sqrt(2 * _CHANCE))
