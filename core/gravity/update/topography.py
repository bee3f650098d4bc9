"""The long wavelengths of the residual heights. On a good reference, they are the ocean's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...constants import MEAN_GRAVITY, MGAL
from ...earth.reference_error import omitted_variance
from ...grid import GridGeometry
from ...gridding.reduction import reduced
from ...gridding.samples import Samples
from ...libraries import ndimage
from ...numerics.statistics import rms
from ...progress import Progress, portion
from ...tracks.noise.model import NoiseModel
from .fields import Lattice, Observations, RandomField

SHORTEST_KM = 120.0
"""At longer wavelengths the steady currents are larger than EGM2008's error, and at shorter, smaller."""
_CELL_KM, _MARGIN_KM = 20.0, 400.0
_SLOPE = 1.0e-6
"""The sea's usual slope in an e-fold of wavelength, which drives 10 cm/s in middle latitudes."""
_USUAL_SLOPE, _CURRENT_KM = 2.0e-6, 60.0
"""The whole slope that this prior allows, and the distance over which a steeper one is measured."""
_DETAIL_M = 0.01
"""The geoid's shorter waves are an error that all the samples in a cell share, however precise they are."""
_LEAST_SPREAD_CELLS = 3.0
_GYRE_KM = 3000.0
_PATCH_KM, _PATCH_LONGEST_KM, _REGION_KM = 40.0, 500.0, 300.0
_STANDS_OUT, _PATCH_DAYS = 3.0, 270.0
_PATCH_SHARE = 0.2
"""The most variance that a patch of geoid may have, over that of what the reference omits there."""
_REACH_KM = 250.0
"""The fit is given this far from data, which bridges the gaps of a ten-day repeat orbit."""


@dataclass(frozen=True, eq=False)
class LongWaves:
    """A smooth fit to some heights: its cosine `terms` (m) about a `plane`, and each cell's distance
    from the data, which span so many `days`. `current` is the slope over the usual one, or 1 if it is less.
    """

    lattice: Lattice
    terms: np.ndarray
    plane: np.ndarray
    distance_km: np.ndarray
    days: float
    current: np.ndarray

    @classmethod
    def fit(
        cls, samples: Samples, noise: NoiseModel, days: float, progress: Progress = None
    ) -> LongWaves:
        lattice = Lattice.round(samples.geometry, _CELL_KM, _MARGIN_KM)
        means = reduced(_moved(samples, lattice.geometry), noise)
        shared = np.bincount(means.cell)[means.cell] * (_DETAIL_M / noise.unit) ** 2
        seen = Observations(lattice, means.reweighted(variance=means.variance + shared), noise)
        k, gyre = lattice.k, 2 * np.pi / _GYRE_KM
        variance = (1e3 * _SLOPE * k) ** 2 / (k**2 + gyre**2) ** 2
        field = RandomField(lattice, lattice.power(variance) * lattice.low_pass(SHORTEST_KM) ** 2)
        plane = _plane(means)
        weighted = seen.weighted(means.residual(plane))
        heights = field.heights(
            field.estimate(seen, weighted, 1e-3, None, portion(progress, 0, 0.6)).x
        )
        # A strong current needs a wider prior, or its edges would be left for the geoid.
        slope = np.hypot(*np.gradient(heights + plane, *lattice.size_km)) / (1e3 * _USUAL_SLOPE)
        size = np.sqrt(np.maximum(ndimage.gaussian_filter(slope**2, _CURRENT_KM / _CELL_KM), 1))
        if size.max() > 1.5:
            field = replace(field, size=size)
            heights = field.heights(
                field.estimate(seen, weighted, 1e-3, None, portion(progress, 0.6, 1)).x
            )
        terms = lattice.terms(heights)
        empty = np.ones(lattice.geometry.shape, dtype=bool)
        empty.flat[seen.samples.cell] = False
        distance_km = ndimage.distance_transform_edt(empty, lattice.size_km)
        return cls(lattice, terms, plane, distance_km, days, size)

    def heights(self) -> np.ndarray:
        """On the lattice, in m."""
        return self.plane + self.lattice.values(self.terms).astype(float)

    @cached_property
    def geoid(self) -> np.ndarray:
        """The part of the heights (m) that is the geoid's, as round an island.

        It is a patch far stronger than the region round it, where the reference is rough and no
        strong current flows. In a short or sparse survey it could be an eddy or a tide, and is not used.
        """
        if self.days < _PATCH_DAYS:
            return np.zeros(self.terms.shape)
        lattice, seen = self.lattice, (self.distance_km < _PATCH_KM).astype(np.float32)
        broad = lattice.low_pass(_PATCH_LONGEST_KM)
        terms = self.terms * (1 - broad)

        def mean(values: np.ndarray, km: float) -> np.ndarray:
            total, weight = (
                ndimage.gaussian_filter(each, km / _CELL_KM) for each in (values * seen, seen)
            )
            return total / (weight + 1e-6)

        variance = mean(lattice.values(terms * lattice.mgal_per_m) ** 2, _PATCH_KM) + 1e-12
        slopes = np.gradient(self.plane + lattice.values(self.terms * broad), *lattice.size_km)
        current = (np.hypot(*slopes) * MEAN_GRAVITY / MGAL / 1e3) ** 2
        ocean = _STANDS_OUT * (
            np.exp(mean(np.log(variance), _REGION_KM)) + mean(current, _PATCH_KM)
        )
        most = _PATCH_SHARE * mean(omitted_variance(lattice.geometry), _PATCH_KM)
        share = np.clip(variance - ocean, 0, most) / variance
        share *= np.interp(
            ndimage.gaussian_filter(seen, 2 * _PATCH_KM / _CELL_KM), (0.6, 0.85), (0, 1)
        )
        return ndimage.gaussian_filter(share, _PATCH_KM / _CELL_KM) * lattice.values(terms)

    def near_data(self, cells: GridGeometry) -> np.ndarray:
        return self.lattice.on(cells, self.distance_km) < _REACH_KM

    def gravity_between(self, shortest_km: float, longest_km: float) -> float:
        """The rms anomaly (mGal) under the tracks, if these wavelengths were the geoid's."""
        lattice = self.lattice
        band = lattice.low_pass(shortest_km) - lattice.low_pass(longest_km)
        return rms(lattice.values(self.terms * band * lattice.mgal_per_m)[self.distance_km == 0])


def _plane(samples: Samples) -> np.ndarray:
    """Left in, a regional slope would be taken for a tilt of each pass. Across a lone pass it is level."""
    weights, places = samples.point_trust + 1e-12, np.array([samples.row, samples.column])
    middle, level = (np.average(each, -1, weights) for each in (places, samples.height))
    moments = np.cov([*places, samples.height], aweights=weights, bias=True)
    down, across = np.linalg.solve(
        moments[:2, :2] + np.eye(2) * _LEAST_SPREAD_CELLS**2, moments[:2, 2]
    )
    rows, columns = np.indices(samples.geometry.shape)
    return level + down * (rows - middle[0]) + across * (columns - middle[1])


def _moved(samples: Samples, cells: GridGeometry) -> Samples:
    """The same samples on a lattice that covers theirs."""
    own = samples.geometry
    row = ((cells.north - own.north) + (samples.row + 0.5) * own.dy) / cells.dy - 0.5
    column = ((own.west - cells.west) + (samples.column + 0.5) * own.dx) / cells.dx - 0.5
    return replace(samples, geometry=cells, row=row, column=column)
