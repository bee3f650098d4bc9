"""A pass that is given twice counts once. True repeats and tandem missions are no duplicates."""

from dataclasses import replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core.tiling.duplicates import DuplicateScreen
from altigrid.core.tracks.editing.duplicates import flag_duplicates

SECONDS, RATE = 120, 20


def flight(seed, start=5e8, rate=1, **changes):
    """The columns of a pass over seamounts, as means of 20 Hz samples with noise of their own."""
    t = np.arange(SECONDS * RATE) / RATE
    noise = np.random.default_rng(seed).normal(0, 0.08, len(t))
    height = 20 + 0.03 * t + 0.5 * np.sin(t / 2) + noise
    columns = {"x": 179 + 0.02 * t, "y": -30 + 0.055 * t, "height": height, "time": start + t}
    columns = {k: v.reshape(-1, RATE // rate).mean(axis=1) for k, v in columns.items()}
    return {**columns, "track": 1, "mission": "Jason-3", **changes}


def version(columns, **changes):
    """On another ellipsoid, with other corrections and labels, and rounded."""
    count, rng = len(columns["x"]), np.random.default_rng(9)
    height = columns["height"] + 0.7 + 0.03 * np.sin(np.linspace(0, 9, count))
    return {
        "x": (columns["x"] - 360).round(3),
        "y": columns["y"].round(3),
        "height": (height + rng.normal(0, 0.005, count)).round(3),
        "time": columns["time"] + 0.3,
        "track": 77,
        "mission": "j3",
        **changes,
    }


def table(*passes):
    def column(name):
        return np.concatenate([np.broadcast_to(each[name], len(each["x"])) for each in passes])

    return core.Tracks.from_arrays(**{name: column(name) for name in passes[0]})


def used(*passes, batches=False):
    """How many points of each pass are left."""
    if batches:
        flagged = DuplicateScreen().stream([table(each) for each in passes])
        return [int(np.sum(each.flag == 0)) for each in flagged]
    tracks, ends = flag_duplicates(table(*passes)), np.cumsum([len(e["x"]) for e in passes])
    good = tracks.row[tracks.flag == 0]
    return np.bincount(np.searchsorted(ends, good, "right"), minlength=len(passes)).tolist()


def untimed(columns):
    return {**columns, "time": np.nan}


def part(columns, rows):
    return {name: values[rows] if np.ndim(values) else values for name, values in columns.items()}


FIRST = flight(0)
COPIES = {
    "another version": version(FIRST),
    "the same labels": version(FIRST, track=1, mission="Jason-3"),
    "no times": untimed(version(FIRST)),
    "no times, sorted the other way": part(untimed(version(FIRST)), slice(None, None, -1)),
    "atomic time": version(FIRST, time=FIRST["time"] + 37),
    "another retracker": version(flight(1)),
}


@pytest.mark.parametrize("batches", [False, True])
@pytest.mark.parametrize("copy", COPIES)
def test_the_second_version_is_left_out(copy, batches):
    assert used(FIRST, COPIES[copy], batches=batches) == [SECONDS, 0]


@pytest.mark.parametrize("times", [dict, untimed])
@pytest.mark.parametrize("labels", [{}, {"track": 1, "mission": "Jason-3"}])
def test_the_higher_rate_is_kept_unless_it_comes_in_a_later_batch(times, labels):
    low, high = times(FIRST), times(version(flight(0, rate=RATE), **labels))
    assert used(low, high) == [0, SECONDS * RATE]
    assert used(low, high, batches=True) == [SECONDS, 0]
    assert used(times(part(flight(0, rate=RATE), slice(3, None, RATE))), high)[0] == 0


def test_two_versions_in_one_table_that_is_sorted_by_time():
    both = table(
        FIRST, version(FIRST, time=FIRST["time"] + 0.01, x=FIRST["x"], y=FIRST["y"] + 1e-4)
    )
    order = np.argsort(both.time)
    columns = (each[order] for each in (both.x, both.y, both.height))
    tracks = flag_duplicates(core.Tracks.from_arrays(*columns, 1, both.time[order]))
    np.testing.assert_array_equal(tracks.good().height, FIRST["height"])


def test_a_copy_keeps_the_stretch_that_it_alone_covers():
    assert used(part(FIRST, slice(80)), part(version(FIRST), slice(50, None))) == [80, 40]
    assert used(part(FIRST, slice(60)), part(version(FIRST), slice(60, None))) == [60, 60]


@pytest.mark.parametrize("batches", [False, True])
@pytest.mark.parametrize("times", [dict, untimed])
@pytest.mark.parametrize("apart_s", [30, 60, 856_708])
def test_tandem_missions_and_repeats_all_count(apart_s, times, batches):
    passes = [times(flight(n, 5e8 + n * apart_s, track=n + 1)) for n in range(6)]
    assert used(*passes, batches=batches) == [SECONDS] * 6


def test_repeats_count_if_their_times_start_at_zero_or_they_have_no_noise():
    assert used(flight(0, 0), flight(1, 0, track=2)) == [SECONDS] * 2
    smooth = untimed({**FIRST, "height": np.sin(np.arange(SECONDS) / 2)})
    assert used(smooth, {**smooth, "height": smooth["height"] + 0.1, "track": 2}) == [SECONDS] * 2


def test_shuffled_rows_and_the_beams_of_a_laser_are_no_copies():
    assert used(part(FIRST, np.random.default_rng(0).permutation(SECONDS))) == [SECONDS]
    pair = table(FIRST, flight(1, track=2, x=FIRST["x"] + 0.001))
    beams = np.array(["gt1l", "gt1r"], dtype=object)[pair.pass_index]
    assert not flag_duplicates(pair.with_attributes(beam=beams)).flag.any()


def test_anomalies_do_not_take_the_place_of_heights():
    assert used(version(FIRST, height=FIRST["height"] - 21), FIRST)[1] == SECONDS


def test_a_swath_that_is_given_twice_is_one_repeat():
    swaths = core.simulate_twin((50, 50.6, -36, -35.4), [core.Mission("swot", cycles=2)]).tracks
    first, second = DuplicateScreen().stream([swaths, replace(swaths, time=swaths.time + 0.01)])
    np.testing.assert_array_equal(first.flag, swaths.flag)
    assert second.flag.all()


def test_the_gravity_and_its_error_are_those_of_one_copy(tmp_path):
    box = (50, 51.5, -36, -35)
    once = core.simulate_earth(box, [core.Mission("saral", 1, days=200)]).tracks
    again = replace(once, height=once.height + 0.7, height_raw=once.height + 0.7)
    maps = [
        core.gravity_in_tiles(
            batches,
            core.earth.egm.Egm2008(),
            core.TileOptions(tmp_path / str(len(batches)), box, 0.04),
            core.GravityOptions(errors=True),
        )
        for batches in ([once], [once, again])
    ]
    np.testing.assert_array_equal(maps[1].gravity.values, maps[0].gravity.values)
    np.testing.assert_array_equal(maps[1].error.values, maps[0].error.values)
    assert any("more than once" in text for text in maps[1].warnings)
