from dataclasses import replace

import numpy as np
import pytest

from altigrid import core

R_KM = 6371.0088
KM_PER_DEGREE = np.radians(R_KM)


def trench(across_km):
    """15 m deep, with a steepest slope of 230 µrad."""
    return -15 * np.exp(-0.5 * (across_km / 40) ** 2)


def test_it_matches_the_range_to_the_nearest_point_of_an_oblique_trench():
    def sea(lon, lat):
        return trench(
            KM_PER_DEGREE * (0.6 * (lon - 180) * np.cos(np.radians(50)) + 0.8 * (lat - 50))
        )

    def position(lon, lat, height_m):
        return (
            core.GLOBE.positions(lon, lat) / R_KM * (1e3 * R_KM + np.asarray(height_m))[..., None]
        )

    cells = core.GridGeometry.covering((179, 181, 49, 51), 0.01)
    found = core.slope_correction(
        core.Grid(sea(*cells.centres()), cells), core.effective_altitude_km("Jason-1")
    )
    east, north = np.meshgrid(*[np.linspace(-0.004, 0.004, 201)] * 2)
    lats, excess = np.array([49.3, 49.55, 49.8, 50.0, 50.45]), []
    for lat in lats:
        ground = position(180 + east, lat + north, sea(180 + east, lat + north))
        shortest = np.linalg.norm(ground - position(180.0, lat, 1347e3), axis=-1).min()
        excess.append(1347e3 - shortest - sea(180, lat))
    assert max(excess) > 0.025
    # The sea's own curvature, which the formula leaves out, is worth under 1%.
    np.testing.assert_allclose(found.sample(np.full(5, 180.0), lats), excess, 0.01, 2e-5)


@pytest.mark.parametrize(
    ("names", "published_km"),
    [
        (["TOPEX/Poseidon", "jason_3", "J2", "Sentinel-6A"], 1112),
        (["ERS-1", "ers2", "Envisat", "SARAL/AltiKa"], 707),
        (["Geosat", "SEASAT"], 708),
        (["CryoSat-2", "c2"], 656),
        (["Sentinel-3B", "S3A"], 721),
        (["HY-2A"], 843),
        (["a new one", None], 711),
    ],
)
def test_effective_altitudes_are_the_published_ones(names, published_km):
    assert {round(core.effective_altitude_km(name)) for name in names} == {published_km}


def test_a_skewed_projection_with_a_hole_gives_the_true_slope():
    def sinusoidal(x, y):
        return x / KM_PER_DEGREE / np.cos(y / R_KM), y / KM_PER_DEGREE

    cells = core.GridGeometry.covering(
        (5000, 5200, 5000, 5200), 5, core.Frame(False, "", sinusoidal)
    )
    lon, lat = np.radians(sinusoidal(*cells.centres()))
    heights = 1e-4 * 1e3 * R_KM * lon
    heights[10:14, 10:14] = np.nan
    wanted = np.where(np.isnan(heights), np.nan, (1e-4 / np.cos(lat)) ** 2 * 1e6 / 2)
    found = core.slope_correction(core.Grid(heights, cells), 1000)
    np.testing.assert_allclose(found.values, wanted, 0.005)


def test_a_residual_geoid_is_refused():
    grid = core.Grid(np.zeros((4, 4)), core.GridGeometry.covering((0, 4, 0, 4), 1))
    with pytest.raises(core.AltigridError, match="whole geoid"):
        core.slope_correction(replace(grid, removed="EGM96"), 700)
