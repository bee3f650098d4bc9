from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import box

from altigrid.core import (
    AltigridError,
    EditOptions,
    Flag,
    adjust_crossovers,
    edit_tracks,
    exclude_correction,
    fill_correction,
    filter_tracks,
    include_correction,
    swap_correction,
    undo_steps,
)
from altigrid.core.simulation.oceans.seamounts import Cones
from support.surveys import lines, straight, survey


@pytest.mark.parametrize("kind", ["spikes", "level runs", "rough runs"])
def test_bad_points_are_caught_and_good_ones_kept(kind):
    tracks, rng = survey((50, 58, -38, -31)).tracks, np.random.default_rng(0)
    error = np.zeros(len(tracks))
    for first in range(50, len(tracks) - 50, 97 if kind == "spikes" else 331):
        count = 1 if kind == "spikes" else rng.integers(2, 9)
        size = count if kind == "rough runs" else 1
        error[first : first + count] = rng.choice([-1, 1], size) * rng.uniform(0.4, 3, size)
    flagged = edit_tracks(tracks.with_correction("error", error)).flag != 0
    assert flagged[error != 0].mean() >= 0.99
    assert flagged[error == 0].mean() < 0.005


@pytest.mark.parametrize(("mission", "days"), [("geosat-geodetic", 520), ("cryosat-2", 369)])
def test_a_steep_seamount_is_left_alone(mission, days):
    tracks = survey(mission=mission, days=days, noise=0.02).tracks
    rise = Cones(*np.array([[52.0], [-34.5], [4200.0], [14.0]])).geoid(tracks.x, tracks.y)
    assert not edit_tracks(tracks.with_correction("seamount", -rise)).flag[rise > 0.2].any()


def test_a_smooth_bump_on_one_of_many_repeats_is_seen_by_its_neighbours():
    rng = np.random.default_rng(0)

    def height(x, y, track):
        return (
            np.sin(y)
            + track
            + 1.5 * (track == 3) * np.exp(-(((y - 5) / 0.5) ** 2))
            + rng.normal(0, 0.03, len(x))
        )

    edited = edit_tracks(lines(*[straight((0, 0), (0.2, 10), 170)] * 8, height=height))
    assert set(edited.flag[(edited.track == 3) & (np.abs(edited.y - 5) < 0.4)]) == {Flag.NEIGHBOURS}
    assert not edited.flag[edited.track != 3].any()


def test_limits_follow_the_mission_and_the_user():
    tracks = lines(
        straight((0, 0), (0, 1), 4),
        straight((1, 0), (1, 1), 4),
        mission=np.repeat(["Jason-3", "Envisat"], 4),
    )
    tracks = tracks.with_attributes(
        range_rms=np.tile([0.1, 0.3, np.nan, 0.5], 2), rain=np.arange(8) // 6
    )
    assert np.flatnonzero(edit_tracks(tracks).flag).tolist() == [3, 5, 7]  # Envisat sorts first
    assert np.flatnonzero(
        edit_tracks(edit_tracks(tracks), EditOptions(False, {"rain": (0, 0)})).flag
    ).tolist() == [6, 7]
    with pytest.raises(AltigridError, match="LIMITS names hail"):
        edit_tracks(tracks, EditOptions(limits={"hail": (0, 0)}))


@pytest.mark.parametrize("distance", [0, 30])
def test_a_mask_reaches_its_distance_in_the_other_longitude_convention(distance):
    tracks = lines(straight((199.003, 0), (203.003, 0), 401))
    masked = (
        edit_tracks(tracks, EditOptions(coast_km=distance), [box(-160, -1, -159, 1).wkb]).flag
        == Flag.MASK
    )
    np.testing.assert_array_equal(masked, np.abs(tracks.x - 200.5) < 0.5 + distance / 111.195)


def test_gaps_are_filled_from_the_shifted_alternative_or_by_a_polynomial_up_to_a_length():
    tracks = lines(straight((0, 0), (0, 9), 100))
    true, wiggle = 0.01 * (tracks.y - 4) ** 2, 0.05 * np.sin(5 * tracks.y)
    short, long = (np.abs(np.arange(100) - at) < half for at, half in ((20, 3), (60, 15)))
    holed = tracks.with_correction("wet", np.where(short | long, np.nan, true))
    filled = fill_correction(holed, "wet")
    np.testing.assert_allclose(filled.corrections["wet"], np.where(long, np.nan, true))
    assert (filled.attributes["filled_wet"].tolist(), filled.flag.tolist()) == (
        (2 * short).tolist(),
        (16 * long).tolist(),
    )

    holed = tracks.with_correction("wet", np.where(long, np.nan, wiggle))
    filled = fill_correction(holed, "corr_wet", wiggle + 0.03 + 0.002 * tracks.y)
    np.testing.assert_allclose(filled.height, 1 - wiggle)
    assert filled.attributes["filled_wet"].tolist() == long.tolist()


def test_a_correction_can_be_swapped_left_out_and_brought_back():
    tracks = lines(straight((0, 0), (0, 1), 3)).with_correction("wet", np.full(3, 0.25))
    assert exclude_correction(tracks, "wet").height[0] == 1
    swapped = swap_correction(tracks, "wet", np.full(3, 0.5))
    assert (swapped.height[0], include_correction(swapped, "wet").height[0]) == (0.5, 0.75)


@pytest.mark.parametrize("seed", range(10))
def test_undoing_every_step_in_any_order_gives_the_raw_heights(seed):
    rng, raw = np.random.default_rng(seed), survey(days=40, spike_fraction=0.01).tracks
    steps = [
        edit_tracks,
        lambda t: adjust_crossovers(t, tie=False).tracks,
        filter_tracks,
        lambda t: t.with_correction("wet", rng.normal(0, 0.01, len(t))),
        lambda t: t.with_flag(Flag.MANUAL, rng.random(len(t)) < 0.02),
    ]
    tracks = raw
    for at in [*rng.permutation(5), *rng.integers(0, 5, 2)]:
        tracks = steps[at](tracks)
    for name in rng.permutation([*tracks.corrections, "edittracks", "manual"]):
        tracks = undo_steps(tracks, [name])[0]
    np.testing.assert_allclose(tracks.height, raw.height, atol=1e-12)
    np.testing.assert_array_equal(tracks.flag, raw.flag)


def test_undo_names_the_later_steps():
    tracks = lines(straight((0, 0), (0, 1), 3))
    for step in ("filter", "wet", "crossover", "microlevel"):
        tracks = tracks.with_correction(step, np.ones(3))
    assert undo_steps(tracks, ["corr_wet"])[1] == ["crossoveradjust", "microlevel"]
    assert undo_steps(replace(tracks, flag=np.array([0, 128, 0])), ["gradient"])[1] == [
        "filtertracks",
        "crossoveradjust",
        "microlevel",
    ]
    with pytest.raises(AltigridError, match="which has: filter, wet"):
        undo_steps(tracks, ["dry"])


def test_a_pass_that_ends_over_a_trough_keeps_its_points_but_not_a_jump():
    km, rng = 7.0 * np.arange(200), np.random.default_rng(0)
    trough = -2.0 * np.exp(-(((km - km[-6]) / 18) ** 2)) + rng.normal(0, 0.015, 200)
    path = straight((0, 0), (0, km[-1] / 111.195), 200)
    assert not (edit_tracks(lines(path, height=lambda *_: trough)).flag & Flag.GRADIENT).any()
    jump = 2.0 * (km >= km[-6]) + rng.normal(0, 0.015, 200)
    assert edit_tracks(lines(path, height=lambda *_: jump)).flag[-6:].all()
