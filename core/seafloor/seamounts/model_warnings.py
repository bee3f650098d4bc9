"""The warnings and notes that go with a modelled seamount."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...messages import tr
from ..forward import flat_earth_warnings
from ..regional import SUMMIT_CLEARANCE_M
from ..sounding_fit import WindowFit
from .calibration import RIGIDITIES
from .inputs import Inputs
from .iteration import Relief
from .results import InversionOptions
from .uncertainty import ENOUGH_SOUNDINGS, regional_error

_ROUGH_RIM_M = 250.0  # a level that is less certain than this is warned of; a rule of thumb


def model_warnings(
    inputs: Inputs,
    options: InversionOptions,
    relief: Relief,
    noise: np.ndarray,
    fit: WindowFit | None,
) -> Iterator[str]:
    inverter = relief.inverter
    yield from inputs.choice.warnings
    yield from flat_earth_warnings(inverter.geometry)
    given = options.mean_depth
    if (
        given
        and "depth" in inverter.fitted
        and abs(inverter.depth_m - given) > inverter.depth_error
    ):
        yield tr(
            "MEAN_DEPTH is {given:,.0f} m, but the soundings put the plain at {depth:,.0f} m, "
            "which is used instead."
        ).format(given=given, depth=inverter.depth_m)
    rim_sets_level = inverter.regional is None and inputs.sounded_cells < ENOUGH_SOUNDINGS
    if rim_sets_level and regional_error(relief, noise) > _ROUGH_RIM_M:
        yield tr(
            "The window's rim is not a plain, so the level and the tilt of the seafloor are in "
            "doubt, and the error is larger for it. Give REGIONAL_DEPTH or SOUNDINGS."
        )
    if np.mean(inverter.gravity_weight) < 0.5:
        yield tr(
            "Most of the window is shelf or land, where gravity does not show the depth. The "
            "map there is the built-in relief."
        )
    elif np.any((relief.elevation > -SUMMIT_CLEARANCE_M - 1) & (inverter.gravity_weight > 0.5)):
        yield tr(
            "The model reaches the sea surface, and was held just below it. It may be an "
            "island or a reef there."
        )
    if fit and fit.blunders:
        yield tr(
            "Sounded cells that their neighbours contradict, and that the map does not pass "
            "through: {count:,}."
        ).format(count=fit.blunders)
    if inputs.field.removed:
        yield tr(
            "A reference field was removed from INPUT, and part of the seamount with it. "
            "Restore it first."
        )
    if "rigidity" in inverter.fitted and inverter.crust.rigidity in (RIGIDITIES[0], RIGIDITIES[-1]):
        yield tr("The fitted rigidity is at the end of the range tried, so it is only a bound.")
    if inputs.soundings is not None and not inputs.sounded_cells:
        yield tr("No sounding lies in the window.")


def model_notes(inputs: Inputs) -> tuple[str, ...]:
    text = tr(
        "The built-in relief holds most soundings that were public by 2008. If these are among "
        "them, the misfit to them is no independent test."
    )
    choice = inputs.choice
    return (*choice.notes, text) if choice.used and inputs.sounded_cells else choice.notes
