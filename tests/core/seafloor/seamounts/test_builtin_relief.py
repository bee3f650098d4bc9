"""Seamounts on the built-in Earth. Expected depths are those of ships' soundings and of charts."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from altigrid import core, formats
from altigrid.core.seafloor.regional import RegionalDepth
from support.depths import builtin_gravity, with_a_new_seamount
from support.seamounts import block_means, cell_means, double_cone_fields, hawaii_soundings

CROSS, CROSS_SUMMIT_M = (-158.27, 18.72), 400
ROUND_CROSS = (-158.77, -157.77, 18.22, 19.22)


@functools.cache
def detected(extent):
    return core.detect_seamounts(builtin_gravity(extent))


def km_from(found, lon, lat):
    at = core.GLOBE.positions
    return np.linalg.norm(at(found.x, found.y) - at(lon, lat), axis=1)


def test_cross_seamount_gets_its_summit_and_the_islands_are_left_out():
    found = detected((-160, -154, 18, 22.5))
    cross = np.argmin(km_from(found, *CROSS))
    assert found.builtin_relief and km_from(found, *CROSS)[cross] < 5
    assert 4000 < found.base_depth[cross] < 4600
    assert abs(found.summit_depth[cross] - CROSS_SUMMIT_M) < found.summit_error[cross]
    assert not formats.builtin_coastline().contains(found.x, found.y).any()
    assert found.summit_depth.min() > 0
    np.testing.assert_allclose(found.summit_depth + found.height, found.base_depth)


def test_a_shelf_has_gravity_highs_but_no_seamount():
    north_sea = builtin_gravity((0, 6, 54, 58))
    assert len(core.detect_seamounts(north_sea, builtin_relief=False))
    assert not len(core.detect_seamounts(north_sea))


@pytest.mark.parametrize("relief", [None, False])
def test_atolls_smaller_than_a_cell_are_no_seamounts(relief):
    gravity = builtin_gravity((175, 181, -11, -5), 1 / 15)  # Tuvalu, up to 180° and past it
    atolls = [(179.13, -8.52), (178.38, -8.0), (179.85, -9.38), (177.15, -7.22), (178.68, -7.48)]
    at_sea = {"land": np.zeros(gravity.geometry.shape, bool), "builtin_relief": False}
    unmasked = core.detect_seamounts(gravity, **at_sea)
    assert sum(km_from(unmasked, *each).min() < 15 for each in atolls) >= 4
    given = {} if relief is None else {**at_sea, "drop_islets": True}
    found = core.detect_seamounts(gravity, **given)
    assert len(found) and all(km_from(found, *each).min() > 15 for each in atolls)


def test_a_seamount_that_the_built_in_earth_lacks_is_found_and_modelled():
    gravity, (x, y), summit = with_a_new_seamount()
    found = core.detect_seamounts(gravity)
    assert found.builtin_relief and km_from(found, x, y)[0] < 4
    assert abs(found.summit_depth[0] - summit) < found.summit_error[0]
    mosaic = core.invert_each(gravity, found.x[:1], found.y[:1], core.InversionOptions())
    model = mosaic.seamounts[0]
    assert mosaic.builtin_relief and abs(model.summit_depth - summit) < 2 * model.summit_error


def test_the_inversion_needs_no_depth_and_takes_cells_of_any_fineness():
    coarse, fine = (
        core.invert_seamount(builtin_gravity(ROUND_CROSS, cell), core.InversionOptions())
        for cell in (1 / 30, 1 / 500)
    )
    assert fine.bathymetry.values.shape == fine.errors["total"].values.shape == (500, 500)
    assert fine.summit_depth == pytest.approx(coarse.summit_depth, abs=150)
    assert abs(fine.summit_depth - CROSS_SUMMIT_M) < 2 * fine.summit_error
    assert fine.cutoff_km > 12  # EGM2008 ends at 18 km


def test_a_window_across_a_trench_and_a_coast_has_both():
    model = core.invert_seamount(builtin_gravity((-72, -70, -24, -23)), core.InversionOptions())
    depth = -model.bathymetry.sample(np.array([-71.3, -70.1]), np.array([-23.4, -23.4]))
    assert 7000 < depth[0] < 8300  # the Atacama Trench is 8,065 m deep here
    assert np.isnan(depth[1])
    assert np.nanmax(model.bathymetry.values) < 0


def test_gravity_on_a_shelf_does_not_become_relief():
    model = core.invert_seamount(builtin_gravity((1, 3, 55.5, 56.5)), core.InversionOptions())
    assert -200 < model.bathymetry.values.min() < model.bathymetry.values.max() < -20
    assert any("shelf or land" in text for text in model.warnings)


def test_the_summit_of_a_window_beside_an_island_is_the_seamounts():
    gravity = builtin_gravity((-156.5, -154.5, 17.8, 19.6))
    apuupuu = np.array([-155.45]), np.array([18.52])
    mosaic = core.invert_each(gravity, *apuupuu, core.InversionOptions())
    assert np.nanmax(mosaic.bathymetry.values) > -500
    assert mosaic.seamounts[0].summit_depth > 1500
    assert np.nanmax(mosaic.summit_bathymetry.values) < -1500


def test_soundings_that_contradict_the_relief_win_with_a_warning():
    window = builtin_gravity(ROUND_CROSS)
    x, y = (each[::3, ::3].ravel() for each in window.geometry.centres())
    options = core.InversionOptions(errors=False, estimate=frozenset())
    deeper = core.Soundings(x, y, 2000 - formats.builtin_relief(window.geometry).sample(x, y))
    model = core.invert_seamount(window, options, deeper)
    assert not model.builtin_relief
    assert "built-in relief is not used" in model.warnings[0]


@pytest.mark.parametrize("depth", [3000, 6000])
def test_a_wrong_mean_depth_does_not_move_a_real_summit(depth):
    window, options = builtin_gravity(ROUND_CROSS), core.InversionOptions(depth)
    model, found = (
        core.invert_seamount(window, options),
        core.detect_seamounts(window, mean_depth=depth),
    )
    each = core.invert_each(window, found.x[:1], found.y[:1], replace(options, errors=False))
    assert (
        model.summit_depth
        == core.invert_seamount(window, core.InversionOptions(errors=False)).summit_depth
    )
    assert abs(model.summit_depth - CROSS_SUMMIT_M) < 2 * model.summit_error
    assert 4000 < found.base_depth[0] < 4600
    for result in (model, found, each):
        assert result.builtin_relief and "relief is used instead" in result.warnings[0]


def test_a_depth_raster_with_much_land_is_read_alike_in_either_sign():
    window = builtin_gravity((-71.5, -69.5, -24, -23))  # the trench, and more land than sea
    relief = formats.builtin_relief(window.geometry)
    land = core.LandMask(formats.builtin_coastline()).cells(window.geometry)
    for values in (relief.values, -relief.values, np.where(land, np.nan, -relief.values)):
        regional = RegionalDepth.from_raster(
            core.Grid(values, window.geometry), window.geometry, ~land
        )
        np.testing.assert_allclose(
            regional.elevation[~land], np.minimum(relief.values, 0)[~land], atol=1
        )
        assert np.median(regional.elevation[land]) == 0


def test_smooth_real_gravity_does_not_promise_a_smooth_seafloor(data):
    window = builtin_gravity((-158.8, -157.8, 18.2, 19.2))
    coarse = block_means(formats.builtin_relief(window.geometry), 10)
    model = core.invert_seamount(window, core.InversionOptions(regional_depth=coarse))
    miss = model.bathymetry.values + cell_means(window.geometry, *hawaii_soundings(data))
    assert np.mean((np.abs(miss) < 2 * model.errors["total"].values)[np.isfinite(miss)]) > 0.9


def test_a_faint_high_counts_only_where_the_built_in_earth_has_it():
    gravity = builtin_gravity((-150, -140, 31, 40))
    known, unknown = (core.detect_seamounts(gravity, builtin_relief=each) for each in (True, False))
    assert len(known) > 1.1 * len(unknown) > 20
    noise = np.random.default_rng(0).normal(0, 5, gravity.geometry.shape)
    noisy = core.detect_seamounts(gravity.with_values(gravity.values + noise))
    assert noisy.builtin_relief and noisy.charted(known.x, known.y).mean() > 0.85


@pytest.mark.parametrize("kind", [1, 2])
def test_a_simulated_field_keeps_its_result_even_at_the_real_depth(kind):
    field = double_cone_fields()[kind]
    automatic, never = (
        core.invert_seamount(field, core.InversionOptions(4600, errors=False, builtin_relief=each))
        for each in (None, False)
    )
    np.testing.assert_array_equal(automatic.bathymetry.values, never.bathymetry.values)
    assert "unlike the Earth's" in automatic.notes[0]
    with pytest.raises(core.AltigridError, match=r"unlike the Earth's.*MEAN_DEPTH"):
        core.invert_seamount(field, core.InversionOptions())


def test_a_plane_has_no_place_for_the_relief():
    values = builtin_gravity(ROUND_CROSS).values
    plane = core.Grid(values, core.GridGeometry(0, 0, 3.6, 3.6, 30, 30, core.PLANE), "mGal")
    assert core.detect_seamounts(plane).base_depth[0] == 4500
    with pytest.raises(core.AltigridError, match="no CRS"):
        core.detect_seamounts(plane, builtin_relief=True)
