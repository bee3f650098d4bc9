"""The tracks of the twin ocean: their orbits, their errors, and what they do not depend on."""

import numpy as np
import pytest
from scipy import spatial

from altigrid import core
from altigrid.core import Mission

BOX = (10, 12, -1, 1)
KM_PER_DEGREE = 111.195


def simulate(*missions, extent=BOX, **options):
    return core.simulate_twin(extent, missions, 3, **{"cell_km": 4, **options})


def errors(tracks):
    return tracks.height - tracks.attributes["geoid_true"]


def equator_crossings_km(tracks):
    """Where the ascending passes cross the equator."""
    at = np.flatnonzero(
        (tracks.y[:-1] < 0) & (tracks.y[1:] >= 0) & (np.diff(tracks.pass_index) == 0)
    )
    slope = np.diff(tracks.x)[at] / np.diff(tracks.y)[at]
    return KM_PER_DEGREE * (tracks.x[at] - slope * tracks.y[at]), at


def test_a_mission_does_not_depend_on_the_others():
    alone, mixed = simulate("ers-1").tracks, simulate("geosat", "jason-repeat", "ers-1").tracks
    mixed = mixed.take(mixed.mission == "ERS-1")
    for name in ("x", "y", "time", "track"):
        assert np.array_equal(getattr(alone, name), getattr(mixed, name))
    # The heights' last bits can differ even between two runs of one simulation.
    np.testing.assert_allclose(alone.height, mixed.height, rtol=0, atol=1e-12)
    assert alone.sigma is None


def test_a_lower_rate_is_the_mean_of_the_same_samples():
    full, slow = (simulate(Mission("saral", rate, 200), coast=True).tracks for rate in (20, 5))
    members = np.searchsorted(full.time, slow.time)[:, None] + np.arange(-2, 2)
    assert len(slow) > 0.99 * len(full) / 4
    assert slow.height == pytest.approx(full.height[members].mean(axis=1), abs=1e-9)
    assert np.array_equal(
        slow.attributes["surface"], full.attributes["surface"][members].max(axis=1)
    )


@pytest.mark.parametrize(
    ("name", "inclination", "period", "days"),
    [
        ("saral", 98.55, 6036, 730),
        ("cryosat-2", 92, 5953, 730),
        ("jason-geodetic", 66, 6730, 400),
        ("ers-1", 98.5, 6020, 340),
        ("geosat", 108, 6037, 520),
    ],
)
def test_drifting_orbits_have_their_heading_and_fill_in(name, inclination, period, days):
    tracks = simulate(Mission(name, 1), extent=(10, 14, -0.2, 0.2)).tracks
    crossings, at = equator_crossings_km(tracks)
    spacing = 40030 / (days * 86400 / period)
    gaps = np.diff(np.sort(crossings))
    assert gaps.mean() == pytest.approx(spacing, rel=0.03)
    assert gaps.max() < 3 * spacing
    # Two cycles of an exact repeat would make half of the gaps this narrow.
    assert np.mean(gaps < spacing / 3) < 0.2
    tilt = np.radians(inclination)
    eastward = (np.cos(tilt) - period / 86400) / np.sin(tilt)
    assert np.diff(tracks.x)[at] / np.diff(tracks.y)[at] == pytest.approx(eastward, rel=0.015)


def test_an_exact_repeat_returns_every_cycle_within_about_a_kilometre():
    tracks = simulate(Mission("jason-repeat", 1, cycles=200), extent=(10, 16, -0.2, 0.2)).tracks
    crossings, at = equator_crossings_km(tracks)
    first, second = (tracks.track[at] == label for label in np.unique(tracks.track[at])[:2])
    assert tracks.passes.cycle[tracks.pass_index[at]][first].tolist() == list(range(1, 201))
    assert np.diff(tracks.time[at][first]) / 86400 == pytest.approx(9.9156, abs=1e-3)
    assert 0.9 < np.mean(np.abs(crossings[first] - crossings[first].mean()) < 1) < 1
    assert abs(crossings[first].mean() - crossings[second].mean()) == pytest.approx(315.2, abs=0.3)


def test_the_noise_is_white_and_correlated_over_a_ground_distance():
    mission = Mission("jason-geodetic", 20, 2000, noise=0.1, correlated=0.5, orbit_error=0)
    tracks = simulate(mission, eddies=0, noise_follows_waves=False).tracks
    error, places = errors(tracks), core.GLOBE.positions(tracks.x, tracks.y)
    assert error.std() == pytest.approx(0.1, rel=0.02)
    for lag in (1, 10, 30):
        same = tracks.pass_index[lag:] == tracks.pass_index[:-lag]
        km = np.linalg.norm(places[lag:] - places[:-lag], axis=1)[same].mean()
        found = np.mean((error[lag:] * error[:-lag])[same]) / 0.1**2
        assert found == pytest.approx(0.5 * np.exp(-((km / 3) ** 2)), abs=0.025)


@pytest.mark.parametrize("rate", [1, 20])
def test_the_true_sigma_is_the_scatter_in_calm_and_in_rough_seas(rate):
    tracks = simulate(Mission("saral", rate, 1500, orbit_error=0), eddies=0, true_sigma=True).tracks
    error, swh = errors(tracks), tracks.attributes["swh"]
    calm, rough = swh < 1.6, swh > 2.5
    for part in (calm, rough):
        assert np.std(error[part] / tracks.sigma[part]) == pytest.approx(1, abs=0.05)
    assert error[rough].std() > 1.35 * error[calm].std()
    assert np.abs(np.diff(swh)[np.diff(tracks.pass_index) == 0]).max() < 0.3 / rate


def test_the_orbit_error_is_nearly_one_offset_a_pass():
    tracks = simulate(Mission("geosat", days=3000, noise=0), eddies=0).tracks
    error = errors(tracks)
    assert error.std() == pytest.approx(0.5, rel=0.1)
    # 0.5 m once a revolution is 0.26 mm rms in half a second.
    steps = np.diff(error)[np.diff(tracks.pass_index) == 0]
    assert steps.std() == pytest.approx(0.26e-3, rel=0.1)


def test_all_missions_sample_one_moving_field_of_eddies():
    twin = simulate(*(Mission(name, noise=0, orbit_error=0) for name in ("saral", "ers-1")))
    tracks = twin.tracks
    assert errors(tracks) == pytest.approx(twin.eddies(tracks.x, tracks.y, tracks.time), abs=0.002)
    assert errors(tracks).std() == pytest.approx(0.08, rel=0.1)

    day = np.arange(4000)
    series, line = twin.eddies(11.0, 0.0, 86400.0 * day), twin.eddies(11.0, day / 500 - 4, 0.0)
    power = np.abs(np.fft.rfft(series * np.hanning(4000))) ** 2
    assert power[18:203].sum() > 0.999 * power.sum()  # periods of 20 to 200 days
    power = np.abs(np.fft.rfft(line * np.hanning(4000))) ** 2
    assert power[:17].sum() > 0.999 * power.sum()  # nothing shorter than 60 km in 890


def test_echoes_are_wild_on_land_and_spoilt_near_it():
    mission = Mission("saral", 20, noise=0, orbit_error=0)
    twin = simulate(mission, eddies=0, coast=True, cell_km=1)
    tracks, cells = twin.tracks, core.GridGeometry.covering((9.8, 12.2, -1.2, 1.2), 0.005)
    floor = twin.bathymetry(cells)
    land = np.column_stack([axis[floor.values > 0] for axis in cells.centres()])
    km = (
        KM_PER_DEGREE
        * spatial.cKDTree(land).query(np.c_[tracks.x, tracks.y], distance_upper_bound=0.2)[0]
    )
    error, flagged = errors(tracks), tracks.attributes["surface"] != 0
    assert np.mean(flagged == (floor.sample(tracks.x, tracks.y) > 0)) > 0.999
    assert error[flagged].std() > 10
    near, further = (np.sqrt(np.mean(error[~flagged & (abs(km - at) < 1)] ** 2)) for at in (1, 6))
    assert 0.05 < further < 0.2 < 0.3 < near < 0.6
    assert np.abs(error[km > 11.5]).max() < 1e-12
    assert "surface" not in simulate("geosat", coast=True, surface_flag=False).tracks.attributes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate_hz": 3}, "whole number"),
        ({"rate_hz": 40}, "whole number"),
        ({"days": 0}, "positive"),
        ({"cycles": 3}, "exact repeat"),
        ({"correlated": 2}, "from 0 to 1"),
    ],
)
def test_an_impossible_mission_is_refused(arguments, message):
    with pytest.raises(core.AltigridError, match=message):
        Mission("saral", **arguments)
