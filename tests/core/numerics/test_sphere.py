"""Poles and seams, against point masses, whose field is known in closed form."""

from dataclasses import replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core import Derivative, Grid, GridGeometry, Quantity
from altigrid.core.earth.ellipsoid import normal_gravity
from altigrid.core.gravity.recognition import likely_quantity, quantity_of

RADIUS = 6371008.8


def masses(side, depth_km, reach):
    """Geoid (m) and anomaly (mGal) of masses round a pole, in pairs that cancel far away."""
    rng = np.random.default_rng(1)
    lon, lat = rng.uniform(0, 360, 16), side * (90 - reach * np.sqrt(rng.random(16)))
    lat[0] = side * (90 - reach / 30)
    places = 1e3 * core.GLOBE.positions(lon, lat) * (1 - 1e3 * depth_km / RADIUS)
    sizes = np.resize([1, -1], 16) * 1e-3 * (1e3 * depth_km) ** 2

    def field(x, y):
        at, potential, outward = 1e3 * core.GLOBE.positions(x, y), 0, 0
        for place, size in zip(places, sizes):
            distance = np.linalg.norm(at - place, axis=-1)
            potential += size / distance
            outward += size * np.sum((at - place) * at, axis=-1) / RADIUS / distance**3
        return potential / normal_gravity(y), 1e5 * (outward - 2 * potential / RADIUS)

    return field


@pytest.mark.parametrize(
    ("cells", "side", "depth_km", "reach"),
    [
        (GridGeometry(0, 90, 1, 0.1, 360, 100), 1, 40, 5),
        (GridGeometry(-180.5, -79.95, 1, 0.1, 361, 101), -1, 40, 5),
        (GridGeometry(-180.5, 90.5, 1, 1, 361, 181), 1, 400, 25),
        (GridGeometry(0, 90, 1, 1, 360, 180), -1, 400, 25),
    ],
)
def test_gravity_and_deflections_are_right_over_a_pole(cells, side, depth_km, reach):
    field, (x, y) = masses(side, depth_km, reach), cells.centres()
    geoid, gravity = field(x, y)
    near = side * y > 90 - 1.3 * reach
    made = core.gravity_from_geoid(Grid(geoid, cells)).values
    assert np.std((made - gravity)[near]) < 0.02 * gravity[near].std()

    near &= np.abs(y) < 89.99
    step = 1e-4 * np.pi / 180 * RADIUS
    north = -1e6 * (field(x, y + 1e-4)[0] - geoid) / step
    east = -1e6 * (field(x + 1e-4, y)[0] - geoid) / (step * np.cos(np.radians(y)))
    for kind, true in ((Derivative.NORTH_DEFLECTION, north), (Derivative.EAST_DEFLECTION, east)):
        made = core.derivative(Grid(geoid, cells), kind).values
        assert np.std((made - true)[near]) < 0.02 * true[near].std()


def test_a_repeated_last_column_changes_nothing():
    cells = GridGeometry(-0.5, 60.5, 1, 1, 361, 121)
    x, y = np.radians(cells.centres())
    grid = Grid(np.cos(y) ** 20 * np.sin(20 * x + 1), cells)
    exact = 19 * normal_gravity(cells.y)[:, None] / RADIUS * 1e5 * grid.values
    assert np.abs(core.gravity_from_geoid(grid).values - exact).max() < 0.02 * exact.max()
    for made in (core.illuminate, lambda each: core.derivative(each, Derivative.VERTICAL_GRADIENT)):
        once = made(grid.window(0, 0, 121, 360)).values
        np.testing.assert_allclose(made(grid).values, once[:, np.arange(361) % 360], atol=1e-9)


def test_a_seamount_on_the_seam_of_a_global_grid_is_found_once():
    cells = GridGeometry(-180.025, 1.5, 0.05, 0.05, 7201, 60)
    x, y = cells.centres()
    peak = Grid(80 * np.exp(-((np.abs(x) - 180) ** 2 + y**2) / 0.02), cells, "mGal")
    assert np.abs(core.detect_seamounts(peak).x).tolist() == [pytest.approx(180)]
    window = core.cut_window(peak, (179.5, 180.5, -0.5, 0.5)).values
    assert window.shape == (20, 21)
    np.testing.assert_allclose(window, window[:, ::-1], atol=1e-6)


@pytest.mark.parametrize("side", [1, -1])
def test_tracks_over_a_pole_give_sane_cells_and_true_gravity(side):
    rng, field, along = np.random.default_rng(0), masses(side, 25, 1.2), np.arange(-230, 230, 3.0)
    turn, aside = rng.uniform(0, 2 * np.pi, (150, 1)), rng.uniform(0, 220, (150, 1))
    place = (along + 1j * aside) * np.exp(1j * turn)
    kept = np.abs(place) < 222
    lon, lat = np.degrees(np.angle(place))[kept], side * (90 - np.abs(place) / 111.195)[kept]
    track = np.nonzero(kept)[0]
    errors = rng.normal(0, 0.2, 150)[track] + rng.normal(0, 0.01, len(lon))
    tracks = core.Tracks.from_arrays(
        lon, lat, field(lon, lat)[0] + errors, track, mission="CryoSat-2"
    )
    made = core.tracks_to_gravity(tracks, None, options=core.GravityOptions(errors=True))
    cells = made.gravity.geometry
    assert cells.circles_globe
    assert cells.columns < 7 * cells.rows
    true, inner = field(*cells.centres())[1], np.abs(cells.y) > 88.4
    assert np.std((made.gravity.values - true)[inner]) < 0.1 * true[inner].std()
    assert (made.error.values[inner] > 0).all()
    np.testing.assert_array_equal(made.tracks.x, tracks.x)


@pytest.mark.parametrize("north", [72, 90])
def test_a_coarse_global_grid_converges(north):
    made = core.simulate_survey((0, 360, -72, 72), days=2, rate_hz=0.1, gravity_rms=0.01).tracks

    def surface(x, y):
        return 30 * np.cos(np.radians(y)) ** 3 * np.sin(np.radians(3 * x))

    height = made.height + surface(made.x, made.y)
    cells = GridGeometry.covering((0, 360, -north, north), 3)
    result = core.grid_least_squares(replace(made, height=height, height_raw=height), cells)
    assert not result.warnings
    assert np.nanstd((result.grid.values - surface(*cells.centres()))[np.abs(cells.y) < 70]) < 0.5


@pytest.mark.parametrize("relief", ["ridge", "seamounts", "banks"])
def test_a_geoid_and_gravity_with_no_unit_are_told_apart(relief):
    twin = core.simulate_twin((10, 14, 20, 23), [core.Mission("saral", 1, days=60)], relief=relief)
    for extent, cell in (
        ((10, 14, 20, 23), 1 / 30),
        ((10, 14, 20, 23), 0.125),
        ((11, 12, 21, 22), 0.02),
    ):
        cells = GridGeometry.covering(extent, cell)
        geoid, gravity, seafloor = (
            Grid(each(cells).values, cells, unit_assumed=True)
            for each in (twin.geoid, twin.gravity, twin.bathymetry)
        )
        assert quantity_of(geoid.with_values(geoid.values - 35)) == Quantity.GEOID
        assert quantity_of(gravity) == Quantity.GRAVITY
        assert likely_quantity(geoid.with_values(100 * geoid.values - 3500)) is None
        with pytest.raises(core.AltigridError, match="has no unit.*INPUT_UNIT"):
            quantity_of(seafloor)
        with pytest.raises(core.AltigridError, match="looks like gravity"):
            core.geoid_to_gravity(gravity, None)


def test_the_gravity_of_a_field_with_no_noise_does_not_depend_on_rounding():
    cells = GridGeometry(-180.5, 90.5, 1, 1, 361, 181)
    geoid = masses(1, 400, 25)(*cells.centres())[0]
    once, thrice = (core.gravity_from_geoid(Grid(n * geoid, cells)).values / n for n in (1, 3))
    np.testing.assert_allclose(thrice, once, atol=1e-4 * np.abs(once).max())
