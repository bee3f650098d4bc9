"""A ship's line with three cross lines, as its sampling changes or it stops on station."""

import numpy as np
import pytest

from altigrid import core

KM = 1 / 111.195


def crossings(east_km, north_km=0.0, labelled=True):
    across = np.arange(-9.85, 10, 0.3)
    x = np.concatenate([east_km, *(np.full(len(across), km) for km in (10.1, 50.1, 80.1))])
    y = np.r_[north_km + 0 * east_km, np.tile(across, 3)]
    track = np.repeat([0, 1, 2, 3], [len(east_km), *[len(across)] * 3])
    tracks = core.Tracks.from_arrays(KM * x, KM * y, x + track, track if labelled else None)
    assert len(tracks.passes) == 4
    return core.find_crossovers(tracks)


@pytest.mark.parametrize("labelled", [True, False])
def test_coarser_sampling_is_no_gap(labelled):
    found = crossings(np.r_[np.arange(0, 30, 0.3), np.arange(30, 100, 3.0)], labelled=labelled)
    np.testing.assert_allclose(np.sort(found.difference), [-3, -2, -1], atol=1e-6)


def test_a_dropout_is_still_a_gap_at_either_rate():
    east = np.r_[np.arange(0, 30, 0.3), np.arange(30, 120, 3.0)]
    found = crossings(east[(np.abs(east - 10) > 1.5) & (np.abs(east - 80) > 10)])
    np.testing.assert_allclose(found.difference, [-2], atol=1e-6)


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("wander", [lambda steps: steps, np.cumsum])
@pytest.mark.parametrize("station_km", [30.0, 50.1])
def test_a_station_neither_hides_crossings_nor_makes_any(labelled, wander, station_km):
    rng = np.random.default_rng(0)
    east, north = (wander(rng.normal(0, 0.002, 1500)) for _ in range(2))
    before, after = np.arange(0, station_km - 0.2, 0.3), np.arange(station_km + 0.5, 100, 0.3)
    found = crossings(
        np.r_[before, station_km + east, after], np.r_[0 * before, north, 0 * after], labelled
    )
    np.testing.assert_allclose(np.sort(found.difference), [-3, -2, -1], atol=0.2)


@pytest.mark.parametrize("labelled", [True, False])
def test_a_slow_drift_crosses_a_line_once(labelled):
    east, north = np.random.default_rng(0).normal(0, 0.004, (2, 1500))
    before, after = np.arange(0, 49, 0.3), np.arange(51.3, 100, 0.3)
    drift = np.linspace(49.2, 51, 1500) + east
    found = crossings(np.r_[before, drift, after], np.r_[0 * before, north, 0 * after], labelled)
    np.testing.assert_allclose(np.sort(found.difference), [-3, -2, -1], atol=0.02)


def test_loose_corrections_are_warned_of(geosat):
    assert any(
        "Raise DAMPING" in text for text in core.adjust_crossovers(geosat, damping=0).warnings
    )
    assert not any("DAMPING" in text for text in core.adjust_crossovers(geosat).warnings)
