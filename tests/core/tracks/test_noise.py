from dataclasses import replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core import Mission

BOX = (60, 63, -1.5, 1.5)


def white_only(name, rate, noise, orbit):
    return Mission(name, rate, noise=noise, correlated=0, orbit_error=orbit)


@pytest.fixture(scope="module")
def mixed():
    missions = [
        white_only("saral", 5, 0.03, 0.02),
        white_only("ers-1", 20, 0.14, 0.3),
        white_only("geosat", 2, 0.12, 0.6),
    ]
    return core.simulate_twin(BOX, missions, 4, relief="fast-ridge", noise_follows_waves=False)


def test_each_mission_gets_the_errors_that_it_was_given(mixed):
    found = {each.mission: each for each in core.estimate_noise(mixed.tracks).sources}
    truth = {"SARAL": (0.03 / 2, 1.4), "ERS-1": (0.14, 0.34), "Geosat": (0.12 / 10**0.5, 3.4)}
    for name, (white, spacing_km) in truth.items():
        assert found[name].white == pytest.approx(white, rel=0.1)
        assert found[name].spacing_km == pytest.approx(spacing_km, rel=0.06)
        assert found[name].variance == pytest.approx(white**2, rel=0.35)
        assert found[name].eddies == pytest.approx(0.08, rel=0.35)
    assert found["SARAL"].orbit < 0.07
    assert (found["ERS-1"].orbit, found["Geosat"].orbit) == pytest.approx((0.3, 0.6), rel=0.25)


def test_the_orbit_error_is_still_known_after_it_is_adjusted_away(mixed):
    adjusted = core.adjust_crossovers(mixed.tracks).tracks
    (geosat,) = (each for each in core.estimate_noise(adjusted).sources if each.mission == "Geosat")
    assert geosat.level < 0.05
    assert geosat.orbit == pytest.approx(0.6, rel=0.25)


def test_a_poor_mission_does_not_spoil_the_adjustment_of_a_good_one(mixed):
    def left(tracks):
        saral = core.adjust_crossovers(tracks).tracks.take(tracks.mission == "SARAL")
        return np.std(saral.height - saral.attributes["geoid_true"])

    assert left(mixed.tracks) < 1.05 * left(mixed.tracks.take(mixed.tracks.mission == "SARAL"))


def test_a_km_of_track_weighs_the_same_at_any_rate():
    def power(rate):
        mission = Mission("ers-1", rate, days=120, correlated=0.2)
        twin = core.simulate_twin(BOX, [mission], relief="plain", noise_follows_waves=False)
        (source,) = core.estimate_noise(twin.tracks, slow=False).sources
        return source.variance * source.spacing_km, source.footprint

    (fast, footprint), (slow, _) = power(20), power(5)
    assert fast == pytest.approx(slow, rel=0.25)
    # White noise alone would have a third of this: 0.8 x 0.14² m² over 0.34 km.
    assert fast > 2 * 0.8 * 0.14**2 * 0.34
    assert footprint == pytest.approx(0.14 * 0.2**0.5, rel=0.3)


def test_two_rates_of_one_mission_are_told_apart():
    parts = [
        core.simulate_twin(BOX, [Mission("saral", rate, days=60)], seed, relief="plain").tracks
        for seed, rate in enumerate((1, 20))
    ]
    x, y, height, track = np.hstack(
        [[p.x, p.y, p.height, p.track + 1e6 * n] for n, p in enumerate(parts)]
    )
    sources = core.estimate_noise(core.Tracks.from_arrays(x, y, height, track), slow=False).sources
    assert [each.spacing_km for each in sources] == pytest.approx([0.34, 6.8], rel=0.05)


def test_noise_follows_the_waves_and_a_given_sigma_wins():
    mission = Mission("cryosat-2", 20, days=200, correlated=0)
    true = core.simulate_twin(BOX, [mission], relief="plain", true_sigma=True).tracks.good()
    blind = replace(true, sigma=None)
    ratio = np.sqrt(core.estimate_noise(blind, slow=False).at(blind)[1]) / true.sigma
    assert np.std(true.sigma) > 0.1 * true.sigma.mean()
    assert np.std(ratio) < 0.04

    stated = replace(true, sigma=np.where(true.pass_index % 2, 0.5, 2.0))
    variance = core.estimate_noise(stated, slow=False).at(stated)[1]
    np.testing.assert_allclose(np.sqrt(variance), stated.sigma, rtol=0.1)


def test_a_known_model_gains_only_the_missions_that_it_lacks(mixed):
    first = core.estimate_noise(mixed.tracks.take(mixed.tracks.mission == "SARAL"), slow=False)
    both = core.estimate_noise(mixed.tracks, known=first, slow=False)
    assert both.sources[0] is first.sources[0]
    assert [each.mission for each in both.sources] == ["SARAL", "ERS-1", "Geosat"]
