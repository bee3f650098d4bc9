"""Tiled maps that circle the globe, and that reach the poles."""

from dataclasses import replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core.numerics.statistics import rms
from altigrid.core.simulation.altimeters.orbits import ORBITS, ground_track
from altigrid.core.tiling import crossovers as network
from altigrid.core.tiling.tiles import cut_tiles
from altigrid.core.tiling.zones import zones_of

GLOBE = core.GridGeometry.covering((-180, 180, -90, 90), 1.0)


@pytest.fixture(scope="module")
def field():
    """A random geoid of degrees 12 to 36, whose gravity is known term by term."""
    terms = 0.05 * np.tril(np.random.default_rng(0).normal(size=(2, 37, 37)))
    terms[:, :12] = terms[1, :, 0] = 0
    return core.HarmonicModel("random", terms)


@pytest.fixture(scope="module")
def tracks(field):
    rng, orbit = np.random.default_rng(0), replace(ORBITS["cryosat-2"], inclination=90.5)
    ground = ground_track(orbit, GLOBE.extent, 14, 0.07, rng)
    height = field.at(ground.lon, ground.lat, core.Quantity.GEOID)
    height += rng.normal(0, 0.02, len(height)) + rng.normal(0, 0.3, 999)[ground.number]
    return core.Tracks.from_arrays(ground.lon, ground.lat, height, ground.number, ground.time)


def test_the_weights_of_tiles_round_the_globe_sum_to_one():
    for side, margin, rim in (
        np.random.default_rng(0).integers((20, 1, 0), (400, 120, 5), (20, 3)).tolist()
    ):
        total = np.zeros((180 + 2 * rim, 360))
        for tile in cut_tiles(GLOBE, side, margin, rim, reach_km=3000):
            top, left, rows, columns = tile.box
            total[top : top + rows, (left - rim + np.arange(columns)) % 360] += tile.weights()
        np.testing.assert_allclose(total, 1)


@pytest.mark.parametrize(("south", "north", "count"), [(-90, 90, 3), (-66, 66, 1), (0, 90, 2)])
def test_the_weights_of_the_zones_sum_to_one(south, north, count):
    zones = zones_of(GLOBE, south, north)
    assert len(zones) == count
    np.testing.assert_allclose(sum(zone.weight(GLOBE.y) for zone in zones), 1)


@pytest.mark.slow
def test_the_globe_is_as_right_at_the_poles_and_at_180_as_elsewhere(field, tracks, tmp_path):
    tiling = core.TileOptions(tmp_path, GLOBE.extent, 1.0, 130, keep_points=True)
    made = core.gravity_in_tiles([tracks], None, tiling)
    assert made.levelling.found == pytest.approx(len(core.find_crossovers(tracks)), rel=0.01)
    lon, lat = np.abs(GLOBE.centres())
    half_turn = replace(tracks, x=tracks.x % 360 - 180)
    turned = core.gravity_in_tiles([half_turn], None, replace(tiling, keep_points=False))
    for grid, other, quantity in (
        (made.gravity, turned.gravity, core.Quantity.GRAVITY),
        (made.geoid, turned.geoid, core.Quantity.GEOID),
    ):
        truth = core.reference_grid(field, GLOBE, quantity).values
        miss = grid.values - truth
        miss -= miss.mean() * (quantity == core.Quantity.GEOID)
        assert (usual := rms(miss[lat < 60])) < 0.06 * rms(truth)
        for cells in (np.abs(lat - 66) < 4, lat > 86):
            assert rms(miss[cells]) < usual
        # The gaps between tracks set the error of a strip, so the same ground is the yardstick.
        assert rms((grid.values - np.roll(other.values, 180, 1))[lon > 178]) < 0.25 * usual
    level = made.tracks.good()  # of 0.3 m of bias and 0.02 m of noise, about the noise is left
    assert np.std(level.height - field.at(level.x, level.y, core.Quantity.GEOID)) < 0.05


def test_passes_searched_in_groups_are_levelled_as_well(field, tracks, tmp_path, monkeypatch):
    monkeypatch.setattr(network, "_MOST_PER_SEARCH", 10_000)
    monkeypatch.setattr(network, "_FEWEST_PASSES_PER_SEARCH", 150)
    cap = tracks.take(tracks.y > 60)
    tiling = core.TileOptions(tmp_path, (-180, 180, 60, 90), 1.0, 50, keep_points=True)
    made = core.grid_in_tiles([cap], core.SmoothRecipe(), tiling, core.AdjustmentModel.BIAS)
    assert made.levelling.found == pytest.approx(len(core.find_crossovers(cap)), rel=0.05)
    assert made.levelling.used < 0.6 * made.levelling.found
    assert np.std(made.tracks.height - field.at(cap.x, cap.y, core.Quantity.GEOID)) < 0.025
