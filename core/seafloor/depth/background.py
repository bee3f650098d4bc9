"""The regional depth, or background, and the map that it and gravity give with no soundings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...grid import Grid
from ...libraries import spatial
from ...numerics.local_means import smoothed
from ...numerics.resampling import sample_bilinear
from ...progress import Progress, portion
from ..builtin_relief import (
    DEEP_M,
    METRES_PER_MGAL,
    NODE_KM,
    UNRESOLVED_M,
    relief_error,
    updated_relief,
)
from ..depth_points import DepthPoints, nearest_point
from ..regional import REGIONAL_SIGMA_KM, long_wavelengths, resample_depths
from ..soundings import SHALLOWEST_M
from .holdout import remoteness
from .inputs import Inputs
from .mapping import shoaling
from .predictors import GRAVITY, Predictors
from .results import DepthEstimate

_STRIDE = 3  # cells that share a search for the nearest sounding; a rule of thumb, for speed
_LARGEST_SLAB_RATIO, _MEDIAN_OF = 2, 7  # rules of thumb
_ROUNDING_KM = NODE_KM / 4  # the sigma of a Gaussian that removes the creases between its nodes
_BLUR_KM = float(np.hypot(NODE_KM / np.sqrt(6), _ROUNDING_KM))  # that, with linear interpolation
# Chosen on ship cruises and the soundings round Hawaii.
_RATIO_KM, _LARGEST_RATIO = 20.0, 1.5  # window (sigma) and limit, for relief over gravity's relief
_FAINT_M = 30.0  # with less relief than this, that ratio tends to 1 in deep sea and 0 on a shelf
_DETAIL_ERROR = 0.5  # the standard error, as a share of the relief that gravity adds


@dataclass(frozen=True, eq=False)
class Background:
    """Smooth depths (m) on every cell.

    Attributes:
        continuation_depth: The depth to which gravity is continued down.
        trend: The depth that is subtracted from the soundings before kriging. It equals
            `continuation_depth`, or is zero if that came from the soundings themselves.
        builtin: The elevations of the built-in relief, raised under gravity highs that EGM2008 lacks.
            None if the user gave a regional depth, or that relief is not used.
    """

    continuation_depth: np.ndarray
    trend: np.ndarray
    builtin: Grid | None = None


def background_depth(inputs: Inputs, points: DepthPoints, progress: Progress = None) -> Background:
    """From the user's raster, or else the built-in relief, or else the nearest soundings."""
    cells = inputs.field.geometry
    if inputs.regional is not None:
        depth = resample_depths(inputs.regional, cells, inputs.field.known)
        level = long_wavelengths(depth, cells, inputs.land, progress)
        return Background(level, level)
    if inputs.choice.used:
        builtin = updated_relief(inputs.field, inputs.quantity, portion(progress, 0, 0.4))
        level = long_wavelengths(-builtin.values, cells, inputs.land, portion(progress, 0.4, 1))
        return Background(level, level, builtin)
    known = points.joined(inputs.shore)
    depth = nearest_point(known, cells, _STRIDE, portion(progress, 0, 0.4)).depth
    if len(inputs.shore):  # far from the soundings, the shore must not lift the sea to its level
        sounding = nearest_point(points, cells, _STRIDE, portion(progress, 0.4, 0.7))
        shore = nearest_point(inputs.shore, cells, _STRIDE, portion(progress, 0.7, 1))
        remote_depth = sounding.depth * shoaling(shore.distance_km)
        depth = depth + remoteness(sounding.distance_km, REGIONAL_SIGMA_KM) * (remote_depth - depth)
    return Background(smoothed(depth, cells, REGIONAL_SIGMA_KM), np.zeros(cells.shape))


def depth_without_soundings(background: Background, predictors: Predictors) -> DepthEstimate:
    """The regional depth with the relief that gravity implies. Its error is a rule of thumb."""
    parker = predictors.parker_relief
    if background.builtin is not None:
        return _builtin_with_detail(background.builtin, parker)
    return DepthEstimate(background.trend - parker, _parker_error(predictors))


def slab_relief(predictors: Predictors, points: DepthPoints) -> np.ndarray:
    """The relief (m) that gravity implies, with a Bouguer slab's long wavelengths.

    Over the world's seas, the built-in relief changes by 0.8 to 1.1 times as much as that slab in
    80 km. The points may raise that ratio. They may not lower it, since a shelf or a lagoon is flat
    whatever lies beside it.
    """
    long_waves = smoothed(predictors.layers[GRAVITY], predictors.geometry, REGIONAL_SIGMA_KM)
    relief = predictors.parker_relief + METRES_PER_MGAL * long_waves
    sounded = sample_bilinear(relief, points.places)
    ratio = np.mean((sounded.mean() - sounded) * points.depth) / (sounded.var() + UNRESOLVED_M**2)
    return relief * np.clip(ratio, 1, _LARGEST_SLAB_RATIO)


def depth_from_slab(
    relief: np.ndarray, predictors: Predictors, points: DepthPoints, progress: Progress = None
) -> DepthEstimate:
    """With no regional depth: that of the nearest points, less the change in `slab_relief`."""
    cells = predictors.geometry
    tree = spatial.cKDTree(points.positions, balanced_tree=False)
    # A median of several, so that no blunder sets a whole sea's depth.
    near = tree.query(points.positions, _MEDIAN_OF)[1]
    own = points.depth + sample_bilinear(relief, points.places)
    bases = replace(points, depth=np.median(own[near], axis=1))
    base = nearest_point(bases, cells, _STRIDE, progress).depth
    depth = smoothed(base, cells, REGIONAL_SIGMA_KM / 2) - relief
    return DepthEstimate(np.maximum(depth, SHALLOWEST_M), _parker_error(predictors))


def _parker_error(predictors: Predictors) -> np.ndarray:
    nearby = smoothed(predictors.parker_relief**2, predictors.geometry, REGIONAL_SIGMA_KM / 2)
    return np.sqrt(UNRESOLVED_M**2 + _DETAIL_ERROR**2 * nearby.clip(0))


def _builtin_with_detail(builtin: Grid, parker: np.ndarray) -> DepthEstimate:
    """The built-in relief, plus the wavelengths of gravity's relief that its nodes are too sparse for.

    The ratio of the two is fitted locally, at the wavelengths that both have. So structures under
    a shelf or under thick sediment do not become seafloor.
    """

    def blur(values: np.ndarray, sigma_km: float) -> np.ndarray:
        return smoothed(values, builtin.geometry, sigma_km)

    depth = blur(np.maximum(-builtin.values, 0), _ROUNDING_KM).clip(0)
    coarse = blur(parker.astype(float), _BLUR_KM)
    measured, implied = (each - blur(each, _RATIO_KM) for each in (-depth, coarse))
    prior_ratio = np.minimum(depth / DEEP_M, 1)
    ratio = blur(measured * implied, _RATIO_KM) + _FAINT_M**2 * prior_ratio
    ratio /= blur(implied**2, _RATIO_KM) + _FAINT_M**2
    # The tanh lets a peak approach the sea surface but never pass it.
    detail = depth * np.tanh(ratio.clip(0, _LARGEST_RATIO) * (parker - coarse) / (depth + 1))
    variance = relief_error(builtin) ** 2 + _DETAIL_ERROR**2 * blur(detail**2, NODE_KM).clip(0)
    return DepthEstimate(np.maximum(depth - detail, SHALLOWEST_M), np.sqrt(variance))
