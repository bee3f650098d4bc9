import numpy as np
import pytest
from scipy import ndimage

from altigrid.core import Grid, GridGeometry, gravity_from_geoid
from altigrid.core.gravity.edge_error import edge_error
from support.periodic_fields import on_plane, random_field, rms, window


@pytest.mark.parametrize("land", [False, True])
def test_two_sigma_hold_most_errors_at_the_rim_and_inside(land):
    rim, inside = [], []
    for seed in range(10, 18):
        geoid, gravity = window(seed, land=land, longest_km=(None, 200)[seed % 2])
        score = (gravity_from_geoid(geoid).values - gravity) / edge_error(geoid).values
        np.testing.assert_array_equal(np.isfinite(score), geoid.known)
        distance = ndimage.distance_transform_edt(np.pad(geoid.known, 1))[1:-1, 1:-1]
        rim.extend(score[geoid.known & (distance <= 4)])
        inside.extend(score[distance > 10])
    assert 0.9 < np.mean(np.abs(rim) < 2) < 0.99
    # The inside of a map has one broad error, so these are only eight draws.
    assert 0.5 < rms(inside) < 1.5


def test_the_error_is_nearly_nothing_far_inside_a_large_residual_grid():
    error = edge_error(on_plane(random_field(1, longest_km=110)[0][:240, :240])).values
    assert error[80:160, 80:160].max() < 0.01 * 20 < 0.1 * np.median(error[0])


def test_a_rough_edge_has_a_larger_error_than_a_smooth_one():
    geoid = random_field(2, longest_km=110)[0][:80, :160] * np.geomspace(1, 0.05, 160)
    error = edge_error(on_plane(geoid)).values
    assert error[:, 0].mean() > 3 * error[:, -1].mean()


def test_a_grid_round_the_globe_has_no_edge_at_its_seam():
    geometry = GridGeometry.covering((0, 360, -45, 45), 360 / 256)
    error = edge_error(Grid(random_field(3, longest_km=110)[0][: geometry.rows], geometry)).values
    middle = error[geometry.rows // 2]
    assert middle[0] == pytest.approx(middle[128], rel=0.3)
    assert middle[0] < 0.1 * error[0].mean()


@pytest.mark.parametrize("shape", [(4, 4), (30, 5)])
def test_a_level_sea_has_no_error(shape):
    assert edge_error(on_plane(np.full(shape, 7.0))).values.max() < 1e-6
