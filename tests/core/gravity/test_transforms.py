from dataclasses import replace

import numpy as np
import pytest

from altigrid.core import (
    PLANE,
    Derivative,
    Grid,
    GridGeometry,
    HarmonicModel,
    Quantity,
    derivative,
    geoid_to_gravity,
    gravity_from_geoid,
    reference_grid,
)
from altigrid.core.numerics import hole_filling as smooth_fill
from altigrid.core.numerics.spectral.transform import BandedTransform
from altigrid.core.simulation.oceans.point_masses import PointMasses
from support.operators import assert_adjoint
from support.surveys import inner_rms
from support.with_gdal import frame_of


def fields(geometry, masses):
    lon, lat = geometry.frame.lonlat(*geometry.centres())
    return Grid(masses.geoid(lon, lat), geometry), masses.gravity(lon, lat)


def masses_within(extent, seed=0):
    """Under the middle 70% of the extent: no transform can know of masses beyond its edges."""
    west, east, south, north = extent
    dx, dy = 0.15 * (east - west), 0.15 * (north - south)
    return PointMasses.scattered(
        (west + dx, east - dx, south + dy, north - dy), 20, np.random.default_rng(seed)
    )


ONE = PointMasses(*np.array([[12.0], [60.0], [20.0], [1e15]]))
ROUND_ONE = GridGeometry(6, 63, 0.06, 0.04, 200, 150)


@pytest.mark.parametrize("extent", [(0, 12, -6, 6), (0, 30, 55, 72), (170, 200, -72, -55)])
def test_point_masses_give_their_exact_gravity(extent):
    geoid, gravity = fields(GridGeometry.covering(extent, 0.04), masses_within(extent))
    assert inner_rms(gravity_from_geoid(geoid).values - gravity) < 0.02 * inner_rms(gravity)


@pytest.mark.parametrize(
    ("crs", "corner"),
    [
        (None, ()),
        ("EPSG:3857", (0.7e6, 9.0e6, 6e3, 6e3)),
        ("EPSG:3413", (2.5e6, -1.5e6, 3e3, 3e3)),
    ],
)
def test_a_buried_mass_is_a_positive_anomaly_and_attracts_the_plumb_line_in_any_projection(
    crs, corner
):
    geometry = GridGeometry(*corner, 200, 200, frame_of(crs)) if crs else ROUND_ONE
    geoid, gravity = fields(geometry, ONE)
    assert np.abs(gravity_from_geoid(geoid).values - gravity).max() < 0.01 * gravity.max() > 0.1
    lon, lat = geometry.frame.lonlat(*geometry.centres())
    north = -1e6 * (ONE.geoid(lon, lat + 1e-3) - ONE.geoid(lon, lat - 1e-3)) / 222.39
    east = (
        -1e6
        * (ONE.geoid(lon + 1e-3, lat) - ONE.geoid(lon - 1e-3, lat))
        / (222.39 * np.cos(np.radians(lat)))
    )
    for source in (geoid, Grid(gravity, geometry, "mGal")):
        for kind, expected in (
            (Derivative.NORTH_DEFLECTION, north),
            (Derivative.EAST_DEFLECTION, east),
        ):
            assert np.abs(derivative(source, kind).values - expected).max() < 0.02 * north.max()
    assert (
        np.abs(derivative(geoid, Derivative.TOTAL_HORIZONTAL).values - np.hypot(north, east)).max()
        < 0.01 * north.max()
    )


def test_vertical_gradient_and_upward_continuation_match_the_field_above():
    geoid, gravity = fields(ROUND_ONE, ONE)
    anomaly, centres = Grid(gravity, ROUND_ONE, "mGal"), ROUND_ONE.centres()
    gradient = 10 * (ONE.gravity(*centres, 0.05) - ONE.gravity(*centres, -0.05)) / 0.1
    for source in (geoid, anomaly):
        assert (
            np.abs(derivative(source, Derivative.VERTICAL_GRADIENT).values - gradient).max()
            < 0.02 * gradient.max()
        )
    above = ONE.gravity(*centres, -10)
    assert (
        np.abs(derivative(anomaly, Derivative.UPWARD_CONTINUATION).values - above).max()
        < 0.01 * above.max()
    )


def test_a_global_harmonic_has_n_minus_1_and_no_seam():
    coefficients = np.zeros((2, 41, 41))
    coefficients[0, 40, 25] = 1
    model, geometry = (
        HarmonicModel("one", coefficients),
        GridGeometry.covering((0, 360, -80, 80), 1),
    )
    geoid = reference_grid(model, geometry, Quantity.GEOID)
    expected = 9.8e5 * 39 * geoid.values / 6.371e6
    assert np.abs(gravity_from_geoid(geoid).values - expected).max() < 0.03 * expected.max()


def test_the_transform_is_self_adjoint_away_from_the_edges():
    geometry = GridGeometry.covering((0, 40, 0, 40), 1, PLANE)

    def apply(values):
        return BandedTransform(Grid(np.pad(values, 5), geometry)).filtered(np.hypot)[5:-5, 5:-5]

    assert_adjoint(apply, apply, (30, 30))


@pytest.mark.parametrize("most_cells", [400_000, 5000])
def test_holes_are_masked_again_and_hardly_disturb_their_shores(monkeypatch, most_cells):
    monkeypatch.setattr(smooth_fill, "_MOST_CELLS", most_cells)
    geoid, gravity = fields(ROUND_ONE, ONE)
    x, y = ROUND_ONE.centres()
    land = (np.hypot(x - 14, 2 * (y - 60)) < 0.7) | (x < 7)
    result = gravity_from_geoid(geoid.with_values(np.where(land, np.nan, geoid.values))).values
    np.testing.assert_array_equal(np.isnan(result), land)
    assert np.nanmax(np.abs(result - gravity)) < 0.02 * gravity.max()


def test_filters_halve_the_cut_off_and_tame_noise():
    plane = GridGeometry.covering((0, 400, 0, 400), 2, PLANE)
    wave = Grid(np.sin(2 * np.pi * plane.centres()[0] / 40), plane)
    assert inner_rms(
        geoid_to_gravity(wave, None, cutoff_km=40).gravity.values, 0.25
    ) == pytest.approx(9.80665e5 * 2 * np.pi / 4e4 / 2 / 2**0.5, rel=0.02)

    geoid, gravity = fields(GridGeometry.covering((0, 6, 0, 6), 0.03), masses_within((0, 6, 0, 6)))
    noisy = replace(
        geoid, values=geoid.values + np.random.default_rng(0).normal(0, 0.03, gravity.shape)
    )
    raw, filtered = (
        inner_rms(geoid_to_gravity(noisy, None, wiener_filter=on).gravity.values - gravity)
        for on in (False, True)
    )
    assert filtered < 0.2 * raw
