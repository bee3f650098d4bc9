"""The operators and the screening, against closed forms and planted errors."""

from dataclasses import replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core.numerics.local_means import smoothed
from altigrid.core.numerics.resampling import bilinear_matrix
from altigrid.core.seafloor.depth.kriging import DepthKriging, Kernel
from altigrid.core.seafloor.depth.neural_network import train_network
from altigrid.core.seafloor.depth.predictors import GRAVITY_RELIEF, gravity_predictors
from altigrid.core.seafloor.depth.screening import screen_soundings
from altigrid.core.seafloor.depth_points import DepthPoints
from support.depths import ship_lines

CELLS = core.GridGeometry(0, 200, 2, 2, 100, 100, core.PLANE)
FATE = core.SoundingFate


def test_the_interpolator_is_exact_on_a_plane_and_has_its_adjoint():
    random = np.random.default_rng(0)
    places, (row, column) = random.uniform(0, [[6], [8]], (2, 30)), np.indices((7, 9))
    reading, grid, values = bilinear_matrix(*places, (7, 9)), random.normal(size=63), places[0]
    np.testing.assert_allclose(reading @ (2 * row - column).ravel(), 2 * places[0] - places[1])
    assert (reading @ grid) @ values == pytest.approx(grid @ (reading.T @ values))


@pytest.mark.parametrize("sigma_km", [3, 15])
def test_a_window_has_its_width_on_the_ground_and_is_its_own_adjoint(sigma_km):
    cells = core.GridGeometry.covering((0, 4, 58, 62), 0.02)
    spike = np.zeros(cells.shape)
    spike[100, 100] = 1
    spread, away = smoothed(spike, cells, sigma_km), np.arange(-100, 100) * 0.02 * 111.2
    assert np.sqrt(spread.sum(axis=1) @ away**2) == pytest.approx(sigma_km, rel=0.08)
    assert np.sqrt(spread.sum(axis=0) @ (away / 2) ** 2) == pytest.approx(sigma_km, rel=0.08)
    one, other = np.random.default_rng(0).normal(size=(2, *cells.shape))
    forward = np.sum(smoothed(one, cells, sigma_km) * other)
    assert forward == pytest.approx(np.sum(one * smoothed(other, cells, sigma_km)))


def test_kriging_between_two_points_is_a_brownian_bridge():
    points = DepthPoints.at(CELLS, np.array([[5.0, 5], [0, 10]]), np.array([1000.0, 2000]))
    at = DepthPoints.at(CELLS, np.array([[5.0], [3]]), np.zeros(1))
    flat = np.zeros(CELLS.shape)
    predictors = gravity_predictors(core.Grid(flat, CELLS, "mGal"), flat, flat)
    kriging = DepthKriging(points, None, replace(predictors, fabric_angle=flat + 0.7))
    targets = kriging.targets(at.places, at.positions[None], np.zeros((1, 1)), np.array([[0, 1]]))
    kernel = Kernel(range_km=2000, nugget=0)
    for with_sills in (False, True):
        found = kriging.solve(kernel, targets, points.depth[:, None], with_sills)
        assert found.estimates.item() == pytest.approx(1300, abs=1)
    assert found.variance.item() == pytest.approx(2 * 6 * 14 / 20 / 2000, rel=0.01)


def test_a_wave_of_gravity_becomes_the_relief_of_smith_and_sandwells_filters():
    k, depth_km, inner = 1 / 40, 4.5, np.s_[30:70, 30:70]
    wave = np.cos(2 * np.pi * k * CELLS.centres()[0])
    level = np.full(CELLS.shape, 1e3 * depth_km)
    found = gravity_predictors(core.Grid(wave, CELLS, "mGal"), level, level)
    low_pass = 1 / (1 + 9500 * k**4 * np.exp(4 * np.pi * k * depth_km))
    slab = 1e-5 / (2 * np.pi * 6.674e-11 * 1570)
    expected = slab * low_pass * np.exp(2 * np.pi * k * depth_km) * wave
    np.testing.assert_allclose(found.layers[GRAVITY_RELIEF][inner], expected[inner], atol=0.6)
    assert found.fabric_strength[50, 50] > 0.95
    assert abs(found.fabric_angle[50, 50]) == pytest.approx(np.pi / 2, abs=0.02)


def test_the_network_learns_what_no_line_can():
    inputs = np.random.default_rng(0).normal(size=(2000, 3)).astype("f4")
    wanted = np.abs(inputs[:, 0]) - np.abs(inputs[:, 1])
    network = train_network(inputs[:1000], np.ones(1000), wanted[:1000], 0)
    assert np.std(network(inputs[1000:]) - wanted[1000:]) < 0.1 * wanted.std()


def survey():
    x, y, line = ship_lines(CELLS, 30)
    depth = 4000 + 2 * x + 80 * np.sin(x / 6) * np.cos(y / 8)
    return x, y, np.random.default_rng(0).normal(depth, 10), line


def screened(x, y, depth, line=None):
    used = np.zeros(len(x), int)
    return screen_soundings(
        core.Soundings(x, y, depth), used, 0.0 * used, line, CELLS, np.zeros(CELLS.shape)
    )


def test_spikes_and_short_runs_are_left_out_and_little_else():
    x, y, depth, _ = survey()
    wrong = np.r_[50 : len(x) : 170, 1000:1005]
    depth[wrong] += np.r_[np.resize([900, -1500, 3000], len(wrong) - 5), [1500] * 5]
    fate = screened(x, y, depth).fate
    assert (fate[wrong] == FATE.BLUNDER).all()
    assert np.count_nonzero(fate) <= len(wrong) + 2


def test_a_knoll_that_one_ship_saw_and_gravity_did_not_is_kept():
    x, y, depth, _ = survey()
    for top in (300, 1500, 2700):
        depth -= (900 - 300 * np.hypot(x - x[top], y - y[top])).clip(0)
    assert not screened(x, y, depth).fate.any()


@pytest.mark.parametrize("named", [True, False])
def test_a_biased_cruise_is_left_out_and_those_that_it_crosses_are_not(named):
    x, y, depth, line = survey()
    worst = np.argmax(np.bincount(line))
    found = screened(x, y, depth * np.where(line == worst, 1.05, 1), line if named else None)
    np.testing.assert_array_equal(found.fate, FATE.BIASED_CRUISE * (line == worst))
    name = worst if named else np.argmax(line == worst) + 1
    assert found.biases == {str(name): pytest.approx(0.05 * depth[line == worst].mean(), rel=0.15)}


def test_a_multibeam_patch_is_thinned_to_its_cells():
    x, y = np.random.default_rng(0).uniform(40, 60, (2, 20_000))
    points = screened(x, y, 3000 + 5 * x).points
    assert len(points) == 100
    np.testing.assert_allclose(points.depth, 3000 + 5 * points.positions[:, 0], atol=1.5)
