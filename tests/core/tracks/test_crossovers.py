import numpy as np
import pytest

from altigrid.core import (
    GLOBE,
    PLANE,
    CrossoverKind,
    Interpolation,
    Tracks,
    find_crossovers,
    track_parabolas,
)
from altigrid.core.tracks.crossovers import intersections
from support.gmt import x2sys_cross
from support.surveys import brute_force_crossings, lines, straight, survey


def listed(found):
    track = found.passes.track
    return np.array(
        sorted(zip(track[found.a.pass_index], track[found.b.pass_index], found.x, found.y))
    )


def test_a_crossing_has_both_heights_times_and_the_angle():
    tracks = lines([(0, 0), (4, 0)], [(0, -1), (2, 1)], height=lambda x, y, n: n * x, frame=PLANE)
    row = {name: values.item() for name, values in find_crossovers(tracks).columns().items()}
    assert row == pytest.approx(
        {
            "track_a": 1,
            "time_a": 0.25,
            "height_a": 1,
            "track_b": 2,
            "time_b": 2.5,
            "height_b": 2,
            "difference": -1,
            "angle": 45,
        }
    )


@pytest.mark.parametrize("west", [50.0, 179.0, -1.0])
def test_every_crossing_of_brute_force_is_found_in_any_longitude_convention(west, monkeypatch):
    monkeypatch.setattr(intersections, "_PAIRS_PER_SLAB", 2000)
    true = survey((west, west + 2, -36, -34), spike_fraction=0.003).tracks
    mixed = true.x % 360 - 360 * (np.arange(len(true)) % 2)
    found = listed(find_crossovers(Tracks.from_arrays(mixed, true.y, 0, true.track, true.time)))
    expected = brute_force_crossings(true)
    assert len(expected) > 1500
    np.testing.assert_array_equal(found[:, :2], expected[:, :2])
    # A 3 km arc of a great circle bows about a decimetre from the straight line in degrees.
    np.testing.assert_allclose((found - expected + 180)[:, 2:] % 360, 180, atol=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_random_walks_with_uneven_steps_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    walks = np.cumsum(rng.normal(size=(4, 150, 2)) * rng.lognormal(size=(4, 150, 1)), axis=1)
    tracks = lines(*walks, frame=PLANE)
    found = find_crossovers(tracks, min_angle=0, max_gap_km=1e9)
    np.testing.assert_allclose(listed(found), brute_force_crossings(tracks), atol=1e-8)


@pytest.mark.parametrize("frame", [GLOBE, PLANE])
@pytest.mark.parametrize("centre", [(0, 0), (180, 0), (33.3, -47.1)])
@pytest.mark.parametrize("count", [40, 41])
def test_a_crossing_on_one_vertex_or_two_counts_once(frame, centre, count):
    pair = straight((-1, -1), (1, 1), 41), straight((0, -1), (0, 1), count)
    assert len(find_crossovers(lines(*(line + centre for line in pair), frame=frame))) == 1


def test_a_repeated_position_does_not_double_a_crossing_or_make_one():
    tracks = lines([(-1, 0), (0, 0), (0, 0), (1, 0.5)], [(0, -1), (0, 1)], frame=PLANE)
    assert len(find_crossovers(tracks)) == 1


@pytest.mark.parametrize("pole", [90, -90])
def test_tracks_cross_over_a_pole(pole):
    colatitude = np.linspace(-1, 1, 20)
    over = [
        np.column_stack([lon + 180 * (colatitude > 0), pole * (1 - np.abs(colatitude) / 90)])
        for lon in (10, 70)
    ]
    found = find_crossovers(lines(*over))
    assert (found.y.item(), found.angle.item()) == pytest.approx((pole, 60))


def test_kinds_and_limits_select_crossings():
    loop = [(0, 0), (2, 0), (2, 1), (1, 1), (1, -1)]
    tracks = lines(
        loop,
        [(0.5, -1), (0.5, 1)],
        [(0.1, -0.1), (0.4, 0.1)],
        frame=PLANE,
        mission=list("aaaaaaabb"),
    )
    counts = [len(find_crossovers(tracks, kind=kind)) for kind in CrossoverKind]
    assert counts == [3, 2, 1, 1]
    assert len(find_crossovers(tracks, min_angle=40)) == 2
    assert len(find_crossovers(tracks, max_time_apart_s=4)) == 1
    assert len(find_crossovers(tracks, max_gap_km=1.5)) == 0


def test_repeats_of_one_ground_track_are_left_out():
    weave = straight((0, 0), (0, 4), 60)
    tracks = lines(
        weave, weave + np.column_stack([0.002 * np.sin(np.arange(60) / 2 + 1), np.zeros(60)])
    )
    assert len(find_crossovers(tracks, min_angle=0)) > 5
    assert len(find_crossovers(tracks)) == 0


def test_cubic_interpolation_is_exact_for_a_cubic():
    uneven = [(x, 0) for x in (0, 1, 2.5, 3, 4.5)]
    tracks = lines(
        uneven, [(1.7, -1), (1.7, 1)], height=lambda x, y, n: x**3 - 2 * x**2, frame=PLANE
    )
    assert find_crossovers(tracks, interpolation=Interpolation.CUBIC).rms == pytest.approx(
        0, abs=1e-12
    )


def test_differences_agree_with_x2sys(tmp_path):
    tracks = survey(days=35, mission="ers-envisat").tracks
    expected = np.sort(np.abs(x2sys_cross(tmp_path, tracks)))
    assert len(expected) > 3
    np.testing.assert_allclose(
        np.sort(np.abs(find_crossovers(tracks).difference)), expected, atol=1e-4
    )


def test_parabolas_match_polyfit_across_the_date_line():
    lat = np.linspace(5, 20, 50)
    lon = 178 + 0.2 * lat + 0.001 * lat**2 + np.random.default_rng(0).normal(0, 0.01, 50)
    table = track_parabolas(
        lines(np.column_stack([(lon + 180) % 360 - 180, lat]), straight((0, 3), (1, 3)))
    )
    expected, covariance = np.polyfit(lat, lon, 2, cov=True)
    np.testing.assert_allclose([table[name][0] for name in "abc"], expected, rtol=1e-7)
    np.testing.assert_allclose(
        [table[f"{name}_se"][0] for name in "abc"], np.sqrt(np.diag(covariance))
    )
    assert np.isnan(table["a"][1])
