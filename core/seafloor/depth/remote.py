"""The map from soundings combined with the map without them, which takes over far from any ship."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...numerics.resampling import sample_bilinear
from ...numerics.statistics import rms
from ..regional import REGIONAL_SIGMA_KM
from .background import Background
from .holdout import FOLDS, Holdout
from .learning import Training
from .results import DepthEstimate, DepthMethod

# Rules of thumb.
_BUILTIN_WEIGHTS = (0.0, 0.125, 0.25, 0.5, 1.0, 2.0)  # factors on inverse variance, to be tried
_UNKNOWN_DEPTH_M, _UNKNOWN_KM = 1000, 300  # the error with no regional depth, and its growth length


def choose_builtin_weight(
    training: Training, unsounded: DepthEstimate, holdout: Holdout
) -> Training:
    """The training with the weight at which the built-in relief best helps at held-out soundings.

    Its misfits and errors become those of the weighted mean. Each fold is scored with the weight
    that the other folds chose.
    """
    places = holdout.kriging.points.places[:, holdout.point]
    builtin = DepthEstimate(*(sample_bilinear(grid, places) for grid in unsounded))
    held_out = DepthEstimate(holdout.depth + training.misfits[training.method], training.error)
    means = np.array([_weighted_mean(held_out, builtin, each) for each in _BUILTIN_WEIGHTS])
    misfits, errors, trials = means[:, 0] - holdout.depth, means[:, 1], np.arange(len(holdout.fold))

    def best(rows: np.ndarray) -> int:
        return int(np.argmin([rms(each[rows]) for each in misfits]))

    chosen = np.array([best(holdout.fold != fold) for fold in range(FOLDS)])[holdout.fold]
    return replace(
        training,
        error=errors[chosen, trials],
        misfits={**training.misfits, training.method: misfits[chosen, trials]},
        builtin_weight=_BUILTIN_WEIGHTS[best(trials)],
    )


def blend_with_unsounded(
    estimate: DepthEstimate,
    unsounded: DepthEstimate | None,
    background: Background,
    training: Training,
    holdout: Holdout,
) -> DepthEstimate:
    """Fade `estimate` into `unsounded` beyond the validated distance; with none, widen its error."""
    beyond_km = np.maximum(holdout.map_distance_km - holdout.validated_km, 0)
    if unsounded is None:
        unknown = max(holdout.kriging.soundings.depth.std(), _UNKNOWN_DEPTH_M)
        error = np.hypot(estimate.error, unknown * -np.expm1(-beyond_km / _UNKNOWN_KM))
        return DepthEstimate(estimate.depth, error)
    if background.builtin is None:
        share = -np.expm1(-((beyond_km / (2 * REGIONAL_SIGMA_KM)) ** 2))
    else:
        estimate = _weighted_mean(estimate, unsounded, training.builtin_weight)
        share = holdout.remoteness
    if training.method == DepthMethod.SOUNDINGS_ALONE:  # which must use no gravity
        unsounded = DepthEstimate(background.trend, unsounded.error)
    return _mix(estimate, unsounded, share)


def _weighted_mean(sounded: DepthEstimate, builtin: DepthEstimate, weight: float) -> DepthEstimate:
    """The mean by inverse variance, with the built-in relief's multiplied by `weight`."""
    share = weight * sounded.error**2 / (weight * sounded.error**2 + builtin.error**2)
    return _mix(sounded, builtin, share)


def _mix(one: DepthEstimate, other: DepthEstimate, share: np.ndarray) -> DepthEstimate:
    """The two may rest on the same soundings, so their errors are mixed as if fully correlated."""
    return DepthEstimate(*(a + share * (b - a) for a, b in zip(one, other)))
