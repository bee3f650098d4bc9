"""The input of a seamount's inversion, checked: the cells to model, the land and the regional depth."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...earth.coast import WorldCoastline
from ...earth.land.mask import LandMask, without_land
from ...earth.models import Quantity
from ...earth.relief import builtin_relief
from ...geometry import GridGeometry
from ...gravity.recognition import quantity_of
from ...gravity.transforms import gravity_from_geoid
from ...grid import Grid, where_known
from ...messages import AltigridError, tr
from ...numerics.hole_filling import smooth_fill
from ...numerics.local_means import smoothed
from ...numerics.resampling import resampled
from ..builtin_relief import updated_relief
from ..cruises import check_units, conversion_warnings, cruises_of
from ..forward import rim_of
from ..real_earth import ReliefChoice, choose_relief, is_real, missing_below_km, require_like_relief
from ..regional import RegionalDepth, resample_depths, unchecked_depth_error
from ..soundings import Soundings, subset
from .iteration import DEEPEST_PLAIN_M, SHALLOWEST_PLAIN_M, Inverter
from .results import InversionOptions

# Rules of thumb.
_SMALLEST_SIDE, _MOST_CELLS = 8, 400 * 400  # of a window, in cells
_COAST_KM = 10.0  # no summit is sought within three times this of land
_CELLS_PER_WAVE = 5  # for the field's shortest wave, when coarsening; twice as many with soundings
_FEW_CELLS, _SMALLEST_COARSE_SIDE = 80 * 80, 40  # a window is not coarsened below these
_PLAIN_QUANTILE = 0.85  # of the soundings' depths: the first guess at the plain


@dataclass(frozen=True, eq=False)
class Inputs:
    """A window that is ready to invert.

    Attributes:
        field: The geoid or gravity on the cells that are modelled, which may be coarser than the window's.
        quantity: Which of the two it is.
        finest_km: The shortest useful cut-off, or zero if the field's noise must decide.
        soundings: In metres.
        depths: Their mean in each modelled cell, m, or NaN.
        real: Whether the field is the Earth's.
        choice: Whether the built-in relief gives the regional depth.
        sea: The window on its own cells, with nodata on land if the built-in relief is used.
        offshore: In that case, its cells that are away from any coast.
        conversions: Warnings of soundings that were in another unit.
    """

    field: Grid
    quantity: Quantity
    finest_km: float
    soundings: Soundings | None
    depths: np.ndarray
    real: bool
    choice: ReliefChoice
    sea: Grid
    offshore: np.ndarray | None
    conversions: tuple[str, ...]

    @property
    def sounded_cells(self) -> int:
        return int(np.isfinite(self.depths).sum())

    def output(self, values: np.ndarray, window: Grid, unit: str, name: str) -> Grid:
        """Modelled values on the cells of `window`, with its nodata, and within their own range."""
        if self.field.geometry != window.geometry:
            coarse = where_known(self.field, values, unit, name)
            values = resampled(coarse, *window.geometry.centres(), masked=False)
            values = values.clip(np.nanmin(coarse.values), np.nanmax(coarse.values))
        return where_known(window, values, unit, name)


def prepare_window(
    window: Grid, options: InversionOptions, soundings: Soundings | None, may_coarsen: bool
) -> Inputs:
    if min(window.geometry.shape) < _SMALLEST_SIDE:
        text = tr("The window is under {count} cells wide. Enlarge EXTENT, or use smaller cells.")
        raise AltigridError(text.format(count=_SMALLEST_SIDE))
    if window.known.mean() < 0.5:
        text = tr("The window is {share:.0%} nodata, too much to model. Move EXTENT.")
        raise AltigridError(text.format(share=1 - window.known.mean()))
    quantity = quantity_of(window, options.quantity)
    real = is_real(window, quantity)
    if options.regional_depth is not None and real:
        given = resample_depths(
            options.regional_depth, window.geometry, _sea_cells(window.geometry, real)
        )
        require_like_relief(given, window, quantity, options.builtin_relief)
    soundings, conversions = soundings_in_metres(window, options, soundings)
    choice = relief_choice(window, options, soundings)
    missing_km, sea, field, offshore = missing_below_km(window, quantity), window, window, None
    if choice.used:
        land = LandMask(WorldCoastline()).cells(window.geometry)
        sea = without_land(window, land)
        offshore = smoothed(land.astype(float), window.geometry, _COAST_KM) < 1e-6
        if not sea.known.any():
            raise AltigridError(tr("The window lies on land. Move EXTENT."))
    if missing_km and may_coarsen:
        field = _coarsen(window, missing_km / _CELLS_PER_WAVE / (1 if soundings is None else 2))
    if field.geometry.size > _MOST_CELLS:
        text = tr(
            "The window has over {count:,} cells. Give SEAMOUNTS, or an EXTENT round one "
            "seamount. For a whole region, use Predict depth (predictdepth)."
        )
        raise AltigridError(text.format(count=_MOST_CELLS))
    cells = field.geometry
    depths = np.full(cells.shape, np.nan) if soundings is None else soundings.on(cells)
    # The cut-off is gradual, so it must lie beyond the field's shortest waves to let them through.
    finest_km = missing_km / np.sqrt(2)
    real = real or choice.used
    return Inputs(
        field, quantity, finest_km, soundings, depths, real, choice, sea, offshore, conversions
    )


def soundings_in_metres(
    field: Grid, options: InversionOptions, soundings: Soundings | None
) -> tuple[Soundings | None, tuple[str, ...]]:
    """The soundings with any cruise in fathoms or feet converted, and warnings that say so."""
    if soundings is None:
        return None, ()
    cells, quantity, regional = field.geometry, quantity_of(field, options.quantity), None
    rows = np.flatnonzero(cells.contains(soundings.x, soundings.y) & (soundings.depth > 0))
    if options.regional_depth is not None:
        sea = _sea_cells(cells, is_real(field, quantity))
        regional = -np.nan_to_num(resample_depths(options.regional_depth, cells, sea))
    elif choose_relief(field, quantity, options.builtin_relief).used:
        regional = builtin_relief(cells).values
    gravity, unit = smooth_fill(field), np.ones(len(soundings.depth))
    if quantity == Quantity.GEOID:
        gravity = gravity_from_geoid(gravity)
    cruise = cruises_of(soundings, rows, None, cells).number
    unit[rows] = check_units(subset(soundings, rows), cruise, gravity, regional).unit
    return replace(soundings, depth=unit * soundings.depth), tuple(conversion_warnings(unit))


def relief_choice(
    grid: Grid, options: InversionOptions, soundings: Soundings | None
) -> ReliefChoice:
    """Whether the built-in relief gives the regional depth. It is an error if nothing does."""
    if options.regional_depth is not None:
        return ReliefChoice(False)
    quantity = quantity_of(grid, options.quantity)
    choice = choose_relief(grid, quantity, options.builtin_relief, soundings, options.mean_depth)
    if not (choice.used or options.mean_depth is not None or soundings is not None):
        raise choice.refusal(_no_depth())
    return choice


def first_inverter(inputs: Inputs, options: InversionOptions) -> Inverter:
    """The inverse problem with its regional depth, before any calibration by soundings."""
    cells, quantity, regional = inputs.field.geometry, inputs.quantity, None
    if options.regional_depth is not None:
        sea = _sea_cells(cells, inputs.real)
        regional = RegionalDepth.from_raster(options.regional_depth, cells, sea)
    elif inputs.choice.used:
        regional = RegionalDepth.from_builtin(updated_relief(inputs.field, quantity))
    depth = _rim_depth(regional) if regional else _plain_depth(inputs, options.mean_depth)
    filled = smooth_fill(inputs.field)
    gravity = gravity_from_geoid(filled).values if quantity == Quantity.GEOID else None
    error = 0.0 if regional else _plain_error(options)
    return Inverter(
        filled.values, cells, quantity, options.crust, depth, error, regional, gravity=gravity
    )


def _sea_cells(cells: GridGeometry, real: bool) -> np.ndarray:
    """The cells that are not land, by the built-in coastline if the field is `real`."""
    if not real:
        return np.ones(cells.shape, bool)
    if (land := LandMask(WorldCoastline()).cells(cells)).all():
        raise AltigridError(tr("The window lies on land. Move EXTENT."))
    return ~land


def _coarsen(window: Grid, cell_km: float) -> Grid:
    """The window resampled to cells of about `cell_km`, if that at least halves their number.

    Unlike the coarser cells of the gravity chain, these keep the window's exact extent.
    """
    cells = window.geometry
    wanted = np.ceil(np.multiply(cells.shape, cells.spacing_km) / cell_km).astype(int)
    rows, columns = np.minimum(np.maximum(wanted, _SMALLEST_COARSE_SIDE), cells.shape).tolist()
    if cells.size <= _FEW_CELLS or 2 * rows * columns > cells.size:
        return window
    dx, dy = cells.dx * cells.columns / columns, cells.dy * cells.rows / rows
    coarse = replace(cells, dx=dx, dy=dy, columns=columns, rows=rows)
    return replace(window, values=resampled(window, *coarse.centres()), geometry=coarse)


def _no_depth() -> str:
    return tr(
        "Gravity cannot tell how deep the plain is. Give MEAN_DEPTH, REGIONAL_DEPTH or SOUNDINGS."
    )


def _rim_depth(regional: RegionalDepth) -> float:
    """The depth that relief counts from: the rim's, since that is what lies beyond the window."""
    depth = -float(np.median(regional.elevation[rim_of(regional.elevation.shape)]))
    if regional.is_builtin:  # a rim on a shelf or on land is no level for the deep sea beside it
        return max(depth, -float(regional.elevation.mean()), SHALLOWEST_PLAIN_M)
    if not SHALLOWEST_PLAIN_M <= depth <= DEEPEST_PLAIN_M:
        text = tr(
            "REGIONAL_DEPTH puts the window's rim {depth:g} m deep. It must be in metres, and the "
            "window must lie in the open sea."
        )
        raise AltigridError(text.format(depth=abs(depth)))
    return depth


def _plain_error(options: InversionOptions) -> float:
    """The standard error of `mean_depth`, m; infinite if soundings must give that depth."""
    if options.mean_depth is None:
        return np.inf
    if options.mean_depth_error is None:
        return unchecked_depth_error(options.mean_depth)
    if not 0 <= options.mean_depth_error < options.mean_depth:
        raise AltigridError(tr("MEAN_DEPTH_ERROR must lie between zero and MEAN_DEPTH."))
    return options.mean_depth_error


def _plain_depth(inputs: Inputs, given: float | None) -> float:
    if given is None and not inputs.sounded_cells:
        where = "" if inputs.soundings is None else " " + tr("No sounding lies in the window.")
        raise AltigridError(_no_depth() + where)
    depth = float(np.nanquantile(inputs.depths, _PLAIN_QUANTILE)) if given is None else given
    if not SHALLOWEST_PLAIN_M <= depth <= DEEPEST_PLAIN_M:
        text = tr(
            "The plain would be {depth:g} m deep. MEAN_DEPTH and SOUNDINGS must be in metres."
        )
        raise AltigridError(text.format(depth=depth))
    return depth
