"""A grid extended beyond its edges, to make it periodic for the FFT.

`KrigedExtension` predicts from the grid's own spectrum. Unlike `numerics.kriging`, it is dual
kriging: it solves once for coefficients, applies them by FFT, and gives no error variance.
`minimum_curvature_rows` is a simpler extension that needs no spectrum.
"""

from __future__ import annotations

import numpy as np

from ...grid import Grid
from ...libraries import fft, ndimage
from ...progress import Progress
from ..algebra import matmul, solve
from ..blending import cosine_taper
from ..hole_filling import smooth_fill
from .field_spectrum import EVEN_STEPS, JITTER, FieldSpectrum, cell_sides_km, scattered_cells
from .filters import gaussian

_TILT_CHI2 = 6.0
"""The χ² at which a tilt is shrunk by half. It is the 95% point for two degrees of freedom."""

# Rules of thumb, chosen by hand.
_SHORE_CELLS, _THINNING = 500, 1.5  # cells that predict a hole; they thin as this power of distance
_KINK_SAMPLES = 4.0  # the distance over which the kink of a mirrored line is rounded off
_EXTRA_LINES = (24, 600)  # limits on the rows or columns that are added


class KrigedExtension:
    """Kriging of a grid about its `plane`.

    With no `spectrum`, one is fitted, and the plane's tilt is shrunk according to its significance.
    With one, the plane is level and every result is linear in the grid's values.

    Attributes:
        spectrum: The field's spectrum.
        plane: The trend, at every cell. The field returns to it far from the known cells.
        plane_error: The standard error of that plane at the grid's edges.
    """

    def __init__(self, grid: Grid, spectrum: FieldSpectrum | None = None) -> None:
        self.spectrum = spectrum or FieldSpectrum.of(grid)
        self._grid, self._cell = grid, cell_sides_km(grid.geometry)
        shape = np.array(grid.geometry.shape)
        places = scattered_cells(grid.known)
        values = grid.values[tuple(places.T)]
        design = np.column_stack([np.ones(len(places)), 2 * (places + 0.5) / shape - 1])
        design[:, 2] *= not grid.geometry.circles_globe
        weighted = solve(self.spectrum.covariance(self._cell, places), design)
        normal, right = weighted.T @ design, weighted.T @ (values - values.mean())
        tilt, variance = np.zeros(2), 1 / normal[0, 0]
        if spectrum is None:
            lever = normal[0, 1:] / normal[0, 0]
            precision = normal[1:, 1:] - np.outer(lever, normal[0, 1:])
            covariance = np.linalg.pinv(precision, 1e-10)
            tilt = covariance @ (right[1:] - lever * right[0])
            shrinkage = 1 - 1 / (1 + (tilt @ precision @ tilt / _TILT_CHI2) ** 2)
            tilt, variance = shrinkage * tilt, variance + shrinkage * np.trace(covariance) / 2
        level = values.mean() + (right[0] - normal[0, 1:] @ tilt) / normal[0, 0]
        down, across = (2 * (np.arange(size) + 0.5) / size - 1 for size in shape)
        self.plane = (level + tilt[0] * down)[:, None] + tilt[1] * across
        self.plane_error = float(np.sqrt(max(variance, 0)))

    def filled(self, progress: Progress = None) -> np.ndarray:
        """The grid's values, with its holes filled.

        Kriging from a few hundred cells, most of them near the shores, gives the broad shape. A thin
        plate then interpolates the residual.
        """
        grid = self._grid
        if grid.known.all():
            return grid.values
        places = _near_shores(grid.known)
        at = tuple(places.T)
        covariance = self.spectrum.covariance(self._cell, places)
        coefficients = solve(covariance, grid.values[at] - self.plane[at])
        broad = self.plane + self._predicted(places, coefficients)
        return broad + smooth_fill(grid.with_values(grid.values - broad), progress=progress).values

    def _predicted(self, places: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The covariances with `places` times their coefficients, summed at every cell by FFT."""
        variances, widths = self.spectrum.terms(self._cell)
        shape = self._grid.geometry.shape
        padded = [fft.next_fast_len(2 * size, real=True) for size in shape]
        down, across = (
            gaussian(fft.fftfreq(n, 1 / n) / width[:, None]) for n, width in zip(padded, widths.T)
        )
        spikes = np.zeros(shape)
        spikes[tuple(places.T)] = coefficients
        spectrum = fft.rfft2(spikes, padded)
        spectrum *= matmul(fft.fft(down).real.T * variances, fft.rfft(across).real)
        spectrum = fft.ifft(spectrum, axis=0, overwrite_x=True)[: shape[0]]
        return fft.irfft(spectrum, padded[1])[:, : shape[1]]

    def extended(self, values: np.ndarray) -> np.ndarray:
        """`values` less the plane, with extra rows and columns that make them periodic."""
        if not self._grid.geometry.circles_globe:
            values = self._extra_rows(values.T, self._cell[::-1], periodic=False).T
        return self._extra_rows(values, self._cell, periodic=True)

    def _extra_rows(self, values: np.ndarray, cell: np.ndarray, periodic: bool) -> np.ndarray:
        """Append rows. Each Fourier term along an edge is kriged from the same term further in."""
        rows, columns = values.shape
        inward = spaced_lines(rows)
        lines = np.stack([values[-1 - inward], values[inward]])
        if not periodic:
            lines = _mirrored(lines)
        length = lines.shape[-1]
        powers = self.spectrum.line_powers(cell, 2 * np.pi * fft.rfftfreq(length))
        widths = self.spectrum.terms(cell)[1][:, 0]
        covariance = line_covariance(powers, widths, inward, self.spectrum.noise)
        coefficients = solve(covariance, fft.rfft(lines).T)
        across = _tapered_covariance(rows, inward, widths).transpose(1, 0, 2)
        predicted = []
        for side in coefficients.T:
            sources = np.ascontiguousarray((powers.T[:, None] * side).reshape(-1, len(powers)))
            waves = matmul(across.reshape(len(across), -1), sources.view(float)).view(complex)
            predicted.append(fft.irfft(waves, length)[:, :columns])
        return np.vstack([values, predicted[0] + predicted[1][::-1]])


def minimum_curvature_rows(values: np.ndarray, aspect: float) -> np.ndarray:
    """Append rows that lead from the last row back to the first with no kink.

    Each Fourier term along an edge decays as it would in a surface of minimum curvature. `aspect`
    is the distance between rows over that between columns.
    """
    rows, columns = values.shape
    extra = _extra_lines(rows)
    distance = np.arange(1.0, extra + 1)[:, None]
    k = np.pi * np.arange(columns) / columns * aspect
    taper = cosine_taper(1 - distance / (extra + 1))
    # The limit of 50 keeps the exponentials from underflowing.
    slow, quick = np.minimum(k * distance, 50), np.minimum((k + 1 / extra) * distance, 50)
    level, slope = taper * (1 + slow) * np.exp(-slow), taper * distance * np.exp(-quick)

    def beyond(edge: np.ndarray, inner: np.ndarray) -> np.ndarray:
        return fft.idct(fft.dct(edge) * level + fft.dct(edge - inner) * slope)

    return np.vstack([values, beyond(values[-1], values[-2]) + beyond(values[0], values[1])[::-1]])


def _extra_lines(count: int) -> int:
    """How many rows to add to `count`, to separate the last from the first in a periodic transform."""
    return fft.next_fast_len(count + int(np.clip(count, *_EXTRA_LINES)), real=True) - count


def spaced_lines(count: int) -> np.ndarray:
    """Indices below `count`, in roughly geometric steps."""
    return np.unique(np.rint(np.geomspace(1, count, int(4 * np.log(count)) + 2)).astype(int)) - 1


def line_covariance(
    powers: np.ndarray, widths: np.ndarray, lines: np.ndarray, noise: float
) -> np.ndarray:
    """For each Fourier term, the covariance among `lines`, from its `powers` in Gaussians of `widths`."""
    covariance = np.tensordot(powers, gaussian((lines[:, None] - lines) / widths[:, None, None]), 1)
    return covariance + (noise + JITTER * covariance[:, :1, :1]) * np.eye(len(lines))


def _mirrored(lines: np.ndarray) -> np.ndarray:
    """Lines followed by their mirror images, which makes them periodic, with no kink at the joins.

    Predicting them instead would extrapolate twice at a corner, and magnify its noise twice.
    """
    count, mirror = lines.shape[-1], lines[..., ::-1]
    near = gaussian((np.arange(count) + 0.5) / _KINK_SAMPLES) * np.linspace(1, 0, count)
    last, first = (1.5 * each[..., :1] - 0.5 * each[..., 1:2] for each in (mirror, lines))
    turned = mirror + 2 * (last - mirror) * near + 2 * (first - mirror) * near[::-1]
    return np.concatenate([lines, turned], axis=-1)


def _tapered_covariance(count: int, inward: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Each Gaussian between the added lines and those `inward`, tapered to zero at the far edge.

    The taper is a quintic: unlike `cosine_taper`, it does not change the curvature at the edge.
    """
    extra = _extra_lines(count)
    distance = np.arange(1.0, extra + 1)[:, None]
    share = distance / (extra + 1)
    fade = 1 - share**3 * (10 - 15 * share + 6 * share**2)
    return fade * gaussian((distance + inward) / widths[:, None, None])


def _near_shores(known: np.ndarray) -> np.ndarray:
    """Rows and columns of known cells, which thin out with the distance from a hole."""
    distance = ndimage.distance_transform_cdt(known)
    row, column = np.nonzero(known)
    rank = (row * EVEN_STEPS[0] + column * EVEN_STEPS[1]) % 1 * distance[known] ** _THINNING
    chosen = np.argpartition(rank, min(_SHORE_CELLS, len(rank) - 1))[:_SHORE_CELLS]
    return np.column_stack([row[chosen], column[chosen]])
