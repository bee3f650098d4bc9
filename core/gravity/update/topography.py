"""The long wavelengths of the residual heights. On a good reference, they are the ocean's."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...grid import GridGeometry
from ...gridding.reduction import reduced
from ...gridding.samples import Samples
from ...libraries import ndimage
from ...progress import Progress
from ...statistics import rms
from ...tracks.noise import NoiseModel
from .fields import Lattice, Observations, RandomField

SHORTEST_KM = 120.0
"""At longer wavelengths the steady currents are larger than EGM2008's error, and at shorter, smaller."""
_CELL_KM, _MARGIN_KM = 20.0, 400.0
_SLOPE = 1.0e-6
"""The sea's usual slope in an e-fold of wavelength, which drives 10 cm/s in middle latitudes."""
_GYRE_KM = 3000.0
_REACH_KM = 250.0
"""The fit is given this far from data, which bridges the gaps of a ten-day repeat orbit."""


@dataclass(frozen=True, eq=False)
class LongWaves:
    """A smooth fit to some heights: its cosine `terms` (m) about a `level`, and each cell's distance
    from the data.
    """

    lattice: Lattice
    terms: np.ndarray
    level: float
    distance_km: np.ndarray

    @classmethod
    def fit(cls, samples: Samples, noise: NoiseModel, progress: Progress = None) -> LongWaves:
        lattice = Lattice.round(samples.geometry, _CELL_KM, _MARGIN_KM)
        level = float(np.median(samples.height))
        seen = Observations(lattice, reduced(_moved(samples, lattice.geometry), noise), noise)
        k, gyre = lattice.k, 2 * np.pi / _GYRE_KM
        variance = (1e3 * _SLOPE * k) ** 2 / (k**2 + gyre**2) ** 2
        field = RandomField(lattice, lattice.power(variance) * lattice.low_pass(SHORTEST_KM) ** 2)
        weighted = seen.weighted(seen.samples.height - level)
        terms = field.estimate(seen, weighted, 1e-3, progress=progress).x * np.sqrt(field.power)
        empty = np.ones(lattice.geometry.shape, dtype=bool)
        empty.flat[seen.samples.cell] = False
        distance_km = ndimage.distance_transform_edt(empty, lattice.size_km)
        return cls(lattice, terms, level, distance_km)

    def heights(self, shortest_km: float | None = None) -> np.ndarray:
        """On the lattice, in m, and without any wavelengths shorter than given."""
        gain = 1 if shortest_km is None else self.lattice.low_pass(shortest_km)
        return self.level + self.lattice.values(self.terms * gain).astype(float)

    def near_data(self, cells: GridGeometry) -> np.ndarray:
        return self.lattice.on(cells, self.distance_km) < _REACH_KM

    def gravity_between(self, shortest_km: float, longest_km: float) -> float:
        """The rms anomaly (mGal) under the tracks, if these wavelengths were the geoid's."""
        lattice = self.lattice
        band = lattice.low_pass(shortest_km) - lattice.low_pass(longest_km)
        return rms(lattice.values(self.terms * band * lattice.mgal_per_m)[self.distance_km == 0])


def _moved(samples: Samples, cells: GridGeometry) -> Samples:
    """The same samples on a lattice that covers theirs."""
    own = samples.geometry
    row = ((cells.north - own.north) + (samples.row + 0.5) * own.dy) / cells.dy - 0.5
    column = ((own.west - cells.west) + (samples.column + 0.5) * own.dx) / cells.dx - 0.5
    return replace(samples, geometry=cells, row=row, column=column)
