import numpy as np
import pytest

from altigrid import core
from altigrid.core.units import unit_named
from altigrid.formats.columns.fill_values import fill_values


@pytest.mark.parametrize(
    ("base", "size", "spellings"),
    [
        ("m", 1, "m|Metres|meter|METERS|mètres|[m]"),
        ("m", 0.01, "cm|Centimetres|0.01 m|1e-2 m"),
        ("m", 1e3, "km|kilometers"),
        ("m", 0.3048, "ft|feet|foot|international foot"),
        ("m", 1200 / 3937, "US survey foot|ftUS|us-ft"),
        ("m", 1.8288, "fathoms|fm"),
        ("mGal", 1, "mGal|milligal|MGALS|milli-gal|10^-5 m/s^2|10-5 m s-2|1e-5 m.s-2"),
        ("mGal", 1e5, "m/s2|m s-2|m/s²|m s**-2|metres per second squared"),
        ("mGal", 0.1, "g.u.|µm/s²|0.1 mGal"),
        ("mGal", 1e-3, "µGal|ugal|microgal"),
        ("Eötvös", 1, "E|Eotvos|Eötvös|eoetvoes"),
        ("µrad", 1, "µrad|microradians|micro-radians"),
        ("nT", 1, "nT|nanotesla|gammas"),
    ],
)
def test_a_unit_is_known_in_any_spelling(base, size, spellings):
    for text in spellings.split("|"):
        assert unit_named(text) == (base, pytest.approx(size)), text


@pytest.mark.parametrize("text", ["", "degC", "WGS84", "m/s", "mGal/km", "0 m"])
def test_anything_else_is_no_unit(text):
    assert unit_named(text) is None


def test_tracks_are_converted_once_and_every_gridder_labels_its_grid():
    made = core.simulate_survey((50, 51, -36, -35), days=150).tracks
    tracks = core.Tracks.from_arrays(made.x, made.y, 1e3 * made.height, made.track, unit="µGal")
    assert (tracks.unit, tracks.quantity) == ("mGal", "gravity")
    np.testing.assert_allclose(tracks.height, made.height)
    for gridder in (core.grid_least_squares, core.collocate):
        result = gridder(tracks)
        assert {band.unit for band in result.bands} == {"mGal"}
        assert not any(text.endswith(" m") for text in result.facts().values())
    with pytest.raises(core.AltigridError, match=r"gravity \(mGal\).*sea-surface"):
        core.tracks_to_gravity(tracks, None)


@pytest.mark.parametrize(
    "mark", [-9999, 99999, -32768, 1e30, -3.4028234663852886e38, 9.96921e36, 0]
)
def test_a_marker_is_told_by_standing_apart(mark):
    values = np.random.default_rng(0).normal(-30, 2, 5000)
    assert fill_values(values) == []
    values[::7] = mark
    assert fill_values(values) == [mark]


@pytest.mark.parametrize("end", [-9999, 0])
def test_a_true_value_at_the_end_of_its_like_stays(end):
    assert fill_values(np.r_[end, np.random.default_rng(0).uniform(-9990, -5, 500).round()]) == []
