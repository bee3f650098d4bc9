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

import numpy as np

from ...libraries import spatial
from ...tracks.editing.lakes import ICE_LATITUDE, near_caspian, on_lakes, surface_codes
from ...tracks.tracks import Tracks

_WATER_CODES = (1, 2)
_ENCLOSED_KM = 100.0
"""Water this far from any ocean point is an enclosed sea, and is not masked. A rule of thumb."""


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
        enclosed_sea &= np.abs(latitude) < ICE_LATITUDE
    if tracks.frame.on_earth and len(points):  # some products call the Caspian ocean, and some not
        caspian = near_caspian(*tracks.frame.lonlat(tracks.x[points], tracks.y[points]))
        enclosed_sea[caspian] = on_lakes(tracks)[points[caspian]] if caspian.any() else False
    return points[~enclosed_sea], to_ocean[~enclosed_sea]
