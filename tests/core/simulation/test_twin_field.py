"""The truth of the twin ocean, against sums over columns of rock and closed forms."""

import numpy as np
import pytest

from altigrid import core
from altigrid.core.simulation.oceans.seafloor import RELIEFS

G, GAMMA, RADIUS = 6.6743e-11, 9.80665, 6371008.8
QUICK = [core.Mission("geosat", days=200)]


def metres_from(lon0, lat0, lon, lat):
    lon0, lat0, lon, lat = map(np.radians, (lon0, lat0, lon, lat))
    across = np.cos(lat) * np.cos(lat0) * np.sin((lon - lon0) / 2) ** 2
    return 2 * RADIUS * np.arcsin(np.sqrt(np.sin((lat - lat0) / 2) ** 2 + across))


def seamount(distance):
    return 3500 * np.exp(-((distance / 9e3) ** 2))


def raster_of_seamount(lon, lat, cells):
    return core.Grid(
        seamount(metres_from(lon, lat, *cells.frame.lonlat(*cells.centres()))) - 4500, cells
    )


@pytest.mark.parametrize(("lon", "lat", "wide"), [(20, 0, 0.6), (180, 69, 1.5), (-70, -45, 0.4)])
def test_a_seamount_on_a_rigid_plate_pulls_like_its_columns_of_rock(lon, lat, wide):
    width = 0.01 / np.cos(np.radians(lat))
    cells = core.GridGeometry(lon - 150 * width, lat + 1.5, width, 0.01, 300, 300)
    raster = raster_of_seamount(lon, lat, cells)
    extent = (lon - wide, lon + wide, lat - 0.5, lat + 0.5)
    twin = core.simulate_twin(extent, QUICK, bathymetry=raster, crust=core.Crust(rigidity=1e30))
    line = core.GridGeometry(lon - 0.003, lat + 0.3, 0.006, 0.0123, 1, 50)
    north = np.radians(line.y - lat)[:, None, None] * RADIUS

    x, y = np.meshgrid(*[np.arange(-36e3, 36e3, 300) + 150] * 2)
    top, away = 4500 - seamount(np.hypot(x, y)), np.hypot(x, y - north)
    column = G * 1570 * 300**2
    pull = column * np.sum(1 / np.hypot(away, top) - 1 / np.hypot(away, 4500), axis=(1, 2))
    potential = column * np.sum(np.arcsinh(4500 / away) - np.arcsinh(top / away), axis=(1, 2))
    expected = (pull - 1.5 * potential / RADIUS) / 1e-5
    assert np.ptp(expected) > 120
    # The level is free. The transform's periodic copies, 400 km away, pull a little.
    assert np.std(twin.gravity(line).values[:, 0] - expected) < 0.1
    assert np.std(twin.geoid(line).values[:, 0] - potential / GAMMA) < 0.001


def test_long_waves_of_relief_have_the_admittance_of_a_flexed_plate():
    cells = core.GridGeometry.covering((-5, 5, -3, 3), 0.05)
    k = 2 * np.pi / 150e3
    wave = np.cos(k * np.radians(cells.centres()[0]) * RADIUS)
    twin = core.simulate_twin(
        (-2, 2, -2, 2), QUICK, bathymetry=core.Grid(100 * wave - 4000, cells), cell_km=4
    )
    sinking = 1570 / (750 + 9e21 * k**4 / GAMMA)
    roots = 300 * np.exp(-k * 2500) + 450 * np.exp(-k * 7500)
    amplitude = 2 * np.pi * G * 100 * np.exp(-k * 4000) * (1570 - sinking * roots) / 1e-5
    gravity = twin.gravity(cells).values[60, 70:130]
    # The sphere takes 1.5 / kR = 0.6% off the flat answer.
    assert np.polyfit(wave[60, 70:130], gravity, 1)[0] == pytest.approx(0.994 * amplitude, rel=0.01)


def test_the_projection_keeps_the_far_corner_of_a_large_region_true():
    """A wave of one length on the ground has gravity over geoid of gamma (k - 1.5 / R)."""
    cells = core.GridGeometry.covering((-22, 22, 48, 72), 0.1)
    k = 2 * np.pi / 160e3
    raster = core.Grid(300 * np.cos(k * np.radians(cells.centres()[1]) * RADIUS) - 4000, cells)
    twin = core.simulate_twin(
        (-15, 15, 52, 68), [core.Mission("geosat", days=3)], bathymetry=raster, cell_km=5
    )
    line = core.GridGeometry(12, 58, 0.1, 0.05, 1, 90)
    geoid, gravity = twin.geoid(line).values[:, 0], twin.gravity(line).values[:, 0]
    phase = k * np.radians(line.y) * RADIUS
    design = np.column_stack([np.cos(phase), np.vander(line.y - 56, 3)])
    height, pull = np.linalg.lstsq(design, np.column_stack([geoid, gravity]), rcond=None)[0][0]
    # The projection's scale is 0.3% off here.
    assert 1e-5 * pull / height == pytest.approx(GAMMA * (k - 1.5 / RADIUS), rel=1e-3)


def test_a_projected_raster_with_a_hole_lands_in_its_place():
    def polar_stereographic(x, y):
        return np.degrees(np.arctan2(x, -y)), 90 - 2 * np.degrees(
            np.arctan(np.hypot(x, y) / 2 / RADIUS)
        )

    frame = core.Frame(False, "polar", polar_stereographic)
    lon, lat = polar_stereographic(2e6, -2e6)
    raster = raster_of_seamount(
        lon, lat, core.GridGeometry(1.94e6, -1.94e6, 1e3, 1e3, 120, 120, frame)
    )
    holed = raster.values.copy()
    holed[5:15, 5:15] = np.nan
    twin = core.simulate_twin(None, QUICK, bathymetry=raster.with_values(holed))
    # 20 m is a misplacement of 60 m on the steepest flank.
    assert np.abs(twin.bathymetry(raster.geometry).values - raster.values).max() < 20
    assert "no value over" in twin.warnings[0]


def test_a_global_raster_is_read_across_its_seam():
    cells = core.GridGeometry.covering((-180, 180, -5, 5), 0.25)
    raster = core.Grid(500 * np.sin(np.radians(40 * cells.centres()[0])) - 4000, cells)
    twin = core.simulate_twin((179, -179, 0, 1), QUICK, bathymetry=raster, cell_km=4)
    line = core.GridGeometry(179, 0.5, 0.1, 0.1, 20, 1)
    expected = 500 * np.sin(np.radians(40 * line.x)) - 4000
    assert twin.bathymetry(line).values[0] == pytest.approx(expected, abs=1)
    assert twin.warnings == ()
    assert not twin.gravity(core.GridGeometry(0, 0, 1, 1, 2, 2)).known.any()


def test_added_hills_have_the_height_asked_for():
    cells = core.GridGeometry.covering((0, 3, 0, 3), 0.02)
    flat = core.Grid(np.full(cells.shape, -4000.0), cells)
    twin = core.simulate_twin(None, QUICK, bathymetry=flat, hills=150, cell_km=2)
    assert twin.bathymetry(cells).values.std() == pytest.approx(150, rel=0.1)


@pytest.mark.parametrize("relief", RELIEFS)
def test_each_relief_is_under_water_with_gravity_of_a_size_seen_at_sea(relief):
    twin = core.simulate_twin(None, QUICK, 4, relief=relief, cell_km=2)
    cells = core.GridGeometry.covering(twin.extent, 0.04)
    floor, gravity = twin.bathymetry(cells).values, twin.gravity(cells).values
    assert -6800 < floor.min() < -3400
    assert not twin.tracks.attributes["surface"].any()
    assert (floor.max() > -200) == (relief in ("ridge", "banks"))
    assert 1 < gravity.std() < 5 if relief == "plain" else 8 < gravity.std() < 70


SMALL = core.GridGeometry.covering((0, 1, 0, 1), 0.1)
DEEP = core.Grid(np.full(SMALL.shape, -4000.0), SMALL)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bathymetry": DEEP.with_values(-DEEP.values)}, "negative below sea level"),
        ({"bathymetry": DEEP.with_values(DEEP.values * 8)}, "declare any nodata"),
        ({"bathymetry": core.Grid(DEEP.values, SMALL, "mGal")}, "in 'mGal'"),
        ({"bathymetry": DEEP, "extent": (30, 31, 0, 1)}, "only 0%"),
        ({"bathymetry": DEEP, "coast": True}, "own relief and coasts"),
        ({"relief": "alps"}, "no relief 'alps'"),
        ({"eddies": float("nan")}, "eddies is nan"),
        ({"extent": (0, 90, -20, 20), "cell_km": 0.5}, "GB of memory"),
        ({"extent": (0, 200, 0, 10)}, "at most 90°"),
        ({"extent": (0, 2, 68, 70), "missions": ["jason-repeat"]}, "No pass of Jason-3"),
        ({"missions": ["saral", "saral"]}, "only once"),
        ({"missions": ["topex"]}, "no mission 'topex'"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(core.AltigridError, match=message):
        core.simulate_twin(**{"missions": QUICK, **arguments})
