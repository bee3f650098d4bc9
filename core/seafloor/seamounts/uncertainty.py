"""The uncertainty of a modelled seafloor: Baudry and Calmant's three maps, and a fourth."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...grid import Grid
from ...libraries import ndimage
from ...messages import AltigridError
from ...numerics.statistics import rms, robust_rms
from ...progress import Progress, advance, in_threads
from ..forward import rim_of
from ..plate import OFF_RIDGE, ON_RIDGE
from .iteration import Inverter

DENSITY_ERROR = 100.0
_DRAWS = 200
_MOST_VALUES = 3_000_000
_DEPTH_LEVELS = 4
_TEXTURE_KM = 20.0
"""Altimetry shows the seafloor less and less truly below this wavelength."""
_REGIONAL_KM = 15.0
"""The sigma of a Gaussian that leaves what is regional."""
_PLAIN_M = 30.0
"""The rms relief of a rim that still counts as flat."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Metres: from the field's errors and its cut-off, from ±100 kg/m³ of load density, between the
    two rigidities, and from the regional depth.
    """

    field: np.ndarray
    density: np.ndarray
    rigidity: np.ndarray
    regional: np.ndarray

    @property
    def local(self) -> np.ndarray:
        """All but the regional part. The rigidity's map is a full range, so half of it counts."""
        return np.sqrt(self.field**2 + self.density**2 + (self.rigidity / 2) ** 2)

    @property
    def total(self) -> np.ndarray:
        return np.hypot(self.local, self.regional)


def summit_error(bathymetry: Grid, errors: dict[str, Grid]) -> float:
    """The standard error of the shallowest depth, from the cells round it.

    The true summit is the highest of many bumps that the cut-off hides, so the field's variance
    counts twice, as far as soundings have left it.
    """
    row, column = divmod(int(np.nanargmax(bathymetry.values)), bathymetry.geometry.columns)
    around = np.s_[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
    total, field = (np.nanmax(errors[name].values[around]) for name in ("total", "field"))
    return float(np.hypot(total, min(field, total)))


def regional_error(inverter: Inverter, relief: np.ndarray, noise: np.ndarray) -> float:
    """How far the level and the tilt may be off, m.

    A regional depth is as doubtful as it is at odds with the model. A rim that was taken for the
    plain is as doubtful as it is rough, beyond what the `noise` of the depths (m) explains.
    """
    if inverter.regional is not None:
        misfit = inverter.regional.misfit(relief - inverter.depth_m)
        sigma = 1e3 * max(_REGIONAL_KM - inverter.regional.blur_km, 0) / np.array(inverter.spacing)
        return 1.5 * rms(ndimage.gaussian_filter(misfit, sigma))
    rim = rim_of(relief.shape)
    rough = 1.1 * robust_rms((relief - inverter.slope)[rim])
    return float(np.sqrt(max(rough**2 - (2 * rms(noise[rim])) ** 2 - _PLAIN_M**2, 0)))


def uncertainty_of(
    inverter: Inverter,
    relief: np.ndarray,
    cutoff_km: float,
    noise: np.ndarray,
    resolved_km: float,
    progress: Progress = None,
) -> Uncertainty:
    """`noise` is from `propagated_noise`, and `resolved_km` the shortest wavelength in the data."""
    load = inverter.crust.load_density

    def variant(change: dict[str, float]) -> np.ndarray | None:
        # A variant may break the surface, or put the densities out of order.
        with suppress(AltigridError):
            return inverter.changed(**change).solve(cutoff_km, relief).values
        return None

    changes = [{"load_density": load + step} for step in (-DENSITY_ERROR, DENSITY_ERROR)]
    changes += [{"rigidity": rigidity} for rigidity in (ON_RIDGE, OFF_RIDGE)]
    light, dense, weak, stiff = in_threads(variant, changes, progress)
    shifts = [np.abs(each - relief) for each in (light, dense) if each is not None]
    linear = np.abs(relief) * DENSITY_ERROR / inverter.crust.contrast
    if weak is None:  # it would have reached the surface
        weak = relief * inverter.depth_m / max(relief.max(), inverter.depth_m / 2)
    hidden = np.hypot(_omitted(inverter, relief, resolved_km), _texture(inverter, relief, noise))
    regional = np.full(relief.shape, regional_error(inverter, relief, noise))
    trust = 1.0 if inverter.regional is None else inverter.regional.trust
    if (given := inverter.regional) is not None and given.error is not None:
        regional = np.hypot(trust * regional, given.error)
    return Uncertainty(
        trust * np.hypot(noise, hidden),
        np.mean(shifts, axis=0) if shifts else linear,
        np.abs(weak - (relief if stiff is None else stiff)),
        regional,
    )


def propagated_noise(
    inverter: Inverter,
    relief: np.ndarray,
    cutoff_km: float,
    errors: np.ndarray | float,
    progress: Progress,
) -> np.ndarray:
    """Draws of the field's error, taken through the inversion as linearised at each cell's depth.

    `errors` is the covariance matrix of the field's cells, or the size of its white noise. The
    paper's equation 8 assumes a stationary covariance, which that between tracks is not.
    """
    count = int(np.clip(_MOST_VALUES // relief.size, 30, _DRAWS))
    draws = np.random.default_rng(0).normal(size=(count, relief.size))
    if np.ndim(errors):
        variances, patterns = np.linalg.eigh(errors)
        draws = (draws * np.sqrt(np.maximum(variances, 0))) @ patterns.T
    else:
        draws *= errors

    k, summit = inverter.k, float(np.clip(relief.max(), 1, 0.9 * inverter.depth_m))
    levels = np.linspace(0, summit, _DEPTH_LEVELS)
    gain = inverter.gain(k, cutoff_km, summit)
    step = gain / inverter.admittance(k, summit)
    responses = np.array([step / (1 - gain + step * inverter.admittance(k, z)) for z in levels])
    shares = np.array([np.interp(relief, levels, peak) for peak in np.eye(_DEPTH_LEVELS)])
    variance = np.zeros(relief.shape)
    for done, draw in enumerate(draws):
        changes = inverter.filtered(inverter.without_plane(draw.reshape(relief.shape)), responses)
        change = (shares * changes).sum(axis=0)
        variance += inverter.without_plane(change) ** 2
        advance(progress, done / count)
    return np.sqrt(variance / count)


def _omitted(inverter: Inverter, relief: np.ndarray, cutoff_km: float) -> np.ndarray:
    """The relief beyond the cut-off, taken to be locally as large as that in the last half-octave
    before it. A peak is cut by about as much again as twice the cut-off would take from it.
    """
    sigma = 1e3 * cutoff_km / 7 / np.array(inverter.spacing)
    detail = relief - ndimage.gaussian_filter(relief, sigma, mode="nearest")
    around = np.sqrt(ndimage.gaussian_filter(detail**2, 1.5 * sigma, mode="nearest"))
    return np.maximum(
        around, relief - ndimage.gaussian_filter(relief, 1.75 * sigma, mode="nearest")
    )


def _texture(inverter: Inverter, relief: np.ndarray, noise: np.ndarray) -> float:
    """The hills that cover rough ground, of which the model's shortest waves show only a part.

    A raster that was smoothed has no noise to set the cut-off by, and hides them all the same.
    """
    short = 1 - 1 / (1 + (inverter.k * 1e3 * _TEXTURE_KM / (2 * np.pi)) ** 4)
    seen = robust_rms(inverter.filtered(inverter.without_plane(relief), short))
    return 1.7 * float(np.sqrt(max(seen**2 - np.median(noise) ** 2, 0)))
