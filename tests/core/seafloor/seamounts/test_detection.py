import numpy as np
import pytest

from altigrid.core import (
    Derivative,
    Grid,
    GridGeometry,
    derivative,
    detect_seamounts,
    forward_model,
    simulate_survey,
    tracks_to_gravity,
)
from altigrid.core.simulation.oceans.seamounts import Cones


@pytest.mark.parametrize(("extent", "seed"), [((50, 56, -36, -31), 0), ((176, 184, 50, 55), 1)])
def test_nine_in_ten_are_found_from_raw_tracks_with_few_false(extent, seed):
    survey = simulate_survey(extent, seed=seed, seamounts=25)
    made = tracks_to_gravity(survey.tracks, None)
    for grid in (made.gravity, made.geoid):
        real = detect_seamounts(grid).charted(survey.seamounts.lon, survey.seamounts.lat)
        assert real.sum() >= 0.9 * 25
        assert np.mean(~real) <= 0.1


def test_a_cone_is_measured_and_ridges_and_scarps_are_left_out():
    geometry, cone = (
        GridGeometry.covering((0, 5, 0, 5), 0.02),
        Cones(*np.array([[3.7], [1.2], [2500.0], [15.0]])),
    )
    x, y = geometry.centres()
    ridge = (1800 + 250 * np.sin(12 * y)) * np.exp(-(((x - 0.8 - 0.2 * y) / 0.1) ** 2))
    scarp = 600 * np.tanh((y - 3.5 + 0.1 * x) / 0.04)
    gravity = forward_model(Grid(cone.relief(x, y) + ridge + scarp - 4500, geometry)).gravity
    noisy = gravity.with_values(gravity.values + np.random.default_rng(0).normal(0, 3, x.shape))
    found = detect_seamounts(noisy.window(10, 10, 230, 230))
    assert (found.x.item(), found.y.item()) == pytest.approx((3.7, 1.2), abs=0.03)
    assert (found.height.item(), found.radius_km.item()) == pytest.approx((2500, 15), rel=0.2)


def noisy_gravity(seafloor, geometry, noise):
    gravity = forward_model(Grid(seafloor, geometry)).gravity
    return gravity.with_values(
        gravity.values + np.random.default_rng(0).normal(0, noise, geometry.shape)
    )


@pytest.mark.parametrize("gradient", [False, True])
def test_a_wide_guyot_on_a_ridge_and_a_small_cone_are_each_found_once(gradient):
    geometry = GridGeometry.covering((0, 4, 0, 4), 1 / 60)
    x, y = geometry.centres()
    ridge = 1500 * np.exp(-(((x - 1.4 - 0.3 * y) / 0.45) ** 2))
    guyot = np.minimum(3300, 3300 - 200 * (111.2 * np.hypot(x - 2, y - 2) - 30))
    cone = Cones(*np.array([[0.7], [3.0], [1000.0], [6.0]])).relief(x, y)
    field = noisy_gravity(np.maximum(ridge, guyot) + cone - 4500, geometry, 1.0)
    field = field.window(15, 15, 210, 210)
    found = detect_seamounts(derivative(field, Derivative.VERTICAL_GRADIENT) if gradient else field)
    np.testing.assert_allclose([found.x, found.y], [[2, 0.7], [2, 3]], atol=0.05)
    np.testing.assert_allclose(found.height, [3300, 1000], rtol=0.3)
    assert found.radius_km[0] > 40 > 9 > found.radius_km[1]


@pytest.mark.parametrize("noise", [0.0, 3.0])
def test_a_bare_plain_has_no_seamount(noise):
    geometry = GridGeometry.covering((0, 3, 0, 3), 0.02)
    values = np.random.default_rng(0).normal(0, noise, geometry.shape)
    assert not len(detect_seamounts(Grid(values, geometry, "mGal")))
