import numpy as np
import pytest
from scipy import signal

from altigrid.core import PLANE, GridGeometry
from altigrid.core.gridding.least_squares.problem import DataTerm, NormalEquations
from altigrid.core.gridding.samples import Samples
from altigrid.core.gridding.weights.normal_stencils import height_stencil, slope_stencil
from altigrid.core.gridding.weights.track_filter import HEIGHT_FIT, FilterWeight, TrackFilter
from altigrid.core.numerics.multigrid import GridHierarchy
from altigrid.core.numerics.roughness import Roughness
from altigrid.core.numerics.stencils import Diagonals, Stencil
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
    made = Stencil.of_filters((5, 4), [(stencil, weight[1:, 1:3])])
    np.testing.assert_allclose(Diagonals([made]).matrix() @ grid.ravel(), expected.ravel())


def dense(operator, size):
    return np.array([operator(unit) for unit in np.eye(size)]).T


@pytest.mark.parametrize("shape", [(23, 31), (30, 18), (3, 200), (260, 2)])
def test_each_coarser_stencil_is_the_galerkin_product(shape):
    geometry, rng = GridGeometry(0, 0, 1, 1.2, *shape[::-1], PLANE), np.random.default_rng(0)
    roughness = Roughness(geometry, [0.1, rng.random(shape), 1.0], 1.0, rng.random(shape))
    hierarchy, expected = GridHierarchy(geometry), dense(roughness, geometry.size)
    first, *levels = hierarchy.coarsen(roughness.stencil())
    np.testing.assert_allclose(Diagonals([first]).matrix().toarray(), expected, atol=1e-9)
    assert levels
    for transfer, level in zip(hierarchy.transfers, levels):
        assert_adjoint(transfer.prolong, transfer.restrict, np.prod(transfer.coarse))
        spread = dense(transfer.prolong, np.prod(transfer.coarse))
        expected = spread.T @ expected @ spread
        np.testing.assert_allclose(Diagonals([level]).matrix().toarray(), expected, atol=1e-9)


def test_the_normal_stencils_are_exact_for_heights_and_for_the_slopes_of_a_plane():
    rng, matrix = np.random.default_rng(0), SAMPLES.interpolation
    weight, grid = rng.random(len(SAMPLES)), rng.normal(size=GEOMETRY.size)
    heights = Diagonals([height_stencil(SAMPLES, weight)]).matrix()
    np.testing.assert_allclose(heights @ grid, matrix.T @ (weight * (matrix @ grid)), atol=1e-12)
    (x, y), weight = GEOMETRY.centres(), weight[1:] * SAMPLES.joined
    plane, slopes = (2 * x - 3 * y).ravel(), Diagonals([slope_stencil(SAMPLES, weight)]).matrix()
    assert plane @ (slopes @ plane) == pytest.approx(weight @ np.diff(matrix @ plane) ** 2)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("heading", [0, 0.7, np.pi / 2])
def test_roughness_is_the_same_in_every_direction_on_oblong_cells(order, heading):
    geometry = GridGeometry(0, 0, 0.5, 1.0, 400, 200, PLANE)
    x, y = geometry.centres()
    wave = np.sin(0.2 * (x * np.cos(heading) + y * np.sin(heading))).ravel()
    energy = wave @ Roughness(geometry, list(np.eye(order)[-1]), 1.0)(wave)
    assert energy == pytest.approx(0.2 ** (2 * order) * 200**2 / 2, rel=0.05)  # the edges are 2%


def test_the_track_filter_is_the_inverse_covariance_of_noise_on_a_random_walk():
    one = SAMPLES.take(SAMPLES.pass_index == 0)
    steps = np.arange(len(one))
    covariance = 0.7 * np.eye(len(one)) + 0.3**2 * np.minimum.outer(steps, steps) + 1e7
    residual = np.random.default_rng(0).normal(size=len(one))
    weight, expected = FilterWeight(one, TrackFilter(0.7)), np.linalg.solve(covariance, residual)
    np.testing.assert_allclose(weight(residual), expected, atol=1e-5)
    assert weight.whitened_squares(residual).sum() == pytest.approx(residual @ expected, rel=1e-5)


@pytest.mark.parametrize("track_filter", FILTERS)
def test_the_equations_and_preconditioner_are_self_adjoint_and_quickly_solved(track_filter):
    hierarchy = GridHierarchy(GEOMETRY)
    penalty = Roughness(GEOMETRY, [0.001, 0.1, 1], GEOMETRY.cell_km)
    data = DataTerm(SAMPLES, track_filter, hierarchy)
    equations = NormalEquations(data, penalty, lambda grids: grids.coarsen(penalty.stencil()))
    assert_adjoint(equations.apply, equations.apply, GEOMETRY.size)
    inverse = dense(equations.precondition, GEOMETRY.size)  # in single precision
    assert np.abs(inverse - inverse.T).max() < 1e-5 * np.abs(inverse).max()

    solution = equations.solve(detrend=False, tolerance=1e-8)
    expected = np.linalg.solve(
        dense(equations.apply, GEOMETRY.size),
        SAMPLES.interpolation.T @ equations.data.weight(SAMPLES.height),
    )
    assert solution.iterations < 40
    assert np.std(solution.x - expected) < 1e-5
