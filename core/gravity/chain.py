"""From tracks to gravity, one stage after another, by GETECH's remove-and-restore method.

`gravity_in_tiles` is the whole chain, for one tile or many. Its stages are in `stages/` and in
`tiling/survey.py`. `tracks_to_gravity` is a shorter way to call it on tracks in memory.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..earth.models import ReferenceField
from ..geometry import GridGeometry
from ..grid import Grid
from ..gridding.coverage import default_geometry
from ..gridding.least_squares.gridding import BYTES_PER_CELL
from ..progress import Progress, portion
from ..tiling.batches import stack_swaths
from ..tiling.mapping import assemble_map
from ..tiling.plan import TileOptions
from ..tiling.survey import open_survey
from ..tracks.editing.duplicates import flag_duplicates
from ..tracks.tracks import Tracks
from .gravity_map import GravityMap, gravity_map
from .options import GravityOptions
from .ships.cells import SHORTEST_KM
from .ships.tiled import merge_into_bands
from .stages.gridder_choice import choose_gridder
from .stages.preparation import edit_options, prepare_tracks
from .stages.tiled_conversion import CONVERSION_SHARE, convert_to_gravity
from .update.residuals import BYTES_PER_CELL as UPDATE_BYTES_PER_CELL


def gravity_in_tiles(
    batches: Iterable[Tracks],
    model: ReferenceField | None,
    tiling: TileOptions,
    options: GravityOptions | None = None,
    *,
    topography: Grid | None = None,
    ships: Sequence[Tracks] = (),
    progress: Progress = None,
) -> GravityMap:
    """Make a free-air gravity map of any size. The geoid's tiles are blended before it is converted.

    Args:
        batches: Sea-surface heights above the ellipsoid, in m, in batches of whole passes.
        model: The reference field to remove and restore, such as `formats.builtin_egm2008()`, or
            None. It is left out, with a warning, if the heights do not contain it.
        tiling: Where the map lies, and how it is cut.
        options: Which steps to run, and the gridder.
        topography: A mean dynamic topography to subtract, in m. By default it is the tracks'
            attribute `mdt`, or else the long wavelengths of the heights less a detailed reference.
        ships: Cruises to merge into the anomaly, as `merge_gravity` does. They are in the map's frame.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The anomaly (mGal) and the geoid (m) as mosaics, and each stage.
    """
    options = options or GravityOptions()
    merging = portion(progress, 0.8, 1)
    if ships:  # the merge weighs them against the map's error
        options, progress = replace(options, errors=True), portion(progress, 0, 0.8)
    if tiling.folder is None and tiling.geometry:
        per_cell = UPDATE_BYTES_PER_CELL if tiling.shortest_km else BYTES_PER_CELL
        tiling.geometry.require_memory(per_cell)
    if model and not (tiling.geometry or tiling.cell_size):
        # The default cells must resolve it, and any ships.
        tiling = replace(tiling, shortest_km=SHORTEST_KM if ships else model.shortest_km)

    # 1. Read the tracks, and stack any wide swaths, unless `workflows` has done so.
    tracks = stack_swaths(batches, edit_options(options), progress)
    # 2. Remove the reference geoid and any given topography, and flag bad points. For the sake of
    #    memory this runs on each batch as the next stage reads it.
    preparation = prepare_tracks(tracks, model, topography, options)
    cells_are_default = tiling.shortest_km is not None
    points_are_wanted = tiling.keep_points or not tiling.map_only
    gridder = choose_gridder(options, preparation.model, cells_are_default, points_are_wanted)
    # 3. Stack the exact repeats, and sort the points into tiles.
    with open_survey(
        tracks, tiling, options.adjustment, gridder.relative_cost(), True, progress
    ) as survey:
        # 4. Level the passes at their crossovers.
        survey.adjust_crossovers(options.max_gap_km)
        # 5. Grid the residual heights, and separate the dynamic topography from the geoid. By
        #    default this runs `SeparatingRecipe.grid`, and so `update/fit.py`.
        residual = survey.grid(gridder, CONVERSION_SHARE)
        # 6. Transform the residual geoid to gravity, and restore the reference.
        gravity = convert_to_gravity(survey, residual, preparation, options)
        tiled = assemble_map(survey, residual, gravity.bands)
    made = gravity_map(tiled, gravity, preparation, options.cutoff_km)
    if not ships:
        return made
    # 7. Merge any cruises into the anomaly.
    bands, levelled = merge_into_bands(made.bands, list(ships), made.folder, merging)
    return replace(made, mosaics=(bands.gravity, *made.mosaics[1:]), bands=bands, ships=levelled)


def tracks_to_gravity(
    tracks: Tracks,
    model: ReferenceField | None,
    geometry: GridGeometry | None = None,
    options: GravityOptions | None = None,
    *,
    topography: Grid | None = None,
    land: np.ndarray | None = None,
    progress: Progress = None,
) -> GravityMap:
    """Make a free-air gravity map from sea-surface heights, as one tile in memory.

    Args:
        tracks: Sea-surface heights above the ellipsoid, in m.
        model: The reference field to remove and restore, such as `formats.builtin_egm2008()`, or
            None. It is left out, with a warning, if the heights do not contain it.
        geometry: The cells. By default they cover the tracks, at a size that suits their spacing
            and resolves the reference.
        options: Which steps to run, and the gridder.
        topography: A mean dynamic topography to subtract, in m. By default it is the tracks'
            attribute `mdt`, or else the long wavelengths of the heights less a detailed reference.
        land: True at each cell that is to be nodata, and whose points are to be ignored.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The anomaly (mGal), the geoid (m), the tracks with every correction, and each stage.

    Example:
        >>> from altigrid import core
        >>> survey = core.simulate_survey((50, 52, -36, -34))
        >>> gravity = core.tracks_to_gravity(survey.tracks, None).gravity
        >>> miss = gravity.values - survey.gravity(gravity.geometry).values
        >>> gravity.unit, bool(miss[10:-10, 10:-10].std() < 0.2 * gravity.values.std())
        ('mGal', True)
    """
    shortest_km = model.shortest_km if model and not geometry else None
    cells = geometry or default_geometry(flag_duplicates(tracks), shortest_km=shortest_km)
    land_cells = None if land is None else lambda window: land[cells.cell_of(*window.centres())]
    tiling = TileOptions(None, land=land_cells, geometry=cells, shortest_km=shortest_km)
    return gravity_in_tiles(
        [tracks], model, tiling, options, topography=topography, progress=progress
    )
