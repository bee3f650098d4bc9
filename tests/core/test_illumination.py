import numpy as np
import pytest

from altigrid.core import PLANE, Grid, GridGeometry, Lighting, illuminate


@pytest.mark.parametrize(
    ("lighting", "azimuth"),
    [
        (Lighting.EAST, 90),
        (Lighting.NORTH, 0),
        (Lighting.NORTH_WEST, 315),
        (Lighting.SOUTH_WEST, 225),
        (Lighting.AZIMUTH, 71),
    ],
)
def test_a_plane_has_its_directional_derivative_everywhere(lighting, azimuth):
    geometry = GridGeometry.covering((0, 20, 0, 16), 2, PLANE)
    x, y = geometry.centres()
    slope = illuminate(Grid(3 * x - 5 * y, geometry), lighting, 71).values
    expected = 3 * np.sin(np.radians(azimuth)) - 5 * np.cos(np.radians(azimuth))
    assert np.isnan(slope).sum() <= 2  # two corners have no neighbour along a diagonal
    np.testing.assert_allclose(slope[np.isfinite(slope)], expected)


def test_slopes_are_microradians_on_the_ground_and_holes_do_not_grow():
    geometry = GridGeometry.covering((0, 4, 58, 62), 0.5)
    x, y = geometry.centres()
    x[3, 3] = np.nan
    slope = illuminate(Grid(x, geometry), azimuth=90)
    assert slope.unit == "µrad"
    np.testing.assert_allclose(
        slope.values, 0 * x + 1e3 / (111.195 * np.cos(np.radians(y))), rtol=1e-5
    )
