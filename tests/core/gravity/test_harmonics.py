from math import factorial

import numpy as np
import pytest
from scipy.special import lpmv

from altigrid.core import AltigridError, GridGeometry, HarmonicModel, Quantity, reference_grid
from altigrid.core.earth.harmonics import analyse, synthesise
from altigrid.formats import builtin_egm96
from support.with_gdal import read_gfc


def test_a_harmonic_is_scipys_legendre_function_fully_normalised():
    coefficients, (n, m) = np.zeros((2, 10, 10)), (9, 4)
    coefficients[:, n, m] = 2, 3
    lat, lon = np.linspace(-1.5, 1.5, 7), np.array([0.3, 2.0])
    legendre = np.sqrt(2 * (2 * n + 1) * factorial(n - m) / factorial(n + m)) * lpmv(
        m, n, np.sin(lat)
    )
    np.testing.assert_allclose(
        synthesise(coefficients, lat, lon),
        np.outer(legendre, 2 * np.cos(m * lon) + 3 * np.sin(m * lon)),
        atol=1e-12,
    )


def test_degree_2190_obeys_the_addition_theorem_from_equator_to_pole():
    coefficients = np.zeros((2, 2191, 2191))
    coefficients[0, 2190] = 1
    lat = np.radians([0, 45, 68, 89.9, 90])
    values = synthesise(coefficients, lat, np.linspace(0, 2 * np.pi, 4400, endpoint=False))
    # The squares of the functions sum to 2n + 1; round a parallel, all but m = 0 count a half.
    squares = 2 * np.mean(values**2, axis=1) - np.mean(values, axis=1) ** 2
    np.testing.assert_allclose(squares, 4381, rtol=1e-8)


def test_analysis_undoes_synthesis():
    coefficients = np.tril(np.random.default_rng(0).normal(size=(2, 20, 20)))
    coefficients[1, :, 0] = 0
    values = synthesise(
        coefficients, np.linspace(np.pi / 2, -np.pi / 2, 41), 1 + np.arange(80) * np.pi / 40
    )
    np.testing.assert_allclose(analyse(values, 1.0, 19), coefficients, atol=1e-12)


@pytest.mark.parametrize("radius_m", [None, 6378137.0])
@pytest.mark.parametrize("south, north", [(-3, 3), (40, 70), (80, 90), (-90, 90)])
def test_many_rows_together_are_as_each_alone(radius_m, south, north):
    coefficients = np.tril(np.random.default_rng(0).normal(size=(2, 121, 121)))
    model = HarmonicModel("white", coefficients, radius_m=radius_m)
    lon, lat = np.array([10.0, 200.0]), np.linspace(north, south, 400)
    rows = model.on_lattice(lon, lat, Quantity.GRAVITY)
    alone = [model.on_lattice(lon, each, Quantity.GRAVITY)[0] for each in lat[::21, None]]
    np.testing.assert_allclose(rows[::21], alone, atol=1e-10 * np.abs(rows).max())


@pytest.mark.parametrize("pole", [90, -90])
def test_a_field_slopes_evenly_through_a_pole(pole):
    coefficients = np.zeros((2, 3, 3))
    coefficients[0, 2, 1] = 1
    lon, lat = np.arange(0.0, 360, 9), pole * (1 - np.linspace(0, 0.01, 40))
    model = HarmonicModel("tilt", coefficients)
    size = model.at(np.zeros(1), np.full(1, 45.0), Quantity.GEOID)
    expected = size * np.sin(np.radians(2 * lat)) * np.cos(np.radians(lon))
    np.testing.assert_allclose(model.at(lon, lat, Quantity.GEOID), expected, atol=1e-7 * size[0])


def test_a_taper_fades_the_last_degrees():
    model = HarmonicModel("ones", np.ones((2, 21, 21)))
    np.testing.assert_allclose(
        model.truncated(11, 8).coefficients[0, 7:, 0], [1, 1, 0.854, 0.5, 0.146], atol=1e-3
    )
    with pytest.raises(AltigridError, match="TAPER"):
        model.truncated(11, 12)


def test_the_built_in_geoid_has_ngas_test_heights():
    lat, lon, height = np.array(
        [
            [38.628155, 269.779155, -31.628],
            [-14.621217, 305.021114, -2.969],
            [46.874319, 102.448729, -43.575],
            [38.625473, 359.9995, 50.066],
            [-0.466744, 0.0023, 17.329],
        ]
    ).T
    np.testing.assert_allclose(builtin_egm96().at(lon, lat, Quantity.GEOID), height, atol=0.01)


@pytest.mark.parametrize(
    "extent", [(55, 70, -40, -25), (170, 200, 25, 40), (-40, -20, 40, 58), (200, 240, -65, -45)]
)
def test_the_built_in_field_is_that_of_the_coefficients_at_sea(data, extent):
    models, geometry = (
        (builtin_egm96(), read_gfc(data / "egm96" / "egm96.gfc")),
        GridGeometry.covering(extent, 0.25),
    )
    geoid, gravity = (
        np.subtract(*(reference_grid(m, geometry, q).values for m in models)) for q in Quantity
    )
    assert np.abs(geoid).max() < 0.03
    assert gravity.std() < 1
