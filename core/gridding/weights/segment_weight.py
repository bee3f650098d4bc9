"""The inverse covariance of the errors on unbroken segments of track."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...tracks.noise.eddies import Eddies
from ...tracks.swaths.slow_errors import SlowErrors
from ..samples import Samples


class Segments(NamedTuple):
    """Each segment's number of samples, and its errors (see `SourceNoise`) over the typical noise."""

    counts: np.ndarray
    eddies: np.ndarray
    level: np.ndarray
    tilt: np.ndarray
    instrument: np.ndarray


class SegmentWeight:
    """The inverse of the covariance white + eddies + level + tilt, on independent segments.

    `white` is the inverse variance of each sample's white noise. The eddies' inverse covariance is
    banded, and the level and the tilt are then added by the Sherman-Morrison formula.
    """

    def __init__(
        self, samples: Samples, white: np.ndarray, segments: Segments, eddy_km: float
    ) -> None:
        self._along, self._white, self._segments = samples.along_km, white, segments
        self._first = np.cumsum(segments.counts) - segments.counts
        self._segment = np.arange(len(self._first)).repeat(segments.counts)
        along = self._along - np.minimum.reduceat(self._along, self._first).take(self._segment)
        is_swath = np.isfinite(samples.swath[self._first])
        self._fields: list[tuple[np.ndarray | slice, Eddies | SlowErrors]] = []
        for swaths in np.unique(is_swath):
            chosen = is_swath == swaths
            own = slice(None) if chosen.all() else np.flatnonzero(chosen[self._segment])
            counts, eddies, _, _, instrument = (each[chosen] for each in segments)
            across = samples.cross_km[own]
            field = (
                SlowErrors(counts, along[own], across, white[own], eddies, instrument)
                if swaths
                else Eddies(counts, along[own] / eddy_km, white[own], eddies)
            )
            self._fields.append((own, field))

        self._rank_one_updates: list[tuple[np.ndarray, np.ndarray]] = []
        for mode in self._level_and_tilt():
            weighted = self(mode)
            scale = 1 / (1 + np.add.reduceat(weighted * mode, self._first))
            self._rank_one_updates.append((weighted, scale))

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        weighted = self._white * residual
        for own, field in self._fields:
            fitted = field.fitted(weighted[own])
            weighted[own] -= np.multiply(fitted, self._white[own], out=fitted)
        for mode, scale in self._rank_one_updates:
            sizes = (scale * np.add.reduceat(mode * residual, self._first)).take(self._segment)
            weighted -= np.multiply(sizes, mode, out=sizes)
        return weighted

    def random_errors(self, rng: np.random.Generator) -> np.ndarray:
        """Random errors with this covariance, at the samples."""
        error = np.zeros(len(self._white))
        for own, field in self._fields:
            error[own] = field.draw(rng)
        error += rng.normal(size=len(error)) / np.sqrt(self._white)
        for mode in self._level_and_tilt():
            error += mode * rng.normal(size=len(self._first)).take(self._segment)
        return error

    def _level_and_tilt(self) -> Iterator[np.ndarray]:
        """At the samples, one standard deviation of each segment's level, and then of its tilt."""
        yield self._segments.level.take(self._segment)
        ends = [end.reduceat(self._along, self._first) for end in (np.minimum, np.maximum)]
        from_middle_km = self._along - np.mean(ends, 0).take(self._segment)
        yield (self._segments.tilt / 1000).take(self._segment) * from_middle_km
