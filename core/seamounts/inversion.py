"""A window of geoid or gravity to bathymetry, with its uncertainty (Baudry and Calmant 1991)."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..blas import single_threaded_blas
from ..gravity.models import LABELS, Quantity
from ..gravity.recognition import quantity_of
from ..grid import Grid, where_known
from ..gridding.smooth_fill import smooth_fill
from ..messages import AltigridError, tr
from ..progress import Progress, portion
from ..statistics import rms
from .crust import Crust
from .forward import flat_earth_warnings
from .iteration import Diverges, Inverter
from .soundings import RIGIDITIES, Soundings, calibrate, honour
from .uncertainty import uncertainty_of

_SMALLEST_SIDE = 8
_MOST_CELLS = 400 * 400
_DEPTHS_M = (100.0, 11_000.0)


@dataclass(frozen=True)
class InversionOptions:
    """The settings of `invert_seamount`.

    Attributes:
        mean_depth: The depth of the plain, m, positive. It may be None only with soundings.
        crust: The densities and the rigidity.
        quantity: What the window holds; by default its unit decides.
        cutoff_km: The shortest wavelength to recover, km; by default where noise takes over.
        noise: The field's white noise, in the field's unit; by default estimated.
        estimate: Which of "density" and "rigidity" soundings may change.
        honour_soundings: Whether to bend the result to pass through the soundings.
        errors: Whether to compute the maps of uncertainty.
    """

    mean_depth: float | None = None
    crust: Crust = field(default_factory=Crust)
    quantity: Quantity | None = None
    cutoff_km: float | None = None
    noise: float | None = None
    estimate: frozenset[str] = frozenset({"density", "rigidity"})
    honour_soundings: bool = True
    errors: bool = True


@dataclass(frozen=True, eq=False)
class Seamount:
    """The result of `invert_seamount`.

    Attributes:
        bathymetry: Elevations, m, negative below sea level.
        errors: The uncertainty in m, if asked for: the "total", and its parts from the "field", the
            "density" and the "rigidity".
        anomaly: The field less its regional plane, m or mGal.
        mean_depth: The depth of the plain that was used, m, positive.
        crust: The densities and the rigidity that were used.
        cutoff_km: The shortest wavelength that was recovered, km.
        history: The rms misfit to the field after each round, in the field's unit.
        fitted: Which of "depth", "density" and "rigidity" the soundings set.
        sounding_rms: The misfit to the soundings before they were honoured, m; None without any.
        warnings: Doubts about the input or the fit.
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
        window: A geoid, m, or a gravity anomaly, mGal, whose rim lies mostly over the plain.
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
    geometry = window.geometry
    _check_window(window)
    depths = np.full(geometry.shape, np.nan) if soundings is None else soundings.on(geometry)
    sounded = bool(np.isfinite(depths).any())
    quantity = quantity_of(window, options.quantity)
    values, plain = smooth_fill(window).values, _first_depth(options, depths, soundings)
    inverter = Inverter(values, geometry, quantity, options.crust, plain)
    cutoff_km, noise = inverter.noise_limit(options.noise)
    cutoff_km = max(options.cutoff_km or cutoff_km, 1e-3 * max(inverter.spacing))
    if options.cutoff_km is None:
        cutoff_km = _stable_cutoff(inverter, cutoff_km)
    fitted: tuple[str, ...] = ()
    if sounded:
        free = options.estimate | ({"depth"} if options.mean_depth is None else set())
        inverter, fitted = calibrate(inverter, depths, cutoff_km, free, portion(progress, 0, 0.4))
    relief = inverter.solve(cutoff_km, progress=portion(progress, 0.4 * sounded, 0.5))
    elevation = relief.values - inverter.depth_m
    misfit = -depths - elevation

    maps = {}
    if options.errors:
        errors, stage = noise if covariance is None else covariance, portion(progress, 0.5, 0.85)
        found = uncertainty_of(inverter, relief.values, cutoff_km, errors, stage)
        maps = {"total": found.total, **vars(found)}
    if sounded and options.honour_soundings:
        shift, error = honour(misfit, geometry, portion(progress, 0.85, 1))
        elevation = np.minimum(elevation + shift, -1)
        if maps and error is not None:  # measured misses say more than the model's own budget
            maps["total"] = error

    warnings = list(flat_earth_warnings(geometry))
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
    )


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
    if window.geometry.size > _MOST_CELLS:
        raise AltigridError(
            tr(
                "The window has over {count:,} cells. Give SEAMOUNTS, or an EXTENT round one seamount."
            ).format(count=_MOST_CELLS)
        )
    if window.known.mean() < 0.5:
        raise AltigridError(
            tr("The window is {share:.0%} nodata, too much to model. Move EXTENT.").format(
                share=1 - window.known.mean()
            )
        )


def _first_depth(
    options: InversionOptions, depths: np.ndarray, soundings: Soundings | None
) -> float:
    if options.mean_depth is None and not np.isfinite(depths).any():
        where = "" if soundings is None else " " + tr("No sounding lies in the window.")
        raise AltigridError(
            tr("Gravity cannot tell how deep the plain is. Give MEAN_DEPTH, or SOUNDINGS.") + where
        )
    depth = options.mean_depth
    depth = float(np.nanquantile(depths, 0.85)) if depth is None else depth
    if not _DEPTHS_M[0] <= depth <= _DEPTHS_M[1]:
        raise AltigridError(
            tr(
                "The plain would be {depth:g} m deep. MEAN_DEPTH and SOUNDINGS must be in metres."
            ).format(depth=depth)
        )
    return depth
