"""Soundings in unlabelled fathoms or feet, and right ones that only look so."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from altigrid import core, formats
from altigrid.core.numerics.statistics import rms
from altigrid.core.seafloor.depth.screening import convert_soundings
from support import depths

FATHOM, FOOT, FATE = 1.8288, 0.3048, core.SoundingFate
PLANE = core.GridGeometry(0, 200, 2, 2, 100, 100, core.PLANE)


@functools.cache
def six_cruises():
    """On the flank of the Mid-Atlantic Ridge, with hills of 100 m that the relief lacks."""
    gravity = depths.builtin_gravity((-20, -18, -21, -19), 0.05)
    x, y = gravity.geometry.centres()
    hills = 200 * np.sin(30 * x) * np.cos(23 * y)
    truth = core.Grid(formats.builtin_relief(gravity.geometry).values + hills, gravity.geometry)
    return gravity, truth, *depths.sounded(truth, 6)


@functools.cache
def clean_map():
    gravity, _, ships, line = six_cruises()
    return core.predict_depth(gravity, ships, cruise=line)


def units(soundings, regional=None, cruise=None):
    flat = core.Grid(np.zeros(PLANE.shape), PLANE, "mGal")
    return convert_soundings(soundings, cruise, flat, regional)


@pytest.mark.parametrize(
    ("unit", "fate", "wrong"), [(FATHOM, FATE.FATHOMS, [3]), (FOOT, FATE.FEET, [0, 1, 2, 3, 4, 5])]
)
def test_cruises_in_another_unit_give_the_map_of_those_in_metres(unit, fate, wrong):
    gravity, _, ships, line = six_cruises()
    chosen = np.isin(line, wrong)
    given = replace(ships, depth=np.where(chosen, ships.depth / unit, ships.depth))
    made = core.predict_depth(gravity, given, cruise=line)
    np.testing.assert_allclose(made.bathymetry.values, clean_map().bathymetry.values, atol=0.5)
    np.testing.assert_array_equal(made.fate == fate, chosen & (clean_map().fate == FATE.USED))
    assert made.cruise_units == dict.fromkeys(map(str, wrong), unit)
    assert made.builtin_relief and not clean_map().cruise_units


@pytest.mark.parametrize("wrong", [[3], [0, 1, 2, 3, 4, 5]])
def test_seamounts_are_drawn_through_soundings_in_metres(wrong):
    gravity, _, ships, line = six_cruises()
    depth = np.where(np.isin(line, wrong), ships.depth / FATHOM, ships.depth)
    options, point = core.InversionOptions(errors=False), (np.array([-19.0]), np.array([-20.0]))
    for invert in (
        functools.partial(core.invert_seamount, gravity, options),
        functools.partial(core.invert_each, gravity, *point, options),
    ):
        clean, made = invert(ships), invert(replace(ships, depth=depth))
        np.testing.assert_allclose(made.bathymetry.values, clean.bathymetry.values, atol=0.5)
        assert any("fathoms" in each for each in made.warnings)


def test_a_lone_cruise_that_fits_no_unit_is_left_out():
    gravity, truth, ships, _ = six_cruises()
    north, x = ships.y > -20.3, np.arange(-19.99, -18, 0.02)
    y = np.full(len(x), -20.9)
    lone = x, y, -1.4 * truth.sample(x, y)
    given = core.Soundings(*(np.r_[a, b[north]] for a, b in zip(lone, vars(ships).values())))
    made = core.predict_depth(gravity, given)
    assert (made.fate[: len(x)] == FATE.BIASED_CRUISE).all()
    assert made.cruise_biases == {"1": pytest.approx(0.4 / 1.4 * np.median(lone[2]), rel=0.1)}
    assert rms(made.bathymetry.values - truth.values) < 200


@pytest.mark.parametrize("unit", [FATHOM, FOOT])
@pytest.mark.parametrize("depth", [80, 3000])
@pytest.mark.parametrize("named", [True, False])
def test_with_no_regional_depth_the_other_cruises_tell_the_unit(unit, depth, named):
    x, y, line = depths.ship_lines(PLANE, 6)
    true = depth * (1 + 0.1 * np.sin(x / 20) * np.cos(y / 30))
    given = core.Soundings(x, y, np.where(line == 1, true / unit, true))
    np.testing.assert_allclose(units(given, None, line if named else None).soundings.depth, true)


def test_a_cruise_may_change_its_unit_on_the_way():
    x = np.arange(1.0, 199)
    given = core.Soundings(x, x, np.where(x > 140, 4000 / FATHOM, 4000))
    found = units(given, np.full(PLANE.shape, -4100.0), np.zeros(len(x)))
    np.testing.assert_allclose(found.soundings.depth, 4000)


@pytest.mark.parametrize(
    ("relief", "sounded"), [(73, 40), (550, 300), (40, 131), (200, 656), (1500, 40), (-50, 600)]
)
def test_a_poor_relief_on_a_shelf_a_lagoon_or_a_fjord_changes_no_sounding(relief, sounded):
    x, y, line = depths.ship_lines(PLANE, 6)
    given = core.Soundings(x, y, sounded * (1 + 0.05 * np.sin(x / 9)))
    found = units(given, np.full(PLANE.shape, -1.0 * relief), line)
    assert (found.unit == 1).all() and not found.bias.any()


def test_lines_along_a_slope_are_not_taken_for_two_units():
    x, y = (each.ravel() for each in np.meshgrid(np.arange(1.0, 199), [90, 96, 102]))
    slope = -np.clip(1000 * FATHOM ** ((PLANE.centres()[1] - 96) / 6), 100, 4000)
    given = core.Soundings(x, y, 1000 * FATHOM ** ((y - 96) / 6))
    assert (units(given, slope, y).unit == 1).all()


@pytest.mark.parametrize(
    ("name", "extent"), [("nsea86", (1, 9, 52, 57.5)), ("ew9704", (-52, -44, 12, 19))]
)
def test_a_real_cruise_is_converted_only_if_it_is_in_fathoms(data, name, extent):
    gravity, _, ships, _ = depths.cruise_case(data, name, extent)
    relief, one = formats.builtin_relief(gravity.geometry).values, np.zeros(len(ships.x))
    for unit in (1, FATHOM):
        found = convert_soundings(replace(ships, depth=ships.depth / unit), one, gravity, relief)
        assert np.mean(found.unit == unit) > 0.995 and not found.bias.any()
