"""The uncertainty of a modelled seafloor: Baudry and Calmant's three maps, and a fourth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...libraries import ndimage
from ...messages import AltigridError
from ...numerics.algebra import eigh, matmul
from ...numerics.spectral.filters import butterworth, cosine_filtered
from ...numerics.statistics import rms, robust_rms
from ...progress import Progress, advance, in_threads
from ..builtin_relief import smooth_ground_error
from ..forward import rim_of
from ..plate import OFF_RIDGE, ON_RIDGE
from ..sounding_fit import WindowFit
from .inputs import Inputs
from .iteration import HIGHEST_START, Relief

_DENSITY_ERROR = 100.0  # kg/m³, of the load, as in the paper
# Two things are seen only in part, and are scaled up. Both factors were chosen on twins and a real
# multibeam grid, and benchmarks/seamount_errors.py tests them on other seafloors.
# The model's waves under 20 km are what the sea's depth and the field's smoothing leave of the hills.
_HILLS_KM, _HILLS_FACTOR = 20.0, 1.7
# The misfit to a regional depth is smoothed, to leave out the relief that a coarse raster lacks. That
# also leaves only 1 / 1.5 of a wave of 105 km, about the longest that gravity gives in a window.
_REGIONAL_KM, _REGIONAL_FACTOR = 15.0, 1.5
# The rest are rules of thumb.
ENOUGH_SOUNDINGS = 8  # so many sounded cells halve the error of the level
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_VALUES = 30, 200, 3_000_000  # of random noise; values in them all
_DEPTH_LEVELS = 4  # at which the inversion is linearised
_FLAT_RIM_M = 30.0  # the rms of a flat rim


def error_maps(
    inputs: Inputs,
    relief: Relief,
    noise: np.ndarray,
    resolved_km: float,
    fit: WindowFit | None,
    progress: Progress = None,
) -> dict[str, np.ndarray]:
    """The maps of `Seamount.errors`, m.

    `noise` is from `propagate_noise`, and `resolved_km` is the shortest wavelength in the result.
    The real seafloor has abyssal hills even where its gravity is smooth.
    """
    inverter, values, load = relief.inverter, relief.values, relief.inverter.crust.load_density

    def solve_with(change: dict[str, float]) -> np.ndarray | None:
        try:
            return inverter.with_crust(**change).solve(relief.cutoff_km, values).values
        except AltigridError:  # the summit breaks the surface, or the densities are out of order
            return None

    changes = [{"load_density": load + step} for step in (-_DENSITY_ERROR, _DENSITY_ERROR)]
    changes += [{"rigidity": rigidity} for rigidity in (ON_RIDGE, OFF_RIDGE)]
    light, dense, weak, stiff = in_threads(solve_with, changes, progress)
    shifts = [np.abs(each - values) for each in (light, dense) if each is not None]
    density = np.mean(shifts or [np.abs(values) * _DENSITY_ERROR / inverter.crust.contrast], axis=0)
    if weak is None:  # it would have reached the surface
        weak = values * inverter.depth_m / max(values.max(), inverter.depth_m / 2)
    rigidity = np.abs(weak - (values if stiff is None else stiff))

    hills = np.full(values.shape, _hill_error(relief, noise))
    if inputs.real and not inputs.choice.used:  # the built-in relief's own error has these hills
        hills = np.maximum(hills, smooth_ground_error(-relief.elevation))
    unresolved = np.hypot(_omission_error(relief, resolved_km), hills)
    field = inverter.gravity_weight * np.hypot(noise, unresolved)
    regional = np.hypot(regional_error(relief, noise), _given_depth_error(relief))
    if inverter.regional is not None and inverter.regional.error is not None:
        regional = np.hypot(inverter.gravity_weight * regional, inverter.regional.error)

    local = np.sqrt(field**2 + density**2 + (rigidity / 2) ** 2)  # `rigidity` is a full range
    total = np.hypot(local, regional)
    if fit:  # near the soundings, the error of their kriging replaces the model's own
        away = 1 - np.exp(-((2 * fit.distance_km / relief.cutoff_km) ** 2))
        level = regional * ENOUGH_SOUNDINGS / (ENOUGH_SOUNDINGS + inputs.sounded_cells)
        total = np.maximum(fit.error, away * np.hypot(local, level))
    parts = {"field": field, "density": density, "rigidity": rigidity, "regional": regional}
    return {"total": total, **parts}


def regional_error(relief: Relief, noise: np.ndarray) -> float:
    """The standard error of the level and the tilt, m.

    With a regional depth, it follows from the model's misfit to that. Otherwise the rim was taken
    for the plain, and it follows from the rim's roughness beyond the `noise` of the depths (m).
    """
    inverter = relief.inverter
    if inverter.regional is not None:
        sigma = 1e3 * max(_REGIONAL_KM - inverter.regional.blur_km, 0) / np.array(inverter.spacing)
        misfit = ndimage.gaussian_filter(inverter.regional.misfit(relief.elevation), sigma)
        return _REGIONAL_FACTOR * rms(misfit)
    rim = rim_of(noise.shape)
    roughness = robust_rms((relief.values - inverter.slope)[rim])
    return float(np.sqrt(max(roughness**2 - (2 * rms(noise[rim])) ** 2 - _FLAT_RIM_M**2, 0)))


def _given_depth_error(relief: Relief) -> np.ndarray:
    """How far each depth moves (m) when a depth that was given for the plain moves by its error.

    A summit moves less than the plain, since a deeper seamount must be taller to have its gravity.
    """
    inverter, error = relief.inverter, relief.inverter.depth_error
    if not 0 < error < np.inf:
        return np.zeros(relief.values.shape)
    deeper = replace(inverter, depth_m=inverter.depth_m + error)
    values = deeper.try_solve(relief.cutoff_km, relief.values)
    growth = np.zeros(relief.values.shape) if values is None else values - relief.values
    return np.abs(error - growth)


def propagate_noise(relief: Relief, errors: np.ndarray | float, progress: Progress) -> np.ndarray:
    """The rms (m) of draws of the field's error, through the inversion linearised at each cell's depth.

    `errors` is the covariance matrix of the field's cells, or the size of its white noise. The
    paper's equation 8 assumes a stationary covariance, which that between tracks is not.
    """
    inverter, values = relief.inverter, relief.values
    count = int(np.clip(_MOST_VALUES // values.size, _FEWEST_DRAWS, _MOST_DRAWS))
    draws = np.random.default_rng(0).normal(size=(count, values.size))
    if np.ndim(errors):
        variances, patterns = eigh(np.asarray(errors))
        draws = matmul(draws * np.sqrt(np.maximum(variances, 0)), patterns.T)
    else:
        draws *= errors

    k, summit = inverter.k, float(np.clip(values.max(), 1, HIGHEST_START * inverter.depth_m))
    levels = np.linspace(0, summit, _DEPTH_LEVELS)
    gain = inverter.gain(k, relief.cutoff_km, summit)
    step = gain / inverter.admittance(k, summit)
    responses = np.array([step / (1 - gain + step * inverter.admittance(k, z)) for z in levels])
    shares = np.array([np.interp(values, levels, peak) for peak in np.eye(_DEPTH_LEVELS)])
    variance = np.zeros(values.shape)
    for done, draw in enumerate(draws):
        changes = cosine_filtered(inverter.without_plane(draw.reshape(values.shape)), responses)
        change = (shares * changes).sum(axis=0)
        variance += inverter.without_plane(change) ** 2
        advance(progress, done / count)
    return np.sqrt(variance / count)


def _omission_error(relief: Relief, cutoff_km: float) -> np.ndarray:
    """The relief (m) beyond the cut-off, taken to be as large as that in the last half-octave.

    At a peak it is at least what twice the cut-off would remove. The sigmas are rules of thumb.
    """
    values, sigma = relief.values, 1e3 * cutoff_km / 7 / np.array(relief.inverter.spacing)
    detail = values - ndimage.gaussian_filter(values, sigma, mode="nearest")
    local_rms = np.sqrt(ndimage.gaussian_filter(detail**2, 1.5 * sigma, mode="nearest"))
    peaks = values - ndimage.gaussian_filter(values, 1.75 * sigma, mode="nearest")
    return np.maximum(local_rms, peaks)


def _hill_error(relief: Relief, noise: np.ndarray) -> float:
    """The rms (m) of the hills on rough ground, of which the model's shortest waves show only a part.

    A smoothed raster hides them too, though it has no noise that would lengthen the cut-off.
    """
    high_pass = 1 - butterworth(relief.inverter.k, 1e3 * _HILLS_KM, 2)
    modelled = robust_rms(cosine_filtered(relief.inverter.without_plane(relief.values), high_pass))
    return _HILLS_FACTOR * float(np.sqrt(max(modelled**2 - np.median(noise) ** 2, 0)))
