"""A geoid converted to the free-air anomaly, by remove and restore."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from ..earth.models import Quantity, ReferenceField
from ..grid import Grid
from ..numerics.spectral.filters import low_pass
from ..progress import Progress, portion
from .height_checks import height_warnings, held_reference, no_geoid_warning
from .recognition import known_subsample, require_geoid
from .remove_restore import restore_reference, transformed_reference
from .transforms import filtered_grid, gravity_from_geoid, wiener_gain


@dataclass(frozen=True, eq=False)
class Conversion:
    """The result of `geoid_to_gravity`.

    Attributes:
        gravity: The free-air anomaly, mGal.
        geoid: The whole geoid that it came from, m.
        residual: The geoid less the reference field, which is what was transformed, m.
        warnings: Doubts about the heights, such as that they are not in metres.
    """

    gravity: Grid
    geoid: Grid
    residual: Grid
    warnings: tuple[str, ...]


def geoid_to_gravity(
    geoid: Grid,
    model: ReferenceField | None,
    *,
    cutoff_km: float | None = None,
    wiener_filter: bool = False,
    progress: Progress = None,
) -> Conversion:
    """The free-air anomaly of a geoid, by remove and restore.

    Args:
        geoid: Geoid heights, m. If `model` has been removed from them already, it is only restored.
        model: The reference field to remove before the transform and restore after it, or None.
            It is left out, with a warning, if the heights do not hold it.
        cutoff_km: The wavelength that a low-pass filter halves, km; by default no filter. It
            filters the reference too.
        wiener_filter: Whether to damp the noise by a Wiener filter made from the grid's own
            spectrum.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The gravity, mGal, with the whole and the residual geoid.

    Example:
        >>> from altigrid import core
        >>> cells = core.GridGeometry.covering((50, 52, -36, -34), 0.05)
        >>> geoid = core.simulate_survey(cells.extent, days=30).geoid(cells)
        >>> gravity = core.geoid_to_gravity(geoid, None).gravity
        >>> gravity.values.shape, gravity.unit
        ((40, 40), 'mGal')
    """
    require_geoid(geoid)
    geoid = replace(geoid, unit_assumed=False)
    residual, warnings = geoid, tuple[str, ...]()
    if geoid.removed and model is not None:
        geoid = restore_reference(geoid, model, Quantity.GEOID, portion(progress, 0, 0.1))
    elif not geoid.removed:
        warnings = height_warnings(known_subsample(geoid), None)
        field = model and held_reference(geoid, model, Quantity.GEOID, portion(progress, 0, 0.1))
        if model and field:
            residual = replace(geoid, values=geoid.values - field.values, removed=model.identity)
            warnings = height_warnings(known_subsample(geoid), known_subsample(geoid, field.values))
        elif model:
            model, warnings = None, (no_geoid_warning(),)
    smoothing = low_pass(cutoff_km or None)
    damping = wiener_gain(residual) if wiener_filter else low_pass(None)
    stage = portion(progress, 0.1, 0.9)
    gravity = gravity_from_geoid(residual, lambda k: smoothing(k) * damping(k), stage)
    if model is not None and cutoff_km:
        smooth = partial(filtered_grid, gain=smoothing)
        restored = transformed_reference(model, geoid.geometry, Quantity.GRAVITY, smooth, cutoff_km)
        gravity = replace(gravity, values=gravity.values + restored, removed="")
    elif model is not None:
        gravity = restore_reference(gravity, model, Quantity.GRAVITY, portion(progress, 0.9, 1))
    return Conversion(gravity, replace(geoid, name="geoid"), residual, warnings)
