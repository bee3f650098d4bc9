"""The model of depth: kriged soundings, plus the detail that gravity shows between them.

A *proxy* is a raster of depth made from gravity alone, as a weighted sum of the predictors. It is
sampled at the soundings and kriged with the same weights as they are. The proxy less that kriged
value is its *detail*: the relief that the soundings are too sparse to show. So

    depth = kriged soundings + Σ weight × local ratio × detail + a neural network's correction,

where the local ratio is that of the soundings to the proxy in the neighbourhood.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .kriging import Kernel, Kriged
from .neural_network import Network
from .results import DepthEstimate

PROXY_COUNT = 4
RELIEF_PROXY, ANOMALY_PROXY, LINEAR_PROXY, FULL_PROXY = range(PROXY_COUNT)
"""Smith and Sandwell's relief; the anomaly; a regression on the linear predictors; one on them all."""
DEPTH, PROXIES = 0, slice(1, 1 + PROXY_COUNT)
"""The columns that are kriged. The bands of gravity follow these."""

# Rules of thumb.
RATIO_SPREADS = (0.0, 0.3, 2.0)  # prior sd of the local ratio about 1; each gives a term per proxy
_LARGEST_RATIO = 3.0
_MISFIT_FACTOR = 3.0  # a proxy that multiplies the soundings' variance by this gets half its weight
_EXTRAPOLATION_SIGMAS = 5.0  # a peak beyond this many sd of the detail is not scaled by the ratio
_INPUT_SIGMAS, _LARGEST_VARIANCE_RATIO = 4, 1.5  # limits on the network's inputs and on its gain


class Features(NamedTuple):
    """What the model uses at some places. Each place is a row.

    Attributes:
        kriged_depth: The depth from the soundings alone, m.
        terms: Local ratio times detail, m, for each of `RATIO_SPREADS` and, within it, each proxy.
        gravity_weight: From 0 where the soundings contradict every proxy to 1 where one fits.
        variance: The kriging variance, as a share of the sill.
        network_inputs: Those of the neural network, before they are standardised.
        error_predictors: The logarithms of the quantities that the error grows with.
    """

    kriged_depth: np.ndarray
    terms: np.ndarray
    gravity_weight: np.ndarray
    variance: np.ndarray
    network_inputs: np.ndarray
    error_predictors: np.ndarray


def features_of(
    kriged: Kriged, gridded: np.ndarray, base: np.ndarray, roughness: np.ndarray, adaptive: bool
) -> Features:
    """`gridded` holds the proxies and the bands at the targets themselves, by group and place.

    `base` and `roughness` are those of `Predictors` there. If `adaptive`, a proxy loses weight
    where the nearby soundings contradict it.
    """
    residuals = (gridded - kriged.estimates[..., 1:]).astype("f4")
    detail, variance = residuals[..., :PROXY_COUNT], kriged.variance.astype("f4")

    # Among the neighbours: the variance of the depth, and what each proxy leaves of it (m²).
    sills = kriged.sills[:, None]
    depth_sill, cross_sill = sills[..., DEPTH, :1].clip(0) + 1.0, sills[..., DEPTH, PROXIES]
    proxy_sill = np.diagonal(sills, axis1=-2, axis2=-1)[..., PROXIES].clip(0) + 1e-3
    misfit_at_best_ratio = np.maximum(depth_sill - cross_sill**2 / proxy_sill, 1.0)
    misfit = np.maximum(depth_sill - 2 * cross_sill + proxy_sill, 1.0)
    weight = 1 / (1 + adaptive * (misfit / (_MISFIT_FACTOR * depth_sill)) ** 4)

    # Soundings on a plain cannot calibrate a seamount far higher than any anomaly under them.
    calibrated = _EXTRAPOLATION_SIGMAS * np.sqrt(proxy_sill.astype("f4") * variance[..., None])
    peak = np.minimum(detail + calibrated, 0)
    terms, damping = [], misfit_at_best_ratio / kriged.neighbour_depths.shape[1]
    for spread in RATIO_SPREADS:
        ratio = (cross_sill * spread**2 + damping) / (proxy_sill * spread**2 + damping)
        ratio = ratio.clip(0, _LARGEST_RATIO)
        gain = ratio if spread == RATIO_SPREADS[-1] else ratio * weight
        terms.append(gain.astype("f4") * (detail - peak) + peak)

    kriged_depth, change = base + kriged.estimates[..., DEPTH], terms[1].mean(axis=-1)
    first_guess = np.maximum(kriged_depth + change, 0)

    def columns(parts: list[np.ndarray]) -> np.ndarray:
        return np.stack([np.broadcast_to(each, change.shape).astype("f4") for each in parts], -1)

    # The floors (m) under these logarithms, and the scales (m, mGal) below, are rules of thumb.
    error_factors = [
        variance,
        np.minimum(misfit_at_best_ratio, misfit).mean(axis=-1),
        kriged.sd + 10,
        roughness + 5,
        np.abs(change) + 20,
        detail.std(axis=-1) * weight.max(axis=-1) + 10,
        first_guess + 100,
    ]
    error_predictors = np.log(columns(error_factors))
    extremes = np.quantile(kriged.neighbour_depths, [0, 0.5, 1], axis=1)[..., None]
    heights = [change, *(first_guess - each for each in (kriged.mean, *extremes))]
    network_inputs = [
        error_predictors[..., :4],
        columns([first_guess / 1e3, np.exp(-first_guess / 400), ratio[..., 0]]),
        _compress(columns(heights) / 200),
        *(_compress(bands[..., PROXY_COUNT:].astype("f4") / 3) for bands in (residuals, gridded)),
    ]
    return Features(
        kriged_depth.ravel(),
        np.concatenate(terms, axis=-1).reshape(change.size, -1),
        np.broadcast_to(weight.max(axis=-1), change.shape).ravel(),
        variance.ravel(),
        np.concatenate(network_inputs, axis=-1).reshape(change.size, -1),
        error_predictors.reshape(change.size, -1),
    )


def _compress(values: np.ndarray) -> np.ndarray:
    """Unchanged when small, and growing as the square root when large."""
    return values / np.sqrt(1 + np.abs(values))


@dataclass(frozen=True, eq=False)
class Correction:
    """A neural network whose output is in units of `size_m`.

    `mean` and `sd` are those of its inputs in training, and `variance` the median kriging variance.
    """

    mean: np.ndarray
    sd: np.ndarray
    variance: float
    size_m: float
    network: Network | None = None  # until it is trained

    def inputs(self, features: Features) -> np.ndarray:
        return ((features.network_inputs - self.mean) / self.sd).clip(-_INPUT_SIGMAS, _INPUT_SIGMAS)

    def gain(self, features: Features) -> np.ndarray:
        """The factor on the output. It is small at the soundings, and where gravity fits badly."""
        ratio = np.minimum(features.variance / self.variance, _LARGEST_VARIANCE_RATIO)
        return np.sqrt(ratio) * features.gravity_weight


@dataclass(frozen=True, eq=False)
class DepthModel:
    """All that is learnt from the held-out soundings.

    Attributes:
        kernel: The covariance for kriging.
        adaptive: Whether a proxy loses weight where the soundings contradict it.
        proxy_weights: The weight of each predictor (rows) in each proxy (columns).
        term_weights: The weight of each of `Features.terms`.
        correction: The neural network, if there were soundings enough for one.
        error_law: The coefficients of `Features.error_predictors`, and then a constant, that give
            the logarithm of the error.
    """

    kernel: Kernel
    adaptive: bool
    proxy_weights: np.ndarray
    term_weights: np.ndarray
    correction: Correction | None
    error_law: np.ndarray

    def predict(self, features: Features) -> DepthEstimate:
        depth = features.kriged_depth + features.terms @ self.term_weights.astype("f4")
        if (fitted := self.correction) and fitted.network:
            depth += fitted.size_m * fitted.gain(features) * fitted.network(fitted.inputs(features))
        return DepthEstimate(depth, self.error(features))

    def error(self, features: Features) -> np.ndarray:
        return np.exp(features.error_predictors @ self.error_law[:-1] + self.error_law[-1])
