"""The rasters that depth is regressed on: bands of gravity, their curvature, and implied relief."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry import GridGeometry
from ...grid import Grid
from ...numerics.local_means import smoothed
from ...numerics.spectral.filters import Gain, gaussian
from ...numerics.spectral.transform import BandedTransform
from ...progress import Progress, advance, portion
from ..builtin_relief import METRES_PER_MGAL
from ..regional import REGIONAL_SIGMA_KM

GRAVITY_RELIEF, GRAVITY, BANDS, LINEAR_COUNT = 0, 1, slice(2, 8), 11
"""Indices into `Predictors.layers`. The first `LINEAR_COUNT` layers are linear in the gravity."""

_SMITH_SANDWELL_KM4 = 9500.0  # the constant A of the low-pass filter of Smith and Sandwell (1994)
# The rest are rules of thumb.
_SHARPER_KM4 = 500.0  # the same constant, for a second relief that keeps shorter waves
_BAND_EDGES_KM = (0, 2, 4, 8, 16, 32, 64)  # sigmas of the Gaussians whose differences are the bands
_LEVELS_KM = (0, 1.5, 3, 4.5, 6, 8)  # depths of continuation, between which relief is interpolated
_SECOND_TERM_KM = 3.0  # the sigma that smooths the second term of Parker's series
_DETAIL_KM, _FABRIC_KM = 12.0, 20.0  # sigmas: of the high-pass, and of the window, for the fabric
_TYPICAL_DEPTH_M, _ABYSSAL_DEPTH_M = 4000, 6000  # scale and limit of depth as a factor of the bands


@dataclass(frozen=True, eq=False)
class Predictors:
    """What is known at every cell without the soundings.

    Attributes:
        geometry: The cells.
        base: The depth, m, that is subtracted from the soundings before kriging.
        layers: Smith and Sandwell's relief (m, positive up), the anomaly (mGal), its six bands, and
            other functions of it. The regressions give each its scale.
        parker_relief: That relief corrected by the second term of Parker's series, m.
        fabric_angle: The direction across the lineations of the gravity, in radians from the grid's
            downward direction towards its right.
        fabric_strength: From 0 where the gravity has no lineations to 1 where they are parallel.
        roughness: The local rms of the short-wavelength relief, m.
    """

    geometry: GridGeometry
    base: np.ndarray
    layers: list[np.ndarray]
    parker_relief: np.ndarray
    fabric_angle: np.ndarray
    fabric_strength: np.ndarray
    roughness: np.ndarray


def gravity_predictors(
    gravity: Grid, level: np.ndarray, base: np.ndarray, progress: Progress = None
) -> Predictors:
    """From the free-air anomaly (mGal), continued down to the depth `level` (m)."""
    cells = gravity.geometry
    transform = BandedTransform(gravity, progress=portion(progress, 0, 0.3))
    blurred = []
    for sigma_km in _BAND_EDGES_KM:
        blurred.append(transform.radially_filtered(_blur(sigma_km)).astype("f4"))
        advance(progress, 0.3 + 0.15 * len(blurred) / len(_BAND_EDGES_KM))
    bands = [finer - coarser for finer, coarser in zip(blurred, blurred[1:])]
    relief = _continue_down(transform, level, _SMITH_SANDWELL_KM4, portion(progress, 0.45, 0.6))
    sharper = _continue_down(transform, level, _SHARPER_KM4, portion(progress, 0.6, 0.75))
    anomaly = (blurred[0] + transform.plane).astype("f4")
    # Relief h attracts as h + |k| h² / 2 would in a flat sheet (Parker 1973).
    transform = BandedTransform(gravity.with_values(np.square(relief)))
    second = transform.radially_filtered(lambda k: k / 2 * _blur(_SECOND_TERM_KM)(k)).astype("f4")
    advance(progress, 0.85)

    # The principal curvatures of the gravity are `mean` ± `half_range`.
    down, right = _gradient(blurred[1], cells)
    (curve_down, twist), curve_right = _gradient(down, cells), _gradient(right, cells)[1]
    mean, skew = (curve_down + curve_right) / 2, (curve_down - curve_right) / 2
    half_range = np.hypot(skew, twist)
    peaks, pits = np.minimum(mean + half_range, 0), np.maximum(mean - half_range, 0)
    short = bands[1] + bands[2]
    highs = [np.maximum(short, 0), np.maximum(short + bands[3], 0)]
    layers = [relief, anomaly, *bands, sharper, skew, twist]
    layers += [second, peaks, pits, half_range, *highs]  # from here on they are not linear
    # Products with the depth let the regression treat deep and shallow seas differently.
    deep = (np.clip(level, 0, _ABYSSAL_DEPTH_M) / _TYPICAL_DEPTH_M).astype("f4")
    shallow = np.exp(-4 * deep)
    layers += [deep * each for each in (*bands[1:], *highs)]
    layers += [shallow * each for each in bands[1:]]
    advance(progress, 0.92)

    # The fabric comes from the structure tensor: local means of the products of the slopes.
    detail = sharper - smoothed(sharper, cells, _DETAIL_KM)
    (down, right), window_km = _gradient(detail, cells), max(_FABRIC_KM, 2 * cells.cell_km)
    products = down**2 + right**2, down**2 - right**2, 2 * down * right
    total, cosine, sine = (smoothed(each, cells, window_km) for each in products)
    angle = np.arctan2(sine, cosine) / 2
    strength = np.minimum(np.hypot(sine, cosine) / np.maximum(total, 1e-9), 1)
    roughness = np.sqrt(np.maximum(smoothed(detail**2, cells, window_km / 3), 0))
    advance(progress, 1)
    return Predictors(cells, base, layers, relief - second, angle, strength, roughness)


def _blur(sigma_km: float) -> Gain:
    return lambda k: gaussian(1e3 * sigma_km * k)


def _continue_down(
    transform: BandedTransform, level: np.ndarray, damping_km4: float, progress: Progress
) -> np.ndarray:
    """Relief, m: gravity band-passed and continued down to `level` (Smith and Sandwell 1994)."""
    relief = np.zeros(level.shape, "f4")
    for done, depth_km in enumerate(_LEVELS_KM):
        share = np.interp(level / 1e3, _LEVELS_KM, np.eye(len(_LEVELS_KM))[done])

        def gain(k: np.ndarray, depth_km: float = depth_km) -> np.ndarray:
            upward = np.exp(-np.minimum(1e3 * k * depth_km, 100))
            damping = damping_km4 * (1e3 * k / (2 * np.pi)) ** 4
            return (1 - _blur(REGIONAL_SIGMA_KM)(k)) * upward / (upward**2 + damping)

        if share.any():
            relief += METRES_PER_MGAL * share * transform.radially_filtered(gain).astype("f4")
        advance(progress, (done + 1) / len(_LEVELS_KM))
    return relief


def _gradient(values: np.ndarray, cells: GridGeometry) -> tuple[np.ndarray, np.ndarray]:
    """The change per km towards the bottom and the right of a grid without holes.

    Unlike `ground_gradient`, it keeps single precision, and limits how narrow a polar cell is.
    """
    (width, height), (down, right) = cells.cell_size_km(), np.gradient(values)
    return down / height.astype("f4"), right / np.maximum(width, 0.1 * height).astype("f4")
