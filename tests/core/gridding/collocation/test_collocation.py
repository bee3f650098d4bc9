from dataclasses import replace

import numpy as np
import pytest

from altigrid.core import (
    GLOBE,
    PLANE,
    AltigridError,
    CollocationOptions,
    CovarianceModel,
    GridGeometry,
    Tracks,
    Trend,
    adjust_crossovers,
    collocate,
)
from altigrid.core.gridding.collocation import gridding
from altigrid.core.numerics.kriging.models import Covariance
from support import gmt
from support.surveys import held_out_error, lattice, lines, survey

WINDOW = GridGeometry.covering((0, 2, 0, 2), 0.2)


def small(**columns):
    return lines(
        *lattice(3, points=20),
        height=lambda x, y, n: np.sin(2 * x) * y + 0.03 * np.cos(99 * x * y),
        **columns,
    )


def chords(a, b):
    return np.linalg.norm(a[:, None] - b, axis=-1)


def places(tracks):
    return GLOBE.positions(tracks.x, tracks.y), GLOBE.positions(*WINDOW.centres()).reshape(-1, 3)


@pytest.mark.parametrize("model", list(CovarianceModel)[1:])
def test_every_model_is_halved_at_its_length(model):
    np.testing.assert_allclose(
        Covariance(model, 3.0, 40.0).at(np.array([0.0, 40.0])), [3, 1.5], rtol=1e-9
    )


def test_the_papers_recipe_is_its_equations_1_to_3():
    tracks = small(mission=np.repeat(["GEOS-3", "Geosat", "Seasat"], 40))
    result = collocate(tracks, WINDOW, CollocationOptions(paper_recipe=True, max_distance_km=999))
    points, cells = places(tracks)
    residual = tracks.height - tracks.height.min()

    def covariance(a, b):
        return np.mean(residual**2) / (1 + chords(a, b) / (0.4 * np.pi / 180 * 6371.0088))

    noise = np.diag(np.repeat([0.3, 0.08, 0.1], 40) ** 2)
    gain = np.linalg.solve(covariance(points, points) + noise, covariance(points, cells)).T
    posterior = covariance(cells, cells) - gain @ covariance(points, cells)
    np.testing.assert_allclose(
        result.grid.values.ravel(), tracks.height.min() + gain @ residual, atol=1e-8
    )
    np.testing.assert_allclose(result.error.values.ravel() ** 2, np.diag(posterior), atol=1e-8)
    np.testing.assert_allclose(result.posterior_covariance(), posterior, atol=1e-8)


@pytest.mark.parametrize("errors", [True, False])
def test_a_free_level_is_ordinary_kriging(errors):
    tracks = small()
    options = CollocationOptions(
        CovarianceModel.HIRVONEN,
        0.7,
        50,
        noise=0.05,
        pass_errors=False,
        trend=Trend.LEVEL,
        drop_spikes=False,
        max_distance_km=999,
    )
    result = collocate(tracks, WINDOW, options, errors=errors)
    points, cells = places(tracks)
    matrix = np.pad(
        0.49 / (1 + (chords(points, points) / 50) ** 2) + 0.05**2 * np.eye(120),
        (0, 1),
        constant_values=1,
    )
    matrix[-1, -1] = 0
    right = np.vstack([0.49 / (1 + (chords(points, cells) / 50) ** 2), np.ones(100)])
    weights = np.linalg.solve(matrix, right)
    np.testing.assert_allclose(result.grid.values.ravel(), tracks.height @ weights[:-1], atol=1e-8)
    if errors:
        np.testing.assert_allclose(
            result.error.values.ravel() ** 2, 0.49 - (weights * right).sum(axis=0), atol=1e-8
        )


def test_the_parameters_of_a_drawn_field_come_back():
    rng, base = np.random.default_rng(0), lines(*lattice(12, size=300, points=75), frame=PLANE)
    along, across = (base.x * np.sin(a) + base.y * np.cos(a) for a in np.radians([30, 120]))
    stretched = np.column_stack([along, 3 * across])
    x = 1.678 * chords(stretched, stretched) / 40
    signal = np.linalg.cholesky((1 + x) * np.exp(-x) + 1e-9 * np.eye(len(x))) @ rng.normal(
        size=len(x)
    )
    height = signal + rng.normal(0, 0.05, len(x)) + rng.normal(0, 0.5, 24)[base.pass_index]
    fit = collocate(
        replace(base, height=height), options=CollocationOptions(anisotropic=True), errors=False
    ).fit
    assert fit.covariance.model == CovarianceModel.MARKOV_2
    assert fit.covariance.azimuth == pytest.approx(30, abs=5)
    found = (
        fit.covariance.anisotropy,
        fit.covariance.length_km,
        fit.covariance.variance,
        fit.noise.white,
        fit.noise.bias,
    )
    assert found == pytest.approx((3, 40, 1, 0.05, 0.5), rel=0.35)  # one draw of a small field


def test_tiles_match_the_exact_solution_without_seams(monkeypatch):
    tracks = survey(days=60, bias=0, tilt=0, currents=0).tracks
    geometry, options = (
        GridGeometry.covering((50, 54, -36, -33), 0.04),
        CollocationOptions(CovarianceModel.MARKOV_3, 0.7, 60, noise=0.04, pass_errors=False),
    )
    tiled = collocate(tracks, geometry, options)
    monkeypatch.setattr(gridding, "EXACT_POINTS", 10_000)
    exact = collocate(tracks, geometry, options)
    difference = tiled.grid.values - exact.grid.values
    assert 0 < np.nanmax(np.abs(difference) / exact.error.values) < 0.2
    assert np.nanmax(np.abs(np.diff(difference, 2))) < 0.002  # a step, and not a slope
    np.testing.assert_allclose(tiled.error.values, exact.error.values, rtol=0.02)


def test_sparse_tracks_beat_gmts_best_with_honest_errors():
    inside = []
    for extent, seed, days, mission in (
        ((50, 60, -38, -30), 1, 35, "ers-envisat"),
        ((50, 56, -36, -31), 2, 60, "geosat-geodetic"),
        ((174, 186, 5, 15), 3, 17, "geosat-repeat"),
    ):
        known, geometry = survey(extent, seed, days, mission), GridGeometry.covering(extent, 0.1)
        truth, level = known.geoid(geometry).values, adjust_crossovers(known.tracks).tracks
        theirs = gmt.best_smoothed(
            gmt.surface(level.x, level.y, level.height, geometry),
            geometry,
            lambda v, t=truth: np.std(v - t),
        )
        result = collocate(known.tracks, geometry)
        error = (result.grid.values - truth)[result.grid.known]
        assert error.std() < theirs
        assert 0.85 < result.diagnostics().within_two_sigma < 0.995
        inside.append(np.mean(np.abs(error) < 2 * result.error.values[result.grid.known]))
    assert 0.90 <= np.mean(inside) <= 0.98


def test_held_out_geosat_passes(geosat):
    held = geosat.pass_index % 6 == 0
    grid = collocate(
        geosat.take(~held), GridGeometry.covering((40, 70, -40, -20), 0.1), errors=False
    ).grid
    assert held_out_error(geosat, held, grid) <= 0.32


def test_coincident_noise_free_points_and_constant_data_are_fine():
    twice = lines(*lattice(3, points=20) * 2, height=lambda x, y, n: x + np.sin(y))
    x, y = WINDOW.centres()
    assert np.nanstd(collocate(twice, WINDOW).grid.values - x - np.sin(y)) < 0.01
    flat = collocate(replace(twice, height=np.full(len(twice), 5.0)), WINDOW)
    np.testing.assert_allclose(flat.grid.values, 5)
    assert flat.error.values.max() < 1e-3


def test_a_noisy_mission_or_point_counts_for_less():
    noisy = np.repeat([True, False], 120)
    tracks = lines(
        *lattice(3, points=20) * 2,
        height=lambda x, y, n: x * y + noisy * np.cos(999 * (x + y)),
        mission=np.where(noisy, "a", "b"),
    )
    x, y = WINDOW.centres()
    by_point = Tracks.from_arrays(
        tracks.x, tracks.y, tracks.height, tracks.track, sigma=np.where(noisy, 0.7, 0.01)
    )
    for given, options in (
        (tracks, {}),
        (tracks, {"mission_noise": {"A": 0.7, "b": 0.01}}),
        (by_point, {}),
    ):
        assert (
            np.nanstd(collocate(given, WINDOW, CollocationOptions(**options)).grid.values - x * y)
            < 0.02
        )
    with pytest.raises(AltigridError, match="MISSION_NOISE names c"):
        collocate(tracks, WINDOW, CollocationOptions(mission_noise={"c": 1}))
