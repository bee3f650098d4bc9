"""Pulse-limited echoes built up from the footprint, ring by ring. It shares no formula with the fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...frame import EARTH_RADIUS_KM
from ...libraries import signal
from ...waveforms.echoes import JASON, Altimeter, Echoes

_OVERSAMPLING = 8
_ALTITUDE_M = 1_336_000.0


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
    wander = signal.lfilter([0.3], [1, -0.95], rng.normal(0, altimeter.gate_m, count))
    tracker = _ALTITUDE_M - surface + wander
    fine = altimeter.gate_m / _OVERSAMPLING
    slices = np.arange(-24 * _OVERSAMPLING, (gates + 24) * _OVERSAMPLING + 1)
    edges = (slices - 0.5) * fine - altimeter.tracking_gate * altimeter.gate_m
    effective = _ALTITUDE_M / (1 + _ALTITUDE_M / (1e3 * EARTH_RADIUS_KM))
    seas = np.broadcast_to(wave_height, count)
    power = np.empty((count, gates))
    for rows in np.array_split(np.arange(count), 1 + count // 500):
        # Each slice of range lights a ring of sea, whose radius² grows in step with the range.
        beyond = np.maximum(edges + wander[rows, None], 0)
        middle = (beyond[:, 1:] + beyond[:, :-1]) / 2
        rings = np.diff(beyond) / fine * np.exp(-altimeter.decay * middle / altimeter.gate_m)
        if shore_km is not None:
            radius = np.sqrt(2 * effective * middle) / 1e3 + 1e-9
            ashore, wet = (
                np.arccos(np.clip((shore_km[rows, None] - off) / radius, -1, 1)) / np.pi
                for off in (0, coast.lagoon_km)
            )
            patches = rng.lognormal(0, 0.7, (len(rows), rings.shape[1] // 32 + 1))
            patchy = patches.repeat(32, axis=1)[:, : rings.shape[1]]
            rings *= 1 - wet + coast.lagoon * (wet - ashore) + coast.brightness * ashore * patchy
        lags = np.arange(-24 * _OVERSAMPLING, 24 * _OVERSAMPLING + 1) * fine
        pulse = np.full((1, 1), altimeter.point_sigma * altimeter.gate_m)
        for sigma in (seas[rows, None] / 4 + 1e-3, pulse):
            blur = np.exp(-0.5 * (lags / sigma) ** 2)
            blur /= blur.sum(axis=1, keepdims=True)
            rings = signal.fftconvolve(rings, blur, "same", axes=1)
        power[rows] = rings[:, 24 * _OVERSAMPLING :: _OVERSAMPLING][:, :gates]
    speckle = rng.gamma(altimeter.looks, 1 / altimeter.looks, power.shape)
    power = 1000 * (np.maximum(power, 0) + thermal) * speckle
    return Echoes(power, np.arange(count) / rate_hz, tracker, altimeter)
