"""The size of a seamount: that of the cone whose gravity curves as its own does, scale by scale."""

from __future__ import annotations

import numpy as np

from ...constants import GRAVITATIONAL_CONSTANT, MGAL
from ...gravity.transforms import low_pass
from ...libraries import special
from ..plate import Crust
from .highs import Highs

_RADII_KM = np.geomspace(2, 120, 56)
_HEIGHT_SHARES = np.geomspace(0.02, 1, 40)
_DISCS = 12
_USUAL_SLOPE, _SLOPE_SPREAD = 0.16, 0.5
"""Height over radius, and the spread of its logarithm. They decide where the gravity cannot."""
_SHAPE_ERROR = 0.15
"""Of the strongest curvature: no seamount is quite a cone."""
_HIGHS_AT_ONCE = 1000
_DEPTH_STEP, _SHALLOWEST_M = 0.1, 100.0
"""Between the logarithms of neighbouring classes of depth, and the depth of the first."""


def cone_sizes(
    highs: Highs, scales_km: np.ndarray, depth_m: np.ndarray, band_km: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Basal radii (km) and heights (m), from the depth of each high's plain.

    `band_km` has the shortest and the longest wavelength in the gravity. The cones are tabulated
    for classes of depth.
    """
    classes = np.rint(np.log(np.maximum(depth_m, _SHALLOWEST_M)) / _DEPTH_STEP)
    radius, height = np.zeros((2, len(depth_m)))
    for each in np.unique(classes):
        own = classes == each
        level = max(float(np.median(depth_m[own])), _SHALLOWEST_M)
        some = Highs(*(values[own] for values in vars(highs).values()))
        radius[own], height[own] = _sizes_at(some, scales_km, level, band_km)
    return radius, np.minimum(height, depth_m)


def _sizes_at(
    highs: Highs, scales_km: np.ndarray, depth_m: float, band_km: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Far wider scales than a high's own hold its neighbours, and do not count."""
    radii, heights = (each.ravel() for each in np.meshgrid(_RADII_KM, depth_m * _HEIGHT_SHARES))
    cones = _curvatures(scales_km, depth_m, *band_km).reshape(len(radii), -1)
    oddness = (np.log(heights / (1e3 * radii * _USUAL_SLOPE)) / _SLOPE_SPREAD) ** 2
    variance = highs.usual**2 + (_SHAPE_ERROR * highs.strength[:, None]) ** 2
    weights = np.where(np.abs(np.log2(scales_km / highs.scale_km[:, None])) < 1.1, 1 / variance, 0)
    best, factor = np.zeros(len(weights), int), np.ones(len(weights))
    for first in range(0, len(weights), _HIGHS_AT_ONCE):
        some = slice(first, first + _HIGHS_AT_ONCE)
        shared = (weights[some] * highs.curvatures[some]) @ cones.T
        own = weights[some] @ cones.T**2
        best[some] = np.argmin(own - 2 * shared + oddness, axis=1)
        factor[some] = np.take_along_axis(shared / own, best[some, None], 1)[:, 0]
    # The factor fills in between the heights that were tried.
    return radii[best], heights[best] * np.clip(factor, 0.95, 1.05)


def _curvatures(
    scales_km: np.ndarray, depth_m: float, shortest_km: float, longest_km: float
) -> np.ndarray:
    """Of the blurred gravity over each summit, by height, radius and scale: Hankel transforms of
    stacked discs.
    """
    k = np.geomspace(0.05 / scales_km[-1], 5 / scales_km[0], 400) / 1e3
    up, heights = (np.arange(_DISCS)[:, None] + 0.5) / _DISCS, depth_m * _HEIGHT_SHARES
    radius = 1e3 * _RADII_KM[:, None, None] * (1 - up)
    discs = 2 * np.pi * radius * special.j1(k * radius) / k / _DISCS
    density = Crust().admittance(k, depth_m, heights[:, None, None] * up)
    spectra = np.einsum("h,hdk,rdk->hrk", heights, density, discs)
    bend = (1e3 * scales_km[:, None] * k) ** 2 / 2
    filters = bend * np.exp(-np.minimum(bend, 50)) * (1 - low_pass(longest_km)(k))
    filters *= low_pass(shortest_km or None)(k)
    return GRAVITATIONAL_CONSTANT / MGAL * spectra @ (filters * k * np.gradient(k)).T
