"""Seamounts that a field shows and the built-in Earth lacks, added to the built-in relief."""

from __future__ import annotations

import numpy as np

from ..constants import GRAVITATIONAL_CONSTANT, MGAL
from ..earth.egm import Egm2008
from ..earth.models import Quantity
from ..earth.relief import builtin_relief
from ..gravity.reference import reference_grid
from ..gravity.transforms import gravity_from_geoid
from ..grid import Grid
from ..numerics.local_means import smoothed
from ..numerics.statistics import robust_rms
from ..progress import Progress, portion
from .plate import Crust

METRES_PER_MGAL = MGAL / (2 * np.pi * GRAVITATIONAL_CONSTANT * Crust().contrast)
DEEP_M = 2000.0
"""From this depth on, a gravity high is more likely a seamount than a buried structure."""
_NOISE_KM, _FLANK_KM, _REGIONAL_KM = 2.0, 8.0, 40.0
_SIGMAS, _LEAST_MGAL = 4.0, 5.0
"""A high counts from this far above the usual difference, and from twice EGM2008's error at sea."""


def updated_relief(field: Grid, quantity: Quantity, progress: Progress = None) -> Grid:
    """The built-in relief, m, raised under the clear highs of the field less EGM2008.

    The depth of the sea blurs gravity about as much as nodes 6' apart blur the relief. So the
    height of each high is that of a slab, with no downward continuation.
    """
    cells = field.geometry
    relief = builtin_relief(cells, portion(progress, 0, 0.2))
    if field.removed:
        return relief
    model = reference_grid(Egm2008(), cells, quantity, portion(progress, 0.2, 0.5))
    update = model.with_values(field.values - model.values)
    if quantity == Quantity.GEOID:
        update = gravity_from_geoid(update, progress=portion(progress, 0.5, 1))
    deep = np.clip(-relief.values / DEEP_M, 0, 1) ** 2 * update.known
    if not (deep > 0.5).any():
        return relief
    values = np.nan_to_num(update.values)

    def mean(weights: np.ndarray, sigma_km: float) -> np.ndarray:
        total, weight = (smoothed(each, cells, sigma_km) for each in (weights * values, weights))
        return total / np.maximum(weight, 1e-6)

    sharp = mean(deep, _NOISE_KM)
    high = sharp - mean(deep, _REGIONAL_KM)
    least = max(_SIGMAS * robust_rms(high[deep > 0.5]), _LEAST_MGAL)
    clear = np.clip(4 * smoothed(deep * np.clip(high / least - 1, 0, 1), cells, _FLANK_KM), 0, 1)
    height = METRES_PER_MGAL * (sharp - mean(deep * (1.001 - clear), _REGIONAL_KM)).clip(0)
    return relief.with_values(relief.values + deep * clear * height)
