"""Pulse-limited radar echoes, summed numerically over the rings of the footprint.

This is an independent check on the retracker, so it deliberately uses neither Brown's closed form
nor the shared filters.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...frame import EARTH_RADIUS_KM
from ...libraries import signal
from ...waveforms.echoes import JASON, Altimeter, Echoes

_ALTITUDE_M = 1_336_000.0  # Jason's
# The rest were chosen by hand.
_OVERSAMPLING = 8
"""Range bins in each gate."""
_MARGIN = 24 * _OVERSAMPLING
"""Range bins beyond each end of the echo, for the convolutions."""
_TRACKER_GAIN, _TRACKER_MEMORY = 0.3, 0.95
"""The tracker's error is an autoregression with these coefficients, whose sd is about one gate."""
_LAND_PATCH_BINS, _LAND_LOG_SD = 32, 0.7
"""The backscatter of land is log-normal, and constant over this many range bins."""


@dataclass(frozen=True)
class Coast:
    """The land beyond a straight shore, and a bright strip of calm water along it.

    Attributes:
        brightness: The backscatter of the land over that of the sea.
        lagoon: The backscatter of the calm water over that of the sea.
        lagoon_km: The width of the calm water, km.
    """

    brightness: float = 0.3
    lagoon: float = 8.0
    lagoon_km: float = 0.3


def simulate_echoes(
    surface: np.ndarray,
    wave_height: np.ndarray | float = 2.5,
    *,
    shore_km: np.ndarray | None = None,
    coast: Coast | None = None,
    altimeter: Altimeter = JASON,
    gates: int = 104,
    thermal: float = 0.02,
    rate_hz: float = 20.0,
    seed: int = 0,
) -> Echoes:
    """Pulse-limited echoes from 1,336 km up, so that the true range is that less the surface.

    The tracker wanders by about a gate, and each gate has the speckle of the altimeter's number of
    looks.

    Args:
        surface: The height of the sea under each echo, m.
        wave_height: The significant wave height, m: one value, or one for each echo.
        shore_km: The distance from each nadir to the shore, km, negative over land; by default no
            shore.
        coast: How the land reflects; by default `Coast()`.
        altimeter: The instrument; by default Jason's.
        gates: The number of gates in an echo.
        thermal: The noise floor, as a share of the amplitude.
        rate_hz: The echo rate, Hz.
        seed: The seed of the speckle and of the tracker.

    Returns:
        The echoes, ready for `retrack`.
    """
    rng, count, coast = np.random.default_rng(seed), len(surface), coast or Coast()
    shocks = rng.normal(0, altimeter.gate_m, count)
    tracker_error = signal.lfilter([_TRACKER_GAIN], [1, -_TRACKER_MEMORY], shocks)
    bin_m = altimeter.gate_m / _OVERSAMPLING
    bins = np.arange(-_MARGIN, gates * _OVERSAMPLING + _MARGIN + 1)
    edges = (bins - 0.5) * bin_m - altimeter.tracking_gate * altimeter.gate_m
    lags = np.arange(-_MARGIN, _MARGIN + 1) * bin_m
    pulse_sd = np.full((1, 1), altimeter.point_sigma * altimeter.gate_m)
    surface_sd = np.broadcast_to(wave_height, count) / 4 + 1e-3
    power = np.empty((count, gates))
    for rows in np.array_split(np.arange(count), 1 + count // 500):
        # Each range bin past the surface illuminates a ring, and all rings have the same area.
        past_surface = np.maximum(edges + tracker_error[rows, None], 0)
        middle = (past_surface[:, 1:] + past_surface[:, :-1]) / 2
        rings = np.diff(past_surface) / bin_m * np.exp(-altimeter.decay * middle / altimeter.gate_m)
        if shore_km is not None:
            rings *= _coastal_backscatter(middle, shore_km[rows, None], coast, rng)
        for sigma in (surface_sd[rows, None], pulse_sd):
            blur = np.exp(-0.5 * (lags / sigma) ** 2)
            blur /= blur.sum(axis=1, keepdims=True)
            rings = signal.fftconvolve(rings, blur, "same", axes=1)
        power[rows] = rings[:, _MARGIN::_OVERSAMPLING][:, :gates]
    speckle = rng.gamma(altimeter.looks, 1 / altimeter.looks, power.shape)
    power = 1000 * (np.maximum(power, 0) + thermal) * speckle
    tracker_range = _ALTITUDE_M - surface + tracker_error
    return Echoes(power, np.arange(count) / rate_hz, tracker_range, altimeter)


def _coastal_backscatter(
    past_surface_m: np.ndarray, shore_km: np.ndarray, coast: Coast, rng: np.random.Generator
) -> np.ndarray:
    """The mean backscatter of each ring (columns) of each echo (rows), over that of the open sea."""
    effective_altitude = _ALTITUDE_M / (1 + _ALTITUDE_M / (1e3 * EARTH_RADIUS_KM))
    radius_km = np.sqrt(2 * effective_altitude * past_surface_m) / 1e3 + 1e-9
    land, not_open_sea = (  # as fractions of the ring
        np.arccos(np.clip((shore_km - offset) / radius_km, -1, 1)) / np.pi
        for offset in (0, coast.lagoon_km)
    )
    echoes, bins = past_surface_m.shape
    patches = rng.lognormal(0, _LAND_LOG_SD, (echoes, bins // _LAND_PATCH_BINS + 1))
    texture = patches.repeat(_LAND_PATCH_BINS, axis=1)[:, :bins]
    return (
        1 - not_open_sea + coast.lagoon * (not_open_sea - land) + coast.brightness * land * texture
    )
