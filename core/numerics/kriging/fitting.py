"""Covariance and noise parameters by restricted maximum likelihood, on a sample of neighbourhoods."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...progress import Progress, in_threads
from ..algebra import cholesky, invert, matmul
from .models import Covariance, CovarianceModel, Noise, Observations
from .neighbours import Neighbours
from .system import observed_covariance

# Rules of thumb, which trade time against the precision of the fit.
_STRIPS, _BLOCKS_PER_STRIP = 4, 3  # how the sample of neighbourhoods (blocks) is spread
_BLOCK_POINTS = (70, 45, 30, 15)  # as `Neighbours.around` counts them
_MOST_CENTRES = 2000  # random points, among which the blocks' centres are chosen
_MOST_STEPS, _LARGEST_STEP = 25, 1.5  # of Newton's method, in the parameters' logarithms
_LEAST_GAIN = 0.5  # the fit stops when the gradient predicts a smaller rise in log-likelihood
_LEAST_DAMPING = 0.5  # Levenberg's, added to the information matrix
_DIFFERENCE_STEP = 1e-5  # in a logarithm, for the derivatives of the covariance matrix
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


class _Likelihood(NamedTuple):
    """The restricted log-likelihood, its gradient, and the average information matrix."""

    value: float
    gradient: np.ndarray
    information: np.ndarray


def sample_blocks(neighbours: Neighbours, near: np.ndarray) -> list[Observations]:
    """Small neighbourhoods spread over the positions `near`, or over the data if there are none."""
    points = neighbours.points
    if len(points) <= 2 * sum(_BLOCK_POINTS):
        return [points]
    places = near if len(near) else points.positions
    places = places[np.random.default_rng(0).permutation(len(places))[:_MOST_CENTRES]]
    spans, centres = np.ptp(places, axis=0), []
    for strip in np.array_split(places[np.argsort(places[:, np.argmax(spans)])], _STRIPS):
        strip = strip[np.argsort(strip[:, np.argsort(spans)[1]])]
        pieces = np.array_split(strip, _BLOCKS_PER_STRIP)
        centres += [piece[len(piece) // 2] for piece in pieces if len(piece)]
    return [neighbours.around(centre, _BLOCK_POINTS) for centre in centres]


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
    # Each parameter's first guess and its bounds. The bounds are wide rules of thumb.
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
    scores = {each: fit.scores[each] for each, fit in zip(models, fits)}
    best = max(fits, key=lambda fit: scores[fit.covariance.model])
    highest = scores[best.covariance.model]
    return replace(best, scores={each: score - highest for each, score in scores.items()})


def _parameters(model: CovarianceModel, values: dict[str, float]) -> tuple[Covariance, Noise]:
    """Anisotropy is fitted as two components, since its azimuth is undefined when it is absent."""
    north, diagonal = (float(np.log(values.get(name, 1.0))) for name in _ANISOTROPY)
    ratio = float(np.exp(np.hypot(north, diagonal)))
    azimuth = float(np.degrees(np.arctan2(diagonal, north)) / 2 % 180)
    errors = [name for name in ("white", "bias", "drift", "drift_km") if name in values]
    noise = Noise(**{name: values[name] for name in errors})
    return Covariance(model, values["sd"] ** 2, values["length_km"], ratio, azimuth), noise


def _maximise(
    blocks: Sequence[Observations], model: CovarianceModel, ranges: Mapping[str, tuple[float, ...]]
) -> CovarianceFit:
    """Damped Newton steps on the parameters' logarithms. The score is the log-likelihood itself."""
    logs, low, high = np.log(np.maximum(np.array(list(ranges.values())), 1e-300)).T
    free = np.flatnonzero(high > low)

    def parameters(at: np.ndarray) -> tuple[Covariance, Noise]:
        return _parameters(model, dict(zip(ranges, np.exp(at).tolist())))

    def evaluate(at: np.ndarray) -> _Likelihood:
        perturbed = [parameters(at + step) for step in _DIFFERENCE_STEP * np.eye(len(at))[free]]
        parts = [_block_likelihood(block, *parameters(at), perturbed) for block in blocks]
        return _Likelihood(*(np.sum(each, axis=0) for each in zip(*parts)))

    best, damping = evaluate(logs), _LEAST_DAMPING
    for _ in range(_MOST_STEPS if len(free) else 0):
        at_floor = (logs[free] <= low[free]) & (best.gradient < 0)
        moving = ~(at_floor | (logs[free] >= high[free]) & (best.gradient > 0))
        curvature = best.information[np.ix_(moving, moving)] + damping * np.eye(moving.sum())
        step = np.zeros(len(logs))
        step[free[moving]] = np.linalg.solve(curvature, best.gradient[moving])
        if best.gradient @ step[free] < _LEAST_GAIN:
            break
        trial = np.clip(logs + step / max(np.abs(step).max() / _LARGEST_STEP, 1), low, high)
        if (outcome := evaluate(trial)).value > best.value:
            logs, best, damping = trial, outcome, max(damping / 3, _LEAST_DAMPING)
        else:
            damping *= 8
    return CovarianceFit(*parameters(logs), {model: float(best.value)})


def _block_likelihood(
    block: Observations,
    covariance: Covariance,
    noise: Noise,
    perturbed: list[tuple[Covariance, Noise]],
) -> _Likelihood:
    """`perturbed` has the parameters again for each free one, with that one raised by a small step."""
    matrix = observed_covariance(block, covariance, noise)
    inverse = invert(matrix)
    total = inverse.sum(axis=0)
    projector = inverse - np.outer(total, total) / total.sum()
    values = block.values - block.values.mean()
    weights = projector @ values
    log_determinant = 2 * np.log(np.diag(cholesky(matrix))).sum()
    likelihood = -(log_determinant + np.log(abs(total.sum())) + values @ weights) / 2

    errors, axes = noise.matrix(block), block.axes()
    signal = covariance.between(block.positions, block.positions, axes)
    # With dC the derivative of the matrix, these are dC @ weights and trace(projector @ dC).
    slopes, traces = np.zeros((len(perturbed), len(block))), np.zeros(len(perturbed))
    for index, (other, other_noise) in enumerate(perturbed):
        if other == covariance:
            change = other_noise.matrix(block) - errors
        elif other.variance != covariance.variance:
            change = signal * (other.variance / covariance.variance - 1)
        else:
            change = other.between(block.positions, block.positions, axes) - signal
        slopes[index] = change @ weights / _DIFFERENCE_STEP
        traces[index] = np.vdot(projector, change) / _DIFFERENCE_STEP
    gradient = (slopes @ weights - traces) / 2
    return _Likelihood(likelihood, gradient, matmul(slopes, projector) @ slopes.T / 2)
