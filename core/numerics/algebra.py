"""Dense matrix algebra that is fast even if numpy was built without BLAS, as OSGeo4W's is.

Such a numpy multiplies large matrices up to 250 times more slowly, so scipy's BLAS and LAPACK do the
work instead. Otherwise numpy does, because it lets other threads run meanwhile and scipy may not.

Each function takes a matrix or a stack of them, as numpy's does.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module

import numpy as np

from ..libraries import lapack, linalg

_LEAST_MULTIPLICATIONS = 5000  # a smaller product takes less time than a call of scipy


def _has_blas(config: object) -> bool:
    """From `numpy.__config__`. Before 1.26 it has no `CONFIG`, and every usual build had BLAS."""
    built_with = getattr(config, "CONFIG", {}).get("Build Dependencies", {})
    return all(built_with[name].get("found") for name in ("blas", "lapack") if name in built_with)


NUMPY_HAS_BLAS = _has_blas(import_module("numpy.__config__"))


def matmul(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`a @ b`, for floating-point arrays."""
    by_vector = min(a.ndim, b.ndim) < 2  # then memory sets the speed
    if NUMPY_HAS_BLAS or by_vector or np.prod(a.shape[-2:]) * b.shape[-1] < _LEAST_MULTIPLICATIONS:
        return a @ b
    gemm = linalg.get_blas_funcs("gemm", (a, b))

    def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        # BLAS stores by columns, so it is asked for the transpose, and neither factor is copied.
        as_is = [each.flags.f_contiguous for each in (right, left)]
        factors = (each if same else each.T for each, same in zip((right, left), as_is))
        return gemm(1.0, *factors, trans_a=as_is[0], trans_b=as_is[1]).T

    return _for_each(product, (a.shape[-2], b.shape[-1]), a, b)


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """x such that `matrix @ x` is `right`, which is one vector or a matrix of columns."""
    if NUMPY_HAS_BLAS or not right.size:
        return np.linalg.solve(matrix, right)
    if right.ndim == 1:
        return solve(matrix, right[:, None])[..., 0]
    gesv = lapack.get_lapack_funcs("gesv", (matrix, right))
    return _for_each(lambda a, b: _checked(*gesv(a, b)[2:]), right.shape[-2:], matrix, right)


def invert(matrix: np.ndarray) -> np.ndarray:
    if NUMPY_HAS_BLAS:
        return np.linalg.inv(matrix)
    return solve(matrix, np.eye(matrix.shape[-1], dtype=matrix.dtype))


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """The lower factor. Raises `numpy.linalg.LinAlgError` if there is none."""
    if NUMPY_HAS_BLAS or not matrix.size:
        return np.linalg.cholesky(matrix)
    potrf = lapack.get_lapack_funcs("potrf", (matrix,))
    return _for_each(lambda each: _checked(*potrf(each, lower=1)), matrix.shape[-2:], matrix)


def eigh(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues, rising, and the eigenvectors as columns, of one symmetric matrix."""
    if NUMPY_HAS_BLAS:
        return np.linalg.eigh(matrix)
    return linalg.eigh(matrix, driver="evd", check_finite=False)


def _for_each(
    function: Callable[..., np.ndarray], shape: tuple[int, ...], *stacks: np.ndarray
) -> np.ndarray:
    """Apply a function of matrices, whose result has `shape`, across stacks that broadcast."""
    if not (count := np.broadcast_shapes(*(each.shape[:-2] for each in stacks))):
        return np.ascontiguousarray(function(*stacks))
    whole = [np.broadcast_to(each, count + each.shape[-2:]) for each in stacks]
    result = np.empty(count + shape, np.result_type(np.float32, *stacks))
    for index in np.ndindex(count):
        result[index] = function(*(each[index] for each in whole))
    return result


def _checked(result: np.ndarray, status: int) -> np.ndarray:
    if status:
        raise np.linalg.LinAlgError("The matrix is singular, or is not positive definite.")
    return result
