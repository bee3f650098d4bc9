"""Surveys over the real Earth, against closed forms and known geography."""

import numpy as np
import pytest

from altigrid import core, formats
from altigrid.core.simulation.altimeters.missions import SATELLITES

GAMMA, RADIUS = 9.80665, 6371008.8
KM_PER_DEGREE = np.radians(RADIUS / 1e3)
QUICK = [core.Mission("geosat", days=100)]
PACIFIC = (-130, -126, -2, 2)
EGM2008 = formats.builtin_egm2008()


def permanent_tide(lat):
    """Ekman (1989), with a Love number of 0.3."""
    return 0.1287 - 0.3848 * np.sin(np.radians(lat)) ** 2


def detail(survey, cells):
    """The true geoid and gravity, less what is known."""
    geoid, gravity = (core.reference_grid(EGM2008, cells, each).values for each in core.Quantity)
    tide = permanent_tide(cells.frame.lonlat(*cells.centres())[1])
    return survey.geoid(cells).values - geoid - tide, survey.gravity(cells).values - gravity


def spectrum(values, cell_km):
    """Cycles a km, and the transform under a taper."""
    taper = np.outer(*(np.hanning(count) for count in values.shape))
    waves = np.hypot(*np.meshgrid(*(np.fft.fftfreq(n, cell_km) for n in values.shape[::-1])))
    return waves, np.fft.fft2(values * taper)


def power_between(gravity, shortest_km, longest_km):
    waves, terms = spectrum(gravity, 0.01 * KM_PER_DEGREE)
    power = np.abs(terms) ** 2
    return power[(waves >= 1 / longest_km) & (waves < 1 / shortest_km)].sum() / power.sum()


@pytest.fixture(scope="module")
def pacific():
    return core.simulate_earth(PACIFIC, QUICK)


@pytest.mark.parametrize("cell", [0.04, 0.5])
def test_with_nothing_added_the_truth_is_the_reference_on_fine_and_coarse_cells(cell):
    survey = core.simulate_earth((-160, -157, 20, 23), QUICK, detail_mgal=0, gyre_m=0, front_m=0)
    cells = core.GridGeometry.covering(survey.extent, cell)
    geoid, gravity = detail(survey, cells)
    # Points and lattices are interpolated differently, here in a field of 400 mGal.
    assert np.abs(geoid).max() < 0.002 and np.abs(gravity).max() < 0.2
    assert not survey.dynamic_topography(cells).values.any()
    relief = formats.builtin_relief(cells).values
    assert survey.bathymetry(cells).values == pytest.approx(relief, abs=1e-3)


def test_the_detail_has_the_size_and_the_wavelengths_of_a_models_error(pacific):
    gravity = detail(pacific, core.GridGeometry.covering(PACIFIC, 0.01))[1]
    assert gravity.std() == pytest.approx(3.5, rel=0.06)
    assert power_between(gravity, 15, 100) > 0.75
    assert power_between(gravity, 120, 1e9) < 0.03


def test_deep_water_fades_the_shortest_waves(pacific):
    ridge = core.simulate_earth((-30, -28, 37, 38), QUICK)
    shallow, deep = (
        power_between(detail(each, core.GridGeometry.covering(each.extent, 0.01))[1], 2, 8)
        for each in (ridge, pacific)
    )
    # From 1.5 to 4.5 km of water, the power at 8 km falls by exp(-4π 3 / 8), or 110 times.
    assert shallow > 30 * deep


@pytest.mark.parametrize("extent", [PACIFIC, (178, -178, -42, -39), (0, 60, 86, 90)])
def test_the_gravity_of_the_detail_belongs_to_its_geoid(extent):
    survey = core.simulate_earth(extent, [core.Mission("cryosat-2", 1, 30)], detail_mgal=20)
    west, east, south, north = survey.extent
    lat = min((south + north) / 2, 87)
    width = 0.01 / np.cos(np.radians(lat))
    cells = core.GridGeometry((west + east) / 2 - 64 * width, lat + 0.64, width, 0.01, 128, 128)
    geoid, gravity = detail(survey, cells)
    # Laplace's equation: the anomaly is the Riesz transform of the geoid's slope, times gravity.
    down, across = np.meshgrid(*[2 * np.pi * np.fft.fftfreq(128)] * 2, indexing="ij")
    slopes = (spectrum(each, 1)[1] for each in np.gradient(geoid, 10 * KM_PER_DEGREE))
    waves, found = spectrum(gravity, 0.01 * KM_PER_DEGREE)
    band = (waves > 1 / 40) & (waves < 1 / 10)
    # Central differences damp a wave of k radians a cell by sin(k) / k.
    along = sum(k * slope / np.sinc(k / np.pi) for k, slope in zip((down, across), slopes))
    expected = -1j * GAMMA / 1e-5 * along[band] / np.hypot(down, across)[band]
    gain = np.vdot(found[band], expected).real / np.vdot(found[band], found[band]).real
    # The taper mixes neighbouring wavenumbers.
    assert gain == pytest.approx(1, abs=0.015)


def test_a_front_has_its_height_and_width_and_adds_no_gravity(pacific):
    survey = core.simulate_earth(PACIFIC, QUICK, front_m=1, gyre_m=0)
    cells = core.GridGeometry.covering(PACIFIC, 0.02)
    topography = survey.dynamic_topography(cells).values
    assert (topography.min(), topography.max()) == pytest.approx((-0.5, 0.5), abs=1e-3)
    slope = np.hypot(*np.gradient(topography, 0.02 * KM_PER_DEGREE))
    assert slope[np.abs(topography) < 0.02] == pytest.approx(1 / 70, rel=0.02)
    assert np.array_equal(survey.gravity(cells).values, pacific.gravity(cells).values)
    surface = survey.mean_sea_surface(cells).values
    assert surface == pytest.approx(survey.geoid(cells).values + topography)


@pytest.mark.parametrize("name", SATELLITES)
def test_a_perfect_altimeter_measures_the_mean_sea_surface_across_180_degrees(name):
    perfect = core.Mission(name, days=36, noise=0, orbit_error=0)
    survey = core.simulate_earth((179, -178, -42, -41), [perfect], eddies=0, front_m=1)
    tracks, truths = survey.tracks, survey.tracks.attributes
    assert tracks.height == pytest.approx(truths["geoid_true"] + truths["topography_true"])
    surface = survey.mean_sea_surface(core.GridGeometry.covering((178, 183, -43, -40), 0.02))
    # A height is a mean over up to 3 km of track.
    assert np.abs(tracks.height - surface.sample(tracks.x, tracks.y)).max() < 0.02


@pytest.mark.parametrize("name", ["saral", "swot"])
def test_echoes_from_hawaii_are_flagged_and_wild(name):
    tracks = core.simulate_earth((-156.5, -154, 18.5, 20.5), [core.Mission(name, days=100)]).tracks
    land, error = tracks.attributes["surface"] == 3, tracks.height - tracks.attributes["geoid_true"]
    from_mauna_loa = 111 * np.hypot(0.94 * (tracks.x + 155.6), tracks.y - 19.5)
    assert (from_mauna_loa < 25).any() and land[from_mauna_loa < 25].all()
    assert error[from_mauna_loa < 25].min() > 500
    assert not land[from_mauna_loa > 115].any() and np.abs(error[from_mauna_loa > 115]).max() < 1


def test_a_region_with_no_sea_gets_a_warning(pacific):
    assert "all land" in core.simulate_earth((10, 11, 20, 21), QUICK).warnings[0]
    assert not pacific.warnings


@pytest.mark.parametrize("bad", [{"detail_mgal": -1}, {"front_m": np.nan}, {"front_km": 0}])
def test_sizes_out_of_range_are_refused(bad):
    with pytest.raises(core.AltigridError, match=next(iter(bad))):
        core.simulate_earth(PACIFIC, QUICK, **bad)
