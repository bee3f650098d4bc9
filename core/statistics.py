"""Scale estimates and robust weights."""

from __future__ import annotations

import numpy as np

from .messages import tr

_MAD_TO_SIGMA = 1.4826
_Q90_TO_SIGMA = 1 / 1.6449


def rms(values: np.ndarray) -> float:
    """Root mean square; NaN for no values."""
    return float(np.sqrt(np.mean(np.square(values)))) if np.size(values) else float("nan")


def robust_rms(values: np.ndarray) -> float:
    """The rms that Gaussian values with this median magnitude would have.

    Coarsely rounded data can be zero more often than not; the 90th percentile then stands in.
    """
    if not np.size(values):
        return float("nan")
    median, upper = np.quantile(np.abs(values), [0.5, 0.9])
    return float(_MAD_TO_SIGMA * median if median > 1e-3 * upper else _Q90_TO_SIGMA * upper)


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
    return np.square(np.divide(limit, size, out=np.ones(size.shape), where=size > limit))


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
    medians = np.full(count, np.nan)
    filled = np.flatnonzero(np.diff(edges))
    if 50 * len(filled) < len(values):  # few long groups: partitioning each beats one sort
        for index in filled:
            part = values[edges[index] : edges[index + 1]]
            middle = [(len(part) - 1) // 2, len(part) // 2]
            medians[index] = np.partition(part, middle)[middle].sum() / 2
    else:
        ranked = values[np.lexsort((values, group))]
        first, last = edges[filled], edges[filled + 1] - 1
        medians[filled] = (ranked[(first + last) // 2] + ranked[(first + last + 1) // 2]) / 2
    return medians


def round_step(rough: float, steps: tuple[float, ...] = (1, 2, 5)) -> float:
    """The nearest of these steps times a power of ten."""
    choices = np.r_[steps, 10] * 10 ** np.floor(np.log10(rough))
    return float(f"{choices[np.argmin(np.abs(np.log(choices / rough)))]:.3g}")
