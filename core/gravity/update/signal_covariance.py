"""The variance of the residual geoid, by wavelength and by place, from what separate passes share.

The weighted heights of all the passes are summed on the lattice, and summed again with a random
sign for each pass. The second sum has the same noise as the first, but the signal that passes share
cancels in it. Its power is called incoherent here. The extra power of the first sum is coherent,
and measures the signal whatever the noise is. The same sums of simulated heights calibrate it as a
variance. Where passes neither cross nor come close, the reference's usual error stands.

Variances are estimated as factors on their usual values. A spread is the standard deviation of the
logarithm of such a factor, before the data are seen.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...earth.reference_error import reference_variance
from ...libraries import linalg, ndimage, optimize
from ...numerics.spectral.filters import butterworth
from ...progress import Progress, advance, portion
from .fields import Observations, RandomField

# The prior spectrum.
WAVELENGTHS_KM = np.array([110.0, 68.0, 42.0, 26.0, 16.0, 10.0])
_USUAL_SPECTRUM = np.array([0.01, 0.025, 0.08, 0.25, 0.5, 0.25])
"""The share of EGM2008's error variance per e-fold of wavenumber in each band, from the SARAL year.
Altimeters see a little over half of what ships do, so these do not add up to the whole."""
_POOR_SPECTRUM, _ODDS_AGAINST_POOR = np.array([2.0, 3.0, 3.0, 3.0, 2.0, 0.5]), 10.0
"""The same where the reference lacks much of the seafloor's field, as it may under ice."""
_TAIL_EXPONENT, _SHORTEST_CELLS = 3, 2.2
"""Past the last band the spectrum falls as this power of k. It is cut off at this wavelength."""
_UNSEEN, _MOST_UNSEEN = np.array([0, 0, 0, 0, 0.8, 1.0]), 0.2
"""The variance that an altimeter's footprint and averaging hide, over that which it sees in each
band; and the limit on its total, as a share of the usual variance."""
_LOG_K = np.log(2 * np.pi / WAVELENGTHS_KM)
_BAND_SHARES = _USUAL_SPECTRUM * np.gradient(_LOG_K)

# The spreads of the signal in all bands together, in each band and at each place; and of the noise.
_COMMON_SPREAD, _BAND_SPREAD, _LOCAL_SPREAD, _NOISE_SPREAD = 0.8, 0.7, 0.8, 0.7
_ORDINARY_FACTOR = float(np.exp(np.hypot(_COMMON_SPREAD, _BAND_SPREAD)))
# Floors on the factors: for the signal at a place, the noise overall, and the noise at a place.
_LEAST_SIGNAL, _LEAST_NOISE, _LEAST_LOCAL_NOISE = 0.25, 0.7, 0.5

# The uncertainty of the measured powers.
_MODEL_ERROR = 0.1  # the relative error of a simulated power
_SCATTER_BLOCK_KM, _BLOCK_KM = 90.0, 15.0  # blocks for the scatter of a band, and for local factors
_SCATTER_BLOCK_VARIANCE, _BLOCK_VARIANCE = 0.2, 3.0  # the relative variance of the power in each
_FEW_BLOCKS_PENALTY = 8.0  # a scatter that comes from n blocks is raised by this over n²
_MOST_REPEATS, _CELLS_OF_REPEATS = 6, 2e5  # small maps repeat the simulations, to so many cells
_BEYOND_NOISE = 3.0  # incoherent power this many times the noise model's is not noise

# The variation from place to place.
_QUIET_MGAL2 = 3.0  # the usual variance in a quiet sea
_ROUGHNESS_CLASSES = np.array([0.0, 1.0, 2.0, 3.0])  # logarithms of the usual variance over that
_REGIONAL_KM, _LOCAL_KM, _FINAL_KM = 100.0, 20.0, 10.5  # sigmas of two windows, and of a last blur


@dataclass(frozen=True, eq=False)
class SignalCovariance:
    """The statistics of the residual geoid. Variances are those of its gravity, in mGal².

    Attributes:
        signal: The residual geoid, as a random field.
        prior: The field to estimate it with. It is smaller than `signal` where that is uncertain,
            or the heights are noisier than their model.
        variance: That of `signal`, at each cell.
        spectrum: Its mean per e-fold of wavenumber, at each of `WAVELENGTHS_KM`.
        total_variance: With the part that the tracks do not show.
        usual_variance: What ships usually find at such a place.
    """

    signal: RandomField
    prior: RandomField
    variance: np.ndarray
    spectrum: np.ndarray
    total_variance: np.ndarray
    usual_variance: np.ndarray


def estimate_signal_covariance(
    observations: Observations, groups: np.ndarray, longest_km: float, progress: Progress = None
) -> SignalCovariance:
    """Estimate the signal's variance from heights that have no wavelengths beyond `longest_km`.

    `groups` has a number for each sample. Samples in different groups have independent errors.
    """
    lattice, sums = observations.lattice, _PassSums(observations, groups)
    usual = reference_variance(lattice.geometry).astype(np.float32)
    # A rough seafloor makes a large error likely. Start half-way to it, in the logarithm.
    pattern = np.sqrt(usual * _QUIET_MGAL2)
    typical = float(pattern.flat[observations.samples.cell].mean())
    log_k, shortest_km = np.log(lattice.k), _SHORTEST_CELLS * max(lattice.geometry.spacing_km)
    tail = _TAIL_EXPONENT * np.maximum(log_k - _LOG_K[-1], 0)
    usual_spectrum = np.exp(np.interp(log_k, _LOG_K, np.log(_USUAL_SPECTRUM)) - tail)
    band_pass = (1 - butterworth(lattice.k, longest_km)) ** 2 * butterworth(lattice.k, shortest_km)

    def field(factors: np.ndarray, variance: np.ndarray) -> RandomField:
        spectrum = (np.interp(log_k, _LOG_K, factors) * usual_spectrum).astype(np.float32)
        power = lattice.power(spectrum) * band_pass / lattice.mgal_per_m**2
        return RandomField(lattice, power.astype(np.float32), np.sqrt(variance))

    bands = [field(each, pattern) for each in np.eye(len(WAVELENGTHS_KM))]
    factors = _band_factors(sums, bands, portion(progress, 0, 0.6))
    overall = float(factors.best @ _BAND_SHARES / _BAND_SHARES.sum())
    # An error far beyond EGM2008's has other causes, and need not follow its pattern.
    pattern = pattern if overall < 1 else (pattern + (overall - 1) * typical) / overall
    signal = field(factors.best, pattern)
    local, local_noise = _local_factors(sums, signal, usual, portion(progress, 0.6, 1))
    pattern = pattern * local
    variance = float(np.mean(signal.power * lattice.mgal_per_m**2)) * pattern
    upper = factors.upper * _BAND_SHARES
    unseen = np.minimum(float(upper @ _UNSEEN) * pattern, _MOST_UNSEEN * usual)
    return SignalCovariance(
        signal=replace(signal, amplitude=np.sqrt(pattern)),
        prior=field(factors.lower, pattern / local_noise),
        variance=variance,
        spectrum=typical * factors.best * _USUAL_SPECTRUM,
        total_variance=np.maximum(variance, float(upper.sum()) * pattern) + unseen,
        usual_variance=usual,
    )


class _PassSums:
    """Sums of weighted heights over the passes, as cosine terms.

    Each list of sums has the plain one first, and then one for each set of random signs. `data` has
    those of the real heights. `noise_is_coherent` says whether passes share errors, as in a swath.
    """

    def __init__(self, observations: Observations, groups: np.ndarray) -> None:
        self.observations, self.lattice = observations, observations.lattice
        samples, self._rng = observations.samples, np.random.default_rng(0)
        work = max(self.lattice.geometry.size, len(samples))
        self.repeats = int(np.clip(_CELLS_OF_REPEATS / work, 1, _MOST_REPEATS))
        passes = np.unique(groups, return_inverse=True)[1]
        signs = self._rng.choice(np.array([-1, 1], np.int8), (2 + self.repeats, passes.max() + 1))
        self._signs = list(signs[:, passes])
        self.noise_is_coherent = bool(np.isfinite(samples.swath).any())
        self.data = self._sums(observations.weighted(samples.height))

    def draw_signal(self, field: RandomField) -> list[np.ndarray]:
        nodes = field.nodes(self.lattice.white_noise(self._rng))
        return self._sums(self.observations.simulated(nodes))

    def draw_noise(self) -> list[np.ndarray]:
        return self._sums(self.observations.weighted_noise(self._rng))

    def _sums(self, weighted: np.ndarray) -> list[np.ndarray]:
        spread = self.observations.samples.spread
        return [self.lattice.terms(spread(weighted * sign)) for sign in (1, *self._signs)]

    def block_shape(self, block_km: float) -> list[int]:
        return [max(round(block_km / size), 1) for size in self.lattice.geometry.spacing_km]

    def block_powers(self, sums: list[np.ndarray], gain: np.ndarray, block_km: float) -> np.ndarray:
        """The power of each sum in each block, after its power spectrum is multiplied by `gain`."""
        shape = self.lattice.geometry.shape
        starts = [np.arange(0, n, step) for n, step in zip(shape, self.block_shape(block_km))]
        squares = (self.lattice.values(each * np.sqrt(gain)) ** 2 for each in sums)
        blocks = [np.add.reduceat(np.add.reduceat(s, starts[1], 1), starts[0]) for s in squares]
        return np.array(blocks, dtype=float)


def _coherent_and_incoherent(powers: np.ndarray) -> np.ndarray:
    """Those two parts of the power, from the powers of a list of sums."""
    incoherent = powers[1:].mean(axis=0)
    return np.array([powers[0] - incoherent, incoherent])


class _BandFactors(NamedTuple):
    """The signal's variance in each band, over its usual value."""

    best: np.ndarray
    lower: np.ndarray  # reduced for uncertainty and for excess noise: safe to update the map with
    upper: np.ndarray  # as large as is plausible: for the error map


class _Fit(NamedTuple):
    cost: float  # minus the logarithm of the Bayesian evidence
    factors: np.ndarray
    log_variance: np.ndarray  # the variance of the logarithm of each factor


def _band_factors(sums: _PassSums, bands: list[RandomField], progress: Progress) -> _BandFactors:
    """Find the multiples of the `bands` whose simulated powers match those of the data."""
    gains = np.array([each.power.ravel() for each in bands])

    def band_powers(draw: list[np.ndarray]) -> np.ndarray:
        powers = np.array([gains @ np.square(each.ravel()) for each in draw], dtype=float)
        return _coherent_and_incoherent(powers)

    simulated, repeats = [], range(sums.repeats)
    for done, band in enumerate(bands):
        simulated.append(np.mean([band_powers(sums.draw_signal(band)) for _ in repeats], axis=0))
        advance(progress, 0.7 * (done + 1) / len(bands))
    # Matrices from the factors to the powers that the signal gives in each band.
    to_coherent, to_incoherent = np.moveaxis(np.array(simulated), 0, -1)
    coherent_noise, noise = np.mean([band_powers(sums.draw_noise()) for _ in repeats], axis=0)

    # The powers of the data, with standard errors from their scatter between blocks.
    blocks = np.array([sums.block_powers(sums.data, b.power, _SCATTER_BLOCK_KM) for b in bands])
    blocks = np.moveaxis(blocks.reshape(*blocks.shape[:2], -1), 1, 0)
    coherent, incoherent = _coherent_and_incoherent(blocks)
    share = coherent.sum(axis=1, keepdims=True) / (blocks[0].sum(axis=1, keepdims=True) + 1e-30)
    by_chance = blocks[1:].var(axis=0, ddof=1)
    scatter = np.maximum(((coherent - share * blocks[0]) ** 2).sum(axis=1), by_chance.sum(axis=1))
    # A scatter that comes from a few crossings may be far too small.
    scatter *= 1 + _FEW_BLOCKS_PENALTY * _inverse_count(by_chance) ** 2
    sampling = _SCATTER_BLOCK_VARIANCE * _inverse_count(incoherent)
    coherent = coherent.sum(axis=1) - sums.noise_is_coherent * coherent_noise
    incoherent = incoherent.sum(axis=1)
    error = np.sqrt(scatter + (_MODEL_ERROR * coherent) ** 2 + (1e-3 * (incoherent + noise)) ** 2)
    incoherent_error = np.sqrt(_MODEL_ERROR**2 + sampling) * np.maximum(incoherent, noise)

    def misfits(factors: np.ndarray) -> np.ndarray:
        """The incoherent power may all be noise, so it is only an upper limit on the signal."""
        limit = np.maximum(incoherent - _LEAST_NOISE * noise, 0)
        excess = np.maximum(to_incoherent @ factors - limit, 0)
        return np.r_[(to_coherent @ factors - coherent) / error, excess / incoherent_error]

    def noise_factors(fit: _Fit) -> np.ndarray:
        signal = to_incoherent @ fit.factors
        variance = (2 * _MODEL_ERROR * signal) ** 2 + sampling * (signal + noise) ** 2
        ratio = _shrunk_ratio(incoherent - signal, noise, variance, _NOISE_SPREAD)
        return np.maximum(ratio, _LEAST_NOISE)

    def cost_with_noise(fit: _Fit) -> float:
        return fit.cost + float(np.mean(np.log(noise_factors(fit)) ** 2)) / _NOISE_SPREAD**2

    usual = _fit_factors(misfits, np.ones(len(bands)), _COMMON_SPREAD)
    poor = _fit_factors(misfits, _POOR_SPECTRUM / _USUAL_SPECTRUM, 2 * _COMMON_SPREAD)
    poor = poor._replace(cost=poor.cost + np.log(_ODDS_AGAINST_POOR))
    best = min(usual, poor, key=lambda fit: fit.cost)
    # Incoherent power must not change the map, yet it may be the reference's error.
    upper = min(usual, poor, key=cost_with_noise)
    if upper is not best and sums.observations.noise.measured and _exceeds_noise(sums, bands[2]):
        best = upper
    # A short wave whose crests run along a lone track looks long to it, and has that band's noise.
    aliasing = to_incoherent * (np.exp(_LOG_K) / noise)[:, None]
    excess_noise = noise_factors(best) @ aliasing / aliasing.sum(axis=0)
    # Too wide a prior harms the map, so an extraordinary factor is lowered by two standard errors.
    limit = np.maximum(best.factors * np.exp(-2 * np.sqrt(best.log_variance)), _ORDINARY_FACTOR)
    lower = np.minimum(best.factors * np.exp(-best.log_variance / 2), limit) / excess_noise
    return _BandFactors(best.factors, lower, np.maximum(upper.factors, best.factors))


def _exceeds_noise(sums: _PassSums, band: RandomField) -> bool:
    """Whether most well-sampled blocks have far more incoherent power in a band than the noise model."""
    found, noise = (
        sums.block_powers(each, band.power, _SCATTER_BLOCK_KM)[1:].mean(axis=0)
        for each in (sums.data, sums.draw_noise())
    )
    sampled = noise > 0.3 * noise.mean()
    return bool(np.median(found[sampled] / noise[sampled]) > _BEYOND_NOISE)


def _fit_factors(
    misfits: Callable[[np.ndarray], np.ndarray], expected: np.ndarray, spread: float
) -> _Fit:
    """The most probable factors under a log-normal prior about `expected`, with Laplace's evidence."""
    apart = np.abs(np.subtract.outer(_LOG_K, _LOG_K))
    root = linalg.cholesky(spread**2 + _BAND_SPREAD**2 * np.exp(-apart), lower=True)

    def factors(z: np.ndarray) -> np.ndarray:
        return expected * np.exp(np.minimum(root @ z, 30))

    def residuals(z: np.ndarray) -> np.ndarray:
        return np.r_[misfits(factors(z)), z]

    starts = (linalg.solve(root, np.full(len(root), each)) for each in np.arange(-4, 10, 0.5))
    fit = optimize.least_squares(residuals, min(starts, key=lambda z: np.sum(residuals(z) ** 2)))
    hessian = fit.jac.T @ fit.jac
    log_variance = np.diag(root @ linalg.solve(hessian, root.T))
    return _Fit(fit.cost + np.linalg.slogdet(hessian)[1] / 2, factors(fit.x), log_variance)


def _inverse_count(blocks: np.ndarray) -> np.ndarray:
    """One over the effective number of blocks in each row (Kish's formula)."""
    return (blocks**2).sum(axis=1) / (blocks.sum(axis=1) ** 2 + 1e-60)


def _local_factors(
    sums: _PassSums, signal: RandomField, usual: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """At each cell, factors on the variance of the signal and on that of the noise.

    The first is found for each class of `usual` variance, then refined by region, then locally.
    """
    mean_square, count = float(np.mean(np.square(signal.amplitude))), 2 + 2 * sums.repeats
    gain = signal.power / (1 + signal.power * sums.observations.precision * mean_square) ** 2

    def powers(draw: list[np.ndarray]) -> np.ndarray:
        return _coherent_and_incoherent(sums.block_powers(draw, gain, _BLOCK_KM))

    coherent, incoherent = powers(sums.data)
    of_signal, of_noise = np.zeros((2, 2, *coherent.shape))
    for done in range(count):
        of_signal += powers(sums.draw_signal(signal)) / count
        of_noise += powers(sums.draw_noise()) / (count // 2) if done % 2 else 0
        advance(progress, (done + 1) / count)
    (coherent_signal, incoherent_signal), (coherent_noise, noise) = of_signal, of_noise
    coherent = coherent - sums.noise_is_coherent * coherent_noise

    def blur(values: np.ndarray, km: float = _REGIONAL_KM) -> np.ndarray:
        return ndimage.gaussian_filter(values, km / _BLOCK_KM, mode="constant")

    def relative_variance(km: float) -> np.ndarray:
        """That of a blurred power: 2 over its degrees of freedom."""
        squares = blur(noise**2, km / 2**0.5) / (4 * np.pi * (km / _BLOCK_KM) ** 2)
        return np.minimum(_BLOCK_VARIANCE * squares / (blur(noise, km) ** 2 + 1e-60), 2)

    def coverage(km: float) -> np.ndarray:
        """1 among the samples, and 0 away from them, where the powers are only rounding errors."""
        power = blur(noise, km)
        return np.interp(power / np.average(power, weights=noise), (0.01, 0.1), (0, 1))

    down, across = sums.block_shape(_BLOCK_KM)
    level, knots = np.log(usual[::down, ::across] / _QUIET_MGAL2), _ROUGHNESS_CLASSES
    classes = np.array([np.interp(level, knots, each) for each in np.eye(len(knots))])
    expected = np.maximum(np.tensordot(classes, coherent_signal), 0)
    variance = _BLOCK_VARIANCE * _inverse_count((classes * noise).reshape(len(knots), -1))
    variance *= (expected + np.tensordot(classes, incoherent)) ** 2
    ratio = _shrunk_ratio(np.tensordot(classes, coherent), expected, variance, _LOCAL_SPREAD)
    local = np.exp(np.tensordot(np.log(np.maximum(ratio, _LEAST_SIGNAL)), classes, 1))
    for km in (_REGIONAL_KM, _LOCAL_KM):
        expected = np.maximum(blur(local * coherent_signal, km), 0)
        variance = relative_variance(km) * (expected + blur(incoherent, km)) ** 2
        ratio = _shrunk_ratio(blur(coherent, km), expected, variance, _LOCAL_SPREAD)
        local *= np.maximum(ratio, _LEAST_SIGNAL) ** coverage(km)

    # The noise is the incoherent power that the signal does not account for.
    aliased = local * incoherent_signal
    overall = max((incoherent - aliased).sum() / (noise.sum() + 1e-30), _LEAST_NOISE)
    aliased, expected = blur(aliased), overall * blur(noise)
    variance = relative_variance(_REGIONAL_KM) * (aliased + expected) ** 2
    variance += (3 * _MODEL_ERROR * aliased) ** 2
    ratio = _shrunk_ratio(blur(incoherent) - aliased, expected, variance, _NOISE_SPREAD)
    local_noise = np.maximum(ratio, _LEAST_LOCAL_NOISE) ** coverage(_REGIONAL_KM)

    def on_cells(factors: np.ndarray) -> np.ndarray:
        logarithm, step = blur(np.log(factors), _FINAL_KM), 1 / np.array([down, across])
        placing = np.diag(step), (step - 1) / 2, usual.shape
        return np.exp(ndimage.affine_transform(logarithm, *placing, np.float32, 1, "nearest"))

    return on_cells(local), on_cells(local_noise)


def _shrunk_ratio(
    found: np.ndarray, expected: np.ndarray, variance: np.ndarray, spread: float
) -> np.ndarray:
    """`found` / `expected`, shrunk towards 1 according to the `variance` of `found`.

    The prior's spread grows with the estimate, since a few ratios are very large.
    """
    ratio = np.ones(np.shape(found))
    for _ in range(4):
        prior = spread**2 * np.maximum(ratio, 1) * expected
        ratio = 1 + prior * (found - expected) / (prior * expected + variance + 1e-60)
    return ratio
