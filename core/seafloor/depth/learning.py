"""The kernel, the experts, their weights and the error, all learnt from held-out soundings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ...libraries import optimize
from ...numerics.local_means import sampled
from ...numerics.statistics import rms
from ...progress import Progress, advance, in_threads, portion
from .blend import EXPERTS, LOOSENESS, Blend, Correction, Evidence, evidence_of
from .kriging import Kernel
from .neural_network import Network, train
from .predictors import BANDS, GRAVITY, LINEAR, RELIEF, Predictors
from .screening import DEEPEST_M
from .trials import FOLDS, Trials, stacked

SHALLOWEST_M = 1.0
_START = Kernel(nugget=0.3, caution=0.1, stretch=0.5)
_CHOICES = {
    "stretch": (0.0, 0.5, 1.0),
    "power": (0.7, 1.0, 1.35),
    "climb": (0.0, 0.02),
    "reach_km": (30.0, 100.0, 400.0),
    "caution": (0.0, 0.1, 0.5),
    "nugget": (0.3, 1.2),
}
_TUNED_ON = 2500
_FEWEST_FOR_NETWORK = 1000
_WITHIN_TWO_SIGMA = 0.96
"""A little over the Gaussian share, because the law is fitted to the misses that scale it."""


class DepthMethod(IntEnum):
    """How `predict_depth` turns gravity into relief.

    Attributes:
        BLEND: The next two and two learnt models, weighted by validation and place by place.
        SMITH_SANDWELL: Gravity of 15 to 160 km, continued down, times a ratio that is fitted locally.
        GRAVITY_GEOLOGIC: The anomaly times one ratio, which stands for a density contrast.
        SOUNDINGS_ALONE: Kriging, with no gravity.
    """

    BLEND = 0
    SMITH_SANDWELL = 1
    GRAVITY_GEOLOGIC = 2
    SOUNDINGS_ALONE = 3


_TERMS = {
    DepthMethod.BLEND: list(range(EXPERTS * len(LOOSENESS))),
    DepthMethod.SMITH_SANDWELL: list(range(0, EXPERTS * len(LOOSENESS), EXPERTS)),
    DepthMethod.GRAVITY_GEOLOGIC: [1],
    DepthMethod.SOUNDINGS_ALONE: [],
}


@dataclass(frozen=True, eq=False)
class Learnt:
    """The `blend` of the chosen method, its `error` at each trial, and each method's `misses`, m."""

    blend: Blend
    error: np.ndarray
    misses: dict[DepthMethod, np.ndarray]


def learn(
    trials: Trials,
    predictors: Predictors,
    base: np.ndarray,
    method: DepthMethod,
    progress: Progress = None,
) -> Learnt:
    """`base` is a depth, m, that the soundings are taken as departures from."""
    places = trials.points.places
    level = sampled(base, places)
    read = in_threads(
        lambda each: sampled(each, places), predictors.layers, portion(progress, 0, 0)
    )
    table = np.column_stack([trials.points.depth - level, *read])
    context = level[trials.point, None], sampled(predictors.roughness, places)[trials.point, None]
    plain, blending = Kernel(), method == DepthMethod.BLEND
    share = 0.15 if blending else 0.95
    # The plain methods' experts have one number each, which the weights then set.
    experts = np.zeros((table.shape[1] - 1, EXPERTS))
    experts[RELIEF, 0], experts[GRAVITY, 1] = -1, -14.0
    found = _evidence(trials, plain, table, [experts] * FOLDS, context, portion(progress, 0, share))
    weighed = {each: _weighed(trials, found, each) for each in list(DepthMethod)[1:]}
    kernel, correction = plain, None
    if blending:
        kernel = _tuned(trials, table[:, : 1 + LINEAR], portion(progress, 0.15, 0.5))
        everything = np.arange(len(trials.point))
        surprises = trials.surprises(kernel, table, everything, portion(progress, 0.5, 0.67))
        by_fold = [_experts(surprises[trials.fold != each], trials.blocks) for each in range(FOLDS)]
        experts, stage = np.mean(by_fold, axis=0), portion(progress, 0.67, 0.84)
        found = _evidence(trials, kernel, table, by_fold, context, stage, local=True)
        weights, depth = _weighed(trials, found, method)
        correction, change = _correction(trials, found, depth, portion(progress, 0.84, 0.98))
        weighed = {method: (weights, depth + change), **weighed}
    misses = {
        each: depth.clip(SHALLOWEST_M, DEEPEST_M) - trials.depth
        for each, (_, depth) in weighed.items()
    }
    law = _error_law(found.signs, misses[method], trials.blocks)
    blend = Blend(kernel, blending, experts, weighed[method][0], correction, law)
    return Learnt(blend, blend.error(found), misses)


def _regression(columns: np.ndarray, wanted: np.ndarray, ridge: np.ndarray | float) -> np.ndarray:
    """Damped least squares, in which misses past two sigma pull no harder than those at two."""
    scale = np.sqrt(np.mean(columns**2, axis=0)) + 1e-6
    columns, weight = columns / scale, np.ones(len(wanted))
    for _ in range(3):
        weighted = columns.T * (weight / weight.sum())
        solved = np.linalg.solve(weighted @ columns + ridge * np.eye(len(scale)), weighted @ wanted)
        miss = np.abs(wanted - columns @ solved) + 1e-9
        weight = np.minimum(1, 2 * rms(miss) / miss)
    return solved / scale


def _tuned(trials: Trials, table: np.ndarray, progress: Progress) -> Kernel:
    """The best of each setting in turn, under a regression on the bands."""
    rows = np.arange(len(trials.point))[:: 1 + len(trials.point) // _TUNED_ON]

    def score(kernel: Kernel) -> float:
        surprises = trials.surprises(kernel, table, rows)
        depth, layers = surprises[:, 0], surprises[:, 1:]
        miss = np.abs(depth - layers @ _regression(layers, depth, 0.003))
        return float(np.mean(miss**1.5))  # squares would let a few seamounts decide

    best, least, done = _START, score(_START), 1
    total = 1 + sum(len(values) - 1 for values in _CHOICES.values())
    for name, values in _CHOICES.items():
        for value in sorted(set(values) - {getattr(_START, name)}):
            if (found := score(trial := replace(best, **{name: value}))) < 0.998 * least:
                best, least = trial, found
            advance(progress, (done := done + 1) / total)
    return best


def _experts(surprises: np.ndarray, blocks: int) -> np.ndarray:
    """The fewer the blocks, the more the learnt experts are held to the two plain ones."""
    depth, layers = surprises[:, 0], surprises[:, 1:]
    experts = np.zeros((layers.shape[1], EXPERTS))
    experts[RELIEF, 0] = -1
    experts[GRAVITY, 1] = min(_regression(layers[:, [GRAVITY]], depth, 1e-6)[0], -10.0)
    for expert, count, damping in ((2, LINEAR, 0.5), (3, layers.shape[1], 4.0)):
        ridge = np.full(count, 0.002 + damping / blocks)
        ridge[[RELIEF, GRAVITY]] = 0.002
        experts[:count, expert] = _regression(layers[:, :count], depth, ridge)
    return experts


def _evidence(
    trials: Trials,
    kernel: Kernel,
    table: np.ndarray,
    experts: list[np.ndarray],
    context: tuple[np.ndarray, np.ndarray],
    progress: Progress,
    local: bool = False,
) -> Evidence:
    """At every trial, by the experts of its fold, who have not seen it."""
    parts, layers = [], table[:, 1:]
    for fold in np.unique(trials.fold):
        rows, stage = trials.fold == fold, portion(progress, fold / FOLDS, (fold + 1) / FOLDS)
        values = np.column_stack([table[:, 0], layers @ experts[fold], layers[:, BANDS]])
        kriged = trials.krige(kernel, values, np.flatnonzero(rows), stage)
        own = values[trials.point[rows], None, 1:]
        depths = trials.points.depth[trials.targets.neighbours[rows]]
        parts.append(evidence_of(kriged, own, context[0][rows], context[1][rows], depths, local))
    return stacked(parts, np.argsort(np.argsort(trials.fold, kind="stable")))


def _weighed(trials: Trials, found: Evidence, method: DepthMethod) -> tuple[np.ndarray, np.ndarray]:
    """The weights of a method's terms, none negative, and its depths with each fold unseen."""
    used, weights = _TERMS[method], np.zeros((FOLDS, found.terms.shape[1]))
    terms, wanted = found.terms[:, used].astype(float), trials.depth - found.alone
    for fold in range(FOLDS if used else 0):
        seen = trials.fold != fold
        pull = np.sqrt(np.sum(wanted[seen] ** 2) * 0.3 / trials.blocks) + 1e-6
        # The terms are much alike, so they are drawn towards equal shares of whatever total.
        towards = pull * (np.eye(len(used)) - 0.99 / len(used))
        system = np.vstack([terms[seen], towards]), np.r_[wanted[seen], np.zeros(len(used))]
        weights[fold, used] = optimize.nnls(*system, maxiter=1000)[0]
    return weights.mean(axis=0), found.alone + (found.terms * weights[trials.fold]).sum(axis=1)


def _correction(
    trials: Trials, found: Evidence, depth: np.ndarray, progress: Progress
) -> tuple[Correction | None, np.ndarray | float]:
    """A network for each fold, believed as far as they help in the folds that they have not seen."""
    left, change = trials.depth - depth, np.zeros(len(depth))
    if trials.whole.sum() < _FEWEST_FOR_NETWORK:
        return None, 0.0
    scales = found.clues.mean(axis=0), found.clues.std(axis=0) + np.float32(1e-3)
    correction = Correction(None, *scales, float(np.median(found.variance)), rms(left) + 1e-6)
    inputs, gain, networks = correction.inputs(found), correction.gain(found), []
    for fold in range(FOLDS):
        seen = trials.fold != fold
        networks.append(train(inputs[seen], gain[seen], left[seen] / correction.size_m, fold))
        change[~seen] = correction.size_m * gain[~seen] * networks[-1](inputs[~seen])
        advance(progress, (fold + 1) / FOLDS)
    belief = float(np.clip(change @ left / (change @ change + 1e-9), 0, 1))
    mean = replace(correction, network=Network.mean_of(networks), size_m=belief * correction.size_m)
    return mean, belief * change


def _error_law(signs: np.ndarray, miss: np.ndarray, blocks: int) -> np.ndarray:
    """A gamma regression of the misses' sizes, scaled to put 96% of them within two sigma.

    It is drawn towards the kriging error, the root of the product of the first two signs.
    """
    centre, size = signs.mean(axis=0, dtype=float), np.abs(miss) + 0.5
    columns = np.column_stack([signs - centre, np.ones(len(miss))])
    usual = np.r_[0.5, 0.5, np.zeros(len(centre) - 2), np.log(size.mean())]
    ridge, law = np.diag(np.r_[np.full(len(centre), 2 / blocks), 0]), usual.copy()
    curvature = columns.T @ columns / len(miss) + ridge
    for _ in range(30):
        pull = np.minimum(size * np.exp(-columns @ law), 8) - 1
        law += 0.7 * np.linalg.solve(curvature, pull @ columns / len(miss) - ridge @ (law - usual))
    scale = np.quantile(size * np.exp(-columns @ law), _WITHIN_TWO_SIGMA) / 2
    return np.r_[law[:-1], law[-1] + np.log(scale) - centre @ law[:-1]]
