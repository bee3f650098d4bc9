import numpy as np
import pytest
from scipy import ndimage, signal

from altigrid.core import PLANE, GridGeometry
from altigrid.core.numerics.local_means import local_mean
from altigrid.core.numerics.spectral import filters
from altigrid.core.numerics.spectral.periodogram import profile_coherence, radial_spectrum

NOISE = np.random.default_rng(0).normal(size=(120, 160))
CELLS = GridGeometry.covering((0, 160, 0, 120), 1, PLANE)


@pytest.mark.parametrize("order", [1, 2, 4, 10])
def test_butterworth_is_scipys_filter_run_forwards_and_back(order):
    k = np.geomspace(0.01, 1, 30)
    response = signal.freqs(*signal.butter(order, 2 * np.pi / 50, analog=True), k)[1]
    assert filters.butterworth(k, 50, order) == pytest.approx(np.abs(response) ** 2, abs=1e-12)


def test_a_gaussian_gain_on_cosines_is_a_blur_with_mirrored_edges():
    k = filters.cosine_wavenumbers(NOISE.shape, (2.0, 1.0))
    found = filters.cosine_filtered(NOISE, filters.gaussian(6 * k))
    assert found == pytest.approx(ndimage.gaussian_filter(NOISE, (3, 6), truncate=9), abs=1e-12)


def test_the_power_of_white_noise_is_its_variance():
    power = radial_spectrum(3 * NOISE, CELLS).power
    assert power[5:].mean() == pytest.approx(9, rel=0.1)  # some thousands of degrees of freedom


def test_coherence_is_a_half_where_signal_and_noise_are_equal():
    profiles = [np.array([np.arange(160), a, a + b]) for a, b in zip(NOISE[:60], NOISE[60:])]
    assert profile_coherence(profiles, 1.0).coherence[-8:].mean() == pytest.approx(0.5, abs=0.05)


def test_a_local_mean_weights_the_known_cells_by_a_gaussian():
    known, (row, column) = NOISE < 1, np.indices(NOISE.shape)
    weights = known * np.exp(-((row - 60) ** 2 + (column - 80) ** 2) / (2 * 5**2))
    found = local_mean(np.where(known, NOISE, np.nan), known, CELLS, 5 * CELLS.cell_km)
    # scipy cuts the window off at four sigmas.
    assert found[60, 80] == pytest.approx(np.average(NOISE, weights=weights), abs=1e-4)
