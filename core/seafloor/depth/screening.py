"""Which soundings to leave out: impossible ones, biased cruises and blunders."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ...frame import norm
from ...grid import GridGeometry
from ...libraries import spatial
from ...messages import tr
from ...numerics.local_means import sampled
from ...numerics.statistics import group_means, robust_rms
from ...progress import Progress, advance, in_threads, portion
from ..soundings import Soundings
from .points import Points, cell_numbers, medians_by, thinned

DEEPEST_M = 11_100.0
_JUMP_KM = 25.0
_FEWEST_CROSSINGS = 6
_COMPARED, _INTERPOLATED = 16, 8
_BLUNDER_SIGMAS = 6.0
_LEAST_BLUNDER_M = 150.0
_STEEPEST = 0.5
_AT_ONCE = 10_000


class SoundingFate(IntEnum):
    """What `predict_depth` did with a sounding.

    Attributes:
        USED: It went into the median of its cell.
        INVALID: It has no position or depth, or is above the sea or deeper than any trench.
        OUTSIDE: It is off the raster, or on its nodata.
        ON_LAND: Its cell is land.
        BIASED_CRUISE: Its cruise is too deep or too shallow wherever it crosses others.
        BLUNDER: Neither its neighbours nor the gravity bear it out.
    """

    USED = 0
    INVALID = 1
    OUTSIDE = 2
    ON_LAND = 3
    BIASED_CRUISE = 4
    BLUNDER = 5


def fate_names() -> list[str]:
    """In the order of `SoundingFate`."""
    return [
        tr("used"),
        tr("no possible depth"),
        tr("outside the raster"),
        tr("on land"),
        tr("biased cruise"),
        tr("blunder"),
    ]


@dataclass(frozen=True, eq=False)
class Screened:
    """Each sounding's `fate`, and how much too deep each cruise that was left out is, m."""

    fate: np.ndarray
    biases: dict[str, float]


def placed(
    soundings: Soundings, geometry: GridGeometry, sea: np.ndarray, land: np.ndarray
) -> np.ndarray:
    """The fates that follow from each sounding's own depth and place."""
    finite = np.isfinite(soundings.x + soundings.y + soundings.depth)
    x, y, depth = (
        np.where(finite, each, 0) for each in (soundings.x, soundings.y, soundings.depth)
    )
    cell = geometry.cell_of(x, y)
    return np.select(
        [~finite, ~geometry.contains(x, y), land[cell], ~sea[cell], depth <= 0, depth > DEEPEST_M],
        [
            SoundingFate[name]
            for name in ["INVALID", "OUTSIDE", "ON_LAND", "OUTSIDE", "INVALID", "INVALID"]
        ],
    )


def among(soundings: Soundings, chosen: np.ndarray) -> Soundings:
    return Soundings(soundings.x[chosen], soundings.y[chosen], soundings.depth[chosen])


def screen(
    soundings: Soundings,
    fate: np.ndarray,
    cruise: np.ndarray | None,
    geometry: GridGeometry,
    relief: np.ndarray,
    progress: Progress = None,
) -> tuple[Screened, Points]:
    """Test the soundings that `fate` still uses, against the gravity's `relief`, and thin them."""
    fate, used = fate.copy(), np.flatnonzero(fate == SoundingFate.USED)
    good = among(soundings, used)
    if cruise is None:
        step = norm(np.diff(geometry.frame.positions(good.x, good.y), axis=0))
        leg = np.r_[0, np.cumsum(step > _JUMP_KM)]
        names = used[np.r_[True, step > _JUMP_KM]] + 1
    else:
        names, leg = np.unique(np.asarray(cruise)[used], return_inverse=True)
    bias = _cruise_biases(cell_numbers(good, geometry), leg, good.depth)
    biases = {str(names[each]): float(bias[each]) for each in np.flatnonzero(bias)}
    fate[used[bias[leg] != 0]] = SoundingFate.BIASED_CRUISE
    used, leg = used[bias[leg] == 0], leg[bias[leg] == 0]
    advance(progress, 0.15)

    good = among(soundings, used)
    points, point = thinned(good, geometry)
    advance(progress, 0.18)
    if len(points) < 3 * _COMPARED:
        return Screened(fate, biases), points
    agrees = np.abs(good.depth - points.depth[point]) < _LEAST_BLUNDER_M / 2
    witnesses = np.unique((point * (leg.max() + 1) + leg)[agrees]) // (leg.max() + 1)
    confirmed = np.bincount(witnesses, minlength=len(points)) > 1
    height, stage = sampled(relief, points.places), portion(progress, 0.2, 0.9)
    ranked, counts = good.depth[np.lexsort((good.depth, point))], np.bincount(point)
    first = np.cumsum(counts) - counts
    quartiles = ranked[first[:, None] + (counts[:, None] - 1) * np.arange(5) // 4]
    wrong, miss, doubt, span = _blunders(
        points, height, quartiles, confirmed, geometry.cell_km, stage
    )
    expected = np.where(wrong, points.depth - miss, points.depth)
    across_cell = max(_STEEPEST * 1e3 * geometry.cell_km, 2 * _LEAST_BLUNDER_M)
    # A peak may be narrower than a cell. A pit far deeper than the relief around is a false echo.
    above = np.where(wrong, np.abs(miss) / 2, across_cell)
    below = np.where(wrong, above, np.clip(3 * span, 2 * _LEAST_BLUNDER_M, across_cell))
    deeper = good.depth - expected[point]
    kept = (-above[point] <= deeper) & (deeper <= below[point])
    fate[used[~kept]] = SoundingFate.BLUNDER
    points, again = thinned(among(good, kept), geometry)
    doubt = group_means(again, np.where(wrong, 1, doubt)[point[kept]])
    return Screened(fate, biases), replace(points, doubt=doubt)


def _cruise_biases(cell: np.ndarray, cruise: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """How much deeper each cruise is than others in the cells they share; zero unless that is sure.

    A cruise must disagree with two others, and by more than any of them does, to take the blame.
    """
    count = int(cruise.max()) + 1
    keys, _, depth = medians_by(cell * count + cruise, depth)
    cell, cruise = np.divmod(keys, count)
    shared = [np.flatnonzero(cell[lag:] == cell[:-lag]) for lag in (1, 2, 3)]
    first = np.concatenate(shared)
    second = np.concatenate([each + lag for lag, each in enumerate(shared, 1)])
    one, other, bias = np.r_[first, second], np.r_[second, first], np.zeros(count)
    while len(one):
        difference = depth[one] - depth[other]
        tested, group, offset = medians_by(cruise[one], difference)
        spread = 1.4826 * medians_by(group, np.abs(difference - offset[group]))[2]
        crossings = np.bincount(group[np.unique(one, return_index=True)[1]])
        agreeing = difference * np.sign(offset[group]) > np.abs(offset[group]) / 2
        partners = np.unique((group * count + cruise[other])[agreeing]) // count
        least = np.maximum(0.015 * group_means(group, depth[one]), 30.0)
        sure = np.abs(offset) > np.maximum(least, spread * np.maximum(6 / np.sqrt(crossings), 1))
        sure &= (crossings >= _FEWEST_CROSSINGS) & (np.bincount(partners, None, len(tested)) > 1)
        blame, rival = np.zeros(count), np.zeros(count)
        blame[tested] = sure * np.abs(offset) * group_means(group, agreeing) * np.sqrt(crossings)
        np.maximum.at(rival, cruise[one], blame[cruise[other]])
        if not (worst := (blame > rival)[tested]).any():
            break
        bias[tested[worst]] = offset[worst]
        sound = (bias[cruise[one]] == 0) & (bias[cruise[other]] == 0)
        one, other = one[sound], other[sound]
    return bias


def _blunders(
    points: Points,
    relief: np.ndarray,
    quartiles: np.ndarray,
    confirmed: np.ndarray,
    cell_km: float,
    progress: Progress,
) -> tuple[np.ndarray, ...]:
    """Which points are wrong, how much too deep each is, its doubt, and the relief around it.

    `quartiles` are those, with the extremes, of each point's soundings. A shoal is real if it has
    flanks: soundings part of the way up, and no slope steeper than a volcano's.

    A blunder spoils its neighbours' tests, so only the worst of them goes in each round.
    """
    count, depth = len(points), points.depth
    wrong, near = np.zeros(count, bool), np.zeros((count, _COMPARED), int)
    miss, size, score, doubt = np.zeros((4, count))
    odd = np.zeros(count, bool)
    tree, stale = spatial.cKDTree(points.positions, balanced_tree=False), np.arange(count)

    def compare(some: np.ndarray) -> None:
        found = tree.query(points.positions[some], (_COMPARED + 1) * (1 + wrong.any()))[1][:, 1:]
        if wrong.any():
            found = np.take_along_axis(found, np.argsort(wrong[found], 1, kind="stable"), 1)
        near[some], closest = found[:, :_COMPARED], found[:, :_INTERPOLATED]
        offsets = points.positions[closest] - points.positions[some, None]
        weights, variance = _weights(offsets / cell_km)
        miss[some], lift = (
            each[some] - (weights * each[closest]).sum(1) for each in (depth, relief)
        )
        size[some] = np.minimum(np.abs(miss[some]), np.abs(miss[some] + lift)) / np.sqrt(variance)
        floor, off = np.median(depth[near[some]], axis=1), np.abs(miss[some])
        rise = floor - depth[some]
        beside = quartiles[np.c_[some, closest[:, :4]]].reshape(len(some), -1)
        way_up = (floor[:, None] - beside) / np.maximum(rise, 1)[:, None]
        flanked = (rise > 0) & ((way_up > 0.2) & (way_up < 0.8)).any(axis=1)
        flanked &= off < 1e3 * _STEEPEST * np.maximum(norm(offsets[:, 1]), cell_km)
        odd[some] = (off > _LEAST_BLUNDER_M) & (-rise * miss[some] > 0.7 * off**2) & ~flanked

    for step in range(8):
        batches = np.array_split(stale, 1 + len(stale) // _AT_ONCE)
        in_threads(compare, batches, portion(progress, 0.9 * (step > 0), 0.9))
        usual = np.maximum(1.4826 * np.median(size[near[stale]], axis=1), robust_rms(size))
        ratio = size[stale] / np.maximum(usual, 2 + 0.002 * depth[stale])
        doubt[stale] = ratio**2
        score[stale] = size[stale] * ((ratio > _BLUNDER_SIGMAS) & odd[stale] & ~confirmed[stale])
        suspects = np.flatnonzero(score)
        worst = suspects[score[suspects] >= score[near[suspects]].max(axis=1)]
        wrong[worst], score[worst] = True, 0
        stale = np.flatnonzero(wrong[near].any(axis=1) & ~wrong)
        if not len(worst) or not len(stale):
            break
    return wrong, miss, doubt, np.ptp(np.c_[depth, depth[near[:, :_INTERPOLATED]]], axis=1)


def _weights(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Kriging weights and variance at the origin, for a linear variogram; offsets are in cells."""
    count, squares = offsets.shape[1], np.einsum("gki,gki->gk", offsets, offsets)
    between = squares[:, :, None] + squares[:, None] - 2 * offsets @ offsets.transpose(0, 2, 1)
    system, right = (
        np.ones((len(offsets), count + 1, count + 1)),
        np.ones((len(offsets), count + 1)),
    )
    system[:, :count, :count] = np.sqrt(np.abs(between)) - 0.1 * np.eye(count)
    system[:, count, count], right[:, :count] = 0, np.sqrt(squares)
    solved = np.linalg.solve(system, right[..., None])[..., 0]
    return solved[:, :count], (solved * right).sum(axis=1) + 0.1
