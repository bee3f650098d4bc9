"""Interpolation and the nearest-cell fill, against closed forms and brute force."""

import numpy as np
import pytest

from altigrid.core import Grid, GridGeometry
from altigrid.core.numerics.hole_filling import nearest_fill
from altigrid.core.numerics.resampling import (
    TiledSpline,
    bilinear_matrix,
    resampled,
    sample_bilinear,
)


def test_bilinear_interpolation_is_exact_for_a_saddle_and_level_beyond_the_edges():
    def saddle(row, column):
        return 3 + 2 * row - column + 0.5 * row * column

    values = saddle(*np.indices((7, 9)))
    places = np.random.default_rng(0).uniform(-2, 11, (2, 300))
    places[:, :2] = [[0, 6], [0, 8]]
    expected = saddle(places[0].clip(0, 6), places[1].clip(0, 8))
    assert sample_bilinear(values, places) == pytest.approx(expected)
    assert bilinear_matrix(*places, values.shape) @ values.ravel() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("extent", "cell"), [((0, 360, -90, 90), 0.5), ((-180, 180, -90, 90), 2), ((5, 65, 0, 30), 0.1)]
)
def test_whole_and_tiled_splines_recover_a_smooth_field_across_seams(extent, cell):
    def field(lon, lat):
        return np.cos(np.radians(lat)) * np.sin(np.radians(lon + 20))

    cells, rng = GridGeometry.covering(extent, cell), np.random.default_rng(0)
    grid = Grid(field(*cells.centres()), cells)
    lon, lat = rng.uniform(*extent[:2], 20_000), rng.uniform(*extent[2:], 20_000)
    # Odd reflection misses the curvature in the outer half cell: (0.1° in radians)² is 3e-6.
    assert resampled(grid, lon, lat) == pytest.approx(field(lon, lat), abs=3e-6)
    assert TiledSpline(grid).at(lon, lat) == pytest.approx(field(lon, lat), abs=3e-6)


def test_splines_give_nan_off_the_grid_and_in_holes():
    values = np.ones((10, 10))
    values[4, 4] = np.nan
    grid = Grid(values, GridGeometry.covering((0, 10, 0, 10), 1))
    x, y = np.array([4.5, 20, 5.5]), np.array([5.5, 5, 5.5])
    for found in (resampled(grid, x, y), TiledSpline(grid).at(x, y)):
        assert found == pytest.approx([np.nan, np.nan, 1], nan_ok=True)
    assert np.isnan(TiledSpline(grid).at(x[:2], y[:2])).all()


def test_nearest_fill_takes_a_cell_at_the_least_distance():
    known = np.random.default_rng(1).random((12, 15)) < 0.1
    source = nearest_fill(np.where(known, np.arange(known.size).reshape(known.shape), np.nan))
    cells = np.indices(known.shape).reshape(2, -1)
    distances = np.hypot(*(cells[:, :, None] - cells[:, None, :]))
    taken = distances[np.arange(known.size), source.ravel().astype(int)]
    assert taken == pytest.approx(distances[:, known.ravel()].min(axis=1))
