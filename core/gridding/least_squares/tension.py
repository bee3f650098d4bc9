"""The tension: fitted so that the prior has the spectrum seen along the tracks, and raised on land."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...geometry import GridGeometry
from ...libraries import ndimage, special
from ...numerics.markov import markov_correlation
from ...numerics.roughness import penalty_spectrum
from ...progress import together
from ...tracks.noise.model import NoiseModel
from ...tracks.sampling import segment_numbers
from ..samples import JUMP_WEIGHT, Samples
from .settings import EPS_BOUNDS, MOST_TENSION, Smoothing

# The constants of this module are rules of thumb, chosen by hand.
_SHORTEST_LAG_KM = 10.0
_LEAST_TRIPLETS, _MOST_TRIPLETS = 100, 100_000
"""The number of second differences that are averaged at each lag."""
_LAG_ASYMMETRY, _LAG_TOLERANCE = 0.02, 0.5
"""How far a triplet's two steps may differ from each other, and from the lag, as shares of it."""
_LEAST_POWER_RATIO = 1.3
"""A lag is used only if its mean square is this many times that of the errors alone."""


def least_tension(geometry: GridGeometry, gap_km: float) -> float:
    """The tension whose length scale, cell / √tension, is two gaps wide; at most 0.002."""
    return min((geometry.cell_km / (4 * gap_km)) ** 2, 0.002)


def spectral_smoothing(
    samples: Samples, noise: NoiseModel, order: int, gap_km: float, least: float
) -> Smoothing | None:
    """Fit eps and the tension to the heights' mean squared second differences at several lags.

    The lags reach the middle of a gap, about which cross-validation says little, since held-out
    passes lie mostly near others. None if the signal is too weak beside the errors.
    """
    cell_km = samples.geometry.cell_km
    shortest = max(_SHORTEST_LAG_KM, 2 * cell_km)
    wanted = np.geomspace(shortest, max(gap_km, 3 * shortest), 6)
    found = [each for each in _structure_function(samples, noise, wanted) if each]
    if len(found) < 3:
        return None
    lags_km, mean_squares = np.array(found).T
    # The response of a second difference to an isotropic spectrum, in each ring of wavenumber.
    k = np.geomspace(1e-2 / lags_km.max(), 20 / lags_km.min(), 600)
    phase = k * lags_km[:, None]
    response = (6 - 8 * special.j0(phase) + 2 * special.j0(2 * phase)) * k * np.gradient(k)
    response *= (noise.unit * cell_km) ** 2 / (2 * np.pi)

    def log_eps(tension: float) -> np.ndarray:
        """The value that explains each lag. The best tension makes them agree."""
        prior = 1 / penalty_spectrum(order, tension, k * cell_km)
        return np.log(response @ prior / mean_squares) / 2

    tension = min(np.geomspace(least, MOST_TENSION, 120), key=lambda each: log_eps(each).var())
    eps = np.clip(np.exp(log_eps(tension).mean()), *EPS_BOUNDS)
    return Smoothing(order, float(eps), float(tension))


def _structure_function(
    samples: Samples, noise: NoiseModel, lags_km: np.ndarray
) -> list[tuple[float, float] | None]:
    """Near each lag: the actual lag, and the signal's mean squared second difference (m²)."""
    spacing, eddies = np.array([(each.spacing_km, each.eddies) for each in noise.sources]).T
    segment = segment_numbers(samples.joined & (samples.step_weight[:-1] >= JUMP_WEIGHT))
    along, height = samples.along_km, samples.height
    middle = np.arange(0, len(samples), 1 + len(samples) // _MOST_TRIPLETS)
    step_km = np.abs(np.gradient(along))[middle] if len(samples) > 1 else spacing[:1]

    def at(lag_km: float) -> tuple[float, float] | None:
        steps = np.maximum(np.rint(lag_km / np.maximum(step_km, 1e-9)), 1).astype(int)
        before, after = np.maximum(middle - steps, 0), np.minimum(middle + steps, len(samples) - 1)
        behind, ahead = along[middle] - along[before], along[after] - along[middle]
        keep = segment[before] == segment[after]
        keep &= np.abs(ahead - behind) < _LAG_ASYMMETRY * lag_km
        keep &= np.abs(ahead / lag_km - 1) < _LAG_TOLERANCE
        if keep.sum() < _LEAST_TRIPLETS:
            return None
        lag, centre = ahead[keep], middle[keep]
        second = height[before[keep]] - 2 * height[centre] + height[after[keep]]
        near, far = (markov_correlation(each, noise.eddy_km) for each in (lag, 2 * lag))
        variance = 6 * noise.unit**2 * samples.variance[centre]
        variance += eddies[samples.source[centre]] ** 2 * (6 - 8 * near + 2 * far)
        total, error, cube = (np.average(v, 0, 1 / variance) for v in (second**2, variance, lag**3))
        return (cube ** (1 / 3), total - error) if total > _LEAST_POWER_RATIO * error else None

    return together([partial(at, lag) for lag in lags_km], len(samples))


def tension_map(samples: Samples, tension: float, gap_km: float) -> np.ndarray:
    """`tension` among the tracks, rising past the ordinary gaps so that land and edges level off."""
    geometry = samples.geometry
    distance_km = ndimage.distance_transform_edt(samples.empty_cells(), geometry.spacing_km)
    reach = max(gap_km, 4 * geometry.cell_km)
    # From 0.6 to 1.1 times the reach, it rises to the tension whose length scale is half the reach.
    beyond = np.clip(2 * distance_km / reach - 1.2, 0, 1)
    return np.maximum(tension, beyond * (2 * geometry.cell_km / reach) ** 2).astype(np.float32)
