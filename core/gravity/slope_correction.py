"""The slope correction of Sandwell and Smith (2014).

A pulse-limited altimeter ranges to the nearest point of the sea, which on a slope lies uphill of
the nadir. The range is then too short, and the height too high, whichever way the sea slopes.
"""

from __future__ import annotations

import re

import numpy as np

from ..earth.models import Quantity, ReferenceField
from ..frame import EARTH_RADIUS_KM, KM_PER_DEGREE, dot, norm
from ..geometry import GridGeometry
from ..grid import Grid, where_known
from ..messages import AltigridError, tr
from ..numerics.local_means import ground_gradient
from ..tracks.passes import mission_labels
from ..tracks.tracks import Tracks, require_sea_surface

STEP = "slope"
TYPICAL_ALTITUDE_KM = 800.0
"""For an unknown mission: most of those in the table below fly near this altitude."""
_STEP_KM = 1.0
"""Half the span of the differences that give a model's slope: well under its shortest wavelength."""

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


def known_altitude_km(mission: object) -> float | None:
    """A mission's mean altitude, km; None if it is not in the table."""
    name = re.sub(r"[\W_]+", "", str(mission).lower())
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
        geoid has no value.
    """
    require_sea_surface(tracks)
    per_km = slope_correction(geoid, 1.0).sample(*(places or (tracks.x, tracks.y)))
    if not np.isfinite(per_km).any():
        raise AltigridError(
            tr("The surface for the slope correction has no value at any point of the tracks.")
        )
    return _with_correction(tracks, per_km)


def correct_slope_by(tracks: Tracks, model: ReferenceField) -> Tracks:
    """`correct_slope`, with the slope of a reference field at each point."""
    lon, lat = tracks.frame.lonlat(tracks.x, tracks.y)
    step, lat = _STEP_KM / KM_PER_DEGREE, np.clip(lat, -89.9, 89.9)
    squares = np.zeros(len(tracks))
    for east, north in ((step / np.cos(np.radians(lat)), 0), (0, step)):
        ahead, behind = (model.at(lon + s * east, lat + s * north, Quantity.GEOID) for s in (1, -1))
        squares += ((ahead - behind) / (2e3 * _STEP_KM)) ** 2
    return _with_correction(tracks, 1e3 * squares / 2)


def _with_correction(tracks: Tracks, per_km: np.ndarray) -> Tracks:
    """`per_km` is the correction (m) for each km of effective altitude."""
    names = [str(each) for each in mission_labels(tracks.passes)]
    by_name = {name: effective_altitude_km(name) for name in set(names)}
    altitude = np.array([by_name[name] for name in names])[tracks.pass_index]
    return tracks.with_correction(STEP, np.nan_to_num(per_km) * altitude)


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
