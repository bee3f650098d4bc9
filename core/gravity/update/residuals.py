"""Heights less a reference field, placed on a lattice, with their usual noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...gridding.coverage import default_cell_km
from ...gridding.layout import Layout
from ...gridding.recipe import Patch
from ...gridding.samples import Samples
from ...gridding.weights.noisy_stretches import weigh_stretches
from ...gridding.weights.track_noise import robust_trust
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel, SourceNoise, estimate_noise
from .fields import Lattice

BYTES_PER_CELL = 500
"""The working memory of an update, for each cell of the map."""
_FINEST_KM, _COARSEST_KM, _MOST_CELLS, _MARGIN_KM = 2.0, 5.0, 1_500_000, 60.0
"""Limits on the size and the number of the lattice's cells, and its margin round the map."""
_LEAST_NOISE_M2_KM = 2e-4
"""The variance times the spacing of the best nadir altimeters' noise: 2.4 cm at 20 Hz. Heights that
seem better have been smoothed, which hides their noise from point-to-point differences."""


@dataclass(frozen=True, eq=False)
class Residuals:
    """The input of an update. `samples` have `plane` subtracted and spikes down-weighted.

    `stretches` is the factor on the noise's variance round each point, which `samples` already have.
    """

    layout: Layout
    noise: NoiseModel
    lattice: Lattice
    samples: Samples
    plane: np.ndarray
    stretches: np.ndarray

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
        layout = Layout.of(patch, BYTES_PER_CELL, max_distance_km or 0.0, portion(progress, 0, 0.3))
        noise = estimate_noise(layout.points, max_gap_km, noise, False, portion(progress, 0.3, 0.7))
        noise = replace(noise, sources=tuple(map(_usual_noise, noise.sources)))
        cell_km = np.clip(default_cell_km(layout.points), _FINEST_KM, _COARSEST_KM)
        cell_km = max(float(cell_km), cells.cell_km * (cells.size / _MOST_CELLS) ** 0.5)
        lattice = Lattice.around(cells, cell_km, _MARGIN_KM)
        samples = Samples.place(layout.points, lattice.geometry, max_gap_km, noise)
        samples, factors = weigh_stretches(robust_trust(samples, samples.height))
        plane, stretches = _plane(samples), np.ones(len(layout.points))
        stretches[samples.point] = factors
        samples = samples.reweighted(height=samples.residual(plane))
        return cls(layout, noise, lattice, samples, plane, stretches)


def _usual_noise(source: SourceNoise) -> SourceNoise:
    """The errors to expect of a source. Only its white noise has been measured, unless it is a stack."""
    if source.instrument:
        return source
    # The error of a mean profile is mostly what the repeats leave of their eddies.
    eddies = source.sigma if source.stacked and source.sigma else source.eddies
    white = max(source.white, (_LEAST_NOISE_M2_KM / source.spacing_km) ** 0.5)
    return replace(source, white=white, eddies=eddies)


def _plane(samples: Samples) -> np.ndarray:
    """The regional plane at every cell. Left in, its slope would be taken for tilts of the passes.

    Unlike `fit_plane` it fits weighted samples, and is damped across a narrow strip of them.
    """
    weights, places = samples.point_trust + 1e-12, np.array([samples.row, samples.column])
    middle, level = (np.average(each, -1, weights) for each in (places, samples.height))
    moments = np.cov([*places, samples.height], aweights=weights, bias=True)
    damped = moments[:2, :2] + np.eye(2) * (_MARGIN_KM / samples.geometry.cell_km) ** 2
    down, across = np.linalg.solve(damped, moments[:2, 2])
    rows, columns = np.indices(samples.geometry.shape)
    return level + down * (rows - middle[0]) + across * (columns - middle[1])
