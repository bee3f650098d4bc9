import numpy as np
import pytest
from scipy import fft

from altigrid.core import Tracks, compare_with_grid, compare_with_points
from altigrid.core.analysis.comparison import by_cruise
from support.surveys import lines, straight
from support.textures import on_unit_cells


def test_the_figures_are_the_textbook_ones():
    grid = on_unit_cells(np.tile(np.arange(10.0), (10, 1)))
    points = lines(
        straight((0.5, 5), (12.5, 5), 13),
        height=lambda x, y, n: 2 * (x - 0.5),
        frame=grid.geometry.frame,
    )
    assert compare_with_points(grid, points).figures() == pytest.approx(
        {
            "count": 10,
            "bias": -4.5,
            "rms": 28.5**0.5,
            "sd": 8.25**0.5,
            "spread": 1.4826 * 2.5,
            "correlation": 1,
            "resolution": None,
        }
    )


def test_the_resolution_is_where_noise_equals_signal():
    signal, noise = np.random.default_rng(0).normal(size=(2, 400, 600))
    signal = fft.irfft(
        fft.rfft(signal) / (1e-2 + (20 * fft.rfftfreq(600)) ** 2)
    )  # as strong as the noise at 20 km
    grid = on_unit_cells(signal)
    points = lines(
        *(straight((0.5, y), (599.5, y), 600) for y in np.arange(0.5, 400)),
        height=lambda x, y, n: (signal + noise)[::-1].ravel(),
        frame=grid.geometry.frame,
    )
    assert compare_with_points(grid, points).resolution_km == pytest.approx(20, rel=0.1)
    assert compare_with_grid(grid, signal + noise).resolution_km == pytest.approx(20, rel=0.1)


def test_the_shares_count_only_the_places_that_have_an_error():
    grid = on_unit_cells(np.array([[7.0, 9, 10], [11, 13, 10]]))
    error = np.array([[1, 1, 7], [1, 1, np.nan]])
    found = compare_with_grid(grid, np.zeros((2, 3)), error).figures()
    assert found["stated_error"] == pytest.approx((53 / 5) ** 0.5)
    assert (found["within_2_sigma"], found["within_2_sigma_about_mean"]) == (1 / 5, 3 / 5)


def test_each_cruise_has_its_own_bias_and_its_distance_runs_on_through_a_gap():
    grid = on_unit_cells(np.zeros((10, 100)))
    x = np.tile(np.r_[1:41, 61:100], 2).astype(float)
    second = np.repeat([0, 1], 79)
    points = Tracks.from_arrays(
        x,
        2 + 5 * second,
        30 * second - 10,
        np.array(["a", "b"])[second],
        200 * x + 1e7 * second,
        frame=grid.geometry.frame,
    )
    cruises = by_cruise(compare_with_points(grid, points), points)
    assert {each.name: each.result.figures()["bias"] for each in cruises} == {"a": 10, "b": -20}
    assert cruises[1].distance_km == pytest.approx(x[:79] - 1)
    assert np.flatnonzero(~cruises[1].joined).tolist() == [39]
