"""Damped, robust least squares for a network of crossovers, with the damping from the data.

The parameters are taken as drawn from zero-mean distributions, one for each kind (bias, tilt, ...).
Damping is then the ratio of the noise's variance to theirs, and both variances are estimated by
maximising the evidence (MacKay's fixed-point iteration).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...libraries import SparseMatrix, linalg
from ...numerics.algebra import invert
from ...numerics.markov import gram
from ...numerics.solvers import Solution, conjugate_gradient
from ...numerics.statistics import outlier_weights, rms, robust_rms
from ...progress import Progress, advance, portion

# Rules of thumb, chosen by hand.
_ROUNDS = 30
_OUTLIER_SIGMAS = 3.0
_CONVERGED = 0.02  # the rounds stop when no parameter changes by this share of the noise
_FIRST_NOISE = (1e-3, 0.3)  # limits on the first guess of the noise, over the differences' rms
_LEAST_NOISE = 1e-5  # the same, for later estimates
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e6
_FREEDOM_FOR_NOISE, _FREEDOM_FOR_WEIGHTS = 3, 20  # the degrees of freedom needed to estimate each
_DENSE_ROUNDS = 600  # up to this many parameters, every round inverts the normal matrix
_DENSE_ERRORS = 4000  # up to this many, the standard errors are exact; beyond, they are simulated
_ERROR_DRAWS = 24
_ROUND_TOLERANCE, _FINAL_TOLERANCE, _DRAW_TOLERANCE = 1e-5, 1e-7, 1e-4  # of conjugate gradients


@dataclass(frozen=True, eq=False)
class NetworkFit:
    """The parameters, their standard errors, the final weights, and the noise (m) of a crossover."""

    values: np.ndarray
    errors: np.ndarray
    weights: np.ndarray
    noise: float
    damping: np.ndarray
    converged: bool


def fit_network(
    design: SparseMatrix,
    difference: np.ndarray,
    weigh: Callable[[np.ndarray | None], np.ndarray],
    kind: np.ndarray,
    noise_guess: float,
    progress: Progress,
    damping: float | None = None,
    robust: bool = True,
    errors: bool = True,
) -> NetworkFit:
    """x = (A' P A + Px)⁻¹ A' P L: equation 16 of Nguyen et al. (2015), with Px the damping.

    `weigh` gives the weights P from the residuals, or the first weights from None. Parameters of
    one `kind` share their damping. The last three arguments are those of `adjust_crossovers`.
    """
    count, size, weights = design.shape[1], max(rms(difference), 1e-12), weigh(None)
    if count == 0:
        return NetworkFit(np.zeros(0), np.zeros(0), weights, size, np.zeros(0), True)
    noise = float(np.clip(noise_guess, size * _FIRST_NOISE[0], size * _FIRST_NOISE[1]))
    first = (noise / size) ** 2 if damping is None else max(damping, _LEAST_DAMPING)
    dampings, least_noise = np.full(kind.max() + 1, first), _LEAST_NOISE * size
    robust_weights, values, squares = np.ones(len(difference)), np.zeros(count), design.power(2)
    for done in range(_ROUNDS):
        normal = _NormalMatrix(design, squares, weights * robust_weights, dampings[kind])
        right, previous = design.T @ (normal.weights * difference), values
        stage = portion(progress, 0.6 * (1 - 0.7**done), 0.6 * (1 - 0.7 ** (done + 1)))
        if count <= _DENSE_ROUNDS:
            inverse = invert(normal.dense())
            values, variance = inverse @ right, np.diag(inverse)
            advance(stage, 1)
        else:  # the diagonal ignores poorly determined combinations, which are few among so many
            values = normal.solve(right, values, _ROUND_TOLERANCE, stage).x
            variance = 1 / normal.diagonal

        determined = np.bincount(kind, 1 - dampings[kind] * variance)  # effective parameters
        freedom = len(difference) - determined.sum()
        residual = difference - design @ values
        if freedom >= _FREEDOM_FOR_WEIGHTS:
            weights = weigh(residual)
        residual *= np.sqrt(weights)
        if freedom >= _FREEDOM_FOR_NOISE:
            inflation = np.sqrt(len(difference) / freedom)
            noise = max(rms(np.sqrt(robust_weights) * residual) * inflation, least_noise)
            if robust:
                limit = _OUTLIER_SIGMAS * max(robust_rms(residual) * inflation, least_noise)
                robust_weights = outlier_weights(residual, limit)
        if done > 1 and np.abs(values - previous).max() < _CONVERGED * noise:
            break
        if damping is None:
            prior = np.bincount(kind, values**2) / np.maximum(determined, 1e-3)
            dampings = np.clip(noise**2 / np.maximum(prior, 1e-30), _LEAST_DAMPING, _MOST_DAMPING)
    sigmas, converged = np.full(count, np.nan), True
    if count > _DENSE_ROUNDS:
        solution = normal.solve(right, values, _FINAL_TOLERANCE, portion(progress, 0.6, 0.7))
        values, converged = solution.x, solution.converged
    if errors:
        sigmas = noise * _unit_errors(normal, portion(progress, 0.7, 1))
    return NetworkFit(values, sigmas, normal.weights, noise, dampings, converged)


class _NormalMatrix:
    """A' P A + Px. `squares` is A with each entry squared."""

    def __init__(
        self, design: SparseMatrix, squares: SparseMatrix, weights: np.ndarray, damping: np.ndarray
    ) -> None:
        self.design, self.weights, self.damping = design, weights, damping
        self.diagonal = squares.T @ weights + damping

    def dense(self) -> np.ndarray:
        matrix = gram(self.design, self.weights).toarray()
        np.fill_diagonal(matrix, self.diagonal)
        return matrix

    def solve(
        self, right: np.ndarray, start: np.ndarray | None, tolerance: float, progress: Progress
    ) -> Solution:
        design, transposed = self.design, self.design.T
        return conjugate_gradient(
            lambda x: transposed @ (self.weights * (design @ x)) + self.damping * x,
            right,
            lambda residual: residual / self.diagonal,
            start,
            tolerance=tolerance,
            max_iterations=5000,
            progress=progress,
        )


def _unit_errors(normal: _NormalMatrix, progress: Progress) -> np.ndarray:
    """The square root of the diagonal of the normal matrix's inverse."""
    design, weights, damping = normal.design, normal.weights, normal.damping
    if len(damping) <= _DENSE_ERRORS:
        root = linalg.cholesky(normal.dense().T, overwrite_a=True, check_finite=False)
        advance(progress, 0.5)
        root, _ = linalg.lapack.dtrtri(root, overwrite_c=True)
        return np.sqrt(np.einsum("ij,ij->i", root, root))
    # A parameter's variance given all the others is 1 / diagonal. Only the rest of its variance
    # is estimated from posterior draws (Rao-Blackwellization).
    rng, diagonal = np.random.default_rng(0), normal.diagonal
    variance = 1 / diagonal
    for draw in range(_ERROR_DRAWS):
        right = design.T @ (np.sqrt(weights) * rng.normal(size=len(weights)))
        right += np.sqrt(damping) * rng.normal(size=len(damping))
        stage = portion(progress, draw / _ERROR_DRAWS, (draw + 1) / _ERROR_DRAWS)
        sample = normal.solve(right, None, _DRAW_TOLERANCE, stage).x
        variance += (sample - right / diagonal) ** 2 / _ERROR_DRAWS
    return np.sqrt(variance)
