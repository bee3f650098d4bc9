"""Preconditioned conjugate gradients: the iterative solver of adjustment, gridding and infill.

`scipy.sparse.linalg.cg` is as fast, but it can stop only on the plain residual. With a roughness
penalty that is dominated by the shortest waves, and says little about the error of the long ones.
This solver stops on the preconditioned residual, and also returns its history for the reports.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..progress import Progress, advance

Operator = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Solution:
    """`history` is the preconditioned residual after each iteration, relative to the right side."""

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
    energy_target: float = 0.0,
    progress: Progress = None,
) -> Solution:
    """Solve `apply(x) = right` for a symmetric positive semi-definite operator.

    The energy of the error, e' A e, is estimated by r' M⁻¹ r, for the residual r and preconditioner
    M. Iteration stops when its square root is `tolerance` times the solution's, or earlier, once it
    has fallen fourfold and is below `energy_target`. With `tolerance` 0, all iterations are run.
    """
    precondition = precondition or np.copy
    x, residual, start_energy = np.zeros_like(right), right.copy(), 0.0
    if start is not None:
        start_residual = right - apply(start)
        # The solution's energy is this plus the error's. A start that is worse than zero is ignored.
        if (gain := inner(start, right + start_residual)) > 0:
            x, residual, start_energy = start.copy(), start_residual, gain
    direction = scaled = precondition(residual)
    first = least = energy = inner(residual, scaled)
    reference = start_energy + energy
    goal = max(min(energy_target, energy / 4), max(tolerance, 1e-15) ** 2 * reference)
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
        fraction_done = np.log(first / least) / np.log(first / goal) if tolerance else 0.0
        advance(progress, max(fraction_done, len(history) / max_iterations))
    return Solution(x, np.array(history), abs(energy) <= goal)


def inner(a: np.ndarray, b: np.ndarray) -> float:
    """The dot product, without BLAS, whose threads would compete with ours for the cores."""
    return float(np.einsum("i,i->", a.ravel(), b.ravel()))
