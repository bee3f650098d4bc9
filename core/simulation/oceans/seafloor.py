"""A seeded seafloor: a spreading ridge, fracture zones, hills, seamounts, banks and a coast.

The shapes, and all the numbers that size them, were chosen by hand to resemble real seafloors.
Horizontal lengths are in km, and heights in m.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...frame import rotate_axes
from ...geometry import Extent, GridGeometry
from ...libraries import fft, ndimage
from ...progress import Progress, advance
from .projection import MARGIN_KM

_SHALLOWEST_M = -30.0
_TYPICAL_AREA_KM2 = 150_000.0
_HILL_WIDTH_KM, _HILL_LENGTH_KM = 22.0, 110.0
_RIDGE_DEPTH_M, _OLD_CRUST_DEPTH_M = 2500, 5000
_SUBSIDENCE_M, _MAX_SUBSIDENCE_M = 350, 3300
"""The floor sinks by the first times the square root of its age in Myr, and levels off at the second."""


@dataclass(frozen=True)
class Relief:
    """A kind of seafloor.

    `spreading` is the half rate in mm a year, or zero for old crust far from any ridge. `valley_m`
    is the depth of the axial valley, negative for an axial high, and `fracture_m` that of the
    fracture zones. `hills_m` is an rms. `seamounts` and `banks` are counts in 150,000 km².
    """

    spreading: float
    valley_m: float
    fracture_m: float
    hills_m: float
    seamounts: float
    banks: float


RELIEFS = {
    "ridge": Relief(9, 1400, 1000, 190, 16, 1),
    "fast-ridge": Relief(55, -350, 550, 80, 18, 0),
    "seamounts": Relief(0, 0, 450, 110, 36, 0),
    "banks": Relief(0, 0, 0, 70, 8, 4),
    "plain": Relief(0, 0, 0, 70, 0, 0),
}


def synthetic_seafloor(
    cells: GridGeometry,
    relief: Relief,
    seed: list[int],
    coast: bool = False,
    progress: Progress = None,
) -> np.ndarray:
    """Elevations, m, on square cells in km. Only with `coast` does any rise above the sea."""
    crust, hills, volcanoes, banks, land = (np.random.default_rng([*seed, n]) for n in range(5))
    azimuth = crust.uniform(-0.7, 0.7)
    # One random field distorts every outline, so that none is a perfect line or ellipse.
    distortion = _von_karman_field(cells, crust, 130.0, 130.0, power=2.0)
    floor, exposed = _oceanic_crust(cells, relief, azimuth, distortion, crust)
    advance(progress, 0.4)
    floor += relief.hills_m * exposed * abyssal_hills(cells, hills, azimuth)
    advance(progress, 0.6)

    share = cells.size * cells.dx * cells.dy / _TYPICAL_AREA_KM2
    for _ in range(round(relief.seamounts * share)):
        _add_volcano(floor, cells, volcanoes)
    advance(progress, 0.8)

    west, east, south, north = _without_margin(cells)
    width, height = east - west, north - south
    for _ in range(int(np.ceil(relief.banks * width * height / _TYPICAL_AREA_KM2 / 1.5))):
        # The ridge lies in the west, so banks stand on the older crust of the east.
        start = 0.65 if relief.spreading else 0.1
        place = west + width * banks.uniform(start, 0.9), south + height * banks.uniform(0.15, 0.85)
        _add_bank(floor, cells, place, min(0.1 * min(width, height), 30.0), distortion, banks)
    floor = np.minimum(floor, _SHALLOWEST_M)
    return _with_coast(floor, cells, distortion, land) if coast else floor


def abyssal_hills(cells: GridGeometry, rng: np.random.Generator, azimuth: float) -> np.ndarray:
    """Hills of unit rms, five times longer than wide, across the direction of spreading."""
    return _von_karman_field(cells, rng, _HILL_WIDTH_KM, _HILL_LENGTH_KM, azimuth)


def _von_karman_field(
    cells: GridGeometry,
    rng: np.random.Generator,
    across_km: float,
    along_km: float,
    azimuth: float = 0.0,
    power: float = 1.9,
) -> np.ndarray:
    """A field of unit rms with a von Kármán spectrum, which is flat at longer wavelengths than the two given.

    `across_km` is measured `azimuth` radians anticlockwise from east.
    """
    shape = [fft.next_fast_len(count, real=True) for count in cells.shape]
    north, east = -fft.fftfreq(shape[0], cells.dy)[:, None], fft.rfftfreq(shape[1], cells.dx)
    across, along = rotate_axes(east, north, azimuth)
    gain = (1 + (across * across_km) ** 2 + (along * along_km) ** 2) ** (-power / 2)
    field = fft.irfft2(fft.rfft2(rng.normal(size=shape)) * gain, shape)
    return (field / field.std())[: cells.rows, : cells.columns]


def _oceanic_crust(
    cells: GridGeometry,
    relief: Relief,
    azimuth: float,
    distortion: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The elevation of the crust, m, and the fraction of its hills' height that sediment leaves exposed."""
    west, east, _, _ = _without_margin(cells)
    flow, strike = rotate_axes(cells.x - (0.64 * west + 0.36 * east), cells.y[:, None], azimuth)
    # Fracture zones are small circles about a distant pole.
    strike = strike + rng.choice([-1, 1]) * flow**2 / 9000 + 1.2 * distortion
    count = int(np.ptp(strike) / 60) + 3
    zones = strike.min() - 60 + np.cumsum(np.r_[0, rng.uniform(65, 150, count)])
    segment = np.searchsorted(zones, strike) - 1
    nearest = np.searchsorted((zones[1:] + zones[:-1]) / 2, strike)
    from_zone = (strike - zones[nearest]) * rng.choice([-1, 1], count + 1)[nearest]
    # Each fracture zone is a trough, with a lower ridge along one side.
    trough = np.exp(-((from_zone / 6.5) ** 2)) - 0.4 * np.exp(-(((from_zone - 14) / 7) ** 2))
    size = rng.uniform(0.55, 1.2, count + 1)[nearest] * (1 + 0.2 * distortion[::-1])
    fractures = -relief.fracture_m * size * trough
    swell = ndimage.gaussian_filter(distortion[:, ::-1], 6 / cells.dx)
    if not relief.spreading:
        return fractures - _OLD_CRUST_DEPTH_M + 110 * swell, np.ones(cells.shape)

    # The axis steps left and right in turn at each fracture zone.
    offsets = (-1) ** np.arange(count) * rng.uniform(10, 42, count)
    from_axis = np.abs(flow - offsets[segment] + 1.5 * distortion[::-1, ::-1])
    age_myr = from_axis / relief.spreading
    subsidence = _MAX_SUBSIDENCE_M * np.tanh(_SUBSIDENCE_M * np.sqrt(age_myr) / _MAX_SUBSIDENCE_M)
    floor = -_RIDGE_DEPTH_M - subsidence
    # The axial valley, and the rift mountains beside it.
    floor -= relief.valley_m * np.exp(-((from_axis / 9) ** 2))
    floor += 0.35 * max(relief.valley_m, 0) * np.exp(-(((from_axis - 21) / 13) ** 2))
    floor = ndimage.gaussian_filter(floor, 2.5 / cells.dx)
    exposed = 1 - 0.75 * _smoothstep((age_myr - 10) / 22)
    return floor + fractures * (0.35 + 0.65 * exposed) + 90 * swell, exposed


def _add_volcano(floor: np.ndarray, cells: GridGeometry, rng: np.random.Generator) -> None:
    """Add a cone with an apron and rift zones, truncated to a guyot if it would rise too high."""
    place = rng.uniform(*cells.extent[:2]), rng.uniform(*cells.extent[2:])
    height, summit = min(900 + rng.exponential(850), 3800), rng.uniform(-900, -250)
    radius = height / rng.uniform(130, 200)
    window, x, y = _window_around(cells, place, 2.6 * radius)
    angle = np.arctan2(y, x)
    arms = sum(rng.uniform(0, 0.3 / n) * np.cos(n * angle + rng.uniform(0, 7)) for n in range(2, 7))
    distance = np.hypot(x, y) / (radius * (1 + arms))
    cone = height * np.exp(-((distance / 0.56) ** 1.5)) * (1 - _smoothstep((distance - 1.2) / 0.6))
    floor[window] = np.maximum(floor[window], np.minimum(floor[window] + cone, summit))


def _add_bank(
    floor: np.ndarray,
    cells: GridGeometry,
    place: tuple[float, float],
    radius_km: float,
    distortion: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Add a flat, shallow platform with steep flanks."""
    radius, top = radius_km * rng.uniform(0.7, 1.1), -rng.uniform(40, 150)
    window, x, y = _window_around(cells, place, 1.5 * radius + 110)
    along, across = rotate_axes(x, y, rng.uniform(0, np.pi))
    from_edge = np.hypot(along / 1.3, across * 1.3) - radius + 4 * distortion[window]
    rise = np.exp(-((np.maximum(from_edge, 0) / 15) ** 1.4))
    floor[window] += rise * np.maximum(top - floor[window], 0)


def _with_coast(
    floor: np.ndarray, cells: GridGeometry, distortion: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The seafloor with a continent along the eastern edge, behind a shelf, and an island."""
    west, east, south, north = _without_margin(cells)
    width, height = east - west, north - south
    at_edge = distortion[:, -round(MARGIN_KM / cells.dx)].mean()
    bays = min(0.025 * width, 12.0) * (distortion - at_edge)
    slant = rng.uniform(-0.1, 0.1) * width / height
    inland = cells.x - (east - 0.11 * width) + slant * cells.y[:, None] + bays
    shelf_km = min(0.07 * width, 40.0)
    continent = np.where(inland > 0, 500 * np.tanh(inland / 40), 130 * np.tanh(inland / shelf_km))
    rise = np.exp(-((np.maximum(-inland - shelf_km, 0) / shelf_km) ** 1.5))
    floor = floor + rise * (continent - floor)

    place = west + width * rng.uniform(0.1, 0.2), south + height * rng.uniform(0.25, 0.75)
    window, x, y = _window_around(cells, place, 130.0)
    distance = np.hypot(x, y) * np.exp(0.12 * distortion[window].clip(-3, 3))
    floor[window] += (1500 - floor[window]) * np.exp(-((distance / 19) ** 1.4))
    return floor


def _window_around(
    cells: GridGeometry, place: tuple[float, float], reach_km: float
) -> tuple[tuple[slice, slice], np.ndarray, np.ndarray]:
    """The window of cells within reach of a place, and their offsets from it, km."""
    x, y = cells.x - place[0], cells.y - place[1]
    columns = slice(*np.searchsorted(x, [-reach_km, reach_km]))
    rows = slice(*np.searchsorted(-y, [-reach_km, reach_km]))
    return (rows, columns), x[None, columns], y[rows, None]


def _without_margin(cells: GridGeometry) -> Extent:
    west, east, south, north = cells.extent
    return west + MARGIN_KM, east - MARGIN_KM, south + MARGIN_KM, north - MARGIN_KM


def _smoothstep(share: np.ndarray) -> np.ndarray:
    """A smooth rise from 0 to 1 as `share` does the same."""
    share = np.clip(share, 0, 1)
    return share**2 * (3 - 2 * share)
