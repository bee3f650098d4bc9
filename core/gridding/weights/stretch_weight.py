"""The inverse covariance of the errors on whole stretches of track."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...tracks.noise.eddies import Eddies
from ...tracks.swaths.slow_errors import SlowErrors
from ..samples import Samples


class StretchWeight:
    """The inverse of white + eddies + level + tilt, on stretches of `counts` samples.

    `point` is the inverse variance of each sample's white noise. The rows of `errors` have each
    stretch's eddies, level, tilt (in 1,000 km) and instrument error. The eddies' inverse covariance
    is banded, and the level and the tilt are then added by the Sherman-Morrison formula.
    """

    def __init__(
        self,
        samples: Samples,
        point: np.ndarray,
        counts: np.ndarray,
        errors: np.ndarray,
        eddy_km: float,
    ) -> None:
        self._along, self._point = samples.along_km, point
        self._first, self._stretch = (
            np.cumsum(counts) - counts,
            np.arange(len(counts)).repeat(counts),
        )
        eddies, self._level, self._tilt, instrument = errors
        along = self._along - self._each(np.minimum.reduceat(self._along, self._first))
        swaths = np.isfinite(samples.swath[self._first])
        self._fields: list[tuple[np.ndarray | slice, Eddies | SlowErrors]] = []
        for wide in np.unique(swaths):
            runs = swaths == wide
            own = slice(None) if runs.all() else np.flatnonzero(self._each(runs))
            sizes, across = eddies[runs], samples.cross_km[own]
            field = (
                SlowErrors(counts[runs], along[own], across, point[own], sizes, instrument[runs])
                if wide
                else Eddies(counts[runs], along[own] / eddy_km, point[own], sizes)
            )
            self._fields.append((own, field))

        self._updates: list[tuple[np.ndarray, np.ndarray]] = []
        for shape in self._shapes():
            weighted = self(shape)
            self._updates.append(
                (weighted, 1 / (1 + np.add.reduceat(weighted * shape, self._first)))
            )

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        weighted = self._point * residual
        for own, field in self._fields:
            fitted = field.fitted(weighted[own])
            weighted[own] -= np.multiply(fitted, self._point[own], out=fitted)
        for shape, scale in self._updates:
            sizes = self._each(scale * np.add.reduceat(shape * residual, self._first))
            weighted -= np.multiply(sizes, shape, out=sizes)
        return weighted

    def error(self, rng: np.random.Generator) -> np.ndarray:
        """Random errors with this covariance, at the samples."""
        error = np.zeros(len(self._point))
        for own, field in self._fields:
            error[own] = field.draw(rng)
        error += rng.normal(size=len(error)) / np.sqrt(self._point)
        for shape in self._shapes():
            error += shape * self._each(rng.normal(size=len(self._first)))
        return error

    def _shapes(self) -> Iterator[np.ndarray]:
        """One standard deviation of each stretch's level, and of its tilt."""
        yield self._each(self._level)
        ends = [end.reduceat(self._along, self._first) for end in (np.minimum, np.maximum)]
        yield self._each(self._tilt / 1000) * (self._along - self._each(np.mean(ends, 0)))

    def _each(self, values: np.ndarray) -> np.ndarray:
        return values.take(self._stretch)
