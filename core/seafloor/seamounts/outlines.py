"""The amplitude and the outline of each gravity high, from profiles along rays out of its peak."""

from __future__ import annotations

import numpy as np

from ...geometry import GridGeometry
from ...libraries import ndimage
from .highs import Highs

# Rules of thumb.
_RAYS, _STEPS = 24, 40  # the number of rays, which must be even, and of samples on each
_RAY_SCALES = 5.0  # the length of a ray, over the scale of its high
_LONGEST_RADIUS = 1.5  # over the median; it cuts short a ray along a ridge or into a neighbour


class Outlines:
    """The contour of each high at half its amplitude, after the slope under its peak is removed.

    The peaks lie at `x` and `y`, and their `amplitude` is in mGal. By high and ray, `half_km` is
    the distance to the contour, and `points` has x and y there.
    """

    def __init__(self, geometry: GridGeometry, highs: Highs, gravity: np.ndarray) -> None:
        self._geometry, self._highs = geometry, highs
        self.x, self.y = geometry.x[highs.column], geometry.y[highs.row]
        width, height = geometry.ground_size(self.x, self.y)
        angle = 2 * np.pi * np.arange(_RAYS) / _RAYS
        # The cells that a ray crosses in each km.
        self._east, self._north = np.sin(angle) / width[:, None], np.cos(angle) / height[:, None]

        length_km = _RAY_SCALES * highs.scale_km[:, None]
        rays = self.sample(gravity, length_km, order=1)
        direction = np.exp(2j * np.pi * np.arange(_RAYS) / _RAYS)
        across = rays[:, :, -1] - np.roll(rays[:, :, -1], _RAYS // 2, axis=1)
        slope = (np.mean(across * direction.conj(), axis=1)[:, None] * direction).real
        rays = rays - slope[..., None] * np.linspace(0, 1, _STEPS)
        peak = rays[:, 0, 0]
        amplitude = np.maximum(peak - np.median(rays.min(axis=2), axis=1), 1e-9)
        level = (rays - peak[:, None, None]) / amplitude[:, None, None] + 0.5
        first = np.argmax(level < 0, axis=2)[..., None]
        before = np.take_along_axis(level, np.maximum(first - 1, 0), 2)[..., 0]
        after = np.take_along_axis(level, first, 2)[..., 0]
        steps = first[..., 0] - 1 + before / np.maximum(before - after, 1e-12)
        half_km = length_km / (_STEPS - 1) * np.where(first[..., 0] == 0, _STEPS, steps)
        half_km = np.minimum(half_km, _LONGEST_RADIUS * np.median(half_km, axis=1, keepdims=True))
        x = self.x[:, None] + half_km * self._east * geometry.dx
        y = self.y[:, None] + half_km * self._north * geometry.dy
        self.amplitude, self.half_km, self.points = amplitude, half_km, np.stack([x, y], axis=-1)

    def sample(self, values: np.ndarray, length_km: np.ndarray, order: int) -> np.ndarray:
        """A grid's values by high, ray and step, interpolated by splines of this `order`."""
        km = length_km[..., None] * np.linspace(0, 1, _STEPS)
        rows = self._highs.row[:, None, None] - self._north[..., None] * km
        columns = self._highs.column[:, None, None] + self._east[..., None] * km
        if period := self._geometry.period:
            values, columns = values[:, np.arange(period + 1) % period], columns % period
        return ndimage.map_coordinates(values, [rows, columns], order=order, mode="nearest")
