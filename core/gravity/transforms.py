"""From the geoid to the gravity anomaly, and the derivatives of either."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum

import numpy as np

from ..constants import EOTVOS, MEAN_GRAVITY, MGAL
from ..earth.ellipsoid import normal_gravity
from ..earth.models import Quantity
from ..frame import EARTH_RADIUS_KM, GLOBE, dot, norm
from ..grid import Grid, GridGeometry, where_known
from ..messages import AltigridError, tr
from ..numerics.hole_filling import smooth_fill
from ..numerics.local_means import ground_gradient
from ..numerics.spectral.extension import Continuation
from ..numerics.spectral.field_spectrum import FieldSpectrum
from ..numerics.spectral.filters import Gain, low_pass
from ..numerics.spectral.periodogram import radial_spectrum
from ..numerics.spectral.sphere import on_the_sphere
from ..numerics.spectral.transform import BandedTransform, require_transformable
from ..progress import Progress, portion
from .recognition import quantity_of

_RADIUS_M = 1e3 * EARTH_RADIUS_KM


class Derivative(IntEnum):
    """What `derivative` computes.

    Attributes:
        TOTAL_HORIZONTAL: The size of the horizontal gradient: µrad for a geoid, Eötvös for gravity.
        VERTICAL_GRADIENT: The downward gradient of gravity, Eötvös; positive over a seamount.
        NORTH_DEFLECTION: Minus the slope of the geoid towards true north, µrad.
        EAST_DEFLECTION: Minus the slope of the geoid towards true east, µrad.
        UPWARD_CONTINUATION: The same quantity at a height above the sea.
    """

    TOTAL_HORIZONTAL = 0
    VERTICAL_GRADIENT = 1
    NORTH_DEFLECTION = 2
    EAST_DEFLECTION = 3
    UPWARD_CONTINUATION = 4


NAMES = {
    Derivative.VERTICAL_GRADIENT: "vertical gravity gradient",
    Derivative.NORTH_DEFLECTION: "north deflection",
    Derivative.EAST_DEFLECTION: "east deflection",
}


def wiener(grid: Grid) -> Gain:
    """Signal over signal and noise, taking the floor of the grid's spectrum for white noise."""
    k, power = radial_spectrum(smooth_fill(grid).values, grid.geometry)
    noise = np.median(power[-max(len(power) // 4, 1) :])
    gain = np.minimum.accumulate(np.clip(1 - noise / (power + 1e-300), 0, 1))
    return lambda wavenumber: np.interp(wavenumber, np.r_[0, k], np.r_[1, gain], right=0)


def gravity_from_geoid(
    geoid: Grid,
    gain: Gain | None = None,
    progress: Progress = None,
    *,
    spectrum: FieldSpectrum | None = None,
) -> Grid:
    """The free-air anomaly of a geoid, with no reference field.

    It is γ (n - 1) N / R at each degree n, where a wavenumber k has the degree for which n (n + 1)
    = (k R)². A tilted plane has no anomaly. Beyond the edges and in the holes, the geoid is
    predicted from its own spectrum.

    Args:
        geoid: Geoid heights, m.
        gain: A filter: a function from the size of the wavenumber, rad/m, to a factor.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.
        spectrum: The spectrum to predict with, in place of the geoid's own. No tilt is then taken
            out, and the result is linear in the heights, as is needed to propagate errors.

    Returns:
        The anomaly, mGal, on the same cells.
    """
    require_transformable(geoid)

    def response(east: np.ndarray, north: np.ndarray) -> np.ndarray:
        k = np.sqrt(east**2 + north**2)
        slope = np.maximum(np.sqrt(k * k + (0.5 / _RADIUS_M) ** 2) - 1.5 / _RADIUS_M, 0)
        return slope if gain is None else slope * gain(k)

    def transform(part: Grid, stage: Progress) -> list[np.ndarray]:
        onward = Continuation(part, spectrum)
        banded = BandedTransform(part, progress=portion(stage, 0, 0.4), continuation=onward)
        return [banded.filtered(response, portion(stage, 0.4, 1))]

    values = on_the_sphere(geoid, transform, progress)[0] * (_gamma(geoid.geometry) / MGAL)
    return replace(where_known(geoid, values, "mGal", "gravity"), removed=geoid.removed)


def plain_derivative(
    grid: Grid,
    kind: Derivative,
    quantity: Quantity | None = None,
    *,
    height_km: float = 10.0,
    cutoff_km: float | None = None,
    gain: Gain | None = None,
    progress: Progress = None,
) -> Grid:
    """`derivative`, of the grid as it is, or as a `gain` filters it."""
    gravity = quantity_of(grid, quantity) == Quantity.GRAVITY
    if not height_km >= 0:
        raise AltigridError(
            tr("HEIGHT cannot be negative: continuing downwards magnifies noise without limit.")
        )
    geometry, smoothing, gamma = grid.geometry, low_pass(cutoff_km), _gamma(grid.geometry)
    radial = kind in (Derivative.VERTICAL_GRADIENT, Derivative.UPWARD_CONTINUATION)
    # The geoid of a gravity anomaly is Δg / (γ k), and a plane in gravity has none that is known.
    integrate = gravity and kind != Derivative.TOTAL_HORIZONTAL

    def transform(part: Grid, stage: Progress) -> list[np.ndarray]:
        banded = BandedTransform(part, radial, portion(stage, 0, 0.4))

        def filtered(
            response: Callable[..., np.ndarray], start: float = 0.4, end: float = 1.0
        ) -> np.ndarray:
            def whole(east: np.ndarray, north: np.ndarray) -> np.ndarray:
                k = np.maximum(np.hypot(east, north), 1e-30)
                return response(k, east, north) * smoothing(k) * (gain(k) if gain else 1)

            return banded.filtered(whole, portion(stage, start, end))

        if kind == Derivative.UPWARD_CONTINUATION:
            return [filtered(lambda k, *_: np.exp(-1e3 * height_km * k)) + banded.plane]
        if kind == Derivative.VERTICAL_GRADIENT:
            return [filtered(lambda k, *_: k if gravity else k * k)]
        right = filtered(lambda k, east, _: 1j * east / k**integrate, 0.4, 0.7)
        up = filtered(lambda k, _, north: 1j * north / k**integrate, 0.7, 1)
        if integrate:
            return [right, up]
        regional = ground_gradient(part.with_values(banded.plane))
        return [right + regional[0] / 1e3, up + regional[1] / 1e3]

    require_transformable(grid)
    found = on_the_sphere(grid, transform, progress)
    if kind == Derivative.UPWARD_CONTINUATION:
        unit, name = ("mGal", "gravity") if gravity else (grid.unit, grid.name)
        return replace(where_known(grid, found[0], unit, name), removed=grid.removed)
    if kind == Derivative.VERTICAL_GRADIENT:
        values = found[0] * (MGAL if gravity else gamma)
        return where_known(grid, values / EOTVOS, "Eötvös", NAMES[kind])
    right, up = found
    if kind == Derivative.TOTAL_HORIZONTAL:
        scale, unit = (MGAL / EOTVOS, "Eötvös") if gravity else (1e6, "µrad")
        return where_known(grid, scale * np.hypot(right, up), unit, "horizontal gradient magnitude")
    sine, cosine = _true_north(geometry)
    factor = -1e6 * (MGAL / gamma if gravity else 1.0)
    if kind == Derivative.NORTH_DEFLECTION:
        return where_known(grid, factor * (right * sine + up * cosine), "µrad", NAMES[kind])
    return where_known(grid, factor * (right * cosine - up * sine), "µrad", NAMES[kind])


def filtered_by(grid: Grid, gain: Gain) -> Grid:
    """A geoid or a gravity anomaly, filtered."""
    quantity = Quantity.GRAVITY if grid.unit == "mGal" else Quantity.GEOID
    return plain_derivative(grid, Derivative.UPWARD_CONTINUATION, quantity, height_km=0, gain=gain)


def _gamma(geometry: GridGeometry) -> np.ndarray:
    if not geometry.frame.on_earth:
        return np.array(MEAN_GRAVITY)
    middle = np.full(geometry.rows, geometry.x.mean())
    return normal_gravity(geometry.frame.lonlat(middle, geometry.y)[1])[:, None]


def _true_north(geometry: GridGeometry) -> tuple[np.ndarray, np.ndarray]:
    """Sine and cosine of the angle from the top of the grid, clockwise, to true north."""
    if geometry.frame.to_lonlat is None:
        return np.zeros(1), np.ones(1)

    def towards_pole(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at, pole = geometry.frame.positions, GLOBE.positions(np.zeros(1), np.full(1, 90.0))[0]
        right = at(x + geometry.dx, y) - at(x - geometry.dx, y)
        up = at(x, y + geometry.dy) - at(x, y - geometry.dy)
        return dot(right, pole) / norm(right), dot(up, pole) / norm(up)

    right, up = geometry.smoothly(towards_pole)
    length = np.maximum(np.hypot(right, up), 1e-30)
    return right / length, up / length
