"""From tracks to one seamount: edit, adjust, collocate and invert (Baudry and Calmant 1991)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...earth.land.mask import without_land
from ...earth.models import Quantity
from ...frame import longitudes_near, norm
from ...geometry import Extent, GridGeometry
from ...gridding.collocation.gridding import Collocation, CollocationOptions, collocate
from ...gridding.coverage import default_geometry
from ...messages import AltigridError, tr
from ...progress import Progress, portion
from ...tracks.crossovers.adjustment import Adjustment, NoCrossovers, adjust_crossovers
from ...tracks.crossovers.error_models import AdjustmentModel
from ...tracks.editing.automatic import EditOptions, edit_tracks
from ...tracks.editing.duplicates import flag_duplicates
from ...tracks.filtering import filter_tracks
from ...tracks.joining import joined
from ...tracks.swaths.streaming import with_swaths_stacked
from ...tracks.tracks import Tracks, require_sea_surface
from ..soundings import Soundings
from .inversion import invert_seamount
from .results import InversionOptions, Seamount
from .windows import USUAL_WINDOW_KM

_CELL_DEGREES, _WINDOW_DEGREES = 0.05, 1.0  # as in the paper
# Rules of thumb.
_MOST_CELLS = 70 * 70  # the full covariance of the cells grows as the square of their number
_LONGEST_KM, _SHORTEST_KM = 200, 25  # the band in which the strongest high is sought
_PEAK_KM = 40  # the radius within which its centre is found


@dataclass(frozen=True, eq=False)
class SeamountModel:
    """A seamount modelled from tracks.

    Attributes:
        seamount: The seafloor and its errors.
        collocation: The geoid that it came from.
        tracks: The edited and adjusted points round the window.
        adjustment: Their adjustment, unless they have no crossovers.
        warnings: What the user should be told.
    """

    seamount: Seamount
    collocation: Collocation
    tracks: Tracks
    adjustment: Adjustment | None
    warnings: tuple[str, ...]


def seamount_window(
    tracks: Tracks, extent: Extent | None = None, cell_size: float | None = None
) -> GridGeometry:
    """Choose the cells on which to model a seamount.

    Args:
        tracks: The points, with heights in m.
        extent: West, east, south and north, in the tracks' coordinates. By default the paper's
            1° x 1°, round the strongest high along the tracks.
        cell_size: In the same units; by default the paper's 0.05°.

    Returns:
        The window's geometry.
    """
    frame = tracks.frame
    (west, east, south, north), degree = tracks.extent(), 1.0
    if not frame.geographic:
        degree = USUAL_WINDOW_KM / GridGeometry(west, north, 1, 1, 1, 1, frame).cell_km
    cell_size, side = cell_size or _CELL_DEGREES * degree, _WINDOW_DEGREES * degree
    if extent is None:
        x, y = (west + east) / 2, (south + north) / 2
        if max(east - west, north - south) > 1.5 * side:
            edited = edit_tracks(tracks, EditOptions(keep_flags=True))
            band = filter_tracks(edited, _LONGEST_KM, _SHORTEST_KM).good()
            near = norm(band.positions - band.positions[np.argmax(band.height)]) < _PEAK_KM
            along = longitudes_near(band.x[near], x) if frame.geographic else band.x[near]
            weights = np.maximum(band.height[near], 0) ** 2 + 1e-12
            x, y = np.average([along, band.y[near]], axis=1, weights=weights)
        x, y = cell_size * round(x / cell_size), cell_size * round(y / cell_size)
        extent = (x - side / 2, x + side / 2, y - side / 2, y + side / 2)
    return default_geometry(tracks, extent, cell_size)


def tracks_to_seamount(
    tracks: Tracks,
    geometry: GridGeometry,
    options: InversionOptions,
    covariance: CollocationOptions | None = None,
    soundings: Soundings | None = None,
    progress: Progress = None,
    *,
    edit: bool = True,
    land: np.ndarray | None = None,
) -> SeamountModel:
    """Model one seamount from the tracks over it: adjust, collocate, invert and find the errors.

    Only the tracks near the window are adjusted, by a bias each: over so small an area that is
    all of a pass's error.

    Args:
        tracks: Sea-surface heights, in m.
        geometry: The window, of at most 70 x 70 cells.
        options: The depth of the plain, the crust, and the other settings of the inversion.
        covariance: The settings of the collocation.
        soundings: Measured depths, to calibrate the model and for the result to pass through.
        progress: Called with the fraction done; returns True to cancel.
        edit: Whether to flag bad points first.
        land: True at each cell that is to be nodata. `LandMask.flag` leaves out the points there.

    Returns:
        The seafloor (m) with its errors, and the geoid (m) that it came from.
    """
    if geometry.size > _MOST_CELLS:
        text = tr(
            "The window has over {count:,} cells, too many for their full covariance. Use a "
            "smaller EXTENT or a larger CELL_SIZE. For a whole region, use Tracks to gravity and "
            "then Predict depth (predictdepth)."
        )
        raise AltigridError(text.format(count=_MOST_CELLS))
    require_sea_surface(tracks)
    if land is not None and land.all():
        raise AltigridError(tr("The window lies on land. Move EXTENT, or set LAND to none."))
    covariance = covariance or CollocationOptions()
    surroundings = geometry.padded(geometry.rows // 2, geometry.columns // 2)
    around = surroundings.contains(tracks.x, tracks.y) & (tracks.flag == 0)
    near, adjustment, warnings = tracks.take(around) if around.any() else tracks, None, []
    editing = EditOptions(max_gap_km=covariance.max_gap_km, keep_flags=True)
    if near.swaths.any():
        near = joined(list(with_swaths_stacked([near], editing if edit else None)))
    if edit:
        near = edit_tracks(flag_duplicates(near), editing)
    try:
        model, stage = AdjustmentModel.BIAS, portion(progress, 0, 0.1)
        adjustment = adjust_crossovers(
            near, model, max_gap_km=covariance.max_gap_km, progress=stage
        )
        near = adjustment.tracks
    except NoCrossovers:
        warnings.append(tr("The tracks have no crossovers, so they were not adjusted."))
    # Nothing is masked far from the tracks, since the collocation's error grows there.
    unmasked = replace(covariance, max_distance_km=np.inf)
    geoid = collocate(near, geometry, unmasked, progress=portion(progress, 0.1, 0.4))
    posterior = geoid.posterior_covariance() if options.errors else None
    options = replace(options, quantity=Quantity.GEOID)
    seamount = invert_seamount(geoid.grid, options, soundings, posterior, portion(progress, 0.5, 1))
    if land is not None:
        seamount = replace(
            seamount,
            bathymetry=without_land(seamount.bathymetry, land),
            errors={name: without_land(grid, land) for name, grid in seamount.errors.items()},
        )
        geoid = replace(geoid, grid=without_land(geoid.grid, land))
    return SeamountModel(seamount, geoid, near, adjustment, (*warnings, *seamount.warnings))
