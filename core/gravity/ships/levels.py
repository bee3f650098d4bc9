"""A cruise's blunders, and its bias, drift and steps, from its differences from the base field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...constants import DAY_S
from ...libraries import ndimage
from ...numerics.statistics import robust_rms, robust_spread
from .profiles import Bins, robust_regression

# Rules of thumb.
_SPIKE_POINTS, _SPIKE_SIGMAS, _LEAST_SPIKE_MGAL = 7, 6.0, 2.0
_BURST_KM, _BURST_RATIO = 2.0, 5.0  # a burst is so many times rougher than usual, over this sigma
_BLUNDER_SIGMAS, _LEAST_BLUNDER_MGAL = 8.0, 30.0
_BIN_KM, _STEP_KM, _LASTING_KM = 2.0, 50.0, 250.0
"""A step is sought between the means over the second length, and must last for the third."""
_STEP_SIGMAS, _LEAST_STEP_MGAL, _MOST_STEPS = 6.0, 3.0, 50
_DEPENDENT_KM = 40.0  # the length of track that counts as one measurement of the level
_DRIFT_MGAL_PER_DAY = 1.0  # the prior's standard deviation


@dataclass(frozen=True, eq=False)
class Levels:
    """The error of a cruise's level at each point is `bias` + `drift` * `days` + `steps`, in mGal.

    `days` count from the middle of the cruise, and the steps have a mean of zero. `errors` are the
    standard errors of the bias and the drift. `jumps` lists the first point and the size of each step.
    """

    bias: float
    drift: float
    days: np.ndarray
    steps: np.ndarray
    errors: tuple[float, float]
    jumps: tuple[tuple[int, float], ...] = ()

    @property
    def total(self) -> np.ndarray:
        return self.bias + self.drift * self.days + self.steps


def spikes(residual: np.ndarray) -> np.ndarray:
    """Points far from the median of their neighbours."""
    if len(residual) < 3 * _SPIKE_POINTS:
        return np.zeros(len(residual), bool)
    off = residual - ndimage.median_filter(residual, _SPIKE_POINTS, mode="mirror")
    usual = robust_rms(np.diff(residual)) / np.sqrt(2)
    return np.abs(off) > max(_SPIKE_SIGMAS * usual, _LEAST_SPIKE_MGAL)


def bursts(residual: np.ndarray, spacing_km: float) -> np.ndarray:
    """Runs of points that are far rougher than the rest, as in heavy weather."""
    if len(residual) < 3 * _SPIKE_POINTS:
        return np.zeros(len(residual), bool)
    roughness = np.pad(np.abs(np.diff(residual, 2)), 1, "edge")
    side = 2 * int(np.clip(_BURST_KM / spacing_km, _SPIKE_POINTS, 50)) + 1
    limit = max(_BURST_RATIO * np.median(roughness), _LEAST_SPIKE_MGAL)
    return ndimage.maximum_filter1d(ndimage.median_filter(roughness, side) > limit, side // 2)


def blunders(residual: np.ndarray, variance: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Points far beyond what the base's error (`variance`) and the cruise's own scatter allow."""
    sigma = np.sqrt(variance + robust_rms(residual[used]) ** 2)
    far = np.abs(residual) > np.maximum(_BLUNDER_SIGMAS * sigma, _LEAST_BLUNDER_MGAL)
    if not (far := far & used).any():
        return far
    # The flanks of a wrong run are wrong too.
    runs = ndimage.label((np.abs(residual) > 3 * sigma) | ~used)[0]
    return np.isin(runs, runs[far]) & used


def fit_levels(
    residual: np.ndarray, distance_km: np.ndarray, time: np.ndarray | None, used: np.ndarray
) -> Levels:
    """A robust fit. With no times there is no drift."""
    bins = Bins.along(distance_km, used, _BIN_KM)
    means = bins.mean(residual)
    days = np.zeros(len(used)) if time is None else (time - bins.mean(time).mean()) / DAY_S
    starts = [_first_point(bins, residual, each) for each in _step_bins(bins, means)]
    after = np.arange(len(used)) >= np.array(starts, int)[:, None]
    shapes = [each - bins.mean(each).mean() for each in after]
    columns = np.array([np.ones(len(bins)), *map(bins.mean, (days, *shapes))]).T
    found, errors = robust_regression(columns, means, min(bins.count(_DEPENDENT_KM), len(bins)))
    # A short cruise cannot tell its drift from the base's error.
    trust = _DRIFT_MGAL_PER_DAY**2 / (_DRIFT_MGAL_PER_DAY**2 + errors[1] ** 2)
    trust = 1.0 if abs(found[1]) > _STEP_SIGMAS * errors[1] and len(bins) > 20 else trust
    steps = found[2:] @ np.reshape(shapes, (-1, len(used)))
    sigmas = errors[0], min(errors[1], _DRIFT_MGAL_PER_DAY)
    return Levels(found[0], trust * found[1], days, steps, sigmas, tuple(zip(starts, found[2:])))


def _step_bins(bins: Bins, means: np.ndarray) -> list[int]:
    """The first bin after each step. The largest is found and removed, and so on."""
    near, far, steps = bins.count(_STEP_KM), bins.count(_LASTING_KM), list[int]()
    if len(means) < 3 * near:
        return steps
    level = ndimage.median_filter(means, 2 * (near // 4) + 1, mode="mirror")
    at = np.arange(near // 2, len(level) - near // 2)
    usual = None
    for _ in range(_MOST_STEPS):
        sums = np.r_[0, np.cumsum(level)]
        change, lasting = (
            (sums[stop] - sums[at]) / (stop - at) - (sums[at] - sums[start]) / (at - start)
            for start, stop in (
                ((at - n).clip(0), (at + n).clip(0, len(level))) for n in (near, far)
            )
        )
        usual = usual or robust_spread(change)
        limit = max(_STEP_SIGMAS * usual, _LEAST_STEP_MGAL)
        # So large a change is no gravity, however soon it is undone.
        sure = (lasting * np.sign(change) > np.abs(change) / 2) | (np.abs(change) > 5 * limit)
        size = np.abs(change) * sure * (np.abs(at[:, None] - steps) > 1).all(axis=1)
        if size[best := int(np.argmax(size))] < limit:
            break
        steps.append(int(at[best]))
        level[at[best] :] -= change[best]
    return sorted(steps)


def _first_point(bins: Bins, residual: np.ndarray, step: int) -> int:
    """The point near a step's bin at which two constant levels fit best."""
    reach = bins.count(_STEP_KM / 4)
    points = np.flatnonzero(bins.used)[np.abs(bins.index - step) <= reach]
    values, before = residual[points], np.arange(1, len(points))
    sums = np.cumsum(values - values.mean())[:-1]
    return int(points[1 + np.argmax(sums**2 / (before * (len(points) - before)))])
