import numpy as np
import pytest

from altigrid.core import Cancelled
from altigrid.core.numerics.solvers import conjugate_gradient

ROOT = np.random.default_rng(0).normal(size=(60, 30))
MATRIX, RIGHT = ROOT.T @ ROOT, np.arange(30.0)


def test_conjugate_gradients_reach_the_direct_solution():
    solution = conjugate_gradient(MATRIX.dot, RIGHT, tolerance=1e-12)
    assert solution.converged
    np.testing.assert_allclose(solution.x, np.linalg.solve(MATRIX, RIGHT), atol=1e-9)


def test_running_out_of_iterations_is_not_convergence():
    assert not conjugate_gradient(MATRIX.dot, RIGHT, max_iterations=2).converged


def test_the_callback_cancels():
    with pytest.raises(Cancelled):
        conjugate_gradient(MATRIX.dot, RIGHT, progress=lambda fraction: True)
