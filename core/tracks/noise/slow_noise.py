"""Long-wavelength errors (eddies and orbit errors), measured at crossovers.

A crossover difference contains no signal. Two on one pass share only that pass's error, so their
mean product at each separation is the along-track covariance of the error.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...libraries import csgraph, linalg, sparse
from ...numerics.markov import markov_correlation
from ...numerics.statistics import group_means, robust_rms
from ...progress import Progress, portion
from ..crossovers.adjustment import STEP, Adjustment, NoCrossovers, adjust_crossovers
from ..crossovers.search import expected_crossovers, leg_passes, select_passes
from ..sources import source_variances, without_record
from ..tracks import Tracks
from .eddies import EDDY_KM_LIMITS, USUAL_EDDIES_M, USUAL_EDDY_KM

_INTERPOLATED_NOISE = 2 / 3
"""The share of white noise's variance that linear interpolation keeps on average (closed form)."""

# Rules of thumb, chosen by hand.
_MOST_CROSSOVERS, _MOST_POINTS = 60_000, 500_000  # larger surveys are subsampled by pass
_FEWEST_PASSES = 40  # of each source, in that sample
_FEWEST_CROSSOVERS = 20  # for each source, and as degrees of freedom in all
_LAGS, _LONGEST_BIN_KM = 12, 7.0  # of the along-track covariance
_MOST_BINS = 400  # along the pass for which the adjustment's effect is modelled
_CLIP_SIGMAS = 3.5  # residuals are clipped to this
_FAST_NOISE_ERROR, _MODEL_ERROR = 0.3, 0.03  # relative errors of the fast noise and the covariance
_TRIAL_LENGTHS = np.geomspace(1.5, 30, 60)  # correlation lengths, in bins
_PRIOR_LENGTH = 6  # the median of their log-normal prior, for lines that are not a satellite's
_PRIOR_LOG_SIGMA = 0.7  # of that prior, and of those of the ocean's eddies


@dataclass(frozen=True, eq=False)
class SlowNoise:
    """Standard deviations (m) for each source; NaN for one that has too few crossovers.

    `level` and `tilt` (m per 1,000 km) are the errors that whole passes have now, and `orbit` is
    the error of the level before any adjustment.
    """

    eddies: np.ndarray
    eddy_km: float
    level: np.ndarray
    tilt: np.ndarray
    orbit: np.ndarray


def measure_slow_noise(
    good: Tracks,
    source: np.ndarray,
    fast: np.ndarray,
    max_gap_km: float | None,
    orbital: bool,
    progress: Progress,
) -> SlowNoise | None:
    """Adjust a sample of the passes and analyse the result; None if there are too few crossovers.

    `source` is each pass's source, and `fast` each source's short-wavelength variance (m²).
    The slow errors of `orbital` passes are the ocean's, whose usual size and length are known.
    """
    sample = _sample_passes(good, source)
    applied = np.nan_to_num(good.corrections.get(STEP, 0 * good.height)[sample[good.pass_index]])
    good = select_passes(without_record(good)._revised(sigma=None, attributes={}), sample)
    try:
        stage = portion(progress, 0, 0.9)
        fit = adjust_crossovers(
            good, tie=False, max_gap_km=max_gap_km, errors=False, progress=stage
        )
    except NoCrossovers:
        return None
    independent = _independent_crossovers(good, fit)
    freedom = independent - np.count_nonzero(fit.values)
    # If the adjustment can fit half of them exactly, the median residual says nothing of the errors.
    if freedom < max(_FEWEST_CROSSOVERS, independent / 2) or not robust_rms(fit.residual) > 0:
        return None
    length = np.zeros(len(source))
    length[good.pass_index] = good.distance_km
    pass_km = float(np.median(length[good.pass_index]))
    eddies, eddy_km = _fit_eddies(good, fit, source, fast, pass_km, independent / freedom, orbital)

    crossings = np.bincount(leg_passes(fit.crossovers).ravel(), minlength=len(source))
    # Short passes and those with few crossovers have poorly determined parameters.
    weights = (crossings > 3) * np.minimum(length / pass_km, 1) ** 3

    def less_eddies(values: np.ndarray, share: float) -> np.ndarray:
        """The rms of a parameter by source, less the `share` of the eddies' variance that it fits."""
        total = group_means(source, values**2, len(fast), weights)
        return np.sqrt(np.maximum(total - share * eddies**2, 0))

    along = np.linspace(-0.5, 0.5, 200) * pass_km
    correlation = markov_correlation(along[:, None] - along, eddy_km)
    to_tilt = 1000 * along / (along @ along)
    raw = fit.values[0] + group_means(good.pass_index, applied, len(source))
    raw -= np.median(raw[crossings > 0])
    level, orbit = (less_eddies(each, correlation.mean()) for each in (fit.values[0], raw))
    tilt = less_eddies(fit.values[1], to_tilt @ correlation @ to_tilt)
    return SlowNoise(eddies, eddy_km, level, tilt, orbit)


def _independent_crossovers(good: Tracks, fit: Adjustment) -> int:
    """Where m repeats of one track cross n of another, their m n differences hold only m + n - 1."""
    legs = fit.crossovers.a, fit.crossovers.b
    sample = np.array([leg.sample(np.arange(len(good))) for leg in legs]).astype(np.int64)
    places, ends = np.unique(sample, return_inverse=True)
    graph = sparse.csr_matrix((np.ones(fit.used), tuple(ends.reshape(2, -1))), (len(places),) * 2)
    return len(places) - int(csgraph.connected_components(graph, directed=False)[0])


def _sample_passes(good: Tracks, source: np.ndarray) -> np.ndarray:
    """A random mask of passes that have enough crossovers, and include some of every source."""
    share = np.sqrt(_MOST_CROSSOVERS / max(expected_crossovers(good), 1))
    present = np.bincount(good.pass_index, minlength=len(source)) > 1
    least = _FEWEST_PASSES / np.maximum(np.bincount(source, present), 1)
    chance = np.maximum(min(share, _MOST_POINTS / len(good)), least)
    return np.random.default_rng(0).random(len(source)) < chance[source]


def _fit_eddies(
    good: Tracks,
    fit: Adjustment,
    source: np.ndarray,
    fast: np.ndarray,
    pass_km: float,
    inflation: float,
    orbital: bool,
) -> tuple[np.ndarray, float]:
    """Each source's eddies (m) and their common length (km), from the residuals' covariance.

    `inflation` is the number of crossovers over the adjustment's degrees of freedom.
    """
    passes, count = leg_passes(fit.crossovers), len(fast)
    by_source = source_variances(fit.residual, source[passes], count)
    variance = by_source[source[passes]].sum(axis=0)
    limit = _CLIP_SIGMAS * np.sqrt(variance)
    residual = np.clip(fit.residual, -limit, limit)
    # Sum the weighted residuals in bins along each pass. A key numbers the pass and the bin.
    bin_km = min(pass_km / (3 * _LAGS), _LONGEST_BIN_KM)
    legs = fit.crossovers.a, fit.crossovers.b
    bins = (np.array([leg.sample(good.distance_km) for leg in legs]) // bin_km).astype(int)
    width = bins.max() + _LAGS + 1
    keys, slot = np.unique(passes * width + bins, return_inverse=True)
    total, weight = (
        np.bincount(slot.ravel(), np.ravel(each / variance))
        for each in ([residual, -residual], np.ones(passes.shape))
    )

    crossings = np.bincount(source[passes].ravel(), minlength=count)
    covariance = [by_source * inflation - _INTERPOLATED_NOISE * fast]  # at lag 0
    sampling_error = 4 * by_source.mean() * by_source / np.maximum(crossings, 1e-9)
    error = [sampling_error + (_FAST_NOISE_ERROR * fast) ** 2]
    for lag in range(1, _LAGS + 1):
        partner = np.minimum(np.searchsorted(keys, keys + lag), len(keys) - 1)
        paired = keys[partner] == keys + lag
        sums, pairs = (
            np.bincount(source[keys // width], each * each[partner] * paired, count) + 1e-300
            for each in (total, weight)
        )
        covariance.append(inflation * sums / pairs * (pairs > 1e-299))
        error.append(1 / pairs)
    observed = np.array(covariance)
    precision = 1 / (np.array(error) + (_MODEL_ERROR * np.abs(observed[0])) ** 2)

    usual_km, lengths_km = _PRIOR_LENGTH * bin_km, bin_km * _TRIAL_LENGTHS
    if orbital:
        usual_km, lengths_km = USUAL_EDDY_KM, np.clip(lengths_km, *EDDY_KM_LIMITS)

    def trial(eddy_km: float) -> tuple[float, np.ndarray, float]:
        shape = _adjusted_covariance(eddy_km, bin_km, pass_km)[:, None]
        weight = (precision * shape**2).sum(0)
        size = np.maximum((precision * shape * observed).sum(0) / weight, 0)
        cost = (np.log(eddy_km / usual_km) / _PRIOR_LOG_SIGMA) ** 2
        if orbital:
            size, costs = _with_prior(size, weight)
            cost += costs.sum()
        return float(np.sum(precision * (observed - size * shape) ** 2) + cost), size, eddy_km

    _, size, eddy_km = min(map(trial, lengths_km), key=lambda each: each[0])
    return np.where(crossings >= _FEWEST_CROSSOVERS, np.sqrt(size), np.nan), float(eddy_km)


def _with_prior(variance: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The most probable variances of eddies (m²), from estimates with these weights, and the prior's costs.

    Where the adjustment has taken nearly all that the crossovers show, the usual variance stands.
    """
    sigmas = np.linspace(-6, 6, 481)[:, None]
    trials = (USUAL_EDDIES_M * np.exp(_PRIOR_LOG_SIGMA * sigmas)) ** 2
    best = np.argmin(weight * (trials - variance) ** 2 + sigmas**2, axis=0)
    return trials[best, 0], sigmas[best, 0] ** 2


def _adjusted_covariance(eddy_km: float, bin_km: float, pass_km: float) -> np.ndarray:
    """The covariance of unit eddies at each lag, after a bias and a tilt are removed from the pass."""
    along = bin_km * np.arange(int(min(pass_km / bin_km, _MOST_BINS)))
    basis, count = np.linalg.qr(np.vander(along, 2))[0], len(along)
    correlation = markov_correlation(along, eddy_km)
    # With Q the basis, (I - QQ') C (I - QQ') = C - Q S' - S Q'. Each diagonal is averaged.
    s = linalg.toeplitz(correlation) @ basis
    s -= basis @ (basis.T @ s) / 2
    removed = [
        np.sum(basis[lag:] * s[: count - lag] + s[lag:] * basis[: count - lag], axis=1).mean()
        for lag in range(_LAGS + 1)
    ]
    return correlation[: _LAGS + 1] - removed
