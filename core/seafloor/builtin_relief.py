"""The built-in relief as a regional depth: with the seamounts that it lacks, and with its error."""

from __future__ import annotations

import numpy as np

from ..constants import GRAVITATIONAL_CONSTANT, MGAL
from ..earth.egm import Egm2008
from ..earth.models import Quantity
from ..earth.relief import SHORTEST_KM, builtin_relief
from ..gravity.remove_restore import reference_grid
from ..gravity.transforms import gravity_from_geoid
from ..grid import Grid
from ..numerics.local_means import smoothed
from ..numerics.resampling import sample_bilinear
from ..numerics.statistics import robust_rms
from ..progress import Progress, portion
from .plate import Crust

METRES_PER_MGAL = MGAL / (2 * np.pi * GRAVITATIONAL_CONSTANT * Crust().contrast)  # a Bouguer slab
NODE_KM = SHORTEST_KM / 2  # the spacing of the built-in relief
# Chosen on ship cruises, the soundings round Hawaii and a catalogue of seamounts.
DEEP_M = 2000.0  # from this depth on, a gravity high is more likely a seamount than a buried body
_NOISE_KM, _FLANK_KM, _REGIONAL_KM = 2.0, 8.0, 40.0  # sigmas of Gaussian windows
_SIGMAS, _LEAST_MGAL = 4.0, 5.0  # a high must exceed both; 5 is twice EGM2008's error at sea
UNRESOLVED_M = 150.0  # the usual height of abyssal hills, which surface gravity does not show
_SHELF_ERROR_M, _SHELF_M = 5.0, 1000.0  # the error at no depth, and the depth scale of its growth
_ROUGHNESS_KM, _ROUGHNESS_CELLS = 8.0, 0.7  # the larger is the sigma of the window for roughness
# `depth_change` at these distances (rows) and depths (columns). It was measured on the built-in
# relief and EGM2008, at 400,000 random places and bearings between 72°S and 72°N.
_CHANGE_KM, _CHANGE_DEPTHS_M = (10, 80, 640), (30, 300, 1500, 3000, 5000, 7000)
_CHANGE_M = (
    (120, 170, 220, 160, 110, 200),
    (470, 720, 820, 550, 330, 880),
    (2210, 2380, 2000, 1210, 1110, 1500),
)


def updated_relief(field: Grid, quantity: Quantity, progress: Progress = None) -> Grid:
    """The built-in relief, m, raised under the significant highs of the field less EGM2008.

    The depth of the sea blurs gravity about as much as nodes 6' apart blur the relief. So the
    height of each high is that of a slab, with no downward continuation.
    """
    cells = field.geometry
    relief = builtin_relief(cells, portion(progress, 0, 0.2))
    if field.removed:
        return relief
    model = reference_grid(Egm2008(), cells, quantity, portion(progress, 0.2, 0.5))
    residual = model.with_values(field.values - model.values)
    if quantity == Quantity.GEOID:
        residual = gravity_from_geoid(residual, progress=portion(progress, 0.5, 1))
    deep = np.clip(-relief.values / DEEP_M, 0, 1) ** 2 * residual.known
    if not (deep > 0.5).any():
        return relief
    values = np.nan_to_num(residual.values)

    def mean(weights: np.ndarray, sigma_km: float) -> np.ndarray:
        total, weight = (smoothed(each, cells, sigma_km) for each in (weights * values, weights))
        return total / np.maximum(weight, 1e-6)

    sharp = mean(deep, _NOISE_KM)
    high = sharp - mean(deep, _REGIONAL_KM)
    threshold = max(_SIGMAS * robust_rms(high[deep > 0.5]), _LEAST_MGAL)
    # From 0 to 1: whether a cell lies on a significant high or on its flanks.
    significant = deep * np.clip(high / threshold - 1, 0, 1)
    on_high = np.clip(4 * smoothed(significant, cells, _FLANK_KM), 0, 1)
    height = METRES_PER_MGAL * (sharp - mean(deep * (1.001 - on_high), _REGIONAL_KM)).clip(0)
    return relief.with_values(relief.values + deep * on_high * height)


def smooth_ground_error(depth: np.ndarray) -> np.ndarray:
    """The relief's standard error (m): a few metres on a shelf, and abyssal hills in the deep sea."""
    return _SHELF_ERROR_M - (UNRESOLVED_M - _SHELF_ERROR_M) * np.expm1(-depth.clip(0) / _SHELF_M)


def relief_error(relief: Grid) -> np.ndarray:
    """The standard error at each cell, m: that of smooth ground, and the roughness between nodes.

    The roughness includes the land's, since the sea beside a steep coast may be deep.
    """
    cells = relief.geometry
    sigma_km = max(_ROUGHNESS_KM, _ROUGHNESS_CELLS * cells.cell_km)
    bumps = relief.values - smoothed(relief.values, cells, sigma_km)
    roughness = smoothed(bumps**2, cells, sigma_km).clip(0)
    return np.sqrt(smooth_ground_error(-relief.values) ** 2 + roughness)


def depth_change(depth: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
    """How much (m, rms) the Earth's seafloor changes over a distance, from a place of this depth.

    The part that a slab with the change in gravity explains is left out. Within the shortest
    distance that was measured, the change is proportional to the distance.
    """
    places = [
        np.interp(np.log(np.maximum(values, 1)), np.log(nodes), np.arange(len(nodes)))
        for values, nodes in ((distance_km, _CHANGE_KM), (depth, _CHANGE_DEPTHS_M))
    ]
    change = np.exp(sample_bilinear(np.log(_CHANGE_M), np.array(places)))
    return change * np.minimum(distance_km / _CHANGE_KM[0], 1)
