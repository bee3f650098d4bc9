"""The inverse covariance of the noise model's errors, along the tracks and across the swaths."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ...libraries import ndimage, sparse
from ...numerics.roughness import Roughness
from ...numerics.statistics import group_means
from ...numerics.stencils import Stencil
from ...progress import together
from ...tracks.noise.eddies import Eddies
from ...tracks.noise.fast_noise import MAP_WAVELENGTH_KM
from ...tracks.noise.model import NoiseModel
from ...tracks.sampling import segment_numbers
from ...tracks.swaths.slow_errors import EDDY_KM, SlowErrors
from ..samples import JUMP_WEIGHT, Samples
from .normal_stencils import WORTH_HALVING, height_stencil, slope_stencil

# These are rules of thumb, chosen by hand.
LEAST_WEIGHT = 1e-8
"""A floor on robust weights, which keeps every variance finite."""
_LEAST_LEVEL, _LEVEL_AT_JUMP = 0.3, 30
"""The least error in a segment's level, over its eddies. Adjustment leaves some error however well
the crossovers agree, and beside a jump the level is all but free."""
_PLATE_FACTOR = 3.0
"""The eddies' spectrum is steeper than a thin plate's. This matches the two at eddy wavelengths."""


def white_share(noise: NoiseModel, source: int, white: float, k: np.ndarray) -> np.ndarray:
    """The share of a source's error that is white, at wavenumbers `k` (rad/km) along the track.

    `white` is the white noise's spectral density: its relative variance times the spacing in km.
    """
    eddies, length = noise.sources[source].eddies / noise.unit, noise.eddy_km
    return white / (white + 4 * eddies**2 * length / (1 + np.minimum(k * length, 1e9) ** 2) ** 2)


class NoiseWeight:
    """C⁻¹ in units of the model's typical variance, where C = white + eddies + level + tilt.

    Tracks are cut into segments at gaps and jumps, and a swath is one segment. Segments have
    independent errors, so a large survey is weighted in two halves, in parallel. `local_eddies`
    multiplies the eddies' height at each nadir sample.
    """

    def __init__(
        self, samples: Samples, noise: NoiseModel, local_eddies: np.ndarray | float = 1.0
    ) -> None:
        local = np.broadcast_to(local_eddies, len(samples))
        self._samples, self._noise, self._on_swath = samples, noise, np.isfinite(samples.swath)
        self._white = np.maximum(samples.point_trust, LEAST_WEIGHT) / samples.variance
        nadir_step = samples.joined & ~self._on_swath[1:]
        jump = nadir_step & (samples.step_weight[:-1] < JUMP_WEIGHT)
        self._joined = nadir_step & ~jump
        linked = self._joined | (samples.swath[1:] == samples.swath[:-1])
        self._first = first = np.r_[0, np.flatnonzero(~linked) + 1]
        ends = np.r_[first, len(samples)]

        errors = np.array([(s.eddies, s.level, s.tilt, s.instrument) for s in noise.sources])
        eddies, level, tilt, instrument = errors[samples.source[first]].T / noise.unit
        at_jump = np.logical_or.reduceat(np.r_[jump, False] | np.r_[False, jump], first)
        level = np.maximum(level, eddies * np.where(at_jump, _LEVEL_AT_JUMP, _LEAST_LEVEL))
        self._segments = _Segments(np.diff(ends), eddies, level, tilt, instrument)

        def half(start: int, stop: int) -> tuple[slice, _SegmentWeight]:
            own = slice(ends[start], ends[stop])
            segments = _Segments(*(each[start:stop] for each in self._segments))
            return own, _SegmentWeight(
                samples.at(own), self._white[own], segments, noise.eddy_km, local[own]
            )

        middle = int(np.searchsorted(ends, len(samples) / 2)) * (len(samples) > WORTH_HALVING)
        cuts = sorted({0, middle, len(first)})
        self._halves = together([partial(half, *cut) for cut in zip(cuts, cuts[1:])], len(samples))

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        jobs = [partial(weight, residual[own]) for own, weight in self._halves]
        return np.concatenate(together(jobs, len(residual)))

    def normal(self, values: np.ndarray) -> np.ndarray:
        """L' C⁻¹ L, applied to a flattened grid."""
        whole = self._samples.interpolation

        def of_half(own: slice, weight: _SegmentWeight) -> np.ndarray:
            # These rows of L and their transpose share L's arrays, which a constructor would copy.
            shape, entries = (own.stop - own.start, len(values)), slice(4 * own.start, 4 * own.stop)
            rows, transpose = sparse.csr_matrix(shape), sparse.csc_matrix(shape[::-1])
            for each in (rows, transpose):
                each.data, each.indices = whole.data[entries], whole.indices[entries]
                each.indptr = whole.indptr[: shape[0] + 1]
            return transpose @ weight(rows @ values)

        jobs = [partial(of_half, *half) for half in self._halves]
        return reduce(np.add, together(jobs, len(self._white)))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Random values at the samples whose covariance is C⁻¹."""
        return self(self.random_errors(rng))

    def random_errors(self, rng: np.random.Generator) -> np.ndarray:
        """Random values at the samples whose covariance is C."""
        return np.concatenate([weight.random_errors(rng) for _, weight in self._halves])

    def energies(self, residual: np.ndarray) -> np.ndarray:
        """Each sample's part of r' C⁻¹ r, in a row each for the white noise, eddies, level and tilt.

        The white noise's row leaves out the wavelengths that are too short to matter to a map.
        """
        jobs = [partial(weight.energies, residual[own]) for own, weight in self._halves]
        return np.hstack(together(jobs, len(residual)))

    def approximations(self) -> list[Callable[[], Stencil]]:
        """Builders of two stencils whose inverses sum to about that of `normal`, to precondition it.

        One holds at long wavelengths, and one has the white noise alone.
        """
        return [self._long_wave_stencil, partial(height_stencil, self._samples, self._white)]

    def _long_wave_stencil(self) -> Stencil:
        """It takes the eddies for a random walk along a nadir pass, and a thin plate on a swath."""
        samples, segments, eddy_km = self._samples, self._segments, self._noise.eddy_km
        along, eddy_variance = samples.along_km, np.repeat(segments.eddies**2, segments.counts)
        # The error of a segment's mean is that of its level plus the mean of its eddies.
        length_km = np.maximum.reduceat(along, self._first) - along[self._first]
        share = np.minimum(4 * eddy_km / (np.abs(length_km) + 1e-9), 1)
        mean_variance = segments.level**2 + segments.eddies**2 * share
        anchor = np.repeat(1 / (segments.counts * mean_variance), segments.counts)
        stencil = Stencil.diagonal(samples.spread(anchor))
        if not self._on_swath.all():
            walk = eddy_variance[1:] * np.maximum(np.diff(along), 1e-3 * eddy_km) / (3 * eddy_km)
            stencil += slope_stencil(samples, self._joined / walk)
        return stencil + self._swath_stencil(eddy_variance) if self._on_swath.any() else stencil

    def _swath_stencil(self, eddy_variance: np.ndarray) -> Stencil:
        """The inverse spectrum of the swaths' eddies, as a roughness where they cover the grid."""
        samples, cell_km = self._samples, self._samples.geometry.cell_km
        pixel_km = np.array([each.spacing_km for each in self._noise.sources])[samples.source]
        # Small pixels have been averaged along the track, as in reduction.py.
        length_km = np.fmax(pixel_km, 0.75 * cell_km * (cell_km > 2 * pixel_km))
        area = self._on_swath * pixel_km * length_km
        cover = ndimage.uniform_filter(samples.spread(area / eddy_variance), 3)
        weight, cells_squared = np.maximum(cover, 0) / (16 * EDDY_KM**2), (EDDY_KM / cell_km) ** 2
        mix = [2 * cells_squared, _PLATE_FACTOR * cells_squared**2]
        return Roughness(samples.geometry, mix, cell_km, weight).stencil()


class _Segments(NamedTuple):
    """Each segment's number of samples, and its errors (see `SourceNoise`) over the typical noise."""

    counts: np.ndarray
    eddies: np.ndarray
    level: np.ndarray
    tilt: np.ndarray
    instrument: np.ndarray


class _SegmentWeight:
    """The inverse of the covariance white + eddies + level + tilt, on independent segments.

    `white` is the inverse variance of each sample's white noise. The eddies' inverse covariance is
    banded, and the level and the tilt are then added by the Sherman-Morrison formula.
    """

    def __init__(
        self,
        samples: Samples,
        white: np.ndarray,
        segments: _Segments,
        eddy_km: float,
        local_eddies: np.ndarray,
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
                else Eddies(counts, along[own] / eddy_km, white[own], eddies, local_eddies[own])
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

    def energies(self, residual: np.ndarray) -> np.ndarray:
        """Each part's most probable errors at the samples, times the weighted residual."""
        weighted = self(residual)
        level, tilt = (
            mode * np.add.reduceat(mode * weighted, self._first).take(self._segment)
            for mode in self._level_and_tilt()
        )
        white = weighted / self._white
        # Means over half the map's wavelength keep the longer waves of the white noise.
        box = np.floor(self._along * (2 / MAP_WAVELENGTH_KM))
        box = segment_numbers((box[1:] == box[:-1]) & (self._segment[1:] == self._segment[:-1]))
        means = group_means(box, white, weights=self._white).take(box)
        return weighted * np.array([means, residual - white - level - tilt, level, tilt])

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
