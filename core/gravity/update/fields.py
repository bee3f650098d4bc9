"""Gaussian random fields on a lattice, and their best estimates from heights along tracks.

A field is a local size times a sum of cosines, whose terms are independent. It is estimated in those
terms, each divided by its prior spread, so that whatever the tracks do not see stays zero.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...constants import MEAN_GRAVITY, MGAL
from ...earth.cells import too_coarse
from ...earth.egm import Egm2008
from ...grid import GridGeometry
from ...gridding.samples import Samples
from ...gridding.weights.noise_weight import NoiseWeight
from ...libraries import fft, ndimage
from ...numerics.solvers import Solution, conjugate_gradient
from ...numerics.statistics import group_means
from ...progress import Progress, thread_count
from ...tracks.noise.model import NoiseModel

_MOST_ITERATIONS = 400
_RINGS = 24


@dataclass(frozen=True, eq=False)
class Lattice:
    """The cells on which fields are solved. Wavenumbers are in radians a km, at a typical cell."""

    geometry: GridGeometry

    @classmethod
    def round(cls, cells: GridGeometry, cell_km: float, margin_km: float) -> Lattice:
        """Cells of about `cell_km` over `cells` and a margin, in numbers that transform quickly."""
        width, height = (float(np.median(each)) for each in cells.row_size_km)
        dx, dy = cells.dx * cell_km / width, cells.dy * cell_km / height
        spans = cells.columns * cells.dx / dx, cells.rows * cells.dy / dy
        columns, rows = (
            fft.next_fast_len(int(span + 2 * margin_km / cell_km) + 4, real=True) for span in spans
        )
        west, north = (
            cells.west - (columns - spans[0]) * dx / 2,
            cells.north + (rows - spans[1]) * dy / 2,
        )
        return cls(GridGeometry(west, north, dx, dy, columns, rows, cells.frame))

    @cached_property
    def size_km(self) -> tuple[float, float]:
        """Between the rows, and between the columns."""
        width, height = (float(np.median(each)) for each in self.geometry.row_size_km)
        return height, width

    @cached_property
    def _cycles(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each cosine in one cell, down and across."""
        down, across = (np.arange(n, dtype=np.float32) / (2 * n) for n in self.geometry.shape)
        return down[:, None], across

    @cached_property
    def k(self) -> np.ndarray:
        down, across = (each / size for each, size in zip(self._cycles, self.size_km))
        return np.maximum(2 * np.pi * np.hypot(down, across), 1e-6)

    @cached_property
    def bilinear_loss(self) -> np.ndarray:
        """The share of each cosine that linear interpolation keeps."""
        return (np.sinc(self._cycles[0]) * np.sinc(self._cycles[1])) ** 2

    @cached_property
    def mgal_per_m(self) -> np.ndarray:
        """The gravity of each cosine of geoid."""
        return self.k * (MEAN_GRAVITY / MGAL / 1e3)

    def power(self, per_log_k: np.ndarray) -> np.ndarray:
        """The variance of each term, for a field with this variance in each e-fold of wavenumber."""
        return per_log_k * (2 * np.pi / (self.size_km[0] * self.size_km[1])) / self.k**2

    def terms(self, values: np.ndarray) -> np.ndarray:
        values = values.reshape(self.geometry.shape).astype(np.float32)
        return fft.dctn(values, norm="ortho", overwrite_x=True, workers=thread_count())

    def values(self, terms: np.ndarray) -> np.ndarray:
        return fft.idctn(terms.astype(np.float32, copy=False), norm="ortho", workers=thread_count())

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal(self.geometry.shape, np.float32)

    def on(self, cells: GridGeometry, values: np.ndarray) -> np.ndarray:
        """A field on other cells, without the waves that they would alias.

        Cells that get means of the reference get means of this too.
        """
        own = self.geometry
        down, across = cells.dy / own.dy, cells.dx / own.dx
        if too_coarse(cells, Egm2008().shortest_km) and min(down, across) > 1:
            means = np.sinc(self._cycles[0] * down) * np.sinc(self._cycles[1] * across)
            values = self.values(self.terms(values) * means)
        elif min(down, across) > 1.2:
            held = (self._cycles[0] * down < 0.5) & (self._cycles[1] * across < 0.5)
            values = self.values(self.terms(values) * held)
        row, column = (own.north - cells.y) / own.dy - 0.5, (cells.x - own.west) / own.dx - 0.5
        corner, step = (row[0], column[0]), np.diag([down, across])
        return ndimage.affine_transform(values, step, corner, cells.shape, float, mode="reflect")

    def low_pass(self, wavelength_km: float) -> np.ndarray:
        """The gain that halves this wavelength."""
        return 1 / (1 + np.minimum(self.k * (wavelength_km / (2 * np.pi)), 100) ** 8)


class Observations:
    """Samples on a lattice, with the inverse covariance of their errors, C⁻¹, in 1/m²."""

    def __init__(self, lattice: Lattice, samples: Samples, noise: NoiseModel) -> None:
        self.lattice, self.samples, self.noise = lattice, samples, noise
        self._weight, self._unit = NoiseWeight(samples, noise), noise.unit

    def weighted(self, heights: np.ndarray) -> np.ndarray:
        return self._weight(heights) / self._unit**2

    def weighted_noise(self, rng: np.random.Generator) -> np.ndarray:
        """Random errors of the heights, weighted."""
        return self._weight.draw(rng) / self._unit

    def normal(self, values: np.ndarray) -> np.ndarray:
        """L' C⁻¹ L, where L interpolates."""
        return self._weight.normal(values.ravel().astype(float)) / self._unit**2

    def sampled(self, values: np.ndarray) -> np.ndarray:
        return self.samples.interpolation @ values.ravel().astype(float)

    @cached_property
    def response(self) -> np.ndarray:
        """The weight that the samples give to each cosine, averaged by wavenumber over the lattice."""
        lattice, log_k = self.lattice, np.log(self.lattice.k)
        probe = np.sign(lattice.noise(np.random.default_rng(0)))
        found = probe * lattice.terms(self.normal(lattice.values(probe)))
        edges = np.linspace(np.quantile(log_k, min(60 / log_k.size, 0.5)), log_k.max(), _RINGS)
        ring = np.searchsorted(edges, log_k).ravel()
        held = np.bincount(ring) > 0
        middle, mean = (group_means(ring, each.ravel())[held] for each in (log_k, found))
        return np.interp(log_k, middle, np.maximum(mean, 0)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class RandomField:
    """Heights (m) that are `size` at each cell times cosines whose terms have the variance `power`."""

    lattice: Lattice
    power: np.ndarray
    size: np.ndarray | float = 1.0

    @cached_property
    def _spread(self) -> np.ndarray:
        return (np.sqrt(self.power) / self.lattice.bilinear_loss).astype(np.float32)

    def heights(self, terms: np.ndarray) -> np.ndarray:
        """The field, from terms of unit variance."""
        return self.size * self.lattice.values(np.sqrt(self.power) * terms)

    def gravity(self, terms: np.ndarray) -> np.ndarray:
        """Its anomaly (mGal) on a flat Earth, if its size changes slowly."""
        return self.heights(terms * self.lattice.mgal_per_m)

    def nodes(self, terms: np.ndarray) -> np.ndarray:
        """The values between which linear interpolation gives the field."""
        return self.size * self.lattice.values(self._spread * terms)

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        """Of `nodes`."""
        return self._spread * self.lattice.terms(self.size * values.reshape(self.power.shape))

    def estimate(
        self,
        seen: Observations,
        weighted: np.ndarray,
        tolerance: float,
        start: np.ndarray | None = None,
        progress: Progress = None,
    ) -> Solution:
        """The likeliest terms, given weighted heights."""
        scale = 1 / (1 + self._spread**2 * seen.response * float(np.mean(np.square(self.size))))
        return conjugate_gradient(
            lambda terms: terms + self.adjoint(seen.normal(self.nodes(terms))),
            self.adjoint(seen.samples.spread(weighted)),
            lambda terms: scale * terms,
            start,
            tolerance=tolerance,
            max_iterations=_MOST_ITERATIONS,
            progress=progress,
        )
