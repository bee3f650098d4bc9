"""Ordinary kriging of several quantities at once, in many small neighbourhoods."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ...frame import norm
from ...grid import GridGeometry
from .points import Points, positions_of

_MOST_DOUBT = 30.0


@dataclass(frozen=True)
class Kernel:
    """The covariance exp(-(r / reach) ^ power) of what gravity leaves unexplained.

    `nugget` and `caution` are the noise of every point and that for each unit of its doubt, over
    the variogram at one cell. Distances count more across the grain of the gravity and less along
    it, by up to exp(`stretch`); a metre of difference in its relief counts as `climb` km.
    """

    power: float = 1.0
    reach_km: float = 100.0
    nugget: float = 0.1
    caution: float = 0.0
    stretch: float = 0.0
    climb: float = 0.0

    def __call__(self, squared_km: np.ndarray) -> np.ndarray:
        scaled = squared_km * np.float32(self.reach_km**-2) + np.float32(1e-20)
        if self.power == 1:
            return np.exp(-np.sqrt(scaled))
        return np.exp(-np.exp(np.float32(self.power / 2) * np.log(scaled)))


@dataclass(frozen=True, eq=False)
class Targets:
    """Groups of places to predict, each from one neighbourhood.

    `positions` (km) and `relief` (m) have a row a group, with its centre in the middle. `axes` are
    unit vectors across and along the grain there, and `grain` is its strength, 0 to 1.
    """

    positions: np.ndarray
    relief: np.ndarray
    axes: np.ndarray
    grain: np.ndarray
    neighbours: np.ndarray

    def __getitem__(self, groups: np.ndarray | slice) -> Targets:
        return Targets(*(getattr(self, each.name)[groups] for each in fields(self)))


def grain_axes(geometry: GridGeometry, places: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Unit vectors at `angle` from the grid's downward direction towards its right, and across."""
    row, column = places
    down = positions_of(geometry, row + 0.1, column) - positions_of(geometry, row - 0.1, column)
    right = positions_of(geometry, row, column + 0.1) - positions_of(geometry, row, column - 0.1)
    down, right = (each / np.maximum(norm(each), 1e-30)[:, None] for each in (down, right))
    cosine, sine = np.cos(angle)[:, None], np.sin(angle)[:, None]
    return np.stack([cosine * down + sine * right, cosine * right - sine * down], axis=-1)


@dataclass(frozen=True, eq=False)
class Kriged:
    """By group and place: the `estimates` of each quantity, and their relative `variance`.

    `products` is, by group, the covariance of the quantities among the neighbours, in the measure
    of the kernel. `mean` and `spread` are those of the nearest depths, m.
    """

    estimates: np.ndarray
    variance: np.ndarray
    products: np.ndarray
    mean: np.ndarray
    spread: np.ndarray


class Systems:
    """The kriging equations of some targets. `relief` is the gravity's at each point, m."""

    def __init__(
        self, kernel: Kernel, points: Points, relief: np.ndarray, targets: Targets, cell_km: float
    ) -> None:
        near, centre = targets.neighbours, targets.positions[:, targets.relief.shape[1] // 2, None]
        scale = np.exp(kernel.stretch * targets.grain[:, None, None] * [1, -1])

        def coordinates(positions: np.ndarray, height: np.ndarray) -> list[np.ndarray]:
            flat = np.moveaxis((positions - centre) @ (targets.axes * scale), -1, 0)
            return [each.astype(np.float32) for each in (*flat, kernel.climb * height)]

        known = coordinates(points.positions[near], relief[near])

        def squared_km(wanted: list[np.ndarray]) -> np.ndarray:
            pairs = list(zip(wanted, known))[: 3 if kernel.climb else 2]
            parts = [np.square(one[:, :, None] - other[:, None]) for one, other in pairs]
            return sum(parts[1:], parts[0])

        count, unit = near.shape[1], min(cell_km / kernel.reach_km, 1) ** kernel.power
        noise = kernel.nugget + kernel.caution * np.minimum(points.doubt[near], _MOST_DOUBT)
        # The last row and column make the weights sum to one.
        self._matrix, diagonal = np.ones((len(near), count + 1, count + 1)), np.arange(count)
        self._matrix[:, :count, :count] = kernel(squared_km(known))
        self._matrix[:, diagonal, diagonal] = 1 + unit * noise + 1e-5
        self._matrix[:, count, count] = 0
        apart = squared_km(coordinates(targets.positions, targets.relief))
        self._right = np.ones((*apart.shape[:2], count + 1))
        self._right[..., :count] = kernel(apart)
        self._closeness = 1 / (apart + np.float32(cell_km**2))
        self._near, self._depth, self._nugget = near, points.depth[near], unit * kernel.nugget

    def estimates(self, values: np.ndarray) -> np.ndarray:
        """By group and place, from `values` with a row for each point."""
        weights = np.linalg.solve(self._matrix, self._right.transpose(0, 2, 1))
        return weights[:, :-1].transpose(0, 2, 1) @ values[self._near]

    def solved(self, values: np.ndarray) -> Kriged:
        """The estimates, with all else that the neighbourhoods show."""
        nearby, (_, places, size) = values[self._near], self._right.shape
        padded = np.pad(nearby, ((0, 0), (0, 1), (0, 0)))
        right = np.concatenate([self._right.transpose(0, 2, 1), padded], axis=2)
        if right.shape[2] > size:
            found = np.linalg.inv(self._matrix) @ right
        else:
            found = np.linalg.solve(self._matrix, right)
        weights, depth = found[..., :places].transpose(0, 2, 1), self._depth
        sums = self._closeness @ np.stack([np.ones(depth.shape), depth, depth**2], axis=-1)
        mean = sums[..., 1] / sums[..., 0]
        return Kriged(
            weights @ padded,
            np.maximum(1 - np.einsum("gpk,gpk->gp", weights, self._right), 0) + self._nugget,
            padded.transpose(0, 2, 1) @ found[..., places:] / max(size - 2, 1),
            mean,
            np.sqrt(np.maximum(sums[..., 2] / sums[..., 0] - mean**2, 0)),
        )
