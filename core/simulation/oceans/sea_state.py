"""The moving part of a simulated ocean: eddies and wave height, as fields in space and time."""

from __future__ import annotations

import numpy as np

from ...constants import DAY_S
from ...numerics.algebra import matmul

# All of these were chosen by hand, as typical of the open ocean.
_TYPICAL_SWH_M, _SWH_LOG_SD = 2.0, 0.35
_EDDY_WAVES, _EDDY_KM, _EDDY_DAYS = 256, (60, 600), (20, 200)
_STORM_WAVES, _STORM_KM, _STORM_DAYS = 48, (400, 4000), (2, 20)
"""The number of plane waves, and the ranges of their wavelengths and periods."""
_POINTS_AT_ONCE = 4096


class PlaneWaves:
    """A random sum of plane waves that travel west, of unit variance.

    Every octave of wavelength and of period has the same variance.
    """

    def __init__(
        self,
        count: int,
        wavelengths_km: tuple[float, float],
        periods_days: tuple[float, float],
        rng: np.random.Generator,
    ) -> None:
        k = 2 * np.pi / np.geomspace(*wavelengths_km, count)
        frequency = 2 * np.pi / (DAY_S * rng.permutation(np.geomspace(*periods_days, count)))
        heading, start = rng.uniform(-np.pi / 2, np.pi / 2, count), rng.uniform(0, 2 * np.pi, count)
        # The rows multiply x (km), y (km), time (s) and one, to give each wave's phase in radians.
        self._phases = np.array([k * np.cos(heading), k * np.sin(heading), frequency, start])

    def at(self, x: np.ndarray, y: np.ndarray, time: np.ndarray) -> np.ndarray:
        x, y, time = np.broadcast_arrays(x, y, time)
        points = np.column_stack([x.ravel(), y.ravel(), time.ravel(), np.ones(x.size)])
        total = np.empty(x.size)
        for first in range(0, x.size, _POINTS_AT_ONCE):
            part = slice(first, first + _POINTS_AT_ONCE)
            # Single precision is several times quicker, and good to a thousandth of a radian.
            total[part] = np.cos(matmul(points[part], self._phases).astype(np.float32)).sum(axis=1)
        return total.reshape(x.shape) * np.sqrt(2 / self._phases.shape[1])


class SeaState:
    """Eddies of `eddies_m` rms, and storms that set the wave height."""

    def __init__(
        self, eddies_m: float, noise_follows_waves: bool, rng: np.random.Generator
    ) -> None:
        self._eddies_m, self._noise_follows_waves = eddies_m, noise_follows_waves
        self._eddies = PlaneWaves(_EDDY_WAVES, _EDDY_KM, _EDDY_DAYS, rng)
        self._storms = PlaneWaves(_STORM_WAVES, _STORM_KM, _STORM_DAYS, rng)

    def sea_level(self, x: np.ndarray, y: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The height of the eddies, m."""
        return self._eddies_m * self._eddies.at(x, y, time)

    def wave_height(self, x: np.ndarray, y: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The significant wave height, m: log-normal, and from 1 to 4 m 95% of the time."""
        return _TYPICAL_SWH_M * np.exp(_SWH_LOG_SD * self._storms.at(x, y, time))

    def noise_factor(self, swh: np.ndarray) -> np.ndarray:
        """An altimeter's noise under waves of this height, over its noise under typical waves."""
        return (1 + swh / _TYPICAL_SWH_M) / 2 if self._noise_follows_waves else np.ones_like(swh)
