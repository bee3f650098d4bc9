"""The most likely eps from place to place, and the most likely size of the noise.

Read as a prior, the penalty says that the surface's derivatives have a variance of 1 / eps². That
variance is most likely where it equals the fitted surface's roughness over the effective number of
parameters, those that the data determine (MacKay 1992). Both are summed in a local window.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...libraries import ndimage
from ...numerics.roughness import Field, cell_shape, penalty_spectrum
from ...numerics.solvers import inner
from ...tracks.noise.model import NoiseModel
from ..samples import Samples
from ..weights.noise_weight import LEAST_WEIGHT, white_share
from .settings import EPS_BOUNDS, Smoothing

_WINDOW_PARAMETERS = 14.0
"""Parameters in a window. They fix its variance to √(2 / 14), or about 40%."""
_SECANT_BOUNDS = (0.7, 2.0)
"""Bounds on the secant rule's slope: the fall in the proposed step over the step that was taken.
Chosen on the SARAL year, the standard simulated survey and two twin oceans."""
# The rest are rules of thumb, chosen by hand.
_OVER_RELAXATION = 1.3
"""MacKay's update is lengthened by this, as it falls short where noise makes most of the roughness."""
_SMALL_STEP = 0.03
"""A step in log eps that is smaller than this tells nothing about the secant's slope."""
_FALLBACK_WEIGHTS = (0.03, 0.1)
"""The weight of a window four times as wide beside a typical local one, and that of the whole map
beside the first weight. They take over far from the data."""
_CELL_ERROR, _CELL_ERROR_SIGMA = 0.002, 1.5
"""The variance that bilinear cells miss of a surface, over that of its third derivatives. All passes
share that error, so eps² stays above this times their weight, averaged over so many cells."""
_INITIAL_WAVENUMBER = 2 * np.pi / 10
"""Radians per cell. Without a better estimate, eps starts by damping waves under ten cells."""
_DEPTH_KM, _HIGHEST_WAVENUMBER = 1.5, 2 * np.pi / 8
"""The depth is less than most of the seafloor's, to spare banks and shelves. The limit is in rad/km."""
_PRIOR_SAMPLES = 30
"""Variance factors are drawn towards 1 as if so many more samples had the expected variance."""
_LEAST_WHITE_LEFT, _LEAST_EDDIES_LEFT = 0.15, 0.6
"""The least share of the white noise that is taken to stay in the residuals, and the share of the
eddies that must stay there for their variance to be estimated."""
_WAVENUMBERS = np.geomspace(1e-3, np.pi, 70)
_WEIGHT_RATIOS = np.geomspace(1e-18, 1e6, 100)
"""The gain is integrated over radians per cell, and tabulated by the data's weight over eps²."""


class EpsUpdate(NamedTuple):
    """A new `eps`, with the step in its logarithm that was `proposed`, and that which was `taken`."""

    eps: np.ndarray
    proposed: np.ndarray
    taken: np.ndarray


def initial_eps(samples: Samples, order: int) -> float:
    weight = samples.spread(samples.point_trust / samples.variance)
    eps = np.sqrt(np.mean(weight[weight > 0]) / _INITIAL_WAVENUMBER ** (2 * order))
    return float(np.clip(eps, *EPS_BOUNDS))


class LocalSmoothing:
    """The effective number of parameters in each cell, and the estimates that follow from it.

    The number is computed as if the data were evenly spread, and multiplied by `calibration`.
    """

    def __init__(
        self, samples: Samples, noise: NoiseModel, smoothing: Smoothing, calibration: float = 1.0
    ) -> None:
        self.calibration = calibration
        self._cached: tuple[Field, list[np.ndarray], np.ndarray] | None = None
        self._samples, self._noise, self._order = samples, noise, smoothing.order
        geometry, weight = samples.geometry, samples.point_trust / samples.variance
        self._width, self._height = cell_shape(geometry, geometry.cell_km)
        self._weight, self._count = samples.spread(weight), samples.spread(samples.point_trust)
        count = len(noise.sources)
        self._source_weight = np.bincount(samples.source, weight, count) + 1e-300
        steps = np.r_[np.where(samples.joined, np.diff(samples.along_km), 0), 0]
        self._source_km = np.bincount(samples.source, steps, count) + 1e-300

        # The axes are the ratio of weights, the wavenumber, and its direction from the track.
        along = _WAVENUMBERS[:, None] * np.cos(np.linspace(0, np.pi / 2, 16)) / geometry.cell_km
        white = sum(self._white_share(along, n) * self._source_weight[n] for n in range(count))
        white = white / self._source_weight.sum()
        k = 2 * np.sin(_WAVENUMBERS[:, None] / 2)  # as finite differences see it
        data = _WEIGHT_RATIOS[:, None, None] * white
        gain = data / (data + penalty_spectrum(smoothing.order, smoothing.tension, k))
        ring_area = _WAVENUMBERS * np.gradient(_WAVENUMBERS) / (2 * np.pi)
        self._tables = [each.mean(axis=2) @ ring_area for each in (gain, gain * white)]

    def parameters(self, eps: Field, of_white_noise: bool = False) -> np.ndarray:
        """The effective number in each cell: the fit's gain, integrated over wavenumber.

        `of_white_noise` counts only the part that absorbs white noise, and not eddies.
        """
        if self._cached is None or self._cached[0] is not eps:
            at_data = np.broadcast_to(eps, self._weight.shape)[self._weight > 0]
            typical = np.median(at_data[:: 1 + len(at_data) // 30_000]) ** 2
            # A lone track constrains a strip about as wide as the shortest wave that it resolves,
            # over 2π. The factors, and the least width of 0.7 cells, are rules of thumb.
            per_km = self._source_weight.sum() / self._source_km.sum()
            line = per_km * self._samples.geometry.cell_km
            sigma = max(0.5 * (0.2 * line / typical) ** (-1 / (2 * self._order - 1)), 0.7)
            weight, count = (self._blur(each, sigma) for each in (self._weight, self._count))
            area = self._width * self._height
            ratio, ratios = np.log(weight / area / np.square(eps) + 1e-300), np.log(_WEIGHT_RATIOS)
            numbers = [area * np.interp(ratio, ratios, each, left=0) for each in self._tables]
            self._cached = eps, numbers, 0.9 * count  # there are fewer parameters than samples
        _, numbers, most = self._cached
        return np.minimum(self.calibration * numbers[of_white_noise], most)

    def update(self, roughness: np.ndarray, eps: Field, last: EpsUpdate | None) -> EpsUpdate:
        """The next estimate, from each cell's unweighted roughness in the fit that had `eps`.

        MacKay's update overshoots where the data are strong and creeps where they are weak. So it
        is scaled by a local secant rule, from how it responded to the `last` update.
        """
        parameters, roughness = self.parameters(eps), roughness / self._noise.unit**2
        typical = _typical(parameters)
        sigma = np.sqrt(_WINDOW_PARAMETERS / (4 * np.pi * typical))

        def window_ratio(width: float, weight: float, fallback: Field) -> np.ndarray:
            total = self._blur(roughness, width) + weight * fallback
            return total / (self._blur(parameters, width) + weight)

        weight, overall = _FALLBACK_WEIGHTS[0] * typical, roughness.sum() / parameters.sum()
        regional = window_ratio(4 * sigma, _FALLBACK_WEIGHTS[1] * weight, overall)
        variance = window_ratio(sigma, weight, regional) + 1e-300
        least = np.sqrt(_CELL_ERROR * self._blur(self._weight, _CELL_ERROR_SIGMA))
        now = np.log(eps)
        low, high = np.log(np.maximum(least, EPS_BOUNDS[0])) - now, np.log(EPS_BOUNDS[1]) - now
        taken = proposed = np.clip(-_OVER_RELAXATION * (np.log(variance) / 2 + now), low, high)
        if last is not None:
            fall, step = (
                self._blur(each * last.taken, sigma, signed=True) + _SMALL_STEP**2
                for each in (last.proposed - proposed, last.taken)
            )
            taken = np.clip(proposed / np.clip(fall / step, *_SECANT_BOUNDS), low, high)
        return EpsUpdate(eps * np.exp(taken), proposed.astype(np.float32), taken.astype(np.float32))

    def corrected_for_depth(self, eps: np.ndarray) -> np.ndarray:
        """The eps that suits a geoid at the shortest resolved wavenumber k, where smoothing acts.

        The likelihood fits wavenumbers of about 0.7 k. From there to k, upward continuation from a
        seafloor at depth d weakens the field by exp(-0.3 k d) more than the prior's power law does.
        """
        per_km2 = _typical(self.parameters(eps)) / self._samples.geometry.cell_km**2
        k = min(np.sqrt(4 * np.pi * per_km2), _HIGHEST_WAVENUMBER)
        return np.minimum(eps * np.exp(0.3 * k * _DEPTH_KM), EPS_BOUNDS[1])

    def variance_factors(
        self, residual: np.ndarray, weighted: np.ndarray, eps: Field
    ) -> tuple[np.ndarray, float]:
        """Observed over expected variance: of each source's white noise, and of the eddies.

        `weighted` is C⁻¹ applied to the residuals. The expected sums of squares are degrees of
        freedom, less those that the surface absorbs. With swaths, the eddies' factor is 1.
        """
        samples, count, unit = self._samples, len(self._noise.sources), self._noise.unit
        white = samples.variance / np.maximum(samples.point_trust, LEAST_WEIGHT) * weighted
        observed = np.bincount(samples.source, white * weighted, count) / unit**2
        points = np.bincount(samples.source, minlength=count)
        nyquist = np.pi * points / self._source_km
        shares = [
            self._white_share(np.linspace(0, k, 300), n).mean() for n, k in enumerate(nyquist)
        ]
        freedom, absorbed = points * shares, self.parameters(eps, True).sum()
        expected = freedom - absorbed * self._source_weight / self._source_weight.sum()
        expected = np.maximum(expected, _LEAST_WHITE_LEFT * freedom)
        factors = (observed + _PRIOR_SAMPLES) / (expected + _PRIOR_SAMPLES)

        eddy_freedom = points.sum() - freedom.sum()
        expected = eddy_freedom - (self.parameters(eps).sum() - absorbed)
        if not expected > _LEAST_EDDIES_LEFT * eddy_freedom or np.isfinite(samples.swath).any():
            return factors, 1.0
        eddies = inner(residual - white, weighted) / unit**2
        return factors, float((eddies + _PRIOR_SAMPLES) / (expected + _PRIOR_SAMPLES))

    def _white_share(self, k: np.ndarray, source: int) -> np.ndarray:
        white = self._source_km[source] / self._source_weight[source]
        return white_share(self._noise, source, white, k)

    def _blur(self, values: np.ndarray, sigma: float, signed: bool = False) -> np.ndarray:
        """A Gaussian mean, with `sigma` in cells. For speed, a wide one is three box filters.

        Unlike `local_means.smoothed`, it never wraps, as the padded grid overlaps itself round the
        globe, and both axes change to box filters together.
        """
        sigmas = [
            min(sigma / np.median(size), count)
            for size, count in zip((self._height, self._width), values.shape)
        ]
        if max(sigmas) < 4:
            return ndimage.gaussian_filter(values, sigmas)
        for _ in range(3):
            values = ndimage.uniform_filter(values, [2 * round(each - 0.5) + 1 for each in sigmas])
        return values if signed else np.maximum(values, 0)


def _typical(parameters: np.ndarray) -> float:
    """Their mean, weighted by themselves so that cells far from the data do not count."""
    return float(np.sum(parameters**2) / np.sum(parameters))
