"""A filter from a raster, with its size chosen by how well it fills gaps cut in the known part."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid import Grid
from ...libraries import ndimage
from ...messages import AltigridError, tr
from ...numerics.hole_filling import fit_plane
from ...progress import Progress, in_threads
from .filters import LARGEST_SIDE, Pef, Regression, Size
from .helix import Padding
from .inversion import fill_holes

# The constants of this module are rules of thumb, chosen by hand.
SIZES = ((2, 3), (3, 5), (5, 9), (7, 13), (9, 17))
"""The rows and columns of the filters that are tried."""
_LEAST_TEST_CELLS, _TEST_SIDE = 1000, 110
"""The known cells that are needed to test the sizes, and the side of each test window in cells."""
_AMPLE_PER_TAP = 30
"""Without a test, a size needs this many equations for each tap."""


@dataclass(frozen=True, eq=False)
class Learning:
    """A prediction-error filter, and how it was learnt.

    Attributes:
        pef: The filter.
        training: The cells that it was learnt on, less their trend, in the grid's unit.
        equations: The number of places at which the whole filter lay on known cells.
        multiscale: Whether coarser copies of the grid were used too.
        trials: For each size that was tried, as rows and columns, the rms error in test gaps, in
            the grid's unit.
    """

    pef: Pef
    training: Grid
    equations: int
    multiscale: bool
    trials: dict[Size, float]


def estimate_pef(
    grid: Grid,
    training: np.ndarray | None,
    size: Size | None,
    multiscale: bool,
    gap_cells: float,
    progress: Progress,
) -> Learning:
    """Learn the texture of the known cells, or of those that `training` marks (Lomask).

    `size` is rows and columns, the columns odd. Where too few footprints lie on known cells,
    coarser copies of the grid are used as well, as they always are with `multiscale`.
    """
    if size is not None and not (
        size[1] % 2 and size[0] * size[1] > 1 and 0 < min(size) <= max(size) <= LARGEST_SIDE
    ):
        raise AltigridError(
            tr(
                "A filter needs an odd number of COLUMNS, more than one cell, and at most {most} a side."
            ).format(most=LARGEST_SIDE)
        )
    values = grid.values if training is None else np.where(training, grid.values, np.nan)
    if not np.isfinite(values).any():
        raise AltigridError(tr("TRAINING covers no known cell. Draw it over the dense data."))
    values = values - fit_plane(values)
    usable = _regressions(values, size, multiscale)
    if not usable and not multiscale:
        usable, multiscale = _regressions(values, size, True), True
    if not usable:
        raise AltigridError(
            tr(
                "There is no usable training area: the filter must fit on known cells in many "
                "places. Enlarge TRAINING, or use a smaller filter or larger cells."
            )
        )
    trials = _validate(grid.with_values(values), list(usable), multiscale, gap_cells, progress)
    # With no room to test in, take a middling size that the equations amply support.
    ample = [s for s in usable if usable[s].count > _AMPLE_PER_TAP * s[0] * s[1] and s <= SIZES[2]]
    best = usable[min(trials, key=trials.__getitem__) if trials else max(ample or [min(usable)])]
    pef = best.solve(grid.geometry)
    return Learning(pef, grid.with_values(values), int(best.count), multiscale, trials)


def _regressions(values: np.ndarray, size: Size | None, multiscale: bool) -> dict[Size, Regression]:
    sizes = [size] if size else SIZES
    regressions = in_threads(lambda each: Regression.of(values, each, multiscale), sizes)
    return {each.size: each for each in regressions if each.sufficient}


def _validate(
    training: Grid, sizes: list[Size], multiscale: bool, gap_cells: float, progress: Progress
) -> dict[Size, float]:
    """The rms error of each size, when half of the training area is kept only along diagonal tracks
    and is filled with the other half's filter."""
    solid = ndimage.minimum_filter(training.known, 5)
    if len(sizes) < 2 or solid.sum() < _LEAST_TEST_CELLS:
        return {}
    places = np.nonzero(solid)
    axis = int(np.ptp(places[1]) > np.ptp(places[0]))
    first_half = np.indices(solid.shape, sparse=True)[axis] <= np.median(places[axis])
    # The test tracks are about as far apart as the real ones, within limits chosen by hand.
    spacing = int(np.clip(2 * gap_cells, 4, 24))
    tests = []
    for half in (first_half, ~first_half):
        density = ndimage.uniform_filter((solid & half).astype(float), _TEST_SIDE, mode="constant")
        middle = divmod(int(np.argmax(density)), density.shape[1])
        box = tuple(slice(max(at - _TEST_SIDE // 2, 0), at + _TEST_SIDE // 2) for at in middle)
        truth = np.where(half, training.values, np.nan)[box]
        truth = truth[ndimage.find_objects(np.isfinite(truth).astype(int))[0]]
        tests.append((truth, np.where(half, np.nan, training.values)))

    def rms_error(size: Size) -> float:
        errors = []
        for truth, rest in tests:
            regression = Regression.of(rest, size, multiscale)
            if not regression.sufficient:
                return np.inf
            row, column = np.indices(truth.shape)
            pitch = round(spacing * np.sqrt(2))
            tracks = ((row + column) % pitch == 0) | ((row - column) % pitch == 0)
            taps = regression.solve(training.geometry).taps
            padding = Padding.for_filter(truth.shape, taps, spacing / 2)
            given = np.where(tracks, truth, np.nan)
            filled = fill_holes(given, taps, padding, tolerance=1e-4, max_iterations=600)
            errors.append((filled.x - truth)[np.isfinite(truth) & ~tracks])
        return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))

    errors = in_threads(rms_error, sizes, progress)
    return {size: value for size, value in zip(sizes, errors) if np.isfinite(value)}


def filter_facts(pef: Pef, learning: Learning | None) -> dict[str, str]:
    """A filter in words, for the log and the report."""
    facts = {
        tr("Filter size"): "{} x {}".format(*pef.taps.shape),
        tr("Prediction error"): f"{pef.variance**0.5:.3g}",
    }
    if learning is not None:
        facts[tr("Training equations")] = f"{learning.equations:,}"
        facts[tr("Multiscale")] = tr("yes") if learning.multiscale else tr("no")
    return facts
