"""The likeliest field beyond a grid's edges and in its holes, given the grid's own spectrum."""

from __future__ import annotations

import numpy as np

from ...grid import Grid
from ...libraries import fft, ndimage
from ...progress import Progress
from ..hole_filling import smooth_fill
from .field_spectrum import EVEN_STEPS, JITTER, FieldSpectrum, bell, cell_sides_km, scattered_cells

_CHANCE_TILT = 6.0
"""The χ² of a tilt that is half believed. A field with no tilt reaches it one time in twenty."""
_SHORE_CELLS = 500
_ROUNDING = 4.0
"""The number of samples over which the kink of a mirrored line is rounded off."""


class Continuation:
    """Kriging of a grid about its `plane`.

    With no `spectrum`, one is fitted, and the plane tilts as far as chance cannot explain the grid's
    tilt. With one, the plane is level and everything is linear in the grid's values.

    Attributes:
        spectrum: The field's spectrum.
        plane: What the field returns to far from the known cells, at every cell.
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
        weighted = np.linalg.solve(self.spectrum.among(self._cell, places), design)
        normal, right = weighted.T @ design, weighted.T @ (values - values.mean())
        tilt, doubt = np.zeros(2), 1 / normal[0, 0]
        if spectrum is None:
            lever = normal[0, 1:] / normal[0, 0]
            precision = normal[1:, 1:] - np.outer(lever, normal[0, 1:])
            covariance = np.linalg.pinv(precision, 1e-10)
            tilt = covariance @ (right[1:] - lever * right[0])
            belief = 1 - 1 / (1 + (tilt @ precision @ tilt / _CHANCE_TILT) ** 2)
            tilt, doubt = belief * tilt, doubt + belief * np.trace(covariance) / 2
        level = values.mean() + (right[0] - normal[0, 1:] @ tilt) / normal[0, 0]
        down, across = (2 * (np.arange(size) + 0.5) / size - 1 for size in shape)
        self.plane = (level + tilt[0] * down)[:, None] + tilt[1] * across
        self.plane_error = float(np.sqrt(max(doubt, 0)))

    def filled(self, progress: Progress = None) -> np.ndarray:
        """The grid's values, with its holes filled.

        Kriging from a few hundred cells, most of them near the shores, gives the broad shape. A thin
        plate then takes up what that misses.
        """
        grid = self._grid
        if grid.known.all():
            return grid.values
        places = _near_shores(grid.known)
        at = tuple(places.T)
        covariance = self.spectrum.among(self._cell, places)
        loads = np.linalg.solve(covariance, grid.values[at] - self.plane[at])
        broad = self.plane + self._spread(places, loads)
        return broad + smooth_fill(grid.with_values(grid.values - broad), progress=progress).values

    def _spread(self, places: np.ndarray, loads: np.ndarray) -> np.ndarray:
        """The sum of the covariances with `places`, times their loads, at every cell."""
        variances, widths = self.spectrum.terms(self._cell)
        shape = self._grid.geometry.shape
        padded = [fft.next_fast_len(2 * size, real=True) for size in shape]
        down, across = (
            bell(fft.fftfreq(size, 1 / size), width[:, None])
            for size, width in zip(padded, widths.T)
        )
        spikes = np.zeros(shape)
        spikes[tuple(places.T)] = loads
        spectrum = fft.rfft2(spikes, padded)
        spectrum *= (fft.fft(down).real.T * variances) @ fft.rfft(across).real
        spectrum = fft.ifft(spectrum, axis=0, overwrite_x=True)[: shape[0]]
        return fft.irfft(spectrum, padded[1])[:, : shape[1]]

    def extended(self, values: np.ndarray) -> np.ndarray:
        """Departures from the plane, with more rows and columns that lead round to the first."""
        if not self._grid.geometry.circles_globe:
            values = self._more_rows(values.T, self._cell[::-1], periodic=False).T
        return self._more_rows(values, self._cell, periodic=True)

    def _more_rows(self, values: np.ndarray, cell: np.ndarray, periodic: bool) -> np.ndarray:
        """Each wave along an edge is predicted from the same wave in rows further in."""
        rows, columns = values.shape
        inward = spaced_lines(rows)
        lines = np.stack([values[-1 - inward], values[inward]])
        if not periodic:
            lines = _mirrored(lines)
        length = lines.shape[-1]
        powers = self.spectrum.by_wave(cell, 2 * np.pi * fft.rfftfreq(length))
        widths = self.spectrum.terms(cell)[1][:, 0]
        covariance = line_covariance(powers, widths, inward, self.spectrum.noise)
        loads = np.linalg.solve(covariance, fft.rfft(lines).T)
        reach = _reach(rows, inward, widths).transpose(1, 0, 2)
        onward = []
        for side in loads.T:
            sources = np.ascontiguousarray((powers.T[:, None] * side).reshape(-1, len(powers)))
            waves = (reach.reshape(len(reach), -1) @ sources.view(float)).view(complex)
            onward.append(fft.irfft(waves, length)[:, :columns])
        return np.vstack([values, onward[0] + onward[1][::-1]])


def extra_lines(count: int) -> int:
    """How many rows to add to `count`, to part the last from the first in a periodic transform."""
    return fft.next_fast_len(count + int(np.clip(count, 24, 600)), real=True) - count


def spaced_lines(count: int) -> np.ndarray:
    """Some of `count` lines: all of the first few, and then ever fewer."""
    return np.unique(np.rint(np.geomspace(1, count, int(4 * np.log(count)) + 2)).astype(int)) - 1


def line_covariance(
    powers: np.ndarray, widths: np.ndarray, lines: np.ndarray, noise: float
) -> np.ndarray:
    """For each wave, its covariance among `lines`, from its `powers` in Gaussians of `widths`."""
    covariance = np.tensordot(powers, bell(lines[:, None] - lines, widths[:, None, None]), 1)
    return covariance + (noise + JITTER * covariance[:, :1, :1]) * np.eye(len(lines))


def _mirrored(lines: np.ndarray) -> np.ndarray:
    """Lines followed by their mirror images, which makes them periodic, with no kink at the joins.

    Predicting them instead would extrapolate twice at a corner, and magnify its noise twice.
    """
    count, mirror = lines.shape[-1], lines[..., ::-1]
    near = bell(np.arange(count) + 0.5, _ROUNDING) * np.linspace(1, 0, count)
    last, first = (1.5 * each[..., :1] - 0.5 * each[..., 1:2] for each in (mirror, lines))
    turned = mirror + 2 * (last - mirror) * near + 2 * (first - mirror) * near[::-1]
    return np.concatenate([lines, turned], axis=-1)


def _reach(count: int, inward: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Each Gaussian between the added lines and those `inward`, faded out before the far edge."""
    extra = extra_lines(count)
    distance = np.arange(1.0, extra + 1)[:, None]
    share = distance / (extra + 1)
    fade = 1 - share**3 * (10 - 15 * share + 6 * share**2)
    return fade * bell(distance + inward, widths[:, None, None])


def _near_shores(known: np.ndarray) -> np.ndarray:
    """Rows and columns of known cells, which thin out with the distance from a hole."""
    distance = ndimage.distance_transform_cdt(known)
    row, column = np.nonzero(known)
    rank = (row * EVEN_STEPS[0] + column * EVEN_STEPS[1]) % 1 * distance[known] ** 1.5
    chosen = np.argpartition(rank, min(_SHORE_CELLS, len(rank) - 1))[:_SHORE_CELLS]
    return np.column_stack([row[chosen], column[chosen]])
