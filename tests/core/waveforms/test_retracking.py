from dataclasses import replace

import numpy as np
import pytest

from altigrid.core import Retracker, retrack, simulate_echoes
from altigrid.core.waveforms.averaging import robust_averaging
from altigrid.core.waveforms.brown import BrownParameters, brown

ALTITUDE, FLAT = 1_336_000, np.zeros(3000)


def height(echoes, method=Retracker.TWO_PASS):
    result = retrack(echoes, method)
    return np.where(result.conforming, ALTITUDE - result.range, np.nan)


def test_the_models_derivatives_are_its_differences():
    edges, gates = BrownParameters(*np.array([[30.3], [1.7], [1.2], [0.02]])), np.arange(90.0)
    model, slopes = brown(gates, edges, 0.01)
    for name, slope in zip(("onset", "amplitude", "width"), slopes):
        nudged = brown(gates, replace(edges, **{name: getattr(edges, name) + 1e-7}), 0.01)[0]
        np.testing.assert_allclose(slope, (nudged - model) / 1e-7, atol=1e-5)


def test_the_default_halves_the_thresholds_noise_without_bias():
    waves = 2.5 + 0.5 * np.sin(np.arange(3000) / 300)
    echoes = simulate_echoes(FLAT, waves)
    errors = {method: height(echoes, method) for method in Retracker}
    noise = {method: np.nanstd(error) for method, error in errors.items()}
    for method in (Retracker.TWO_PASS, Retracker.JOINT):
        assert noise[method] <= min(noise[Retracker.THRESHOLD] / 2, noise[Retracker.SINGLE] / 1.5)
        assert abs(np.nanmean(errors[method])) < 0.02
        assert np.isnan(errors[method]).mean() < 0.005
    assert np.abs(retrack(echoes).wave_height - waves).mean() < 0.05


@pytest.mark.parametrize("waves", [0.5, 8])
def test_calm_and_stormy_seas_are_unbiased_too(waves):
    error = height(simulate_echoes(FLAT[:1500], waves))
    assert abs(np.nanmean(error)) < 0.02
    assert np.isnan(error).mean() < 0.02


@pytest.mark.parametrize("method", [Retracker.TWO_PASS, Retracker.JOINT])
def test_a_seamounts_slope_is_not_smoothed(method):
    bump = 2 * np.exp(-(((np.arange(3000) % 150 - 75) / 15) ** 2))  # 4.5 km to 1/e
    slope = np.gradient(bump)
    found = np.gradient(np.nan_to_num(height(simulate_echoes(bump), method)))
    assert found @ slope / (slope @ slope) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_heights_are_usable_to_within_5_km_of_a_coast_and_land_is_flagged(seed):
    shore_km = 0.3 * (1400 - np.arange(1600.0))
    error = height(simulate_echoes(FLAT[:1600], shore_km=shore_km, seed=seed))
    near = error[(shore_km >= 5) & (shore_km < 12)]
    assert np.isnan(near).mean() < 0.15
    assert np.sqrt(np.nanmean(near**2)) < 0.08
    assert np.isnan(error[shore_km < -2]).mean() > 0.95


def test_bad_echoes_are_flagged_and_do_not_pull_their_neighbours():
    clean = simulate_echoes(FLAT[:1000])
    power, gates = clean.power.copy(), np.arange(104)
    power[100], power[150], power[200, 50] = 0, np.minimum(power[150], 500), np.nan
    power[300:320] = 20 + 3e4 * np.exp(-((gates - 33) ** 2))  # specular
    power[400:420] *= 0.2  # rain
    power[500:510] = 20 + 15 * np.maximum(gates - 20, 0)  # sloping ice
    bad = (power != clean.power).any(axis=1)
    for method in (Retracker.TWO_PASS, Retracker.JOINT):
        result = retrack(replace(clean, power=power), method)
        assert not result.conforming[bad].any()
        assert np.isnan(result.range[[100, 150, 200]]).all()
        assert np.nanstd(height(replace(clean, power=power), method)[280:540]) < 1.3 * np.nanstd(
            height(clean, method)
        )


def test_nothing_but_empty_echoes_is_no_error():
    clean = simulate_echoes(FLAT[:5])
    assert not retrack(replace(clean, power=0 * clean.power)).conforming.any()


def test_averages_lie_on_the_slope_despite_outliers():
    time, rng = np.arange(400) / 20, np.random.default_rng(0)
    heights = 0.5 * time + rng.normal(0, 0.03, 400) + 3 * (np.arange(400) % 23 == 0)
    groups = robust_averaging(time, heights, time < 18.2)
    assert groups.adequate.tolist() == [True] * 18 + [False] * 2
    np.testing.assert_allclose(groups.mean(heights)[:18], 0.5 * groups.mean(time)[:18], atol=0.025)
