"""Whether data are marine, so that land is to be masked, or are a survey of the land itself."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...coastline import Coastline
from ...grid import Grid
from ...quantities import HIGHEST_GEOID_M
from ...tracks.editing.lakes import ROUGHEST_SEA_M, surface_codes
from ...tracks.swaths.lattice import swaths_as_profiles
from ...tracks.tracks import Tracks

# Rules of thumb, chosen by hand. Roughness is the median absolute second difference.
_SMOOTHEST_SEA_M = 1e-3
_ROUGHNESS_RATIO = 4.0  # of the land or the shore to the sea, if land contaminates the echoes
_STRAY_SHARE = 0.03  # of a marine survey, that a coarse coastline may put on land
_FEWEST_DIFFERENCES = 10  # at sea
_MOST_TESTED = 200_000  # more points are subsampled


def like_sea_surface(good: Tracks, at_sea: np.ndarray) -> bool:
    """Whether the points `at_sea` have the size and the smoothness of sea-surface heights."""
    second, links = np.abs(np.diff(good.height, 2)), good.links()
    used = links[1:] & links[:-1] & at_sea[2:] & at_sea[1:-1] & at_sea[:-2]
    if good.unit != "m" or used.sum() < _FEWEST_DIFFERENCES:
        return False
    size = np.quantile(np.abs(good.height[at_sea]), 0.75)
    return bool(size < HIGHEST_GEOID_M and np.median(second[used]) < ROUGHEST_SEA_M)


def lies_on_land(data: Tracks | Grid | Sequence[Tracks], coastline: Coastline) -> bool:
    """Whether data are a survey of the land, which a land mask would destroy.

    They are marine if they stop at the coast, or if surface flags put some of them on the ocean.
    Tracks that cross the coast are marine only if they look like sea-surface heights at sea. Those,
    and rasters, must then lie mostly at sea, or else break up at the shore as echoes do.

    Args:
        data: Tracks, some batches of them, or a raster.
        coastline: The land.

    Returns:
        True if the land is best left unmasked.

    Example:
        >>> import shapely.geometry
        >>> from altigrid import core
        >>> tracks = core.simulate_survey((50, 52, -36, -34), days=30).tracks
        >>> core.lies_on_land(tracks, core.Coastline([shapely.geometry.box(40, -40, 60, -30).wkb]))
        True
    """
    if isinstance(data, Grid):
        return _grid_on_land(data, coastline)
    batches = [data] if isinstance(data, Tracks) else data
    verdicts = [
        _tracks_on_land(swaths_as_profiles(each.good())[0], coastline)
        for each in batches
        if not each.flag.all()
    ]
    return bool(verdicts) and all(verdicts)


def _tracks_on_land(good: Tracks, coastline: Coastline) -> bool:
    if len(good) > _MOST_TESTED:  # runs of a hundred points, evenly spread
        good = good.take(np.arange(len(good)) // 100 % (len(good) // _MOST_TESTED + 1) == 0)
    ashore = coastline.contains(good.x, good.y, good.frame)
    if ashore.mean() <= _STRAY_SHARE or (surface_codes(good)[~ashore] == 0).any():
        return False
    if not like_sea_surface(good, ~ashore):
        return True
    return bool(ashore.mean() > 0.5) and not _rougher_ashore(good.height, ashore, good.links())


def _grid_on_land(grid: Grid, coastline: Coastline) -> bool:
    geometry = grid.geometry
    # Whole rows and columns, so that each value keeps its neighbours.
    rows, columns = (slice(None, None, 1 + size // 100) for size in geometry.shape)
    x, y, values = (
        np.r_[each[rows].ravel(), each[:, columns].T.ravel()]
        for each in (*np.broadcast_arrays(geometry.x, geometry.y[:, None]), grid.values)
    )
    known, ashore = np.isfinite(values), coastline.contains(x, y, geometry.frame)
    if np.count_nonzero(ashore & known) <= known.sum() / 2:
        return False
    joined = (np.abs(np.diff(x)) < 1.5 * geometry.dx) & (np.abs(np.diff(y)) < 1.5 * geometry.dy)
    return not _rougher_ashore(values, ashore, joined & known[1:] & known[:-1])


def _rougher_ashore(values: np.ndarray, ashore: np.ndarray, joined: np.ndarray) -> bool:
    """Whether profiles are far rougher on land, or where they cross the shore, than at sea."""
    second, whole = np.abs(np.diff(values, 2)), joined[1:] & joined[:-1]
    on_land = ashore[2:].astype(int) + ashore[1:-1] + ashore[:-2]
    sea, shore, land = (second[whole & np.isin(on_land, counts)] for counts in (0, (1, 2), 3))
    if len(sea) < _FEWEST_DIFFERENCES:
        return False
    limit = _ROUGHNESS_RATIO * max(np.median(sea), _SMOOTHEST_SEA_M)
    return any(len(part) > 3 and np.median(part) > limit for part in (shore, land))
