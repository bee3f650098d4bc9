"""The Caspian and other large lakes, to which some of the open ocean's limits do not apply."""

from __future__ import annotations

import re

import numpy as np

from ...frame import longitudes_near
from ...numerics.statistics import group_medians
from ..record import as_floats
from ..tracks import Tracks

SURFACE_NAMES = r"(ancillary_?)?surf(ace)?(_?(type|class(ification)?))?(_?flag)?([._]\d+(_ku)?)?"
_HIGHEST_CODE, _FILL_CODES = 6, (127, 255)
_CASPIAN = (46.0, 55.5, 36.0, 47.6)
"""West, east, south and north of a box that holds the Caspian and no other sea."""
_WATER_CODES = (0, 2, 1)
"""A pass's code for water is the first of these that it has. Where 2 is a lake, 1 is land."""
ICE_LATITUDE = 60.0
"""Nearer the poles than this, in degrees, the codes of a lake may be those of an ice shelf."""
ROUGHEST_SEA_M = 0.5
"""More than the median absolute second difference of the noisiest altimeter's heights."""


def surface_codes(tracks: Tracks) -> np.ndarray:
    """Each point's code, or NaN. A layer of several products may hold them in several fields."""
    codes = np.full(len(tracks), np.nan)
    for name, values in tracks.attributes.items():
        if values.dtype.kind in "fiu" and re.fullmatch(SURFACE_NAMES, name, re.IGNORECASE):
            column = as_floats(values)
            column[np.isin(column, _FILL_CODES) | (column < 0)] = np.nan
            # Any other number shows that the field is a measurement, such as a height.
            if np.isin(column[np.isfinite(column)], range(_HIGHEST_CODE + 1)).all():
                codes = np.fmax(codes, column)
    return codes


def near_caspian(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Which places are on the Caspian or on the land round it."""
    west, east, south, north = _CASPIAN
    inside = (lat > south) & (lat < north)
    inside[inside] = np.abs(longitudes_near(lon[inside] - (west + east) / 2, 0)) < (east - west) / 2
    return inside


def on_lakes(tracks: Tracks) -> np.ndarray:
    """`lake_points` for tracks."""
    if not tracks.frame.on_earth:
        return np.zeros(len(tracks), dtype=bool)
    lon, lat = tracks.frame.lonlat(tracks.x, tracks.y)
    return lake_points(lon, lat, tracks.height, surface_codes(tracks), tracks.pass_index)


def lake_points(
    lon: np.ndarray, lat: np.ndarray, height: np.ndarray, codes: np.ndarray, pass_index: np.ndarray
) -> np.ndarray:
    """Which points are on the Caspian or, if no point is on the ocean, on any other lake.

    Products differ in their surface `codes`, so those points must also be as smooth as water. Near
    the Caspian, points with no code count too.
    """
    caspian = near_caspian(lon, lat)
    lakes, inland = caspian & np.isnan(codes), caspian
    if not (codes[~caspian] == 0).any():
        inland = caspian | (np.abs(lat) < ICE_LATITUDE)
    inland = inland & np.isfinite(codes)
    if not inland.any():
        return lakes
    water = np.full(count := pass_index[-1] + 1, np.nan)
    for code in reversed(_WATER_CODES):
        water[pass_index[inland & (codes == code)]] = code
    wet = inland & (codes == water[pass_index])
    measured = wet & np.isfinite(height)
    index, second = pass_index[measured], np.abs(np.diff(height[measured], 2))
    whole = index[2:] == index[:-2]
    smooth = group_medians(index[2:][whole], second[whole], count) < ROUGHEST_SEA_M
    return lakes | (wet & smooth[pass_index])
