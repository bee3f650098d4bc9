"""The choices and the results of the depth chain."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...grid import Grid


class DepthEstimate(NamedTuple):
    """Depths and their standard errors, m: what the stages of the chain pass to each other."""

    depth: np.ndarray
    error: np.ndarray


class DepthMethod(IntEnum):
    """How `predict_depth` turns gravity into relief.

    Attributes:
        BLEND: The next two methods and two regressions, with weights fitted to held-out soundings.
        SMITH_SANDWELL: Gravity of 15 to 160 km, continued down, times a ratio that is fitted locally.
        GRAVITY_GEOLOGIC: The anomaly times one ratio, which stands for a density contrast.
        SOUNDINGS_ALONE: Kriging, with no gravity.
    """

    BLEND = 0
    SMITH_SANDWELL = 1
    GRAVITY_GEOLOGIC = 2
    SOUNDINGS_ALONE = 3


@dataclass(frozen=True, eq=False)
class DepthValidation:
    """The errors at soundings that were held out in blocks.

    Attributes:
        block_km: The side of a block, km.
        count: How many cells were scored.
        rms: The rms error of each method that was tried, m.
        within_two_sigma: The share of those cells that lie within twice the stated error.
        distance_km: Typical distances to the nearest sounding, km, for classes of held-out cells.
            Smaller blocks supply the nearest classes.
        rms_by_distance: The rms error in each class, m, for each method.
        stated_by_distance: The rms of the stated error in each class, m.
        wavelength_km: The middles of bands an octave wide, km.
        coherence: The squared correlation of gravity and elevation at the soundings in each band,
            0 to 1. It is 0 where they are opposed.
    """

    block_km: float
    count: int
    rms: dict[DepthMethod, float]
    within_two_sigma: float
    distance_km: np.ndarray
    rms_by_distance: dict[DepthMethod, np.ndarray]
    stated_by_distance: np.ndarray
    wavelength_km: np.ndarray
    coherence: np.ndarray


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
            a small survey would remove most variance from the map.
        warnings: Doubts, such as a map that reaches far beyond the soundings.
        builtin_relief: Whether the built-in relief was used. It may hold the held-out soundings.
        notes: Whether the built-in relief was used or why not, and what that means for the scores.
        cruise_units: The metres in the unit of each cruise that was converted, wholly or in part,
            by its name: 1.8288 for fathoms and 0.3048 for feet.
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
    cruise_units: dict[str, float] = field(default_factory=dict)
