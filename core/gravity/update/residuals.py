"""Heights less a reference field, placed on a lattice and cleared of their long wavelengths."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...gridding.coverage import default_cell_km
from ...gridding.layout import Layout
from ...gridding.recipe import Patch
from ...gridding.reduction import normal_points
from ...gridding.samples import Samples
from ...gridding.weights.track_noise import robust_trust
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel, estimate_noise
from ...tracks.sources import in_swath, numeric_attribute
from ...tracks.tracks import Tracks
from .dynamic_topography import SHORTEST_KM, LongWavelengths
from .fields import Lattice, Observations
from .signal_covariance import SignalCovariance, estimate_signal_covariance

BYTES_PER_CELL = 500
"""The working memory of an update, for each cell of the map."""
_FINEST_KM, _COARSEST_KM, _MOST_CELLS, _MARGIN_KM = 2.0, 5.0, 1_500_000, 60.0
"""Limits on the size and the number of the lattice's cells, and its margin round the map."""
_LEAST_EDDIES_M, _LEAST_STACKED_EDDIES_M = 0.03, 0.01
"""The rms eddy height of the quietest ocean, in one pass and in a stack. It is a floor on the
estimate, which can fall to zero where passes seldom cross."""
_DAY_S = 86400.0
_EDDY_DAYS, _FEWEST_GROUPS = 10.0, 4
"""Passes within this time see the same eddies. A short survey is still cut into this many groups."""


@dataclass(frozen=True, eq=False)
class Residuals:
    """The input of an update. `samples` have `smooth_fit` subtracted and spikes down-weighted."""

    layout: Layout
    noise: NoiseModel
    lattice: Lattice
    samples: Samples
    smooth_fit: LongWavelengths

    @classmethod
    def of(
        cls,
        patch: Patch,
        max_gap_km: float | None,
        max_distance_km: float | None,
        noise: NoiseModel | None,
        progress: Progress = None,
    ) -> Residuals:
        """Prepare a patch. `noise` is the model from another part of the survey, if there is one."""
        cells = patch.geometry
        layout = Layout.of(patch, BYTES_PER_CELL, max_distance_km or 0.0, portion(progress, 0, 0.1))
        noise = estimate_noise(layout.points, max_gap_km, noise, True, portion(progress, 0.1, 0.5))
        noise = _with_eddy_floor(noise)
        cell_km = np.clip(default_cell_km(layout.points), _FINEST_KM, _COARSEST_KM)
        cell_km = max(float(cell_km), cells.cell_km * (cells.size / _MOST_CELLS) ** 0.5)
        lattice = Lattice.around(cells, cell_km, _MARGIN_KM)
        samples = Samples.place(layout.points, lattice.geometry, max_gap_km, noise)
        samples = robust_trust(samples, samples.height)
        days = _span_days(layout.points)
        smooth_fit = LongWavelengths.fit(samples, noise, days, portion(progress, 0.5, 1))
        heights = samples.residual(smooth_fit.lattice.on(lattice.geometry, smooth_fit.heights()))
        return cls(layout, noise, lattice, samples.reweighted(height=heights), smooth_fit)

    @cached_property
    def observations(self) -> Observations:
        """The samples with their first weights, which `signal_covariance` and the first solve share."""
        return Observations(self.lattice, normal_points(self.samples, self.noise), self.noise)

    def signal_covariance(self, progress: Progress = None) -> SignalCovariance:
        """The variance of the residual geoid, by wavelength and by place."""
        groups = self._independent_groups()[self.observations.samples.pass_index]
        covariance = estimate_signal_covariance(self.observations, groups, SHORTEST_KM, progress)
        # Narrow the prior beside a strong current, whose short wavelengths could pass for geoid.
        slope_ratio = self.smooth_fit.lattice.on(self.lattice.geometry, self.smooth_fit.slope_ratio)
        amplitude = covariance.prior.amplitude / np.sqrt(slope_ratio, dtype=np.float32)
        return replace(covariance, prior=replace(covariance.prior, amplitude=amplitude))

    def _independent_groups(self) -> np.ndarray:
        """A group number for each pass. Passes a few days apart see the same eddies, so share one."""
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


def _span_days(points: Tracks) -> float:
    time = np.zeros(0) if points.time is None else points.time[np.isfinite(points.time)]
    return float(np.ptp(time)) / _DAY_S if len(time) else 0.0


def _with_eddy_floor(noise: NoiseModel) -> NoiseModel:
    """Raise the eddy heights to their floor, except for swaths, which measure them well."""
    sources = []
    for each in noise.sources:
        least = _LEAST_STACKED_EDDIES_M if each.stacked else _LEAST_EDDIES_M
        sources.append(each if each.instrument else replace(each, eddies=max(each.eddies, least)))
    return replace(noise, sources=tuple(sources))
