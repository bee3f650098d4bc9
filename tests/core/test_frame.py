import numpy as np
import pytest

from altigrid.core.frame import GLOBE, longitude_range, norm


def test_pole_to_equator_is_ten_thousand_km():
    ends = GLOBE.positions(np.array([0.0, 123.0]), np.array([90.0, 0.0]))
    assert GLOBE.ground_distance(norm(ends[0] - ends[1])) == pytest.approx(10_007.6, abs=0.1)


@pytest.mark.parametrize(
    ("longitudes", "expected"),
    [
        ([10, 20], (10, 20)),
        ([200, 210], (200, 210)),
        ([170, -170], (170, 190)),
        ([350, 10], (-10, 10)),
        ([-160, 205], (-160, -155)),
        (np.arange(0, 360.0), (0, 359)),
    ],
)
def test_the_range_of_longitudes_is_the_shortest_arc(longitudes, expected):
    assert longitude_range(np.array(longitudes, dtype=float)) == expected
