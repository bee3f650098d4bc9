"""Filters in the wavenumber domain, true on the sphere through overlapping latitude bands.

A flat transform needs one cell size, but cells narrow towards the poles. Each band is filtered
with its own size, and a cell takes its value from the two bands whose sizes are nearest its own.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from ...grid import Grid
from ...libraries import fft
from ...messages import AltigridError, tr
from ...progress import Progress, advance, portion, thread_count
from ..hole_filling import fit_plane, smooth_fill
from .extension import Continuation, extra_lines
from .filters import Gain
from .periodogram import radial_spectrum, spacing_m, wavenumbers  # noqa: F401 (until callers move)

Response = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A filter's gain at east and north wavenumbers, in radians a metre."""

BYTES_PER_CELL = 130
_BAND_STEP = 0.1
"""Between the logarithms of the cell sizes of neighbouring bands."""
_NARROWEST = 0.02
_SMALLEST_SIDE = 4


class BandedTransform:
    """A grid with its holes filled and a `plane` taken out, extended and transformed."""

    def __init__(
        self,
        grid: Grid,
        isotropic: bool = True,
        progress: Progress = None,
        continuation: Continuation | None = None,
    ) -> None:
        """`isotropic` is for responses that depend only on |k|; see `_weight`.

        With no `continuation`, the plane goes through the rim and the field carries on with the
        least curvature. That needs no estimate, and suits filters that look only a short way.
        """
        geometry = self.geometry = grid.geometry
        require_transformable(grid)
        if continuation:
            values, self.plane = continuation.filled(portion(progress, 0, 0.7)), continuation.plane
        else:
            values = smooth_fill(grid, progress=portion(progress, 0, 0.7)).values
            self.plane = rim_plane(values)
            if geometry.circles_globe:
                self.plane = np.broadcast_to(self.plane.mean(axis=1, keepdims=True), geometry.shape)
        width, self._height = geometry.cell_size_km()
        self._width = np.maximum(width, _NARROWEST * self._height)
        # On the root of the cell's aspect times the field, the sphere's Laplacian has no first derivative.
        self._weight = np.sqrt(self._width / self._height) if isotropic else np.ones((1, 1))
        values = (values - self.plane) * self._weight
        if continuation:
            values = continuation.extended(values)
        else:
            aspect = float(np.median(self._width / self._height))
            if not geometry.circles_globe:
                values = _extended(values.T, aspect).T
            values = _extended(values, 1 / aspect)
        advance(progress, 0.85)
        self._shape, self._spectrum = values.shape, fft.rfft2(values, workers=thread_count())

    def _wavenumbers(self, width_km: float, height_km: float) -> tuple[np.ndarray, np.ndarray]:
        east = 2e-3 * np.pi * fft.rfftfreq(self._shape[1], width_km)
        return east, -2e-3 * np.pi * fft.fftfreq(self._shape[0], height_km)[:, None]

    def filtered(self, response: Response, progress: Progress = None) -> np.ndarray:
        """The filtered field on every cell, without the plane."""
        rows, columns = self.geometry.shape
        bands = list(product(*(_bands(size) for size in (self._width, self._height))))
        result = np.zeros((rows, columns))
        for done, ((width, across), (height, down)) in enumerate(bands):
            share = across() * down()
            used = np.flatnonzero(share.any(axis=1))
            if len(used):
                spectrum = self._spectrum * response(*self._wavenumbers(width, height))
                spectrum = fft.ifft(spectrum, axis=0, overwrite_x=True, workers=thread_count())
                band = fft.irfft(spectrum[used], self._shape[1], workers=thread_count())
                result[used] += share[used] * band[:, :columns]
            advance(progress, (done + 1) / len(bands))
        return result / self._weight

    def radially_filtered(self, gain: Gain, progress: Progress = None) -> np.ndarray:
        """`filtered`, for a gain that depends only on |k|."""
        return self.filtered(lambda east, north: gain(np.hypot(east, north)), progress)


def require_transformable(grid: Grid) -> None:
    """Refuse a grid that is too large for the memory, or has too few known cells."""
    grid.geometry.require_memory(BYTES_PER_CELL)
    if min(grid.geometry.shape) < _SMALLEST_SIDE or grid.known.sum() < _SMALLEST_SIDE**2:
        raise AltigridError(tr("The raster is too small to transform. It needs 4 x 4 known cells."))


def rim_plane(values: np.ndarray, width: int = 1) -> np.ndarray:
    """The plane through the outer `width` cells."""
    rim = values.copy()
    rim[width:-width, width:-width] = np.nan
    return fit_plane(rim)


def _bands(size_km: np.ndarray) -> list[tuple[float, Callable[[], np.ndarray]]]:
    """Each band's cell size, and the maker of its share in every cell."""
    logarithm = np.log(size_km)
    span = np.ptp(logarithm)
    if span < 1e-3:
        return [(float(size_km.mean()), lambda: np.ones(size_km.shape))]
    knots = np.linspace(logarithm.min(), logarithm.max(), int(span / _BAND_STEP) + 2)

    def tent(knot: float) -> Callable[[], np.ndarray]:
        return lambda: np.maximum(1 - np.abs(logarithm - knot) / (knots[1] - knots[0]), 0)

    return [(float(np.exp(knot)), tent(knot)) for knot in knots]


def _extended(values: np.ndarray, aspect: float) -> np.ndarray:
    """More rows, which carry on from the last and lead back to the first with no kink.

    Each wave along an edge dies away as it would in a surface of least curvature. `aspect` is the
    distance between rows over that between columns.
    """
    rows, columns = values.shape
    extra = extra_lines(rows)
    distance = np.arange(1.0, extra + 1)[:, None]
    wave = np.pi * np.arange(columns) / columns * aspect
    fade = np.cos(np.pi / 2 * distance / (extra + 1)) ** 2
    slow, quick = np.minimum(wave * distance, 50), np.minimum((wave + 1 / extra) * distance, 50)
    level, slope = fade * (1 + slow) * np.exp(-slow), fade * distance * np.exp(-quick)

    def onward(edge: np.ndarray, inner: np.ndarray) -> np.ndarray:
        return fft.idct(fft.dct(edge) * level + fft.dct(edge - inner) * slope)

    return np.vstack([values, onward(values[-1], values[-2]) + onward(values[0], values[1])[::-1]])
