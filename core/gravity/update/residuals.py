"""Heights less a reference field, laid on a lattice, with their noise, long waves and size."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...gridding.coverage import default_cell_km
from ...gridding.layout import Layout
from ...gridding.recipe import Patch
from ...gridding.reduction import reduced
from ...gridding.samples import Samples
from ...gridding.weights.track_noise import robust_trust
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel, estimate_noise
from ...tracks.sources import in_swath, numeric_attribute
from ...tracks.tracks import Tracks
from .fields import Lattice, Observations
from .residual_size import ResidualSize, residual_size
from .topography import SHORTEST_KM, LongWaves

BYTES_PER_CELL = 500
_COARSEST_KM, _FINEST_KM, _MARGIN_KM = 5.0, 2.0, 60.0
_MOST_CELLS = 1_500_000
_LEAST_EDDIES_M = 0.03
"""The quietest ocean's. Passes that seldom cross can make the estimate fall to nothing."""
_LEAST_STACKED_EDDIES_M = 0.01
_DAY_S, _EDDY_DAYS, _FEWEST_GROUPS = 86400.0, 10.0, 4


@dataclass(frozen=True, eq=False)
class Residuals:
    """The heights of `samples` have lost the `long_waves`, and their spikes are distrusted."""

    layout: Layout
    noise: NoiseModel
    lattice: Lattice
    samples: Samples
    long_waves: LongWaves

    @classmethod
    def of(
        cls,
        patch: Patch,
        max_gap_km: float | None,
        max_distance_km: float | None,
        noise: NoiseModel | None,
        progress: Progress = None,
    ) -> Residuals:
        """`noise` is that of another part of the survey, if it is known."""
        cells = patch.geometry
        layout = Layout.of(patch, BYTES_PER_CELL, max_distance_km or 0.0, portion(progress, 0, 0.1))
        noise = estimate_noise(layout.points, max_gap_km, noise, True, portion(progress, 0.1, 0.5))
        noise = _with_least_eddies(noise)
        cell_km = np.clip(default_cell_km(layout.points), _FINEST_KM, _COARSEST_KM)
        cell_km = max(float(cell_km), cells.cell_km * (cells.size / _MOST_CELLS) ** 0.5)
        lattice = Lattice.round(cells, cell_km, _MARGIN_KM)
        samples = Samples.place(layout.points, lattice.geometry, max_gap_km, noise)
        samples = robust_trust(samples, samples.height)
        long_waves = LongWaves.fit(samples, noise, _days(layout.points), portion(progress, 0.5, 1))
        left = samples.residual(long_waves.lattice.on(lattice.geometry, long_waves.heights()))
        return cls(layout, noise, lattice, samples.reweighted(height=left), long_waves)

    def observations(self, samples: Samples | None = None) -> Observations:
        """Of these samples, or of the same with other weights."""
        return Observations(self.lattice, reduced(samples or self.samples, self.noise), self.noise)

    def size(self, progress: Progress = None) -> ResidualSize:
        seen = self.observations()
        groups = self._independent_groups()[seen.samples.pass_index]
        size = residual_size(seen, groups, SHORTEST_KM, progress)
        # What the long waves leave of a strong current would pass for the geoid's.
        current = self.long_waves.lattice.on(self.lattice.geometry, self.long_waves.current)
        prior = replace(size.prior, size=size.prior.size / np.sqrt(current, dtype=np.float32))
        return replace(size, prior=prior)

    def _independent_groups(self) -> np.ndarray:
        """A number for each pass. Those of the same few days cross the same eddies, and share one."""
        points = self.layout.points
        groups = np.arange(len(points.passes))
        if points.time is None:
            return groups
        single = np.isfinite(points.time) & ~in_swath(points)
        single &= ~(numeric_attribute(points, "repeats") > 1)
        if single.any() and (span := np.ptp(time := points.time[single])) > _DAY_S:
            step = min(_EDDY_DAYS * _DAY_S, span / _FEWEST_GROUPS)
            groups[points.pass_index[single]] = -1 - (time - time.min()) // step
        return groups


def _days(points: Tracks) -> float:
    time = np.zeros(0) if points.time is None else points.time[np.isfinite(points.time)]
    return float(np.ptp(time)) / _DAY_S if len(time) else 0.0


def _with_least_eddies(noise: NoiseModel) -> NoiseModel:
    """Swaths measure their own."""
    sources = []
    for each in noise.sources:
        least = _LEAST_STACKED_EDDIES_M if each.stacked else _LEAST_EDDIES_M
        sources.append(each if each.instrument else replace(each, eddies=max(each.eddies, least)))
    return replace(noise, sources=tuple(sources))
