import re

import numpy as np
import pytest

from altigrid.core import AltigridError, Grid, GridGeometry


def test_values_sit_at_pixel_centres_north_row_first():
    geometry = GridGeometry.covering((10, 12, 0, 1), 0.5)
    assert geometry.x.tolist() == [10.25, 10.75, 11.25, 11.75]
    assert geometry.y.tolist() == [0.75, 0.25]


def test_a_plane_is_sampled_exactly_in_either_longitude_convention():
    geometry = GridGeometry.covering((178, -178, 0, 2), 0.5)
    x, y = geometry.centres()
    values = Grid(2 * x + y, geometry).sample(np.array([179.1, -179.1, 170]), np.full(3, 1.2))
    np.testing.assert_allclose(values, [359.4, 363.0, np.nan])


def test_a_grid_cannot_be_changed():
    grid = Grid(np.zeros((2, 2)), GridGeometry.covering((0, 1, 0, 1), 0.5))
    with pytest.raises(ValueError, match="read-only"):
        grid.values[0, 0] = 1


def test_a_refused_grid_names_a_cell_size_that_fits():
    with pytest.raises(AltigridError, match="CELL_SIZE") as refusal:
        GridGeometry.covering((0, 30, 0, 30), 1e-5).require_memory(3000)
    fits = float(re.search(r"CELL_SIZE of (\S+)", str(refusal.value))[1])
    assert 5e9 < GridGeometry.covering((0, 30, 0, 30), fits).size * 3000 <= 8e9
