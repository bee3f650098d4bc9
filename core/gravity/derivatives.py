"""Gradients, deflections and upward continuation, by remove and restore."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ..earth.models import Quantity, ReferenceField
from ..grid import Grid
from ..progress import Progress, portion
from .recognition import quantity_of
from .reference import held_reference, transformed_reference
from .transforms import Derivative, plain_derivative

_DEFLECTIONS = (Derivative.NORTH_DEFLECTION, Derivative.EAST_DEFLECTION)


def derivative(
    grid: Grid,
    kind: Derivative,
    quantity: Quantity | None = None,
    *,
    model: ReferenceField | None = None,
    height_km: float = 10.0,
    cutoff_km: float | None = None,
    progress: Progress = None,
) -> Grid:
    """A gradient, a deflection of the vertical or an upward continuation.

    Args:
        grid: A geoid, m, or a gravity anomaly, mGal.
        kind: What to compute.
        quantity: What the grid holds; by default its unit decides.
        model: A reference field to remove first, if the grid holds it, and whose own derivative is
            then restored. Deflections from gravity need one, for their long wavelengths.
        height_km: The height of an upward continuation, km.
        cutoff_km: The wavelength that a low-pass filter halves, km; by default no filter.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        A grid on the same cells, in the unit that `Derivative` gives.
    """
    quantity, field = quantity_of(grid, quantity), None
    # A horizontal derivative needs nothing from beyond the grid.
    local = kind == Derivative.TOTAL_HORIZONTAL or (
        kind in _DEFLECTIONS and quantity == Quantity.GEOID
    )
    if model is not None and grid.geometry.frame.on_earth and not (local or grid.removed):
        field = held_reference(grid, model, quantity, portion(progress, 0, 0.1))
    if field is not None:
        grid = grid.with_values(grid.values - field.values)
    return restored_derivative(
        grid, kind, quantity, model if field else None, height_km, cutoff_km, progress
    )


def restored_derivative(
    residual: Grid,
    kind: Derivative,
    quantity: Quantity,
    model: ReferenceField | None,
    height_km: float = 0.0,
    cutoff_km: float | None = None,
    progress: Progress = None,
) -> Grid:
    """The derivative of a residual, plus that of any `model`."""
    derive = partial(plain_derivative, kind=kind, height_km=height_km, cutoff_km=cutoff_km)
    made = derive(
        residual, quantity=quantity, progress=portion(progress, 0.1, 0.55 if model else 1)
    )
    if model is None:
        return made
    # Each is taken from the quantity whose derivative reaches least far.
    source = Quantity.GEOID if kind in _DEFLECTIONS else Quantity.GRAVITY
    upward = kind == Derivative.UPWARD_CONTINUATION
    source, reach_km = (quantity, 20 * height_km) if upward else (source, 0.0)
    own = partial(derive, quantity=source, progress=portion(progress, 0.55, 1))
    beside = transformed_reference(model, made.geometry, source, own, max(reach_km, cutoff_km or 0))
    return replace(made, values=made.values + beside, removed="")
