import numpy as np
import pytest

from altigrid.core import (
    AltigridError,
    Pef,
    PefOptions,
    grid_with_pef,
    infill_with_pef,
    learn_texture,
    smooth_fill,
)
from support.textures import (
    best_smooth_error,
    biased_tracks,
    coverage,
    gap_error,
    on_unit_cells,
    random_texture,
    seafloor,
    with_holes,
)


def relative_error(truth, known, **options):
    result = infill_with_pef(with_holes(truth, known), **options)
    assert not result.warnings
    np.testing.assert_array_equal(result.grid.values[known], truth.values[known])
    return gap_error(result.grid.values, truth, known) / best_smooth_error(truth, known)


@pytest.mark.parametrize(
    ("name", "dense", "most"),
    [
        ("rise", "south", 0.75),
        ("rise", "west", 0.75),
        ("multibeam", "west", 0.88),
        ("multibeam", "south", 1.0),
    ],
)
@pytest.mark.slow
def test_real_seafloor_is_filled_better_than_by_any_smooth_fill(data, name, dense, most):
    """The multibeam's south is unlike its north; docs/accuracy.md has every layout."""
    truth = seafloor(data, name)
    assert relative_error(truth, coverage(truth.values.shape, dense)) <= most


@pytest.mark.parametrize("seed", range(3))
def test_texture_with_no_direction_is_filled_no_worse(seed):
    """To the 1% by which the best of six smooth fills, picked with the truth, can be lucky."""
    assert relative_error(random_texture(seed=seed), coverage((160, 160))) <= 1.01


def test_a_plane_wave_runs_through_a_wide_hole_and_out_to_the_edge():
    row, column = np.indices((100, 100))
    truth = on_unit_cells(np.sin(0.5 * row + 0.3 * column))
    known = ~((row > 75) & (np.abs(column - 50) < 12))
    assert gap_error(infill_with_pef(with_holes(truth, known)).grid.values, truth, known) < 0.1


def test_padding_keeps_one_edge_out_of_the_other():
    truth = random_texture(100, 4, 90)
    known = np.broadcast_to(np.arange(100) >= 3, (100, 100))
    pef = learn_texture(truth).pef
    disturbed = truth.with_values(
        truth.values + 5 * np.sin(np.arange(100))[:, None] * (np.arange(100) > 96)
    )
    one, other = (
        infill_with_pef(with_holes(grid, known), pef).grid.values for grid in (truth, disturbed)
    )
    assert np.abs(one - other)[~known].max() < 0.1


@pytest.mark.slow
def test_patches_and_training_areas_follow_two_grains():
    left = np.arange(200) < 100
    truth = on_unit_cells(
        np.where(left, *(random_texture(200, 6, azimuth).values for azimuth in (50, 130)))
    )
    known = coverage((200, 200))
    assert relative_error(truth, known, patch_km=40) < 0.9 * relative_error(truth, known)
    trained = infill_with_pef(
        with_holes(truth, known), training=np.broadcast_to(left, known.shape)
    ).grid.values
    assert gap_error(trained, truth, known | ~left) < 0.7 * gap_error(trained, truth, known | left)


def test_scattered_cells_are_learnt_from_at_coarser_scales():
    truth = random_texture(160, 6, 45)
    known = np.random.default_rng(0).random((160, 160)) < 0.2
    result = infill_with_pef(with_holes(truth, known))
    assert result.learning.multiscale
    assert gap_error(result.grid.values, truth, known) < best_smooth_error(truth, known)


@pytest.mark.parametrize(
    "taps", [[[0, 1, -0.9], [0, -0.9, 0]], [[0, 1, -3], [5, 2, -4]], [[0, 1, -1]]]
)
def test_no_filter_blows_up(taps):
    truth = random_texture(60)
    result = infill_with_pef(
        with_holes(truth, coverage((60, 60))), Pef(np.array(taps), 1, (1, 1), False)
    )
    assert np.abs(result.grid.values).max() < 4 * np.abs(truth.values).max()


def test_constant_data_are_filled_with_the_constant_and_teach_nothing():
    grid = with_holes(on_unit_cells(np.full((60, 60), 7.0)), coverage((60, 60)))
    np.testing.assert_allclose(infill_with_pef(grid).grid.values, 7)
    with pytest.raises(AltigridError, match="no texture"):
        learn_texture(grid)


def test_too_little_to_learn_on_is_an_error():
    with pytest.raises(AltigridError, match="no usable training area"):
        learn_texture(random_texture(60), np.eye(60, dtype=bool))


def test_a_membrane_fills_a_hole_with_the_harmonic_function_round_it():
    row, column = np.indices((40, 40))
    truth, known = on_unit_cells(1.0 * row**2 - column**2), np.hypot(row - 20, column - 18) > 9
    assert gap_error(smooth_fill(with_holes(truth, known), 1).values, truth, known) < 0.01


@pytest.mark.parametrize(
    ("name", "options"),
    [("rise", {}), ("multibeam", {}), ("multibeam", {"patch_km": 60, "vary_eps": True})],
)
@pytest.mark.slow
def test_biased_tracks_grid_better_with_the_filter_than_without(data, name, options):
    truth = seafloor(data, name)
    result = grid_with_pef(biased_tracks(truth), truth.geometry, PefOptions(**options))
    gaps = ~coverage(truth.values.shape)
    ours, smooth = (
        np.nanstd((grid.values - truth.values)[gaps]) for grid in (result.grid, result.smooth)
    )
    assert result.learning is not None
    assert ours < smooth


@pytest.mark.slow
def test_with_nothing_dense_filters_are_learnt_along_the_tracks():
    truth = random_texture(100)
    result = grid_with_pef(biased_tracks(truth, dense=None), truth.geometry)
    assert result.pef is None
    assert np.nanstd(result.grid.values - truth.values) < 1.05 * np.nanstd(
        result.smooth.values - truth.values
    )
