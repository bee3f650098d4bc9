"""Gaussian random fields on a lattice, and their least-squares estimates from heights along tracks.

A field is a local amplitude times a sum of cosines with independent coefficients, or terms. The
unknowns are those terms over their prior standard deviations, so any that the tracks do not
constrain stay zero. The estimate is that of kriging, but unlike `numerics.kriging` it forms no
covariance matrix, so it can take millions of samples.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...constants import MEAN_GRAVITY, MGAL
from ...earth.cells import too_coarse
from ...earth.egm import Egm2008
from ...geometry import GridGeometry
from ...gridding.samples import Samples
from ...gridding.weights.noise_weight import NoiseWeight
from ...libraries import fft, ndimage
from ...numerics.solvers import Solution, conjugate_gradient
from ...numerics.spectral.periodogram import bin_means
from ...progress import Progress, thread_count
from ...tracks.noise.model import NoiseModel

MGAL_PER_SLOPE = MEAN_GRAVITY / MGAL / 1e3
"""The gravity anomaly of a wave of geoid whose slope is 1 m/km."""
_MOST_ITERATIONS = 400
_RINGS, _TERMS_IN_FIRST_RING = 24, 60
"""The preconditioner averages over this many rings of wavenumber. The first needs enough terms."""
_ALIASING_FROM = 1.2
"""Cells this many times as large as the lattice's get an anti-alias filter."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """The cells on which fields are solved. Wavenumbers `k` are in rad/km, at a typical cell."""

    geometry: GridGeometry

    @classmethod
    def around(cls, cells: GridGeometry, cell_km: float, margin_km: float) -> Lattice:
        """Cells of about `cell_km` over `cells` and a margin, in numbers that suit the FFT."""
        height, width = cells.spacing_km
        dx, dy = cells.dx * cell_km / width, cells.dy * cell_km / height
        spans = cells.columns * cells.dx / dx, cells.rows * cells.dy / dy
        columns, rows = (
            fft.next_fast_len(int(span + 2 * margin_km / cell_km) + 4, real=True) for span in spans
        )
        west = cells.west - (columns - spans[0]) * dx / 2
        north = cells.north + (rows - spans[1]) * dy / 2
        return cls(GridGeometry(west, north, dx, dy, columns, rows, cells.frame))

    @cached_property
    def cycles(self) -> tuple[np.ndarray, np.ndarray]:
        """The frequency of each cosine in cycles per cell, down and across."""
        down, across = (np.arange(n, dtype=np.float32) / (2 * n) for n in self.geometry.shape)
        return down[:, None], across

    @cached_property
    def k(self) -> np.ndarray:
        down, across = (each / size for each, size in zip(self.cycles, self.geometry.spacing_km))
        return np.maximum(2 * np.pi * np.hypot(down, across), 1e-6)

    @cached_property
    def mgal_per_m(self) -> np.ndarray:
        """The gravity anomaly of each cosine, for 1 m of geoid."""
        return self.k * MGAL_PER_SLOPE

    def power(self, per_log_k: np.ndarray) -> np.ndarray:
        """The variance of each term, for a field with this variance in each e-fold of wavenumber."""
        height, width = self.geometry.spacing_km
        return per_log_k * (2 * np.pi / (height * width)) / self.k**2

    def terms(self, values: np.ndarray) -> np.ndarray:
        """The orthonormal cosine transform, in single precision. `values` is its inverse."""
        values = values.reshape(self.geometry.shape).astype(np.float32)
        return fft.dctn(values, norm="ortho", overwrite_x=True, workers=thread_count())

    def values(self, terms: np.ndarray) -> np.ndarray:
        return fft.idctn(terms.astype(np.float32, copy=False), norm="ortho", workers=thread_count())

    def white_noise(self, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal(self.geometry.shape, np.float32)

    def on(self, cells: GridGeometry, values: np.ndarray) -> np.ndarray:
        """Resample a field on other cells, without the wavelengths that they would alias.

        Cells so coarse that they hold means of the reference get means of this field too.
        """
        own = self.geometry
        down, across = cells.dy / own.dy, cells.dx / own.dx
        if too_coarse(cells, Egm2008().shortest_km) and min(down, across) > 1:
            means = np.sinc(self.cycles[0] * down) * np.sinc(self.cycles[1] * across)
            values = self.values(self.terms(values) * means)
        elif min(down, across) > _ALIASING_FROM:
            resolved = (self.cycles[0] * down < 0.5) & (self.cycles[1] * across < 0.5)
            values = self.values(self.terms(values) * resolved)
        row, column = (own.north - cells.y) / own.dy - 0.5, (cells.x - own.west) / own.dx - 0.5
        corner, step = (row[0], column[0]), np.diag([down, across])
        return ndimage.affine_transform(values, step, corner, cells.shape, float, mode="reflect")


class Observations:
    """Samples on a lattice, with the inverse covariance of their errors, C⁻¹, in 1/m²."""

    def __init__(self, lattice: Lattice, samples: Samples, noise: NoiseModel) -> None:
        self.lattice, self.samples, self.noise = lattice, samples, noise
        self._weight, self._unit = NoiseWeight(samples, noise), noise.unit

    def weighted(self, heights: np.ndarray) -> np.ndarray:
        """C⁻¹ times heights at the samples."""
        return self._weight(heights) / self._unit**2

    def weighted_noise(self, rng: np.random.Generator) -> np.ndarray:
        """C⁻¹ times a random draw of the errors."""
        return self._weight.draw(rng) / self._unit

    def normal(self, values: np.ndarray) -> np.ndarray:
        """L' C⁻¹ L, where L interpolates."""
        return self._weight.normal(values.ravel().astype(float)) / self._unit**2

    def simulated(self, nodes: np.ndarray) -> np.ndarray:
        """C⁻¹ L times a field: the weighted heights that it would give without noise."""
        return self.weighted(self.samples.interpolation @ nodes.ravel().astype(float))

    @cached_property
    def precision(self) -> np.ndarray:
        """The diagonal of `normal` in cosine terms, from one random probe averaged in rings of |k|."""
        lattice, log_k = self.lattice, np.log(self.lattice.k)
        probe = np.sign(lattice.white_noise(np.random.default_rng(0)))
        diagonal = probe * lattice.terms(self.normal(lattice.values(probe)))
        first = np.quantile(log_k, min(_TERMS_IN_FIRST_RING / log_k.size, 0.5))
        ring = np.searchsorted(np.linspace(first, log_k.max(), _RINGS), log_k)
        middle, mean = bin_means(ring, log_k, diagonal)
        return np.interp(log_k, middle, np.maximum(mean, 0)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class RandomField:
    """Heights (m): an `amplitude` at each cell, times cosines whose terms have the variance `power`."""

    lattice: Lattice
    power: np.ndarray
    amplitude: np.ndarray | float = 1.0

    @cached_property
    def _node_sigma(self) -> np.ndarray:
        """The terms' standard deviations, over the response of bilinear interpolation."""
        down, across = self.lattice.cycles
        return (np.sqrt(self.power) / (np.sinc(down) * np.sinc(across)) ** 2).astype(np.float32)

    def heights(self, terms: np.ndarray) -> np.ndarray:
        """The field, from terms of unit variance."""
        return self.amplitude * self.lattice.values(np.sqrt(self.power) * terms)

    def gravity(self, terms: np.ndarray) -> np.ndarray:
        """Its anomaly (mGal) on a flat Earth, if its amplitude changes slowly."""
        return self.heights(terms * self.lattice.mgal_per_m)

    def nodes(self, terms: np.ndarray) -> np.ndarray:
        """The field sharpened, so that bilinear interpolation between the nodes gives `heights`."""
        return self.amplitude * self.lattice.values(self._node_sigma * terms)

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        """The adjoint of `nodes`."""
        values = self.amplitude * values.reshape(self.power.shape)
        return self._node_sigma * self.lattice.terms(values)

    def estimate(
        self,
        observations: Observations,
        tolerance: float,
        progress: Progress = None,
        start: np.ndarray | None = None,
        weighted: np.ndarray | None = None,
    ) -> Solution:
        """The most probable terms, given the samples' own heights or other `weighted` ones."""
        if weighted is None:
            weighted = observations.weighted(observations.samples.height)
        mean_square = float(np.mean(np.square(self.amplitude)))
        scale = 1 / (1 + self._node_sigma**2 * observations.precision * mean_square)
        return conjugate_gradient(
            lambda terms: terms + self.adjoint(observations.normal(self.nodes(terms))),
            self.adjoint(observations.samples.spread(weighted)),
            lambda terms: scale * terms,
            start,
            tolerance=tolerance,
            max_iterations=_MOST_ITERATIONS,
            progress=progress,
        )
