"""The long wavelengths of the residual heights: on a detailed reference, the dynamic topography."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...earth.reference_error import omitted_variance
from ...geometry import GridGeometry
from ...gridding.reduction import normal_points
from ...gridding.samples import Samples
from ...libraries import ndimage
from ...numerics.local_means import normalised_convolution
from ...numerics.spectral.filters import butterworth
from ...numerics.statistics import rms
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel
from .fields import MGAL_PER_SLOPE, Lattice, Observations, RandomField

SHORTEST_KM = 120.0
"""Steady currents exceed EGM2008's error at longer wavelengths than this, and not at shorter."""
_CELL_KM, _MARGIN_KM, _TOLERANCE = 20.0, 400.0, 1e-3
"""The lattice of the fit, and its solver's tolerance."""
_PRIOR_SLOPE, _GYRE_KM = 1.0e-6, 3000.0
"""The prior has this slope (rad) in each e-fold of wavelength, up to that of a gyre. It drives
10 cm/s in middle latitudes."""
_USUAL_SLOPE, _CURRENT_KM, _STRONG_CURRENT = 2.0e-6, 60.0, 1.5
"""The total slope (rad) that the prior allows; the sigma of the window in which the fitted slope is
averaged; and the ratio of the two slopes above which the fit is repeated with a wider prior."""
_DETAIL_M = 0.01
"""The geoid's short wavelengths: an error that all the samples in a cell share, however precise."""
_PLANE_DAMPING_CELLS = 3.0
"""The regional plane is level in any direction in which the samples spread less than this."""
_REACH_KM = 250.0
"""The fit is valid this far from data, which bridges the gaps of a ten-day repeat orbit."""

# The tests of `LongWavelengths.geoid`, for patches of the long wavelengths that are geoid.
_PATCH_KM, _REGION_KM = 40.0, 300.0  # the sigmas of a patch and of its surroundings
_PATCH_LONGEST_KM = 500.0  # the longest wavelength in a patch
_PATCH_DAYS = 270.0  # the shortest survey that averages out eddies and tides
_PATCH_CONTRAST = 3.0  # the least variance of a patch, over that of its surroundings and currents
_PATCH_SHARE = 0.2  # its greatest variance, over that of what the reference omits there
_PATCH_COVERAGE = (0.6, 0.85)  # the shares of cells near data between which a patch is faded in


@dataclass(frozen=True, eq=False)
class LongWavelengths:
    """A smooth fit to residual heights, on its own coarse `lattice`.

    Attributes:
        terms: Its cosine coefficients about the `plane`, m.
        distance_km: From each cell to the nearest sample.
        days: The time that the samples span.
        slope_ratio: At each cell, the slope over the usual one, and at least 1.
    """

    lattice: Lattice
    terms: np.ndarray
    plane: np.ndarray
    distance_km: np.ndarray
    days: float
    slope_ratio: np.ndarray

    @classmethod
    def fit(
        cls, samples: Samples, noise: NoiseModel, days: float, progress: Progress = None
    ) -> LongWavelengths:
        lattice = Lattice.around(samples.geometry, _CELL_KM, _MARGIN_KM)
        k, spacing = lattice.k, lattice.geometry.spacing_km
        means = normal_points(_on_geometry(samples, lattice.geometry), noise)
        plane = _plane(means)
        detail = np.bincount(means.cell)[means.cell] * (_DETAIL_M / noise.unit) ** 2
        means = means.reweighted(height=means.residual(plane), variance=means.variance + detail)
        observations = Observations(lattice, means, noise)
        variance = (1e3 * _PRIOR_SLOPE * k) ** 2 / (k**2 + (2 * np.pi / _GYRE_KM) ** 2) ** 2
        power = lattice.power(variance) * butterworth(k, SHORTEST_KM) ** 2

        def solve(amplitude: np.ndarray | float, stage: Progress) -> np.ndarray:
            field = RandomField(lattice, power, amplitude)
            return field.heights(field.estimate(observations, _TOLERANCE, stage).x)

        heights = solve(1.0, portion(progress, 0, 0.6))
        # A strong current needs a wider prior, or its edges would be mistaken for geoid.
        slope = np.hypot(*np.gradient(heights + plane, *spacing)) / (1e3 * _USUAL_SLOPE)
        mean_square = ndimage.gaussian_filter(slope**2, _CURRENT_KM / _CELL_KM)
        slope_ratio = np.sqrt(np.maximum(mean_square, 1))
        if slope_ratio.max() > _STRONG_CURRENT:
            heights = solve(slope_ratio, portion(progress, 0.6, 1))
        distance_km = ndimage.distance_transform_edt(means.empty_cells(), spacing)
        return cls(lattice, lattice.terms(heights), plane, distance_km, days, slope_ratio)

    def heights(self) -> np.ndarray:
        """The fit on its lattice, m."""
        return self.plane + self.lattice.values(self.terms).astype(float)

    @cached_property
    def geoid(self) -> np.ndarray:
        """The part of the heights (m) that is geoid and not ocean, as is found round islands.

        It lies in patches far stronger than their surroundings, where the reference is rough and no
        strong current flows. In a short or sparse survey such a patch could be an eddy or a tide,
        so none is taken.
        """
        if self.days < _PATCH_DAYS:
            return np.zeros(self.terms.shape)
        lattice, covered = self.lattice, (self.distance_km < _PATCH_KM).astype(np.float32)
        broad = butterworth(lattice.k, _PATCH_LONGEST_KM)
        terms = self.terms * (1 - broad)

        def mean(values: np.ndarray, sigma_km: float = _PATCH_KM) -> np.ndarray:
            return normalised_convolution(values * covered, covered, sigma_km / _CELL_KM, 1e-6)

        variance = mean(lattice.values(terms * lattice.mgal_per_m) ** 2) + 1e-12
        broad_heights = self.plane + lattice.values(self.terms * broad)
        slope = np.hypot(*np.gradient(broad_heights, *lattice.geometry.spacing_km))
        ocean = np.exp(mean(np.log(variance), _REGION_KM)) + mean((slope * MGAL_PER_SLOPE) ** 2)
        most = _PATCH_SHARE * mean(omitted_variance(lattice.geometry))
        share = np.clip(variance - _PATCH_CONTRAST * ocean, 0, most) / variance
        coverage = ndimage.gaussian_filter(covered, 2 * _PATCH_KM / _CELL_KM)
        share *= np.interp(coverage, _PATCH_COVERAGE, (0, 1))
        return ndimage.gaussian_filter(share, _PATCH_KM / _CELL_KM) * lattice.values(terms)

    def near_data(self, cells: GridGeometry) -> np.ndarray:
        """True at the cells where the fit is valid."""
        return self.lattice.on(cells, self.distance_km) < _REACH_KM

    def gravity_between(self, shortest_km: float, longest_km: float) -> float:
        """The rms anomaly (mGal) under the tracks, if this band of wavelengths were geoid."""
        lattice = self.lattice
        band = butterworth(lattice.k, shortest_km) - butterworth(lattice.k, longest_km)
        return rms(lattice.values(self.terms * band * lattice.mgal_per_m)[self.distance_km == 0])


def _plane(samples: Samples) -> np.ndarray:
    """The regional plane at every cell. Left in, its slope would be taken for tilts of the passes.

    Unlike `fit_plane` it fits weighted samples, and is damped across a narrow strip of them.
    """
    weights, places = samples.point_trust + 1e-12, np.array([samples.row, samples.column])
    middle, level = (np.average(each, -1, weights) for each in (places, samples.height))
    moments = np.cov([*places, samples.height], aweights=weights, bias=True)
    damped = moments[:2, :2] + np.eye(2) * _PLANE_DAMPING_CELLS**2
    down, across = np.linalg.solve(damped, moments[:2, 2])
    rows, columns = np.indices(samples.geometry.shape)
    return level + down * (rows - middle[0]) + across * (columns - middle[1])


def _on_geometry(samples: Samples, cells: GridGeometry) -> Samples:
    """The same samples on a lattice that covers theirs."""
    own = samples.geometry
    row = ((cells.north - own.north) + (samples.row + 0.5) * own.dy) / cells.dy - 0.5
    column = ((own.west - cells.west) + (samples.column + 0.5) * own.dx) / cells.dx - 0.5
    return replace(samples, geometry=cells, row=row, column=column)
