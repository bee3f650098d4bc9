"""What gravity says of the seafloor: its bands, their shapes, and the relief that would cause it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...grid import Grid, GridGeometry
from ...numerics.local_means import smoothed
from ...numerics.spectral.transform import BandedTransform
from ...progress import Progress, advance, portion
from ..uncharted import METRES_PER_MGAL

REGIONAL_KM = 30.0
"""The sigma of the Gaussian that parts the regional depth from the relief. It halves 160 km."""
RELIEF, GRAVITY, BANDS, LINEAR = 0, 1, slice(2, 8), 11
"""Places among the layers. The first `LINEAR` of them are linear in the gravity."""

_BAND_EDGES_KM = (0, 2, 4, 8, 16, 32, 64)
_LEVELS_KM = (0, 1.5, 3, 4.5, 6, 8)
_SMITH_SANDWELL_KM4, _SHARPER_KM4 = 9500.0, 500.0
_GRAIN_KM = 20.0


@dataclass(frozen=True, eq=False)
class Predictors:
    """`layers` are rasters to regress depth on; the first is Smith and Sandwell's relief, m.

    `parker` is the relief with the second term of Parker's series, m. `angle` points across the
    grain of the gravity, `grain` is its strength from 0 to 1, and `roughness` is the local rms of
    the short relief, m.
    """

    layers: list[np.ndarray]
    parker: np.ndarray
    angle: np.ndarray
    grain: np.ndarray
    roughness: np.ndarray


def filtered(transform: BandedTransform, gain: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The field through a gain that depends on the wavenumber, in radians a km."""
    return transform.filtered(lambda east, north: gain(1e3 * np.hypot(east, north))).astype("f4")


def gaussian(sigma_km: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda k: np.exp(-0.5 * (k * sigma_km) ** 2)


def predictors_of(gravity: Grid, regional: np.ndarray, progress: Progress = None) -> Predictors:
    """From the free-air anomaly, mGal, and the regional depth, m, which it is continued down to."""
    cells, transform = (
        gravity.geometry,
        BandedTransform(gravity, progress=portion(progress, 0, 0.3)),
    )
    low = []
    for sigma_km in _BAND_EDGES_KM:
        low.append(filtered(transform, gaussian(sigma_km)))
        advance(progress, 0.3 + 0.15 * len(low) / len(_BAND_EDGES_KM))
    bands = [finer - coarser for finer, coarser in zip(low, low[1:])]
    relief = _continued(transform, regional, _SMITH_SANDWELL_KM4, portion(progress, 0.45, 0.6))
    sharper = _continued(transform, regional, _SHARPER_KM4, portion(progress, 0.6, 0.75))
    whole = (low[0] + transform.plane).astype("f4")
    # Relief h attracts as h + |k| h² / 2 would in a flat sheet (Parker 1973).
    transform = BandedTransform(gravity.with_values(np.square(relief)))
    second = filtered(transform, lambda k: 0.5e-3 * k * gaussian(3.0)(k))
    advance(progress, 0.85)

    down, right = _slopes(low[1], cells)
    (bend_down, twist), bend_right = _slopes(down, cells), _slopes(right, cells)[1]
    bend, skew = (bend_down + bend_right) / 2, (bend_down - bend_right) / 2
    uneven = np.hypot(skew, twist)
    peaks, pits = np.minimum(bend + uneven, 0), np.maximum(bend - uneven, 0)
    short, deep = bands[1] + bands[2], (np.clip(regional, 0, 6000) / 4000).astype("f4")
    highs = [np.maximum(short, 0), np.maximum(short + bands[3], 0)]
    shelf = np.exp(-4 * deep)
    layers = [relief, whole, *bands, sharper, skew, twist, second, peaks, pits, uneven, *highs]
    layers += [deep * each for each in (*bands[1:], *highs)] + [shelf * each for each in bands[1:]]
    advance(progress, 0.92)

    detail = sharper - smoothed(sharper, cells, 12.0)
    down, right = _slopes(detail, cells)
    window = max(_GRAIN_KM, 2 * cells.cell_km)
    total, cosine, sine = (
        smoothed(each, cells, window)
        for each in (down**2 + right**2, down**2 - right**2, 2 * down * right)
    )
    advance(progress, 1)
    return Predictors(
        layers,
        relief - second,
        np.arctan2(sine, cosine) / 2,
        np.minimum(np.hypot(sine, cosine) / np.maximum(total, 1e-9), 1),
        np.sqrt(np.maximum(smoothed(detail**2, cells, window / 3), 0)),
    )


def _continued(
    transform: BandedTransform, regional: np.ndarray, damping_km4: float, progress: Progress
) -> np.ndarray:
    """Relief, m, by the filters of Smith and Sandwell (1994), between levels of constant depth."""
    relief = np.zeros(regional.shape, "f4")
    for done, level in enumerate(_LEVELS_KM):
        share = np.interp(regional / 1e3, _LEVELS_KM, np.eye(len(_LEVELS_KM))[done])

        def gain(k: np.ndarray, level: float = level) -> np.ndarray:
            up = np.exp(-np.minimum(k * level, 100))
            damping = damping_km4 * (k / (2 * np.pi)) ** 4
            return (1 - gaussian(REGIONAL_KM)(k)) * up / (up**2 + damping)

        if share.any():
            relief += METRES_PER_MGAL * share * filtered(transform, gain)
        advance(progress, (done + 1) / len(_LEVELS_KM))
    return relief


def _slopes(values: np.ndarray, cells: GridGeometry) -> tuple[np.ndarray, np.ndarray]:
    """The change a km down the rows, and along them."""
    (width, height), (down, right) = cells.cell_size_km(), np.gradient(values)
    return down / height.astype("f4"), right / np.maximum(width, 0.1 * height).astype("f4")
