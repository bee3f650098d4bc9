"""Whole depth maps, against seafloors that are known."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, spatial

from altigrid import core
from altigrid.core.numerics.statistics import rms
from altigrid.core.seafloor.depth.diagnostics import survey_sites
from support import depths

CELLS = core.GridGeometry.covering((178, 182, -22, -18), 0.04)
METHOD = core.DepthMethod


@functools.cache
def ocean(kind):
    gravity, truth = depths.twin_ocean(CELLS, kind, seed=1)
    return gravity, truth, depths.sounded(truth, 16, seed=1)[0]


@functools.cache
def mapped(kind, method=METHOD.BLEND):
    return core.predict_depth(ocean(kind)[0], ocean(kind)[2], method=method)


def miss(kind, method=METHOD.BLEND):
    return mapped(kind, method).bathymetry.values - ocean(kind)[1].values


def coarse(truth):
    return core.Grid(truth.values.reshape(20, 5, 20, 5).mean(axis=(1, 3)), CELLS.coarsened(5))


def test_the_blend_beats_the_classic_methods_on_a_trench_and_a_plateau():
    blend, smith_sandwell, geologic, alone = (rms(miss("trench", each)) for each in METHOD)
    assert blend < 0.9 * smith_sandwell
    assert max(smith_sandwell, geologic) < alone
    # Further off than the blocks can test, which of the two extrapolates better is luck.
    unsounded = np.isnan(ocean("trench")[2].on(CELLS))
    near = ndimage.distance_transform_edt(unsounded) * CELLS.cell_km < 25
    assert rms(miss("trench")[near]) < 0.9 * rms(miss("trench", METHOD.GRAVITY_GEOLOGIC)[near])


@pytest.mark.parametrize("kind", ["trench", "sediment"])
def test_the_error_map_holds_the_truth(kind):
    assert 0.9 <= np.mean(np.abs(miss(kind)) < 2 * mapped(kind).error.values) <= 0.98


def test_buried_relief_stays_buried():
    north, south = np.s_[:30], np.s_[60:]
    assert rms(miss("sediment")[north]) < rms(miss("sediment", METHOD.GRAVITY_GEOLOGIC)[north]) / 3
    assert rms(miss("sediment")[south]) < rms(miss("sediment", METHOD.SOUNDINGS_ALONE)[south]) / 2


def test_the_map_honours_the_soundings_without_pimples():
    (_, truth, soundings), made = ocean("trench"), mapped("trench").bathymetry
    misfit = made.sample(soundings.x, soundings.y) + soundings.depth
    assert rms(misfit) < 2 * 15  # twice their noise
    cell = CELLS.cell_of(soundings.x, soundings.y)
    assert rms(ndimage.laplace(made.values)[cell]) < rms(ndimage.laplace(truth.values)[cell])


def test_the_first_survey_site_is_far_from_the_soundings():
    soundings, (x, y, _) = ocean("trench")[2], mapped("trench").survey_sites[0]
    assert np.hypot(soundings.x - x, soundings.y - y).min() > 0.1


@pytest.mark.parametrize("level", ["even", "rising to a corner"])
def test_survey_sites_keep_off_the_rim_and_apart(level):
    cells = core.GridGeometry(0, 300, 3, 3, 100, 100, core.PLANE)
    x, y = cells.centres()
    error = 100 + np.hypot(x, y) * (level != "even")
    sites = survey_sites(core.Grid(error, cells), cells.frame.positions(*np.zeros((2, 1))))[:, :2]
    # A survey is 15 km in radius, and all of it should lie on the map.
    assert len(sites) == 10 and np.minimum(sites, 300 - sites).min() > 15
    assert spatial.distance.pdist(sites).min() > 2 * 15


def test_gravity_of_somewhere_else_does_no_harm_and_is_reported():
    _, truth, soundings = ocean("trench")
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 200, CELLS.shape), 2)
    made = core.predict_depth(core.Grid(noise, CELLS, "mGal"), soundings)
    assert any("Gravity adds nothing" in text for text in made.warnings)
    assert made.validation.coherence.max() < 0.1 < 0.8 < mapped("trench").validation.coherence.max()
    alone = rms(miss("trench", METHOD.SOUNDINGS_ALONE))
    assert rms(made.bathymetry.values - truth.values) < 1.1 * alone


@pytest.mark.parametrize("sign", [1, -1])
def test_a_regional_depth_will_do_alone_with_a_warning(sign):
    gravity, truth, _ = ocean("trench")
    regional = truth.with_values(sign * truth.values)
    made = core.predict_depth(gravity, regional=coarse(regional))
    smooth = ndimage.gaussian_filter(truth.values, 30 / CELLS.cell_km)
    assert rms(made.bathymetry.values - truth.values) < rms(smooth - truth.values) / 2
    assert made.validation is None
    assert "nothing checks this map" in made.warnings[0]


def test_a_regional_depth_carries_the_map_beyond_the_soundings():
    gravity, truth, every = ocean("trench")
    east = core.Soundings(*(each[every.x > 180.7] for each in (every.x, every.y, every.depth)))
    without, aided = (core.predict_depth(gravity, east, each) for each in (None, coarse(truth)))
    assert any("Give REGIONAL_DEPTH" in text for text in without.warnings)
    wrong, right = (each.bathymetry.values - truth.values for each in (without, aided))
    assert rms(right) < rms(wrong) / 2
    assert np.mean(np.abs(right) < 2 * aided.error.values) > 0.9


def test_the_map_stops_at_the_coast_and_every_sounding_has_a_fate():
    gravity, truth, _ = ocean("trench")
    truth = truth.with_values(truth.values + 2600)
    given, land = depths.sounded(truth, 16)[0], truth.values > 0
    extra = [181, 181, 181, 20], [-21.5] * 4, [np.nan, -5, 20_000, 4000]
    soundings = core.Soundings(
        *(np.r_[a, b] for a, b in zip(extra, (given.x, given.y, given.depth)))
    )
    made = core.predict_depth(gravity, soundings, land=land, method=METHOD.SMITH_SANDWELL)
    np.testing.assert_array_equal(made.bathymetry.known, ~land)
    assert np.nanmax(made.bathymetry.values) < 0
    assert made.fate[:4].tolist() == [1, 1, 1, 2]
    ashore = land[CELLS.cell_of(given.x, given.y)]
    np.testing.assert_array_equal(made.fate[4:] == core.SoundingFate.ON_LAND, ashore)


def test_an_island_does_not_draw_the_unsounded_sea_behind_it_up_to_sea_level():
    gravity, truth, given = ocean("seamounts")
    x, y = CELLS.centres()
    land, kept = (np.abs(x - 180) < 0.1) & (np.abs(y + 20) < 1.5), given.x < 179.2
    soundings = core.Soundings(given.x[kept], given.y[kept], given.depth[kept])
    made = core.predict_depth(gravity, soundings, land=land)
    missed, behind = made.bathymetry.values - truth.values, x > 180.8
    assert rms(missed[behind]) < 0.15 * rms(truth.values[behind])
    assert np.mean(np.abs(missed[behind]) < 2 * made.error.values[behind]) > 0.9
    assert made.bathymetry.values[50, 53] > -1500  # the first cell off the shore


def test_an_extent_and_other_longitudes_give_the_same_depths():
    gravity, _, soundings = ocean("trench")
    moved = replace(soundings, x=(soundings.x + 180) % 360 - 180)
    part = core.predict_depth(gravity, moved, method=3, extent=(179, -179, -21, -19)).bathymetry
    whole = mapped("trench", METHOD.SOUNDINGS_ALONE).bathymetry
    np.testing.assert_allclose(part.values, whole.values[25:75, 25:75], atol=3)


def test_a_map_round_the_globe_has_no_seam():
    cells = core.GridGeometry.covering((0, 360, -10, 10), 2)
    x, y = np.random.default_rng(0).uniform([3, -10], [357, 10], (500, 2)).T
    wave = 500 * np.sin(np.radians(3 * cells.centres()[0]))
    soundings = core.Soundings(x, y, 4000 - 500 * np.sin(np.radians(3 * x)))
    made = core.predict_depth(core.Grid(wave / 15, cells, "mGal"), soundings)
    assert np.abs(made.bathymetry.values + 4000 - wave).max() < 60


def test_progress_rises_and_a_cancel_is_obeyed():
    (gravity, _, soundings), seen = ocean("trench"), []
    core.predict_depth(gravity, soundings, progress=seen.append)
    assert np.diff(seen).min() > -1e-9
    assert np.diff([0, *seen, 1]).max() < 0.15
    with pytest.raises(core.Cancelled):
        core.predict_depth(gravity, soundings, progress=lambda done: done > 0.3)


def test_bad_input_is_refused_with_its_remedy(monkeypatch):
    gravity, truth, every = ocean("trench")
    few = core.Soundings(every.x[:20], every.y[:20], every.depth[:20])
    for arguments, message in (
        ({}, "Give SOUNDINGS, REGIONAL_DEPTH or both"),
        ({"soundings": few}, "Give more SOUNDINGS"),
        ({"soundings": replace(every, y=-every.y)}, "Check their CRS"),
        ({"regional": truth.window(0, 0, 50, 100)}, "covers 50%"),
        ({"regional": truth.with_values(truth.values / 1e3)}, "no sea's depth"),
        ({"regional": gravity}, "is in mGal"),
        ({"regional": truth, "method": METHOD.GRAVITY_GEOLOGIC}, "METHOD"),
        ({"soundings": every, "extent": (0, 1, 0, 1)}, "EXTENT"),
    ):
        with pytest.raises(core.AltigridError, match=message):
            core.predict_depth(gravity, **arguments)
    monkeypatch.setenv("ALTIGRID_MEMORY_GB", "0.002")
    with pytest.raises(core.AltigridError, match="in parts with EXTENT"):
        core.predict_depth(gravity, every)


def test_a_fold_of_baja_beats_smith_and_sandwell_and_holds_its_error(data):
    pytest.importorskip("osgeo")
    case = depths.real_case(data, "baja")
    (blend, error), (classic, _) = (depths.held_out(case, [0], method=each) for each in (0, 1))
    assert rms(blend) < rms(classic)
    assert 0.9 <= np.mean(np.abs(blend) <= 2 * error) <= 0.98
