"""The error of gravity that comes from knowing no geoid beyond a grid's edges and in its holes.

An error e in the predicted geoid adds γ / 2π ∫ e / r³ dA to gravity. Beside one straight edge, the
grid's spectrum gives the variance of that exactly. For any other outline, integrating the standard
deviation of e gives an upper bound. That is scaled by the ratio of the exact error to the bound at
the same distance from a straight edge.
"""

from __future__ import annotations

import numpy as np

from ..constants import MEAN_GRAVITY, MGAL
from ..grid import Grid, where_known
from ..libraries import fft, ndimage, special
from ..numerics.algebra import matmul, solve
from ..numerics.spectral.extension import KrigedExtension, line_covariance, spaced_lines
from ..numerics.spectral.field_spectrum import FieldSpectrum, cell_sides_km
from ..numerics.spectral.filters import gaussian
from ..numerics.spectral.sphere import on_the_sphere
from ..numerics.spectral.transform import require_transformable
from ..progress import Progress, advance

# Calibrations, from windows cut out of known fields and from the twin oceans.
_LOCAL_FACTOR = 0.8
"""The sums here overstate the errors found at the rims of those windows."""
_OFFSET_FACTOR = 1.5
"""They understate the offset of a whole map: one grid shows too little of the wavelengths longer
than itself, and maps are often centred on a feature."""
_TILT_FACTOR = 0.7
"""Gravity over γ times the tilt, for wavelengths longer than the grid. It would be 1 if all of the
tilt came from them, but shorter ones add to it."""

# Rules of thumb, chosen by hand.
_MARGIN_CELLS = (12, 150)  # limits on the margin beyond the grid over which errors are summed
_WAVENUMBERS = 40  # steps of the integral along a straight edge
_LAGS_PER_SCALE, _WINDOW_LAGS = 6, 2.5  # the lag of the roughness, and the sigma of its local mean
_LEAST_ROUGHNESS = 0.01  # the share of the mean squared roughness that even the smoothest part gets
_MEDIAN_WEIGHT = 0.002  # far from known cells, this weight makes the roughness the grid's median


def edge_error(geoid: Grid, progress: Progress = None) -> Grid:
    """The error of `gravity_from_geoid` that is due to the grid's edges and holes.

    It leaves out the errors of the heights themselves. A regional tilt counts, because it belongs to
    waves longer than the grid, whose gravity the transform cannot know.

    Args:
        geoid: The heights that are transformed, m: the residual, if a reference field is removed.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        One standard deviation, mGal, on the same cells.
    """
    require_transformable(geoid)
    slope = on_the_sphere(geoid, lambda part, stage: [_slope_error(part, stage)], progress)[0]
    return where_known(geoid, np.abs(slope) * (MEAN_GRAVITY / MGAL / 1e3), "mGal", "edge error")


def _slope_error(geoid: Grid, progress: Progress) -> np.ndarray:
    """The error of gravity over γ, m/km."""
    geometry, extension = geoid.geometry, KrigedExtension(geoid)
    cell = cell_sides_km(geometry)
    edge = _StraightEdge(extension.spectrum, cell.prod() ** 0.5, (cell * geometry.shape).max())

    advance(progress, 0.2)
    before = np.clip(np.array(geometry.shape) // 2, *_MARGIN_CELLS)
    margins = [
        (margin, fft.next_fast_len(size + 2 * margin, real=True) - size - margin)
        for margin, size in zip(before, geometry.shape)
    ]
    if geometry.circles_globe:
        margins[1] = (0, 0)
    inside = tuple(slice(m, m + size) for (m, _), size in zip(margins, geometry.shape))
    depth, distance = _distances_km(np.pad(geoid.known, margins), inside, cell)

    advance(progress, 0.5)
    heights = np.pad(geoid.values - extension.plane, margins, constant_values=np.nan)
    size = np.interp(depth, np.r_[0, edge.km], np.r_[0, edge.geoid_error])
    size *= _relative_roughness(heights, cell, edge.scale_km)
    advance(progress, 0.7)
    upper_bound = _attraction(size, cell)[inside]
    local, broad = (
        upper_bound * np.interp(distance, edge.km, each)
        for each in edge.error_ratios(float(np.mean(before * cell)), extension.plane_error)
    )
    # The plane's error in the middle of the map is an offset that every cell shares.
    offset_variance = (_OFFSET_FACTOR**2 - 1) * broad[geoid.known].min() ** 2
    tilt = np.hypot(*(extension.plane[[1, 0], [0, 1]] - extension.plane[0, 0]) / cell)
    return np.sqrt(local**2 + broad**2 + offset_variance + (_TILT_FACTOR * tilt) ** 2)


class _StraightEdge:
    """Errors on either side of an endless edge, at distances `km` from the nearest cell across it.

    Attributes:
        geoid_error: Of the predicted heights, m.
        slope_error: Of gravity over γ, m/km.
        scale_km: The typical distance beyond the edge from which that error comes.
    """

    def __init__(self, spectrum: FieldSpectrum, cell_km: float, span_km: float) -> None:
        cell, count = np.full(2, cell_km), int(span_km / cell_km) + 1
        # Krige lines beyond the edge from lines inside it, at each wavenumber along the edge.
        inward = spaced_lines(count)
        beyond = spaced_lines(2 * count) + 1
        bounds = np.r_[0, np.geomspace(0.3 / count, np.pi, _WAVENUMBERS)]
        waves, shares = (bounds[1:] + bounds[:-1]) / 2, np.diff(bounds) / np.pi
        powers, widths = spectrum.line_powers(cell, waves), spectrum.terms(cell)[1][:, 0]
        lags = inward[:, None] + beyond
        across = np.tensordot(powers, gaussian(lags / widths[:, None, None]), 1)
        weights = solve(line_covariance(powers, widths, inward, spectrum.noise), across)
        explained = matmul(across.transpose(0, 2, 1), weights)
        posterior = line_covariance(powers, widths, beyond, 0) - explained

        self.km = beyond * cell_km
        self._steps = np.gradient(self.km)
        self._apart = self.km[:, None] + self.km - cell_km
        k = waves[:, None, None] / cell_km
        # The Fourier transform of 1 / (2π r³) along the edge.
        kernel = k * special.k1(k * self._apart) / (np.pi * self._apart) * self._steps
        self.geoid_error = np.sqrt(np.maximum(shares @ np.einsum("wii->wi", posterior), 1e-80))
        slope_variance = shares @ (matmul(kernel, posterior) * kernel).sum(axis=2)
        self.slope_error = np.sqrt(np.maximum(slope_variance, 0))
        parts = (self.geoid_error / self.km) ** 2 * self._steps / self.km
        self.scale_km = float(np.exp(np.average(np.log(self.km), weights=parts)))

    def error_ratios(self, margin_km: float, plane_error: float) -> np.ndarray:
        """The true errors due to the heights and to their plane, over the upper bound.

        That bound gives all the errors in a gap two margins wide the same sign. The plane's error
        does have one sign, so it reaches the middle of a map.
        """
        depth = np.minimum(self.km, 2 * margin_km - self.km)
        size = np.interp(depth, np.r_[0, self.km], np.r_[0, self.geoid_error])
        kernel = self._steps / (np.pi * self._apart**2)
        offset = kernel @ self.geoid_error * plane_error / self.geoid_error[-1]
        return np.array([_LOCAL_FACTOR * self.slope_error, offset]) / (kernel @ size)


def _distances_km(
    known: np.ndarray, inside: tuple[slice, ...], cell: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From every cell to the nearest known one, and from those `inside` to the nearest unknown."""
    if not known[inside].all():
        depth, distance = (ndimage.distance_transform_edt(each, cell) for each in (~known, known))
        return depth, distance[inside]
    # With no holes the distances have a closed form, about ten times as fast as the transform.
    depths, distances = [], []
    for part, size, km in zip(inside, known.shape, cell):
        line = np.arange(size)
        inward = np.minimum(line - part.start, part.stop - 1 - line) * km
        depths.append(np.maximum(-inward, 0))
        distances.append(inward[part] + (km if part.start else np.inf))
    return np.hypot(depths[0][:, None], depths[1]), np.minimum(distances[0][:, None], distances[1])


def _relative_roughness(heights: np.ndarray, cell: np.ndarray, scale_km: float) -> np.ndarray:
    """The size of second differences near each cell, over their size in the whole grid."""
    known = np.isfinite(heights)
    spans = np.array([known.any(axis=1).sum(), known.any(axis=0).sum()])
    lags = np.rint(scale_km / _LAGS_PER_SCALE / cell).astype(int).clip(1, np.maximum(spans // 6, 1))
    strides = np.maximum(lags // 2, 1)
    some = heights[:: strides[0], :: strides[1]]
    squares = np.square(
        [
            np.roll(some, lag, axis) - 2 * some + np.roll(some, -lag, axis)
            for axis, lag in enumerate(lags // strides)
        ]
    )
    count, energy = np.isfinite(squares).sum(axis=0), np.nansum(squares, axis=0)
    if not energy.any():
        return np.ones(heights.shape)
    energy *= count.sum() / energy.sum()
    window = _WINDOW_LAGS * lags / strides
    near_energy, near_count = (
        ndimage.gaussian_filter(each, window, mode="wrap") for each in (energy, count * 1.0)
    )
    # Not `normalised_convolution`: this window wraps, and its prior comes from the blurred values.
    # A few banks can dominate the mean, so unmapped ground is given the median.
    median = np.median(near_energy[count > 0] / near_count[count > 0])
    near = (near_energy + _MEDIAN_WEIGHT * median) / (near_count + _MEDIAN_WEIGHT)
    ratio = np.sqrt(_LEAST_ROUGHNESS + (1 - _LEAST_ROUGHNESS) * near)
    rows, columns = (np.arange(size) // stride for size, stride in zip(heights.shape, strides))
    return ratio[np.ix_(rows, columns)]


def _attraction(size: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """1 / 2π ∫ size / r³ dA on a periodic grid. It is valid only at cells where `size` is zero."""
    down, across = (fft.fftfreq(n, 1 / (n * km)) for n, km in zip(size.shape, cell))
    squared = down[:, None] ** 2 + across**2
    squared[0, 0] = np.inf
    spectrum = fft.rfft2(size)
    spectrum *= fft.rfft2(cell.prod() / (2 * np.pi) / (squared * np.sqrt(squared))).real
    return np.maximum(fft.irfft2(spectrum, size.shape), 0)
