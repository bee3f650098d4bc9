"""The kriging solvers, against closed forms and the textbook equations."""

import numpy as np
import pytest

from altigrid.core.numerics.kriging.batches import krige_batch
from altigrid.core.numerics.kriging.system import KrigingSystem


def exponential(a, b):
    return np.exp(-np.abs(a[..., :, None] - b[..., None, :]))


def test_simple_kriging_of_one_point_decays_with_the_covariance():
    x = np.array([0.0, 0.5, 2.0])
    estimate = KrigingSystem(np.ones((1, 1)), np.array([3.0])).estimate(np.exp(-x)[None], 1.0)
    np.testing.assert_allclose(estimate.values, 3 * np.exp(-x))
    np.testing.assert_allclose(estimate.variance, 1 - np.exp(-2 * x))


def test_leaving_one_out_equals_solving_without_it():
    x, values = np.random.default_rng(0).normal(size=(2, 70))
    matrix = exponential(x, x) + 0.1 * np.eye(70)
    found = KrigingSystem(matrix, values).leave_one_out()
    for index in (0, 69):
        rest = np.arange(70) != index
        weights = np.linalg.solve(matrix[np.ix_(rest, rest)], matrix[rest, index])
        assert found.values[index] == pytest.approx(values[index] - weights @ values[rest])
        assert found.variance[index] == pytest.approx(1.1 - weights @ matrix[rest, index])


def test_a_linear_variogram_gives_a_brownian_bridge():
    among, cross = -np.array([[[0.0, 10], [10, 0]]]), -np.array([[[3.0, 7]]])
    found = krige_batch(among, 0.0, cross, np.array([[[1000.0], [2000]]]), with_sills=True)
    assert found.values.item() == pytest.approx(1300)
    assert -found.explained.item() == pytest.approx(2 * 3 * 7 / 10)
    assert found.sills.item() == pytest.approx(1000**2 / 2 / 10)


@pytest.mark.parametrize("targets", [2, 30])
def test_a_batch_agrees_with_its_systems_solved_one_by_one(targets):
    random = np.random.default_rng(0)
    (x, values), at = random.normal(size=(2, 4, 9)), random.normal(size=(4, targets))
    found = krige_batch(exponential(x, x), 1.2, exponential(at, x), values[..., None])
    for group in range(4):
        matrix = exponential(x[group], x[group]) + 0.2 * np.eye(9)
        system = KrigingSystem(matrix, values[group], free_level=True)
        expected = system.estimate(exponential(x[group], at[group]), 1.0)
        np.testing.assert_allclose(found.values[group, :, 0], expected.values)
        np.testing.assert_allclose(1 - found.explained[group], expected.variance)
