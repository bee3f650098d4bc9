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
from ...numerics.markov import gram
from ...numerics.solvers import Solution, conjugate_gradient
from ...numerics.statistics import outlier_weights, rms, robust_rms
from ...progress import Progress, advance, portion

_ROUNDS = 30
_OUTLIER_SIGMAS = 3.0
_DENSE_ROUNDS = 600
"""Up to this many parameters, every round inverts the normal matrix exactly."""
_DENSE_ERRORS = 4000
"""Up to this many, so do the final standard errors; beyond, they come from simulation."""
_ERROR_DRAWS = 24


@dataclass(frozen=True, eq=False)
class NetworkFit:
    """Parameters with standard errors, the final weights, and a crossover's noise (m)."""

    values: np.ndarray
    errors: np.ndarray
    weights: np.ndarray
    noise: float
    damping: np.ndarray
    converged: bool


def fit_network(
    design: SparseMatrix,
    difference: np.ndarray,
    weights: np.ndarray,
    kind: np.ndarray,
    *,
    noise_guess: float,
    damping: float | None = None,
    robust: bool = True,
    errors: bool = True,
    reweigh: Callable[[np.ndarray], np.ndarray] | None = None,
    progress: Progress = None,
) -> NetworkFit:
    """x = (A' P A + Px)⁻¹ A' P L: equation 16 of Nguyen et al. (2015), with Px = damping.

    `reweigh` gives new weights from the residuals, round by round.
    """
    count, size = design.shape[1], max(rms(difference), 1e-12)
    if count == 0:
        return NetworkFit(np.zeros(0), np.zeros(0), weights, size, np.zeros(0), True)
    members = np.maximum(np.bincount(kind), 1)
    noise = float(np.clip(noise_guess, 1e-3 * size, 0.3 * size))
    ridge = np.full(len(members), (noise / size) ** 2 if damping is None else max(damping, 1e-9))
    trust, values, squares = np.ones(len(difference)), np.zeros(count), design.power(2)
    for done in range(_ROUNDS):
        used = weights * trust
        normal = _Normal(design, squares, used, ridge[kind])
        right, previous = design.T @ (used * difference), values
        stage = portion(progress, 0.6 * (1 - 0.7**done), 0.6 * (1 - 0.7 ** (done + 1)))
        if count <= _DENSE_ROUNDS:
            inverse = np.linalg.inv(normal.dense())
            values, variance = inverse @ right, np.diag(inverse)
            advance(stage, 1)
        else:  # with so many parameters, the few loose combinations hardly count in the sums
            values, variance = normal.solve(right, values, 1e-5, stage).x, 1 / normal.diagonal

        determined = np.bincount(kind, 1 - ridge[kind] * variance)
        freedom = len(difference) - determined.sum()
        residual = difference - design @ values
        if reweigh is not None and freedom >= 20:
            weights = reweigh(residual)
        residual *= np.sqrt(weights)
        if freedom >= 3:
            inflation = np.sqrt(len(difference) / freedom)
            noise = max(rms(np.sqrt(trust) * residual) * inflation, 1e-5 * size)
            if robust:
                limit = _OUTLIER_SIGMAS * max(robust_rms(residual) * inflation, 1e-5 * size)
                trust = outlier_weights(residual, limit)
        if done > 1 and np.abs(values - previous).max() < 0.02 * noise:
            break
        if damping is None:
            spread = np.bincount(kind, values**2) / np.maximum(determined, 1e-3)
            ridge = np.clip(noise**2 / np.maximum(spread, 1e-30), 1e-9, 1e6)
    unit, converged = np.full(count, np.nan), True
    if count > _DENSE_ROUNDS:
        solution = normal.solve(right, values, 1e-7, portion(progress, 0.6, 0.7))
        values, converged = solution.x, solution.converged
    if errors:
        unit = _unit_errors(normal, portion(progress, 0.7, 1))
    return NetworkFit(values, noise * unit, used, noise, ridge, converged)


class _Normal:
    """A' P A + Px. `squares` has those of the entries of A."""

    def __init__(
        self, design: SparseMatrix, squares: SparseMatrix, weights: np.ndarray, ridge: np.ndarray
    ) -> None:
        self.design, self.weights, self.ridge = design, weights, ridge
        self.diagonal = squares.T @ weights + ridge

    def dense(self) -> np.ndarray:
        matrix = gram(self.design, self.weights).toarray()
        np.fill_diagonal(matrix, self.diagonal)
        return matrix

    def solve(
        self, right: np.ndarray, start: np.ndarray | None, tolerance: float, progress: Progress
    ) -> Solution:
        design, transposed = self.design, self.design.T
        return conjugate_gradient(
            lambda x: transposed @ (self.weights * (design @ x)) + self.ridge * x,
            right,
            lambda residual: residual / self.diagonal,
            start,
            tolerance=tolerance,
            max_iterations=5000,
            progress=progress,
        )


def _unit_errors(normal: _Normal, progress: Progress) -> np.ndarray:
    """The square root of the diagonal of the normal matrix's inverse."""
    design, weights, ridge = normal.design, normal.weights, normal.ridge
    if len(ridge) <= _DENSE_ERRORS:
        root = linalg.cholesky(normal.dense().T, overwrite_a=True, check_finite=False)
        advance(progress, 0.5)
        root, _ = linalg.lapack.dtrtri(root, overwrite_c=True)
        return np.sqrt(np.einsum("ij,ij->i", root, root))
    # Each draw from the posterior gives the part of a variance that is due to the other
    # parameters; a parameter's own part is known exactly.
    rng, diagonal = np.random.default_rng(0), normal.diagonal
    variance = 1 / diagonal
    for draw in range(_ERROR_DRAWS):
        right = design.T @ (np.sqrt(weights) * rng.normal(size=len(weights)))
        right += np.sqrt(ridge) * rng.normal(size=len(ridge))
        stage = portion(progress, draw / _ERROR_DRAWS, (draw + 1) / _ERROR_DRAWS)
        sample = normal.solve(right, None, 1e-4, stage).x
        variance += (sample - right / diagonal) ** 2 / _ERROR_DRAWS
    return np.sqrt(variance)
