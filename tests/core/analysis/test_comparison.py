import numpy as np
import pytest
from scipy import fft

from altigrid.core import compare_with_grid, compare_with_points
from support.surveys import lines, straight
from support.textures import on_unit_cells


def test_the_figures_are_the_textbook_ones():
    grid = on_unit_cells(np.tile(np.arange(10.0), (10, 1)))
    points = lines(
        straight((0.5, 5), (12.5, 5), 13),
        height=lambda x, y, n: 2 * (x - 0.5),
        frame=grid.geometry.frame,
    )
    assert compare_with_points(grid, points).figures() == pytest.approx(
        {
            "count": 10,
            "bias": -4.5,
            "rms": 28.5**0.5,
            "sd": 8.25**0.5,
            "spread": 1.4826 * 2.5,
            "correlation": 1,
            "resolution": None,
        }
    )


def test_the_resolution_is_where_noise_equals_signal():
    signal, noise = np.random.default_rng(0).normal(size=(2, 400, 600))
    signal = fft.irfft(
        fft.rfft(signal) / (1e-2 + (20 * fft.rfftfreq(600)) ** 2)
    )  # as strong as the noise at 20 km
    grid = on_unit_cells(signal)
    points = lines(
        *(straight((0.5, y), (599.5, y), 600) for y in np.arange(0.5, 400)),
        height=lambda x, y, n: (signal + noise)[::-1].ravel(),
        frame=grid.geometry.frame,
    )
    assert compare_with_points(grid, points).resolution_km == pytest.approx(20, rel=0.1)
    assert compare_with_grid(grid, signal + noise).resolution_km == pytest.approx(20, rel=0.1)
