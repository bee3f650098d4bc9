import csv
import lzma

import numpy as np
import pytest
from scipy import ndimage

from altigrid.core import GridGeometry, Tracks, adjust_crossovers, microlevel
from altigrid.core.simulation.oceans.point_masses import PointMasses
from altigrid.core.tracks.smoothing import smooth_profiles
from support import gmt
from support.surveys import lines, straight, survey


def test_the_spline_halves_its_cut_off_and_does_not_cross_a_gap():
    along = np.arange(2000.0)
    wave = np.sin(2 * np.pi * along / 100)
    assert np.abs(
        smooth_profiles(wave, np.ones(2000), np.ones(1999), 100, 1)[500:1500]
    ).max() == pytest.approx(0.5, abs=0.01)
    level, step = 1.0 * (along > 999), np.where(along[1:] == 1000, np.nan, 1)
    np.testing.assert_allclose(
        smooth_profiles(level, np.ones(2000), step, 100, 1), level, atol=1e-6
    )


def test_at_most_half_the_track_error_is_left_and_the_noise_is_not_smoothed():
    extent = (50, 58, -38, -32)
    noisy, quiet = survey(extent).tracks, survey(extent, noise=0).tracks
    adjusted = adjust_crossovers(noisy).tracks
    error = quiet.height - quiet.attributes["geoid_true"] - adjusted.corrections["crossover"]
    correction = microlevel(adjusted).tracks.corrections["microlevel"]
    # A plane that all the tracks share is no error of any one of them.
    design = np.column_stack([np.ones(len(error)), noisy.x, noisy.y, noisy.x * noisy.y])
    before, after = (
        np.std(e - design @ np.linalg.lstsq(design, e, rcond=None)[0])
        for e in (error, error - correction)
    )
    assert after < 0.5 * before
    assert np.diff(correction, 2)[noisy.links()[1:] & noisy.links()[:-1]].std() < 0.02 * 0.04


@pytest.mark.parametrize("days", [520, 60])
def test_error_free_tracks_over_a_seamount_are_left_alone(days):
    base, mass = survey(days=days).tracks, PointMasses(*np.array([[52.0], [-34.5], [8.0], [2e15]]))
    tracks = Tracks.from_arrays(base.x, base.y, mass.geoid(base.x, base.y), base.track)
    assert np.abs(microlevel(tracks).tracks.corrections["microlevel"]).max() < 0.02 * np.ptp(
        tracks.height
    )


def test_parallel_lines_are_levelled_within_a_given_limit():
    rng, field = np.random.default_rng(0), survey().field
    clean = lines(
        *(straight((50, lat), (54, lat), 120) for lat in np.linspace(-36, -33, 80)),
        height=lambda x, y, n: field.geoid(x, y),
    )
    error = (
        0.6 * ndimage.gaussian_filter1d(rng.normal(size=(80, 120)), 12)
        + rng.normal(0, 0.1, (80, 1))
    ).ravel()
    tracks = clean.with_correction("error", -error - rng.normal(0, 0.03, len(error)))
    assert np.std(error - microlevel(tracks).tracks.corrections["microlevel"]) < 0.5 * error.std()
    assert (
        np.abs(microlevel(tracks, limit=0.05, cutoff_km=90).tracks.corrections["microlevel"]).max()
        == 0.05
    )


def test_stripes_leave_a_block_of_british_aeromagnetic_lines(data):
    """The published lines were read off levelled contour maps, so level errors are put back in."""
    with lzma.open(data / "survey-lines" / "britain-magnetic.csv.xz", "rt") as file:
        rows = [
            row
            for row in csv.reader(file)
            if row[2].startswith(("-1.", "-2.")) and row[3].startswith("58.")
        ]
    x, y, anomaly = np.array([[row[2], row[3], row[5]] for row in rows], dtype=float).T
    real = Tracks.from_arrays(x, y, anomaly, [row[0] + row[1] for row in rows])
    striped = real.with_correction(
        "levels", np.random.default_rng(0).normal(0, 8, len(real.passes))[real.pass_index]
    )
    geometry = GridGeometry.covering((-2.6, -1.4, 58.1, 58.8), 0.01)

    def stripes(tracks):
        return np.diff(
            gmt.surface(tracks.x, tracks.y, tracks.height, geometry).mean(axis=1), 2
        ).std()

    assert stripes(striped) > 2 * stripes(real)
    assert stripes(microlevel(striped).tracks) < 1.05 * stripes(real)
