"""Tracks to gravity on EGM2008, over a simulated Earth whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from altigrid import core, formats
from altigrid.core import GravityOptions, GridGeometry, Mission, Quantity, reference_grid
from altigrid.core.earth.reference_error import reference_variance
from altigrid.core.gravity.currents import geostrophic_current
from altigrid.core.gravity.update.fields import Lattice, Observations, RandomField
from altigrid.core.gridding.samples import Samples
from altigrid.core.libraries import ndimage
from altigrid.core.numerics.resampling import resampled
from altigrid.core.numerics.statistics import rms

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
    field = RandomField(lattice, 1e-3 / (1 + (lattice.k / 0.1) ** 4), rng.uniform(0.5, 2, shape))
    terms, values = lattice.white_noise(rng), lattice.white_noise(rng)
    assert np.sum(field.nodes(terms) * values) == pytest.approx(
        np.sum(terms * field.adjoint(values)), rel=1e-4
    )
    units = np.eye(terms.size).reshape(-1, *shape)
    design = np.column_stack(
        [
            observations.samples.interpolation @ field.nodes(each).ravel().astype(float)
            for each in units
        ]
    )
    heights = rng.normal(0, 0.05, len(design))
    errors = np.linalg.inv([observations.weighted(each) for each in np.eye(len(design))])
    wanted = design.T @ np.linalg.solve(design @ design.T + errors, heights)
    found = field.estimate(observations, 1e-5, weighted=observations.weighted(heights)).x
    np.testing.assert_allclose(found.ravel(), wanted, atol=2e-3 * np.abs(wanted).max())


@pytest.mark.parametrize("seed", range(10))
def test_the_map_is_never_worse_than_the_reference(seed):
    """From one pass to five missions, over any seafloor, and whatever the reference lacks."""
    rng = np.random.default_rng(seed)
    west, south = rng.choice([RIDGE, PLAIN, (179, 0, -50, 0)])[[0, 2]]
    names = rng.permutation([*FIVE, "jason-repeat"])[: max(seed // 2 + 1, 1)]
    missions = [Mission(name, days=rng.uniform(30, 150), rate_hz=2) for name in names]
    survey = core.simulate_earth(
        box := (west, west + 2.5, south, south + 2.5),
        missions,
        seed,
        detail_mgal=rng.uniform(1.5, 6),
        front_m=rng.uniform(0, 1),
        eddies=rng.uniform(0.03, 0.15),
        spike_fraction=0.003,
    )
    tracks = survey.tracks
    if seed == 0:
        tracks = tracks.take(tracks.pass_index == np.bincount(tracks.pass_index).argmax())
    ours, reference = misses(core.tracks_to_gravity(tracks, MODEL, cells_of(box)), survey)
    assert ours < 1.01 * reference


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
