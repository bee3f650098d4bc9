from dataclasses import replace

import numpy as np
import pytest

from altigrid.core import (
    AdjustmentModel,
    AltigridError,
    ErrorModel,
    adjust_crossovers,
    simulate_survey,
)
from altigrid.core.tracks.crossovers import network_fit as network
from support.surveys import lattice, lines, straight, survey

BIASES = np.random.default_rng(0).normal(size=25)


def biased(*polylines, **columns):
    return lines(*polylines, height=lambda x, y, track: BIASES[track], **columns)


def test_biases_come_back_with_zero_mean():
    table = adjust_crossovers(biased(*lattice()), AdjustmentModel.BIAS).parameters
    np.testing.assert_allclose(table["bias"], BIASES[1:13] - BIASES[1:13].mean(), atol=1e-5)


def test_given_damping_solves_the_papers_equation_16():
    result = adjust_crossovers(biased(*lattice(3)), AdjustmentModel.BIAS, damping=0.7, robust=False)
    design = np.array([np.eye(6)[i] - np.eye(6)[j] for i in range(3) for j in range(3, 6)])
    inverse = np.linalg.inv(design.T @ design + 0.7 * np.eye(6))
    np.testing.assert_allclose(result.parameters["bias"], inverse @ design.T @ design @ BIASES[1:7])
    np.testing.assert_allclose(
        result.parameters["bias_se"], result.noise * np.sqrt(np.diag(inverse))
    )


def test_tilts_of_north_south_tracks_are_found_against_a_fixed_mission():
    tracks = lines(
        *lattice(),
        height=lambda x, y, n: (n > 6) * BIASES[n] * (1 + y),
        mission=np.repeat(["ref", "new"], 366),
    )
    result = adjust_crossovers(tracks, fixed_mission="REF")
    np.testing.assert_allclose(result.tracks.height, 0, atol=1e-4)
    np.testing.assert_allclose(
        result.parameters["tilt"][:6], BIASES[7:13] * 1000 / 111.195, rtol=1e-3
    )


def test_a_fixed_track_sets_the_level():
    result = adjust_crossovers(biased(*lattice()), AdjustmentModel.BIAS, fixed_tracks=["3"])
    np.testing.assert_allclose(result.tracks.height, BIASES[3], atol=1e-5)
    with pytest.raises(AltigridError, match="FIXED_TRACKS names '99'"):
        adjust_crossovers(biased(*lattice()), fixed_tracks=[99])


def test_once_per_revolution_fits_long_arcs_that_a_tilt_cannot():
    tracks = simulate_survey(
        (0, 360, -60, 60),
        "jason",
        days=2,
        rate_hz=0.1,
        gravity_rms=0,
        errors=ErrorModel(0, 0, 0, noise=0),
    ).tracks
    phase = np.random.default_rng(0).uniform(0, 7, len(tracks.passes))[tracks.pass_index]
    tracks = tracks.with_correction("orbit", np.sin(2 * np.pi * tracks.time / 6745.72 + phase))
    tilted, waved = (
        adjust_crossovers(tracks, model).rms_after for model in list(AdjustmentModel)[1:]
    )
    assert tilted > 0.1
    assert waved < 0.01


def test_robust_weights_keep_spikes_out_of_the_corrections():
    clean, spiked = survey().tracks, survey(spike_fraction=0.01).tracks
    expected = adjust_crossovers(clean).tracks.corrections["crossover"]
    robust, plain = (
        np.std(adjust_crossovers(spiked, robust=choice).tracks.corrections["crossover"] - expected)
        for choice in (True, False)
    )
    assert robust < 0.02 < plain


def test_sigma_weights_the_crossovers():
    noisy = np.repeat(np.arange(12) == 0, 61)
    tracks = lines(
        *lattice(), height=lambda x, y, n: noisy * np.sin(9 * x), sigma=np.where(noisy, 1, 0.01)
    )
    result = adjust_crossovers(tracks, AdjustmentModel.BIAS, robust=False)
    assert np.ptp(result.parameters["bias"][1:]) < 1e-3


def test_simulated_standard_errors_match_the_exact_ones(monkeypatch):
    exact = adjust_crossovers(survey().tracks, damping=1.0).parameters["bias_se"]
    monkeypatch.setattr(network, "_DENSE_ERRORS", 0)
    drawn = adjust_crossovers(survey().tracks, damping=1.0).parameters["bias_se"]
    assert np.nanmedian(drawn / exact) == pytest.approx(1, abs=0.25)  # 24 draws


def test_groups_and_weak_tracks_are_named():
    stub = straight((0.1, 0.1), (0.12, 0.3))
    result = adjust_crossovers(biased(*lattice(), *lattice(4, corner=(30, 0)), stub))
    assert result.parameters["group"].tolist() == [1] * 12 + [2] * 8 + [1]
    assert (result.parameters["status"][-1], result.parameters["tilt"][-1]) == ("held", 0)
    assert "only a bias: 21." in result.warnings[0]
    assert "2 groups" in " ".join(result.warnings)


def test_flagged_points_are_ignored_but_corrected():
    tracks = lines(*lattice(), height=lambda x, y, n: BIASES[n] * (1 + x * (n < 7)))
    bad = np.arange(len(tracks)) % 20 == 0
    result = adjust_crossovers(replace(tracks, flag=bad * 1, height=tracks.height + 50 * bad))
    expected = adjust_crossovers(tracks).tracks.height + 50 * bad
    np.testing.assert_allclose(result.tracks.height, expected, atol=0.02)


def test_parallel_tracks_cannot_be_adjusted():
    with pytest.raises(AltigridError, match="no crossovers"):
        adjust_crossovers(biased(*lattice()[:6]))


def test_a_nearby_group_is_tied_and_a_distant_one_is_left():
    def height(x, y, track):
        return np.sin(x) + y / 3 + 0.05 * BIASES[track] + 1.5 * (track > 12) - 4 * (track > 20)

    tracks = lines(
        *lattice(), *lattice(4, corner=(2.05, 0)), *lattice(2, corner=(30, 0)), height=height
    )
    result = adjust_crossovers(tracks, AdjustmentModel.BIAS)
    error = result.tracks.height - np.sin(tracks.x) - tracks.y / 3
    assert np.ptp(error[tracks.track <= 20]) < 0.02
    assert np.isnan(result.parameters["tie"][20:]).all()
    assert "keep their own level: 21, 22, 23, 24" in result.warnings[-1]
