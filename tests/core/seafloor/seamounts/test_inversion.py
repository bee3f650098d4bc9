from dataclasses import replace

import numpy as np
import pytest

from altigrid.core import (
    AltigridError,
    Crust,
    Grid,
    InversionOptions,
    Soundings,
    detect_seamounts,
    forward_model,
    invert_each,
    invert_seamount,
    seamount_window,
    tracks_to_seamount,
)
from altigrid.core.numerics.statistics import rms
from support import seamounts as known

PLAIN = InversionOptions(known.PLAIN, errors=False)


@pytest.mark.parametrize("which", [1, 2])
def test_a_noise_free_double_cone_comes_back_from_geoid_or_gravity(which):
    truth, field = known.double_cone_fields()[0], known.double_cone_fields()[which]
    x, y = field.geometry.centres()
    model = invert_seamount(field.with_values(field.values + 3 * x - 2 * y), PLAIN).bathymetry
    np.testing.assert_allclose(
        known.summits(model.values, model.geometry), [-1450, -2000], atol=150
    )
    assert rms(model.values - truth.values) < 100


@pytest.mark.parametrize("noise", [0.003, 0.03])
def test_the_cut_off_follows_the_noise_and_the_error_map_covers_the_truth(noise):
    truth, geoid, _ = known.double_cone_fields()
    inside = []
    for draw in range(4):
        noisy = geoid.with_values(
            geoid.values + np.random.default_rng(draw).normal(0, noise, truth.values.shape)
        )
        model = invert_seamount(noisy, InversionOptions(known.PLAIN))
        assert rms(model.bathymetry.values - truth.values) < 1200 * noise**0.5
        inside.append(
            np.abs(model.bathymetry.values - truth.values) < 2 * model.errors["field"].values
        )
    assert 0.9 < np.mean(inside) < 0.995


def test_the_density_and_rigidity_maps_are_what_other_crusts_give():
    geoid = known.double_cone_fields()[1]
    errors = invert_seamount(geoid, InversionOptions(known.PLAIN, cutoff_km=10)).errors

    def depths(**crust):
        return invert_seamount(
            geoid, InversionOptions(known.PLAIN, Crust(**crust), cutoff_km=10, errors=False)
        ).bathymetry.values

    np.testing.assert_allclose(
        errors["density"].values,
        np.abs(depths(load_density=2500) - depths(load_density=2700)) / 2,
        atol=15,
    )
    np.testing.assert_allclose(
        errors["rigidity"].values, np.abs(depths(rigidity=1e21) - depths(rigidity=3e22)), atol=25
    )


@pytest.mark.slow
def test_from_tracks_about_95_percent_of_true_depths_are_within_two_sigma():
    geometry = seamount_window(known.paper_tracks(days=34))
    assert geometry.shape == (20, 20)
    assert np.hypot(geometry.x.mean() - 200, geometry.y.mean() + 20) < 0.2
    truth, inside = known.double_cone(*geometry.centres()) - known.PLAIN, []
    for draw in range(10):
        model = tracks_to_seamount(
            known.paper_tracks(draw, days=34), geometry, InversionOptions(known.PLAIN)
        ).seamount
        assert rms(model.bathymetry.values - truth) < 0.6 * truth.std()
        inside.append(np.abs(model.bathymetry.values - truth) < 2 * model.errors["field"].values)
    assert 0.92 < np.mean(inside) < 0.985


def test_soundings_give_the_depth_the_density_and_a_weak_plate():
    truth = known.double_cone_fields()[0]
    geoid = forward_model(truth, Crust(1e20, 2750)).geoid
    x, y = truth.geometry.centres()
    lanes = np.s_[[12, 24, 29], :]
    model = invert_seamount(
        geoid,
        InversionOptions(errors=False),
        Soundings.of(x[lanes].ravel(), y[lanes].ravel(), truth.values[lanes].ravel()),
    )
    assert model.fitted == ("density", "depth", "rigidity")
    assert (model.mean_depth, model.crust.load_density, model.crust.rigidity) == pytest.approx(
        (4600, 2750, 1e20), rel=0.015
    )
    np.testing.assert_allclose(model.bathymetry.values[lanes], truth.values[lanes])


@pytest.mark.parametrize("wrong_by", [-750, 1500])
def test_the_errors_allow_for_a_mean_depth_that_nothing_checks(wrong_by):
    gravity = known.double_cone_fields()[2]
    model = invert_seamount(gravity, InversionOptions(known.PLAIN + wrong_by))
    assert 400 < abs(model.summit_depth - 1450) < 2 * model.summit_error
    found = detect_seamounts(gravity, mean_depth=known.PLAIN + wrong_by)
    assert abs(found.summit_depth[0] - 1450) < 2 * found.summit_error[0]
    # The stated part is the shift that its standard error really causes, at the summit too.
    given = InversionOptions(known.PLAIN + wrong_by + 750, cutoff_km=model.cutoff_km, errors=False)
    shift = model.bathymetry.values - invert_seamount(gravity, given).bathymetry.values
    np.testing.assert_allclose(model.errors["regional"].values, shift, atol=60)


def test_soundings_correct_a_wrong_mean_depth_unless_it_is_held():
    truth, _, gravity = known.double_cone_fields()
    lanes = Soundings.of(
        *(each[[8, 24, 40]].ravel() for each in (*truth.geometry.centres(), truth.values))
    )
    wrong = InversionOptions(known.PLAIN + 1500, errors=False, estimate=frozenset({"density"}))
    model = invert_seamount(gravity, wrong, lanes)
    assert (model.mean_depth, model.crust.load_density) == pytest.approx((4600, 2600), rel=0.02)
    assert "soundings put the plain" in model.warnings[0]
    held = invert_seamount(gravity, replace(wrong, mean_depth_error=0), lanes)
    assert held.mean_depth == 6100 and held.fitted == ("density",)


@pytest.mark.slow
def test_cross_seamount(data):
    place, soundings = known.HAWAII["Cross"], known.hawaii_soundings(data)
    window = known.hawaii_window(data, *place)
    model = invert_seamount(
        window, InversionOptions(4500, builtin_relief=False, mean_depth_error=0)
    )
    assert known.sounded_error(model.bathymetry, soundings, *place) <= 320
    summit = np.nanmin(known.cell_means(window.geometry, *soundings))
    assert 0.5 < abs(summit + model.bathymetry.values.max()) / model.summit_error < 2
    with_field, alone = known.held_out_blocks(window, soundings, *place, block=0.2)
    assert with_field < alone


def test_each_point_gets_its_window_and_one_failure_spoils_no_other():
    truth, geoid, _ = known.double_cone_fields()
    mosaic = invert_each(geoid, np.array([200.0, 250.0]), np.array([-20.0, 0.0]), PLAIN)
    assert (
        rms(mosaic.bathymetry.values - truth.window(0, 0, *mosaic.bathymetry.values.shape).values)
        < 100
    )
    assert "250, 0: The window lies outside" in mosaic.warnings[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda v: v, {"mean_depth": None}, "Give MEAN_DEPTH"),
        (lambda v: v, {"mean_depth": 4.6}, "in metres"),
        (lambda v: v, {"mean_depth_error": -1}, "MEAN_DEPTH_ERROR"),
        (lambda v: v, {"mean_depth": 1500}, "break the sea surface"),
        (
            lambda v: v + np.random.default_rng(0).normal(0, 0.1, v.shape),
            {"cutoff_km": 4},
            "diverges.*predictdepth",
        ),
        (lambda v: np.where(v > np.quantile(v, 0.4), np.nan, v), {}, "nodata"),
    ],
)
def test_what_cannot_be_modelled_gets_a_message_and_no_map(change, options, message):
    geoid = known.double_cone_fields()[1]
    with pytest.raises(AltigridError, match=message):
        invert_seamount(
            Grid(change(geoid.values), geoid.geometry),
            InversionOptions(**{"mean_depth": 4600, **options}),
        )


def test_a_window_too_large_is_sent_to_the_regional_method():
    cells = known.window(0.02, 9.0)
    with pytest.raises(AltigridError, match="predictdepth"):
        invert_seamount(Grid(np.zeros(cells.shape), cells), PLAIN)


def test_an_island_outside_the_window_raises_no_wall_on_its_edge(data):
    window = known.hawaii_window(data, *known.HAWAII["north-east"])  # Hawaii lies beyond a corner
    model = invert_seamount(window, InversionOptions(4500, errors=False)).bathymetry
    sounded = known.cell_means(window.geometry, *known.hawaii_soundings(data))
    assert np.nanmax((model.values + sounded)[:, -8:]) < 1000
    assert model.values[:, -3:].max() < -2500
