"""Swaths: their lattice, their editing, their stack, and their weight in a fit."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from altigrid import core
from altigrid.core import Flag, Mission
from altigrid.core.gridding.samples import Samples
from altigrid.core.gridding.weights.noise_weight import NoiseWeight
from altigrid.core.simulation.altimeters.missions import SATELLITES
from altigrid.core.tracks.swaths.lattice import swaths_as_profiles
from altigrid.core.tracks.swaths.pixel_noise import swath_noise
from altigrid.core.tracks.swaths.slow_errors import EDDY_KM, SlowErrors

BOX = (179, 180.6, 39, 40.6)
CROSS = "cross_track_distance"


@functools.cache
def flown(cycles=7):
    return core.simulate_twin(
        BOX, [Mission("swot", cycles=cycles)], 1, noise_follows_waves=False
    ).tracks


def with_heights(tracks, height):
    return replace(tracks, height=height, height_raw=height)


def stack_of(tracks, edit=None):
    (stack,) = core.SwathStacker(edit).stream([tracks])
    return stack


def twist_rms(stack):
    """What is left of the error when its smooth part is differenced away along the track."""
    strands = swaths_as_profiles(stack)[0]
    bend = np.diff(strands.height - strands.attributes["geoid_true"], 2) / 6**0.5
    return np.sqrt(
        np.mean(bend[(np.abs(strands.step_km[1:] + strands.step_km[:-1] - 4) < 0.5)] ** 2)
    )


def near(tracks, km):
    """The pixels of one swath that lie round a place in the middle of one side."""
    own = tracks.pass_index == np.argmax(np.bincount(tracks.pass_index))
    side = np.flatnonzero(
        own & (tracks.attributes[CROSS] == np.median(np.abs(tracks.attributes[CROSS])) // 2 * 2)
    )
    apart = np.linalg.norm(tracks.positions - tracks.positions[side[len(side) // 2]], axis=1)
    return own & (apart < km), apart


def test_the_simulation_has_swots_geometry_and_noise():
    tracks = flown()
    assert tracks.swaths.all()
    strands = swaths_as_profiles(tracks)[0]
    assert np.nanmedian(strands.step_km) == pytest.approx(2, abs=0.05)
    cross = np.abs(strands.attributes["across"])
    assert (cross.min(), cross.max()) == pytest.approx((10, 60))
    for km, noise in ((34, 0.005), (60, 0.01)):
        assert np.median(strands.sigma[np.abs(cross - km) < 1]) == pytest.approx(noise, rel=0.2)
    repeats = tracks.time[(tracks.track == tracks.track[0]) & (tracks.x == tracks.x[0])]
    np.testing.assert_allclose(np.diff(repeats) / 86400, 20.86, atol=0.01)


def test_editing_finds_rain_spikes_and_a_bad_edge_and_little_else():
    tracks, rng = flown(1), np.random.default_rng(0)
    assert np.mean(core.edit_tracks(tracks).flag > 0) < 0.01
    rain, edge = near(tracks, 9)[0], tracks.attributes[CROSS] == -60
    spike = (rng.random(len(tracks)) < 0.003) & ~near(tracks, 20)[0]
    height = tracks.height + rain * rng.normal(0.03, 0.03, len(tracks)) + 0.08 * edge + 0.3 * spike
    flag = core.edit_tracks(with_heights(tracks, height)).flag
    assert np.mean(flag[rain] == Flag.RAIN) > 0.9
    assert np.mean(flag[edge] == Flag.EDGE) > 0.9
    assert np.mean(flag[spike] > 0) > 0.85
    assert np.mean(flag[~(near(tracks, 20)[0] | edge | spike)] > 0) < 0.03
    assert not core.undo_steps(replace(tracks, flag=flag), ["edittracks"])[0].flag.any()


def test_a_whole_stack_is_the_mean_of_its_cycles():
    tracks = flown()
    stack = stack_of(replace(tracks, sigma=np.full(len(tracks), 0.01)))
    place, node = np.unique(
        np.round(np.r_[tracks.x % 360 + 1j * tracks.y, stack.x % 360 + 1j * stack.y], 6),
        return_inverse=True,
    )
    means = np.bincount(node[: len(tracks)], tracks.height) / 7
    assert 0.999 * len(place) < len(stack) <= len(place)
    assert np.std(stack.height - means[node[len(tracks) :]]) < 0.002
    np.testing.assert_allclose(np.median(stack.sigma), 0.01 / 7**0.5)
    assert np.median(stack.attributes["eddies"]) == pytest.approx(0.08, rel=0.3)


def test_gaps_and_a_smooth_rain_cell_leave_no_mark_on_a_stack():
    tracks = flown()
    whole, (own, apart) = stack_of(tracks), near(tracks, 30)
    cycle = tracks.passes.cycle[tracks.pass_index]
    gaps = np.sin(9 * tracks.x + cycle) * np.sin(7 * tracks.y + 2 * cycle) > 0.6
    spoilt = with_heights(tracks, tracks.height + 0.2 * own * np.exp(-((apart / 6) ** 2)))
    assert twist_rms(stack_of(tracks.take(~gaps))) < 1.35 * twist_rms(whole)
    assert np.abs(stack_of(spoilt).height - whole.height).max() < 0.5 * 0.2 / 7


def test_cycles_that_wander_off_the_grid_stack_as_well(monkeypatch):
    fixed = SATELLITES["swot"]
    monkeypatch.setitem(
        SATELLITES, "swot", replace(fixed, orbit=replace(fixed.orbit, wander_km=1.0))
    )
    stack, still = stack_of(flown.__wrapped__()), stack_of(flown())
    assert np.median(stack.attributes["repeats"]) == 7
    assert twist_rms(stack) < 1.5 * twist_rms(still)


def test_the_order_of_pixels_and_of_batches_does_not_matter():
    tracks, order = flown(3), np.random.default_rng(0).permutation(len(flown(3)))
    cycle = tracks.passes.cycle[tracks.pass_index]
    columns = (
        each[order] for each in (tracks.x, tracks.y, tracks.height, tracks.track, tracks.time)
    )
    shuffled = core.Tracks.from_arrays(
        *columns, cycle=cycle[order], attributes={CROSS: tracks.attributes[CROSS][order]}
    )
    (batched,) = core.SwathStacker().stream(tracks.take(cycle == each) for each in (1, 2, 3))
    for other in (stack_of(shuffled), batched):
        np.testing.assert_allclose(
            np.sort(other.height), np.sort(stack_of(tracks).height), atol=1e-6
        )


def test_the_slow_errors_are_the_dense_formula():
    along, cross = (
        each.ravel() for each in np.meshgrid(10.0 * np.arange(12), [-50.0, -20, 10, 40, 60])
    )
    weight, residual = np.full(len(along), 1e4), np.random.default_rng(0).normal(size=len(along))

    def markov(places):
        apart = np.abs(places[:, None] - places) / EDDY_KM
        return (1 + apart) * np.exp(-apart)

    shapes = np.array([1 + 0 * cross, cross / 60, (cross / 60) ** 2, np.sign(cross)])
    pole, lags = np.exp(-10 / EDDY_KM), np.abs(along[:, None] - along) / 10
    sampled = pole**lags * (1 + lags * (1 - pole**2) / (1 + pole**2))  # Box and Jenkins's AR(2)
    covariance = sampled * (0.03**2 * markov(cross) + 0.01**2 * shapes.T @ shapes)
    field = SlowErrors(
        np.array([len(along)]), along, cross, weight, np.full(1, 0.03), np.full(1, 0.01)
    )
    exact = covariance @ np.linalg.solve(covariance + np.diag(1 / weight), residual)
    np.testing.assert_allclose(field.fitted(weight * residual), exact, atol=1e-8)
    draws = np.array([field.draw(np.random.default_rng(seed)) for seed in range(600)])
    assert np.abs(np.cov(draws.T) - covariance).max() < 0.25 * covariance.max()


def test_the_weight_of_swaths_and_nadir_passes_is_symmetric_and_positive():
    twin = core.simulate_twin(
        (50, 51, 0, 1), [Mission("swot", cycles=1), Mission("saral", 1, days=200)]
    )
    noise, strands = core.estimate_noise(twin.tracks), swaths_as_profiles(twin.tracks.good())[0]
    samples = Samples.place(
        strands, core.GridGeometry.covering(twin.extent, 0.05).padded(1, 1), None, noise
    )
    weight = NoiseWeight(samples, noise)
    one, other = np.random.default_rng(0).normal(size=(2, len(samples)))
    assert one @ weight(other) == pytest.approx(other @ weight(one), rel=1e-6)
    roll = np.nan_to_num(samples.cross_km) / 60 * 0.015 / noise.unit
    assert 0 < roll @ weight(roll) < 0.01 * roll @ (roll / samples.variance)


@pytest.mark.parametrize(
    "step", [core.adjust_crossovers, core.microlevel, lambda each: core.filter_tracks(each, 100)]
)
def test_a_step_along_profiles_refuses_swaths(step):
    with pytest.raises(core.AltigridError, match="wide swaths"):
        step(flown(1))


def test_heights_rounded_coarser_than_their_noise_keep_a_usable_noise():
    height = np.round(np.random.default_rng(0).normal(0, 0.0027, (200, 20)), 2)
    noise = swath_noise(height, np.arange(10.0, 50, 2), 2.0)
    assert 0.3 * height.std() < np.median(noise) < 2 * height.std()
