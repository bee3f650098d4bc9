"""The part of a gravity field that a global model lacks: its errors, and what is too short for it."""

from __future__ import annotations

import numpy as np

from ...constants import GRAVITATIONAL_CONSTANT, MGAL
from ...earth.egm import Egm2008
from ...earth.relief import RELIEF
from ...geometry import GridGeometry
from ...libraries import fft, ndimage
from ...numerics.spectral.filters import gaussian
from ...numerics.spectral.periodogram import wavenumbers
from ...numerics.statistics import rms
from ...progress import Progress, advance, portion
from ...seafloor.plate import Crust
from .ocean import geoid_and_gravity, sharp_low_pass
from .projection import ObliqueMercator

# All of these were chosen by hand; docs/twin-ocean.md describes the result.
_LONGEST_KM, _SHORTEST_ERROR_KM = 100.0, 15.0
_ERROR_MGAL, _HILLS_M = 3.2, 120.0
"""The rms sizes of the commission error and of the hills, before all parts are scaled together."""
_AREA_PER_SEAMOUNT_KM2 = 25_000.0
_SEAMOUNT_HEIGHTS_M, _SEAMOUNT_SIGMA = (600.0, 1400.0), 3.0
"""A seamount is a Gaussian whose sigma is this many times its height."""
_SEAMOUNT_WATER_M = 2500.0
"""Seamounts stand only in water deeper than this."""
_DEPTHS_M = np.array([0.0, 500, 1200, 2000, 3000, 4200, 6000])
"""Relief is continued up from each of these, and the results are interpolated to the true depth."""


def missing_detail(
    projection: ObliqueMercator, rms_mgal: float, rng: np.random.Generator, progress: Progress
) -> dict[str, np.ndarray]:
    """The splines of an `Ocean`: a random field whose gravity has this rms over the extent.

    Its "bathymetry" is the relief that the built-in one lacks: hills and small seamounts.
    """
    cells = projection.cells
    if not rms_mgal:
        return dict.fromkeys(("geoid", "gravity", "bathymetry"), np.zeros(cells.shape))
    shape = [fft.next_fast_len(count, real=True) for count in cells.shape]
    periodic = cells.window(0, 0, *shape)
    per_km = wavenumbers(shape, (cells.dy, cells.dx)) / (2 * np.pi)
    k, high_pass = 2e-3 * np.pi * per_km, _high_pass(per_km, _LONGEST_KM)
    lon, lat = projection.lonlat(*periodic.centres())
    depth = np.maximum(-RELIEF.at(lon, lat, portion(progress, 0, 0.2)), 0)

    def noise(gain: np.ndarray) -> np.ndarray:
        field = fft.irfft2(fft.rfft2(rng.normal(size=shape)) * gain, shape)
        return field / rms(field)

    # With an amplitude of 1 / k, each octave has the same variance.
    red_spectrum = 1 / np.maximum(per_km, 1e-6)
    low_pass = sharp_low_pass(per_km * _SHORTEST_ERROR_KM)
    error = _ERROR_MGAL * noise(red_spectrum * high_pass * low_pass)
    hills = noise(red_spectrum**1.5 * _high_pass(per_km, Egm2008().shortest_km))
    # In shallow water the relief is limited by the depth, so that it makes no islands.
    relief = np.minimum(_HILLS_M, depth / 6) * hills + _seamounts(periodic, depth, rng)
    advance(progress, 0.4)
    attraction = MGAL * fft.rfft2(error)
    attraction += high_pass * _attraction(relief, depth, k, portion(progress, 0.4, 0.8))
    layers = geoid_and_gravity(attraction, k, shape, projection)
    scale = rms_mgal / rms(layers["gravity"][cells.cell_of(*projection.lattice())])
    layers = {name: scale * values for name, values in layers.items()}
    layers["bathymetry"] = np.minimum(scale * relief, 0.9 * depth)[: cells.rows, : cells.columns]
    advance(progress, 0.9)
    return {name: ndimage.spline_filter(values) for name, values in layers.items()}


def _high_pass(per_km: np.ndarray, wavelength_km: float) -> np.ndarray:
    """A gain of 1 - 1/e at the wavelength. Unlike a Butterworth filter, it soon reaches 1."""
    return -np.expm1(-((per_km * wavelength_km) ** 6))


def _seamounts(cells: GridGeometry, depth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The relief, m, of seamounts at random places in deep water."""
    count = int(np.ceil(cells.size * cells.dx * cells.dy / _AREA_PER_SEAMOUNT_KM2))
    rows, columns = (rng.integers(size, size=count) for size in cells.shape)
    heights = rng.uniform(*_SEAMOUNT_HEIGHTS_M, count)
    deep = depth[rows, columns] > _SEAMOUNT_WATER_M
    relief = np.zeros(cells.shape)
    for row, column, height in zip(rows[deep], columns[deep], heights[deep]):
        sigma = _SEAMOUNT_SIGMA * height / (1e3 * cells.dx)
        steps = np.arange(-int(5 * sigma) - 1, int(5 * sigma) + 2)
        profile = gaussian(steps / sigma)
        near = np.ix_((row + steps) % cells.rows, (column + steps) % cells.columns)
        relief[near] += height * np.outer(profile, profile)
    return relief


def _attraction(
    relief: np.ndarray, depth: np.ndarray, k: np.ndarray, progress: Progress
) -> np.ndarray:
    """The transform of the attraction at sea level, m/s², of relief on a seafloor at `depth`."""
    total = np.zeros(k.shape, dtype=complex)
    for done, (level, hat) in enumerate(zip(_DEPTHS_M, np.eye(len(_DEPTHS_M)))):
        share = np.interp(depth, _DEPTHS_M, hat)
        if share.any():
            total += fft.rfft2(share * relief) * np.exp(-k * level)
        advance(progress, (done + 1) / len(_DEPTHS_M))
    return 2 * np.pi * GRAVITATIONAL_CONSTANT * Crust().contrast * total
