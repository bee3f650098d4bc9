from functools import partial

import numpy as np
import pytest
from scipy import signal

from altigrid.core import Pef
from altigrid.core.gridding.pef.filters import Regression
from altigrid.core.gridding.pef.helix import Helix
from altigrid.core.gridding.pef.penalty import LocalFilter, PefPenalty, learn_patches
from support.operators import assert_adjoint
from support.textures import on_unit_cells

STABLE = np.array([[0, 1, -0.4], [0.1, -0.3, -0.15]])
UNSTABLE = np.array([[0, 1, -0.9], [0, -0.9, 0]])
SHAPE = (20, 150)
NOISE = np.random.default_rng(0).normal(size=SHAPE)


def test_convolution_on_the_helix_is_2d_convolution_away_from_the_edges():
    np.testing.assert_allclose(
        Helix(STABLE, SHAPE).convolve(NOISE)[1:, 1:-1], signal.convolve2d(NOISE, STABLE, "valid")
    )


@pytest.mark.parametrize("shape", [SHAPE, (150, 20)])
def test_division_is_the_recursive_filter_along_the_helix(shape):
    wound = np.zeros(shape[1] + 2)
    wound[:2], wound[-3:] = STABLE[0, 1:], STABLE[1]
    expected = signal.lfilter([1], wound, NOISE.ravel())
    np.testing.assert_allclose(Helix(STABLE, shape).divide(NOISE.reshape(shape)).ravel(), expected)


def test_every_operator_has_its_adjoint():
    helix, weight = Helix(STABLE, SHAPE), np.random.default_rng(1).random(SHAPE)
    assert_adjoint(helix.convolve, partial(helix.convolve, adjoint=True), SHAPE)
    patch = LocalFilter(Pef(UNSTABLE, 1, (1, 1), False), 0, 100, weight[:12, :50])
    for arguments in ((2.0,), (weight,), (weight, [patch])):
        penalty = PefPenalty(SHAPE, [STABLE, UNSTABLE], *arguments)
        assert_adjoint(penalty, penalty, NOISE.size)


def test_an_unstable_filter_is_recognised_and_stabilised():
    assert Helix(STABLE, SHAPE).is_minimum_phase()
    assert not Helix(UNSTABLE, SHAPE).is_minimum_phase()
    assert np.abs(Helix(UNSTABLE, SHAPE).divide(NOISE)).max() > 1e6
    assert np.abs(Pef(UNSTABLE, 1, (1, 1), False).texture()).max() < 100


def test_a_filter_comes_back_from_its_own_texture_despite_holes():
    texture = Pef(STABLE, 4.0, (1, 1), False).texture(300)
    texture[np.random.default_rng(0).random(texture.shape) < 0.05] = np.nan
    learnt = Regression.of(texture, (2, 3)).solve(on_unit_cells(texture).geometry)
    np.testing.assert_allclose(learnt.taps, STABLE, atol=0.015)  # about three standard errors
    assert learnt.variance == pytest.approx(4, rel=0.02)


def test_patches_of_one_texture_add_up_to_its_filter():
    pef = Pef(STABLE, 1.0, (1, 1), False)
    texture = pef.texture(200)
    patched = PefPenalty(
        texture.shape,
        [STABLE],
        patches=learn_patches(texture, pef, on_unit_cells(texture).geometry, 70),
    )
    probe = np.pad(np.random.default_rng(0).normal(size=(180, 180)), 10).ravel()
    expected = PefPenalty(texture.shape, [STABLE])(probe)
    assert np.std(patched(probe) - expected) < 0.06 * expected.std()
