"""The covariance of the signal, and of the errors in the observations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TypeVar

import numpy as np

from ...frame import Frame, norm
from ...libraries import distances
from ...messages import tr

Points = TypeVar("Points", bound="Observations")


class CovarianceModel(IntEnum):
    """The shape of a covariance function of the distance x, in units of its own length.

    Attributes:
        AUTOMATIC: The most likely of the Markov models and Hirvonen's.
        MARKOV_1: exp(-x), Matérn's of smoothness 1/2.
        MARKOV_2: (1 + x) exp(-x), Matérn's of smoothness 3/2.
        MARKOV_3: (1 + x + x² / 3) exp(-x), Matérn's of smoothness 5/2.
        GAUSSIAN: exp(-x²).
        HIRVONEN: 1 / (1 + x²).
        BAUDRY_CALMANT: 1 / (1 + x).
    """

    AUTOMATIC = 0
    MARKOV_1 = 1
    MARKOV_2 = 2
    MARKOV_3 = 3
    GAUSSIAN = 4
    HIRVONEN = 5
    BAUDRY_CALMANT = 6


def model_names() -> list[str]:
    return [
        tr("Automatic: the most likely"),
        tr("First-order Markov (Matérn 1/2)"),
        tr("Second-order Markov (Matérn 3/2)"),
        tr("Third-order Markov (Matérn 5/2)"),
        tr("Gaussian"),
        tr("Hirvonen"),
        tr("Baudry and Calmant's function"),
    ]


# The x at which each model falls to a half, by its number; 1 for the others. These are exact roots.
_HALVED_AT = {1: np.log(2), 2: 1.6783469900166605, 3: 2.3302561921560065, 4: np.sqrt(np.log(2))}


@dataclass(frozen=True)
class Covariance:
    """The signal's `variance` (m²), and the chord `length_km` at which its correlation is a half.

    That length holds along `azimuth` (degrees from north); across it, it is `anisotropy` times shorter.
    """

    model: CovarianceModel
    variance: float
    length_km: float
    anisotropy: float = 1.0
    azimuth: float = 0.0

    def at(self, distance_km: np.ndarray) -> np.ndarray:
        """The covariance (m²) at distances along the azimuth."""
        x = distance_km * (_HALVED_AT.get(self.model, 1.0) / self.length_km)
        if self.model == CovarianceModel.BAUDRY_CALMANT:
            return self.variance / (1 + x)
        if self.model == CovarianceModel.HIRVONEN:
            return self.variance / (1 + x * x)
        # Numbers that underflow are very slow to work with.
        decay = np.exp(np.maximum(-x * x if self.model == CovarianceModel.GAUSSIAN else -x, -50))
        if self.model == CovarianceModel.MARKOV_2:
            decay *= 1 + x
        elif self.model == CovarianceModel.MARKOV_3:
            decay *= 1 + x * (1 + x / 3)
        decay *= self.variance
        return decay

    def between(self, a: np.ndarray, b: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """The matrix for two sets of positions. `axes` are local east and north."""
        if self.anisotropy != 1:
            angle = np.radians(self.azimuth)
            across = np.cos(angle) * axes[0] - np.sin(angle) * axes[1]
            a, b = (p + (self.anisotropy - 1) * np.outer(p @ across, across) for p in (a, b))
        return self.at(distances.cdist(a, b))


@dataclass(frozen=True)
class Noise:
    """Standard deviations (m) of the observations' errors.

    `white` is that of a point of relative variance 1. The points of a pass share a `bias`, and a
    `drift` (currents and residual tilts) whose correlation is a half at `drift_km`.
    """

    white: float
    bias: float = 0.0
    drift: float = 0.0
    drift_km: float = 100.0

    def matrix(self, points: Observations) -> np.ndarray:
        """The covariance matrix of the points' errors, m²."""
        matrix = np.diag(self.white**2 * points.variance)
        if self.bias or self.drift:
            i, j = np.nonzero(points.pass_index[:, None] == points.pass_index)
            along = Covariance(CovarianceModel.MARKOV_3, self.drift**2, self.drift_km)
            matrix[i, j] += self.bias**2 + along.at(np.abs(points.along_km[i] - points.along_km[j]))
        return matrix


@dataclass(frozen=True, eq=False)
class Observations:
    """Positions (km), values (m) and relative noise variances, with each one's place on its pass."""

    positions: np.ndarray
    values: np.ndarray
    variance: np.ndarray
    pass_index: np.ndarray
    along_km: np.ndarray
    frame: Frame

    def __len__(self) -> int:
        return len(self.values)

    def take(self: Points, selection: np.ndarray) -> Points:
        return replace(self, **{k: v[selection] for k, v in vars(self).items() if k != "frame"})

    def axes(self) -> np.ndarray:
        """Unit vectors east and north in the middle of the points."""
        up = self.frame.up(self.positions.mean(axis=0))
        east = np.cross([0.0, 0.0, 1.0], up)
        if norm(east) < 1e-9:
            return np.eye(3)[:2]
        north = np.cross(up, east)
        return np.array([east / norm(east), north / norm(north)])
