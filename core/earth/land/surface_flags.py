"""What the products' surface flags say of each point.

Zero is the ocean in every product, but the other codes differ, and a layer does not record whose
they are:

    code  Jason GDR-D, Sentinel-3  Jason GDR-F, Sentinel-6, SWOT  RADS
    1     enclosed sea or lake     land
    2     continental ice          continental water              enclosed sea or lake
    3     land                     aquatic vegetation             land
    4-6                            ice, floating ice, salt basin  continental ice
"""

from __future__ import annotations

import re

import numpy as np

from ...libraries import spatial
from ...tracks.record import as_floats
from ...tracks.tracks import Tracks

SURFACE_NAMES = r"(ancillary_?)?surf(ace)?(_?(type|class(ification)?))?(_?flag)?([._]\d+(_ku)?)?"
_HIGHEST_CODE, _FILL_CODES, _WATER_CODES = 6, (127, 255), (1, 2)

# Rules of thumb, chosen by hand.
_ENCLOSED_KM = 100.0  # water this far from any ocean point is an enclosed sea, and is not masked
_ICE_LATITUDE = 60.0  # degrees; nearer the poles, such points are taken to be on an ice shelf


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


def unmapped_land(tracks: Tracks, mapped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points whose surface flags say land, but which are outside the `mapped` land.

    Returns their indices, and the distance (km) from each to the nearest point on the ocean.
    """
    codes = surface_codes(tracks)
    placed = np.isfinite(tracks.positions).all(axis=1)
    points = np.flatnonzero((codes > 0) & placed & ~mapped)
    to_ocean, ocean = np.full(len(points), np.inf), (codes == 0) & placed
    if len(points) and ocean.any():
        tree = spatial.cKDTree(tracks.positions[ocean], balanced_tree=False, compact_nodes=False)
        to_ocean = tree.query(tracks.positions[points], distance_upper_bound=_ENCLOSED_KM)[0]
    enclosed_sea = np.isin(codes[points], _WATER_CODES) & np.isinf(to_ocean)
    if tracks.frame.on_earth and enclosed_sea.any():  # an ice shelf has one of these codes too
        latitude = tracks.frame.lonlat(tracks.x[points], tracks.y[points])[1]
        enclosed_sea &= np.abs(latitude) < _ICE_LATITUDE
    return points[~enclosed_sea], to_ocean[~enclosed_sea]
