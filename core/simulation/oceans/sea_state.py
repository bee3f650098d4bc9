"""What moves on a twin ocean: eddies and wave height, each one field in space and time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

TYPICAL_SWH_M = 2.0
_DAY_S = 86400.0
_POINTS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class MovingField:
    """A sum of travelling plane waves, of unit variance.

    The rows of `phases` multiply x (km), y (km), time (s) and one, to give radians.
    """

    phases: np.ndarray

    @classmethod
    def drawn(
        cls,
        count: int,
        wavelengths_km: tuple[float, float],
        periods_days: tuple[float, float],
        rng: np.random.Generator,
    ) -> MovingField:
        """Every octave of wavelength and of period has the same variance. All waves drift west."""
        k = 2 * np.pi / np.geomspace(*wavelengths_km, count)
        frequency = 2 * np.pi / (_DAY_S * rng.permutation(np.geomspace(*periods_days, count)))
        heading, start = rng.uniform(-np.pi / 2, np.pi / 2, count), rng.uniform(0, 2 * np.pi, count)
        return cls(np.array([k * np.cos(heading), k * np.sin(heading), frequency, start]))

    def at(self, x: np.ndarray, y: np.ndarray, time: np.ndarray) -> np.ndarray:
        x, y, time = np.broadcast_arrays(x, y, time)
        points = np.column_stack([x.ravel(), y.ravel(), time.ravel(), np.ones(x.size)])
        total = np.empty(x.size)
        for first in range(0, x.size, _POINTS_AT_ONCE):
            part = slice(first, first + _POINTS_AT_ONCE)
            # Single precision is several times quicker, and good to a thousandth of a radian.
            total[part] = np.cos((points[part] @ self.phases).astype(np.float32)).sum(axis=1)
        return total.reshape(x.shape) * np.sqrt(2 / self.phases.shape[1])


@dataclass(frozen=True, eq=False)
class SeaState:
    """Eddies of `eddies_m` rms, and storms that set the wave height."""

    eddies_m: float
    eddies: MovingField
    storms: MovingField

    @classmethod
    def drawn(cls, eddies_m: float, rng: np.random.Generator) -> SeaState:
        eddies = MovingField.drawn(256, (60, 600), (20, 200), rng)
        return cls(eddies_m, eddies, MovingField.drawn(48, (400, 4000), (2, 20), rng))

    def sea_level(self, x: np.ndarray, y: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The height of the eddies, m."""
        return self.eddies_m * self.eddies.at(x, y, time)

    def wave_height(self, x: np.ndarray, y: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The significant wave height, m: log-normal, and from 1 to 4 m 95% of the time."""
        return TYPICAL_SWH_M * np.exp(0.35 * self.storms.at(x, y, time))
