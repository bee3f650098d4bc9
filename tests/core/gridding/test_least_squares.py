from dataclasses import replace

import numpy as np
import pytest

from altigrid.core import (
    PLANE,
    AltigridError,
    EpsMethod,
    Fit,
    GriddingOptions,
    GridGeometry,
    Roughener,
    Solver,
    SpikeWeighting,
    Tracks,
    adjust_crossovers,
    default_geometry,
    grid_least_squares,
)
from altigrid.core.gridding.least_squares import smoothing
from support import gmt
from support.surveys import galilee, held_out_error, lattice, lines, slope_error, straight, survey


def gridded(tracks, geometry=None, **options):
    return grid_least_squares(tracks, geometry, GriddingOptions(**options))


@pytest.mark.parametrize(
    ("extent", "days", "noise"),
    [
        ((50, 55, -36, -32), 520, 0.04),
        ((177.5, 182.5, -36, -32), 520, 0.04),
        ((-3, 3, 58, 61), 200, 0.08),
        ((100, 104, -2, 2), 260, 0.02),
    ],
)
def test_raw_spiked_tracks_beat_gmts_chain_on_clean_ones(extent, days, noise):
    spiked = survey(extent, days=days, noise=noise, spike_fraction=0.003)
    clean = adjust_crossovers(survey(extent, days=days, noise=noise).tracks).tracks
    geometry = GridGeometry.covering(extent, 2 / 60)
    truth = spiked.geoid(geometry)
    theirs = gmt.best_smoothed(
        gmt.surface(clean.x, clean.y, clean.height, geometry),
        geometry,
        lambda values: slope_error(values, truth),
    )
    wrapped = replace(spiked.tracks, x=(spiked.tracks.x + 180) % 360 - 180)
    result = gridded(wrapped, geometry)
    assert not result.warnings
    assert slope_error(result.grid.values, truth) < 0.9 * theirs


@pytest.mark.parametrize("roughener", list(Roughener))
def test_the_derivative_fit_sees_a_plane_through_any_biases(roughener):
    tracks = lines(*lattice(), height=lambda x, y, n: 3 * x - 2 * y + 10 * (n - 6.5))
    grid = gridded(tracks, fit=Fit.DERIVATIVE, roughener=roughener).grid
    x, y = grid.geometry.centres()
    np.testing.assert_allclose(grid.values, 3 * x - 2 * y, atol=1e-3)


def test_constant_heights_give_a_constant_grid():
    result = gridded(lines(*lattice(), height=lambda x, y, n: 0 * x + 7))
    np.testing.assert_allclose(result.grid.values, 7)
    assert not result.warnings


def test_parallel_lines_keep_the_slope_across_them():
    grid = gridded(lines(*lattice(12)[:12], height=lambda x, y, n: 5 * y + np.sin(2 * x))).grid
    x, y = grid.geometry.centres()
    assert np.abs(grid.values - 5 * y - np.sin(2 * x)).max() < 0.05


def test_nothing_is_differenced_across_a_gap():
    broken = np.delete(straight((0, 1.01), (2, 1.01), 61), range(25, 36), axis=0)
    tracks = lines(*lattice(), broken, height=lambda x, y, n: 20.0 * (n == 13) * (x > 1))
    assert (
        np.ptp(gridded(tracks, fit=Fit.DERIVATIVE, spikes=SpikeWeighting.NONE).grid.values) < 1e-3
    )


@pytest.mark.slow
def test_robust_weights_drop_a_spike_but_keep_the_flanks_that_the_threshold_cuts():
    def seamount(x, y, _):
        return 2 * np.exp(-((x - 1) ** 2 + (y - 1) ** 2) / 0.08)

    tracks = lines(*lattice(25), height=seamount)
    noise = np.random.default_rng(0).normal(0, 0.02, len(tracks)) + 30 * (
        np.arange(len(tracks)) == 500
    )
    errors = []
    for spikes in SpikeWeighting:
        grid = gridded(tracks.with_correction("noise", noise), spikes=spikes).grid
        errors.append(np.abs(grid.values - seamount(*grid.geometry.centres(), None)).max())
    assert errors[0] < 0.08
    assert min(errors[1:]) > 0.3


def test_plain_iterations_find_the_long_wavelengths_last():
    tracks = survey(days=100).tracks
    geometry = default_geometry(tracks, cell_size=0.05)
    fixed = {
        "fit": Fit.DERIVATIVE,
        "roughener": Roughener.LAPLACIAN,
        "eps": 0.2,
        "tension": 0.0,
        "spikes": SpikeWeighting.NONE,
    }
    final = gridded(tracks, geometry, **fixed).grid.values
    runs = [
        gridded(tracks, geometry, solver=Solver.PLAIN, iterations=n, **fixed)
        for n in (10, 100, 5000)
    ]
    early, later, last = (np.nanstd(run.grid.values - final) / np.nanstd(final) for run in runs)
    assert [len(run.convergence) for run in runs[:2]] == [10, 100]
    assert early > 0.5 > later > 1e-3 > last


def test_cross_validation_finds_about_the_best_eps():
    known = survey()
    geometry = GridGeometry.covering(known.extent, 2 / 60)
    truth = known.geoid(geometry)
    chosen = gridded(known.tracks, geometry)
    order, eps, tension = chosen.settings.smoothing
    others = [
        slope_error(
            gridded(
                known.tracks, geometry, roughener=order, eps=eps * k, tension=tension
            ).grid.values,
            truth,
        )
        for k in (0.25, 0.6, 1.6, 4)
    ]
    assert slope_error(chosen.grid.values, truth) < 1.1 * min(others)


def test_lomasks_balance_settles_within_his_fifteen_rounds(monkeypatch):
    def balanced():
        return gridded(survey().tracks, eps_method=EpsMethod.BALANCE).settings.smoothing.eps

    early = balanced()
    monkeypatch.setattr(smoothing, "_BALANCE_ROUNDS", 60)
    assert early == pytest.approx(balanced(), rel=0.1)
    assert 0.1 < early < 0.9  # away from its start at 1; he found 0.3


def test_eps_varies_between_dense_and_sparse_ground_and_both_stay_filled():
    known = survey((50, 56, -37, -31))
    tracks = known.tracks.take(
        (known.tracks.y < -34) | (known.tracks.time < known.tracks.time.min() + 23 * 86400)
    )
    geometry = GridGeometry.covering(known.extent, 0.05)
    uniform, varied = (gridded(tracks, geometry, vary_eps=choice) for choice in (False, True))
    assert varied.grid.known[10:-10, 10:-10].all()
    north, south = varied.settings.eps_map[15].mean(), varied.settings.eps_map[-15].mean()
    assert abs(np.log(north / south)) > 0.1
    truth = known.geoid(geometry)
    assert slope_error(varied.grid.values, truth, 12) < 1.05 * slope_error(
        uniform.grid.values, truth, 12
    )


def test_a_global_grid_has_no_seam():
    ring = [straight((0, lat), (359, lat), 360) for lat in range(-8, 9, 2)]
    tracks = lines(
        *ring,
        *(straight((lon, -9), (lon, 9), 19) for lon in range(0, 360, 5)),
        height=lambda x, y, n: np.sin(np.radians(5 * x)),
    )
    grid = gridded(tracks, GridGeometry.covering((-180, 180, -8, 8), 1)).grid
    assert np.abs(grid.values - np.sin(np.radians(5 * grid.geometry.x))).max() < 0.01


def test_an_extent_away_from_the_tracks_says_where_they_are():
    with pytest.raises(AltigridError, match="No point lies inside EXTENT.*x 0 to 2"):
        gridded(lines(*lattice()), GridGeometry.covering((20, 21, 0, 1), 0.1))


@pytest.mark.parametrize("points", [2, 3, 40])
def test_a_single_short_track_is_reproduced(points):
    tracks = lines(straight((0, 0), (1, 0.7), points), height=lambda x, y, n: 2 * x)
    assert np.abs(gridded(tracks).tracks.attributes["residual"]).max() < 0.01


def test_progress_only_goes_forward():
    seen = []
    grid_least_squares(survey(days=100).tracks, progress=seen.append)
    assert len(seen) > 30
    assert np.diff(seen).min() > -1e-9


@pytest.mark.slow
def test_geosat_residuals_are_levels_and_madagascar_is_tame(geosat):
    result = gridded(geosat, max_distance_km=1000)
    assert result.residual_pefs[2] == pytest.approx([1, -1], abs=0.003)
    x, y = result.grid.geometry.centres()
    island = result.grid.values[(np.abs(x - 46) < 2.5) & (y > -25)]
    coast = geosat.height[(np.abs(geosat.x - 46) < 4) & (geosat.y > -26.5)]
    assert coast.min() - 2 < island.min() < island.max() < coast.max() + 2


@pytest.mark.slow
def test_held_out_geosat_passes_are_predicted_better_than_by_gmt(geosat):
    held = geosat.pass_index % 6 == 0
    grid = gridded(geosat.take(~held), GridGeometry.covering((40, 70, -40, -20), 0.1)).grid
    assert held_out_error(geosat, held, grid) < 0.32


@pytest.mark.slow
def test_galilee_shows_no_ship_tracks(data):
    tracks = Tracks.from_arrays(*galilee(data), frame=PLANE)

    def stripes(grid):
        """The lines run east-west here, and their offsets survive an average along them."""
        x, y = grid.geometry.x, grid.geometry.y
        profile = grid.values[np.ix_((y > 246) & (y < 251), (x > 202) & (x < 207))].mean(axis=1)
        return np.diff(profile, 2).std()

    ours = gridded(tracks, default_geometry(tracks, cell_size=0.05)).grid
    theirs = ours.with_values(gmt.surface(tracks.x, tracks.y, tracks.height, ours.geometry))
    assert stripes(ours) < 0.1 * stripes(theirs)
    assert -258 < np.nanmin(ours.values) < np.nanmax(ours.values) < -195


@pytest.mark.parametrize(("fit", "eps"), [(Fit.HEIGHT, 10.0), (Fit.DERIVATIVE, 3.0)])
def test_a_wave_of_the_length_that_the_log_calls_damped_keeps_about_half_its_height(fit, eps):
    ends = [((0, at), (160, at)) for at in range(161)] + [((at, 0), (at, 160)) for at in range(161)]
    passes = [straight(*each, 161) for each in ends]
    cells = GridGeometry(0, 160, 1, 1, 160, 160, PLANE)
    fixed = {"fit": fit, "eps": eps, "roughener": 2, "tension": 0.0, "spikes": SpikeWeighting.NONE}

    def fitted(km):
        tracks = lines(*passes, height=lambda x, y, n: np.sin(2 * np.pi * x / km), frame=PLANE)
        return gridded(tracks, cells, **fixed)

    made = fitted(fitted(20.0).damped_km)
    wave = np.sin(2 * np.pi * cells.x / made.damped_km)[30:-30]
    # The estimate leaves out the few per cent that bilinear interpolation loses.
    assert made.grid.values[80, 30:-30] @ wave / (wave @ wave) == pytest.approx(0.5, abs=0.05)
    assert f"{made.damped_km:.3g} km" in made.facts()["Smoothing"]
