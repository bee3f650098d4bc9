"""Where numpy has no BLAS, scipy's gives the same answers and does the heavy work."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from altigrid.core.numerics import algebra
from support.installed import ROOT, link_checkout

RANDOM = np.random.default_rng(0)
LAYOUTS = [np.ascontiguousarray, np.asfortranarray, lambda a: np.repeat(a, 2, axis=-1)[..., ::2]]


@pytest.fixture(autouse=True)
def no_blas(monkeypatch):
    monkeypatch.setattr(algebra, "NUMPY_HAS_BLAS", False)


def positive_definite(*stack):
    root = RANDOM.normal(size=(*stack, 30, 60))
    return root @ root.swapaxes(-1, -2)


def assert_same(found, expected):
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_allclose(found, expected, atol=1e-4 if found.dtype == "f4" else 1e-10)


def test_a_build_without_blas_is_recognised():
    def built_with(**libraries):
        return algebra._has_blas(SimpleNamespace(CONFIG={"Build Dependencies": libraries}))

    openblas, none = {"name": "openblas", "found": True}, {"name": "none"}
    assert built_with(blas=openblas, lapack=openblas)
    assert algebra._has_blas(SimpleNamespace())
    assert not built_with(blas=none, lapack=none)
    assert not built_with(blas=openblas, lapack={"name": "auto", "found": False})


@pytest.mark.parametrize("types", [("f8", "f8"), ("f4", "f4"), ("f4", "f8"), ("f8", "c16")])
@pytest.mark.parametrize(
    "shapes",
    [
        ((40, 30), (30, 20)),
        ((3, 40, 30), (30, 20)),
        ((2, 1, 40, 30), (3, 30, 20)),
        ((0, 40, 30), (30, 20)),
        ((40, 0), (0, 20)),
        ((40, 30), (30,)),
    ],
)
def test_products_are_numpys(shapes, types):
    a, b = (RANDOM.normal(size=shape).astype(kind) for shape, kind in zip(shapes, types))
    for first in LAYOUTS:
        for second in LAYOUTS:
            assert_same(algebra.matmul(first(a), second(b)), a @ b)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("stack", [(), (4,)])
def test_solutions_and_factors_are_numpys_and_spare_their_arguments(stack, layout):
    symmetric = layout(positive_definite(*stack))
    matrix = layout(symmetric + RANDOM.normal(size=symmetric.shape))
    right = layout(RANDOM.normal(size=(*stack, 30, 5)) * (1 + 2j))
    assert_same(algebra.solve(matrix, right), np.linalg.solve(matrix, right))
    assert_same(algebra.invert(matrix), np.linalg.inv(matrix))
    assert_same(algebra.cholesky(symmetric), np.linalg.cholesky(symmetric))
    if not stack:
        assert_same(
            algebra.solve(matrix, right[:, 0].real), np.linalg.solve(matrix, right[:, 0].real)
        )
        values, vectors = algebra.eigh(symmetric)
        assert_same(vectors * values @ vectors.T, symmetric)


@pytest.mark.parametrize("function", [algebra.invert, algebra.cholesky])
def test_a_singular_matrix_raises_numpys_error(function):
    with pytest.raises(np.linalg.LinAlgError):
        function(np.ones((3, 3)))


@pytest.mark.slow
def test_the_main_jobs_leave_numpy_little_to_do_and_make_the_same_maps(tmp_path):
    places = os.pathsep.join(map(str, [ROOT / "tests", link_checkout(tmp_path)]))
    command = [sys.executable, "-m", "support.numpy_algebra"]
    printed = subprocess.check_output(command, env={**os.environ, "PYTHONPATH": places})
    for job, outcome in json.loads(printed).items():
        usual, left = (sum(outcome[route].values()) for route in ("with", "without"))
        assert left < 0.05 * usual, (job, outcome["without"])
        assert outcome["difference"] < 1e-5, job  # of the map's standard deviation
