"""Holes in a raster filled with the texture of its known cells (Lomask)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import Grid
from ...libraries import ndimage
from ...messages import AltigridError, tr
from ...numerics.hole_filling import fit_plane, smooth_fill
from ...numerics.spectral.filters import cosine_filtered, cosine_wavenumbers, gaussian
from ...progress import Progress, portion
from .filters import Pef, Size
from .helix import Padding
from .inversion import fill_holes
from .learning import Learning, estimate_pef
from .penalty import learn_patches

# The constants of this module are rules of thumb, chosen by hand.
BYTES_PER_CELL = 1200
_STOP = {"tolerance": 1e-5, "max_iterations": 3000}
_UNSTABLE = 3.0
"""A fill that reaches this many times the largest known value has diverged."""
USUAL_GAP = 6.0
"""The half-width of a gap in cells, where there are no gaps to measure."""
_REGIONAL_GAPS, _LEAST_REGIONAL_CELLS = 6, 30.0
"""The sigma of the regional field's Gaussian, in half-widths of a gap, and its least size in cells."""


@dataclass(frozen=True, eq=False)
class Infill:
    """The result of `infill_with_pef`.

    Attributes:
        grid: The filled grid.
        pef: The filter; None if none was given and none was needed.
        learning: How the filter was learnt; None if it was given or not needed.
        convergence: The solver's relative residual at each iteration.
        warnings: What went wrong, such as a solver that did not converge.
    """

    grid: Grid
    pef: Pef | None
    learning: Learning | None
    convergence: np.ndarray
    warnings: tuple[str, ...]


def regional_field(values: np.ndarray, gap_cells: float) -> np.ndarray:
    """The wavelengths that are far longer than the gaps, which no texture is needed to fill."""
    plane, sigma = fit_plane(values), max(_REGIONAL_GAPS * gap_cells, _LEAST_REGIONAL_CELLS)
    gain = gaussian(sigma * cosine_wavenumbers(values.shape, (1, 1)))
    return plane + cosine_filtered(values - plane, gain)


def is_flat(detail: np.ndarray, values: np.ndarray) -> bool:
    """Whether only rounding is left of `values` once their regional field is gone."""
    return bool(np.nanmax(np.abs(detail)) <= 1e-9 * np.nanmax(np.abs(values)))


def learn_texture(
    grid: Grid,
    training: np.ndarray | None = None,
    *,
    size: Size | None = None,
    multiscale: bool = False,
    progress: Progress = None,
) -> Learning:
    """Learn the filter that `infill_with_pef` would, to keep or to use on other grids.

    Args:
        grid: A grid with the texture.
        training: A boolean for each cell, true where to learn; by default all known cells.
        size: The filter's rows and columns, the columns odd; by default the size that best fills
            test gaps.
        multiscale: Whether to learn on coarser copies too. That is done anyway if the known cells
            are too scattered.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The filter, and how it was learnt.
    """
    grid.geometry.require_memory(BYTES_PER_CELL)
    _, regional, gap = _long_wavelengths(grid, portion(progress, 0, 0.4))
    detail = grid.with_values(grid.values - regional)
    if is_flat(detail.values, grid.values):
        raise AltigridError(tr("The raster is constant or a plane, so it has no texture to learn."))
    return estimate_pef(detail, training, size, multiscale, gap, portion(progress, 0.4, 1))


def _long_wavelengths(grid: Grid, progress: Progress) -> tuple[Grid, np.ndarray, float]:
    """The grid filled smoothly, its regional field, and the half-width of its gaps in cells."""
    smooth, hole = smooth_fill(grid, progress=progress), ~grid.known
    # The median distance into the holes is taken to be 0.4 of their half-width.
    depth = 2.5 * np.median(ndimage.distance_transform_edt(hole)[hole]) if hole.any() else USUAL_GAP
    gap = float(min(depth, 2 * USUAL_GAP))
    return smooth, regional_field(smooth.values, gap), gap


def infill_with_pef(
    grid: Grid,
    pef: Pef | None = None,
    training: np.ndarray | None = None,
    *,
    size: Size | None = None,
    multiscale: bool = False,
    patch_km: float | None = None,
    progress: Progress = None,
) -> Infill:
    """Fill the holes in a grid with the texture of its known cells.

    Args:
        grid: A grid with NaN in its holes.
        pef: The filter; by default one is learnt on the grid.
        training: A boolean for each cell, true where to learn; by default all known cells.
        size: The rows and columns of the filter to learn, the columns odd; by default the size that
            best fills test gaps.
        multiscale: Whether to learn on coarser copies of the grid too.
        patch_km: The size of patches that each learn their own filter, km; by default one filter
            serves everywhere.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The filled grid, in which known cells keep their values exactly, and the filter.
    """
    geometry, known = grid.geometry, grid.known
    geometry.require_memory(BYTES_PER_CELL)
    if pef is not None:
        pef.require_cells(geometry)
    if known.all():
        unchanged = tr("The raster has no holes, and is unchanged.")
        return Infill(grid, pef, None, np.zeros(0), (unchanged,))
    smooth, regional, gap = _long_wavelengths(grid, portion(progress, 0, 0.15))
    detail = grid.values - regional
    largest = np.nanmax(np.abs(detail))
    if is_flat(detail, grid.values):
        return Infill(smooth, pef, None, np.zeros(0), ())

    learning = None
    if pef is None:
        texture, stage = grid.with_values(detail), portion(progress, 0.15, 0.35)
        learning = estimate_pef(texture, training, size, multiscale, gap, stage)
        pef = learning.pef
    padding = Padding.for_filter(geometry.shape, pef.taps, gap)
    texture_cells = padding.pad(detail if training is None else np.where(training, detail, np.nan))
    patches = learn_patches(texture_cells, pef, geometry, patch_km)
    stage = portion(progress, 0.35, 1)
    solution = fill_holes(detail, pef.taps, padding, patches, progress=stage, **_STOP)
    filled, warnings = grid.with_values(np.where(known, grid.values, regional + solution.x)), []
    if not np.abs(solution.x).max() <= _UNSTABLE * largest:
        filled = smooth
        warnings.append(tr("The filter is unstable on these gaps, so they were filled smoothly."))
    elif not solution.converged:
        warnings.append(
            tr(
                "The solver did not converge; the widest holes may be too flat. Use a smaller filter."
            )
        )
    return Infill(filled, pef, learning, solution.history, tuple(warnings))
