"""Tiled runs against untiled ones, and what happens when they are interrupted."""

import errno
from dataclasses import dataclass, replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core.numerics.statistics import rms
from altigrid.core.tiling import checkpoints
from altigrid.core.tiling import crossovers as network
from altigrid.core.tiling.tiles import cut_tiles
from support.nearest_point import NearestPoint, in_table
from support.surveys import assert_same_map, inner_rms, lattice, lines

EXTENT, CELL = (178, 183, -36, -32), 2 / 60
GEOMETRY = core.GridGeometry.covering(EXTENT, CELL)
FIXED = core.SmoothRecipe(core.GriddingOptions(fit=0, roughener=2, eps=1.0, tension=0.05))


@pytest.fixture(scope="module")
def survey():
    made = core.simulate_survey(EXTENT, errors=core.ErrorModel(spike_fraction=0.003))
    return replace(made, tracks=replace(made.tracks, x=(made.tracks.x + 180) % 360 - 180))


def batches(tracks, count=3):
    return (
        tracks.take(tracks.pass_index * count // len(tracks.passes) == each)
        for each in range(count)
    )


def tiling(folder, **more):
    return core.TileOptions(folder, EXTENT, CELL, 80, **more)


def test_the_weights_of_the_tiles_sum_to_one():
    rng = np.random.default_rng(0)
    for rows, columns, side, margin in rng.integers(1, 90, (30, 4)).tolist():
        total = np.zeros((rows, columns))
        for tile in cut_tiles(GEOMETRY.window(0, 0, rows, columns), side, margin):
            top, left, height, width = tile.box
            weights = np.outer(tile.rows.weights(), tile.columns.weights())
            total[top : top + height, left : left + width] += weights
        np.testing.assert_allclose(total, 1)


def test_tiled_gravity_across_180_has_no_seams(survey, tmp_path):
    whole = core.tracks_to_gravity(survey.tracks, None, GEOMETRY)
    tiled = core.gravity_in_tiles(batches(survey.tracks), None, tiling(tmp_path))
    assert tiled.tiles == 4
    assert tiled.levelling.found == pytest.approx(len(whole.levelling.crossovers), rel=0.01)
    truth = survey.gravity(GEOMETRY).values
    gravity = tiled.mosaics[0].whole().values
    assert inner_rms(gravity - whole.gravity.values) < 0.3
    assert inner_rms(gravity - truth) < 1.05 * inner_rms(whole.gravity.values - truth)


def test_a_thinned_network_levels_nearly_as_well(survey, tmp_path, monkeypatch):
    monkeypatch.setattr(network, "_MOST_CROSSOVERS", 4000)
    clean = core.edit_tracks(survey.tracks)
    model = core.AdjustmentModel.BIAS_AND_TILT
    made = core.grid_in_tiles(batches(clean), FIXED, tiling(tmp_path), model).levelling
    assert made.used < 0.7 * made.found
    assert made.rms_after < 0.1 < 0.5 < made.rms_before


@pytest.mark.parametrize("recipe", [core.CollocationRecipe(errors=True), core.PefRecipe()])
@pytest.mark.slow
def test_the_other_gridders_follow_the_truth_and_leave_out_land(recipe, tmp_path):
    def land(window):
        x, y = window.centres()
        return (x > 181.3) & (y > -33.5)

    survey = core.simulate_survey(EXTENT, days=90)
    model = core.AdjustmentModel.BIAS_AND_TILT
    options = core.TileOptions(tmp_path, EXTENT, 0.08, 40, land=land)
    heights, *errors = core.grid_in_tiles([survey.tracks], recipe, options, model).mosaics
    miss = heights.whole().values - survey.geoid(heights.geometry).values
    assert np.isnan(miss[land(heights.geometry)]).all()
    assert np.isfinite(miss[~land(heights.geometry)]).mean() > 0.98
    assert np.nanstd(miss) < 0.15
    assert all(0 < np.nanmedian(each.whole().values) < 0.2 for each in errors)


@pytest.mark.slow
def test_a_new_gridder_runs_whole_and_in_tiles(survey, tmp_path):
    good, centres = survey.tracks.good(), core.GLOBE.positions(*GEOMETRY.centres())
    row = centres[60]
    nearest = np.linalg.norm(row[:, None] - good.positions, axis=2).argmin(axis=1)
    for options in (core.TileOptions(None, EXTENT, CELL), tiling(tmp_path)):
        made = core.grid_in_tiles([survey.tracks], NearestPoint(), options)
        np.testing.assert_allclose(
            made.mosaics[0].whole().values[60], good.height[nearest], atol=1e-5
        )

    with in_table() as place:
        options = core.GravityOptions(place, cutoff_km=20)
        whole = core.tracks_to_gravity(survey.tracks, None, GEOMETRY, options)
        tiled = core.gravity_in_tiles(batches(survey.tracks), None, tiling(tmp_path), options)
    assert (whole.tiles, tiled.tiles) == (1, 4)
    truth = survey.gravity(GEOMETRY).values
    assert inner_rms(whole.gravity.values - truth) < 0.4 * inner_rms(truth)
    assert inner_rms(tiled.gravity.values - whole.gravity.values) < 0.5


@pytest.mark.parametrize(
    "recipe", [core.SmoothRecipe(), core.CollocationRecipe(), core.PefRecipe()]
)
def test_a_tuned_recipe_is_of_its_own_kind_and_grids_other_data(recipe):
    box = (50, 51, -36, -35)
    cells = core.GridGeometry.covering(box, 0.04)
    first, second = (core.simulate_survey(box, seed=seed, days=200) for seed in (1, 2))
    tuned = recipe.grid(core.Patch(first.tracks, cells)).recipe
    assert type(tuned) is type(recipe)
    assert tuned != recipe
    (heights,) = tuned.grid(core.Patch(second.tracks, cells)).bands
    truth = second.geoid(cells).values
    assert np.nanstd(heights.values - truth) < 0.4 * truth.std()


def test_groups_that_share_no_crossover_are_tied_in_tiles(tmp_path):
    def height(x, y, track):
        return np.sin(2 * x) + np.cos(1.5 * y) + 0.8 * (track > 12)

    tracks = lines(*lattice(), *lattice(4, 1.0, (2.05, 0.5), 31), height=height)
    options = core.TileOptions(tmp_path, cell_size=0.04, side=40, keep_points=True)
    made = core.grid_in_tiles([tracks], FIXED, options, core.AdjustmentModel.BIAS)
    assert (made.tiles, made.levelling.groups) == (4, 2)
    np.testing.assert_allclose(made.tracks.height, height(tracks.x, tracks.y, 0), atol=0.05)


def test_a_tiles_warning_is_passed_on_even_from_an_earlier_run(survey, tmp_path):
    @dataclass(frozen=True)
    class Grumbling(NearestPoint):
        def grid(self, patch, progress=None):
            east = patch.geometry.west > EXTENT[0]
            return replace(super().grid(patch), warnings=("Too far east.",) * east)

    for reused in (0, 4):
        made = core.grid_in_tiles([survey.tracks], Grumbling(), tiling(tmp_path))
        assert (made.reused, made.warnings) == (reused, ("Too far east.",))


def test_a_noise_may_name_a_mission_that_some_tiles_lack(tmp_path):
    mission = np.repeat(["west", "east"], 12 * 61)
    tracks = lines(
        *lattice(), *lattice(corner=(6, 0)), height=lambda x, y, _: x + y, mission=mission
    )
    recipe = core.CollocationRecipe(core.CollocationOptions(mission_noise={"east": 0.01}))
    grid = core.grid_in_tiles([tracks], recipe, core.TileOptions(tmp_path, None, 0.05, 40))
    assert grid.mosaics[0].whole().sample(np.array([1.0]), np.array([1.0])) == pytest.approx(
        2, abs=0.02
    )


@pytest.mark.slow
def test_a_cancelled_run_resumes_and_nothing_else_is_reused(survey, tmp_path, monkeypatch):
    def run(folder, tracks=survey.tracks, recipe=FIXED, progress=None):
        return core.grid_in_tiles([tracks], recipe, tiling(tmp_path / folder), progress=progress)

    expected = run("straight").mosaics[0].whole().values
    with pytest.raises(core.Cancelled):
        run("broken", progress=lambda _: any((tmp_path / "broken").glob("*.npz")))
    finished = list((tmp_path / "broken").iterdir())
    resumed = run("broken")
    assert 0 < resumed.reused == len(finished) < resumed.tiles
    assert_same_map(resumed.mosaics[0].whole().values, expected)

    finished[0].write_bytes(finished[0].read_bytes()[:-900] + bytes(900))
    assert run("broken").reused == resumed.tiles - 1
    smoother = core.SmoothRecipe(replace(FIXED.options, eps=1.001))
    assert run("broken", recipe=smoother).reused == 0
    nudged = replace(survey.tracks, height=survey.tracks.height + 1e-6)
    assert run("broken", nudged).reused == 0
    monkeypatch.setattr(checkpoints, "MATHS", checkpoints.MATHS + 1)
    assert run("broken").reused == 0


def test_a_tile_of_the_first_format_opens(tmp_path):
    np.savez(tmp_path / "a.tile1.npz", bands=np.ones((1, 2, 3), np.float32))
    assert rms(checkpoints.load_tile(tmp_path / "a.tile1.npz").ravel()) == 1


def test_a_full_disk_is_said_plainly_and_leaves_no_part(survey, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(core.AltigridError, match=r"disk .* is full"):
        core.grid_in_tiles([survey.tracks], FIXED, tiling(tmp_path))
    assert list(tmp_path.iterdir()) == []
