"""Which soundings to leave out: impossible ones, biased cruises and blunders."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...geometry import GridGeometry
from ...grid import Grid
from ...libraries import spatial
from ...messages import tr
from ...numerics.kriging.batches import krige_batch
from ...numerics.resampling import sample_bilinear
from ...numerics.statistics import MAD_TO_SIGMA, group_means, robust_rms
from ...progress import Progress, advance, in_threads, portion
from ..cruises import FATHOM, FOOT, check_units, crossing_biases, cruises_of
from ..depth_points import DepthPoints, block_medians, cell_groups
from ..soundings import DEEPEST_M, Soundings, subset

# All of these are rules of thumb.
_COMPARED, _INTERPOLATED = 16, 8  # neighbours that give the local scatter, and that are kriged
_NUGGET_CELLS = 0.1  # of the linear variogram
_BLUNDER_SIGMAS, _LEAST_BLUNDER_M = 6.0, 150.0  # a blunder must exceed both
_LEAST_SIGMA_M, _LEAST_SIGMA_SHARE = 2, 0.002  # the scatter is at least 2 m + 0.2% of the depth
_STEEPEST_SLOPE = 0.5  # of a real seafloor
_MOST_ROUNDS, _POINTS_AT_ONCE = 8, 10_000


class SoundingFate(IntEnum):
    """What `predict_depth` did with a sounding.

    Attributes:
        USED: It went into the median of its cell.
        INVALID: It has no position or depth, or is above the sea or deeper than any trench.
        OUTSIDE: It is off the raster, or on its nodata.
        ON_LAND: Its cell is land.
        BIASED_CRUISE: Its cruise is too deep or too shallow wherever it crosses others, or is far
            from the built-in relief in any unit.
        BLUNDER: Neither its neighbours nor the gravity bear it out.
        FATHOMS: It was used, after conversion from fathoms.
        FEET: It was used, after conversion from feet.
    """

    USED = 0
    INVALID = 1
    OUTSIDE = 2
    ON_LAND = 3
    BIASED_CRUISE = 4
    BLUNDER = 5
    FATHOMS = 6
    FEET = 7


CONVERTED = {SoundingFate.FATHOMS: FATHOM, SoundingFate.FEET: FOOT}
"""The fates of soundings that were in another unit, and the metres in it."""
KEPT = (SoundingFate.USED, *CONVERTED)
"""The fates of soundings that are in the map."""
REJECTED = (SoundingFate.BIASED_CRUISE, SoundingFate.BLUNDER)
"""The fates of soundings that disagree with the rest."""


def fate_names() -> list[str]:
    """In the order of `SoundingFate`."""
    return [
        tr("used"),
        tr("no possible depth"),
        tr("outside the raster"),
        tr("on land"),
        tr("biased cruise"),
        tr("blunder"),
        tr("converted from fathoms"),
        tr("converted from feet"),
    ]


@dataclass(frozen=True, eq=False)
class Screening:
    """Each sounding's `fate`, the `biases` (m, too deep) of rejected cruises, and the cell medians."""

    fate: np.ndarray
    biases: dict[str, float]
    points: DepthPoints


@dataclass(frozen=True, eq=False)
class Conversion:
    """The `soundings` in metres, and what `check_units` found: each one's `unit` and `bias`, m.

    `units` has the unit of each cruise that was converted, wholly or in part, by its name.
    """

    soundings: Soundings
    unit: np.ndarray
    bias: np.ndarray
    units: dict[str, float]

    def marked(self, fate: np.ndarray) -> np.ndarray:
        """The fates, with the unit of each converted sounding that was used."""
        converted = [(fate == SoundingFate.USED) & (self.unit == m) for m in CONVERTED.values()]
        return np.select(converted, list(CONVERTED), fate)


class _BlunderTest(NamedTuple):
    """`residual` is each point's depth less its neighbours' estimate, and `span` their range, m."""

    blunder: np.ndarray
    residual: np.ndarray
    discrepancy: np.ndarray
    span: np.ndarray


def fate_by_place(soundings: Soundings, field: Grid, land: np.ndarray) -> np.ndarray:
    """The fates that follow from each sounding's own depth and place."""
    finite = np.isfinite(soundings.x + soundings.y + soundings.depth)
    x, y, depth = (np.where(finite, each, 0) for each in vars(soundings).values())
    cell = field.geometry.cell_of(x, y)
    tests = [
        (~finite, SoundingFate.INVALID),
        (~field.geometry.contains(x, y), SoundingFate.OUTSIDE),
        (land[cell], SoundingFate.ON_LAND),
        (~field.known[cell], SoundingFate.OUTSIDE),
        ((depth <= 0) | (depth > DEEPEST_M), SoundingFate.INVALID),
    ]
    return np.select(*zip(*tests))


def convert_soundings(
    soundings: Soundings,
    cruise: np.ndarray | None,
    gravity: Grid,
    regional: np.ndarray | None,
    progress: Progress = None,
) -> Conversion:
    """Convert fathoms and feet to metres. `regional` has elevations (m) on the gravity's cells."""
    least = replace(soundings, depth=FOOT * soundings.depth)  # feet may exceed any depth in metres
    rows = np.flatnonzero(fate_by_place(least, gravity, ~gravity.known) == SoundingFate.USED)
    cruises = cruises_of(soundings, rows, cruise, gravity.geometry)
    unit, bias = np.ones(len(soundings.depth)), np.zeros(len(soundings.depth))
    at_sea = subset(soundings, rows)
    unit[rows], bias[rows] = check_units(at_sea, cruises.number, gravity, regional, progress)
    converted = unit[rows] != 1
    numbers, first = np.unique(cruises.number[converted], return_index=True)
    units = dict(zip(map(str, cruises.names[numbers]), unit[rows[converted][first]].tolist()))
    return Conversion(replace(soundings, depth=unit * soundings.depth), unit, bias, units)


def screen_soundings(
    soundings: Soundings,
    fate: np.ndarray,
    known_bias: np.ndarray,
    cruise: np.ndarray | None,
    geometry: GridGeometry,
    gravity_relief: np.ndarray,
    progress: Progress = None,
) -> Screening:
    """Test the soundings that `fate` still uses against each other and `gravity_relief` (m).

    A sounding with a `known_bias` (m) is left out with the biased cruises.
    """
    fate, used = fate.copy(), np.flatnonzero(fate == SoundingFate.USED)
    good = subset(soundings, used)
    if known_bias[used].all():
        fate[used] = SoundingFate.BIASED_CRUISE
        return Screening(fate, {}, DepthPoints.at(geometry, np.zeros((2, 0)), np.zeros(0)))

    # Whole cruises.
    leg, names = cruises_of(soundings, used, cruise, geometry)
    bias = known_bias[used]
    rest = bias == 0
    cell = cell_groups(good, geometry)
    bias[rest] = crossing_biases(cell[rest], leg[rest], good.depth[rest])[leg[rest]]
    biased, first = np.unique(leg[bias != 0], return_index=True)
    biases = dict(zip(map(str, names[biased]), bias[bias != 0][first].tolist()))
    fate[used[bias != 0]] = SoundingFate.BIASED_CRUISE
    used, leg = used[bias == 0], leg[bias == 0]
    advance(progress, 0.15)

    # Each cell against its neighbours. A cell on which two cruises agree is confirmed.
    good = subset(soundings, used)
    point = cell_groups(good, geometry)
    points = block_medians(good, geometry, point)
    advance(progress, 0.18)
    if len(points) < 3 * _COMPARED:
        return Screening(fate, biases, points)
    agrees = np.abs(good.depth - points.depth[point]) < _LEAST_BLUNDER_M / 2
    once_per_cruise = np.unique((point * (leg.max() + 1) + leg)[agrees]) // (leg.max() + 1)
    confirmed = np.bincount(once_per_cruise, minlength=len(points)) > 1
    ranked, counts = good.depth[np.lexsort((good.depth, point))], np.bincount(point)
    first = np.cumsum(counts) - counts
    quartiles = ranked[first[:, None] + (counts[:, None] - 1) * np.arange(5) // 4]
    gravity_relief = sample_bilinear(gravity_relief, points.places)
    stage = portion(progress, 0.2, 0.9)
    test = _find_blunders(points, gravity_relief, quartiles, confirmed, geometry.cell_km, stage)

    # Each sounding against its cell. A peak may be narrower than a cell, but a pit that is far
    # deeper than the relief around it is a false echo.
    expected = np.where(test.blunder, points.depth - test.residual, points.depth)
    across_cell = max(_STEEPEST_SLOPE * 1e3 * geometry.cell_km, 2 * _LEAST_BLUNDER_M)
    above = np.where(test.blunder, np.abs(test.residual) / 2, across_cell)
    below = np.where(test.blunder, above, np.clip(3 * test.span, 2 * _LEAST_BLUNDER_M, across_cell))
    deeper = good.depth - expected[point]
    keep = (-above[point] <= deeper) & (deeper <= below[point])
    fate[used[~keep]] = SoundingFate.BLUNDER
    good = subset(good, keep)
    group = cell_groups(good, geometry)
    discrepancy = group_means(group, np.where(test.blunder, 1, test.discrepancy)[point[keep]])
    points = replace(block_medians(good, geometry, group), discrepancy=discrepancy)
    return Screening(fate, biases, points)


def _find_blunders(
    points: DepthPoints,
    gravity_relief: np.ndarray,
    quartiles: np.ndarray,
    confirmed: np.ndarray,
    cell_km: float,
    progress: Progress,
) -> _BlunderTest:
    """Compare each point with its kriged neighbours, with gravity's `relief` and without it.

    `quartiles` are those, with the extremes, of each point's soundings. A blunder spoils the tests
    of its neighbours, so each round rejects only the local worst, and tests their neighbours again.
    """
    count, depth = len(points), points.depth
    (blunder, spike), near = np.zeros((2, count), bool), np.zeros((count, _COMPARED), int)
    residual, size, score, discrepancy = np.zeros((4, count))
    tree, pending = spatial.cKDTree(points.positions, balanced_tree=False), np.arange(count)
    values = np.column_stack([depth, gravity_relief])

    def compare(some: np.ndarray) -> None:
        found = tree.query(points.positions[some], (_COMPARED + 1) * (1 + blunder.any()))[1][:, 1:]
        if blunder.any():
            found = np.take_along_axis(found, np.argsort(blunder[found], 1, kind="stable"), 1)
        near[some], closest = found[:, :_COMPARED], found[:, :_INTERPOLATED]
        offsets = (points.positions[closest] - points.positions[some, None]) / cell_km
        squares = np.einsum("gki,gki->gk", offsets, offsets)
        between = squares[:, :, None] + squares[:, None] - 2 * offsets @ offsets.transpose(0, 2, 1)
        apart, away = np.sqrt(np.abs(between)), np.sqrt(squares)  # a linear variogram, in cells
        kriged = krige_batch(-apart, _NUGGET_CELLS, -away[:, None], values[closest])
        residual[some], relief_residual = (values[some] - kriged.values[:, 0]).T
        misfit, with_gravity = np.abs(residual[some]), np.abs(residual[some] + relief_residual)
        kriging_sd = np.sqrt(_NUGGET_CELLS - kriged.explained[:, 0])
        size[some] = np.minimum(misfit, with_gravity) / kriging_sd
        # A shoal is real if it has flanks: soundings part of the way up, and a possible slope. The
        # shares here and below are rules of thumb.
        floor = np.median(depth[near[some]], axis=1)
        rise, beside = floor - depth[some], quartiles[np.c_[some, closest[:, :4]]]
        way_up = (floor[:, None, None] - beside) / np.maximum(rise, 1)[:, None, None]
        flanked = (rise > 0) & ((way_up > 0.2) & (way_up < 0.8)).any(axis=(1, 2))
        flanked &= misfit < 1e3 * _STEEPEST_SLOPE * cell_km * np.maximum(away[:, 1], 1)
        # A spike stands about as far from the neighbours' median as from their kriged estimate.
        isolated = -rise * residual[some] > 0.7 * misfit**2
        spike[some] = (misfit > _LEAST_BLUNDER_M) & isolated & ~flanked

    for done in range(_MOST_ROUNDS):
        batches = np.array_split(pending, 1 + len(pending) // _POINTS_AT_ONCE)
        in_threads(compare, batches, portion(progress, 0.9 * (done > 0), 0.9))
        sigma = np.maximum(MAD_TO_SIGMA * np.median(size[near[pending]], axis=1), robust_rms(size))
        least_sigma = _LEAST_SIGMA_M + _LEAST_SIGMA_SHARE * depth[pending]
        ratio = size[pending] / np.maximum(sigma, least_sigma)
        discrepancy[pending] = ratio**2
        score[pending] = size[pending] * ((ratio > _BLUNDER_SIGMAS) & (spike & ~confirmed)[pending])
        suspects = np.flatnonzero(score)
        worst = suspects[score[suspects] >= score[near[suspects]].max(axis=1)]
        blunder[worst], score[worst] = True, 0
        pending = np.flatnonzero(blunder[near].any(axis=1) & ~blunder)
        if not len(worst) or not len(pending):
            break
    span = np.ptp(np.c_[depth, depth[near[:, :_INTERPOLATED]]], axis=1)
    return _BlunderTest(blunder, residual, discrepancy, span)
