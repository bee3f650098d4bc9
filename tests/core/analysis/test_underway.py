import numpy as np
import pytest

from altigrid.core import Tracks
from altigrid.core.analysis.underway import under_way

STEPS = np.arange(900.0)
SCATTER = np.random.default_rng(0).uniform(size=(2, 900))


@pytest.mark.parametrize(
    ("x", "y", "time", "expected"),
    [
        pytest.param(STEPS / 300, np.sin(STEPS / 50) / 9, None, True, id="a winding track"),
        pytest.param(
            np.round(STEPS * 4e-5, 4), np.round(STEPS * 3e-5, 4), STEPS, True, id="rounded fixes"
        ),
        pytest.param(np.sort(SCATTER[0]), 0 * STEPS, None, True, id="uneven sampling"),
        pytest.param(*SCATTER, None, False, id="scattered"),
        pytest.param(np.sort(SCATTER[0]), SCATTER[1], 60 * STEPS, False, id="scattered and sorted"),
        pytest.param(STEPS % 30 / 100, STEPS // 30 / 100, None, False, id="a grid"),
        pytest.param(STEPS / 100, 0 * STEPS, 1800 * STEPS, False, id="a station each half hour"),
    ],
)
def test_only_a_steady_run_of_points_is_under_way(x, y, time, expected):
    assert set(under_way(Tracks.from_arrays(x, y, 1.0, time=time))) == {expected}
