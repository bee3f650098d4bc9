"""Simulated cruises stay at sea, and record the truth plus what was planted."""

import numpy as np
import pytest

from altigrid import core
from support.planted_faults import FEW_PASSES, eotvos_of

EXTENT = (179, 181, -36, -34.5)


@pytest.fixture(scope="module")
def twin():
    return core.simulate_twin(EXTENT, FEW_PASSES, coast=True, cell_km=2)


def recorded(twin, **errors):
    return core.simulate_cruises(twin, [core.CruiseErrors(**errors)], days=3).tracks


def test_cruises_sound_the_true_seafloor_and_stay_at_sea(twin):
    tracks = core.simulate_cruises(twin, 3).tracks
    cells = core.GridGeometry.covering(EXTENT, 0.005)
    floor, gravity = (each(cells) for each in (twin.bathymetry, twin.gravity))
    assert floor.values.max() > 0 > floor.sample(tracks.x, tracks.y).max()
    assert tracks.attributes["depth"] == pytest.approx(
        -floor.sample(tracks.x, tracks.y), rel=0.02, abs=20
    )
    noise = tracks.height - gravity.sample(tracks.x, tracks.y)
    assert noise.std() == pytest.approx(np.hypot(0.7, 0.3), rel=0.1)
    knots = np.linalg.norm(np.diff(tracks.positions[:10_080], axis=0), axis=1) * 60 / 1.852
    assert 0.01 < np.mean(knots < 1) < 0.3
    assert 9 < knots.max() < 14


def test_each_fault_changes_only_the_values_and_by_its_formula(twin):
    sound = recorded(twin)
    square = np.sin(np.radians(sound.y)) ** 2

    def change(**errors):
        return recorded(twin, **errors).height - sound.height

    assert np.median(np.abs(change(eotvos=2) + 2 * eotvos_of(sound))) < 1  # positions are noisy
    assert change(scale=10) == pytest.approx(9 * sound.height)
    assert change(formula_of_1930=True) == pytest.approx(13.7 * square - 16.44, abs=0.15)
    somigliana = 978032.53359 * (1 + 0.00193185265 * square) / np.sqrt(1 - 0.00669438 * square)
    assert change(observed=True) == pytest.approx(somigliana - 0.87, abs=0.01)
    assert np.diff(change(drift=1.44)) == pytest.approx(0.001)
    assert np.sort(np.diff(change(steps=(5, -9))))[[0, -1]] == pytest.approx([-9, 5])
    assert recorded(twin, lag_s=600).height[10:] == pytest.approx(sound.height[:-10], abs=0.4)
    rough = recorded(twin, bursts=1, blunders=2, turns=10)
    assert rough.height - sound.height == pytest.approx(rough.attributes["outlier_true"])


def test_the_real_earth_has_cruises_only_where_it_has_sea():
    survey = core.simulate_earth((-28.9, -27.6, 38.1, 38.9), FEW_PASSES)
    tracks = core.simulate_cruises(survey, 2, days=3).tracks
    assert not core.simulation.real_earth.WorldCoastline().contains(tracks.x, tracks.y).any()
    with pytest.raises(core.AltigridError, match="too little sea"):
        core.simulate_cruises(core.simulate_earth((10, 10.5, 25, 25.5), FEW_PASSES))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((2, ["tare"]), "no fault 'tare'"),
        ((1, ["lag", "observed"]), "need 2 cruises"),
        ((0,), "at least one"),
        (([core.CruiseErrors()], ["lag"]), "either"),
    ],
)
def test_impossible_requests_are_refused(twin, arguments, words):
    with pytest.raises(core.AltigridError, match=words):
        core.simulate_cruises(twin, *arguments)
