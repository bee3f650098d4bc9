"""The uncertainty of a modelled seafloor: Baudry and Calmant's three maps, and their total."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..libraries import ndimage
from ..messages import AltigridError
from ..progress import Progress, advance, in_threads, portion
from .crust import OFF_RIDGE, ON_RIDGE
from .iteration import Inverter

DENSITY_ERROR = 100.0
_DRAWS = 200
_MOST_VALUES = 3_000_000
_DEPTH_LEVELS = 4


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Metres: from the field's errors, from ±100 kg/m³ of load density, and between the two rigidities."""

    field: np.ndarray
    density: np.ndarray
    rigidity: np.ndarray

    @property
    def total(self) -> np.ndarray:
        """The root of the sum of squares. The rigidity's map is a full range, so half of it counts."""
        return np.sqrt(self.field**2 + self.density**2 + (self.rigidity / 2) ** 2)


def uncertainty_of(
    inverter: Inverter,
    relief: np.ndarray,
    cutoff_km: float,
    errors: np.ndarray | float,
    progress: Progress = None,
) -> Uncertainty:
    """`errors` is the covariance matrix of the field's cells, or the size of its white noise."""
    load = inverter.crust.load_density

    def variant(change: dict[str, float]) -> np.ndarray | None:
        # A variant may break the surface, or put the densities out of order.
        with suppress(AltigridError):
            return inverter.changed(**change).solve(cutoff_km, relief).values
        return None

    changes = [{"load_density": load + step} for step in (-DENSITY_ERROR, DENSITY_ERROR)]
    changes += [{"rigidity": rigidity} for rigidity in (ON_RIDGE, OFF_RIDGE)]
    light, dense, weak, stiff = in_threads(variant, changes, portion(progress, 0, 0.6))
    shifts = [np.abs(each - relief) for each in (light, dense) if each is not None]
    linear = np.abs(relief) * DENSITY_ERROR / inverter.crust.contrast
    if weak is None:  # it would have reached the surface
        weak = relief * inverter.depth_m / max(relief.max(), inverter.depth_m / 2)
    # Collocation has smoothed the summits already, over a cell or so.
    resolved_km = max(cutoff_km, 5 * inverter.geometry.cell_km) if np.ndim(errors) else cutoff_km
    noise = _propagated(inverter, relief, cutoff_km, errors, portion(progress, 0.6, 1))
    return Uncertainty(
        np.hypot(noise, _omitted(inverter, relief, resolved_km)),
        np.mean(shifts, axis=0) if shifts else linear,
        np.abs(weak - (relief if stiff is None else stiff)),
    )


def _propagated(
    inverter: Inverter,
    relief: np.ndarray,
    cutoff_km: float,
    errors: np.ndarray | float,
    progress: Progress,
) -> np.ndarray:
    """Draws of the field's error, taken through the inversion as linearised at each cell's depth.

    The paper's equation 8 assumes a stationary covariance, which that between tracks is not.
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
    before it.
    """
    sigma = 1e3 * cutoff_km / 7 / np.array(inverter.spacing)
    detail = relief - ndimage.gaussian_filter(relief, sigma, mode="nearest")
    return np.sqrt(ndimage.gaussian_filter(detail**2, 1.5 * sigma, mode="nearest"))
