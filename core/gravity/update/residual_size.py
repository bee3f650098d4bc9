"""How large the reference's error is, by wavelength and by place, from what separate passes share.

The weighted heights of all the passes are summed on the lattice, and summed again with random signs.
The second sum has the same noise as the first, but none of what the passes share. So the difference
of their powers measures the signal, whatever the noise is. The same sums of simulated heights turn
it into a variance. Where passes neither cross nor come close, the reference's known error stands.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...earth.reference_error import reference_variance
from ...libraries import linalg, ndimage, optimize
from ...progress import Progress, advance, portion
from .fields import Lattice, Observations, RandomField

WAVELENGTHS_KM = np.array([110.0, 68.0, 42.0, 26.0, 16.0, 10.0])
_USUAL_SPECTRUM = np.array([0.01, 0.025, 0.08, 0.25, 0.5, 0.25])
"""The share of EGM2008's error variance in an e-fold of wavenumber, at each of those wavelengths.
Altimeters see a little over half of what ships do, so these do not add up to the whole."""
_POOR_SPECTRUM = np.array([2.0, 3.0, 3.0, 3.0, 2.0, 0.5])
"""The same where the reference lacks much of the seafloor's field, as it may under ice."""
_ODDS_AGAINST_POOR = 10.0
_LOG_K = np.log(2 * np.pi / WAVELENGTHS_KM)
_SHARES = _USUAL_SPECTRUM * np.gradient(_LOG_K)
_COMMON_SPREAD, _BAND_SPREAD, _NOISE_SPREAD, _LOCAL_SPREAD = 0.8, 0.7, 0.7, 0.8
"""How far the logarithm of a variance may be from its usual value, before the data are seen."""
_MODEL_ERROR = 0.1
_BLOCK_KM, _STATISTICS_KM = 15.0, 90.0
_REGIONAL_KM, _LOCAL_KM = 100.0, 20.0
_BEYOND_NOISE = 3.0
_ORDINARY = float(np.exp(np.hypot(_COMMON_SPREAD, _BAND_SPREAD)))
_QUIET_MGAL2 = 3.0
_CLASSES = np.array([0.0, 1.0, 2.0, 3.0])
"""Logarithms of the usual variance over that of a quiet sea."""
_CHANCE = 3.0
"""The relative variance of the power in one block, allowing for what it shares with its neighbours."""
_LEAST_FACTOR = 0.25
_CELLS_OF_WORK = 2e5
_LEAST_NOISE = 0.7
"""The noise is never taken for less than this share of its model's variance."""
_HIDDEN = np.array([0, 0, 0, 0, 0.8, 1.0])
"""The variance that an altimeter's footprint and averaging hide, over that which it sees."""
_MOST_HIDDEN = 0.2
"""Of the usual variance."""


@dataclass(frozen=True, eq=False)
class ResidualSize:
    """`signal` is the reference's error. `prior` is the field to estimate it with: it is smaller where
    the heights are noisier than their model, or the signal is in doubt.

    `variance` is that of the signal's gravity at each cell, and `spectrum` its mean in an e-fold of
    wavenumber at each of `WAVELENGTHS_KM`. `whole_variance` includes what no altimeter sees, and
    `usual_variance` is what ships find at such a place. All are in mGal².
    """

    signal: RandomField
    prior: RandomField
    variance: np.ndarray
    spectrum: np.ndarray
    whole_variance: np.ndarray
    usual_variance: np.ndarray


def residual_size(
    seen: Observations,
    groups: np.ndarray,
    longest_km: float,
    progress: Progress = None,
) -> ResidualSize:
    """From samples whose heights have lost their wavelengths beyond `longest_km`.

    Samples in different `groups` have independent errors.
    """
    lattice, sums = seen.lattice, _Sums(seen, groups)
    usual = reference_variance(lattice.geometry).astype(np.float32)
    # A rough seafloor makes a large error likely. Only half of that is believed until it is seen.
    pattern = np.sqrt(usual * _QUIET_MGAL2)
    typical = float(pattern.flat[seen.samples.cell].mean())
    limits = (1 - lattice.low_pass(longest_km)) ** 2 * lattice.low_pass(2.2 * max(lattice.size_km))

    def field(factors: np.ndarray, variance: np.ndarray) -> RandomField:
        power = lattice.power(_spectrum(lattice, factors)) * limits / lattice.mgal_per_m**2
        return RandomField(lattice, power.astype(np.float32), np.sqrt(variance))

    bands = [field(each, pattern) for each in np.eye(len(WAVELENGTHS_KM))]
    factors, safe, feared = _by_band(sums, bands, portion(progress, 0, 0.6))
    factor = float(factors @ _SHARES / _SHARES.sum())
    # An error far beyond EGM2008's has other causes, and need not follow its pattern.
    variance = pattern if factor < 1 else (pattern + (factor - 1) * typical) / factor
    signal = field(factors, variance)
    local, local_noise = _by_place(sums, signal, usual, portion(progress, 0.6, 1))
    variance_seen = float(np.mean(signal.power * lattice.mgal_per_m**2)) * variance * local
    hidden = np.minimum(
        float(feared @ (_HIDDEN * _SHARES)) * variance * local, _MOST_HIDDEN * usual
    )
    whole = np.maximum(variance_seen, float(feared @ _SHARES) * variance * local) + hidden
    return ResidualSize(
        replace(signal, size=np.sqrt(variance * local)),
        field(safe, variance * local / local_noise),
        variance_seen,
        typical * factors * _USUAL_SPECTRUM,
        whole,
        usual,
    )


def _spectrum(lattice: Lattice, factors: np.ndarray) -> np.ndarray:
    log_k = np.log(lattice.k)
    usual = np.interp(log_k, _LOG_K, np.log(_USUAL_SPECTRUM)) - 3 * np.maximum(
        log_k - _LOG_K[-1], 0
    )
    return (np.interp(log_k, _LOG_K, factors) * np.exp(usual)).astype(np.float32)


class _Sums:
    """The sums over the passes, as cosine terms: first plain, and then with each set of signs."""

    def __init__(self, seen: Observations, groups: np.ndarray) -> None:
        self.seen, self.lattice, self._rng = seen, seen.lattice, np.random.default_rng(0)
        work = max(seen.lattice.geometry.size, len(seen.samples))
        self.repeats = int(np.clip(_CELLS_OF_WORK / work, 1, 6))
        passes = np.unique(groups, return_inverse=True)[1]
        signs = self._rng.choice(np.array([-1, 1], np.int8), (2 + self.repeats, passes.max() + 1))
        self._signs = list(signs[:, passes])
        self._wide = np.isfinite(seen.samples.swath)
        self.data = self._of(seen.weighted(seen.samples.height))

    def signal(self, field: RandomField) -> list[np.ndarray]:
        nodes = field.nodes(self.lattice.noise(self._rng))
        return self._of(self.seen.weighted(self.seen.sampled(nodes)))

    def noise(self) -> list[np.ndarray]:
        return self._of(self.seen.weighted_noise(self._rng))

    @property
    def shared_noise(self) -> float:
        """1 if passes share errors, as the strands of a swath do, and else 0."""
        return float(self._wide.any())

    def _of(self, weighted: np.ndarray) -> list[np.ndarray]:
        spread = self.seen.samples.spread
        return [self.lattice.terms(spread(weighted * sign)) for sign in (1, *self._signs)]

    def steps(self, block_km: float) -> list[int]:
        """The rows and the columns in a block."""
        return [max(round(block_km / size), 1) for size in self.lattice.size_km]

    def by_block(self, sums: list[np.ndarray], weight: np.ndarray, block_km: float) -> np.ndarray:
        """The power of each sum in each block, with the spectrum weighted."""
        shape = self.lattice.geometry.shape
        starts = [np.arange(0, count, step) for count, step in zip(shape, self.steps(block_km))]
        squares = (self.lattice.values(each * np.sqrt(weight)) ** 2 for each in sums)
        blocks = [np.add.reduceat(np.add.reduceat(s, starts[1], 1), starts[0]) for s in squares]
        return np.array(blocks, dtype=float)


def _split(powers: np.ndarray) -> np.ndarray:
    """The power that passes share, and that which each has alone."""
    alone = powers[1:].mean(axis=0)
    return np.array([powers[0] - alone, alone])


def _by_band(
    sums: _Sums, bands: list[RandomField], progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The signal's variance in each band, over the usual: as the passes show it; lowered for doubt
    and for excess noise, to update the map with; and as large as it may well be, for the error.
    """
    weights = np.array([each.power.ravel() for each in bands])

    def totals(parts: list[np.ndarray]) -> np.ndarray:
        return _split(np.array([weights @ np.square(each.ravel()) for each in parts], dtype=float))

    simulated = []
    for done, band in enumerate(bands):
        simulated.append(np.mean([totals(sums.signal(band)) for _ in range(sums.repeats)], axis=0))
        advance(progress, 0.7 * (done + 1) / len(bands))
    shared_by, alone_by = np.moveaxis(np.array(simulated), 0, -1)
    noise_shared, noise_alone = np.mean([totals(sums.noise()) for _ in range(sums.repeats)], axis=0)

    blocks = np.array([sums.by_block(sums.data, each.power, _STATISTICS_KM) for each in bands])
    blocks = np.moveaxis(blocks.reshape(*blocks.shape[:2], -1), 1, 0)
    shared, alone = _split(blocks)
    share = shared.sum(axis=1, keepdims=True) / (blocks[0].sum(axis=1, keepdims=True) + 1e-30)
    by_chance = blocks[1:].var(axis=0, ddof=1)
    scatter = np.maximum(((shared - share * blocks[0]) ** 2).sum(axis=1), by_chance.sum(axis=1))
    # A scatter that comes from a few crossings may be far too small.
    scatter *= 1 + 8 * _unevenness(by_chance) ** 2
    unevenness = _unevenness(alone)
    shared, alone = shared.sum(axis=1) - sums.shared_noise * noise_shared, alone.sum(axis=1)
    error = np.sqrt(scatter + (_MODEL_ERROR * shared) ** 2 + (1e-3 * (alone + noise_alone)) ** 2)
    alone_error = np.sqrt(_MODEL_ERROR**2 + 0.2 * unevenness) * np.maximum(alone, noise_alone)

    def misfits(factors: np.ndarray) -> np.ndarray:
        """What each pass has alone may all be noise, so it only limits the signal from above."""
        room = np.maximum(alone - _LEAST_NOISE * noise_alone, 0)
        excess = np.maximum(alone_by @ factors - room, 0)
        return np.r_[(shared_by @ factors - shared) / error, excess / alone_error]

    def noise_ratios(factors: np.ndarray) -> np.ndarray:
        signal = alone_by @ factors
        variance = (2 * _MODEL_ERROR * signal) ** 2 + 0.2 * unevenness * (signal + noise_alone) ** 2
        return np.maximum(
            _shrunk(alone - signal, noise_alone, variance, _NOISE_SPREAD), _LEAST_NOISE
        )

    def noise_cost(fit: _Fit) -> float:
        return float(np.mean(np.log(noise_ratios(fit.factors)) ** 2)) / _NOISE_SPREAD**2

    usual = _likeliest(misfits, np.ones(len(bands)), _COMMON_SPREAD)
    poor = _likeliest(misfits, _POOR_SPECTRUM / _USUAL_SPECTRUM, 2 * _COMMON_SPREAD)
    poor = poor._replace(cost=poor.cost + np.log(_ODDS_AGAINST_POOR))
    shown = min(usual, poor, key=lambda fit: fit.cost)
    # Power that only one pass has must not change the map, yet it may be the reference's error.
    feared = min(usual, poor, key=lambda fit: fit.cost + noise_cost(fit))
    if feared is not shown and sums.seen.noise.measured and _far_beyond_noise(sums, bands[2]):
        shown = feared
    # A lone track sees a short wave that runs along it as a long one, with that one's noise.
    seen_as = alone_by * (np.exp(_LOG_K) / noise_alone)[:, None]
    noise = noise_ratios(shown.factors) @ seen_as / seen_as.sum(axis=0)
    # Too large a variance does harm, so an extraordinary one counts only as far as it is certain.
    certain = np.maximum(shown.factors * np.exp(-2 * np.sqrt(shown.doubt)), _ORDINARY)
    safe = np.minimum(shown.factors * np.exp(-shown.doubt / 2), certain) / noise
    return shown.factors, safe, np.maximum(feared.factors, shown.factors)


def _far_beyond_noise(sums: _Sums, band: RandomField) -> bool:
    """Whether most places have far more power in a band than their crossovers allow the noise."""
    found, noise = (
        sums.by_block(each, band.power, _STATISTICS_KM)[1:].mean(axis=0)
        for each in (sums.data, sums.noise())
    )
    held = noise > 0.3 * noise.mean()
    return bool(np.median(found[held] / noise[held]) > _BEYOND_NOISE)


class _Fit(NamedTuple):
    """Minus the logarithm of the evidence, the factors, and the variance of their logarithms."""

    cost: float
    factors: np.ndarray
    doubt: np.ndarray


def _likeliest(
    misfits: Callable[[np.ndarray], np.ndarray], expected: np.ndarray, spread: float
) -> _Fit:
    """Under a log-normal prior round the `expected` factors."""
    apart = np.abs(np.subtract.outer(_LOG_K, _LOG_K))
    root = linalg.cholesky(spread**2 + _BAND_SPREAD**2 * np.exp(-apart), lower=True)

    def factors(z: np.ndarray) -> np.ndarray:
        return expected * np.exp(np.minimum(root @ z, 30))

    def terms(z: np.ndarray) -> np.ndarray:
        return np.r_[misfits(factors(z)), z]

    starts = (linalg.solve(root, np.full(len(root), each)) for each in np.arange(-4, 10, 0.5))
    fit = optimize.least_squares(terms, min(starts, key=lambda z: np.sum(terms(z) ** 2)))
    curvature = fit.jac.T @ fit.jac
    doubt = np.diag(root @ linalg.solve(curvature, root.T))
    return _Fit(fit.cost + np.linalg.slogdet(curvature)[1] / 2, factors(fit.x), doubt)


def _unevenness(blocks: np.ndarray) -> np.ndarray:
    """One over the number of blocks that count, in each row."""
    return (blocks**2).sum(axis=1) / (blocks.sum(axis=1) ** 2 + 1e-60)


def _by_place(
    sums: _Sums, signal: RandomField, usual: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """At each cell, factors on the variance of the signal and on that of the noise.

    The first is found for all places with a like `usual` variance, then by region, then locally.
    """
    lattice, seen = sums.lattice, sums.seen
    strength = signal.power * seen.response * float(np.mean(np.square(signal.size)))
    weight, count = signal.power / (1 + strength) ** 2, 2 + 2 * sums.repeats

    def blocks(parts: list[np.ndarray]) -> np.ndarray:
        return _split(sums.by_block(parts, weight, _BLOCK_KM))

    shared, alone = blocks(sums.data)
    expected, noise = np.zeros((2, 2, *shared.shape))
    for done in range(count):
        expected += blocks(sums.signal(signal)) / count
        noise += blocks(sums.noise()) / (count // 2) if done % 2 else 0
        advance(progress, (done + 1) / count)
    shared = shared - sums.shared_noise * noise[0]

    def near(values: np.ndarray, km: float) -> np.ndarray:
        return ndimage.gaussian_filter(values, km / _BLOCK_KM, mode="constant")

    def chance(km: float) -> np.ndarray:
        """The relative variance of a power near each block: 2 over its degrees of freedom."""
        squares = near(noise[1] ** 2, km / 2**0.5) / (4 * np.pi * (km / _BLOCK_KM) ** 2)
        return np.minimum(_CHANCE * squares / (near(noise[1], km) ** 2 + 1e-60), 2)

    def held(km: float) -> np.ndarray:
        """1 among the samples, and 0 away from them, where a ratio is one of rounding errors."""
        power = near(noise[1], km)
        return np.interp(power / np.average(power, weights=noise[1]), (0.01, 0.1), (0, 1))

    down, across = sums.steps(_BLOCK_KM)
    level = np.log(usual[::down, ::across] / _QUIET_MGAL2)
    classes = np.array([np.interp(level, _CLASSES, each) for each in np.eye(len(_CLASSES))])
    found, wanted, own = (np.tensordot(classes, each) for each in (shared, expected[0], alone))
    wanted, share = (
        np.maximum(wanted, 0),
        _unevenness((classes * noise[1]).reshape(len(classes), -1)),
    )
    ratios = _shrunk(found, wanted, _CHANCE * share * (wanted + own) ** 2, _LOCAL_SPREAD)
    local = np.exp(np.tensordot(np.log(np.maximum(ratios, _LEAST_FACTOR)), classes, 1))
    for km in (_REGIONAL_KM, _LOCAL_KM):
        wanted = np.maximum(near(local * expected[0], km), 0)
        variance = chance(km) * (wanted + near(alone, km)) ** 2
        ratio = _shrunk(near(shared, km), wanted, variance, _LOCAL_SPREAD)
        local *= np.maximum(ratio, _LEAST_FACTOR) ** held(km)

    aliased = local * expected[1]
    overall = max((alone - aliased).sum() / (noise[1].sum() + 1e-30), _LEAST_NOISE)
    aliased, wanted = near(aliased, _REGIONAL_KM), overall * near(noise[1], _REGIONAL_KM)
    variance = chance(_REGIONAL_KM) * (aliased + wanted) ** 2 + (3 * _MODEL_ERROR * aliased) ** 2
    noisier = _shrunk(near(alone, _REGIONAL_KM) - aliased, wanted, variance, _NOISE_SPREAD)

    def at_cells(factors: np.ndarray) -> np.ndarray:
        step = 1 / np.array(sums.steps(_BLOCK_KM))
        shape = lattice.geometry.shape
        logarithm = ndimage.affine_transform(
            near(np.log(factors), 0.7 * _BLOCK_KM),
            np.diag(step),
            (step - 1) / 2,
            shape,
            np.float32,
            1,
            "nearest",
        )
        return np.exp(logarithm)

    return at_cells(local), at_cells(np.maximum(noisier, 0.5) ** held(_REGIONAL_KM))


def _shrunk(
    found: np.ndarray, wanted: np.ndarray, variance: np.ndarray, spread: float
) -> np.ndarray:
    """The ratio of a power that was found to one that was expected, drawn to 1 by its `variance`.

    The prior's spread grows with the estimate, since a few ratios are very large.
    """
    ratio = np.ones(np.shape(found))
    for _ in range(4):
        prior = spread**2 * np.maximum(ratio, 1) * wanted
        ratio = 1 + prior * (found - wanted) / (prior * wanted + variance + 1e-60)
    return ratio
