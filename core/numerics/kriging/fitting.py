"""Covariance and noise parameters by restricted maximum likelihood, on a sample of neighbourhoods."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...progress import Progress, in_threads
from .models import Covariance, CovarianceModel, Noise, Observations
from .neighbours import Neighbours
from .system import observed_covariance

_BLOCKS = 12
_BLOCK_POINTS = (70, 45, 30, 15)
_MOST_STEPS = 25
_ANISOTROPY = ("stretch_north", "stretch_diagonal")
_CANDIDATES = (
    CovarianceModel.MARKOV_2,
    CovarianceModel.MARKOV_3,
    CovarianceModel.HIRVONEN,
    CovarianceModel.MARKOV_1,
)


@dataclass(frozen=True)
class CovarianceFit:
    """`scores` holds each model's log-likelihood, less the best one's."""

    covariance: Covariance
    noise: Noise
    scores: dict[CovarianceModel, float]


def sample_blocks(neighbours: Neighbours, near: np.ndarray | None = None) -> list[Observations]:
    """Small neighbourhoods spread over the data, or round the positions `near`."""
    points = neighbours.points
    if len(points) <= 2 * sum(_BLOCK_POINTS):
        return [points]
    places = points.positions if near is None or not len(near) else near
    places = places[np.random.default_rng(0).permutation(len(places))[:2000]]
    middles = []
    for part in np.array_split(places[np.argsort(places[:, np.argmax(np.ptp(places, axis=0))])], 4):
        if len(part):
            part = part[np.argsort(part[:, np.argsort(np.ptp(places, axis=0))[1]])]
            pieces = np.array_split(part, _BLOCKS // 4)
            middles += [piece[len(piece) // 2] for piece in pieces if len(piece)]
    return [neighbours.around(middle, _BLOCK_POINTS) for middle in middles]


def fit_covariance(
    blocks: Sequence[Observations],
    model: CovarianceModel,
    white: float,
    *,
    fixed: Mapping[str, float] | None = None,
    least_white: float = 0.0,
    pass_errors: bool = True,
    anisotropic: bool = False,
    progress: Progress = None,
) -> CovarianceFit:
    """The most likely parameters, and if `model` is automatic the most likely model.

    `white` is a first guess at the noise. `fixed` may give `sd`, `length_km` or `white`. Each
    block has its own unknown mean, so that longer wavelengths do not count.
    """
    spread = float(np.sqrt(np.mean([block.values.var() for block in blocks]))) + 1e-9
    size = float(np.mean([np.linalg.norm(block.positions.std(axis=0)) for block in blocks])) + 1e-6
    white = float(np.clip(white, 1e-3 * spread, spread))
    # Each parameter's first guess, and its bounds.
    lowest, highest = max(1e-4 * spread, least_white), 3 * spread + least_white
    ranges = {
        "sd": (spread, 1e-3 * spread, 30 * spread),
        "length_km": (size / 2, size / 300, 30 * size),
        "white": (max(white, least_white), lowest, highest),
    }
    if pass_errors and any(np.ptp(block.pass_index) for block in blocks):
        ranges["bias"] = ranges["drift"] = (white, 1e-2 * white, 10 * spread)
        ranges["drift_km"] = (size, size / 4, 10 * size)
    if anisotropic:
        ranges.update(dict.fromkeys(_ANISOTROPY, (1.0, 0.1, 10.0)))
    ranges.update({name: (value,) * 3 for name, value in (fixed or {}).items()})
    models = _CANDIDATES if model == CovarianceModel.AUTOMATIC else (model,)
    fits = in_threads(lambda each: _maximise(blocks, each, ranges), models, progress)
    likelihood, covariance, noise = max(fits, key=lambda fit: fit[0])
    scores = {each: fit[0] - likelihood for each, fit in zip(models, fits)}
    return CovarianceFit(covariance, noise, scores)


def _parameters(model: CovarianceModel, values: dict[str, float]) -> tuple[Covariance, Noise]:
    """Anisotropy is fitted as a vector, which unlike an angle is smooth through none."""
    north, diagonal = (float(np.log(values.get(name, 1.0))) for name in _ANISOTROPY)
    ratio = float(np.exp(np.hypot(north, diagonal)))
    azimuth = float(np.degrees(np.arctan2(diagonal, north)) / 2 % 180)
    errors = [name for name in ("white", "bias", "drift", "drift_km") if name in values]
    noise = Noise(**{name: values[name] for name in errors})
    return Covariance(model, values["sd"] ** 2, values["length_km"], ratio, azimuth), noise


def _maximise(
    blocks: Sequence[Observations], model: CovarianceModel, ranges: Mapping[str, tuple[float, ...]]
) -> tuple[float, Covariance, Noise]:
    """Newton steps on the logarithms, with the average information matrix as the curvature."""
    logs, low, high = np.log(np.maximum(np.array(list(ranges.values())), 1e-300)).T
    free = np.flatnonzero(high > low)

    def parameters(at: np.ndarray) -> tuple[Covariance, Noise]:
        return _parameters(model, dict(zip(ranges, np.exp(at).tolist())))

    def evaluate(at: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        nudged = [parameters(at + 1e-5 * np.eye(len(at))[index]) for index in free]
        parts = [_block_terms(block, *parameters(at), nudged, 1e-5) for block in blocks]
        likelihood, gradient, information = (np.sum(each, axis=0) for each in zip(*parts))
        return float(likelihood), gradient, information

    best, damping = evaluate(logs), 0.5
    for _ in range(_MOST_STEPS if len(free) else 0):
        likelihood, gradient, information = best
        at_floor = (logs[free] <= low[free]) & (gradient < 0)
        moving = ~(at_floor | (logs[free] >= high[free]) & (gradient > 0))
        curvature = information[np.ix_(moving, moving)] + damping * np.eye(moving.sum())
        step = np.zeros(len(logs))
        step[free[moving]] = np.linalg.solve(curvature, gradient[moving])
        if gradient @ step[free] < 0.5:
            break
        trial = np.clip(logs + step / max(np.abs(step).max() / 1.5, 1), low, high)
        outcome = evaluate(trial)
        if outcome[0] > likelihood:
            logs, best, damping = trial, outcome, max(damping / 3, 0.5)
        else:
            damping *= 8
    return best[0], *parameters(logs)


def _block_terms(
    block: Observations,
    covariance: Covariance,
    noise: Noise,
    nudged: list[tuple[Covariance, Noise]],
    nudge: float,
) -> tuple[float, np.ndarray, np.ndarray]:
    """One block's restricted log-likelihood, its gradient and its average information."""
    matrix = observed_covariance(block, covariance, noise)
    inverse = np.linalg.inv(matrix)
    total = inverse.sum(axis=0)
    projector = inverse - np.outer(total, total) / total.sum()
    values = block.values - block.values.mean()
    weights = projector @ values
    log_determinant = 2 * np.log(np.diag(np.linalg.cholesky(matrix))).sum()
    likelihood = -(log_determinant + np.log(abs(total.sum())) + values @ weights) / 2

    errors, axes = noise.matrix(block), block.axes()
    signal = covariance.between(block.positions, block.positions, axes)
    pulls, traces = np.zeros((len(nudged), len(block))), np.zeros(len(nudged))
    for index, (other, other_noise) in enumerate(nudged):
        if other == covariance:
            change = other_noise.matrix(block) - errors
        elif other.variance != covariance.variance:
            change = signal * (other.variance / covariance.variance - 1)
        else:
            change = other.between(block.positions, block.positions, axes) - signal
        pulls[index], traces[index] = change @ weights / nudge, np.vdot(projector, change) / nudge
    return likelihood, (pulls @ weights - traces) / 2, pulls @ projector @ pulls.T / 2
