"""The size of a seamount: that of the cone whose gravity has the same curvature at each scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...constants import GRAVITATIONAL_CONSTANT, MGAL
from ...libraries import special
from ...numerics.algebra import matmul
from ...numerics.spectral.filters import gaussian, low_pass
from ..plate import Crust
from .highs import Highs

# All of these are rules of thumb.
_RADII_KM, _HEIGHT_SHARES = np.geomspace(2, 120, 56), np.geomspace(0.02, 1, 40)  # the cones tried
_DISCS = 12  # that are stacked to make a cone
_PRIOR_SLOPE, _PRIOR_LOG_SD = 0.16, 0.5  # height over radius; it decides where the gravity cannot
_SHAPE_ERROR = 0.15  # of the strongest curvature, since no seamount is quite a cone
_OCTAVES = 1.1  # scales further than this from a high's own hold its neighbours, and are not fitted
_LOG_DEPTH_STEP, _SHALLOWEST_M = 0.1, 100.0  # between classes of depth, and the first class
_HIGHS_AT_ONCE = 1000


class Cones(NamedTuple):
    """Basal radii, and heights in m."""

    radius_km: np.ndarray
    height: np.ndarray


def cone_sizes(
    highs: Highs, scales_km: np.ndarray, depth_m: np.ndarray, band_km: tuple[float, float]
) -> Cones:
    """The cone that fits each high, on a plain at `depth_m`.

    `band_km` has the shortest and the longest wavelength in the gravity. The cones are tabulated
    for classes of depth.
    """
    classes = np.rint(np.log(np.maximum(depth_m, _SHALLOWEST_M)) / _LOG_DEPTH_STEP)
    radius, height = np.zeros((2, len(depth_m)))
    for each in np.unique(classes):
        own = classes == each
        level = max(float(np.median(depth_m[own])), _SHALLOWEST_M)
        radius[own], height[own] = _fit_cones(highs.take(own), scales_km, level, band_km)
    return Cones(radius, np.minimum(height, depth_m))


def _fit_cones(
    highs: Highs, scales_km: np.ndarray, depth_m: float, band_km: tuple[float, float]
) -> Cones:
    """Weighted least squares against a table of cones on one plain, with a prior on their slope."""
    radii, heights = (each.ravel() for each in np.meshgrid(_RADII_KM, depth_m * _HEIGHT_SHARES))
    cones = _curvatures(scales_km, depth_m, *band_km).reshape(len(radii), -1)
    penalty = (np.log(heights / (1e3 * radii * _PRIOR_SLOPE)) / _PRIOR_LOG_SD) ** 2
    variance = highs.background**2 + (_SHAPE_ERROR * highs.strength[:, None]) ** 2
    weights = (np.abs(np.log2(scales_km / highs.scale_km[:, None])) < _OCTAVES) / variance
    best, factor = np.zeros(len(weights), int), np.ones(len(weights))
    for first in range(0, len(weights), _HIGHS_AT_ONCE):
        some = slice(first, first + _HIGHS_AT_ONCE)
        cross = matmul(weights[some] * highs.curvatures[some], cones.T)
        power = matmul(weights[some], cones.T**2)
        best[some] = np.argmin(power - 2 * cross + penalty, axis=1)
        factor[some] = np.take_along_axis(cross / power, best[some, None], 1)[:, 0]
    # The factor interpolates between the heights that were tried.
    return Cones(radii[best], heights[best] * np.clip(factor, 0.95, 1.05))


def _curvatures(
    scales_km: np.ndarray, depth_m: float, shortest_km: float, longest_km: float
) -> np.ndarray:
    """The curvature of gravity over each cone, by height, radius and scale, from Hankel transforms."""
    k = np.geomspace(0.05 / scales_km[-1], 5 / scales_km[0], 400) / 1e3
    up, heights = (np.arange(_DISCS)[:, None] + 0.5) / _DISCS, depth_m * _HEIGHT_SHARES
    radius = 1e3 * _RADII_KM[:, None, None] * (1 - up)
    discs = 2 * np.pi * radius * special.j1(k * radius) / k / _DISCS
    density = Crust().admittance(k, depth_m, heights[:, None, None] * up)
    spectra = np.einsum("h,hdk,rdk->hrk", heights, density, discs)
    scaled = 1e3 * scales_km[:, None] * k
    filters = scaled**2 / 2 * gaussian(scaled) * (1 - low_pass(longest_km)(k))
    filters *= low_pass(shortest_km or None)(k)
    return GRAVITATIONAL_CONSTANT / MGAL * spectra @ (filters * k * np.gradient(k)).T
