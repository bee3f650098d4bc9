"""The map from soundings combined with the map without them, which takes over outside the survey.

Held-out soundings test the model only between soundings. Beyond the last of them the ground may be
of another kind, as the deep sea is beside a sounded shelf, and no held-out error can show that.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry import GridGeometry
from ...libraries import ndimage
from ...numerics.local_means import smoothed
from ...numerics.resampling import sample_bilinear
from ...numerics.statistics import rms
from ...progress import Progress, advance, portion
from ..builtin_relief import DEEP_M, NODE_KM, depth_change
from ..depth_points import DepthPoints, nearest_point
from ..regional import REGIONAL_SIGMA_KM
from ..soundings import SHALLOWEST_M
from .background import Background, depth_from_slab, slab_relief
from .holdout import FOLDS, Holdout
from .kriging import DepthKriging
from .learning import Training
from .results import DepthEstimate, DepthMethod

# Rules of thumb.
_UNSOUNDED_WEIGHTS = (0.0, 0.125, 0.25, 0.5, 1.0, 2.0)  # factors on inverse variance, to be tried
_STRIDE = 3  # cells that share a search for the nearest sounding, for speed
_MARGIN_STEP_M = 300.0  # the relief of a fall in gravity, 20 mGal, that may be the edge of a shelf
_EDGE_KM = NODE_KM / 2  # the width of the edge of the surveyed area
# Chosen on random layouts. How far from the fallback the model may go freely:
_USUAL_MISFITS = 3  # outside the area, so many times the fallback's rms misfit at the soundings
_SHOAL_SHARE = 0.17  # of that beside a shoal, which ends more abruptly than a plain of sediment
_LARGEST_MISFIT_QUANTILE = 0.99  # inside it, this quantile of those misfits


def choose_unsounded_weight(
    training: Training, unsounded: DepthEstimate, holdout: Holdout
) -> Training:
    """The training with the weight at which `unsounded` best helps at held-out soundings.

    Its misfits and errors become those of the weighted mean. Each fold is scored with the weight
    that the other folds chose.
    """
    places = holdout.kriging.points.places[:, holdout.point]
    prior = DepthEstimate(*(sample_bilinear(grid, places) for grid in unsounded))
    held_out = DepthEstimate(holdout.depth + training.misfits[training.method], training.error)
    means = np.array([_weighted_mean(held_out, prior, each) for each in _UNSOUNDED_WEIGHTS])
    misfits, errors, trials = means[:, 0] - holdout.depth, means[:, 1], np.arange(len(holdout.fold))

    def best(rows: np.ndarray) -> int:
        return int(np.argmin([rms(each[rows]) for each in misfits]))

    chosen = np.array([best(holdout.fold != fold) for fold in range(FOLDS)])[holdout.fold]
    return replace(
        training,
        error=errors[chosen, trials],
        misfits={**training.misfits, training.method: misfits[chosen, trials]},
        unsounded_weight=_UNSOUNDED_WEIGHTS[best(trials)],
    )


def blend_with_unsounded(
    estimate: DepthEstimate,
    unsounded: DepthEstimate | None,
    background: Background,
    training: Training,
    holdout: Holdout,
    progress: Progress = None,
) -> DepthEstimate:
    """`estimate`, drawn towards a fallback where it departs further than the soundings support.

    The excess of the departure is taken for an error of `estimate`, and the two are averaged by
    inverse variance. Far from the soundings, the map passes to `unsounded` altogether.
    """
    cells, points = holdout.kriging.geometry, holdout.kriging.soundings
    builtin = background.builtin is not None
    estimate = DepthEstimate(np.maximum(estimate.depth, SHALLOWEST_M), estimate.error)
    if unsounded is not None:
        estimate = _weighted_mean(estimate, unsounded, training.unsounded_weight)
    reach_km = NODE_KM if builtin else REGIONAL_SIGMA_KM
    fallback, misfit = _fallback(unsounded, holdout.kriging, reach_km, portion(progress, 0, 0.6))
    nearest = nearest_point(points, cells, _STRIDE, portion(progress, 0.6, 0.8))
    sounded_depth = smoothed(nearest.depth, cells, NODE_KM)
    outside_km = _outside_km(points, cells, min(holdout.validated_km, REGIONAL_SIGMA_KM))
    advance(progress, 1)

    # The built-in relief has all but the shortest wavelengths, so it allows nothing outside.
    allowed = np.interp(sounded_depth, (0, DEEP_M), (_SHOAL_SHARE, 1))
    allowed *= 0 if builtin else _USUAL_MISFITS * rms(misfit)
    allowed_inside = np.maximum(allowed, np.quantile(np.abs(misfit), _LARGEST_MISFIT_QUANTILE))
    departure = np.abs(estimate.depth - fallback.depth)
    excess_variance = np.maximum(
        _rise(outside_km / _EDGE_KM) * (departure - allowed).clip(0) ** 2,
        (departure - allowed_inside).clip(0) ** 2,
    )
    if training.method == DepthMethod.BLEND:
        share = excess_variance / (excess_variance + fallback.error**2 + allowed**2)
        depth, error = _mix(estimate, fallback, share)
        # Either may be right. With no regional depth, the fallback is no surer than its departure.
        doubt = share if unsounded is None else share * (1 - share)
        variance = error**2 + doubt * departure**2
    else:  # the classic methods keep their own depths
        depth, variance = estimate.depth, estimate.error**2 + excess_variance

    change = depth_change(sounded_depth, outside_km)
    if unsounded is None:
        # On the Earth, a slab's change over 80 km or more is wrong by about its own size.
        regional_change = smoothed(fallback.depth - sounded_depth, cells, REGIONAL_SIGMA_KM)
        beyond = _rise(outside_km / REGIONAL_SIGMA_KM)
        # A step down from a shelf may be a compensated margin, beyond which any depth is possible.
        margin = beyond * _rise(regional_change.clip(0) / _MARGIN_STEP_M)
        margin *= np.maximum(1 - sounded_depth / DEEP_M, 0)
        change += margin * (depth_change(sounded_depth, outside_km + np.inf) - change)
        variance += change**2 + beyond * regional_change**2
        return DepthEstimate(depth, np.sqrt(variance))
    if not builtin:  # a raster and gravity miss relief that the model may miss too
        variance = np.maximum(variance, np.minimum(change, fallback.error) ** 2)
    if training.method == DepthMethod.SOUNDINGS_ALONE:  # which must use no gravity
        error = np.hypot(unsounded.error, background.trend - unsounded.depth)
        fallback = DepthEstimate(background.trend, error)
    return _mix(DepthEstimate(depth, np.sqrt(variance)), fallback, holdout.remoteness)


class _Fallback(NamedTuple):
    """A map that learns almost nothing from the soundings, and its `misfit` (m) before it met them."""

    estimate: DepthEstimate
    misfit: np.ndarray


def _fallback(
    unsounded: DepthEstimate | None, kriging: DepthKriging, reach_km: float, progress: Progress
) -> _Fallback:
    """`unsounded`, or else `depth_from_slab`, drawn to the soundings and the shore over `reach_km`."""
    points = kriging.soundings
    if unsounded is None:
        relief = slab_relief(kriging.predictors, points)
        unsounded = depth_from_slab(relief, kriging.predictors, points, portion(progress, 0, 0.5))
        misfit = points.depth + sample_bilinear(relief, points.places)
        misfit -= misfit.mean()
    else:
        misfit = points.depth - sample_bilinear(unsounded.depth, points.places)
    stage = portion(progress, 0.5, 1)
    return _Fallback(
        _drawn_to(unsounded, kriging.points, kriging.geometry, reach_km, stage), misfit
    )


def _rise(distance: np.ndarray) -> np.ndarray:
    """From 0 at no distance, smoothly to nearly 1 at a distance of 2."""
    return -np.expm1(-np.square(distance))


def _drawn_to(
    prior: DepthEstimate,
    points: DepthPoints,
    geometry: GridGeometry,
    reach_km: float,
    progress: Progress,
) -> DepthEstimate:
    """`prior` plus its misfit at the nearest point, which decays over `reach_km`."""
    misfits = replace(points, depth=points.depth - sample_bilinear(prior.depth, points.places))
    distance_km, misfit = nearest_point(misfits, geometry, 1, progress)
    seam_km = max(reach_km / 4, geometry.cell_km)
    change = smoothed(misfit * np.exp(-distance_km / reach_km), geometry, seam_km)
    return DepthEstimate(np.maximum(prior.depth + change, SHALLOWEST_M), prior.error)


def _outside_km(soundings: DepthPoints, geometry: GridGeometry, radius_km: float) -> np.ndarray:
    """How far each cell is outside the surveyed area, which no empty disc of this radius enters."""
    spacing, shape = np.array(geometry.spacing_km), np.array(geometry.shape)
    margin = np.minimum(radius_km // spacing + 2, shape).astype(int)
    empty = np.ones(shape + 2 * margin, bool)
    cell = np.clip(np.rint(soundings.places.T), 0, shape - 1).astype(int) + margin
    empty[tuple(cell.T)] = False
    if geometry.circles_globe:
        empty = np.pad(empty[:, margin[1] : -margin[1]], [(0, 0), (margin[1], margin[1])], "wrap")
    km = ndimage.distance_transform_edt(empty, spacing)
    if (near := km <= radius_km).all():
        return np.zeros(geometry.shape)
    km[near] = np.maximum(radius_km - ndimage.distance_transform_edt(near, spacing)[near], 0)
    return km[margin[0] : -margin[0], margin[1] : -margin[1]]


def _weighted_mean(
    sounded: DepthEstimate, unsounded: DepthEstimate, weight: float
) -> DepthEstimate:
    """The mean by inverse variance, with that of `unsounded` multiplied by `weight`."""
    share = weight * sounded.error**2 / (weight * sounded.error**2 + unsounded.error**2)
    return _mix(sounded, unsounded, share)


def _mix(one: DepthEstimate, other: DepthEstimate, share: np.ndarray) -> DepthEstimate:
    """The two may rest on the same soundings, so their errors are mixed as if fully correlated."""
    return DepthEstimate(*(a + share * (b - a) for a, b in zip(one, other)))
