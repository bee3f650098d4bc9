"""The errors of a simulated cruise. Its formulas are the textbooks', and not those that mend it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ...constants import DAY_S
from ...libraries import ndimage, signal
from ...messages import AltigridError, tr
from .routes import KNOT, TICK_S, smooth_noise

# All of these were chosen by hand. The first two are sigmas of Gaussian filters.
_FILTER_S, _SLOW_S, _SETTLING_S = 45.0, 3600.0, 120.0
_BURST_S, _BURST_MGAL = (2700.0, 7200.0), 15.0
_BLUNDER_S, _BLUNDER_MGAL = (300.0, 1200.0), (80.0, 500.0)
_HARD_TURN = 0.035  # the acceleration in a right-angled turn at 10 knots, m/s²


@dataclass(frozen=True)
class CruiseErrors:
    """What is wrong with a simulated cruise. By default it has noise alone.

    Attributes:
        noise: The rms of its noise after a filter of a few minutes, mGal.
        slow_noise: The rms of its noise that lasts for hours, mGal.
        bias: How much too high it is, on average over its length, mGal.
        drift: By how much that grows in a day, mGal.
        steps: The sizes of sudden changes in its level, in order, mGal.
        bursts: The number of spells with 15 mGal of noise, each of 45 minutes to 2 hours.
        blunders: The number of errors of 80 to 500 mGal. Every other one is a single point, and the
            rest last for 5 to 20 minutes.
        turns: The error in a right-angled turn at 10 knots, mGal. It fades over two minutes.
        eotvos: How many Eötvös corrections it lacks: 1 for none made, and 2 for the wrong sign.
        lag_s: How late each value is recorded, s.
        scale: Its values over those in mGal: 10 for gravity units.
        formula_of_1930: Whether its anomalies use the normal gravity of 1930.
        observed: Whether it gives observed gravity, and not anomalies.
    """

    noise: float = 0.7
    slow_noise: float = 0.3
    bias: float = 0.0
    drift: float = 0.0
    steps: tuple[float, ...] = ()
    bursts: int = 0
    blunders: int = 0
    turns: float = 0.0
    eotvos: int = 0
    lag_s: float = 0.0
    scale: float = 1.0
    formula_of_1930: bool = False
    observed: bool = False


def _signed(rng: np.random.Generator, low: float, high: float) -> float:
    return float(rng.choice([-1, 1]) * rng.uniform(low, high))


_OF_SAILING: dict[str, Callable[[np.random.Generator], dict[str, Any]]] = {
    "bias": lambda rng: {"bias": _signed(rng, 3, 50)},
    "drift": lambda rng: {"drift": _signed(rng, 0.5, 2)},
    "steps": lambda rng: {"steps": tuple(_signed(rng, 10, 30) for _ in range(rng.integers(1, 3)))},
    "bursts": lambda rng: {"bursts": int(rng.integers(1, 4))},
    "blunders": lambda rng: {"blunders": int(rng.integers(4, 11))},
    "turns": lambda rng: {"turns": _signed(rng, 10, 30)},
}
_OF_PROCESSING: dict[str, Callable[[np.random.Generator], dict[str, Any]]] = {
    "no-eotvos": lambda _: {"eotvos": 1},
    "eotvos-sign": lambda _: {"eotvos": 2},
    "lag": lambda rng: {"lag_s": rng.uniform(180, 900)},
    "gravity-units": lambda _: {"scale": 10.0},
    "formula-1930": lambda _: {"formula_of_1930": True},
    "observed": lambda _: {"observed": True},
}
FAULTS = (*_OF_SAILING, *_OF_PROCESSING)
_USUAL_CRUISES = 4


def draw_errors(count: int | None, faults: Sequence[str], seed: int) -> list[CruiseErrors]:
    """Every cruise gets the faults of sailing, and one of the faults of processing in turn."""
    if unknown := [name for name in faults if name not in FAULTS]:
        text = tr("There is no fault '{fault}'. Choose from: {known}.")
        raise AltigridError(text.format(fault=unknown[0], known=", ".join(FAULTS)))
    shared, single = ([n for n in kind if n in faults] for kind in (_OF_SAILING, _OF_PROCESSING))
    count = max(_USUAL_CRUISES, len(single)) if count is None else count
    if 0 < count < len(single):
        text = tr("Each cruise has one fault of processing, so these faults need {count} cruises.")
        raise AltigridError(text.format(count=len(single)))
    draws, cruises = {**_OF_SAILING, **_OF_PROCESSING}, []
    for number in range(count):
        sizes: dict[str, Any] = {}
        for name in [*shared, single[number % len(single)]] if single else shared:
            sizes.update(draws[name](np.random.default_rng([seed, 6, number, FAULTS.index(name)])))
        cruises.append(CruiseErrors(**sizes))
    return cruises


def velocity(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """East + i north on the ellipsoid, m/s, from the positions at the ticks."""
    lon, lat = np.unwrap(np.radians(lon)), np.radians(lat)
    flattened = 1 - 0.00669438 * np.sin(lat) ** 2
    across = 6378137 / np.sqrt(flattened)
    along = across * (1 - 0.00669438) / flattened
    return across * np.cos(lat) * np.gradient(lon, TICK_S) + 1j * along * np.gradient(lat, TICK_S)


def eotvos_correction(moving: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """7.503 V cos φ sin α + 0.004154 V², mGal, with V in knots and α the course."""
    knots = moving / KNOT
    return 7.503 * knots.real * np.cos(np.radians(lat)) + 0.004154 * np.abs(knots) ** 2


def reduction_error(errors: CruiseErrors, lat: np.ndarray) -> np.ndarray | float:
    """The normal gravity (mGal) that should have been subtracted, less what was."""
    if not (errors.observed or errors.formula_of_1930):
        return 0.0
    square = np.sin(np.radians(lat)) ** 2
    wgs84 = 978032.53359 * np.polyval([1.262e-7, 2.32718e-5, 5.2790414e-3, 1], square)
    if errors.observed:
        return wgs84 - 0.87  # a gravimeter does not feel the atmosphere, which WGS84 includes
    return wgs84 - 978049 * (1 + 0.0052884 * square - 0.0000059 * 4 * square * (1 - square))


def noise(errors: CruiseErrors, count: int, rng: np.random.Generator) -> np.ndarray:
    """At each tick, mGal."""
    fast, slow = (smooth_noise(count, each, rng) for each in (_FILTER_S, _SLOW_S))
    return errors.noise * fast + errors.slow_noise * slow


def rough_motion(errors: CruiseErrors, moving: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The errors of turns and bursts at each tick, mGal."""
    push, kept = np.abs(np.gradient(moving, TICK_S)) / _HARD_TURN, np.exp(-TICK_S / _SETTLING_S)
    turns = signal.lfilter([1.5 * (1 - kept)], [1, -kept], np.minimum(push, 1.5) ** 2)
    weather = np.zeros(len(moving))
    for start in rng.integers(len(moving), size=errors.bursts):
        weather[start : start + int(rng.uniform(*_BURST_S) / TICK_S)] = _BURST_MGAL
    weather = ndimage.uniform_filter1d(weather, 5)
    return errors.turns * turns + weather * smooth_noise(len(moving), _FILTER_S, rng)


def blunders(errors: CruiseErrors, time: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """At each sample, mGal."""
    wrong = np.zeros(len(time))
    for number, start in enumerate(rng.integers(len(time), size=errors.blunders)):
        stop = np.searchsorted(time, time[start] + number % 2 * rng.uniform(*_BLUNDER_S), "right")
        wrong[start:stop] = _signed(rng, *_BLUNDER_MGAL)
    return wrong


def level(
    errors: CruiseErrors, time: np.ndarray, speed: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The bias, drift and steps at each sample, mGal. `time` starts at zero."""
    count = len(errors.steps)
    when = time[-1] * (np.arange(count) + rng.uniform(0.25, 0.75, count)) / max(count, 1)
    change = np.cumsum([0, *errors.steps])[np.searchsorted(when, time)]
    change = change + errors.drift * time / DAY_S
    return errors.bias + change - np.average(change, weights=speed)
