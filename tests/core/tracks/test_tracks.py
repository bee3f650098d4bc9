import numpy as np
import pytest

from altigrid.core import PLANE, AltigridError, Flag, Tracks, simulate_survey
from support.surveys import lines, straight, survey


def test_points_are_sorted_by_track_and_time_and_remember_their_rows():
    tracks = Tracks.from_arrays([0, 1, 2, 3], 0, [5, 6, 7, 8], ["b", "a", "b", "a"], [4, 3, 2, 1])
    assert tracks.track.tolist() == ["a", "a", "b", "b"]
    assert tracks.height.tolist() == [8, 6, 7, 5]
    assert tracks.row.tolist() == [3, 1, 2, 0]


def test_unusable_points_are_flagged_and_kept():
    tracks = Tracks.from_arrays(
        x=[0, 1, 1, 2, np.nan, 4, 5, 6],
        y=[0, 0, 0, 0, 0, 95, 0, 0],
        height=[1, 1, 1, np.nan, 1, 1, 1, 1],
        track=[1, 1, 1, 1, 1, 1, 1, 2],
        time=[0, 1, 1, 2, 3, 4, np.nan, 6],
    )
    assert tracks.flag.tolist() == [0, 0, Flag.DUPLICATE, *[Flag.MISSING] * 4, Flag.ALONE]


def test_one_track_number_in_two_missions_or_cycles_is_several_passes():
    tracks = Tracks.from_arrays(range(6), 0, 0, 7, mission=list("aaaabb"), cycle=[1, 1, 2, 2, 1, 1])
    assert tracks.passes.keys(range(3)) == ["a/1/7", "a/2/7", "b/1/7"]
    assert tracks.passes.names([1]) == ["a cycle 2 pass 7"]


def test_running_a_step_again_replaces_its_correction():
    tracks = lines(straight((0, 0), (1, 0), 3))
    for step, size in (("a", 0.25), ("b", 0.5), ("a", 2.0)):
        tracks = tracks.with_correction(step, np.full(3, size))
    assert tracks.height.tolist() == [1 - 2.5] * 3
    assert tracks.height_raw.tolist() == [1] * 3


def test_a_gap_is_five_times_the_tracks_own_spacing():
    fine, coarse = ([(x, y) for x in xs] for xs, y in (([0, 1, 2, 3, 9], 0), ([0, 6, 12], 5)))
    tracks = lines(fine, coarse, frame=PLANE)
    assert tracks.links().tolist() == [True, True, True, False, False, True, True]
    assert tracks.links(1.5).sum() == 3


def test_columns_of_different_lengths_are_refused():
    with pytest.raises(AltigridError, match="3 points"):
        Tracks.from_arrays([0, 1, 2], [0, 1], 0)


@pytest.mark.parametrize("timed", [True, False])
def test_unlabelled_passes_are_found_and_carry_on_over_an_island(timed):
    known = survey(days=60).tracks
    known = known.take(np.hypot(known.x - 52, known.y + 34.5) > 0.4)
    order = np.random.default_rng(0).permutation(len(known)) if timed else np.arange(len(known))
    x, y, time, label = (column[order] for column in (known.x, known.y, known.time, known.track))
    found = Tracks.from_arrays(x, y, 0, time=time if timed else None)
    assert len(set(zip(found.track, label[found.row]))) == len(found.passes) == len(known.passes)


@pytest.mark.parametrize("timed", [True, False])
def test_a_whole_orbit_is_cut_where_it_turns(timed):
    known = simulate_survey((-180, 180, -90, 90), "jason", days=0.15, rate_hz=0.2).tracks
    found = Tracks.from_arrays(known.x, known.y, 0, time=known.time if timed else None)
    assert len(found.passes) == len(known.passes) == 4


def test_a_ship_line_ends_at_a_corner():
    x, y = np.vstack(
        [straight((0, 0), (40, 0)), straight((40, 1), (40, 41)), straight((39, 41), (-1, 41))]
    ).T
    assert len(Tracks.from_arrays(x, y, 0, frame=PLANE).passes) == 3


def test_an_unknown_keyword_is_refused():
    with pytest.raises(TypeError, match="sigmas"):
        Tracks.from_arrays([0, 1], [0, 1], [0, 1], sigmas=0.1)
