import numpy as np
import pytest

from altigrid.core.statistics import group_medians, robust_rms, white_noise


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
