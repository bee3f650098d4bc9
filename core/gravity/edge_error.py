"""The error of gravity that comes from knowing no geoid beyond a grid's edges and in its holes.

An error e in the predicted geoid adds γ / 2π ∫ e / r³ dA to gravity. Beside one straight edge, the
grid's spectrum gives the variance of that exactly. For any other outline the integral is taken over
the size of e, as if all errors had one sign, and is then reduced as much as it must be at the same
distance from a straight edge.
"""

from __future__ import annotations

import numpy as np

from ..constants import MEAN_GRAVITY, MGAL
from ..grid import Grid, where_known
from ..libraries import fft, ndimage, special
from ..numerics.spectral.extension import Continuation, line_covariance, spaced_lines
from ..numerics.spectral.field_spectrum import FieldSpectrum, bell, cell_sides_km
from ..numerics.spectral.sphere import on_the_sphere
from ..numerics.spectral.transform import require_transformable
from ..progress import Progress, advance

_MOST_MARGIN = 150
_EVEN_SHARE = 0.01
"""The share of the grid's mean roughness that even its smoothest part is given."""
_CALIBRATION = 0.8
"""The sums here overstate the errors found at the rims of windows cut from known fields."""
_OFFSET_DOUBT = 1.5
"""They understate the offset of a whole twin-ocean map: one grid shows too little of the waves
longer than itself, and maps are often centred on a feature."""
_WINDOW_LAGS = 2.5
_USUAL_WEIGHT = 0.002
"""Far from known cells, this weight makes the roughness the grid's median."""
_TILT_SHARE = 0.7
"""Gravity over γ times the tilt, for waves longer than the grid. It would be 1 if all of the tilt
came from them, but shorter waves add to it."""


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
    geometry, continuation = geoid.geometry, Continuation(geoid)
    cell = cell_sides_km(geometry)
    edge = _StraightEdge(continuation.spectrum, cell.prod() ** 0.5, (cell * geometry.shape).max())

    advance(progress, 0.2)
    before = np.clip(np.array(geometry.shape) // 2, 12, _MOST_MARGIN)
    margins = [
        (margin, fft.next_fast_len(size + 2 * margin, real=True) - size - margin)
        for margin, size in zip(before, geometry.shape)
    ]
    if geometry.circles_globe:
        margins[1] = (0, 0)
    inside = tuple(slice(m, m + size) for (m, _), size in zip(margins, geometry.shape))
    depth, distance = _distances_km(np.pad(geoid.known, margins), inside, cell)

    advance(progress, 0.5)
    heights = np.pad(geoid.values - continuation.plane, margins, constant_values=np.nan)
    size = np.interp(depth, np.r_[0, edge.km], np.r_[0, edge.geoid_error])
    size *= _relative_roughness(heights, cell, edge.scale_km)
    advance(progress, 0.7)
    one_signed = _attraction(size, cell)[inside]
    local, broad = (
        one_signed * np.interp(distance, edge.km, each)
        for each in edge.reductions(float(np.mean(before * cell)), continuation.plane_error)
    )
    # What the plane's error leaves in the middle is shared by every cell.
    doubt = (_OFFSET_DOUBT**2 - 1) * broad[geoid.known].min() ** 2
    plane = continuation.plane
    tilt = np.hypot(*(np.array([plane[1, 0], plane[0, 1]]) - plane[0, 0]) / cell)
    return np.sqrt(local**2 + broad**2 + doubt + (_TILT_SHARE * tilt) ** 2)


class _StraightEdge:
    """Errors on either side of an endless edge, at distances `km` from the nearest cell across it.

    Attributes:
        geoid_error: Of the predicted heights, m.
        slope_error: Of gravity over γ, m/km.
        scale_km: The typical distance beyond the edge from which that error comes.
    """

    def __init__(self, spectrum: FieldSpectrum, cell_km: float, span_km: float) -> None:
        cell, count = np.full(2, cell_km), int(span_km / cell_km) + 1
        inward = spaced_lines(count)
        beyond = spaced_lines(2 * count) + 1
        bounds = np.r_[0, np.geomspace(0.3 / count, np.pi, 40)]
        waves, shares = (bounds[1:] + bounds[:-1]) / 2, np.diff(bounds) / np.pi
        powers, widths = spectrum.by_wave(cell, waves), spectrum.terms(cell)[1][:, 0]
        across = np.tensordot(powers, bell(inward[:, None] + beyond, widths[:, None, None]), 1)
        weights = np.linalg.solve(line_covariance(powers, widths, inward, spectrum.noise), across)
        left = line_covariance(powers, widths, beyond, 0) - across.transpose(0, 2, 1) @ weights

        self.km = beyond * cell_km
        self._steps = np.gradient(self.km)
        self._apart = self.km[:, None] + self.km - cell_km
        k = waves[:, None, None] / cell_km
        kernel = k * special.k1(k * self._apart) / (np.pi * self._apart) * self._steps
        self.geoid_error = np.sqrt(np.maximum(shares @ np.einsum("wii->wi", left), 1e-80))
        self.slope_error = np.sqrt(np.maximum(shares @ ((kernel @ left) * kernel).sum(axis=2), 0))
        parts = (self.geoid_error / self.km) ** 2 * self._steps / self.km
        self.scale_km = float(np.exp(np.average(np.log(self.km), weights=parts)))

    def reductions(self, margin_km: float, plane_error: float) -> np.ndarray:
        """The errors from the heights and from their plane, over that of one sign from a gap two
        margins wide.

        The error of the plane does have one sign, and so it reaches the middle of a map.
        """
        depth = np.minimum(self.km, 2 * margin_km - self.km)
        size = np.interp(depth, np.r_[0, self.km], np.r_[0, self.geoid_error])
        kernel = self._steps / (np.pi * self._apart**2)
        offset = kernel @ self.geoid_error * plane_error / self.geoid_error[-1]
        return np.array([_CALIBRATION * self.slope_error, offset]) / (kernel @ size)


def _distances_km(
    known: np.ndarray, inside: tuple[slice, ...], cell: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From every cell to the nearest known one, and from those `inside` to the nearest unknown."""
    if not known[inside].all():
        depth, distance = (ndimage.distance_transform_edt(each, cell) for each in (~known, known))
        return depth, distance[inside]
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
    lags = np.clip(np.rint(scale_km / 6 / cell), 1, np.maximum(spans // 6, 1)).astype(int)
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
    # A few banks can make most of the mean, and the unseen ground is likelier to be like the rest.
    usual = np.median(near_energy[count > 0] / near_count[count > 0])
    near = (near_energy + _USUAL_WEIGHT * usual) / (near_count + _USUAL_WEIGHT)
    ratio = np.sqrt(_EVEN_SHARE + (1 - _EVEN_SHARE) * near)
    rows, columns = (np.arange(size) // stride for size, stride in zip(heights.shape, strides))
    return ratio[np.ix_(rows, columns)]


def _attraction(size: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """1 / 2π ∫ size / r³ dA on a periodic grid, where `size` itself is zero."""
    down, across = (fft.fftfreq(n, 1 / (n * km)) for n, km in zip(size.shape, cell))
    squared = down[:, None] ** 2 + across**2
    squared[0, 0] = np.inf
    spectrum = fft.rfft2(size)
    spectrum *= fft.rfft2(cell.prod() / (2 * np.pi) / (squared * np.sqrt(squared))).real
    return np.maximum(fft.irfft2(spectrum, size.shape), 0)
