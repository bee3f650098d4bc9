"""The smoothing that gives the surface the same spectrum across gaps as the tracks show along them."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...libraries import ndimage, special
from ...numerics.markov import markov_correlation
from ...numerics.roughness import tension_mix
from ...progress import together
from ...tracks.noise.model import NoiseModel
from ..samples import Samples
from ..weights.noise_weight import JUMP
from .smoothing import EPS_BOUNDS, Smoothing

_SHORTEST_LAG_KM = 10.0
_MOST_TENSION = 0.6
_ENOUGH = 100_000


def spectral_smoothing(
    samples: Samples, noise: NoiseModel, order: int, gap_km: float, least: float
) -> Smoothing | None:
    """Fit the mean squared second differences of the heights, at lags up to the width of a gap.

    Held-out passes lie mostly near others, and so say little about the middle of a wide gap. None if
    the signal is too weak beside the errors to tell.
    """
    cell_km = samples.geometry.cell_km
    shortest = max(_SHORTEST_LAG_KM, 2 * cell_km)
    found = np.array(_bends(samples, noise, np.geomspace(shortest, max(gap_km, 3 * shortest), 6)))
    lags_km, bends = found[found[:, 1] > 0].T
    if len(bends) < 3:
        return None
    k = np.geomspace(1e-2 / lags_km.max(), 20 / lags_km.min(), 600)
    waves = k * lags_km[:, None]
    response = (6 - 8 * special.j0(waves) + 2 * special.j0(2 * waves)) * k * np.gradient(k)

    def log_eps(tension: float) -> np.ndarray:
        """That which explains the bend at each lag."""
        penalty = sum(
            share * (k * cell_km) ** (2 * n + 2)
            for n, share in enumerate(tension_mix(order, tension))
        )
        return (
            np.log((noise.unit * cell_km) ** 2 / (2 * np.pi) * response @ (1 / penalty) / bends) / 2
        )

    tension = min(np.geomspace(least, _MOST_TENSION, 120), key=lambda each: log_eps(each).var())
    eps = np.clip(np.exp(log_eps(tension).mean()), *EPS_BOUNDS)
    return Smoothing(order, float(eps), float(tension))


def _bends(samples: Samples, noise: NoiseModel, lags_km: np.ndarray) -> list[tuple[float, float]]:
    """A lag near each of these, and the signal's mean squared second difference over it; 0 if unknown."""
    spacing, eddies = np.array([(each.spacing_km, each.eddies) for each in noise.sources]).T
    run = np.r_[0, np.cumsum(~samples.joined | (samples.trust[:-1] < JUMP))]
    along = samples.along_km
    middle = np.arange(0, len(samples), 1 + len(samples) // _ENOUGH)
    step_km = np.abs(np.gradient(along))[middle] if len(samples) > 1 else spacing[:1]

    def at(lag_km: float) -> tuple[float, float]:
        reach = np.maximum(np.rint(lag_km / np.maximum(step_km, 1e-9)), 1).astype(int)
        before, after = np.maximum(middle - reach, 0), np.minimum(middle + reach, len(samples) - 1)
        behind, ahead = along[middle] - along[before], along[after] - along[middle]
        keep = (
            (run[before] == run[after])
            & (np.abs(ahead - behind) < 0.02 * lag_km)
            & (np.abs(ahead / lag_km - 1) < 0.5)
        )
        if keep.sum() < 100:
            return lag_km, 0.0
        lag, kept = ahead[keep], middle[keep]
        bend = samples.height[before[keep]] - 2 * samples.height[kept] + samples.height[after[keep]]
        shared = (
            6
            - 8 * markov_correlation(lag, noise.eddy_km)
            + 2 * markov_correlation(2 * lag, noise.eddy_km)
        )
        errors = (
            6 * noise.unit**2 * samples.variance[kept] + eddies[samples.source[kept]] ** 2 * shared
        )
        weights = 1 / errors
        total, unwanted = (np.average(each, weights=weights) for each in (bend**2, errors))
        # Where the errors are most of it, what is left of the difference is not to be trusted.
        return float(np.average(lag**3, weights=weights) ** (1 / 3)), float(total - unwanted) * (
            total > 1.3 * unwanted
        )

    return together([partial(at, lag) for lag in lags_km], len(samples))


def tension_map(samples: Samples, tension: float, gap_km: float) -> np.ndarray:
    """`tension` among the tracks, rising past the ordinary gaps so that land and edges level off."""
    geometry = samples.geometry
    empty = np.ones(geometry.shape, dtype=bool)
    empty.flat[samples.cell] = False
    width, height = (float(np.median(size)) for size in geometry.row_size_km)
    reach = max(gap_km, 4 * geometry.cell_km)
    beyond = np.clip(2 * ndimage.distance_transform_edt(empty, (height, width)) / reach - 1.2, 0, 1)
    return np.maximum(tension, beyond * (2 * geometry.cell_km / reach) ** 2).astype(np.float32)
