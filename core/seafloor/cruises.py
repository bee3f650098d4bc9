"""Tests of whole cruises: their unit of depth, and their bias where they cross others.

A unit is found from the logarithm of the ratio of another depth to the cruise's own. That depth is
first the regional one, and then that of the nearest other cruise. A cruise's errors are correlated,
so the standard error of its ratio is that of one cell, however many cells it has.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..frame import norm
from ..geometry import GridGeometry
from ..grid import Grid
from ..libraries import csgraph, sparse, spatial
from ..messages import tr
from ..numerics.local_means import local_mean
from ..numerics.statistics import MAD_TO_SIGMA, group_means, running_median
from ..progress import Progress, advance, in_threads, portion
from .builtin_relief import DEEP_M, METRES_PER_MGAL, NODE_KM, depth_change, relief_error
from .depth_points import cell_groups, medians_by
from .regional import REGIONAL_SIGMA_KM
from .soundings import DEEPEST_M, Soundings

METRE, FATHOM, FOOT = UNITS_M = np.array([1.0, 1.8288, 0.3048])

# All of these are rules of thumb.
_JUMP_KM = 25.0  # between two soundings in a row, where one unnamed cruise ends
_FEWEST_CELLS = 6  # on which a cruise is judged
# For units:
_FITS_SIGMAS, _REFUTED_SIGMAS = 2.5, 4.0  # a unit must fit, and every other be refuted
_LEAST_SHARE = 0.03  # the error of a ratio, from the speed of sound that was assumed
_SHELF_SHARE = 0.3  # the regional depth's gross error on a shelf; it falls to zero at `DEEP_M`
_SHARE_PER_KM = 0.05  # the most by which depth usually changes between two cruises
_GAP_SPACINGS = 3  # a gap is so many times the usual spacing of the soundings
_LARGEST_SHARE = 2 / 3  # of the cells; the rest cannot outvote a larger group
_SUREST_CELLS = 3  # a ratio is as sure as the least sure of these
_SLOPE_SLABS = 2  # a slope is steeper than its gravity shows, by about this factor
_LONG_NODES = 10  # nodes of the built-in relief that a long cruise passes
_MOST_COMPARED, _ROUNDS = 50_000, 3  # cells that are compared with other cruises, and how often
# For biases:
_LEAST_BIAS_M, _LEAST_BIAS_SHARE, _BIAS_SIGMAS = 30.0, 0.015, 6  # a bias must exceed all three


class Cruises(NamedTuple):
    """The `number` of each sounding's cruise, from 0, and the cruises' `names`."""

    number: np.ndarray
    names: np.ndarray


class UnitCheck(NamedTuple):
    """For each sounding, the metres in its `unit`, and the `bias` (m, too deep) of its cruise.

    The bias is zero unless the regional depth refutes the cruise in every unit.
    """

    unit: np.ndarray
    bias: np.ndarray


def cruises_of(
    soundings: Soundings, rows: np.ndarray, labels: np.ndarray | None, geometry: GridGeometry
) -> Cruises:
    """For the soundings in some `rows`. An unlabelled cruise is named by its first row, from 1."""
    if labels is not None:
        names, number = np.unique(np.asarray(labels)[rows], return_inverse=True)
        return Cruises(number, names)
    positions = geometry.frame.positions(soundings.x[rows], soundings.y[rows])
    starts = np.r_[True, norm(np.diff(positions, axis=0)) > _JUMP_KM][: len(rows)]
    return Cruises(np.cumsum(starts) - 1, rows[starts] + 1)


@dataclass(frozen=True, eq=False)
class _Ratios:
    """For each group of soundings, the logarithm of another depth over its own.

    Attributes:
        centre: Its median, with most weight where the other depth is surest.
        median: Its plain median.
        error: The larger of its scatter among the cells, and the error of the other depth.
        cells: How many cells were compared.
    """

    centre: np.ndarray
    median: np.ndarray
    error: np.ndarray
    cells: np.ndarray

    @classmethod
    def of(cls, group: np.ndarray, ratio: np.ndarray, error: np.ndarray) -> _Ratios:
        """The surest few cells of a group weigh alike, so that no one blunder decides."""
        error, cells = np.hypot(error, _LEAST_SHARE), np.bincount(group)
        last = cells.cumsum() - cells + np.minimum(cells, _SUREST_CELLS) - 1
        expected = error[np.lexsort((error, group))[last]]
        weight = np.minimum(expected[group] / error, 1) ** 4
        centre, scatter = _centre_and_scatter(group, ratio, weight)
        return cls(centre, medians_by(group, ratio), np.maximum(scatter, expected), cells)

    def likeliest(self) -> np.ndarray:
        """The unit (m) that is nearest to each group's ratio, if it fits; else NaN."""
        unit = _nearest_unit(self.centre)
        fits = np.abs(self.centre - np.log(unit)) < _FITS_SIGMAS * self.error
        return np.where(fits & (unit == _nearest_unit(self.median)), unit, np.nan)

    def unit(self) -> np.ndarray:
        """The likeliest unit, if every other is refuted; else NaN."""
        second = np.sort(np.abs(self.centre[:, None] - np.log(UNITS_M)))[:, 1]
        clear = (second > _REFUTED_SIGMAS * self.error) & (self.cells >= _FEWEST_CELLS)
        return np.where(clear, self.likeliest(), np.nan)


def _nearest_unit(log_ratio: np.ndarray) -> np.ndarray:
    """NaN where the inverse of a unit is nearer, for then the other depth is the one in that unit."""
    ratios = np.log(np.r_[UNITS_M, 1 / UNITS_M[1:]])
    return np.r_[UNITS_M, np.nan, np.nan][np.abs(log_ratio[:, None] - ratios).argmin(axis=1)]


def _centre_and_scatter(
    group: np.ndarray, values: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted median of each group 0, 1, 2 and so on, and the robust deviation from it."""
    totals = np.bincount(group, weight)

    def medians(values: np.ndarray) -> np.ndarray:
        order = np.lexsort((values, group))
        return values[order[np.searchsorted(weight[order].cumsum(), totals.cumsum() - totals / 2)]]

    centre = medians(values)
    return centre, MAD_TO_SIGMA * medians(np.abs(values - centre[group]))


def check_units(
    soundings: Soundings,
    cruise: np.ndarray,
    gravity: Grid,
    regional: np.ndarray | None,
    progress: Progress = None,
) -> UnitCheck:
    """Find soundings in fathoms or feet, and cruises that are wrong in any unit.

    Args:
        soundings: Positive depths on the known cells of `gravity`, in the order of their file.
        cruise: The number of each one's cruise, from 0.
        gravity: The free-air anomaly, mGal. Where it varies, so may the depth.
        regional: Elevations, m, on the same cells.
        progress: Gets the fraction done.
    """
    cells, unit, bias = gravity.geometry, np.full(len(cruise), np.nan), np.zeros(len(cruise))
    if not len(cruise):
        return UnitCheck(unit, bias)
    survey = _Survey(soundings, gravity)
    assumed, run = np.full(len(cruise), METRE), _runs(survey, cruise)
    reference = None if regional is None else _Reference(survey, Grid(regional, cells), gravity)
    if reference is not None:
        groups, stage = (0 * cruise, cruise, run), portion(progress, 0.1, 0.6)
        whole, by_cruise, by_run = in_threads(reference.judge, groups, stage)
        assumed = np.nan_to_num(whole.unit, nan=METRE)
        unit = np.where(np.isnan(by_run.unit), by_cruise.unit, by_run.unit)
        unit = _continued(unit, by_run.likeliest)
        # If most of the soundings are wrong, it is the regional depth that is in doubt.
        bias = np.where(np.isnan(unit), by_cruise.bias, 0)
        bias *= np.mean(bias != 0) < 0.5
    else:
        unit[_too_deep(survey, run)] = FOOT
    for group in (cruise, run) if run.max() > cruise.max() else (cruise,):
        advance(progress, 0.6 if group is cruise else 0.8)
        assumed, confirmed = _by_neighbours(survey, reference, group, unit, assumed)
        bias[confirmed] = 0
    return UnitCheck(assumed, bias)


def conversion_warnings(unit: np.ndarray) -> Iterator[str]:
    if count := np.sum(unit == FATHOM):
        yield tr(
            "{count:# sounding is|# soundings are} in fathoms, to judge by the regional depth or by "
            "other cruises. The map has them in metres."
        ).format(count=count)
    if count := np.sum(unit == FOOT):
        yield tr(
            "{count:# sounding is|# soundings are} in feet, to judge by the regional depth or by "
            "other cruises. The map has them in metres."
        ).format(count=count)


def _runs(survey: _Survey, cruise: np.ndarray) -> np.ndarray:
    """Number the parts of cruises between gaps, and between steps that a change of unit may cause."""
    steps = np.abs(np.diff(running_median(np.pad(survey.log_depth, 2, "edge"), 5)))
    km = np.r_[0, norm(np.diff(survey.positions, axis=0))]
    gaps = km > min(_GAP_SPACINGS * max(np.median(km), survey.cell_km / 2), _JUMP_KM)
    breaks = (steps > np.log(FATHOM) / 2) | (np.diff(cruise) != 0)
    return np.cumsum(gaps | np.r_[True, breaks]) - 1


def _too_deep(survey: _Survey, run: np.ndarray) -> np.ndarray:
    """Which soundings are in runs that go below any trench, if most are not. A nodata is constant."""
    below = np.flatnonzero(survey.log_depth > np.log(DEEPEST_M))
    distinct = np.unique(np.c_[run[below], survey.log_depth[below]], axis=0)[:, 0].astype(int)
    deep = (np.bincount(distinct, minlength=run.max() + 1) >= _FEWEST_CELLS)[run]
    return deep & (deep.mean() < 0.5)


def _continued(unit: np.ndarray, likeliest: np.ndarray) -> np.ndarray:
    """Fill in a unit that is the likeliest, if the last or the next known unit in the file agrees."""
    known = np.flatnonzero(np.isfinite(unit))
    if not len(known):
        return unit
    after = np.searchsorted(known, np.arange(len(unit)))
    last, following = (unit[known[each.clip(0, len(known) - 1)]] for each in (after - 1, after))
    agrees = (likeliest == last) | (likeliest == following)
    return np.where(np.isnan(unit) & agrees, likeliest, unit)


class _Survey:
    """The soundings, with the cell of each and the relief (m) of a slab that has its gravity."""

    def __init__(self, soundings: Soundings, gravity: Grid) -> None:
        cells = gravity.geometry
        self.log_depth, self.cell = np.log(soundings.depth), cell_groups(soundings, cells)
        self.row_and_column = cells.cell_of(soundings.x, soundings.y)
        self.positions = cells.frame.positions(soundings.x, soundings.y)
        self.slab = METRES_PER_MGAL * gravity.values[self.row_and_column]
        self.cell_km = cells.cell_km

    def one_per_cell(self, group: np.ndarray) -> np.ndarray:
        """The index of the first sounding of each group in each cell."""
        return np.unique(group * (self.cell.max() + 1) + self.cell, return_index=True)[1]


class _Verdict(NamedTuple):
    """For each sounding: its group's clear `unit` and `likeliest` fitting one, or NaN; its `bias`."""

    unit: np.ndarray
    likeliest: np.ndarray
    bias: np.ndarray


class _Reference:
    """The regional depth at each sounding, and its error as a share of that depth."""

    def __init__(self, survey: _Survey, relief: Grid, gravity: Grid) -> None:
        self.survey, at = survey, survey.row_and_column
        self.depth = np.maximum(-relief.values[at], 1)
        # The regional depth may lack a seamount that gravity shows.
        level = local_mean(gravity.values, gravity.known, gravity.geometry, REGIONAL_SIGMA_KM)[at]
        deep = np.minimum(self.depth / DEEP_M, 1)
        error = np.hypot(relief_error(relief)[at], deep * (survey.slab - METRES_PER_MGAL * level))
        self.share = np.hypot(error / self.depth, _SHELF_SHARE * (1 - deep))

    def judge(self, group: np.ndarray) -> _Verdict:
        some = self.survey.one_per_cell(group)
        own, depth, share = self.survey.log_depth[some], self.depth[some], self.share[some]
        group_of, ratio = group[some], np.log(depth) - own
        ratios, plain = (_Ratios.of(group_of, ratio, each) for each in (share, 0 * share))
        long = ratios.cells >= max(_LONG_NODES * NODE_KM / self.survey.cell_km, _LONG_NODES)
        # Where the regional depth follows a long cruise up and down, it is as good as its scatter.
        follows = long & (plain.error < _centre_and_scatter(group_of, own, 0 * own + 1)[1] / 2)
        unit = np.where(np.isnan(ratios.unit()) & follows, plain.unit(), ratios.unit())
        usual_error = np.maximum(plain.error, medians_by(group_of, share))
        wrong = long & (np.abs(plain.centre) > _REFUTED_SIGMAS * usual_error)
        bias = wrong * medians_by(group_of, np.exp(own) - depth)
        return _Verdict(unit[group], ratios.likeliest()[group], bias[group])


def _by_neighbours(
    survey: _Survey,
    reference: _Reference | None,
    cruise: np.ndarray,
    known: np.ndarray,
    assumed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each sounding's unit, and whether other cruises confirm it. Only NaN in `known` is decided.

    Cruises that agree are joined for the next round, since they may share a wrong unit. Two lines
    along a slope can differ as two units do, so the `reference` must favour any change.
    """
    pending, confirmed = np.isnan(known), np.zeros(len(cruise), bool)
    unit, group = np.where(pending, assumed, known), cruise
    for _ in range(_ROUNDS):
        some = survey.one_per_cell(group)
        some = some[:: 1 + len(some) // _MOST_COMPARED]
        some = some[np.bincount(group[some])[group[some]] >= _FEWEST_CELLS]
        if not pending.any() or len(np.unique(group[some])) < 2:
            break
        size = np.bincount(group[some], minlength=group.max() + 1)
        pending &= (size <= _LARGEST_SHARE * len(some))[group]
        km, nearest = _nearest_of_another(survey.positions[some], group[some])
        other = some[nearest]
        depth = unit[other] * np.exp(survey.log_depth[other])
        slab = _SLOPE_SLABS * (survey.slab[some] - survey.slab[other])
        share = np.hypot(
            np.minimum(depth_change(depth, km) / depth, _SHARE_PER_KM * km), slab / depth
        )
        ratio, count = np.log(depth) - survey.log_depth[some], group.max() + 1

        tested, index = np.unique(group[some], return_inverse=True)
        found = np.full(count, np.nan)
        found[tested] = _Ratios.of(index, ratio, share).unit()
        # Two runs that only meet end to end, perhaps at a cliff, have too few cells side by side.
        witnesses = np.unique(group[some] * len(cruise) + other) // len(cruise)
        found[np.bincount(witnesses, minlength=count) < _FEWEST_CELLS] = np.nan
        decided = pending & np.isfinite(found[group])
        if reference is not None:
            wanted = medians_by(group, np.log(reference.depth) - survey.log_depth)[group]
            decided &= np.abs(wanted - np.log(found[group])) <= np.abs(wanted - np.log(unit))
        before, unit, confirmed = unit, np.where(decided, found[group], unit), confirmed | decided

        pairs, index = np.unique(group[some] * count + group[other], return_inverse=True)
        ratio += np.log(unit[other] / before[other] / unit[some])
        agree = np.divmod(pairs[_Ratios.of(index, ratio, share).unit() == METRE], count)
        links = sparse.coo_matrix((np.ones(len(agree[0])), agree), (count, count))
        group = csgraph.connected_components(links, directed=False)[1].astype(np.int64)[group]
        settled = (
            ~pending | (unit != assumed) | (np.abs(unit - group_means(group, unit)[group]) > 1e-6)
        )
        pending &= (np.bincount(group, settled) == 0)[group]
    return unit, confirmed


def _nearest_of_another(positions: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distance to, and the index of, each point's nearest in another group.

    Two groups differ in some bit of their numbers, so one search for each bit finds them all.
    """
    km, nearest = np.full(len(group), np.inf), np.zeros(len(group), int)
    for bit in range(int(group.max()).bit_length()):
        sides = [np.flatnonzero((group >> bit) & 1 == each) for each in (0, 1)]
        for own, others in (sides, sides[::-1]) if all(map(len, sides)) else ():
            tree = spatial.cKDTree(positions[others], balanced_tree=False)
            apart, index = tree.query(positions[own], eps=0.1)
            nearer = apart < km[own]
            km[own[nearer]], nearest[own[nearer]] = apart[nearer], others[index[nearer]]
    return km, nearest


def crossing_biases(cell: np.ndarray, cruise: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """How much deeper (m) each cruise is than others in shared cells; zero unless that is significant.

    A cruise is rejected only if it disagrees with two others, and more strongly than they do with
    the rest. The test is then repeated without it.
    """
    count = int(cruise.max()) + 1
    keys, visit = np.unique(cell * count + cruise, return_inverse=True)
    (cell, cruise), depth = np.divmod(keys, count), medians_by(visit, depth)
    # `one` and `other` are the pairs of visits to one cell, in both orders.
    shared = [np.flatnonzero(cell[lag:] == cell[:-lag]) for lag in (1, 2, 3)]
    first = np.concatenate(shared)
    second = np.concatenate([each + lag for lag, each in enumerate(shared, 1)])
    one, other, bias = np.r_[first, second], np.r_[second, first], np.zeros(count)
    while len(one):
        difference = depth[one] - depth[other]
        tested, group = np.unique(cruise[one], return_inverse=True)
        offset = medians_by(group, difference)
        scatter = MAD_TO_SIGMA * medians_by(group, np.abs(difference - offset[group]))
        crossings = np.bincount(group[np.unique(one, return_index=True)[1]])
        consistent = difference * np.sign(offset[group]) > np.abs(offset[group]) / 2
        partners = np.unique((group * count + cruise[other])[consistent]) // count
        least = np.maximum(_LEAST_BIAS_SHARE * group_means(group, depth[one]), _LEAST_BIAS_M)
        least = np.maximum(least, scatter * np.maximum(_BIAS_SIGMAS / np.sqrt(crossings), 1))
        biased = (np.abs(offset) > least) & (crossings >= _FEWEST_CELLS)
        biased &= np.bincount(partners, None, len(tested)) > 1
        score, partner_score = np.zeros((2, count))
        consistency = group_means(group, consistent)
        score[tested] = biased * np.abs(offset) * consistency * np.sqrt(crossings)
        np.maximum.at(partner_score, cruise[one], score[cruise[other]])
        if not (worst := (score > partner_score)[tested]).any():
            break
        bias[tested[worst]] = offset[worst]
        remaining = (bias[cruise[one]] == 0) & (bias[cruise[other]] == 0)
        one, other = one[remaining], other[remaining]
    return bias
