"""The training of a `DepthModel` on held-out soundings. `model.py` explains proxies and terms."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...libraries import optimize
from ...numerics.algebra import matmul, solve
from ...numerics.resampling import sample_bilinear
from ...numerics.statistics import rms
from ...progress import Progress, advance, portion
from ..soundings import DEEPEST_M, SHALLOWEST_M
from .holdout import FOLDS, Holdout, concatenate
from .kriging import Kernel
from .model import (
    ANOMALY_PROXY,
    FULL_PROXY,
    LINEAR_PROXY,
    PROXY_COUNT,
    RATIO_SPREADS,
    RELIEF_PROXY,
    Correction,
    DepthModel,
    Features,
    features_of,
)
from .neural_network import Network, train_network
from .predictors import BANDS, GRAVITY, GRAVITY_RELIEF, LINEAR_COUNT
from .results import DepthMethod

# All of these are rules of thumb. The kernel is searched for from a start, one setting at a time.
_FIRST_KERNEL = Kernel(nugget=0.3, discrepancy_nugget=0.1, anisotropy=0.5)
_KERNEL_CHOICES = {
    "anisotropy": (0.0, 1.0),
    "power": (0.7, 1.35),
    "km_per_m": (0.02,),
    "range_km": (30.0, 400.0),
    "discrepancy_nugget": (0.0, 0.5),
    "nugget": (1.2,),
}
_KERNEL_TRIALS = 2500  # on which kernels are scored
_KERNEL_GAIN = 0.998  # a change must cut the score to this share
_KERNEL_RIDGE, _LEAST_RIDGE = 0.003, 0.002  # damping of regressions on columns of unit rms
# Each of these is divided by the number of blocks, so that more data are damped less.
_LINEAR_RIDGE, _FULL_RIDGE, _TERM_RIDGE, _ERROR_RIDGE = 0.5, 4.0, 0.3, 2
_PLAIN_M_PER_MGAL, _LEAST_M_PER_MGAL = 14.0, 10.0  # of the anomaly as a proxy; a slab gives 15
_FEWEST_FOR_NETWORK = 1000  # scored trials
_LEAST_MISFIT_M = 0.5  # added to each, so that the error of a flat seafloor has a logarithm

_WITHIN_TWO_SIGMA = math.erf(math.sqrt(2))  # of a Gaussian
_TERMS = list(range(PROXY_COUNT * len(RATIO_SPREADS)))
_TERMS_OF = {
    DepthMethod.BLEND: _TERMS,
    DepthMethod.SMITH_SANDWELL: _TERMS[RELIEF_PROXY::PROXY_COUNT],
    DepthMethod.GRAVITY_GEOLOGIC: [ANOMALY_PROXY],  # with no local ratio
    DepthMethod.SOUNDINGS_ALONE: [],
}


@dataclass(frozen=True, eq=False)
class Training:
    """The `model` of the chosen `method`, and its out-of-fold standard `error` (m) at each trial.

    `misfits` are out-of-fold predictions less the soundings (m), for each method that was tried.
    `unsounded_weight` is set by `choose_unsounded_weight`.
    """

    method: DepthMethod
    model: DepthModel
    error: np.ndarray
    misfits: dict[DepthMethod, np.ndarray]
    unsounded_weight: float = 0.0


class _TermFit(NamedTuple):
    """The weights of the terms, and the out-of-fold depth (m) at each trial."""

    weights: np.ndarray
    depth: np.ndarray


def train_model(holdout: Holdout, method: DepthMethod, progress: Progress = None) -> Training:
    """Fit `method`. The three simple methods are always scored, for comparison."""
    layers = holdout.kriging.predictors.layers
    table = holdout.kriging.table(layers, portion(progress, 0, 0))

    # The simple methods have a fixed kernel, and one predictor in each proxy.
    kernel, correction, blending = Kernel(), None, method == DepthMethod.BLEND
    proxy_weights = _simple_proxies(len(layers), _PLAIN_M_PER_MGAL)
    stage = portion(progress, 0, 0.15 if blending else 0.95)
    features = _features(holdout, kernel, table, [proxy_weights] * FOLDS, False, stage)
    simple: list[DepthMethod] = [each for each in DepthMethod if each != DepthMethod.BLEND]
    fits = {each: _fit_terms(holdout, features, each) for each in simple}
    if blending:
        kernel = _choose_kernel(holdout, table[:, : 1 + LINEAR_COUNT], portion(progress, 0.15, 0.5))
        trials, stage = np.arange(len(holdout.point)), portion(progress, 0.5, 0.67)
        residuals = holdout.residuals(kernel, table, trials, stage)
        excess = _excess_variance(layers, table[: len(holdout.kriging.soundings), 1:])
        by_fold = [
            _fit_proxies(residuals[holdout.fold != k], holdout.blocks, excess) for k in range(FOLDS)
        ]
        proxy_weights = np.mean(by_fold, axis=0)
        features = _features(holdout, kernel, table, by_fold, True, portion(progress, 0.67, 0.84))
        weights, depth = _fit_terms(holdout, features, method)
        if holdout.scored.sum() >= _FEWEST_FOR_NETWORK:
            stage = portion(progress, 0.84, 0.98)
            correction, depth = _fit_network(holdout, features, depth, stage)
        fits = {method: _TermFit(weights, depth), **fits}

    sounded = holdout.depth
    misfits = {k: fit.depth.clip(SHALLOWEST_M, DEEPEST_M) - sounded for k, fit in fits.items()}
    law, error = _cross_validate_error(holdout, features.error_predictors, misfits[method])
    model = DepthModel(kernel, blending, proxy_weights, fits[method].weights, correction, law)
    return Training(method, model, error, misfits)


def _regression(columns: np.ndarray, target: np.ndarray, ridge: np.ndarray | float) -> np.ndarray:
    """Ridge regression with Huber's weights, which limit the pull of residuals over twice the rms."""
    scale = np.sqrt(np.mean(columns**2, axis=0)) + 1e-6
    columns, weight = columns / scale, np.ones(len(target))
    for _ in range(3):
        weighted = columns.T * (weight / weight.sum())
        solved = solve(matmul(weighted, columns) + ridge * np.eye(len(scale)), weighted @ target)
        residual = np.abs(target - columns @ solved) + 1e-9
        weight = np.minimum(1, 2 * rms(residual) / residual)
    return solved / scale


def _choose_kernel(holdout: Holdout, table: np.ndarray, progress: Progress) -> Kernel:
    """The kernel with which kriging, plus a regression on `table`, best predicts held-out depths."""
    trials = np.arange(len(holdout.point))[:: 1 + len(holdout.point) // _KERNEL_TRIALS]

    def score(kernel: Kernel) -> float:
        residuals = holdout.residuals(kernel, table, trials)
        depth, layers = residuals[:, 0], residuals[:, 1:]
        misfit = np.abs(depth - layers @ _regression(layers, depth, _KERNEL_RIDGE))
        return float(np.mean(misfit**1.5))  # squares would let a few seamounts decide

    best, lowest = _FIRST_KERNEL, score(_FIRST_KERNEL)
    changes = [{name: value} for name, values in _KERNEL_CHOICES.items() for value in values]
    for done, change in enumerate(changes, 1):
        if (found := score(candidate := replace(best, **change))) < _KERNEL_GAIN * lowest:
            best, lowest = candidate, found
        advance(progress, done / len(changes))
    return best


def _simple_proxies(predictor_count: int, m_per_mgal: float) -> np.ndarray:
    """Weights for the first two proxies. They are negative, since depth is positive down."""
    weights = np.zeros((predictor_count, PROXY_COUNT))
    weights[GRAVITY_RELIEF, RELIEF_PROXY], weights[GRAVITY, ANOMALY_PROXY] = -1, -m_per_mgal
    return weights


def _excess_variance(layers: list[np.ndarray], sounded: np.ndarray) -> np.ndarray:
    """Each predictor's variance on the map over that at the soundings, or 1 if that is more.

    Its damping is multiplied by this. Otherwise one that is nearly zero at the soundings, as that of
    pits is on summits, could take any weight, and would draw false relief elsewhere.
    """
    on_map = np.array([np.var(layer) for layer in layers])
    return np.maximum(on_map / (sounded.var(axis=0) + 1e-12), 1)


def _fit_proxies(residuals: np.ndarray, blocks: int, excess: np.ndarray) -> np.ndarray:
    """Regress the kriging residuals of the depth (first column) on those of the predictors."""
    depth, layers = residuals[:, 0], residuals[:, 1:]
    m_per_mgal = max(-_regression(layers[:, [GRAVITY]], depth, 1e-6)[0], _LEAST_M_PER_MGAL)
    weights = _simple_proxies(layers.shape[1], m_per_mgal)
    fits = (LINEAR_PROXY, LINEAR_COUNT, _LINEAR_RIDGE), (FULL_PROXY, len(weights), _FULL_RIDGE)
    for proxy, count, damping in fits:
        ridge = excess[:count] * (_LEAST_RIDGE + damping / blocks)
        # With few blocks, these two predictors do most of the work.
        ridge[[GRAVITY_RELIEF, GRAVITY]] = _LEAST_RIDGE
        weights[:count, proxy] = _regression(layers[:, :count], depth, ridge)
    return weights


def _features(
    holdout: Holdout,
    kernel: Kernel,
    table: np.ndarray,
    proxy_weights: list[np.ndarray],
    adaptive: bool,
    progress: Progress,
) -> Features:
    """The features of every trial. Each fold has its own proxy weights, fitted to the other folds."""
    predictors, layers, parts = holdout.kriging.predictors, table[:, 1:], []
    for fold in np.unique(holdout.fold):
        trials = np.flatnonzero(holdout.fold == fold)
        values = np.column_stack([table[:, 0], layers @ proxy_weights[fold], layers[:, BANDS]])
        stage = portion(progress, fold / FOLDS, (fold + 1) / FOLDS)
        kriged, point = holdout.krige(kernel, values, trials, stage), holdout.point[trials, None]
        places = holdout.kriging.points.places[:, point]
        base = sample_bilinear(predictors.base, places)
        roughness = sample_bilinear(predictors.roughness, places)
        parts.append(features_of(kriged, values[point, 1:], base, roughness, adaptive))
    return concatenate(parts, np.argsort(np.argsort(holdout.fold, kind="stable")))


def _fit_terms(holdout: Holdout, features: Features, method: DepthMethod) -> _TermFit:
    """Non-negative least squares on the method's terms, once without each fold."""
    used, weights = _TERMS_OF[method], np.zeros((FOLDS, features.terms.shape[1]))
    terms, target = features.terms[:, used].astype(float), holdout.depth - features.kriged_depth
    for fold in range(FOLDS if used else 0):
        others = holdout.fold != fold
        strength = np.sqrt(np.sum(target[others] ** 2) * _TERM_RIDGE / holdout.blocks) + 1e-6
        # The terms are nearly collinear, so the weights are damped towards their own mean.
        damping = strength * (np.eye(len(used)) - 0.99 / len(used))
        system = np.vstack([terms[others], damping]), np.r_[target[others], np.zeros(len(used))]
        weights[fold, used] = optimize.nnls(*system, maxiter=1000)[0]
    depth = features.kriged_depth + (features.terms * weights[holdout.fold]).sum(axis=1)
    return _TermFit(weights.mean(axis=0), depth)


def _fit_network(
    holdout: Holdout, features: Features, depth: np.ndarray, progress: Progress
) -> tuple[Correction, np.ndarray]:
    """The mean of one network a fold, and the out-of-fold `depth` with their corrections.

    The correction is shrunk by the factor that best fits the out-of-fold residuals.
    """
    residual, change, raw = holdout.depth - depth, np.zeros(len(depth)), features.network_inputs
    variance, size_m = float(np.median(features.variance)), rms(residual) + 1e-6
    correction = Correction(raw.mean(axis=0), raw.std(axis=0) + np.float32(1e-3), variance, size_m)
    inputs, gain, networks = correction.inputs(features), correction.gain(features), []
    target = residual / size_m
    for fold in range(FOLDS):
        others = holdout.fold != fold
        networks.append(train_network(inputs[others], gain[others], target[others], seed=fold))
        change[~others] = size_m * gain[~others] * networks[-1](inputs[~others])
        advance(progress, (fold + 1) / FOLDS)
    factor = float(np.clip(change @ residual / (change @ change + 1e-9), 0, 1))
    correction = replace(correction, size_m=factor * size_m, network=Network.mean_of(networks))
    return correction, depth + factor * change


def _cross_validate_error(
    holdout: Holdout, predictors: np.ndarray, misfit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The error law, and each trial's error (m) from a law and a scale that its fold had no part in.

    The law is the mean of one a fold. Its scale puts 95.4% of the misfits within two sigma, each
    by the law that was fitted without it.
    """
    folds = [holdout.fold == each for each in np.unique(holdout.fold)]
    laws, error = [], np.zeros(len(misfit))
    for held in folds:
        laws.append(law := _fit_error_law(predictors[~held], misfit[~held], holdout.blocks))
        error[held] = np.exp(predictors[held] @ law[:-1] + law[-1])
    half_ratio = (np.abs(misfit) + _LEAST_MISFIT_M) / error / 2
    for held in folds:
        error[held] *= np.quantile(half_ratio[~held], _WITHIN_TWO_SIGMA)
    law = np.mean(laws, axis=0)
    law[-1] += np.log(np.quantile(half_ratio, _WITHIN_TWO_SIGMA))
    return law, error


def _fit_error_law(predictors: np.ndarray, misfit: np.ndarray, blocks: int) -> np.ndarray:
    """A gamma regression of the misfits' sizes: the coefficients, and then a constant.

    It is damped towards the kriging error, for which the first two coefficients are a half.
    """
    centre, size = predictors.mean(axis=0, dtype=float), np.abs(misfit) + _LEAST_MISFIT_M
    columns = np.column_stack([predictors - centre, np.ones(len(misfit))])
    prior = np.r_[0.5, 0.5, np.zeros(len(centre) - 2), np.log(size.mean())]
    ridge, law = np.diag(np.r_[np.full(len(centre), _ERROR_RIDGE / blocks), 0]), prior.copy()
    curvature = matmul(columns.T, columns) / len(misfit) + ridge
    # Shortened steps of Fisher scoring, with outliers capped at 8 times the fit.
    for _ in range(30):
        excess = np.minimum(size * np.exp(-columns @ law), 8) - 1
        gradient = excess @ columns / len(misfit) - ridge @ (law - prior)
        law += 0.7 * np.linalg.solve(curvature, gradient)
    return np.r_[law[:-1], law[-1] - centre @ law[:-1]]
