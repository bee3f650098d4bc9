"""Tracks to gravity on EGM2008, over a simulated Earth whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from altigrid import core, formats
from altigrid.core import GravityOptions, GridGeometry, Mission, Quantity, reference_grid
from altigrid.core.earth.reference_error import reference_variance
from altigrid.core.gravity.currents import geostrophic_current
from altigrid.core.gravity.update.fields import Lattice, Observations, RandomFields
from altigrid.core.gravity.update.prior import error_spectrum
from altigrid.core.gridding.samples import Samples
from altigrid.core.libraries import ndimage
from altigrid.core.numerics.resampling import resampled
from altigrid.core.numerics.statistics import rms
from altigrid.core.tracks.crossovers import adjustment
from support import random_surveys

MODEL = formats.builtin_egm2008()
RIDGE, PLAIN = (50, 53, -37, -34), (-25, -22, -22, -19)
FIVE = ("saral", "cryosat-2", "jason-geodetic", "ers-1", "geosat")


def cells_of(box):
    return GridGeometry.covering(box, 2.5 / 60)


def misses(made, survey):
    """The rms errors of the map and of the reference."""
    cells = made.gravity.geometry
    truth, reference = survey.gravity(cells), reference_grid(MODEL, cells, Quantity.GRAVITY)
    return rms(made.gravity.values - truth.values), rms(reference.values - truth.values)


def lifted(tracks, by):
    return replace(tracks, height=tracks.height + by, height_raw=tracks.height_raw + by)


@pytest.fixture(scope="module")
def survey():
    return core.simulate_earth(PLAIN, [Mission("saral", days=500, rate_hz=2)], front_m=0.5)


@pytest.fixture(scope="module")
def made(survey):
    options = GravityOptions(errors=True, gradient=True, deflections=True)
    return core.tracks_to_gravity(survey.tracks, MODEL, cells_of(PLAIN), options)


def test_the_estimate_is_that_of_dense_algebra():
    rng, cells = np.random.default_rng(0), GridGeometry.covering((50, 50.5, -35.5, -35), 0.05)
    tracks = core.simulate_twin(cells.extent, [Mission("saral", days=150, rate_hz=1)]).tracks
    lattice, noise = Lattice.around(cells, 8, 0), core.estimate_noise(tracks)
    observations = Observations(
        lattice, Samples.place(tracks, lattice.geometry, None, noise), noise
    )
    shape = lattice.geometry.shape
    power = np.array([1e-3 / (1 + (lattice.k / k) ** 4) for k in (0.1, 0.03)])
    fields = RandomFields(lattice, power, rng.uniform(0.5, 2, power.shape))
    terms, values = rng.normal(size=power.shape), lattice.white_noise(rng)
    assert np.sum(fields.nodes(terms) * values) == pytest.approx(
        np.sum(terms * fields.adjoint(values)), rel=1e-4
    )
    units = np.eye(terms.size).reshape(-1, 2, *shape)
    design = np.column_stack([observations.at_samples(fields.nodes(each)) for each in units])
    heights = rng.normal(0, 0.05, len(design))
    errors = np.linalg.inv([observations.weighted(each) for each in np.eye(len(design))])
    wanted = design.T @ np.linalg.solve(design @ design.T + errors, heights)
    found = fields.estimate(observations, heights, 1e-9).x
    np.testing.assert_allclose(found.ravel(), wanted, atol=2e-3 * np.abs(wanted).max())


def test_the_prior_fades_with_the_depth_of_the_seafloor():
    k = np.geomspace(1e-4, 1e3, 4000)
    shallow, deep = error_spectrum(k, 1.0), error_spectrum(k, 5.0)
    for each in (shallow, deep):
        assert each.sum() * np.log(k[1] / k[0]) == pytest.approx(1, rel=0.01)
    at_12, at_8 = (np.searchsorted(k, 2 * np.pi / km) for km in (12, 8))
    near, far = deep[[at_12, at_8]] / shallow[[at_12, at_8]]
    assert far / near == pytest.approx(np.exp(-2 * 4 * (k[at_8] - k[at_12])))


@pytest.mark.parametrize("seed", range(1000, 1006))
def test_a_random_survey_improves_on_the_reference_and_its_error_holds(seed):
    """The first seeds of benchmarks/random_surveys.py."""
    survey = random_surveys.random_survey(seed)
    score = random_surveys.score(survey, random_surveys.mapped(survey))
    assert score.error < 1.005 * score.reference, survey.about
    assert score.error < 1.5 * random_surveys.error_given_the_noise(survey), survey.about
    assert score.within > 0.7, survey.about


def test_passes_that_all_run_one_way_show_their_eddies_and_leave_no_stripes():
    box = (-26, -23, -1.5, 1.5)
    survey = core.simulate_earth(box, [Mission("cryosat-2", 1, 730)], eddies=0.12)
    tracks = survey.tracks
    rising = np.bincount(tracks.pass_index[1:], np.diff(tracks.y) * tracks.links()) > 0
    made = core.tracks_to_gravity(tracks.take(rising[tracks.pass_index]), MODEL, cells_of(box))
    assert made.levelling is None
    assert 0.08 < made.sources[0].noise.eddies < 0.25
    ours, reference = misses(made, survey)
    assert ours < 0.95 * reference


def test_sea_ice_that_no_flag_marks_makes_no_ridge():
    """For 70% of the year, floes stand 0.3 m high south of a fixed edge."""
    box = (-120, -115, -65.5, -63.5)
    survey = core.simulate_earth(box, [Mission("saral", 2, 730)], front_m=0)
    tracks, rng = survey.tracks, np.random.default_rng(0)
    winter = np.cos(2 * np.pi * tracks.time / (365.25 * 86400)) > -0.6
    ice = winter * np.clip((-64.5 - tracks.y) / 0.05, 0, 1) * rng.normal(0.3, 0.06, len(tracks))
    made = core.tracks_to_gravity(lifted(tracks, ice), MODEL, cells_of(box))
    ours, reference = misses(made, survey)
    assert ours < 0.8 * reference
    by_row = (made.gravity.values - survey.gravity(cells_of(box)).values).mean(axis=1)
    assert np.abs(by_row).max() < 3


def test_two_missions_on_different_levels_that_barely_overlap_make_one_sea():
    missions = [Mission(name, 1, 365) for name in ("saral", "cryosat-2")]
    survey = core.simulate_earth(PLAIN, missions, front_m=0)
    tracks, second = survey.tracks, survey.tracks.mission == "CryoSat-2"
    apart = lifted(tracks, 0.7 * second).take(np.where(second, tracks.x > -23.6, tracks.x < -23.4))
    made = core.tracks_to_gravity(apart, MODEL, cells_of(PLAIN))
    true = survey.dynamic_topography(cells_of(PLAIN))
    assert np.std(made.dynamic_topography.values - true.values) < 0.04
    ours, reference = misses(made, survey)
    assert ours < 0.9 * reference


def test_the_error_holds_where_the_eddies_are_strong_and_where_they_are_weak(survey):
    tracks, cells = survey.tracks, cells_of(PLAIN)
    stronger = 3 * np.clip(tracks.x + 24, 0, 1) * survey.eddies(tracks.x, tracks.y, tracks.time)
    made = core.tracks_to_gravity(
        lifted(tracks, stronger), MODEL, cells, GravityOptions(errors=True)
    )
    within = np.abs(made.gravity.values - survey.gravity(cells).values) < 2 * made.error.values
    calm, rough = cells.x < -24, cells.x > -23
    assert min(within[:, calm].mean(), within[:, rough].mean()) > 0.85
    assert made.error.values[:, rough].mean() > 1.1 * made.error.values[:, calm].mean()


def test_the_crossovers_are_adjusted_once_and_only_returned_points_are_micro_levelled(
    few, monkeypatch
):
    fits, fit_network = [], adjustment.fit_network
    monkeypatch.setattr(
        adjustment, "fit_network", lambda *a, **k: fits.append(1) or fit_network(*a, **k)
    )
    tiling = core.TileOptions(None, geometry=cells_of(PLAIN), map_only=True)
    alone = core.gravity_in_tiles([few], MODEL, tiling)
    assert (len(fits), alone.pilot.microlevelling) == (1, None)
    with_points = core.tracks_to_gravity(few, MODEL, cells_of(PLAIN))
    assert "microlevel" in with_points.tracks.corrections
    np.testing.assert_array_equal(with_points.gravity.values, alone.gravity.values)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "most"), [(MODEL, 20), (formats.builtin_egm96(), 50)])
def test_a_few_real_repeats_make_no_false_ridge(data, model, most):
    """EGM96 is itself up to 30 mGal from EGM2008 in the Bay of Bengal."""
    pytest.importorskip("osgeo")
    tracks, cells = formats.read_tracks(data / "bengal/jason2"), cells_of((84, 91, 8, 18))
    made = core.tracks_to_gravity(
        core.LandMask(formats.builtin_coastline()).flag(tracks), model, cells
    )
    reference = reference_grid(MODEL, cells, Quantity.GRAVITY)
    assert np.nanmax(np.abs(made.gravity.values - reference.values)) < most


def test_a_dense_survey_improves_on_the_reference_and_says_by_how_much(made, survey):
    ours, reference = misses(made, survey)
    assert ours < 0.75 * reference
    assert rms(made.error.values) == pytest.approx(ours, rel=0.25)
    assert rms(made.reference_error.values) == pytest.approx(reference, rel=0.25)
    assert made.summary()[0].startswith("The error fell from")
    cells = made.gravity.geometry
    np.testing.assert_allclose(
        made.update.values, made.gravity.values - reference_grid(MODEL, cells, 1).values, atol=1e-9
    )


def test_the_ocean_and_the_geoid_are_told_apart(made, survey):
    cells = made.gravity.geometry
    for name in ("dynamic_topography", "geoid", "mean_sea_surface"):
        assert rms(getattr(made, name).values - getattr(survey, name)(cells).values) < 0.03
    total = made.geoid.values + made.dynamic_topography.values
    np.testing.assert_allclose(made.mean_sea_surface.values, total, atol=1e-9)


def test_deflections_are_the_slopes_of_the_true_geoid(made, survey):
    fine = GridGeometry.covering(PLAIN, 2.5 / 180)
    width, height = fine.cell_size_km()
    down, across = np.gradient(survey.geoid(fine).values)
    for ours, true in (
        (made.north_deflection, down / height),
        (made.east_deflection, -across / width),
    ):
        assert rms(ours.values - 1e3 * true[1::3, 1::3]) < 2.5 < rms(1e3 * true) / 2


def test_no_optional_output_changes_the_map(made, survey):
    plain = core.tracks_to_gravity(survey.tracks, MODEL, cells_of(PLAIN))
    np.testing.assert_allclose(plain.gravity.values, made.gravity.values, atol=1e-6)


@pytest.mark.slow
def test_a_front_of_a_metre_is_taken_for_ocean():
    errors = []
    for front_m in (0, 1):
        survey = core.simulate_earth(
            RIDGE, [Mission(name, rate_hz=2) for name in FIVE], front_m=front_m
        )
        made = core.tracks_to_gravity(survey.tracks, MODEL, cells_of(RIDGE))
        errors.append(misses(made, survey)[0])
    assert errors[1] < 1.2 * errors[0]
    true = survey.dynamic_topography(cells_of(RIDGE))
    assert rms(made.dynamic_topography.values - true.values) < 0.06


@pytest.mark.parametrize("source", ["raster", "column"])
@pytest.mark.parametrize("tiled", [False, True])
def test_a_given_topography_is_used_and_returned(survey, source, tiled, tmp_path):
    cells, wide = cells_of(PLAIN), GridGeometry.covering((-26, -21, -23, -18), 0.05)
    tracks = survey.tracks.take(survey.tracks.pass_index % 2 == 0)
    # The column is wrong where there is a raster, which comes first.
    tracks = tracks.with_attributes(MDT=tracks.attributes["topography_true"] * (source == "column"))
    raster = survey.dynamic_topography(wide) if source == "raster" else None
    tiling = core.TileOptions(
        tmp_path if tiled else None, side=40 if tiled else None, geometry=cells
    )
    made = core.gravity_in_tiles([tracks], MODEL, tiling, topography=raster)
    assert made.topography_source == source
    assert rms(made.dynamic_topography.values - survey.dynamic_topography(cells).values) < 0.005
    ours, reference = misses(made, survey)
    assert ours < 0.9 * reference


@pytest.mark.parametrize("tiled", [False, True])
def test_far_from_the_tracks_stand_the_reference_and_its_own_error(survey, tiled, tmp_path):
    box = (-25, -13, -22, -19)
    tiling = core.TileOptions(tmp_path if tiled else None, box, side=80 if tiled else None)
    tracks = survey.tracks.take(survey.tracks.pass_index % 8 == 0)
    made = core.gravity_in_tiles([tracks], MODEL, tiling, GravityOptions(errors=True))
    cells = made.gravity.geometry
    assert cells.dx <= 2.5 / 60 + 1e-9
    far = cells.x > -18
    assert np.abs(made.update.values[:, far]).max() < 0.05
    assert np.isnan(made.dynamic_topography.values[:, far]).all()
    ratio = made.error.values[:, far] / np.sqrt(reference_variance(cells))[:, far]
    assert 0.99 < ratio.min() <= ratio.max() < 2


def test_a_limit_on_the_distance_from_data_is_obeyed(survey):
    one = survey.tracks.take(
        survey.tracks.pass_index == np.bincount(survey.tracks.pass_index).argmax()
    )
    made = core.tracks_to_gravity(one, MODEL, cells_of(PLAIN), GravityOptions(max_distance_km=30))
    assert 0.1 < made.gravity.known.mean() < 0.3


def test_the_resolution_improves_with_the_map(made, survey):
    few = survey.tracks.take(survey.tracks.pass_index % 4 == 0)
    options = GravityOptions(errors=True)
    sparse, on_egm96 = (
        core.tracks_to_gravity(few, model, cells_of(PLAIN), options).pilot.resolution.wavelength_km
        for model in (MODEL, formats.builtin_egm96())
    )
    assert made.pilot.resolution.wavelength_km < sparse < on_egm96


@pytest.mark.parametrize("level", [0, 180, None])
def test_a_simulated_field_is_mapped_whether_or_not_it_lies_on_the_reference(level):
    """At sea level, as high as a lake, and on EGM2008."""
    twin, cells = core.simulate_survey(RIDGE, days=200), GridGeometry.covering(RIDGE, 0.05)
    tracks, truth = twin.tracks, twin.gravity(cells).values
    if level is None:
        truth = truth + reference_grid(MODEL, cells, Quantity.GRAVITY).values
    under = MODEL.at(tracks.x, tracks.y, Quantity.GEOID) if level is None else level
    made = core.tracks_to_gravity(lifted(tracks, under), MODEL, cells)
    assert rms((made.gravity.values - truth)[5:-5, 5:-5]) < 0.25 * twin.gravity(cells).values.std()
    assert made.topography_source == ""
    assert any("neither removed" in text for text in made.warnings) == (level is not None)


def test_the_slope_correction_follows_the_reference():
    box = (-67.5, -65.5, 18.8, 20.3)
    tracks = core.simulate_earth(box, [Mission("saral", days=40)]).tracks
    made = core.tracks_to_gravity(tracks, MODEL, None, GravityOptions(slope_correction=True)).tracks
    geoid = reference_grid(MODEL, GridGeometry.covering((-68, -65, 18, 21), 0.01), Quantity.GEOID)
    wanted = core.correct_slope(tracks, geoid).corrections["slope"]
    assert wanted.max() > 0.015
    np.testing.assert_allclose(made.corrections["slope"], wanted, atol=5e-4)


def test_a_slope_of_a_metre_in_100_km_drives_a_metre_a_second():
    cells = GridGeometry.covering((0, 2, 41, 43), 0.1)
    east, north = geostrophic_current(core.Grid(-1.11195 * cells.centres()[1], cells))
    assert (east[10, 10], north[10, 10]) == pytest.approx((1.005, 0), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["bengal/saral", "bengal/jason2", "geosat-madagascar"])
def test_held_out_real_passes_fit_the_map_no_worse_than_the_reference(data, folder):
    pytest.importorskip("osgeo")
    tracks = core.LandMask(formats.builtin_coastline()).flag(formats.read_tracks(data / folder))
    held = tracks.pass_index % 3 == 0
    made = core.tracks_to_gravity(
        tracks.take(~held), MODEL, GridGeometry.covering(tracks.extent(), 0.05)
    )
    tests = core.edit_tracks(core.remove_reference(tracks, MODEL)).take(held).good()
    change, step = (
        resampled(made.conversion.residual, tests.x, tests.y),
        np.nanmedian(tests.step_km),
    )
    whole = ndimage.minimum_filter1d(np.r_[tests.links(), False], int(100 / step))

    def slopes(heights):
        narrow, wide = (ndimage.gaussian_filter1d(heights, km / step) for km in (3, 12))
        return rms(np.gradient(narrow - wide)[whole])

    assert slopes(tests.height - change) < 1.01 * slopes(tests.height)
    assert rms(made.update.values) < 1


@pytest.fixture(scope="module")
def few(survey):
    return survey.tracks.take(survey.tracks.pass_index % 5 == 0)


@pytest.mark.parametrize("box", [RIDGE, PLAIN])
def test_passes_of_anomalies_among_heights_are_left_out(box):
    """The geoid is near zero on the plain, so there only the passes that it tilts can be told."""
    survey = core.simulate_earth(box, [Mission("saral", days=100, rate_hz=1)])
    bare = survey.tracks.pass_index % 3 == 0
    mixed = lifted(survey.tracks, bare * -survey.tracks.attributes["geoid_true"])
    made = core.tracks_to_gravity(mixed, MODEL, cells_of(box))
    assert "look like anomalies" in made.warnings[0]
    left_out = made.tracks.flag & core.Flag.QUALITY > 0
    assert not left_out[~bare].any()
    assert made.tracks.flag[bare].all() or box == PLAIN
    ours, reference = misses(made, survey)
    assert ours < 1.01 * reference


def test_a_table_pasted_twice_gives_the_same_map(few):
    once, twice = (
        core.tracks_to_gravity(
            core.Tracks.from_arrays(
                *(np.tile(each, copies) for each in (few.x, few.y, few.height)),
                np.concatenate([few.pass_index + 10_000 * copy for copy in range(copies)]),
            ),
            MODEL,
            cells_of(PLAIN),
        )
        for copies in (1, 2)
    )
    assert rms(twice.gravity.values - once.gravity.values) < 0.1 * rms(once.update.values)


def test_the_topography_of_one_pass_stays_within_its_own_range(few):
    one = few.take(few.pass_index == np.bincount(few.pass_index).argmax())
    given = one.attributes["topography_true"]
    made = core.tracks_to_gravity(one.with_attributes(mdt=given), MODEL, cells_of(PLAIN))
    values = made.dynamic_topography.values
    assert given.min() - 0.05 < np.nanmin(values) < np.nanmax(values) < given.max() + 0.05


def test_a_column_in_centimetres_is_not_used_and_is_named(few):
    tracks = few.with_attributes(mdt=100 * few.attributes["topography_true"])
    made = core.tracks_to_gravity(tracks, MODEL, cells_of(PLAIN))
    assert made.topography_source == "residual"
    assert "field mdt was not used" in made.warnings[0]


def test_a_named_gridder_has_an_error_that_holds_too(few, survey):
    options = GravityOptions(core.Gridder.LEAST_SQUARES, errors=True)
    made = core.tracks_to_gravity(few, MODEL, cells_of(PLAIN), options)
    miss = made.gravity.values - survey.gravity(made.gravity.geometry).values
    assert np.mean((np.abs(miss) < 2 * made.error.values)[made.gravity.known]) > 0.88
