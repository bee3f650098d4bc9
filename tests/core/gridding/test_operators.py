import numpy as np
import pytest
from scipy import signal

from altigrid.core import PLANE, GridGeometry
from altigrid.core.gridding.multigrid import GridHierarchy
from altigrid.core.gridding.problem import DataGoal, NormalEquations
from altigrid.core.gridding.roughness import roughness_matrix
from altigrid.core.gridding.samples import Samples
from altigrid.core.gridding.stencils import stencil_normal_matrix
from altigrid.core.gridding.track_filter import HEIGHT_FIT, DataWeight, TrackFilter
from support.operators import assert_adjoint
from support.surveys import lattice, lines

GEOMETRY = GridGeometry.covering((-0.1, 2.1, -0.1, 2.3), 0.06)
SAMPLES = Samples.place(lines(*lattice(), height=lambda x, y, n: np.sin(3 * x) * y + n), GEOMETRY)
FILTERS = [TrackFilter(), TrackFilter(0.7, 1e-4), HEIGHT_FIT]


def test_interpolation_is_exact_for_a_bilinear_surface_and_has_its_adjoint():
    matrix, (x, y) = SAMPLES.interpolation, GEOMETRY.centres()
    np.testing.assert_allclose(
        matrix @ (x * y + x).ravel(), [a * b + a for a, b in np.concatenate(lattice())], atol=1e-12
    )
    assert_adjoint(matrix.dot, matrix.T.dot, GEOMETRY.size)


def test_a_stencils_normal_matrix_is_correlation_then_convolution():
    rng = np.random.default_rng(0)
    stencil, weight, grid = rng.normal(size=(2, 3)), rng.random((5, 4)), rng.normal(size=(5, 4))
    expected = signal.convolve2d(
        weight[1:, 1:3] * signal.correlate2d(grid, stencil, "valid"), stencil
    )
    np.testing.assert_allclose(
        stencil_normal_matrix((5, 4), [(stencil, weight)]) @ grid.ravel(), expected.ravel()
    )


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("heading", [0, 0.7, np.pi / 2])
def test_roughness_is_the_same_in_every_direction_on_oblong_cells(order, heading):
    geometry = GridGeometry(0, 0, 0.5, 1.0, 400, 200, PLANE)
    x, y = geometry.centres()
    wave = np.sin(0.2 * (x * np.cos(heading) + y * np.sin(heading))).ravel()
    energy = wave @ roughness_matrix(geometry, list(np.eye(order)[-1]), 1.0) @ wave
    assert energy == pytest.approx(0.2 ** (2 * order) * 200**2 / 2, rel=0.05)  # the edges are 2%


def test_the_track_filter_is_the_inverse_covariance_of_noise_on_a_random_walk():
    one = SAMPLES.take(SAMPLES.pass_index == 0)
    steps = np.arange(len(one))
    covariance = 0.7 * np.eye(len(one)) + 0.3**2 * np.minimum.outer(steps, steps) + 1e7
    residual = np.random.default_rng(0).normal(size=len(one))
    weight, expected = DataWeight(one, TrackFilter(0.7)), np.linalg.solve(covariance, residual)
    np.testing.assert_allclose(weight(residual), expected, atol=1e-5)
    assert weight.shares(residual).sum() == pytest.approx(residual @ expected, rel=1e-5)


@pytest.mark.parametrize("track_filter", FILTERS)
def test_the_equations_and_preconditioner_are_self_adjoint_and_quickly_solved(track_filter):
    hierarchy = GridHierarchy(GEOMETRY)
    penalty = hierarchy.coarsen(roughness_matrix(GEOMETRY, [0.001, 0.1, 1], GEOMETRY.cell_km))
    equations = NormalEquations(DataGoal.of(SAMPLES, track_filter, hierarchy), penalty, hierarchy)
    assert_adjoint(equations.apply, equations.apply, GEOMETRY.size)
    assert_adjoint(equations.precondition, equations.precondition, GEOMETRY.size)
    assert_adjoint(hierarchy.refine[0].dot, hierarchy.restrict[0].dot, hierarchy.refine[0].shape[1])

    solution = equations.solve(detrend=False, tolerance=1e-8)
    dense = np.array([equations.apply(unit) for unit in np.eye(GEOMETRY.size)])
    expected = np.linalg.solve(
        dense, SAMPLES.interpolation.T @ equations.goal.weight(SAMPLES.height)
    )
    assert solution.iterations < 40
    assert np.std(solution.x - expected) < 1e-5
