"""Depth maps where the ground beyond the soundings is unlike that under them."""

import functools

import numpy as np
import pytest
from scipy import ndimage

from altigrid import core, formats
from altigrid.core.earth.egm import Egm2008
from altigrid.core.earth.relief import RELIEF
from altigrid.core.numerics.statistics import rms
from altigrid.core.seafloor.builtin_relief import depth_change
from altigrid.core.seafloor.soundings import subset
from support import depths, random_depths

CELLS = core.GridGeometry.covering((10, 12, -21, -19), 1 / 30)


@functools.cache
def ocean(kind):
    return random_depths.simulated(CELLS, kind, np.random.default_rng(1))


def shallow_soundings(truth, lines):
    every = depths.sounded(truth, lines, noise=1)[0]
    return subset(every, (every.depth > 0) & (every.depth < 150))


def within_two_sigma(made, truth, where):
    return np.mean((np.abs(made.bathymetry.values - truth.values) < 2 * made.error.values)[where])


@pytest.mark.parametrize("kind", ["shelf", "atoll"])
@pytest.mark.parametrize("with_regional", [False, True])
def test_the_error_holds_the_deep_sea_beside_sounded_shallows(kind, with_regional):
    gravity, truth = ocean(kind)
    regional = truth.with_values(ndimage.gaussian_filter(truth.values, 4))
    ships = shallow_soundings(truth, 12 if kind == "shelf" else 40)
    made = core.predict_depth(gravity, ships, regional if with_regional else None)
    assert within_two_sigma(made, truth, truth.values < -500) > 0.7
    # The deep sea is mapped as deep, and not as more of the shallows.
    assert np.median(made.bathymetry.values[truth.values < -2000]) < -1500


def test_the_builtin_relief_gives_the_slope_beside_a_sounded_shelf():
    gravity = depths.builtin_gravity((-7, -4, 46, 48), 0.04)  # the Bay of Biscay
    truth = formats.builtin_relief(gravity.geometry)
    made, deep = core.predict_depth(gravity, shallow_soundings(truth, 12)), truth.values < -500
    assert within_two_sigma(made, truth, deep) > 0.9
    alone = core.predict_depth(gravity).bathymetry.values
    assert rms((made.bathymetry.values - truth.values)[deep]) < 1.2 * rms(
        (alone - truth.values)[deep]
    )


def test_a_lagoon_keeps_the_depth_of_its_own_soundings():
    gravity, truth = ocean("atoll")
    ships = depths.sounded(truth, 14, noise=1)[0]
    lagoon = ndimage.binary_erosion(truth.values > -50)
    near = ndimage.distance_transform_edt(np.isnan(ships.on(CELLS)), CELLS.spacing_km) < 8
    mapped = -core.predict_depth(gravity, ships).bathymetry.values[lagoon & near]
    assert np.median(mapped) == pytest.approx(40, abs=4)
    # Cells on the rim may be taken for the flank, but none may rise towards the surface.
    assert mapped.min() > 40 / 2


def test_the_change_of_depth_with_distance_is_the_earths():
    """Other places than the table's, in the Pacific, and a distance between two of its rows."""
    lon, lat = np.random.default_rng(1).uniform([170, -20], [210, 20], (4000, 2)).T
    places = (lon, lat), (lon, lat + 40 / 111.2)
    here, there = (-RELIEF.at(*each) for each in places)
    slabs = [15.2 * Egm2008().at(*each, core.Quantity.GRAVITY) for each in places]
    sea = (here > 0) & (there > 0)
    change = (there - here + slabs[1] - slabs[0])[sea]
    assert rms(change / depth_change(here[sea], np.full(sea.sum(), 40))) == pytest.approx(
        1, abs=0.3
    )


@pytest.mark.parametrize("seed", [25, 27, 38])
def test_a_random_layout_meets_the_targets_of_the_benchmark(seed):
    found = random_depths.score(random_depths.draw_layout(seed))
    assert found["rms"] < 1.5 * found["clean"]
    assert found["rms"] < found["reference"]
    assert found["within"] > 0.7
