from dataclasses import replace

import numpy as np
import pytest

from altigrid import core

SPACING_KM = 6.0


def sea(along, across):
    """A seamount of 1 m, 28 km wide at half its height, on a cross-track slope of 30 µrad."""
    return np.exp(-0.5 * ((along - 300) / 12) ** 2) + 0.03 * across


def passes(offsets, noise=0.0, orbit=0.0, keep=None, place=None, timed=True, seed=0, **columns):
    """Passes of 600 km along x, each with its own sampling, bias and tilt."""
    rng, count = np.random.default_rng(seed), len(offsets)
    cycle = np.repeat(np.arange(count), 100)
    along = SPACING_KM * (np.tile(np.arange(100), count) + rng.uniform(size=count)[cycle])
    across = np.asarray(offsets, float)[cycle]
    bias, tilt = orbit * rng.normal(size=(2, count))
    error = (bias - bias.mean())[cycle] + (tilt - tilt.mean())[cycle] * (along - 300) / 300
    height = sea(along, across) + error + noise * rng.normal(size=len(along))
    x, y = (along, across) if place is None else place(along, across)
    time = 864e3 * cycle + along / 6 if timed else None
    frame = core.PLANE if place is None else core.GLOBE
    tracks = core.Tracks.from_arrays(x, y, height, cycle, time, frame=frame, **columns)
    return tracks if keep is None else tracks.take(keep(cycle, along))


def wander(count):
    return np.random.default_rng(1).uniform(-1, 1, count)


def miss(profile):
    return profile.height - sea(profile.x, profile.y)


def test_a_seamount_keeps_its_height_and_the_cross_track_slope_cancels():
    profile = core.stack_tracks(passes(wander(8))).tracks
    assert len(profile.passes) == 1
    full = profile.attributes["repeats"] == 8
    assert np.abs(miss(profile)[full]).max() < 0.003  # straight lines between samples lose 0.02 m
    assert np.abs(miss(profile)).max() < 0.015  # a pass's bias holds some of the slope
    np.testing.assert_allclose(np.diff(profile.x), SPACING_KM)
    assert (np.diff(profile.time) > 0).all()


def test_missing_cycles_make_no_step_and_a_common_gap_stays_open():
    def keep(cycle, along):
        return ((cycle % 2 == 0) | (along < 200)) & (np.abs(along - 450) > 12)

    profile = core.stack_tracks(passes(np.zeros(8), orbit=0.5, keep=keep)).tracks
    assert np.abs(np.diff(miss(profile), 2)[np.diff(profile.x, 2) ** 2 < 1e-6]).max() < 0.01
    assert np.abs(profile.x - 450).min() > 12
    assert set(profile.attributes["repeats"][(profile.x > 210) & (profile.x < 420)]) == {4}


def test_partial_passes_join_into_one_profile_longer_than_any():
    tracks = passes(wander(30), keep=lambda cycle, along: np.abs(along - 20 * cycle) < 120)
    stacking = core.stack_tracks(tracks)
    assert (len(stacking.families), stacking.stacked_passes) == (1, 30)
    assert np.ptp(stacking.tracks.x) > 580


@pytest.mark.parametrize("count", [3, 10, 400])
def test_sigma_is_the_real_error_and_spikes_leave_no_mark(count):
    scaled = []
    for seed in range(1 if count > 100 else 4):
        tracks = passes(0.6 * wander(count), noise=0.04, orbit=0.3, seed=seed)
        spikes = np.where(np.arange(len(tracks)) % 331 == 50, 20.0, 0.0)
        profile = core.stack_tracks(replace(tracks, height=tracks.height + spikes)).tracks
        assert np.median(profile.sigma) == pytest.approx(0.04 / np.sqrt(count), rel=0.3)
        scaled.append(miss(profile) / profile.sigma)
    assert 0.8 < np.sqrt(np.mean(np.concatenate(scaled) ** 2)) < 1.3


def test_sigma_follows_the_variability_along_the_track():
    tracks = passes(np.zeros(20), noise=0.02)
    eddies = 0.2 * np.sqrt(2) * np.sin(tracks.x / 15 + 2 * np.pi * tracks.track / 20)
    rough = replace(tracks, height=tracks.height + eddies * (tracks.x > 400))
    profile = core.stack_tracks(rough).tracks
    assert np.interp(520, profile.x, profile.sigma) == pytest.approx(0.2 / np.sqrt(20), rel=0.15)
    assert np.interp(200, profile.x, profile.sigma) < 0.01


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(
    "offsets",
    [np.arange(60.0), 0.3 * np.arange(100), [0, 1, 2], [0, 3, 7, 12], 300 * wander(150), [0, 0]],
)
def test_neighbours_are_not_repeats(offsets, timed):
    tracks = passes(offsets, timed=timed)
    assert core.stack_tracks(tracks).tracks is tracks


def test_a_steady_drift_is_told_from_wander_by_the_times():
    assert not core.stack_tracks(passes([0, 0.45, 0.9, 1.35, 1.8])).families
    assert core.stack_tracks(passes([0.9, 0, 1.8, 0.45, 1.35])).families


def test_repeats_are_found_among_the_geodetic_passes_of_the_same_mission():
    stacking = core.stack_tracks(passes(np.r_[wander(40), np.arange(-42.5, 43, 5)]))
    assert [family.passes.tolist() for family in stacking.families] == [list(range(40))]
    others = stacking.tracks.take(stacking.source >= 0)
    np.testing.assert_array_equal(others.height, stacking.original.height[4000:])
    assert set(others.attributes["repeats"]) == {1}
    assert np.isnan(others.sigma).all()
    assert core.stack_tracks(stacking.tracks).tracks is stacking.tracks


def test_missions_directions_and_rates_are_kept_apart():
    tracks = passes(np.zeros(12), keep=lambda c, along: (c < 9) | (along // SPACING_KM % 3 == 0))
    cycle = tracks.track
    mixed = core.Tracks.from_arrays(
        tracks.x,
        tracks.y,
        tracks.height,
        cycle,
        np.where(cycle // 3 == 1, -1, 1) * tracks.time,
        mission=np.where(cycle // 3 == 2, "b", "a"),
        frame=core.PLANE,
    )
    stacking = core.stack_tracks(mixed)
    found = sorted(mixed.passes.track[family.passes].tolist() for family in stacking.families)
    assert found == [[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10, 11]]


@pytest.mark.parametrize(
    "place",
    [
        lambda s, t: ((s / 111.2 + 357) % 360 - 180, t / 111.2),
        lambda s, t: (
            np.degrees(np.arctan2(t + 3, s - 250)),
            90 - np.hypot(t + 3, s - 250) / 111.2,
        ),
    ],
    ids=["across 180", "over the pole"],
)
def test_seams_and_poles_are_like_anywhere_else(place):
    profile = core.stack_tracks(passes(wander(5), place=place, timed=False)).tracks
    np.testing.assert_allclose(profile.step_km, SPACING_KM, rtol=0.01)
    summit = core.GLOBE.positions(*place(np.array(300.0), wander(5).mean()))
    along = 300 + np.linalg.norm(profile.positions - summit, axis=1)
    np.testing.assert_allclose(profile.height, sea(along, wander(5).mean()), atol=0.005)


def test_odd_tracks_pass_through():
    turn = np.tile(np.linspace(0, 4 * np.pi, 80), 3)
    label = np.repeat([1, 2, 3], 80)
    circling = core.Tracks.from_arrays(np.cos(turn), np.sin(turn), turn, label)
    still = core.Tracks.from_arrays(np.zeros(240), 0.0, turn, label, turn)
    single = core.Tracks.from_arrays(turn, 0.0, 0.0, np.arange(240))
    patch = core.Tracks.from_arrays(
        np.tile(np.arange(80) / 10, 3), label / 4, 0, label, frame=core.PLANE
    )
    for tracks in (
        circling,
        still,
        single,
        patch,
        circling.take(label == 2),
        still.take(label < 0),
    ):
        stacking = core.stack_tracks(tracks)
        assert stacking.tracks is tracks
        assert stacking.unstack(tracks) is tracks


def test_the_record_is_averaged_and_flagged_points_take_no_part():
    cycle = np.repeat(np.arange(4), 100)
    attributes = {"reference": "EGM96", "swh": 1.5 + cycle, "code": cycle, "fid": np.arange(400)}
    tracks = passes(np.zeros(4), corrections={"reference": 0.1 * cycle}, attributes=attributes)
    bad = np.arange(400) == 120
    tracks = replace(tracks, height=np.where(bad, np.nan, tracks.height))
    profile = core.stack_tracks(tracks.with_flag(core.Flag.MANUAL, bad)).tracks
    assert profile.removed == "EGM96"
    assert np.abs(miss(profile)).max() < 0.003
    assert np.median(profile.corrections["reference"]) == pytest.approx(0.15)
    assert np.median(profile.attributes["swh"]) == pytest.approx(3.0)
    assert profile.attributes["code"].mask.all()
    assert "fid" not in profile.attributes
    np.testing.assert_allclose(
        profile.height_raw - profile.corrections["reference"], profile.height, 0, 1e-12
    )


@pytest.mark.parametrize("earlier", [False, True])
def test_unstacking_levels_every_repeat_to_the_same_surface(earlier):
    tracks = passes(np.r_[np.zeros(6), 80], orbit=0.5, keep=lambda c, along: (c > 0) | (along > 99))
    eddy = 0.1 * np.sin(tracks.x / 40) * np.array([0, 1, -1, 0, 0, 0, 0])[tracks.track]
    height = tracks.height + eddy
    tracks = replace(tracks, height=height, height_raw=height)
    tracks = tracks.with_flag(core.Flag.MANUAL, np.arange(len(tracks)) == 333)
    if earlier:
        tracks = tracks.with_correction("crossover", 0.1 * tracks.track)
    stacking = core.stack_tracks(tracks)
    stacked = stacking.tracks.without_correction("crossover")
    slow = 0.05 * np.cos(stacked.x / 100)
    worked = stacked.with_correction("crossover", miss(stacked) - slow - 0.02)
    worked = worked.with_correction("microlevel", slow).with_attributes(
        residual=np.full(len(slow), 0.02), residual_weight=np.ones(len(slow))
    )
    back = stacking.unstack(worked)
    for name in ("x", "flag", "row", "height_raw", "pass_index"):
        np.testing.assert_array_equal(getattr(back, name), getattr(tracks, name))
    np.testing.assert_allclose(
        back.height, back.height_raw - sum(back.corrections.values()), 0, 1e-9
    )
    left, inner = np.abs(miss(back) - 0.02), np.abs(back.x - 300) < 280
    assert left[inner & (back.flag == 0)].max() < 0.004
    assert left.max() < 0.03  # past the last node, the eddy is extrapolated
    known = np.isfinite(back.attributes["residual"])
    assert known.mean() > 0.97
    np.testing.assert_allclose(back.attributes["residual"][known], miss(back)[known], atol=0.004)
    unlevelled = stacking.unstack(worked.without_correction("microlevel"), adjusted=False)
    assert np.std(miss(unlevelled)) > 0.2


def test_bad_requests_are_refused():
    tracks = passes(np.zeros(3))
    with pytest.raises(core.AltigridError, match="MIN_REPEATS"):
        core.stack_tracks(tracks, min_repeats=1)
    with pytest.raises(core.AltigridError, match="TOLERANCE"):
        core.stack_tracks(tracks, -1.0)
    with pytest.raises(core.AltigridError, match="300 were given"):
        core.stack_tracks(tracks).unstack(tracks)


@pytest.mark.parametrize("name", ["repeats", "REPEATS"])
def test_mean_profiles_are_not_stacked_again(name):
    assert core.stack_tracks(passes(wander(12))).families
    assert not core.stack_tracks(passes(wander(12), attributes={name: 20})).families
