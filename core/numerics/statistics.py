"""Scale estimates and robust weights."""

from __future__ import annotations

import numpy as np

from ..messages import tr

_MAD_TO_SIGMA = 1.4826
_Q90_TO_SIGMA = 1 / 1.6449
_BLOCK = 8192
"""So many values stay in the processor's cache."""


def rms(values: np.ndarray) -> float:
    """Root mean square; NaN for no values."""
    return float(np.sqrt(np.mean(np.square(values)))) if np.size(values) else float("nan")


def robust_rms(values: np.ndarray) -> float:
    """The rms that Gaussian values with this median magnitude would have.

    Coarsely rounded data can be zero more often than not; the 90th percentile then stands in.
    """
    if not np.size(values):
        return float("nan")
    sizes = np.abs(np.ravel(values)).astype(float, copy=False)
    largest = sizes.max()
    middle = float(_medians(sizes[None])[0]) if largest == largest else largest
    if middle > 1e-3 * largest or middle > 1e-3 * (upper := np.quantile(sizes, 0.9)):
        return _MAD_TO_SIGMA * middle
    return float(_Q90_TO_SIGMA * upper)


def spread_in_words(values: np.ndarray, unit: str) -> str:
    """The plain and the robust rms of values, for a log."""
    size = rms(values)
    decimals = int(np.clip(np.ceil(2 - np.log10(size)), 0, 4)) if 0 < size < np.inf else 4
    plain, robust = (f"{each:.{decimals}f}" for each in (size, robust_rms(values)))
    return tr("rms {rms} {unit}, robust {robust} {unit}").format(
        rms=plain, robust=robust, unit=unit
    )


def robust_spread(values: np.ndarray) -> float:
    """Standard deviation estimated from the median absolute deviation."""
    return robust_rms(values - np.median(values)) if np.size(values) else float("nan")


def white_noise(
    values: np.ndarray, joined: np.ndarray, variance: np.ndarray | None = None
) -> float:
    """Point-to-point noise of a profile, from its third differences; zero if it has none.

    `joined` says which values are neighbours of the next. Given their relative `variance`, the
    noise is that of a point for which it is 1.
    """
    whole = joined[2:] & joined[1:-1] & joined[:-2]
    third = np.diff(values, 3) / (1 if variance is None else np.sqrt(variance[1:-2]))
    return robust_rms(third[whole]) / np.sqrt(20) if whole.any() else 0.0


def outlier_weights(residual: np.ndarray, limit: float | np.ndarray) -> np.ndarray:
    """Least-squares weights: 1 up to `limit`, (limit / residual)² beyond.

    Good data keep their full weight, and the pull of an outlier falls as it grows.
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
    """Median of `values` in each of `count` groups; NaN for an empty one. `group` ascends."""
    edges = np.searchsorted(group, np.arange(count + 1))
    sizes, medians = np.diff(edges), np.full(count, np.nan)
    order, ends = grouped(sizes), np.cumsum(np.bincount(sizes, minlength=1))
    for size in np.flatnonzero(np.diff(ends)) + 1:  # groups of one size make a table
        own = order[ends[size - 1] : ends[size]]
        medians[own] = _medians(values[edges[own, None] + np.arange(size)])
    return medians


def grouped(keys: np.ndarray) -> np.ndarray:
    """The stable order of integers from 0 up. It takes 16 bits at a time, which numpy sorts by counting."""
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    for shift in range(16, int(keys.max(initial=0)).bit_length(), 16):
        order = order[np.argsort((keys >> shift).astype(np.uint16)[order], kind="stable")]
    return order


def running_median(values: np.ndarray, size: int) -> np.ndarray:
    """The median of each `size` values in a row, for a small odd size: `size - 1` fewer than went in."""
    count, medians = len(values) - size + 1, []
    for first in range(0, count, _BLOCK):
        stop = min(first + _BLOCK, count)
        lines = [values[first + lag : stop + lag] for lag in range(size)]
        # The least and the greatest of more than half of them cannot be the median.
        kept, waiting = lines[: size // 2 + 1], lines[size // 2 + 1 :]
        for line in waiting:
            low, high, middle = np.minimum(kept[0], line), np.maximum(kept[0], line), []
            for each in kept[1:]:
                middle.append(np.minimum(np.maximum(each, low), high))
                low, high = np.minimum(low, each), np.maximum(high, each)
            kept = middle
        medians.append(kept[0])
    return np.concatenate([values[:0], *medians])


def _medians(table: np.ndarray) -> np.ndarray:
    """That of each row, which it reorders. NaN counts as the greatest."""
    half, odd = divmod(table.shape[1], 2)
    table.partition(half)
    return table[:, half] if odd else (table[:, half] + np.fmax.reduce(table[:, :half], axis=1)) / 2


def round_step(rough: float, steps: tuple[float, ...] = (1, 2, 5)) -> float:
    """The nearest of these steps times a power of ten."""
    choices = np.r_[steps, 10] * 10 ** np.floor(np.log10(rough))
    return float(f"{choices[np.argmin(np.abs(np.log(choices / rough)))]:.3g}")
