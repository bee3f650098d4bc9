"""The errors that change slowly along a track, eddies and orbits, measured at crossovers.

A crossover difference holds no signal. Two on the same pass share only that pass's error, so their
product, averaged by the distance between them, is the covariance of the error along the track.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...libraries import linalg
from ...numerics.statistics import group_means, robust_rms
from ...progress import Progress, portion
from ..crossovers.adjustment import STEP, Adjustment, NoCrossovers, adjust_crossovers
from ..crossovers.search import expected_crossovers, whole_passes
from ..sources import bare, source_variances
from ..tracks import Tracks

_CROSSOVERS = 60_000
_MOST_POINTS = 500_000
_FEWEST_PASSES = 40
_LAGS = 12
_LONGEST_BIN_KM = 7.0


@dataclass(frozen=True, eq=False)
class SlowNoise:
    """Standard deviations (m) for each source; NaN for one that has too few crossovers.

    `level` and `tilt` (m in 1,000 km) are the errors that whole passes still have, and `orbit` is
    the level before any adjustment.
    """

    eddies: np.ndarray
    eddy_km: float
    level: np.ndarray
    tilt: np.ndarray
    orbit: np.ndarray


def eddy_correlation(distance_km: np.ndarray, eddy_km: float) -> np.ndarray:
    """A second-order Markov function, whose spectrum falls as the fourth power of the wavenumber."""
    scaled = np.abs(distance_km) / eddy_km
    return (1 + scaled) * np.exp(-scaled)


def measure_slow_noise(
    good: Tracks, source: np.ndarray, fast: np.ndarray, max_gap_km: float | None, progress: Progress
) -> SlowNoise | None:
    """`source` numbers each pass's, and `fast` has each source's variance (m²) within a few km.

    None if the tracks cross too seldom to tell.
    """
    some = _some_passes(good, source)
    applied = np.nan_to_num(good.corrections.get(STEP, 0 * good.height)[some[good.pass_index]])
    good = whole_passes(bare(good)._revised(sigma=None, attributes={}), some)
    try:
        stage = portion(progress, 0, 0.9)
        made = adjust_crossovers(
            good, tie=False, max_gap_km=max_gap_km, errors=False, progress=stage
        )
    except NoCrossovers:
        return None
    freedom = made.used - np.count_nonzero(made.values)
    if freedom < 20 or not robust_rms(made.residual) > 0:
        return None
    length = np.zeros(len(source))
    length[good.pass_index] = good.distance_km
    typical_km = float(np.median(length[good.pass_index]))
    eddies, eddy_km = _fit_eddies(good, made, source, fast, typical_km, made.used / freedom)

    crossings = np.bincount(
        np.r_[made.crossovers.a.pass_index, made.crossovers.b.pass_index], minlength=len(source)
    )
    along = np.linspace(-0.5, 0.5, 200) * typical_km
    shared = eddy_correlation(along[:, None] - along, eddy_km)
    slope = 1000 * along / (along @ along)

    def beyond_eddies(values: np.ndarray, share: float) -> np.ndarray:
        """A pass's fitted level and tilt hold a `share` of its eddies too."""
        weights = (crossings > 3) * np.minimum(length / typical_km, 1) ** 3
        total = group_means(source, values**2, len(fast), weights)
        return np.sqrt(np.maximum(total - share * eddies**2, 0))

    raw = made.values[0] + group_means(good.pass_index, applied, len(source))
    raw -= np.median(raw[crossings > 0])
    level, orbit = (beyond_eddies(each, shared.mean()) for each in (made.values[0], raw))
    return SlowNoise(
        eddies, eddy_km, level, beyond_eddies(made.values[1], slope @ shared @ slope), orbit
    )


def _some_passes(good: Tracks, source: np.ndarray) -> np.ndarray:
    """A random choice with enough crossovers, and with some passes of every source."""
    share = min(np.sqrt(_CROSSOVERS / max(expected_crossovers(good), 1)), _MOST_POINTS / len(good))
    present = np.bincount(good.pass_index, minlength=len(source)) > 1
    chance = np.maximum(share, _FEWEST_PASSES / np.maximum(np.bincount(source, present), 1))
    return np.random.default_rng(0).random(len(source)) < chance[source]


def _fit_eddies(
    good: Tracks,
    made: Adjustment,
    source: np.ndarray,
    fast: np.ndarray,
    pass_km: float,
    inflation: float,
) -> tuple[np.ndarray, float]:
    """Each source's eddies (m), and their one length, from the residuals' covariance along passes."""
    found, count = made.crossovers, len(fast)
    passes = np.array([found.a.pass_index, found.b.pass_index])
    own = source_variances(made.residual, source[passes], count)
    variance = own[source[passes]].sum(axis=0)
    residual = np.clip(made.residual, *(3.5 * np.sqrt(variance) * [[-1], [1]]))
    bin_km = min(pass_km / (3 * _LAGS), _LONGEST_BIN_KM)
    place = np.array([leg.sample(good.distance_km) for leg in (found.a, found.b)]) // bin_km
    width = int(place.max()) + _LAGS + 1
    keys, slot = np.unique(passes * width + place.astype(int), return_inverse=True)
    total, weight = (
        np.bincount(slot.ravel(), np.ravel(each / variance))
        for each in ([residual, -residual], np.ones(passes.shape))
    )

    # Lag 0 is what the fast noise leaves of the variance; interpolation keeps 2/3 of that noise.
    crossings = np.bincount(source[passes].ravel(), minlength=count)
    covariance = [own * inflation - 2 / 3 * fast]
    error = [(4 * own.mean() * own / np.maximum(crossings, 1e-9) + (0.3 * fast) ** 2)]
    for lag in range(1, _LAGS + 1):
        partner = np.minimum(np.searchsorted(keys, keys + lag), len(keys) - 1)
        paired = (keys[partner] == keys + lag) * 1.0
        sums, pairs = (
            np.bincount(source[keys // width], each * each[partner] * paired, count) + 1e-300
            for each in (total, weight)
        )
        covariance.append(inflation * sums / pairs * (pairs > 1e-299))
        error.append(1 / pairs)
    observed = np.array(covariance)
    precision = 1 / (np.array(error) + (0.03 * np.abs(observed[0])) ** 2)

    def fit(eddy_km: float) -> tuple[float, np.ndarray, float]:
        shape = _adjusted_covariance(eddy_km, bin_km, pass_km)[:, None]
        size = np.maximum((precision * shape * observed).sum(0) / (precision * shape**2).sum(0), 0)
        # With few crossovers the length falls back on the middle of the range that the lags see.
        prior = (np.log(eddy_km / (6 * bin_km)) / 0.7) ** 2
        return float(np.sum(precision * (observed - size * shape) ** 2) + prior), size, eddy_km

    _, size, eddy_km = min(map(fit, bin_km * np.geomspace(1.5, 30, 60)), key=lambda each: each[0])
    return np.where(crossings >= 20, np.sqrt(size), np.nan), float(eddy_km)


def _adjusted_covariance(eddy_km: float, bin_km: float, pass_km: float) -> np.ndarray:
    """The correlation of eddies at each lag, once a bias and a tilt are taken out of the pass."""
    along = bin_km * np.arange(int(min(pass_km / bin_km, 400)))
    line = np.linalg.qr(np.vander(along, 2))[0]
    correlation = eddy_correlation(along, eddy_km)
    shared = linalg.toeplitz(correlation) @ line
    shared -= line @ (line.T @ shared) / 2
    lost = [
        np.mean(
            np.sum(
                line[lag:] * shared[: len(line) - lag] + shared[lag:] * line[: len(line) - lag],
                axis=1,
            )
        )
        for lag in range(_LAGS + 1)
    ]
    return correlation[: _LAGS + 1] - lost
