import numpy as np

from altigrid.core.numerics.blending import WeightedMean, cosine_taper


def test_opposite_tapers_add_up_to_one():
    position = np.linspace(-0.5, 1.5, 41)
    np.testing.assert_allclose(cosine_taper(position) + cosine_taper(1 - position), 1)
    np.testing.assert_allclose(cosine_taper([-1, 0, 1 / 3, 0.5, 1, 2]), [0, 0, 0.25, 0.5, 1, 1])


def test_the_mean_of_pieces_ignores_nodata_and_can_need_a_least_weight():
    mean = WeightedMean(5)
    mean.add(np.s_[:3], np.array([1.0, 1.0, np.nan]), 3.0)
    mean.add(np.s_[1:4], np.array([5.0, 5.0, 5.0]), np.array([1, 1, 0.1]))
    np.testing.assert_allclose(mean.result(), [1, 2, 5, 5, np.nan])
    np.testing.assert_allclose(mean.result(least_weight=0.25), [1, 2, 5, np.nan, np.nan])
