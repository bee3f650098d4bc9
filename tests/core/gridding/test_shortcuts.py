"""What makes a fit quick gives the same as the plain way."""

import numpy as np
import pytest
from scipy import fft, linalg

from altigrid import core
from altigrid.core.gridding import samples
from altigrid.core.gridding.least_squares import local_smoothing, smoothing, solver
from altigrid.core.gridding.least_squares.settings import Smoothing
from altigrid.core.gridding.least_squares.tension import spectral_smoothing
from altigrid.core.gridding.weights import noise_weight, normal_stencils
from altigrid.core.gridding.weights.track_filter import TrackFilter
from altigrid.core.numerics import stencils
from altigrid.core.numerics.markov import five_band_solver, markov_precision
from altigrid.core.numerics.roughness import Roughness
from altigrid.core.tracks.sampling import sustained
from support.operators import assert_adjoint
from support.surveys import lines, straight, survey


def noise_model(white=0.02, eddies=0.08):
    source = core.SourceNoise("", 2.0, False, white, 0, 0, 0, 0, eddies, 0.3, 0.5)
    return core.NoiseModel((source,), 30.0, 0.02, True, True)


def test_the_five_band_solver_is_lapacks_banded_one():
    rng = np.random.default_rng(0)
    bands = markov_precision(np.array([3, 40, 7]), np.ones(3), np.array([0.2, 0.5, 2]))
    bands[0] += rng.random(50)
    right = rng.normal(size=50)
    expected = linalg.solveh_banded(bands, right, lower=True)
    np.testing.assert_allclose(five_band_solver(bands)(right), expected, atol=1e-12)


def test_a_large_grids_sliced_product_is_that_of_its_matrix(monkeypatch):
    monkeypatch.setattr(stencils, "_WORTH_SLICING", 0)
    cells, rng = core.GridGeometry(0, 61, 0.1, 0.07, 9, 7), np.random.default_rng(0)
    roughness = Roughness(cells, [0.1, rng.random(cells.shape), 1], 6.0)
    sliced, values = stencils.Diagonals([roughness.stencil()]), rng.normal(size=cells.size)
    np.testing.assert_allclose(sliced(values), roughness(values), atol=1e-10)
    assert_adjoint(sliced, sliced, cells.size)


def test_two_halves_of_a_survey_weigh_as_the_whole(monkeypatch):
    tracks, rng = survey(days=40).tracks.good(), np.random.default_rng(0)
    cells = core.GridGeometry.covering((49, 55, -37, -32), 0.1)
    placed = samples.Samples.place(tracks, cells, noise=noise_model())
    values, residual = rng.normal(size=cells.size), rng.normal(size=len(placed))

    def products():
        weight = noise_weight.NoiseWeight(placed, noise_model())
        slopes = stencils.Diagonals([weight.approximations()[0]()])
        return np.r_[weight(residual), weight.normal(values), slopes(values)]

    whole = products()
    for module in (noise_weight, normal_stencils):
        monkeypatch.setattr(module, "WORTH_HALVING", 0)
    np.testing.assert_allclose(products(), whole, atol=1e-9)


@pytest.mark.parametrize(("eps", "tension"), [(0.3, 0.02), (2.0, 0.005)])
def test_the_tracks_spectrum_gives_the_smoothing_of_the_prior_that_drew_them(eps, tension):
    size, rng = 1024, np.random.default_rng(0)
    k = 2 * np.pi * np.hypot(fft.fftfreq(size)[:, None], fft.rfftfreq(size))
    k[0, 0] = np.inf
    amplitude = 0.02 / eps / (k * ((1 - tension) * k**2 + tension))
    field = fft.irfft2(fft.rfft2(rng.normal(size=(size, size))) * amplitude)
    rows = [straight((0, y), (2 * size - 2, y), size) for y in range(0, 2 * size, 32)]
    tracks = lines(
        *rows,
        height=lambda x, y, _: field[np.rint(y / 2).astype(int), np.rint(x / 2).astype(int)],
        frame=core.Frame(geographic=False, km_per_unit=1.0),
    )
    cells = core.GridGeometry.covering((-4, 2 * size + 4, -4, 2 * size + 4), 2.0, tracks.frame)
    quiet = noise_model(1e-6, 0)
    found = spectral_smoothing(
        samples.Samples.place(tracks, cells, noise=quiet), quiet, 3, 60, 1e-4
    )
    # One draw of a few thousand independent bends fixes them to about this.
    assert found.eps == pytest.approx(eps, rel=0.1)
    assert found.tension == pytest.approx(tension, rel=0.25)


def test_nothing_is_searched_for_when_the_whole_smoothing_is_given(monkeypatch):
    monkeypatch.delattr(smoothing, "make_folds")
    options = core.GriddingOptions(fit=core.Fit.DERIVATIVE, roughener=2, eps=1.5, tension=0.05)
    made = core.grid_least_squares(survey(days=100).tracks, options=options)
    assert made.settings.smoothing == (2, 1.5, 0.05)


@pytest.mark.slow
def test_a_preconditioner_renewed_for_changed_weights_saves_iterations(monkeypatch, data):
    pytest.importorskip("osgeo")
    from altigrid import formats

    tracks = formats.read_tracks(data / "saral-atlantic" / "ssh-year", extent=(-25, -15, -12, -2))
    tracks = core.remove_reference(tracks, formats.builtin_egm96())
    renewed = core.grid_least_squares(tracks)
    monkeypatch.setattr(solver, "_MOST_REWEIGHTED", np.inf)
    kept = core.grid_least_squares(tracks)
    assert len(renewed.convergence) < 0.9 * len(kept.convergence)
    assert np.nanstd(renewed.grid.values - kept.grid.values) < renewed.noise.unit


def test_eps_that_rises_where_there_are_no_data_costs_no_iterations():
    tracks = survey(days=100).tracks.good()
    cells = core.GridGeometry.covering((49, 57, -37, -32), 0.05)
    placed = samples.Samples.place(tracks, cells, noise=noise_model())
    first = np.where(cells.centres()[0] > 55.5, 0.05, 3.0)

    def iterations(*eps):
        track_filter = TrackFilter(1.0, noise=noise_model())
        surface = solver.SurfaceSolver(placed, track_filter, [1e-4, 0.02, 1], eps[0])
        for each in eps:
            surface.set_eps(each)
            equations = surface.equations(rough=True)
        return equations.solve(tolerance=1e-5).iterations

    assert iterations(first, 3.0) == iterations(3.0) < 60


@pytest.mark.parametrize("response", [0.8, 1.9])
def test_a_second_step_of_eps_lands_where_a_linear_update_would_settle(response):
    cells = core.GridGeometry.covering((50, 52, -36, -34), 0.05)
    placed = samples.Samples.place(survey(days=100).tracks.good(), cells, noise=noise_model())
    local = local_smoothing.LocalSmoothing(placed, noise_model(), Smoothing(3, 1.0, 0.01))
    eps, step, settled = 2.0, None, 4.0
    for _ in range(2):
        # The likelihood proposes `response` times the way to the settled eps, in the logarithm.
        likeliest = eps * (settled / eps) ** (response / local_smoothing._OVER_RELAXATION)
        step = local.update(local.parameters(eps) * (0.02 / likeliest) ** 2, eps, step)
        eps = step.eps
    np.testing.assert_allclose(eps, settled, rtol=0.01)


def test_sustained_steps_are_the_same_when_only_some_are_wanted():
    rng = np.random.default_rng(0)
    steps = rng.choice([0, 1, 9, 30, np.nan], 2000, p=[0.1, 0.1, 0.35, 0.4, 0.05])
    wanted = rng.random(2000) < 0.03
    wanted[[0, -1]] = True
    np.testing.assert_array_equal(sustained(steps, wanted)[wanted], sustained(steps)[wanted])
