"""Conjugate gradients: the one iterative solver, for adjustment, gridding and infill."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..progress import Progress, advance

Operator = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Solution:
    """`history` is the size of the residual after each iteration, relative to the right side's."""

    x: np.ndarray
    history: np.ndarray
    converged: bool

    @property
    def iterations(self) -> int:
        return len(self.history)


def conjugate_gradient(
    apply: Operator,
    right: np.ndarray,
    precondition: Operator | None = None,
    start: np.ndarray | None = None,
    *,
    tolerance: float = 1e-6,
    max_iterations: int = 1000,
    enough: float = 0.0,
    progress: Progress = None,
) -> Solution:
    """Solve `apply(x) = right` for a symmetric positive semi-definite operator.

    Residuals are measured through the preconditioner, which makes them an estimate of the error's
    energy. It stops early once that energy has fallen fourfold and is below `enough`.
    With `tolerance` 0 all the iterations are run.
    """
    precondition = precondition or np.copy
    x, residual, reached = np.zeros_like(right), right.copy(), 0.0
    if start is not None:
        left = right - apply(start)
        # The energy of the solution is this plus that of the error. A start that is no help is dropped.
        if (gain := inner(start, right + left)) > 0:
            x, residual, reached = start.copy(), left, gain
    direction = scaled = precondition(residual)
    energy = inner(residual, scaled)
    reference = reached + energy
    floor = max(tolerance, 1e-15) ** 2 * reference
    goal, first, least = max(min(enough, energy / 4), floor), energy, energy
    history: list[float] = []
    while energy > goal and len(history) < max_iterations:
        image = apply(direction)
        curvature = inner(direction, image)
        if not curvature > 0:
            break
        x += energy / curvature * direction
        residual -= energy / curvature * image
        scaled = precondition(residual)
        previous, energy = energy, inner(residual, scaled)
        direction = scaled + energy / previous * direction
        history.append(np.sqrt(abs(energy) / reference))
        least = max(min(least, energy), goal)
        gained = np.log(first / least) / np.log(first / goal) if tolerance else 0.0
        advance(progress, max(gained, len(history) / max_iterations))
    return Solution(x, np.array(history), abs(energy) <= goal)


def inner(a: np.ndarray, b: np.ndarray) -> float:
    """The dot product. It stays clear of BLAS, whose own threads would fight ours."""
    return float(np.einsum("i,i->", a.ravel(), b.ravel()))
