import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from altigrid import core
from altigrid.core import InversionOptions, Soundings, invert_seamount
from altigrid.core.gravity.recognition import is_gradient
from altigrid.core.numerics.statistics import rms
from altigrid.core.seafloor.seamounts.joining import WindowLayout
from altigrid.core.seafloor.sounding_fit import fit_window
from support import seamounts as known


@functools.cache
def twin_ridge():
    cells = core.GridGeometry.covering((-25.5, -23.5, -1.5, 0.5), 0.025)
    twin = core.simulate_twin(cells.extent, ["geosat"], seed=3)
    gravity = twin.gravity(cells)
    noise = np.random.default_rng(0).normal(0, 2, cells.shape)
    return twin.bathymetry(cells), gravity.with_values(gravity.values + noise)


def within_two_sigma(model, truth):
    return np.mean(
        np.abs(model.bathymetry.values - truth.values) < 2 * model.errors["total"].values
    )


def test_a_real_fracture_zone_is_warned_of_and_a_regional_depth_mends_it(data):
    seafloor, gravity = known.multibeam(data)
    truth, window = (
        known.block_means(grid.window(0, 50, 110, 110), 2) for grid in (seafloor, gravity)
    )
    plain = invert_seamount(
        window, InversionOptions(-np.median(seafloor.values), mean_depth_error=0)
    )
    assert "not a plain" in plain.warnings[0]
    regional = InversionOptions(regional_depth=known.block_means(seafloor, 40))
    mended = invert_seamount(window, regional)
    assert not mended.warnings
    misses = [rms(each.bathymetry.values - truth.values) for each in (plain, mended)]
    assert misses[1] < 0.7 * min(misses[0], truth.values.std())
    for model, miss in zip((plain, mended), misses):
        assert within_two_sigma(model, truth) > 0.9
        assert rms(model.errors["total"].values) < 1.5 * miss


def test_a_ridge_needs_no_flat_rim_with_a_regional_depth_or_soundings():
    seafloor, gravity = twin_ridge()
    truth, window = (grid.window(20, 20, 40, 40) for grid in (seafloor, gravity))
    lines = (each[5::15].ravel() for each in (*truth.geometry.centres(), truth.values))
    for model in (
        invert_seamount(window, InversionOptions(regional_depth=known.block_means(seafloor, 20))),
        invert_seamount(window, InversionOptions(), Soundings.of(*lines)),
    ):
        assert rms(model.bathymetry.values - truth.values) < 0.4 * truth.values.std()
        assert within_two_sigma(model, truth) > 0.9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grid: grid.window(0, 0, 30, 30), "covers 14%"),
        (lambda grid: replace(grid, unit="mGal"), "in metres"),
        (lambda grid: grid.with_values(np.where(np.eye(80), -32768, grid.values)), "its nodata"),
        (lambda grid: grid.with_values(grid.values / 1e3), "its unit"),
    ],
)
def test_a_regional_depth_that_cannot_serve_is_refused(change, message):
    seafloor, gravity = twin_ridge()
    with pytest.raises(core.AltigridError, match=message):
        invert_seamount(gravity, InversionOptions(regional_depth=change(seafloor)))


@pytest.mark.parametrize("corner", [(0, 40), (0, 38), (25, 25)])
def test_windows_that_disagree_join_without_a_step(corner):
    cells = known.window(0.02, 2.0)
    windows = [
        core.Grid(np.full((40, 40), level), cells.window(*at, 40, 40))
        for level, at in ((-4000.0, (0, 0)), (-3000.0, corner))
    ]
    joined = WindowLayout(windows, cells).join_by_slopes(windows).values
    assert max(np.nanmax(np.abs(np.diff(joined, axis=axis))) for axis in (0, 1)) < 250
    assert (joined[0, 0], joined[-1, -1]) == pytest.approx((-4000, -3000), abs=5)


def test_windows_that_agree_are_left_as_they_are():
    seafloor = twin_ridge()[0]
    windows = [seafloor.window(0, column, 80, 50) for column in (0, 30)]
    joined = WindowLayout(windows, seafloor.geometry).join_by_slopes(windows)
    np.testing.assert_allclose(joined.values, seafloor.values, atol=1e-3)


@pytest.mark.parametrize("count", [1, 5, 60])
def test_a_sounding_lifts_its_neighbours_with_it(count):
    cells, rng = known.window(), np.random.default_rng(0)
    sounded = np.unravel_index(rng.choice(100, count, replace=False), (10, 10))
    sounded, misses = tuple(5 * index + 2 for index in sounded), rng.normal(0, 200, count)
    soundings = Soundings(*(axis[sounded] for axis in cells.centres()), 4000 - misses)
    lift = (
        fit_window(core.Grid(np.full(cells.shape, -4000.0), cells), soundings, 10).elevation + 4000
    )
    np.testing.assert_allclose(lift[sounded], misses, atol=0.01)
    beside = ndimage.convolve(lift, np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]) / 4)
    assert rms(lift[sounded] - beside[sounded]) < 0.4 * rms(misses)


def test_a_blunder_among_good_soundings_leaves_no_pimple():
    cells = known.window(0.02, 0.4)
    depth = np.full(cells.shape, 4100.0)
    depth[9, 9] = 2600
    soundings = Soundings(*(each.ravel() for each in (*cells.centres(), depth)))
    bent = fit_window(core.Grid(np.full(cells.shape, -4000.0), cells), soundings, 10)
    assert bent.blunders == 1
    np.testing.assert_allclose(bent.elevation, -4100, atol=30)


def test_neither_a_geoid_nor_noisy_gravity_nor_depths_pass_for_a_gradient():
    cells = core.GridGeometry.covering((-26, -22, -2, 1), 1 / 30)
    twin = core.simulate_twin(cells.extent, ["geosat"], cell_km=2)
    gravity, noise = twin.gravity(cells).values, np.random.default_rng(0).normal(0, 8, cells.shape)
    centred = [each - each.mean() for each in (gravity + noise, twin.bathymetry(cells).values / 10)]
    for values in (twin.geoid(cells).values, gravity, *centred):
        assert not is_gradient(core.Grid(values, cells, unit_assumed=True))
