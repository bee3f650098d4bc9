"""The slope correction of Sandwell and Smith (2014).

A pulse-limited altimeter ranges to the nearest point of the sea, which on a slope lies uphill of
the nadir. The range is then too short, and the height too high, whichever way the sea slopes.
"""

from __future__ import annotations

import re

import numpy as np

from ..earth.egm import Egm2008
from ..earth.models import Quantity
from ..earth.storage import by_tile
from ..frame import EARTH_RADIUS_KM, KM_PER_DEGREE, dot, longitudes_near, norm, rotate_axes
from ..geometry import GridGeometry
from ..grid import Grid, where_known
from ..libraries import ndimage
from ..messages import AltigridError, tr
from ..numerics.local_means import ground_gradient
from ..progress import in_threads
from ..tracks.passes import mission_labels
from ..tracks.tracks import Tracks, from_altimeter, pass_edges, require_sea_surface

STEP = "slope"
TYPICAL_ALTITUDE_KM = 800.0
"""For an unknown mission: most of those in the table below fly near this altitude."""
_STEP_DEGREES, _DERIVATIVE = 1 / 40, np.array([1, -8, 0, 8, -1]) / 12
"""The lattice and the differences that give EGM2008's slope: a seventh of its shortest wavelength."""

# Mean altitudes, km, by patterns for a name in lower case without spaces or punctuation. Those of
# SWOT, Sentinel-6, GFO and GEOS-3 are nominal; the rest are from Scripps's 2021 update of the
# paper's Table 1.
_ALTITUDES_KM = (
    (r"topex|poseidon|jason|ostm|sentinel6|sntnl6|^(tp|tx|ja?[123]|s6)", 1347.0),
    (r"envisat|saral|altika|^(ers|e[12]|n1|enn?$|al[gn]?$|sa$|srl)", 795.0),
    (r"geosat|seasat|^(gfo|g[12]$|gs$|ss$)", 797.0),
    (r"cryosat|^(cs?2)", 731.0),
    (r"sentinel3|sntnl3|^(s3|3[ab]$)", 813.0),
    (r"haiyang|^(hy2|h2)", 971.0),
    (r"swot|^swon", 891.0),
    (r"^geos3", 840.0),
)
_LASER = r"icesat|^is2$|^atl\d"
_SAR = r"^(?!.*lrm)(sentinel3|sntnl3|s3|3[ab]$|.*sar$|(sentinel6|s6).*hr$)"
"""Sentinel-3 unless its name says PLRM, and any mission whose name ends in SAR or, for Sentinel-6, HR."""


def known_altitude_km(mission: object) -> float | None:
    """A mission's mean altitude, km; None if it is not in the table."""
    name = _plain(mission)
    return next((km for pattern, km in _ALTITUDES_KM if re.search(pattern, name)), None)


def effective_altitude_km(mission: str | None) -> float:
    """A mission's altitude H as the slope correction needs it on a round Earth: H / (1 + H / R).

    Args:
        mission: Its name in any usual spelling, such as "Jason-2", "j2" or "SARAL/AltiKa". One that
            is unknown, or None, is taken to fly at 800 km, as most do.

    Returns:
        The effective altitude, km.

    Example:
        >>> from altigrid import core
        >>> round(core.effective_altitude_km("TOPEX/Poseidon"))
        1112
    """
    altitude = known_altitude_km(mission) or TYPICAL_ALTITUDE_KM
    return altitude / (1 + altitude / EARTH_RADIUS_KM)


def slope_correction(geoid: Grid, altitude_km: float) -> Grid:
    """How much too high an altimeter finds a sloping sea: s² He / 2 for a slope s.

    Args:
        geoid: The whole geoid or mean sea surface, m, with no reference field removed. Noise in it
            adds to the slope, so it should be smooth from cell to cell.
        altitude_km: The effective altitude He, km, as `effective_altitude_km` gives it.

    Returns:
        The height to subtract, m, on the same cells. It is nodata where the geoid is, and where a
        cell lacks a neighbour in its row or in its column.
    """
    if not 0 < altitude_km < np.inf:
        raise AltigridError(tr("The altitude must be a positive number of km."))
    if geoid.removed or geoid.unit not in ("m", ""):
        raise AltigridError(
            tr(
                "The slope correction needs the whole geoid or mean sea surface, in metres and "
                "with no reference field removed."
            )
        )
    geometry = geoid.geometry
    right, up = ground_gradient(geoid)
    cosine, sine = _axis_angle(geometry)
    squared = 1e-6 * (right**2 + ((up - cosine * right) / sine) ** 2)  # from m/km to radians
    return where_known(geoid, squared * 1e3 * altitude_km / 2, "m", "slope correction")


def correct_slope(
    tracks: Tracks, geoid: Grid, places: tuple[np.ndarray, np.ndarray] | None = None
) -> Tracks:
    """Subtract the slope correction from tracks, each pass at its own mission's altitude.

    Args:
        tracks: The points, with heights in m.
        geoid: The whole geoid or mean sea surface, m.
        places: The points' x and y in the geoid's frame, if that is not their own.

    Returns:
        The tracks with the correction `slope` in place of any earlier one. It is zero where the
        geoid has no value, in swaths, and for a laser.
    """
    require_sea_surface(tracks)
    per_km = slope_correction(geoid, 1.0).sample(*(places or (tracks.x, tracks.y)))
    if not np.isfinite(per_km).any():
        raise AltigridError(
            tr("The surface for the slope correction has no value at any point of the tracks.")
        )
    located = (tracks.swaths | _named(tracks, _LASER))[tracks.pass_index]
    return tracks.with_correction(STEP, np.nan_to_num(per_km) * _altitudes_km(tracks) * ~located)


def radar_passes(tracks: Tracks) -> np.ndarray:
    """Which passes range to the nearest point of the sea. A swath and a laser locate their echoes."""
    return from_altimeter(tracks) & ~_named(tracks, _LASER)


def slope_effect(tracks: Tracks, wanted: np.ndarray) -> np.ndarray:
    """How much too high (m) the `wanted` points are, by the slope of EGM2008; zero at the others.

    The footprint of a synthetic aperture is narrow along the track, so only the slope across counts.
    """
    lon, lat = tracks.frame.lonlat(tracks.x, tracks.y)
    east, north = _geoid_slopes(np.where(wanted, lon, np.nan), lat)
    squares = east**2 + north**2
    if len(sar := np.flatnonzero(_named(tracks, _SAR)[tracks.pass_index] & wanted)):
        edges, own = pass_edges(tracks), tracks.pass_index[sar]
        behind, ahead = np.clip([sar - 1, sar + 1], edges[own], edges[own + 1] - 1)
        eastward = longitudes_near(lon[ahead] - lon[behind], 0) * np.cos(np.radians(lat[sar]))
        heading = np.nan_to_num(np.arctan2(lat[ahead] - lat[behind], eastward))
        squares[sar] = rotate_axes(east[sar], north[sar], heading)[1] ** 2
    return 1e3 * _altitudes_km(tracks) * squares / 2


def _geoid_slopes(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """EGM2008's slopes to the east and the north, in radians; zero at a place that is not on the globe.

    They are differenced on a lattice and interpolated, which is far quicker than at each point.
    """
    lat = np.where(np.abs(lat) <= 90, np.clip(lat, -89, 89), np.nan)  # no altimeter passes 88°
    slopes, step_m = np.zeros(len(lon), complex), 1e3 * KM_PER_DEGREE * _STEP_DEGREES

    def fill(job: tuple[int, np.ndarray]) -> None:
        own = job[1]
        places = np.array([lat[own], longitudes_near(lon[own], lon[own[0]])]) / _STEP_DEGREES
        rows, columns = (np.arange(np.floor(each.min()) - 2, each.max() + 4) for each in places)
        geoid = Egm2008().on_lattice(columns * _STEP_DEGREES, rows * _STEP_DEGREES, Quantity.GEOID)
        east, north = (ndimage.correlate1d(geoid, _DERIVATIVE / step_m, axis) for axis in (1, 0))
        east /= np.cos(np.radians(rows * _STEP_DEGREES))[:, None]
        nodes, below = (east + 1j * north).ravel(), np.floor(places)
        up, right = places - below
        at = ((below[0] - rows[0]) * len(columns) + below[1] - columns[0]).astype(np.int64)
        low, high = (nodes[i] + right * (nodes[i + 1] - nodes[i]) for i in (at, at + len(columns)))
        slopes[own] = low + up * (high - low)

    in_threads(fill, by_tile(lon, lat))
    return slopes.real, slopes.imag


def _named(tracks: Tracks, pattern: str) -> np.ndarray:
    """Which passes are of the missions that a pattern describes."""
    names, index = np.unique(mission_labels(tracks.passes).astype(str), return_inverse=True)
    return np.array([bool(re.search(pattern, _plain(name))) for name in names], dtype=bool)[index]


def _altitudes_km(tracks: Tracks) -> np.ndarray:
    """The effective altitude at each point."""
    names, index = np.unique(mission_labels(tracks.passes).astype(str), return_inverse=True)
    return np.array([effective_altitude_km(name) for name in names])[index[tracks.pass_index]]


def _plain(mission: object) -> str:
    return re.sub(r"[\W_]+", "", str(mission).lower())


def _axis_angle(geometry: GridGeometry) -> tuple[np.ndarray, np.ndarray]:
    """The cosine and sine of the angle on the ground between the grid's rows and its columns."""
    if geometry.frame.to_lonlat is None:
        return np.zeros(1), np.ones(1)

    def angle(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at, dx, dy = geometry.frame.positions, 1e-3 * geometry.dx, 1e-3 * geometry.dy
        right, up = at(x + dx, y) - at(x - dx, y), at(x, y + dy) - at(x, y - dy)
        cosine = dot(right, up) / (norm(right) * norm(up))
        return cosine, np.sqrt(1 - cosine**2)

    return geometry.smoothly(angle)
