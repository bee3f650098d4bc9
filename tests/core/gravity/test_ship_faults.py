"""Faults that are planted in cruises are found and mended, and no others."""

from dataclasses import replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core.gravity.ships.base import BaseField
from altigrid.core.gravity.ships.faults import Faults
from altigrid.core.gravity.ships.motion import Motion, error_of_1930_formula
from support.planted_faults import FEW_PASSES, altimetric_base, edited

Errors = core.CruiseErrors
EARTH = BaseField(core.GLOBE)


@pytest.fixture(scope="module")
def twin():
    return core.simulate_twin((50, 52.5, -36, -34), FEW_PASSES, cell_km=2)


@pytest.fixture(scope="module")
def base(twin):
    return altimetric_base(twin)


def sailed(twin, errors, **options):
    return core.simulate_cruises(twin, [errors], **options).tracks


def left_over(tracks, found):
    """The rms error of the mended and levelled points that are kept, mGal."""
    error = found.residual + found.base - found.levels.total - tracks.attributes["gravity_true"]
    return np.sqrt(np.mean(error[found.flag == 0] ** 2))


def line(lat, knots, course, count, seconds=60.0):
    """A rhumb line from 30°W, on which the gravity is EGM2008's."""
    time, course = seconds * np.arange(count), np.radians(course)
    km = 1.852 * knots * time / 3600
    # The lengths of a degree on WGS84, km.
    lat = lat + km * np.cos(course) / (111.133 - 0.56 * np.cos(np.radians(2 * lat)))
    degree = 111.413 * np.cos(np.radians(lat)) - 0.094 * np.cos(np.radians(3 * lat))
    lon = -30 + np.cumsum(np.gradient(km) * np.sin(course) / degree)
    return core.Tracks.from_arrays(lon, lat, EARTH.at(lon, lat, 0 * lon), 1, time, unit="mGal")


@pytest.mark.parametrize(("lat", "knots", "course"), [(0, 10, 90), (60, 12, 250), (-45, 200, 90)])
def test_the_eotvos_correction_is_the_textbooks(lat, knots, course):
    tracks = line(lat, knots, course, 30)
    east = np.cos(np.radians(tracks.y)) * np.sin(np.radians(course))
    expected = 7.503 * knots * east + 0.004154 * knots**2
    assert Motion.of(tracks.positions, tracks.time).eotvos == pytest.approx(expected, rel=1.5e-3)


def test_the_formula_of_1930_differs_as_published():
    lat = np.array([0, 30, 60, 90])
    expected = -16.3 + 13.7 * np.sin(np.radians(lat)) ** 2  # for GRS80, 0.14 mGal above WGS84
    assert error_of_1930_formula(lat) == pytest.approx(expected - 0.14, abs=0.15)


@pytest.mark.parametrize(("days", "interval_s"), [(0.5, 1), (1, 60), (7, 60), (7, 300)])
def test_a_sound_cruise_has_no_faults(twin, base, days, interval_s):
    found = edited(sailed(twin, Errors(), days=days, interval_s=interval_s), base)
    assert (found.faults, found.levels.jumps) == (Faults(), ())
    assert np.mean(found.flag & ~int(core.Flag.TURN | core.Flag.STOPPED) != 0) < 0.005


ROUGH = Errors(bias=-31, drift=1.5, steps=(14, -22), bursts=2, blunders=6, turns=20)


@pytest.mark.parametrize(
    "errors",
    [
        ROUGH,
        Errors(eotvos=1),
        Errors(eotvos=2),
        Errors(eotvos=-1),
        Errors(lag_s=400),
        Errors(lag_s=-3600),
        Errors(scale=10),
        Errors(scale=1e-5),
        Errors(scale=-1),
        Errors(observed=True),
        replace(ROUGH, observed=True, eotvos=1),
        replace(ROUGH, scale=10, eotvos=2, lag_s=600),
    ],
)
def test_each_fault_is_found_and_mended(twin, base, errors):
    tracks = sailed(twin, errors, days=10)
    found = edited(tracks, base)
    assert (found.faults.scale, found.faults.eotvos) == (errors.scale, errors.eotvos)
    assert found.faults.lag_s == pytest.approx(errors.lag_s, abs=90 * bool(errors.lag_s))
    assert found.levels.bias == pytest.approx(errors.bias, abs=0.5)
    assert found.levels.drift == pytest.approx(errors.drift, abs=0.4)
    assert [size for _, size in found.levels.jumps] == pytest.approx(errors.steps, abs=2)
    assert left_over(tracks, found) < 1.4  # the noise is 0.76 mGal


def test_a_late_gravimeter_keeps_its_timely_eotvos_correction(twin, base):
    raw = sailed(twin, Errors(eotvos=1, lag_s=900))
    found = edited(raw, base, raw.height + raw.attributes["eotvos_true"])
    assert (found.faults.eotvos, found.faults.lag_s) == (0, pytest.approx(900, abs=60))
    assert left_over(raw, found) < 1.4


@pytest.mark.parametrize(("days", "interval_s"), [(1, 2), (7, 300)])
def test_bursts_blunders_and_turns_are_flagged_at_any_rate(twin, base, days, interval_s):
    errors = Errors(bursts=2, blunders=4, turns=25)
    tracks = sailed(twin, errors, days=days, interval_s=interval_s)
    wrong = np.abs(tracks.attributes["outlier_true"]) > 8
    assert np.mean(edited(tracks, base).flag[wrong] != 0) > 0.97


def test_without_times_the_units_steps_and_turns_are_still_found(twin, base):
    tracks = sailed(twin, Errors(bias=20, drift=2, steps=(15,), turns=25, scale=10))
    found = edited(replace(tracks, time=None), base)
    assert (found.faults, len(found.levels.jumps)) == (Faults(scale=10), 1)
    assert left_over(tracks, found) < 1.4


def test_the_formula_of_1930_is_mended_only_over_enough_latitudes(twin, base):
    tracks = line(-50, 11, 0, 6000, 300)  # to 41°N
    noise = np.random.default_rng(0).normal(5, 2, len(tracks))
    old = -16.44 + 13.7 * np.sin(np.radians(tracks.y)) ** 2
    assert edited(tracks, EARTH, tracks.height + noise).faults == Faults()
    found = edited(tracks, EARTH, tracks.height + noise + old)
    assert found.faults == Faults(formula_of_1930=True)
    assert found.levels.bias == pytest.approx(5, abs=0.2)

    tracks = sailed(twin, Errors(formula_of_1930=True))
    found = edited(tracks, base)
    assert found.faults == Faults(bias_of_1930=True)
    assert left_over(tracks, found) < 1


@pytest.mark.parametrize("lacking", [0, 1])
def test_on_one_straight_line_the_level_tells_if_observed_gravity_is_corrected(lacking):
    tracks = line(0, 10, 90, 900)
    values = tracks.height + np.random.default_rng(0).normal(0, 1, 900)
    found = edited(tracks, EARTH, values + 978032.53 - 0.87 - lacking * (75.03 + 0.4154))
    assert found.faults == Faults(eotvos=lacking)
    assert found.levels.bias == pytest.approx(0, abs=0.3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [40, 140, 350, 2000])
def test_exact_or_constant_values_prove_no_fault(count):
    tracks = line(10, 10, 45, count)
    found = edited(tracks, EARTH, tracks.height + 3)
    assert (found.faults, found.levels.jumps) == (Faults(), ())
    assert found.levels.bias == pytest.approx(3)
    assert edited(tracks, EARTH, 0 * tracks.height).faults == Faults()


def test_a_merge_returns_the_biases_and_faults_of_every_cruise(twin, base):
    faults = ["bias", "drift", "blunders", "turns", "no-eotvos", "gravity-units", "observed"]
    planted = core.simulate_cruises(twin, 3, faults, days=7, interval_s=120)
    merged = core.merge_gravity(
        planted.tracks, base.gravity, base.error, extent=(51, 51.3, -35, -34.7)
    )
    assert [each.name for each in merged.cruises] == list(planted.errors)
    for found, errors in zip(merged.cruises, planted.errors.values()):
        assert (found.faults.scale, found.faults.eotvos) == (errors.scale, errors.eotvos)
        assert found.bias == pytest.approx(errors.bias, abs=0.5)
