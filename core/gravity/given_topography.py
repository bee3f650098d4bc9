"""A mean dynamic topography that comes from the user's raster, or from the product's own column."""

from __future__ import annotations

import numpy as np

from ..earth.cells import require_earth
from ..earth.egm import Egm2008
from ..earth.models import Quantity
from ..geometry import GridGeometry
from ..grid import Grid
from ..libraries import ndimage
from ..messages import tr
from ..numerics.hole_filling import nearest_fill
from ..numerics.local_means import cell_means
from ..numerics.resampling import require_covered, resampled, sample_smoothly
from ..quantities import LARGEST_TOPOGRAPHY_M, TOPOGRAPHY
from ..tiling.records import REMOVED_TOPOGRAPHY
from ..tracks.editing.lakes import near_caspian
from ..tracks.sources import numeric_attribute
from ..tracks.tracks import Tracks

STEP = "mdt"
_CELL_KM, _MOST_CELLS = 6.0, 40_000
"""A column is averaged on cells of at least this size. The limits here are chosen by hand."""
_REACH_KM = 60.0
"""Further than this from a value, the topography is the smoothed nearest value."""
_MOST_FILL_SHARE = 0.1


def remove_topography(tracks: Tracks, topography: Grid | None) -> Tracks:
    """Subtract a mean dynamic topography (m). It is no part of the geoid, and is never restored.

    With None, the tracks' own column is subtracted, and is interpolated to the points that lack it.
    """
    if topography is not None:
        require_earth(tracks.frame)
        lon, lat = tracks.frame.lonlat(tracks.x, tracks.y)
        values = sample_smoothly(topography, lon, lat)
        needed = (tracks.flag == 0) & ~near_caspian(lon, lat)  # the ocean's models leave it out
        return tracks.with_correction(STEP, require_covered(values, needed, "MDT"))
    values, share = _column(tracks), column_share(tracks)
    if share <= (0 if tracks.swaths.any() else 0.5):
        return tracks
    if share < 1:
        means = _gridded(tracks, values, tracks.extent())
        interpolated = resampled(means, tracks.x, tracks.y, masked=False)
        values = np.where(np.isfinite(values), values, interpolated)
    return tracks.with_correction(STEP, np.nan_to_num(values))


def remove_caspian_level(tracks: Tracks) -> tuple[Tracks, float | None]:
    """Add the Caspian's level above the geoid (m) to the topography of its points, and return it.

    It is about -28 m, which would be a cliff in a map that has another sea too.
    """
    lon, lat = tracks.frame.lonlat(tracks.x, tracks.y)
    caspian = near_caspian(lon, lat)
    if not len(good := np.flatnonzero(caspian & (tracks.flag == 0))):
        return tracks, None
    geoid = Egm2008().at(lon[good], lat[good], Quantity.GEOID)
    level = float(np.median(tracks.without_correction("reference").height[good] - geoid))
    removed = tracks.corrections.get(STEP, np.zeros(len(tracks)))
    topography = removed + level * caspian
    return tracks.with_correction(STEP, topography), float(np.median(topography[good]))


def column_share(tracks: Tracks) -> float:
    """The share of the good points that have a topography of their own."""
    good = tracks.flag == 0
    return float(np.isfinite(_column(tracks)[good]).mean()) if good.any() else 0.0


def column_warnings(tracks: Tracks) -> tuple[str, ...]:
    if not np.isfinite(numeric_attribute(tracks, STEP)).any() or np.isfinite(_column(tracks)).any():
        return ()
    return (tr("The field mdt was not used, since it is too large to be a topography in metres."),)


def removed_topography(tracks: Tracks, cells: GridGeometry) -> Grid:
    """What was subtracted from the tracks, on some cells; zero if nothing was."""
    values = tracks.corrections.get(STEP, numeric_attribute(tracks, REMOVED_TOPOGRAPHY))
    values = np.where((tracks.flag == 0) & cells.contains(tracks.x, tracks.y), values, np.nan)
    if not np.nan_to_num(values).any():
        return Grid(np.zeros(cells.shape), cells, name=TOPOGRAPHY)
    means = _gridded(tracks, values, cells.extent)
    return Grid(resampled(means, *cells.centres(), masked=False), cells, name=TOPOGRAPHY)


def _column(tracks: Tracks) -> np.ndarray:
    """The attribute `mdt`, with NaN for impossible values; all NaN if too many are, as in cm."""
    values = numeric_attribute(tracks, STEP)
    wrong = np.abs(values) > LARGEST_TOPOGRAPHY_M
    too_many = wrong.sum() > _MOST_FILL_SHARE * np.isfinite(values).sum()
    return np.where(wrong | too_many, np.nan, values)


def _gridded(tracks: Tracks, values: np.ndarray, extent: tuple[float, ...]) -> Grid:
    """Cell means of a smooth field. Far from the points it is level, so that one pass cannot tilt it."""
    (west, east, south, north), known = extent, np.isfinite(values + tracks.x + tracks.y)
    width, height = east - west, north - south
    size = max(np.sqrt(width * height / _MOST_CELLS), max(width, height) / 2000)
    columns, rows = int(width / size) + 1, int(height / size) + 1
    probe = GridGeometry(west, north, size, size, columns, rows, tracks.frame)
    cells = probe.coarsened(max(_CELL_KM / probe.cell_km, 1))
    margin = int(_REACH_KM / cells.cell_km) + 2
    cells = cells.padded(margin, margin)
    means = cell_means(cells, tracks.x[known], tracks.y[known], values[known])
    distance = ndimage.distance_transform_edt(np.isnan(means))
    far = ndimage.gaussian_filter(nearest_fill(means), margin)
    return Grid(np.where(distance * cells.cell_km > _REACH_KM, far, means), cells)
