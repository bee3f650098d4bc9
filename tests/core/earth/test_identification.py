from dataclasses import replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core.earth.egm import Egm2008
from altigrid.core.earth.identification import Match, earth_match, identified, upward_sign
from altigrid.core.earth.relief import builtin_relief
from altigrid.core.frame import PLANE
from altigrid.core.gravity.recognition import quantity_of

HAWAII = core.GridGeometry.covering((-160, -156, 18, 22), 1 / 30)
RED_SEA = core.GridGeometry.covering((35, 42, 18.5, 21.5), 0.1)


def earth(quantity, cells=HAWAII):
    if quantity == "elevation":
        return builtin_relief(cells).values
    return core.reference_grid(Egm2008(), cells, core.Quantity[quantity.upper()]).values


def bare(values, cells=HAWAII):
    return core.Grid(values, cells, unit_assumed=True)


@pytest.mark.parametrize(
    ("quantity", "size", "unit"),
    [
        ("geoid", 0.01, "m"),
        ("gravity", 0.1, "mGal"),
        ("gravity", 1e5, "mGal"),
        ("elevation", 0.3048, "m"),
        ("elevation", 1e3, "m"),
    ],
)
@pytest.mark.parametrize("labelled", [False, True])
def test_a_real_field_in_another_unit_is_converted_and_said_to_be(quantity, size, unit, labelled):
    values = earth(quantity)
    given = core.Grid(values / size, HAWAII, unit) if labelled else bare(values / size)
    grid, _, (warning,) = identified(given)
    np.testing.assert_allclose(grid.values, values)
    assert (grid.unit, grid.unit_assumed) == (unit, False)
    assert f"imes {size:g} " in warning


def test_depths_in_fathoms_stay_depths():
    depth = np.maximum(-earth("elevation"), 0)
    grid = identified(bare(depth / 1.8288))[0]
    np.testing.assert_allclose(grid.values, depth)
    assert (grid.quantity, upward_sign(grid)) == ("depth", -1)


def test_a_gradient_is_known_by_the_spectrum_of_gravity():
    gravity = np.pad(earth("gravity", HAWAII.padded(60, 60)), 120, "reflect")
    ky, kx = (np.fft.fftfreq(len(gravity), km) for km in HAWAII.spacing_km)
    per_km = np.fft.ifft2(2 * np.pi * np.hypot(kx, ky[:, None]) * np.fft.fft2(gravity)).real
    eotvos = 10 * per_km[180:-180, 180:-180]
    for size in (1, 0.1, 0.05, 0.02):
        assert earth_match(bare(eotvos / size)) == Match("gravity gradient", size)


def test_gravity_that_is_as_smooth_as_a_geoid_is_still_gravity():
    cells = core.GridGeometry.covering((-40, -20, -30, -10), 0.5)
    smooth = core.reference_grid(Egm2008().truncated(250), cells, core.Quantity.GRAVITY)
    assert quantity_of(bare(smooth.values, cells)) == core.Quantity.GRAVITY


@pytest.mark.parametrize("quantity", ["geoid", "gravity", "elevation"])
def test_a_field_in_another_place_or_with_no_crs_is_left_alone(quantity):
    for cells in (replace(HAWAII, west=-130.0), replace(HAWAII, frame=PLANE)):
        given = bare(10 * earth(quantity), cells)
        assert identified(given) == (given, [], [])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("land", [900.0, 0.0, np.nan])
def test_the_coast_shows_the_sign_of_a_raster_that_is_mostly_land(sign, land):
    values = np.where(earth("elevation", RED_SEA) < 0, -300.0, land)
    assert upward_sign(bare(sign * values, RED_SEA), sign * values) == sign


@pytest.mark.parametrize("land", [900.0, 2500.0])
def test_with_no_crs_a_raster_that_is_mostly_land_needs_a_name(land):
    values = np.where(earth("elevation", RED_SEA) < 0, -1500.0, land)
    grid = bare(values, replace(RED_SEA, frame=PLANE))
    assert upward_sign(replace(grid, name="elevation"), values) == 1
    assert upward_sign(replace(grid, name="depth"), values) == -1
    with pytest.raises(core.AltigridError, match="which sign is the sea"):
        upward_sign(grid, values)


@pytest.mark.parametrize(
    ("codes", "name"), [((0, 11, 40), "height"), ((40, 41), "height"), ((3, 950, 7012), "sid")]
)
def test_source_codes_are_refused(codes, name):
    values = np.resize(codes, HAWAII.shape)
    with pytest.raises(core.AltigridError, match="source codes"):
        upward_sign(core.Grid(values, HAWAII, name=name), values)


def test_a_shelf_in_whole_metres_is_no_codes():
    cells = core.GridGeometry.covering((3, 5, 54, 55), 0.1)
    values = np.resize([40.0, 41, 42], cells.shape)
    assert upward_sign(bare(values, cells), values) == -1
