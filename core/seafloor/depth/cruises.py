"""Tests of whole cruises: their unit of depth, and their bias where they cross others.

A unit is found from the logarithm of the ratio of another depth to the cruise's own. That depth is
first the regional one, and then that of the nearest other cruise. A cruise's errors are correlated,
so the standard error of its ratio is that of one cell, however many cells it has.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...frame import norm
from ...geometry import GridGeometry
from ...grid import Grid
from ...libraries import csgraph, sparse, spatial
from ...numerics.local_means import local_mean
from ...numerics.statistics import MAD_TO_SIGMA, group_means
from ..builtin_relief import DEEP_M, METRES_PER_MGAL, NODE_KM, depth_change, relief_error
from ..depth_points import cell_groups, medians_by
from ..regional import REGIONAL_SIGMA_KM
from ..soundings import Soundings

METRE, FATHOM, FOOT = UNITS_M = np.array([1.0, 1.8288, 0.3048])

# All of these are rules of thumb.
_JUMP_KM = 25.0  # between two soundings in a row, where one unnamed cruise ends
_FEWEST_CELLS = 6  # on which a cruise is judged
# For units:
_FITS_SIGMAS, _REFUTED_SIGMAS = 2.5, 4.0  # a unit must fit, and every other be refuted
_LEAST_SHARE = 0.03  # the error of a ratio, from the speed of sound that was assumed
_SHELF_SHARE = 0.3  # the regional depth's gross error on a shelf; it falls to zero at `DEEP_M`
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
    starts = _jumps(geometry.frame.positions(soundings.x[rows], soundings.y[rows]))
    return Cruises(np.cumsum(starts) - 1, rows[starts] + 1)


def _jumps(positions: np.ndarray) -> np.ndarray:
    return np.r_[True, norm(np.diff(positions, axis=0)) > _JUMP_KM][: len(positions)]


@dataclass(frozen=True, eq=False)
class _Ratios:
    """For each group of soundings, the logarithm of another depth over its own.

    Attributes:
        centre: Its weighted median.
        scatter: Its robust standard deviation among the cells.
        error: The larger of that and the standard error that the other depth should have.
        cells: How many cells were compared.
    """

    centre: np.ndarray
    scatter: np.ndarray
    error: np.ndarray
    cells: np.ndarray

    @classmethod
    def of(cls, group: np.ndarray, ratio: np.ndarray, error: np.ndarray) -> _Ratios:
        weight = 1 / (error**2 + _LEAST_SHARE**2)
        centre, scatter = _centre_and_scatter(group, ratio, weight)
        expected = group_means(group, weight) ** -0.5
        return cls(centre, scatter, np.maximum(scatter, expected), np.bincount(group))

    def sigmas(self, error: np.ndarray | None = None) -> np.ndarray:
        """How far each group (rows) is from each of `UNITS_M`, in standard errors."""
        error = self.error if error is None else error
        return np.abs(self.centre[:, None] - np.log(UNITS_M)) / error[:, None]

    def unit(self, error: np.ndarray | None = None) -> np.ndarray:
        """The one unit (m) that fits each group; NaN if none or several may."""
        sigmas = self.sigmas(error)
        best, second, _ = np.sort(sigmas).T
        clear = (best < _FITS_SIGMAS) & (second > _REFUTED_SIGMAS) & (self.cells >= _FEWEST_CELLS)
        return np.where(clear, UNITS_M[sigmas.argmin(axis=1)], np.nan)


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
    soundings: Soundings, cruise: np.ndarray, gravity: Grid, regional: np.ndarray | None
) -> UnitCheck:
    """Find soundings in fathoms or feet, and cruises that are wrong in any unit.

    Args:
        soundings: Positive depths on the known cells of `gravity`, in the order of their file.
        cruise: The number of each one's cruise, from 0.
        gravity: The free-air anomaly, mGal. Where it varies, so may the depth.
        regional: Elevations, m, on the same cells.
    """
    cells, unit, bias = gravity.geometry, np.full(len(cruise), np.nan), np.zeros(len(cruise))
    if not len(cruise):
        return UnitCheck(unit, bias)
    survey = _Survey(soundings, gravity)
    assumed = np.full(len(cruise), METRE)
    if regional is not None:
        reference = _Reference(survey, Grid(regional, cells), gravity)
        # A run is part of a cruise between two jumps, or two steps in depth like a change of unit.
        steps = np.abs(np.abs(np.diff(survey.log_depth))[:, None] - np.abs(np.log(UNITS_M[1:])))
        breaks = (steps.min(axis=1) < _REFUTED_SIGMAS * _LEAST_SHARE) | (np.diff(cruise) != 0)
        run = np.cumsum(_jumps(survey.positions) | np.r_[True, breaks]) - 1
        whole, by_cruise, by_run = map(reference.judge, (0 * cruise, cruise, run))
        assumed = np.nan_to_num(whole.unit, nan=METRE)
        unit = np.where(np.isnan(by_run.unit), by_cruise.unit, by_run.unit)
        unit = _continued(unit, by_run.likeliest)
        bias = np.where(np.isnan(unit), by_cruise.bias, 0)
    unit, confirmed = _by_neighbours(survey, cruise, unit, assumed)
    bias[confirmed] = 0
    # If most of the soundings are wrong, it is the regional depth that is in doubt.
    return UnitCheck(unit, bias * (np.mean(bias != 0) < 0.5))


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
        ratios = _Ratios.of(group[some], np.log(depth) - own, share)
        long = ratios.cells >= max(_LONG_NODES * NODE_KM / self.survey.cell_km, _LONG_NODES)
        # Where the regional depth follows a long cruise up and down, it is as good as its scatter.
        spread = _centre_and_scatter(group[some], own, 1 / (share**2 + _LEAST_SHARE**2))[1]
        follows = long & (ratios.scatter < spread / 2)
        error = np.where(follows, np.maximum(ratios.scatter, _LEAST_SHARE), ratios.error)
        unit = np.where(np.isnan(ratios.unit()), ratios.unit(error), ratios.unit())
        sigmas = ratios.sigmas()
        fits = sigmas.min(axis=1) < _FITS_SIGMAS
        likeliest = np.where(fits, UNITS_M[sigmas.argmin(axis=1)], np.nan)
        wrong = long & (sigmas[:, 0] > _REFUTED_SIGMAS)
        bias = wrong * medians_by(group[some], np.exp(own) - depth)
        return _Verdict(unit[group], likeliest[group], bias[group])


def _by_neighbours(
    survey: _Survey, cruise: np.ndarray, known: np.ndarray, assumed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each sounding's unit, and whether other cruises confirm it. Only NaN in `known` is decided.

    Cruises that agree are joined for the next round, since they may share a wrong unit.
    """
    pending, confirmed = np.isnan(known), np.zeros(len(cruise), bool)
    unit, group = np.where(pending, assumed, known), cruise
    for _ in range(_ROUNDS):
        some = survey.one_per_cell(group)
        some = some[:: 1 + len(some) // _MOST_COMPARED]
        if not pending.any() or np.ptp(group[some]) == 0:
            break
        km, nearest = _nearest_of_another(survey.positions[some], group[some])
        other = some[nearest]
        depth = unit[other] * np.exp(survey.log_depth[other])
        slab = np.minimum(depth / DEEP_M, 1) * (survey.slab[some] - survey.slab[other])
        share = np.hypot(depth_change(depth, km), slab) / depth
        ratio, count = np.log(depth) - survey.log_depth[some], group.max() + 1

        tested, index = np.unique(group[some], return_inverse=True)
        found = np.full(count, np.nan)
        found[tested] = _Ratios.of(index, ratio, share).unit()
        decided = pending & np.isfinite(found[group])
        before, unit, confirmed = unit, np.where(decided, found[group], unit), confirmed | decided

        pairs, index = np.unique(group[some] * count + group[other], return_inverse=True)
        ratio += np.log(unit[other] / before[other] / unit[some])
        agree = np.divmod(pairs[_Ratios.of(index, ratio, share).unit() == METRE], count)
        links = sparse.coo_matrix((np.ones(len(agree[0])), agree), (count, count))
        group = csgraph.connected_components(links, directed=False)[1].astype(np.int64)[group]
        pending &= (unit == assumed) & (np.bincount(group, ~pending) == 0)[group]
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
