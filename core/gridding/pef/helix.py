"""Claerbout's helix: with the rows of a grid joined end to end, a 2-D filter is a 1-D one."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...libraries import fft, linalg

_BLOCK = 128
"""The cells that polynomial division solves for at once. It affects only the speed."""


class Helix:
    """A stencil wound on grids of one shape. Its lag zero is the middle of its top row.

    The helix is closed into a ring, so grids need padding that keeps their edges apart.
    """

    def __init__(self, taps: np.ndarray, shape: tuple[int, int]) -> None:
        row, column = np.nonzero(taps)
        self.shape, self._size = shape, shape[0] * shape[1]
        self._lags = row * shape[1] + column - taps.shape[1] // 2
        self._taps = taps[row, column]

    @cached_property
    def spectrum(self) -> np.ndarray:
        return fft.rfft(np.bincount(self._lags % self._size, self._taps, self._size))

    def convolve(self, values: np.ndarray, adjoint: bool = False) -> np.ndarray:
        return self.filtered(values, self.spectrum.conj() if adjoint else self.spectrum)

    def filtered(self, values: np.ndarray, response: np.ndarray) -> np.ndarray:
        """`values` with their spectrum along the helix multiplied by `response`."""
        return fft.irfft(fft.rfft(values.ravel()) * response, self._size).reshape(values.shape)

    def divide(self, values: np.ndarray) -> np.ndarray:
        """Polynomial division: undoes the convolution, by recursion from the start of the helix.

        It diverges unless the filter `is_minimum_phase`. It skips the zero taps, which makes it 4
        to 9 times as fast as `scipy.signal.lfilter` on 320 x 320 cells.
        """
        near, reach = self._lags < _BLOCK, int(self._lags.max())
        taps = np.bincount(self._lags[near], self._taps[near], _BLOCK)
        within = linalg.toeplitz(taps, np.zeros(_BLOCK))
        inverse = linalg.solve_triangular(within, np.eye(_BLOCK), lower=True)
        earlier = np.arange(_BLOCK)[:, None] - self._lags
        given = np.r_[values.ravel(), np.zeros(_BLOCK)]
        result = np.zeros(reach + len(given))
        for first in range(0, self._size, _BLOCK):  # the block itself is still zero when it is read
            rest = given[first : first + _BLOCK] - result[reach + first + earlier] @ self._taps
            result[reach + first : reach + first + _BLOCK] = inverse @ rest
        return result[reach : reach + self._size].reshape(values.shape)

    def is_minimum_phase(self) -> bool:
        """Whether the spectrum keeps clear of zero and does not wind round it."""
        size = fft.next_fast_len(256 * (int(self._lags.max()) + 1))
        spectrum = fft.rfft(np.bincount(self._lags, self._taps), size)
        phase = np.unwrap(np.angle(spectrum))
        unwound = abs(phase[-1] - phase[0]) < 1
        return bool(np.abs(spectrum).min() > 1e-6 and unwound and spectrum[0].real > 0)


class Padding:
    """At least `margin` cells round a grid, up to a `shape` whose Fourier transform is quick."""

    def __init__(self, inner: tuple[int, ...], margin: int) -> None:
        rows, columns = (fft.next_fast_len(size + 2 * margin, real=True) for size in inner)
        self.margin, self.shape = margin, (rows, columns)
        self._widths = [(margin, full - size - margin) for full, size in zip(self.shape, inner)]
        self._inner = tuple(slice(margin, margin + size) for size in inner)

    @classmethod
    def for_filter(cls, inner: tuple[int, ...], taps: np.ndarray, gap_cells: float) -> Padding:
        """Enough to keep the edges apart: the filter, and three gaps more (rule of thumb)."""
        return cls(inner, int(max(taps.shape) + np.clip(3 * gap_cells, 12, 48)))

    def pad(self, values: np.ndarray, fill: float | None = np.nan) -> np.ndarray:
        """With a `fill` of None, the edge values continue outwards."""
        if fill is None:
            return np.pad(values, self._widths, mode="edge")
        return np.pad(values, self._widths, constant_values=fill)

    def crop(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(self.shape)[self._inner]
