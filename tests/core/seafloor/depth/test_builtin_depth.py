"""Depth maps on the built-in Earth. Expected depths are those of ships' soundings and of charts."""

import numpy as np
import pytest
from scipy import ndimage

from altigrid import core, formats
from altigrid.core.numerics.statistics import rms
from support import depths


@pytest.mark.parametrize(
    ("extent", "place", "least", "most"),
    [
        ((-158, -155, 19.5, 22), (-156.76, 20.85), 20, 200),  # between Maui and Lanai
        ((0, 5, 53.5, 56), (2, 54.7), 13, 40),  # the Dogger Bank
        ((141, 144, 10, 13), (142.4, 11.35), 9500, 11_000),  # the Challenger Deep
        ((178, 182, -19, -16), (-179.8, -17.8), 2000, 3300),  # the Koro Sea
        ((0, 360, 88, 90), (10, 89.95), 4000, 4400),  # the North Pole
    ],
)
def test_gravity_alone_gives_the_charted_depth(extent, place, least, most):
    gravity = depths.builtin_gravity(extent, 0.25 if extent[3] == 90 else 1 / 30)
    made = core.predict_depth(gravity)
    assert least < -made.bathymetry.sample(*np.array(place)[:, None]).item() < most
    land = formats.builtin_coastline().contains(*gravity.geometry.centres())
    np.testing.assert_array_equal(made.bathymetry.known, ~land)
    assert np.nanmax(made.bathymetry.values) < 0 < np.nanmin(made.error.values)
    assert "nothing checks this map" in made.warnings[0]


def test_a_seamount_that_the_relief_lacks_is_mapped():
    gravity, (x, y), summit = depths.with_a_new_seamount()
    made = core.predict_depth(gravity)
    near = np.hypot(*(np.array(gravity.geometry.centres()).T - (x, y)).T) < 0.05
    # The cone is 2,500 m high, and gravity at the surface rounds off its top third.
    assert -made.bathymetry.values[near].max() == pytest.approx(summit, abs=2500 / 3)


def test_soundings_that_the_relief_has_not_seen_are_no_worse_for_it():
    """The seafloor is the relief plus hills and a swell that it lacks, sounded in the west only."""
    gravity = depths.builtin_gravity((-160.5, -156.5, 17, 20), 0.04)
    cells, white = gravity.geometry, np.random.default_rng(0).normal(size=(2, 75, 100))
    hills, swell = (ndimage.gaussian_filter(*pair) for pair in zip(white, (1.5, 10)))
    unknown = 100 * (hills / hills.std() + swell / swell.std())
    truth = core.Grid(formats.builtin_relief(cells).values + unknown, cells)
    every = depths.sounded(truth, 20)[0]
    west = core.Soundings(*(each[every.x < -159] for each in (every.x, every.y, every.depth)))
    aided, alone = (core.predict_depth(gravity, west, builtin_relief=b) for b in (None, False))
    miss, miss_alone = (each.bathymetry.values - truth.values for each in (aided, alone))
    for part in (cells.x < -159, cells.x > -158):
        assert rms(miss[:, part]) < rms(miss_alone[:, part])
        assert np.mean((np.abs(miss) < 2 * aided.error.values)[:, part]) > 0.9
    far = cells.x > -157.5
    unsounded = core.predict_depth(gravity).bathymetry.values
    np.testing.assert_allclose(aided.bathymetry.values[:, far], unsounded[:, far], atol=5)
    assert "has seen the held-out depths" in aided.notes[-1]
    assert not alone.notes


def test_soundings_in_no_known_unit_contradict_the_relief():
    gravity = depths.builtin_gravity((-31, -29, -21, -19), 0.05)
    ships = depths.sounded(formats.builtin_relief(gravity.geometry), 8)[0]
    wrong = core.Soundings(ships.x, ships.y, 0.75 * ships.depth)
    made = core.predict_depth(gravity, wrong, method=core.DepthMethod.SMITH_SANDWELL)
    assert not made.builtin_relief and "most soundings contradict it" in made.warnings[0]
    assert np.median(-made.bathymetry.values) == pytest.approx(np.median(wrong.depth), rel=0.1)


@pytest.mark.parametrize(
    ("name", "extent"), [("nsea86", (1, 9, 52, 57.5)), ("ew0007", (-50, -41, 42, 49))]
)
def test_with_no_soundings_the_error_holds_a_real_cruise(data, name, extent):
    gravity, land, ships, _ = depths.cruise_case(data, name, extent)
    made = core.predict_depth(gravity, land=land)
    miss, error = (each.sample(ships.x, ships.y) for each in (made.bathymetry, made.error))
    assert np.mean(np.abs(miss + ships.depth) < 2 * error) > 0.93
