"""From gravity, soundings and a regional depth to a depth map with its error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...blas import single_threaded_blas
from ...earth.coast import WorldCoastline
from ...earth.land.mask import LandMask, without_land
from ...earth.models import Quantity
from ...gravity.recognition import quantity_of
from ...gravity.transforms import gravity_from_geoid
from ...grid import Extent, Grid, GridGeometry, checked_extent
from ...memory import require_memory
from ...messages import AltigridError, tr
from ...numerics.local_means import sampled, smoothed
from ...numerics.spectral.transform import require_transformable
from ...progress import Progress, advance, portion
from ..real_earth import ReliefChoice, choose_relief
from ..relief_error import UNRESOLVED_M
from ..seamounts.windows import cut_window
from ..soundings import Soundings
from ..uncharted import updated_relief
from .diagnostics import DepthValidation, coherence, survey_sites, validation_of
from .honouring import honoured
from .learning import SHALLOWEST_M, DepthMethod, learn
from .mapping import paint
from .neighbourhoods import ranks_of
from .points import Points, shore, thinned
from .predictors import GRAVITY, REGIONAL_KM, RELIEF, Predictors, predictors_of
from .prior import Prior, weighed
from .regional import long_wavelengths, low_passed, nearest
from .screening import DEEPEST_M, Screened, SoundingFate, among, placed, screen
from .trials import Trials
from .unsounded import Painted, near_and_far, remoteness, rough_level

FEWEST_CELLS = 60
_BYTES_PER_CELL, _BYTES_PER_SOUNDING, _BYTES_PER_POINT = 370, 160, 700
_MARGIN_KM = 100.0


@dataclass(frozen=True, eq=False)
class DepthMap:
    """The result of `predict_depth`.

    Attributes:
        bathymetry: Elevations, m, negative below sea level. Land is nodata.
        error: Their standard error, m.
        validation: The errors at held-out soundings, or None if there were too few.
        fate: A `SoundingFate` for each sounding.
        cruise_biases: How much too deep each cruise that was left out is, m, by its name. A cruise
            with no name goes by the number of its first sounding, from 1.
        sounded_cells: How many cells the soundings were thinned to.
        survey_sites: A row of x, y and the rms error nearby, m, for each of the ten places where
            new soundings would remove most error.
        warnings: Doubts, such as a map that reaches far beyond the soundings.
        builtin_relief: Whether the built-in relief was used. It may hold the held-out soundings.
        notes: Whether the built-in relief was used or why not, and what that means for the scores.
    """

    bathymetry: Grid
    error: Grid
    validation: DepthValidation | None
    fate: np.ndarray
    cruise_biases: dict[str, float]
    sounded_cells: int
    survey_sites: np.ndarray
    warnings: tuple[str, ...]
    builtin_relief: bool = False
    notes: tuple[str, ...] = ()


def with_margin(grid: Grid, extent: Extent) -> Grid:
    """The part of a grid that bears on the depths in an extent."""
    inner = cut_window(grid, checked_extent(extent, grid.geometry.frame)).geometry
    width, height = (float(np.median(size)) for size in inner.row_size_km)
    return cut_window(grid, inner.padded(int(_MARGIN_KM / height), int(_MARGIN_KM / width)).extent)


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

    The soundings are screened and thinned to one a cell. How gravity tells of depth, and how well,
    is learnt by holding them out in blocks. With fewer than 60 cells sounded, gravity adds its
    detail to `regional` or to the built-in relief, and the error is a rule of thumb.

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
    cells, method = field.geometry, DepthMethod(method)
    unsounded, find_land = soundings is None, land is None
    soundings = Soundings(*np.zeros((3, 0))) if soundings is None else soundings
    require_room(cells, len(soundings.depth))
    land = np.zeros(cells.shape, bool) if land is None else np.asarray(land, bool)
    if land.shape != cells.shape or (cruise is not None and len(cruise) != len(soundings.depth)):
        raise AltigridError(tr("Give land for every cell, and a cruise for every sounding."))
    quantity, choice = quantity_of(field, quantity), ReliefChoice(False)
    if regional is None:
        at_sea = among(soundings, placed(soundings, cells, field.known & ~land, land) == 0)
        choice = choose_relief(without_land(field, land), quantity, builtin_relief, at_sea)
    has_regional = regional is not None or choice.used
    if unsounded and not has_regional:
        raise choice.refusal(
            tr("Gravity cannot tell how deep a region is. Give SOUNDINGS, REGIONAL_DEPTH or both.")
        )
    if choice.used and find_land:
        land = LandMask(WorldCoastline()).cells(cells)
    gravity = without_land(field, land)
    if not gravity.known.any():
        raise AltigridError(tr("INPUT has no sea in EXTENT. Check EXTENT and its CRS."))
    require_transformable(gravity)
    sea, wanted = gravity.known, gravity.known & _inside(cells, extent)
    if not wanted.any():
        raise AltigridError(tr("INPUT has no sea in EXTENT. Check EXTENT and its CRS."))
    fate = placed(soundings, cells, sea, land)
    warnings, notes = [*choice.warnings, *_placing_warnings(fate, has_regional)], choice.notes
    points, coast = thinned(among(soundings, fate == 0), cells)[0], shore(land, sea, cells)
    _require_soundings(len(points), method, has_regional, choice)

    with single_threaded_blas():
        stage = portion(progress, 0, 0.02)
        seafloor = updated_relief(gravity, quantity, stage) if choice.used else None
        if quantity == Quantity.GEOID:
            gravity = gravity_from_geoid(gravity, progress=portion(progress, 0.02, 0.04))
        stage, base = portion(progress, 0.04, 0.07), np.zeros(cells.shape)
        if seafloor is not None:
            level = base = low_passed(-seafloor.values, cells, land, stage)
        elif regional is None:
            level = rough_level(points, coast, cells, stage)
        else:
            level = base = long_wavelengths(regional, cells, sea, land, stage)
        predictors = predictors_of(gravity, level, portion(progress, 0.07, 0.17))
        prior = None if seafloor is None else Prior.of(seafloor, predictors.parker)
        screened = Screened(fate, {})
        if len(points):
            relief, stage = predictors.layers[RELIEF], portion(progress, 0.17, 0.25)
            screened, points = screen(soundings, fate, cruise, cells, relief, stage)
        _require_soundings(len(points), method, has_regional, choice)
        known = base if has_regional else None
        stage, validation = portion(progress, 0.25, 0.99), None
        if len(points) < FEWEST_CELLS:
            depth, error = _unvalidated(predictors, base, prior, cells)
            depth = honoured(depth, points.joined(coast), cells, 2 * cells.cell_km, stage)
            warnings.append(_unchecked(prior is not None))
        else:
            depth, error, validation, doubts = _validated(
                points, coast, predictors, known, prior, method, cells, wanted, stage
            )
            warnings += doubts
            notes += (_seen_before(),) * choice.used
        warnings += _screening_warnings(screened, points, None if regional is None else base)

    def output(values: np.ndarray, name: str) -> Grid:
        grid = Grid(np.where(wanted, values, np.nan), cells, "m", name)
        return grid if extent is None else cut_window(grid, checked_extent(extent, cells.frame))

    errors = output(error, "depth error")
    sites = survey_sites(errors)
    advance(progress, 1)
    return DepthMap(
        output(-depth.clip(SHALLOWEST_M, DEEPEST_M), "bathymetry"),
        errors,
        validation,
        screened.fate,
        screened.biases,
        len(points),
        sites,
        tuple(warnings),
        choice.used,
        notes,
    )


def _validated(
    points: Points,
    coast: Points,
    predictors: Predictors,
    regional: np.ndarray | None,
    prior: Prior | None,
    method: DepthMethod,
    cells: GridGeometry,
    wanted: np.ndarray,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray, DepthValidation, list[str]]:
    """The depth, its error, the validation and any warnings."""
    base, known = np.zeros(cells.shape) if regional is None else regional, points.joined(coast)
    distance = nearest(points, cells, 1, portion(progress, 0, 0.03))[0]
    gap_km = float(np.median(distance[wanted]))
    trials = Trials(known, len(points), predictors, cells, gap_km, portion(progress, 0.03, 0.08))
    # Learning costs about as much as mapping 25 cells for each trial.
    middle = 0.08 + 0.84 / (1 + wanted.sum() / (25 * len(trials.point)))
    learnt = learn(trials, predictors, base, method, portion(progress, 0.08, middle))
    if prior is not None and method == DepthMethod.BLEND:
        prior, learnt = weighed(prior, trials, learnt)
    tested_km = float(np.quantile(trials.distance_km, 0.99))
    remote = remoteness(distance, tested_km) * (regional is None and len(coast) > 0)

    def painted(shore_too: bool, where: np.ndarray, stage: Progress) -> Painted:
        given, rank = (trials.points, trials.rank) if shore_too else (points, ranks_of(points))
        return paint(learnt.blend, given, rank, predictors, base, cells, where, stage)

    stage = portion(progress, middle, 0.92)
    depth, error = near_and_far(painted, coast, cells, wanted, remote, stage)

    beyond = np.maximum(distance - tested_km, 0)
    if regional is None:  # far enough off, the depth may be that of any sea
        error = np.hypot(error, max(points.depth.std(), 1000) * -np.expm1(-beyond / 300))
    else:
        far = -np.expm1(-((beyond / (2 * REGIONAL_KM)) ** 2))
        if prior is not None:
            depth, error = prior.merged(depth, error)
            far = remoteness(distance, tested_km)
        plain, doubt = _unvalidated(predictors, base, prior, cells)
        depth += far * ((base if method == DepthMethod.SOUNDINGS_ALONE else plain) - depth)
        error += far * (doubt - error)
    depth = honoured(depth, known, cells, 0.65 * cells.cell_km, portion(progress, 0.92, 0.97))
    coherent = coherence(points, predictors.layers[GRAVITY], cells, portion(progress, 0.97, 1))
    validation, warnings = validation_of(trials, learnt, method, coherent), []
    if (share := np.mean(distance[wanted] > 2 * tested_km)) > 0.02:
        text = tr(
            "{share:.0%} of the map is over {distance:.0f} km from a sounding, twice as far as was "
            "validated, and its error there is a rule of thumb."
        ).format(share=share, distance=2 * tested_km)
        advice = tr("Give REGIONAL_DEPTH, or a smaller EXTENT.")
        if prior is not None:
            advice = tr("There it is the built-in relief, with detail from gravity.")
        warnings.append(f"{text} {advice}" if regional is None or prior else text)
    *classic, alone = (validation.rms[each] for each in list(DepthMethod)[1:])
    if method != DepthMethod.SOUNDINGS_ALONE and min(classic) > 0.97 * alone - 0.1:
        warnings.append(
            tr(
                "Gravity adds nothing to the soundings here. Either the sediment is thick, or INPUT "
                "is too smooth, misplaced or not gravity."
            )
        )
    return depth, error, validation, warnings


def _unvalidated(
    predictors: Predictors, regional: np.ndarray, prior: Prior | None, cells: GridGeometry
) -> tuple[np.ndarray, np.ndarray]:
    """The `prior`, or else the depth at the usual density with an error of half the relief nearby."""
    if prior is not None:
        return prior.depth, prior.error
    nearby = smoothed(np.square(predictors.parker), cells, REGIONAL_KM / 2).clip(0)
    return regional - predictors.parker, np.sqrt(UNRESOLVED_M**2 + nearby / 4)


def _unchecked(builtin: bool) -> str:
    if builtin:
        return tr(
            "With under {count} cells sounded, nothing checks this map, and its error is a rule of "
            "thumb. It is the built-in relief, with detail from gravity. Give SOUNDINGS to improve it."
        ).format(count=FEWEST_CELLS)
    return tr(
        "With under {count} cells sounded, nothing checks this map, and its error is a "
        "rule of thumb. Relief under thick sediment will show as seafloor. Give more "
        "SOUNDINGS."
    ).format(count=FEWEST_CELLS)


def _seen_before() -> str:
    return tr(
        "The built-in relief holds most soundings that were public by 2008. If these are among "
        "them, it has seen the held-out depths, and the held-out errors of every method are too "
        "low. For an independent score, set BUILTIN_RELIEF to never."
    )


def _inside(cells: GridGeometry, extent: Extent | None) -> np.ndarray | bool:
    if extent is None:
        return True
    blank = Grid(np.broadcast_to(0.0, cells.shape), cells)
    return cut_window(blank, checked_extent(extent, cells.frame)).geometry.contains(
        *cells.centres()
    )


def require_room(cells: GridGeometry, soundings: int) -> None:
    """Refuse a map that is too large for the memory."""
    require_memory(
        cells.size * _BYTES_PER_CELL
        + soundings * _BYTES_PER_SOUNDING
        + min(soundings, cells.size) * _BYTES_PER_POINT,
        tr(
            "A depth map of {columns:,} x {rows:,} cells from {count:# sounding|# soundings}"
        ).format(columns=cells.columns, rows=cells.rows, count=soundings),
        tr("Map it in parts with EXTENT, or use a coarser raster."),
    )


def _require_soundings(
    count: int, method: DepthMethod, regional: bool, choice: ReliefChoice
) -> None:
    if count >= FEWEST_CELLS or (regional and method <= DepthMethod.SMITH_SANDWELL):
        return
    text = tr("Only {count:# cell has|# cells have} a usable sounding, and {fewest} are needed.")
    advice = tr("Give more SOUNDINGS, or give REGIONAL_DEPTH and leave METHOD on its default.")
    message = f"{text.format(count=count, fewest=FEWEST_CELLS)} {advice}"
    raise AltigridError(message) if regional else choice.refusal(message)


def _placing_warnings(fate: np.ndarray, regional: bool) -> list[str]:
    used, invalid = (np.sum(fate == each) for each in (SoundingFate.USED, SoundingFate.INVALID))
    if invalid > 0.1 * used and used:
        text = tr(
            "{count:# sounding has|# soundings have} no depth, or one above the sea or "
            "below any trench. Check the sign, the unit and the nodata of DEPTH_FIELD."
        )
        return [text.format(count=invalid)]
    if len(fate) and not used:
        text = tr(
            "No sounding has a possible depth at sea in INPUT. Check their CRS and DEPTH_FIELD."
        )
        if not regional:
            raise AltigridError(text)
        return [text]
    return []


def _screening_warnings(
    screened: Screened, points: Points, regional: np.ndarray | None
) -> list[str]:
    warnings, fate = [], screened.fate
    wrong = np.sum(fate >= SoundingFate.BIASED_CRUISE)
    if wrong > 0.1 * np.sum(fate == SoundingFate.USED):
        text = tr(
            "{count:# sounding disagrees|# soundings disagree} with the rest. Check for "
            "mixed units or datums."
        )
        warnings.append(text.format(count=wrong))
    if regional is not None and len(points):
        ratio = np.median(sampled(regional, points.places)) / np.median(points.depth)
        if not 2 / 3 < ratio < 1.5:
            text = tr("REGIONAL_DEPTH is {ratio:.2g} times as deep as SOUNDINGS. Check both units.")
            warnings.append(text.format(ratio=ratio))
    return warnings
