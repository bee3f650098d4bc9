"""Gradients, deflections and upward continuation, by remove and restore."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..earth.models import Quantity, ReferenceField
from ..grid import Grid
from ..numerics.hole_filling import smooth_fill
from ..numerics.spectral.transform import radial_spectrum, require_transformable
from ..progress import Progress, portion
from .recognition import quantity_of
from .reference import held_reference, reference_grid, transformed_reference
from .transforms import Derivative, Gain, filtered_by, plain_derivative

_LOST = 0.02
"""A grid that lacks more than this share of the reference's gravity is taken to be smoother."""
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
    quantity, held = quantity_of(grid, quantity), None
    # A horizontal derivative needs nothing from beyond the grid.
    local = kind == Derivative.TOTAL_HORIZONTAL or (
        kind in _DEFLECTIONS and quantity == Quantity.GEOID
    )
    if model is not None and grid.geometry.frame.on_earth and not (local or grid.removed):
        held = _as_held(grid, model, quantity, portion(progress, 0, 0.1))
    if held is None:
        return restored_derivative(grid, kind, quantity, None, height_km, cutoff_km, progress)
    residual = grid.with_values(grid.values - held[0])
    return restored_derivative(
        residual, kind, quantity, model, height_km, cutoff_km, progress, held[1]
    )


def _as_held(
    grid: Grid, model: ReferenceField, quantity: Quantity, progress: Progress
) -> tuple[np.ndarray, Gain | None] | None:
    """The reference as the grid holds it, with the filter that makes it so if the grid is smoother."""
    require_transformable(grid)
    cells, field = grid.geometry, held_reference(grid, model, quantity, progress)
    whole = (field or reference_grid(model, cells, quantity)).values
    own = smooth_fill(grid).values
    whole = smooth_fill(grid.with_values(np.where(grid.known, whole, np.nan))).values
    (k, power), (_, of_sum), (_, of_difference) = (
        radial_spectrum(each, cells) for each in (whole, own + whole, own - whole)
    )
    shares = np.minimum.accumulate(np.clip((of_sum - of_difference) / (4 * power + 1e-300), 0, 1))
    shares[0] = 1

    def gain(wavenumber: np.ndarray) -> np.ndarray:
        return np.interp(wavenumber, k, shares)

    if (
        np.average(1 - shares, weights=power * k ** (1 if quantity == Quantity.GRAVITY else 3))
        > _LOST
    ):
        smooth = transformed_reference(model, cells, quantity, partial(filtered_by, gain=gain))
        left, before = (np.nanstd(grid.values - each) for each in (smooth, whole if field else 0))
        if left < (0.9 if field else 0.5) * before:
            return smooth, gain
    return (field.values, None) if field else None


def restored_derivative(
    residual: Grid,
    kind: Derivative,
    quantity: Quantity,
    model: ReferenceField | None,
    height_km: float = 0.0,
    cutoff_km: float | None = None,
    progress: Progress = None,
    gain: Gain | None = None,
) -> Grid:
    """The derivative of a residual, plus that of any `model` as a `gain` filters it."""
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
    own = partial(derive, quantity=source, gain=gain, progress=portion(progress, 0.55, 1))
    beside = transformed_reference(model, made.geometry, source, own, max(reach_km, cutoff_km or 0))
    return replace(made, values=made.values + beside, removed="")
