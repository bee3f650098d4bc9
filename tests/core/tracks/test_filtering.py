import numpy as np
import pytest

from altigrid.core import PLANE, AltigridError, filter_tracks
from support.surveys import lines, straight


@pytest.mark.parametrize("wavelength", [10, 20, 100, 700, 2000])
@pytest.mark.parametrize(("longest", "shortest"), [(700, None), (None, 20), (700, 20)])
def test_the_gain_is_butterworths_twice_over_with_no_phase_shift(wavelength, longest, shortest):
    tracks = lines(
        straight((0, 0), (12_000, 0), 8001),
        height=lambda x, y, n: np.sin(2 * np.pi * x / wavelength + 1),
        frame=PLANE,
    )
    gain = (1 / (1 + (wavelength / longest) ** 8) if longest else 1) / (
        1 + ((shortest or 0) / wavelength) ** 8
    )
    middle = slice(2500, -2500)
    np.testing.assert_allclose(
        filter_tracks(tracks, longest, shortest).height[middle],
        gain * tracks.height[middle],
        atol=0.003,
    )


def test_a_step_across_a_gap_does_not_ring_and_the_correction_is_recorded():
    tracks = lines(
        np.delete(straight((0, 0), (999, 0), 1000), range(490, 510), axis=0),
        height=lambda x, y, n: 5.0 * (x > 500),
        frame=PLANE,
    )
    filtered = filter_tracks(tracks, 100)
    np.testing.assert_allclose(filtered.height, 0, atol=1e-9)
    np.testing.assert_allclose(filtered.corrections["filter"], tracks.height, atol=1e-9)
    with pytest.raises(AltigridError, match="SHORTEST"):
        filter_tracks(tracks, 100, 200)
