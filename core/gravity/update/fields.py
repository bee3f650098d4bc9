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
from ...numerics.spectral.filters import gaussian
from ...numerics.statistics import group_means
from ...progress import Progress, thread_count
from ...tracks.noise.model import NoiseModel

MGAL_PER_SLOPE = MEAN_GRAVITY / MGAL / 1e3
"""The gravity anomaly of a wave of geoid whose slope is 1 m/km."""
_MOST_ITERATIONS = 400
_RINGS, _TERMS_IN_FIRST_RING = 40, 60
"""Spectra are averaged in this many rings of wavenumber. The first needs enough terms."""
_PROBE_GAIN = 25
"""About the ratio of the weights of short and of long waves. It affects only the solver's speed."""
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
    def rings(self) -> tuple[np.ndarray, np.ndarray]:
        """Each term's ring of wavenumber, and the mean of log k in each ring."""
        log_k = np.log(self.k).ravel()
        first = np.quantile(log_k, min(_TERMS_IN_FIRST_RING / log_k.size, 0.5))
        ring = np.searchsorted(np.linspace(first, log_k.max(), _RINGS), log_k)
        ring = (np.cumsum(np.bincount(ring) > 0) - 1)[ring]  # no ring is empty
        return ring, group_means(ring, log_k)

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
        values = values.astype(np.float32, copy=False)
        return fft.dctn(values, axes=(-2, -1), norm="ortho", workers=thread_count())

    def values(self, terms: np.ndarray) -> np.ndarray:
        terms = terms.astype(np.float32, copy=False)
        return fft.idctn(terms, axes=(-2, -1), norm="ortho", workers=thread_count())

    def blurred(self, values: np.ndarray, sigma_km: float) -> np.ndarray:
        """The Gaussian mean of a quantity that cannot be negative."""
        return np.maximum(self.values(self.terms(values) * gaussian(self.k * sigma_km)), 0)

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

    def __init__(
        self,
        lattice: Lattice,
        samples: Samples,
        noise: NoiseModel,
        local_eddies: np.ndarray | float = 1.0,
    ) -> None:
        self.lattice, self.samples, self.noise = lattice, samples, noise
        self._weight, self._unit = NoiseWeight(samples, noise, local_eddies), noise.unit

    def at_samples(self, nodes: np.ndarray) -> np.ndarray:
        """L times a field, where L interpolates."""
        return self.samples.interpolation @ nodes.ravel().astype(float)

    def weighted(self, heights: np.ndarray) -> np.ndarray:
        """C⁻¹ times heights at the samples."""
        return self._weight(heights) / self._unit**2

    def normal(self, values: np.ndarray) -> np.ndarray:
        """L' C⁻¹ L."""
        product = self._weight.normal(values.ravel().astype(float))
        return product.reshape(values.shape) / self._unit**2

    def random_errors(self, rng: np.random.Generator) -> np.ndarray:
        return self._weight.random_errors(rng) * self._unit

    def energies(self, residual: np.ndarray) -> np.ndarray:
        """See `NoiseWeight.energies`."""
        return self._weight.energies(residual / self._unit)

    @cached_property
    def precision(self) -> np.ndarray:
        """The diagonal of `normal` in cosine terms, from one random probe averaged in rings of |k|."""
        lattice, ring = self.lattice, self.lattice.rings[0]
        probe = np.sign(lattice.white_noise(np.random.default_rng(0)))
        # The eddies leave long waves little weight, which the short waves' would otherwise swamp.
        gain = 1 + _PROBE_GAIN / (1 + (lattice.k * self.noise.eddy_km) ** 2)
        diagonal = probe / gain * lattice.terms(self.normal(lattice.values(probe * gain)))
        means = np.maximum(group_means(ring, diagonal.ravel()), 0).astype(np.float32)
        return means[ring].reshape(probe.shape)


@dataclass(frozen=True, eq=False)
class RandomFields:
    """Independent fields of heights (m), whose sum the tracks measure. The first axis lists them.

    Each is an `amplitude` at each cell, times cosines whose terms have the variance `power`.
    """

    lattice: Lattice
    power: np.ndarray
    amplitude: np.ndarray

    @cached_property
    def _node_sigma(self) -> np.ndarray:
        """The terms' standard deviations, over the response of bilinear interpolation."""
        down, across = self.lattice.cycles
        return (np.sqrt(self.power) / (np.sinc(down) * np.sinc(across)) ** 2).astype(np.float32)

    def heights(self, terms: np.ndarray) -> np.ndarray:
        """Each field, from terms of unit variance."""
        return self.amplitude * self.lattice.values(np.sqrt(self.power) * terms)

    def gravity(self, terms: np.ndarray) -> np.ndarray:
        """The anomaly (mGal) of each on a flat Earth, if its amplitude changes slowly."""
        return self.heights(terms * self.lattice.mgal_per_m)

    def nodes(self, terms: np.ndarray) -> np.ndarray:
        """The sum, sharpened so that bilinear interpolation between the nodes gives `heights`."""
        return np.einsum(
            "fij,fij->ij", self.amplitude, self.lattice.values(self._node_sigma * terms)
        )

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        """The adjoint of `nodes`."""
        terms = self.lattice.terms(self.amplitude * values.astype(np.float32))
        return np.multiply(terms, self._node_sigma, out=terms)

    def estimate(
        self,
        observations: Observations,
        heights: np.ndarray,
        accuracy: float,
        start: np.ndarray | None = None,
        progress: Progress = None,
    ) -> Solution:
        """The most probable terms, given heights at the samples.

        The solver stops when the energy of its own error is `accuracy` times the number of terms that
        the tracks determine, which is about the energy of the noise in the estimate.
        """
        at_data = self.amplitude.reshape(len(self.power), -1)[:, observations.samples.cell]
        mean_square = np.mean(np.square(at_data), axis=1)[:, None, None]
        signal_to_noise = self._node_sigma**2 * mean_square * observations.precision
        scale, together = 1 / (1 + signal_to_noise), signal_to_noise.sum(axis=0)
        return conjugate_gradient(
            lambda terms: terms + self.adjoint(observations.normal(self.nodes(terms))),
            self.adjoint(observations.samples.spread(observations.weighted(heights))),
            lambda terms: scale * terms,
            start,
            energy_target=accuracy * float(np.sum(together / (1 + together))),
            max_iterations=_MOST_ITERATIONS,
            progress=progress,
        )
