"""The operators of the noise model, the reduction of high rates, and grids of awkward coverage."""

from dataclasses import replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core.gridding.reduction import normal_points
from altigrid.core.gridding.samples import Samples
from altigrid.core.gridding.weights.noise_weight import NoiseWeight
from altigrid.core.gridding.weights.track_filter import FilterWeight, TrackFilter
from altigrid.core.gridding.weights.track_noise import robust_trust
from altigrid.core.numerics.markov import markov_precision
from altigrid.core.numerics.roughness import Roughness
from altigrid.core.numerics.stencils import Diagonals
from support.operators import assert_adjoint
from support.surveys import lines, straight


def model(spacing_km):
    source = core.SourceNoise("", spacing_km, False, 0.02, 0, 0, 0, 0, 0.08, 0.3, 0.5)
    return core.NoiseModel((source,), 30.0, 0.02, True, True)


def profile(height, spacing_km, count, cell_km=2.0):
    """Samples of two passes over a plane, 1 km apart."""
    ends = [straight((0, y), (spacing_km * (count - 1), y), count) for y in (0, 1)]
    tracks = lines(*ends, height=lambda x, y, n: height(x), frame=core.PLANE)
    cells = core.GridGeometry.covering((-9, spacing_km * count + 9, -9, 9), cell_km, core.PLANE)
    return Samples.place(tracks, cells, noise=model(spacing_km))


def matrix_of(operator, size):
    return np.array([operator(unit) for unit in np.eye(size)])


def test_the_weight_is_the_inverse_covariance_of_noise_eddies_level_and_tilt():
    samples = profile(np.sin, 5.0, 40)
    weight, along = NoiseWeight(samples, model(5.0)), 5.0 * np.arange(40)
    apart, centred = np.abs(along[:, None] - along) / 30, (along - along.mean()) / 1000
    one = 0.02**2 * np.eye(40) + 0.08**2 * (1 + apart) * np.exp(-apart)
    one += 0.3**2 + 0.5**2 * np.outer(centred, centred)
    found = 0.02**2 * np.linalg.inv(matrix_of(weight, 80))
    # The autoregression follows the continuous function to a fraction of a per cent.
    np.testing.assert_allclose(found, np.kron(np.eye(2), one), atol=0.005 * 0.08**2)
    assert_adjoint(weight, weight, 80)
    assert_adjoint(weight.normal, weight.normal, samples.geometry.size)


@pytest.mark.parametrize(
    "make", [lambda s: NoiseWeight(s, model(7.0)), lambda s: FilterWeight(s, TrackFilter(0.6, 0.1))]
)
def test_draws_have_the_weight_as_their_covariance(make):
    weight, rng = make(profile(np.sin, 7.0, 6)), np.random.default_rng(0)
    expected = matrix_of(weight, 12)
    found = np.cov([weight.draw(rng) for _ in range(1500)], rowvar=False)
    np.testing.assert_allclose(found, expected, atol=0.13 * expected.max())


def test_the_roughness_adds_up_cell_by_cell_and_its_draws_have_its_covariance():
    cells, rng = core.GridGeometry(0, 61, 0.1, 0.07, 6, 5), np.random.default_rng(0)
    mix, values = [0.1, rng.random(cells.shape), 1], rng.normal(size=cells.shape)
    roughness = Roughness(cells, mix, 6.0)
    matrix = Diagonals([roughness.stencil()]).matrix().toarray()
    assert roughness.by_cell(values).sum() == pytest.approx(
        values.ravel() @ matrix @ values.ravel()
    )
    found = np.cov([roughness.draw(rng) for _ in range(1500)], rowvar=False)
    np.testing.assert_allclose(found, matrix, atol=0.13 * matrix.max())


def test_reduction_keeps_the_weight_and_the_waves_that_the_cells_hold():
    samples = profile(lambda x: np.sin(2 * np.pi * x / 12), 0.3, 1000)
    means = normal_points(samples, model(0.3))
    assert len(means) == pytest.approx(len(samples) * 0.3 / 1.5, rel=0.02)
    assert np.sum(1 / means.variance) == pytest.approx(len(samples))
    assert np.count_nonzero(~means.joined) == 1
    # A plain triangle would take 5% off this wave.
    assert np.quantile(np.abs(means.height - np.sin(2 * np.pi * means.along_km / 12)), 0.98) < 0.01


def test_reduction_lets_neither_short_waves_nor_spikes_through():
    """Taking every fifth sample would turn this wave into one of 16 km, at its full height."""
    folded = normal_points(profile(lambda x: np.sin(2 * np.pi * x / 1.65), 0.3, 1000), model(0.3))
    assert np.quantile(np.abs(folded.height), 0.98) < 0.02

    samples, rng = profile(lambda x: 0 * x, 0.3, 1000), np.random.default_rng(0)
    height = rng.normal(0, 0.02, 2000) + 5 * (rng.random(2000) < 0.01)
    spiked = robust_trust(replace(samples, height=height), height)
    assert np.abs(normal_points(spiked, model(0.3)).height).max() < 0.08


def test_smoothing_is_weaker_on_banks_than_on_plains_and_beats_any_one_eps():
    twin = core.simulate_twin((60, 63, -1, 1), ["saral", "jason-geodetic"], 1, relief="banks")
    cells = core.GridGeometry.covering(twin.extent, 0.025)

    def error(made):
        return np.std(
            core.gravity_from_geoid(made.grid).values
            - core.gravity_from_geoid(twin.geoid(cells)).values
        )

    made, depth = core.grid_least_squares(twin.tracks, cells), -twin.bathymetry(cells).values
    eps = made.settings.eps_map[2:-2, 2:-2]
    assert np.median(eps[depth < np.quantile(depth, 0.1)]) < 0.5 * np.median(
        eps[depth > np.median(depth)]
    )
    for factor in (0.3, 0.6, 1):
        fixed = replace(
            made.settings,
            local=False,
            eps_map=np.full(made.settings.eps_map.shape, factor * made.settings.smoothing.eps),
        )
        assert error(made) < error(core.grid_least_squares(twin.tracks, cells, settings=fixed))


def test_a_bad_run_that_two_repeats_contradict_is_not_taken_for_signal():
    missions = [core.Mission("envisat-repeat", 1, cycles=3)]
    twin = core.simulate_twin((86, 92, 14, 20), missions, 2, relief="plain")
    tracks, cells = twin.tracks, core.GridGeometry.covering(twin.extent, 1 / 15)
    middle = np.argmin(np.hypot(tracks.x - 89, tracks.y - 17))
    storm = 2 * np.exp(-(((np.arange(len(tracks)) - middle) / 4) ** 2))
    clean, spoilt = (
        core.grid_least_squares(each, cells).grid.values
        for each in (tracks, tracks.with_correction("storm", storm))
    )
    # Given a third of the weight, the storm would leave a hollow of 0.67 m.
    assert np.nanmax(np.abs(spoilt - clean)) < 0.2


def test_a_sea_that_land_cuts_off_keeps_its_own_level():
    survey = core.simulate_survey((120, 132, -14, -8), days=90, rate_hz=1).tracks
    # The geoid climbs by 20 m under a strip of land that no pass crosses.
    raised = survey.with_correction("geoid", -20.0 * (survey.x > 128) - 0.5 * survey.y)
    level = core.adjust_crossovers(
        raised.take((raised.x < 126) | (raised.x > 130)), tie=False
    ).tracks
    made = core.grid_least_squares(level, core.default_geometry(level, cell_size=0.1))
    for sea in (level.x < 126, level.x > 130):
        assert abs(np.nanmean(made.tracks.attributes["residual"][sea])) < 0.05


@pytest.mark.parametrize("cycles", [1, 8])
@pytest.mark.parametrize("gridder", [core.grid_least_squares, core.collocate, core.grid_with_pef])
@pytest.mark.slow
def test_one_pass_or_its_repeats_give_a_narrow_and_sane_strip(gridder, cycles):
    rng, lat = np.random.default_rng(0), np.linspace(-20, 0, 350)
    passes = [
        np.c_[80 + 0.35 * lat + 0.004 * lat**2 + rng.normal(0, 0.005), lat] for _ in range(cycles)
    ]
    bias = rng.normal(0, 0.05, cycles + 1)
    tracks = lines(
        *passes, height=lambda x, y, n: 0.12 * np.sin(y) + bias[n] + rng.normal(0, 0.02, len(x))
    )
    grid = gridder(tracks).grid
    assert np.nanmax(np.abs(grid.values)) < 0.4
    assert 0 < grid.known.mean() < 0.1
    with pytest.raises(core.AltigridError, match="follow one line"):
        core.tracks_to_gravity(tracks, None)


def test_the_banded_precision_is_that_of_a_stationary_autoregression_on_each_stretch():
    counts, sizes, apart = np.array([3, 9]), np.array([2.0, 0.5]), np.array([0.7, 0.2])
    bands = markov_precision(counts, sizes, apart)
    matrix = sum(np.diag(band[: 12 - lag], -lag) for lag, band in enumerate(bands))
    covariance = np.linalg.inv(matrix + np.tril(matrix, -1).T)
    for part, size, pole in zip((slice(3), slice(3, 12)), sizes, np.exp(-apart)):
        lag = np.arange(part.stop - (part.start or 0))
        lag = np.abs(lag[:, None] - lag)
        expected = size**2 * pole**lag * (1 + lag * (1 - pole**2) / (1 + pole**2))
        np.testing.assert_allclose(covariance[part, part], expected, rtol=1e-9)
    assert np.abs(covariance[:3, 3:]).max() < 1e-12
