import numpy as np
import pytest

from altigrid.core import AltigridError, ErrorModel, GridGeometry, simulate_survey
from altigrid.core.simulation.altimeters.orbits import ORBITS, ground_track
from altigrid.core.simulation.oceans.point_masses import PointMasses
from support.surveys import survey


def test_a_point_mass_has_newtons_field_above_it():
    mass = PointMasses(*np.array([[10.0], [20.0], [10.0], [1e15]]))
    here = np.array([10.0]), np.array([20.0])
    assert mass.geoid(*here) == pytest.approx(6.6743e4 / 1e4 / 9.80665, rel=1e-6)
    assert mass.gravity(*here) == pytest.approx(
        1e5 * 6.6743e4 * (1 / 1e8 - 2 / 1e4 / 6.371e6), rel=1e-6
    )


@pytest.mark.parametrize(
    ("mission", "furthest", "equator_spacing_km"),
    [
        ("geosat-repeat", 72.1, 164),
        ("ers-envisat", 81.5, 80),
        ("jason", 66.15, 315),
        ("cryosat-2", 88.0, 7.5),
    ],
)
def test_orbits_have_their_published_reach_and_spacing(mission, furthest, equator_spacing_km):
    orbit, rng = ORBITS[mission], np.random.default_rng(0)
    assert ground_track(orbit, (0, 360, -90, 90), 0.1, 1, rng).lat.max() == pytest.approx(
        furthest, abs=0.06
    )
    band = ground_track(orbit, (0, 360, -0.1, 0.1), orbit.days, 1, rng)
    ascending = np.unique(band.number[band.number % 2 == 1])
    assert 40_075 / len(ascending) == pytest.approx(equator_spacing_km, rel=0.01)
    crossings = np.sort(band.lon[np.searchsorted(band.number, ascending)])
    assert 111.3 * np.diff(crossings).max() < equator_spacing_km + 6


def test_the_standard_survey_has_the_papers_size():
    ground = ground_track(
        ORBITS["geosat-geodetic"], (40, 70, -40, -30), 520, 2, np.random.default_rng(0)
    )
    assert (len(ground.lon), len(set(ground.number))) == pytest.approx((450_000, 1470), rel=0.01)


@pytest.mark.parametrize(("part", "size"), [("bias", 0.5), ("currents", 0.08), ("noise", 0.04)])
def test_each_error_has_its_stated_size(part, size):
    tracks = survey(**{"bias": 0, "tilt": 0, "currents": 0, "noise": 0, part: size}).tracks
    assert np.std(tracks.height - tracks.attributes["geoid_true"]) == pytest.approx(size, rel=0.15)


def test_missions_share_a_seeds_field_and_the_grids_match_the_tracks():
    one, other = survey(), survey(mission="jason", days=10)
    geometry = GridGeometry.covering(one.extent, 0.02)
    truth = one.geoid(geometry).sample(other.tracks.x, other.tracks.y)
    np.testing.assert_allclose(truth, other.tracks.attributes["geoid_true"], atol=0.02)
    assert np.sqrt(np.mean(one.gravity(geometry).values ** 2)) == pytest.approx(20, rel=0.1)


def test_a_region_that_the_orbit_misses_is_refused():
    with pytest.raises(AltigridError, match="66°"):
        simulate_survey((0, 10, 70, 80), "jason", errors=ErrorModel())
