"""Robust statistics: scales, white noise, outlier weights, and means and medians by group."""

from __future__ import annotations

import math

import numpy as np

from ..messages import tr

MAD_TO_SIGMA = 1.4826
"""The standard deviation of a Gaussian over its median absolute value (closed form)."""
_Q90_TO_SIGMA = 1 / 1.6449
"""The same for the 90th percentile of its absolute value (closed form)."""
_NEGLIGIBLE = 1e-3
"""A median below this share of the 90th percentile is a rounded zero (rule of thumb)."""
_CACHE_BLOCK = 8192
"""The number of values worked on at once, few enough to stay in the processor's cache."""


def rms(values: np.ndarray) -> float:
    """Root mean square; NaN for no values."""
    return float(np.sqrt(np.mean(np.square(values)))) if np.size(values) else float("nan")


def robust_rms(values: np.ndarray) -> float:
    """The standard deviation of zero-mean Gaussian values, from their median absolute value.

    Coarsely rounded data can be zero more often than not. The 90th percentile is then used.
    """
    if not np.size(values):
        return float("nan")
    sizes = np.abs(np.ravel(values)).astype(float, copy=False)
    largest = sizes.max()
    median = np.nan if np.isnan(largest) else float(_row_medians(sizes[None])[0])
    if median > _NEGLIGIBLE * largest or median > _NEGLIGIBLE * (upper := np.quantile(sizes, 0.9)):
        return MAD_TO_SIGMA * median
    return float(_Q90_TO_SIGMA * upper)


def robust_spread(values: np.ndarray) -> float:
    """`robust_rms` about the median, for values whose mean is not zero."""
    return robust_rms(values - np.median(values)) if np.size(values) else float("nan")


def group_robust_rms(group: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """`robust_rms` in each of `count` groups; NaN for an empty one. `group` is in rising order.

    It has no fallback for rounded data, since a small group has no usable 90th percentile. The
    result can thus be zero, and callers set a lower limit.
    """
    return MAD_TO_SIGMA * group_medians(group, np.abs(values), count)


def spread_in_words(values: np.ndarray, unit: str) -> str:
    """The plain and the robust rms of the values, as text for a log."""
    size = rms(values)
    decimals = int(np.clip(np.ceil(2 - np.log10(size)), 0, 4)) if 0 < size < np.inf else 4
    plain, robust = (f"{each:.{decimals}f}" for each in (size, robust_rms(values)))
    return tr("rms {rms} {unit}, robust {robust} {unit}").format(
        rms=plain, robust=robust, unit=unit
    )


def difference_gain(order: int) -> float:
    """The factor by which differences of this order raise the standard deviation of white noise."""
    return math.sqrt(math.comb(2 * order, order))


def unbroken_differences(joined: np.ndarray, order: int) -> np.ndarray:
    """Which differences of this order span no gap. `joined[i]` links values i and i + 1."""
    for _ in range(order - 1):
        joined = joined[1:] & joined[:-1]
    return joined


def noise_from_differences(differences: np.ndarray, order: int) -> float:
    """The standard deviation of white noise, from differences that have removed the smooth signal."""
    return robust_rms(differences) / difference_gain(order) if np.size(differences) else 0.0


def white_noise(
    values: np.ndarray, joined: np.ndarray, variance: np.ndarray | None = None
) -> float:
    """The white noise of a profile, from its third differences; zero if it is too short.

    `joined[i]` links values i and i + 1. If their relative `variance` is given, the result is the
    noise of a point whose relative variance is 1.
    """
    third = np.diff(values, 3) / (1 if variance is None else np.sqrt(variance[1:-2]))
    return noise_from_differences(third[unbroken_differences(joined, 3)], 3)


def outlier_weights(residual: np.ndarray, limit: float | np.ndarray) -> np.ndarray:
    """Robust least-squares weights: 1 up to `limit`, and (limit / residual)² beyond.

    Good data keep their full weight, and an outlier's influence falls as 1 / residual.
    """
    size = np.abs(residual)
    weights, beyond = np.ones(size.shape), size > limit
    weights[beyond] = np.square(np.broadcast_to(limit, size.shape)[beyond] / size[beyond])
    return weights


def group_means(
    group: np.ndarray, values: np.ndarray, count: int = 0, weights: np.ndarray | None = None
) -> np.ndarray:
    """Mean of `values` in each group 0, 1, ...; zero for a group without weight."""
    total = np.bincount(group, values if weights is None else values * weights, count)
    size = np.bincount(group, weights, count)
    return np.divide(total, size, out=np.zeros(len(size)), where=size > 0)


def group_medians(group: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Median of `values` in each of `count` groups; NaN for an empty one. `group` is in rising order.

    It is nine times as fast as `scipy.ndimage.median` on a million values.
    """
    edges = np.searchsorted(group, np.arange(count + 1))
    sizes, medians = np.diff(edges), np.full(count, np.nan)
    order, ends = grouped(sizes), np.cumsum(np.bincount(sizes, minlength=1))
    for size in np.flatnonzero(np.diff(ends)) + 1:  # all the groups of one size at once
        own = order[ends[size - 1] : ends[size]]
        medians[own] = _row_medians(values[edges[own, None] + np.arange(size)])
    return medians


def grouped(keys: np.ndarray) -> np.ndarray:
    """The stable argsort of non-negative integers, three times as fast as numpy's on a million.

    It sorts by 16 bits at a time, for which numpy uses a radix sort.
    """
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    for shift in range(16, int(keys.max(initial=0)).bit_length(), 16):
        order = order[np.argsort((keys >> shift).astype(np.uint16)[order], kind="stable")]
    return order


def running_median(values: np.ndarray, size: int) -> np.ndarray:
    """The median of every `size` consecutive values, for a small odd size. The ends are not padded.

    It is five times as fast as `scipy.ndimage.median_filter` on a million values.
    """
    count, medians = len(values) - size + 1, []
    for first in range(0, count, _CACHE_BLOCK):
        stop = min(first + _CACHE_BLOCK, count)
        lagged = [values[first + lag : stop + lag] for lag in range(size)]
        # Forgetful selection: of more than half the values, neither extreme can be the median.
        candidates = lagged[: size // 2 + 1]
        for new in lagged[size // 2 + 1 :]:
            low, high, middle = np.minimum(candidates[0], new), np.maximum(candidates[0], new), []
            for each in candidates[1:]:
                middle.append(np.minimum(np.maximum(each, low), high))
                low, high = np.minimum(low, each), np.maximum(high, each)
            candidates = middle
        medians.append(candidates[0])
    return np.concatenate([values[:0], *medians])


def _row_medians(table: np.ndarray) -> np.ndarray:
    """The median of each row. The rows are reordered in place, and NaN sorts last."""
    half, odd = divmod(table.shape[1], 2)
    table.partition(half)
    return table[:, half] if odd else (table[:, half] + np.fmax.reduce(table[:, :half], axis=1)) / 2


def round_step(rough: float, steps: tuple[float, ...] = (1, 2, 5)) -> float:
    """The round number nearest to `rough`: one of `steps` times a power of ten."""
    choices = np.r_[steps, 10] * 10 ** np.floor(np.log10(rough))
    return float(f"{choices[np.argmin(np.abs(np.log(choices / rough)))]:.3g}")
