import numpy as np
import pytest

from altigrid.core import (
    Grid,
    GridGeometry,
    detect_seamounts,
    forward_model,
    simulate_survey,
    tracks_to_gravity,
)
from altigrid.core.simulation.seamounts import Cones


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
