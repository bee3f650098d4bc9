"""A window of geoid or gravity to bathymetry, with its uncertainty (Baudry and Calmant 1991)."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...blas import single_threaded_blas
from ...earth.coast import WorldCoastline
from ...earth.land.mask import LandMask, without_land
from ...earth.models import LABELS, Quantity
from ...gravity.recognition import quantity_of
from ...gravity.transforms import gravity_from_geoid
from ...grid import Grid, where_known
from ...messages import AltigridError, tr
from ...numerics.coarsening import coarsened, refined
from ...numerics.hole_filling import smooth_fill
from ...numerics.local_means import smoothed
from ...numerics.statistics import rms
from ...progress import Progress, portion
from ..forward import flat_earth_warnings, rim_of
from ..plate import Crust
from ..real_earth import ReliefChoice, choose_relief, missing_below_km
from ..soundings import RIGIDITIES, Soundings, calibrate
from ..uncharted import updated_relief
from .honouring import Honoured, honour
from .iteration import Diverges, Inverter
from .regional import SHALLOWEST_M, RegionalDepth
from .uncertainty import Uncertainty, propagated_noise, regional_error, summit_error, uncertainty_of

_SMALLEST_SIDE = 8
_MOST_CELLS = 400 * 400
_DEPTHS_M = (100.0, 11_000.0)
_ROUGH_RIM_M = 250.0
_ENOUGH_SOUNDINGS = 8
_COAST_KM = 10.0
"""No summit is sought within three times this of land."""
_CELLS_PER_WAVE, _FEWEST_COARSE = 5, 40


@dataclass(frozen=True)
class InversionOptions:
    """The settings of `invert_seamount`.

    Attributes:
        mean_depth: The depth of the plain, m, positive. It is needed only where the built-in relief
            is not used and there are no soundings, and is not used with `regional_depth`.
        crust: The densities and the rigidity.
        quantity: What the window holds; by default its unit decides.
        cutoff_km: The shortest wavelength to recover, km; by default where noise takes over.
        noise: The field's white noise, in the field's unit; by default estimated.
        estimate: Which of "density" and "rigidity" soundings may change.
        honour_soundings: Whether to bend the result to pass through the soundings.
        errors: Whether to compute the maps of uncertainty.
        regional_depth: Coarse elevations of the seafloor, m, in the window's frame; or depths, if
            it is named so. It gives the wavelengths over 160 km, so the rim need not be plain.
        builtin_relief: Whether to use the built-in relief when there is no `regional_depth`. Land is
            then nodata. By default it is used unless the field is unlike the Earth's, or the
            soundings or `mean_depth` contradict it.
    """

    mean_depth: float | None = None
    crust: Crust = field(default_factory=Crust)
    quantity: Quantity | None = None
    cutoff_km: float | None = None
    noise: float | None = None
    estimate: frozenset[str] = frozenset({"density", "rigidity"})
    honour_soundings: bool = True
    errors: bool = True
    regional_depth: Grid | None = None
    builtin_relief: bool | None = None


@dataclass(frozen=True, eq=False)
class Seamount:
    """The result of `invert_seamount`.

    Attributes:
        bathymetry: Elevations, m, negative below sea level.
        errors: The uncertainty in m, if asked for: the "total", and its parts from the "field", the
            "density", the "rigidity" and the "regional" depth.
        anomaly: The field less its regional plane, m or mGal.
        mean_depth: The depth of the plain that was used, m, positive.
        crust: The densities and the rigidity that were used.
        cutoff_km: The shortest wavelength that was recovered, km.
        history: The rms misfit to the field after each round, in the field's unit.
        fitted: Which of "depth", "density" and "rigidity" the soundings set.
        sounding_rms: The misfit to the soundings before they were honoured, m; None without any.
        warnings: Doubts about the input or the fit.
        builtin_relief: Whether the built-in relief gave the regional depth.
        notes: Whether the built-in relief was used, or why not.
        summit_area: The cells in which the summit is sought, so that a coast is not taken for it;
            None for all.
    """

    bathymetry: Grid
    errors: dict[str, Grid]
    anomaly: Grid
    mean_depth: float
    crust: Crust
    cutoff_km: float
    history: tuple[float, ...]
    fitted: tuple[str, ...]
    sounding_rms: float | None
    warnings: tuple[str, ...]
    builtin_relief: bool = False
    notes: tuple[str, ...] = ()
    summit_area: np.ndarray | None = None

    @property
    def summit_bathymetry(self) -> Grid:
        """The elevations in `summit_area`, m, and nodata elsewhere."""
        area = self.summit_area
        if area is None or not (area & self.bathymetry.known).any():
            return self.bathymetry
        return without_land(self.bathymetry, ~area)

    @property
    def summit_depth(self) -> float:
        """The shallowest depth in `summit_area`, m, positive."""
        return -float(np.nanmax(self.summit_bathymetry.values))

    @property
    def summit_error(self) -> float | None:
        """The standard error of `summit_depth`, m; None if the errors were not asked for."""
        return summit_error(self.summit_bathymetry, self.errors) if self.errors else None


@single_threaded_blas()
def invert_seamount(
    window: Grid,
    options: InversionOptions,
    soundings: Soundings | None = None,
    covariance: np.ndarray | None = None,
    progress: Progress = None,
) -> Seamount:
    """The seafloor that explains a window of geoid or gravity. No shape is assumed.

    Args:
        window: A geoid, m, or a gravity anomaly, mGal. Its rim should lie mostly over the plain,
            unless there are soundings, a regional depth or the built-in relief.
        options: The depth of the plain, the crust and the other settings.
        soundings: Measured depths, to calibrate the model and to be honoured.
        covariance: The covariance matrix of the errors of the window's cells, in its unit squared,
            as collocation gives it. By default the noise is white.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The bathymetry, its uncertainty, and the model that gave them.

    Example:
        >>> from altigrid import core
        >>> cells = core.GridGeometry.covering((50, 51, -36, -35), 0.025)
        >>> survey = core.simulate_survey(cells.extent, days=100, seamounts=1, gravity_rms=0.1)
        >>> options = core.InversionOptions(mean_depth=4500, errors=False)
        >>> seafloor = core.invert_seamount(survey.gravity(cells), options).bathymetry
        >>> bool(abs(seafloor.values - survey.bathymetry(cells).values).mean() < 50)
        True
    """
    _check_window(window)
    quantity = quantity_of(window, options.quantity)
    choice = relief_choice(window, options, soundings)
    missing_km = missing_below_km(window, quantity)
    sea, cells, offshore = window, window, None
    if choice.used:
        land = LandMask(WorldCoastline()).cells(window.geometry)
        sea = without_land(window, land)
        offshore = smoothed(land.astype(float), window.geometry, _COAST_KM) < 1e-6
        if not sea.known.any():
            raise AltigridError(tr("The window lies on land. Move EXTENT."))
    if missing_km and covariance is None and not options.noise:
        cell_km = missing_km / _CELLS_PER_WAVE / (1 if soundings is None else 2)
        cells = coarsened(window, cell_km, _FEWEST_COARSE)
    _check_size(cells)
    made = _inverted(cells, quantity, options, choice, missing_km, soundings, covariance, progress)
    return replace(
        made,
        bathymetry=refined(made.bathymetry, sea),
        errors={name: refined(grid, sea) for name, grid in made.errors.items()},
        anomaly=refined(made.anomaly, window),
        summit_area=offshore,
    )


def relief_choice(
    grid: Grid, options: InversionOptions, soundings: Soundings | None
) -> ReliefChoice:
    """Whether the built-in relief gives the regional depth. Something must."""
    if options.regional_depth is not None:
        return ReliefChoice(False)
    quantity = quantity_of(grid, options.quantity)
    choice = choose_relief(grid, quantity, options.builtin_relief, soundings, options.mean_depth)
    if not (choice.used or options.mean_depth is not None or soundings is not None):
        raise choice.refusal(_no_depth())
    return choice


def _inverted(
    window: Grid,
    quantity: Quantity,
    options: InversionOptions,
    choice: ReliefChoice,
    missing_km: float,
    soundings: Soundings | None,
    covariance: np.ndarray | None,
    progress: Progress,
) -> Seamount:
    """The field has no wavelengths under `missing_km`."""
    geometry = window.geometry
    depths = np.full(geometry.shape, np.nan) if soundings is None else soundings.on(geometry)
    sounded = bool(np.isfinite(depths).any())
    regional = RegionalDepth.builtin(updated_relief(window, quantity)) if choice.used else None
    if options.regional_depth is not None:
        regional = RegionalDepth.on(geometry, options.regional_depth)
    plain = _regional_level(regional) if regional else _first_depth(options, depths, soundings)
    filled = smooth_fill(window)
    gravity = gravity_from_geoid(filled).values if quantity == Quantity.GEOID else None
    inverter = Inverter(
        filled.values, geometry, quantity, options.crust, plain, regional, gravity=gravity
    )
    cutoff_km, noise = inverter.noise_limit(options.noise)
    # The limit is gradual, so it must lie beyond the last waves of the field to let them through.
    finest_km = missing_km / np.sqrt(2)
    cutoff_km = options.cutoff_km or max(cutoff_km, finest_km)
    cutoff_km = max(cutoff_km, 1e-3 * max(inverter.spacing))
    if regional and not regional.is_builtin:
        sketch = replace(inverter, regional=None).linear(1.5 * cutoff_km)
        inverter = replace(inverter, regional=regional.matched(sketch))
    if options.cutoff_km is None:
        cutoff_km = _stable_cutoff(inverter, cutoff_km)
    fitted: tuple[str, ...] = ()
    if sounded:
        free = options.estimate | (set() if options.mean_depth or regional else {"depth"})
        inverter, fitted = calibrate(inverter, depths, cutoff_km, free, portion(progress, 0, 0.4))
    relief = inverter.solve(cutoff_km, progress=portion(progress, 0.4 * sounded, 0.5))
    elevation = relief.values - inverter.depth_m
    misfit = -depths - elevation

    errors = noise if covariance is None else covariance
    scatter = propagated_noise(
        inverter, relief.values, cutoff_km, errors, portion(progress, 0.5, 0.6)
    )
    bent = None
    if soundings is not None and sounded and options.honour_soundings:
        bent = honour(Grid(elevation, geometry), soundings, cutoff_km, portion(progress, 0.6, 0.8))
    maps = {}
    if options.errors:
        # Collocation has smoothed the summits already, over a cell or so.
        resolved_km = cutoff_km if covariance is None else max(cutoff_km, 5 * geometry.cell_km)
        resolved_km, stage = max(resolved_km, finest_km), portion(progress, 0.8, 1)
        found = uncertainty_of(inverter, relief.values, cutoff_km, scatter, resolved_km, stage)
        maps = {"total": found.total, **vars(found)}
        if bent:
            maps["total"] = _honoured_error(bent, found, cutoff_km, np.isfinite(depths).sum())

    warnings = [*choice.warnings, *flat_earth_warnings(geometry)]
    unlevelled = regional is None and np.isfinite(depths).sum() < _ENOUGH_SOUNDINGS
    if unlevelled and regional_error(inverter, relief.values, scatter) > _ROUGH_RIM_M:
        warnings.append(
            tr(
                "The window's rim is not a plain, so the level and the tilt of the seafloor are in "
                "doubt, and the error is larger for it. Give REGIONAL_DEPTH or SOUNDINGS."
            )
        )
    trust = regional.trust if regional else 1.0
    if np.mean(trust) < 0.5:
        warnings.append(
            tr(
                "Most of the window is shelf or land, where gravity does not show the depth. The "
                "map there is the built-in relief."
            )
        )
    elif np.any((elevation > -SHALLOWEST_M - 1) & (trust > 0.5)):
        warnings.append(
            tr(
                "The model reaches the sea surface, and was held just below it. It may be an "
                "island or a reef there."
            )
        )
    elevation = bent.elevation if bent else elevation
    if bent and bent.contradicted:
        text = tr(
            "Sounded cells that their neighbours contradict, and that the map does not pass "
            "through: {count:,}."
        )
        warnings.append(text.format(count=bent.contradicted))
    if window.removed:
        warnings.append(
            tr(
                "A reference field was removed from INPUT, and part of the seamount with it. "
                "Restore it first."
            )
        )
    if "rigidity" in fitted and inverter.crust.rigidity in (RIGIDITIES[0], RIGIDITIES[-1]):
        warnings.append(
            tr("The fitted rigidity is at the end of the range tried, so it is only a bound.")
        )
    if soundings is not None and not sounded:
        warnings.append(tr("No sounding lies in the window."))
    return Seamount(
        where_known(window, elevation, "m", "bathymetry"),
        {name: where_known(window, values, "m", "depth error") for name, values in maps.items()},
        where_known(window, inverter.without_plane(inverter.field), *LABELS[quantity]),
        inverter.depth_m,
        inverter.crust,
        cutoff_km,
        relief.history,
        fitted,
        rms(misfit[np.isfinite(misfit)]) if sounded else None,
        tuple(warnings),
        choice.used,
        (*choice.notes, _seen_before()) if choice.used and sounded else choice.notes,
    )


def _honoured_error(
    bent: Honoured, budget: Uncertainty, cutoff_km: float, count: int
) -> np.ndarray:
    """Measured misses say more than the model's own budget, which returns away from the soundings."""
    away = 1 - np.exp(-((2 * bent.distance_km / cutoff_km) ** 2))
    regional = budget.regional * _ENOUGH_SOUNDINGS / (_ENOUGH_SOUNDINGS + count)
    return np.maximum(bent.error, away * np.hypot(budget.local, regional))


def _stable_cutoff(inverter: Inverter, cutoff_km: float) -> float:
    """The cut-off, lengthened if the iteration diverges at it, as it can for a field with kinks."""
    for longer in cutoff_km * np.array([1, 1.3, 1.7]):
        try:
            inverter.solve(longer)
        except Diverges:
            continue
        except AltigridError:  # for the real run to report, unless soundings mend it
            pass
        return float(longer)
    return cutoff_km


def _check_window(window: Grid) -> None:
    if min(window.geometry.shape) < _SMALLEST_SIDE:
        raise AltigridError(
            tr(
                "The window is under {count} cells wide. Enlarge EXTENT, or use smaller cells."
            ).format(count=_SMALLEST_SIDE)
        )
    if window.known.mean() < 0.5:
        raise AltigridError(
            tr("The window is {share:.0%} nodata, too much to model. Move EXTENT.").format(
                share=1 - window.known.mean()
            )
        )


def _check_size(window: Grid) -> None:
    if window.geometry.size > _MOST_CELLS:
        raise AltigridError(
            tr(
                "The window has over {count:,} cells. Give SEAMOUNTS, or an EXTENT round one "
                "seamount. For a whole region, use Predict depth (predictdepth)."
            ).format(count=_MOST_CELLS)
        )


def _seen_before() -> str:
    return tr(
        "The built-in relief holds most soundings that were public by 2008. If these are among "
        "them, the misfit to them is no independent test."
    )


def _no_depth() -> str:
    return tr(
        "Gravity cannot tell how deep the plain is. Give MEAN_DEPTH, REGIONAL_DEPTH or SOUNDINGS."
    )


def _regional_level(regional: RegionalDepth) -> float:
    """The depth that relief counts from: the rim's, since that is what lies beyond the window."""
    depth = -float(np.median(regional.elevation[rim_of(regional.elevation.shape)]))
    if regional.is_builtin:  # a rim on a shelf or on land is no level for the deep sea beside it
        return max(depth, -float(regional.elevation.mean()), _DEPTHS_M[0])
    if not _DEPTHS_M[0] <= depth <= _DEPTHS_M[1]:
        raise AltigridError(
            tr(
                "REGIONAL_DEPTH puts the window's rim {depth:g} m deep. It must hold elevations in "
                "metres, negative below sea level, and the window must lie in the open sea."
            ).format(depth=abs(depth))
        )
    return depth


def _first_depth(
    options: InversionOptions, depths: np.ndarray, soundings: Soundings | None
) -> float:
    if options.mean_depth is None and not np.isfinite(depths).any():
        where = "" if soundings is None else " " + tr("No sounding lies in the window.")
        raise AltigridError(_no_depth() + where)
    depth = options.mean_depth
    depth = float(np.nanquantile(depths, 0.85)) if depth is None else depth
    if not _DEPTHS_M[0] <= depth <= _DEPTHS_M[1]:
        raise AltigridError(
            tr(
                "The plain would be {depth:g} m deep. MEAN_DEPTH and SOUNDINGS must be in metres."
            ).format(depth=depth)
        )
    return depth
