"""The one adjoint check."""

import numpy as np
import pytest


def assert_adjoint(forward, adjoint, shape, seed=0):
    """<A x, y> = <x, A' y> for random x and y, to rounding."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=shape)
    image = forward(x)
    y = rng.normal(size=image.shape)
    scale = np.linalg.norm(image) * np.linalg.norm(y)
    assert scale > 0
    assert np.vdot(image, y) == pytest.approx(np.vdot(x, adjoint(y)), abs=1e-9 * scale)
