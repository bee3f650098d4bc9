"""The chain over twin oceans: mixes of missions, the error map, repeats and the slope correction."""

from dataclasses import replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core import Mission
from altigrid.core.numerics.spectral.periodogram import radial_spectrum
from support.twins import (
    FIVE,
    coastline,
    error,
    half_sparse,
    mapped,
    miss,
    shore_km,
    within_two_sigma,
)

CELL = 1.5 / 60


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_adding_any_mission_at_any_rate_never_raises_the_error(seed):
    rng = np.random.default_rng(seed)
    south, west = rng.uniform(-50, 48), rng.uniform(-180, 180)
    ocean = {"seed": seed, "relief": str(rng.choice(["ridge", "banks", "seamounts"]))}
    missions = [
        Mission(str(name), float(rng.choice([1, 2, 5, 20]))) for name in rng.permutation(FIVE)
    ]
    errors = []
    for count in (1, 2, 3):
        twin = core.simulate_twin((west, west + 2.5, south, south + 2), missions[:count], **ocean)
        errors.append(error(twin, mapped(twin, CELL).gravity))
    assert (np.divide(errors[1:], errors[:-1]) < 1.01).all(), (missions, errors)


def test_a_high_rate_is_no_worse_and_a_noisy_one_does_no_harm():
    def error_of(*missions):
        twin = core.simulate_twin((60, 62.5, -1, 1), missions, 5)
        return error(twin, mapped(twin, CELL).gravity)

    assert error_of(Mission("saral", 20)) < 1.01 * error_of(Mission("saral", 5))
    assert error_of(Mission("saral", 1), Mission("ers-1", 20)) < 1.01 * error_of(
        Mission("saral", 1)
    )


@pytest.fixture(scope="module")
def twin():
    return core.simulate_twin((20, 25, -12, -9), ["saral", "jason-geodetic", "geosat"], 6)


@pytest.mark.parametrize("gridder", [core.Gridder.LEAST_SQUARES, core.Gridder.COLLOCATION])
@pytest.mark.slow
def test_the_error_map_holds_in_dense_and_in_sparse_parts(twin, gridder):
    made = mapped(twin, 2 / 60, half_sparse(twin), gridder=gridder, errors=True)
    assert all(0.9 <= share <= 0.98 for share in within_two_sigma(twin, made))
    dense, sparse = (np.nanmedian(half) for half in np.array_split(made.error.values, 2, axis=1))
    assert sparse > 2 * dense


@pytest.mark.slow
def test_tiles_give_the_same_errors_and_a_filter_raises_them(twin, tmp_path):
    whole = mapped(twin, 2 / 60, errors=True)
    tiling = core.TileOptions(tmp_path, twin.extent, 2 / 60, 90)
    tiled = core.gravity_in_tiles(
        [twin.tracks], None, tiling, core.GravityOptions(errors=True, cutoff_km=30)
    )
    assert tiled.tiles == 2
    assert all(0.9 <= share <= 0.99 for share in within_two_sigma(twin, tiled))
    assert np.mean(tiled.error.values) > 1.1 * np.mean(whole.error.values)

    # At the stated resolution, the true error is about as strong as the map.
    wavelength = whole.pilot.resolution.wavelength_km
    k, signal = radial_spectrum(whole.gravity.values, whole.gravity.geometry)
    wrong = radial_spectrum(miss(twin, whole.gravity), whole.gravity.geometry)[1]
    assert wavelength == pytest.approx(
        2e-3 * np.pi / k[1:][np.argmax((wrong > signal)[1:])], rel=0.3
    )


def test_400_repeats_neither_swamp_a_geodetic_mission_nor_multiply_the_crossovers():
    box, repeats = (60, 62.5, -1, 1), Mission("jason-repeat", 1, cycles=400)
    alone, both = (
        core.simulate_twin(box, missions, 7) for missions in (["saral"], ["saral", repeats])
    )
    before, after = mapped(alone, CELL), mapped(both, CELL)
    assert after.stacked[0] >= 400
    assert after.levelling.found < 1.5 * before.levelling.found
    assert error(both, after.gravity) < 1.01 * error(alone, before.gravity)
    tracks = after.tracks
    assert len(tracks) == len(both.tracks)
    np.testing.assert_allclose(
        tracks.height, tracks.height_raw - sum(tracks.corrections.values()), atol=1e-9
    )
    jason = tracks.take((tracks.mission == "Jason-3") & (tracks.flag == 0))
    assert np.std(jason.height - jason.attributes["geoid_true"]) < 0.05  # the eddies alone are 0.08


def test_the_slope_correction_takes_out_what_an_altimeter_gains_over_a_trench():
    survey = core.simulate_survey((50, 53, -36, -34), errors=core.ErrorModel(0, 0, 0, noise=0.005))

    def geoid(y):
        return -15 * np.exp(-(((y + 35) * 111.195 / 40) ** 2))

    def gain(y):
        slope = (geoid(y + 1e-4) - geoid(y - 1e-4)) / 22.239
        return slope**2 * 708e3 / 2

    raw, cells = survey.tracks, core.GridGeometry.covering(survey.extent, 0.025)
    height = raw.height - raw.attributes["geoid_true"] + geoid(raw.y) + gain(raw.y)
    tracks = replace(raw, height=height, height_raw=height)
    plain, corrected = (
        core.tracks_to_gravity(
            tracks, None, cells, core.GravityOptions(slope_correction=each)
        ).geoid.values
        for each in (False, True)
    )
    assert gain(cells.y).max() > 0.03
    np.testing.assert_allclose((plain - corrected).mean(axis=1), gain(cells.y), atol=0.001)


def test_gravity_reaches_a_coast_with_spoilt_echoes_and_its_error_holds():
    twin = core.simulate_twin((60, 63, -1, 1), ["saral", "geosat"], 2, coast=True)
    land = core.LandMask(coastline(twin))
    tracks = land.flag(twin.tracks)
    cells = core.default_geometry(tracks, twin.extent, CELL)
    options = core.GravityOptions(errors=True)
    made = core.tracks_to_gravity(tracks, None, cells, options, land=land.cells(cells))
    shore = (shore_km(twin, cells) < 20) & ~land.cells(cells)
    assert made.gravity.known[shore].mean() > 0.98
    wrong = miss(twin, made.gravity)[shore]
    assert np.nanstd(wrong) < 0.4 * twin.gravity(cells).values[shore].std()
    assert np.mean(np.abs(wrong) < 2 * made.error.values[shore]) > 0.9
