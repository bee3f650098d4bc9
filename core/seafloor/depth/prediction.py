"""The depth chain: from gravity, soundings and a regional depth to a depth map with its error."""

from __future__ import annotations

import numpy as np

from ...blas import single_threaded_blas
from ...earth.models import Quantity
from ...geometry import Extent
from ...gravity.transforms import gravity_from_geoid
from ...grid import Grid
from ...progress import Progress, advance, portion
from ..shoals import level_shoals, limit_overshoot
from ..sounding_fit import fit_region
from ..soundings import DEEPEST_M, SHALLOWEST_M, Soundings
from .background import background_depth, depth_without_soundings
from .diagnostics import survey_sites, validation_scores
from .holdout import hold_out
from .inputs import (
    FEWEST_CELLS,
    check_inputs,
    locate_soundings,
    regional_elevation,
    require_soundings,
    with_soundings,
)
from .kriging import DepthKriging
from .learning import train_model
from .map_warnings import map_notes, map_warnings
from .mapping import apply_model
from .predictors import GRAVITY_RELIEF, gravity_predictors
from .remote import blend_with_unsounded, choose_unsounded_weight
from .results import DepthMap, DepthMethod
from .screening import convert_soundings, screen_soundings

# How far the last misfit at a sounding is spread, as a Gaussian's sigma in cells. Rules of thumb.
_SPARSE_FIT_CELLS, _DENSE_FIT_CELLS = 2.0, 0.65
_CELLS_PER_TRIAL = 25  # training on one held-out sounding takes as long as mapping this many cells


@single_threaded_blas()
def predict_depth(
    field: Grid,
    soundings: Soundings | None = None,
    regional: Grid | None = None,
    *,
    method: DepthMethod = DepthMethod.BLEND,
    quantity: Quantity | None = None,
    cruise: np.ndarray | None = None,
    land: np.ndarray | None = None,
    extent: Extent | None = None,
    builtin_relief: bool | None = None,
    progress: Progress = None,
) -> DepthMap:
    """The depth of a region, from gravity between the soundings.

    Soundings in fathoms or feet are converted. All are screened, and thinned to one a cell. How
    gravity tells of depth, and how well, is learnt by holding them out in blocks. With fewer than
    60 cells sounded, gravity adds its detail to `regional` or to the built-in relief, and the error
    is a rule of thumb.

    Args:
        field: The free-air anomaly, mGal, or the geoid, m. The map has its cells.
        soundings: Measured depths, in the frame of `field`.
        regional: Coarse depths or elevations, m, in the frame of `field` but on any cells. Only
            their wavelengths over 160 km are used. By default the built-in relief.
        method: How gravity becomes relief.
        quantity: What `field` holds; by default its unit decides.
        cruise: A name or number for each sounding's cruise. By default a new one starts wherever
            two soundings in a row are over 25 km apart.
        land: Which cells of `field` are land. They are nodata, and the depth is zero at their shore.
            By default those of the built-in coastline, if the built-in relief is used.
        extent: West, east, south and north of the map, in the frame's units. The data outside it
            still count. By default that of `field`.
        builtin_relief: Whether to use the built-in relief when there is no `regional`. By default
            it is used unless `field` is unlike the Earth's or the soundings contradict it.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The map and its error, the validation, and what became of each sounding.

    Example:
        >>> from altigrid import core
        >>> cells = core.GridGeometry.covering((50, 52, -36, -34), 0.04)
        >>> ships = [core.Mission("saral", rate_hz=1, days=70)]
        >>> twin = core.simulate_twin(cells.extent, ships, relief="seamounts", cell_km=2)
        >>> x, y = twin.tracks.x, twin.tracks.y
        >>> soundings = core.Soundings.of(x, y, twin.bathymetry(cells).sample(x, y))
        >>> made = core.predict_depth(twin.gravity(cells), soundings)
        >>> scores = made.validation.rms
        >>> scores[core.DepthMethod.BLEND] < scores[core.DepthMethod.SOUNDINGS_ALONE]
        True
    """
    # 1. Check the input, find the land and the cells to map, and put the soundings in metres.
    cells, method = field.geometry, DepthMethod(method)
    inputs = check_inputs(
        field, soundings, regional, quantity, cruise, land, extent, builtin_relief
    )
    gravity = inputs.field
    if inputs.quantity == Quantity.GEOID:
        gravity = gravity_from_geoid(gravity, progress=portion(progress, 0, 0.02))
    given = inputs.soundings
    regional_m = regional_elevation(inputs) if len(given.depth) else None
    converted = convert_soundings(given, cruise, gravity, regional_m, portion(progress, 0.02, 0.05))
    inputs = with_soundings(inputs, converted.soundings, builtin_relief)
    located = locate_soundings(inputs)
    require_soundings(located.points, method, inputs)

    # 2. Find the regional depth, and the relief that gravity implies.
    background = background_depth(inputs, located.points, portion(progress, 0.05, 0.08))
    stage = portion(progress, 0.08, 0.17)
    predictors = gravity_predictors(gravity, background.continuation_depth, background.trend, stage)
    unsounded = depth_without_soundings(background, predictors) if inputs.has_regional else None

    # 3. Leave out biased cruises and blunders, and thin the rest to one point a cell.
    implied, stage = predictors.layers[GRAVITY_RELIEF], portion(progress, 0.17, 0.25)
    bias = converted.bias * inputs.choice.used  # a raster of unknown quality condemns no cruise
    screened = screen_soundings(inputs.soundings, located.fate, bias, cruise, cells, implied, stage)
    require_soundings(screened.points, method, inputs)

    if unsounded is not None and len(screened.points) < FEWEST_CELLS:
        # There are too few soundings to learn from, so stages 4 to 6 are skipped.
        estimate, holdout, validation, fit_cells = unsounded, None, None, _SPARSE_FIT_CELLS
    else:
        # 4. Learn how gravity predicts depth, and how well, from soundings held out in blocks.
        kriging = DepthKriging(screened.points, inputs.shore, predictors)
        holdout = hold_out(kriging, inputs.mapped, portion(progress, 0.25, 0.31))
        split = 0.33 + 0.58 / (1 + inputs.mapped.sum() / (_CELLS_PER_TRIAL * len(holdout.point)))
        training = train_model(holdout, method, portion(progress, 0.31, split - 0.02))
        if unsounded is not None and method == DepthMethod.BLEND:
            training = choose_unsounded_weight(training, unsounded, holdout)
        validation = validation_scores(training, holdout, portion(progress, split - 0.02, split))

        # 5. Apply that model to every cell.
        remote = 0.0 if inputs.has_regional else holdout.remoteness
        stage = portion(progress, split, 0.91)
        estimate = apply_model(training.model, kriging, inputs.mapped, remote, stage)

        # 6. Outside the surveyed area, pass to the map without soundings.
        stage = portion(progress, 0.91, 0.94)
        estimate = blend_with_unsounded(estimate, unsounded, background, training, holdout, stage)
        fit_cells = _DENSE_FIT_CELLS

    # 7. Draw the map to the soundings and to the shore, and keep the tops of shoals flat.
    known, depth = screened.points.joined(inputs.shore), estimate.depth
    if method == DepthMethod.BLEND:
        depth = level_shoals(depth, estimate.error, known, cells, portion(progress, 0.94, 0.95))
    depth = fit_region(
        depth, known, cells, fit_cells * cells.cell_km, portion(progress, 0.95, 0.99)
    )
    if method == DepthMethod.BLEND:
        depth = limit_overshoot(depth, estimate.error, known, cells)

    error = inputs.output(estimate.error, "depth error")
    result = DepthMap(
        bathymetry=inputs.output(-depth.clip(SHALLOWEST_M, DEEPEST_M), "bathymetry"),
        error=error,
        validation=validation,
        fate=converted.marked(screened.fate),
        cruise_biases=screened.biases,
        sounded_cells=len(screened.points),
        survey_sites=survey_sites(error, screened.points.positions),
        warnings=map_warnings(inputs, converted, screened, background, holdout, validation, method),
        builtin_relief=inputs.choice.used,
        notes=map_notes(inputs, validation),
        cruise_units=converted.units,
    )
    advance(progress, 1)
    return result
