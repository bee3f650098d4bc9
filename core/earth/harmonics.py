"""Spherical harmonic analysis and synthesis, fully normalised, stable to degree 2190."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..libraries import fft
from ..numerics.algebra import matmul
from ..progress import Progress, advance, in_threads

MAX_DEGREE = 2190  # EGM2008's
_SCALE = 1e-280  # Holmes and Featherstone's
_TERMS_PER_JOB, _BLOCK = 60_000, 8
"""Latitudes times degrees in a thread's job, and degrees in one matrix product: rules of thumb."""
_ELLIPSOID_MARGIN = 1.02
"""In geodetic latitude, a wave is shorter than on the sphere by less than this factor."""


def _legendre(degree: int, latitude: np.ndarray) -> Iterator[np.ndarray]:
    """For n = 0, 1, ...: Pnm / cos^m, times `_SCALE`, as rows m = 0 to n (Holmes and Featherstone's scaling).

    Without the powers of the cosine nothing underflows, and with the scale nothing overflows.
    """
    sine, order = np.sin(latitude), np.arange(degree + 1.0)
    before_last, last = np.zeros((2, degree + 1, len(latitude)))
    last[0] = _SCALE
    yield last[:1]
    for n in range(1, degree + 1):
        m = order[:n, None]
        shared = (2 * n + 1) / ((n - m) * (n + m))
        before_last[:n] *= -np.sqrt(shared * (n + m - 1) * (n - m - 1) / abs(2 * n - 3))
        before_last[:n] += np.sqrt(shared * (2 * n - 1)) * (sine * last[:n])
        before_last[n] = last[n - 1] * np.sqrt(3.0 if n == 1 else (2 * n + 1) / (2 * n))
        before_last, last = last, before_last
        yield last[: n + 1]


def _cosine_powers(degree: int, latitude: np.ndarray) -> np.ndarray:
    """cos^m / `_SCALE`, by logarithms. Past a pole the cosine is negative."""
    logarithm = np.log(np.maximum(np.abs(cosine := np.cos(latitude)), 1e-300))
    powers = np.exp(np.arange(degree + 1)[:, None] * logarithm - np.log(_SCALE))
    powers[1::2, cosine < 0] *= -1
    return powers


def chebyshev_latitudes(latitude: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Chebyshev nodes that span some latitudes (degrees), and the matrix that interpolates from them.

    There are enough to interpolate a field of this degree to rounding error. None if they would not
    be clearly fewer than the latitudes.
    """
    if len(latitude) < 2 or not (half := np.ptp(latitude) / 2) > 0:
        return None
    # The Chebyshev coefficients of cos(w x) are Bessel functions of w, which vanish just past order w.
    radians = _ELLIPSOID_MARGIN * degree * np.radians(half)
    if (count := int(radians + 10 * np.cbrt(radians)) + 12) > 0.8 * len(latitude):
        return None
    middle, angle = latitude.min() + half, np.pi * (np.arange(count) + 0.5) / count
    wanted = np.arccos(np.clip((latitude - middle) / half, -1, 1))
    at_wanted, at_nodes = (np.cos(np.outer(each, np.arange(count))) for each in (wanted, angle))
    return middle + half * np.cos(angle), (matmul(2 * at_wanted, at_nodes.T) - 1) / count


def synthesise(
    coefficients: np.ndarray,
    latitude: np.ndarray,
    longitude: np.ndarray,
    ratio: np.ndarray | None = None,
    progress: Progress = None,
) -> np.ndarray:
    """The sum of ratioⁿ Pnm (Cnm cos m lon + Snm sin m lon) at every latitude and longitude, in radians.

    `coefficients` is [C, S], indexed by degree and order. `ratio` has a value for each latitude.
    """
    degree, by_order = coefficients.shape[1] - 1, coefficients.transpose(2, 0, 1).copy()

    def sum_over_degrees(rows: np.ndarray) -> np.ndarray:
        sums = np.zeros((degree + 1, 2, len(rows)))
        block = np.zeros((_BLOCK, degree + 1, len(rows)))
        for n, functions in enumerate(_legendre(degree, latitude[rows])):
            scaled = functions if ratio is None else functions * ratio[rows] ** n
            block[n % _BLOCK, : n + 1] = scaled
            if n == degree or (n + 1) % _BLOCK == 0:
                factors = by_order[: n + 1, :, n - n % _BLOCK : n + 1]
                sums[: n + 1] += matmul(factors, block[: n % _BLOCK + 1, : n + 1].swapaxes(0, 1))
        return sums.swapaxes(0, 1) * _cosine_powers(degree, latitude[rows])

    job_count = min(1 + len(latitude) * degree // _TERMS_PER_JOB, len(latitude))
    jobs = np.array_split(np.arange(len(latitude)), job_count)
    cosines, sines = np.concatenate(in_threads(sum_over_degrees, jobs, progress), axis=2)
    angle = np.outer(np.arange(degree + 1), longitude)
    return matmul(cosines.T, np.cos(angle)) + matmul(sines.T, np.sin(angle))


def analyse(values: np.ndarray, west: float, degree: int, progress: Progress = None) -> np.ndarray:
    """[C, S] of a global grid whose rows run from pole to pole and whose columns start at `west` (radians).

    Clenshaw-Curtis quadrature is exact up to a degree of half the rows, and very nearly so just past it.
    """
    steps, columns = values.shape[0] - 1, values.shape[1]
    moments = np.zeros(steps + 1)
    moments[::2] = 2 / (1 - np.arange(0.0, steps + 1, 2) ** 2)
    weights = fft.dct(moments, 1) / steps
    weights[[0, -1]] /= 2
    latitude = np.linspace(np.pi / 2, -np.pi / 2, steps + 1)
    phase = np.exp(-1j * west * np.arange(degree + 1))[:, None]
    waves = fft.rfft(values)[:, : degree + 1].T * phase
    waves *= weights / (2 * columns) * _cosine_powers(degree, latitude)
    parts = np.array([waves.real, -waves.imag])
    coefficients = np.zeros((2, degree + 1, degree + 1))
    for n, functions in enumerate(_legendre(degree, latitude)):
        coefficients[:, n, : n + 1] = np.einsum("pml,ml->pm", parts[:, : n + 1], functions)
        advance(progress, (n / degree) ** 2)
    return coefficients
