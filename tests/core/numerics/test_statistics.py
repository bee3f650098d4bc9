import numpy as np
import pytest

from altigrid.core.numerics.statistics import (
    group_medians,
    group_robust_rms,
    grouped,
    noise_from_differences,
    robust_rms,
    running_median,
    unbroken_differences,
    white_noise,
)


@pytest.mark.parametrize("groups", [3, 400])
def test_group_medians_match_numpy(groups):
    rng = np.random.default_rng(groups)
    group, values = np.sort(rng.integers(0, groups, 900)), rng.normal(size=900)
    expected = [np.median(values[group == g]) if g in group else np.nan for g in range(groups + 1)]
    np.testing.assert_allclose(group_medians(group, values, groups + 1), expected)


def test_scale_estimates_ignore_spikes_and_smooth_signal():
    noise = np.random.default_rng(0).normal(0, 2, 20_000)
    noise[::200] = 1e4
    assert robust_rms(noise) == pytest.approx(2, rel=0.03)
    profile = noise + 500 * np.sin(np.arange(20_000) / 50)
    assert white_noise(profile, np.ones(19_999, dtype=bool)) == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("size", [3, 5, 7])
def test_the_running_median_is_that_of_each_window(size):
    values = np.random.default_rng(size).integers(0, 50, 20_000).astype(float)
    windows = np.lib.stride_tricks.sliding_window_view(values, size)
    np.testing.assert_array_equal(running_median(values, size), np.median(windows, axis=1))
    assert len(running_median(values[: size - 1], size)) == 0


@pytest.mark.parametrize("largest", [1, 300, 70_000, 2**40])
def test_grouping_is_a_stable_sort(largest):
    keys = np.random.default_rng(0).integers(0, largest, 500).repeat(3)[::-1]
    np.testing.assert_array_equal(grouped(keys), np.argsort(keys, kind="stable"))


def test_the_robust_rms_of_each_gaussian_group_is_its_standard_deviation():
    sigma, group = np.array([0.5, 3.0]), np.repeat([0, 1], 20_000)
    values = np.random.default_rng(0).normal(0, sigma[group])
    # The standard error of this estimate is 1.17 / sqrt(n), or 0.8%.
    np.testing.assert_allclose(group_robust_rms(group, values, 3), [*sigma, np.nan], rtol=0.03)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_differences_of_any_order_give_the_white_noise(order):
    noise = np.random.default_rng(order).normal(0, 2, 40_000)
    assert noise_from_differences(np.diff(noise, order), order) == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_difference_is_unbroken_if_all_its_steps_are_joined(order):
    joined = np.random.default_rng(0).random(200) < 0.8
    expected = [joined[at : at + order].all() for at in range(201 - order)]
    assert unbroken_differences(joined, order).tolist() == expected
