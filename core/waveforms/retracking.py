"""Ranges from pulse-limited echoes, after GETECH and Sandwell and Smith (2005)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..libraries import ndimage
from ..numerics.statistics import robust_spread
from ..progress import Progress, in_threads, portion
from ..tracks.sampling import segment_numbers
from ..tracks.smoothing import smooth_profiles
from .brown import WIDTH_LIMITS, BrownParameters, fit_each, fit_jointly
from .echoes import Echoes
from .empirical import first_crossing, ocog, threshold

JOINT_ECHOES = 40
"""The echoes in one joint fit (GETECH)."""
_SEA_STATE_S = 13.0
"""Wave height is smoothed over this time, which is 90 km (Sandwell and Smith 2005)."""
_WINDOWS_A_JOB = 10
"""The size of a thread's job, in joint fits. It affects only the speed."""

# The rest are rules of thumb, chosen by hand. First, which echoes are usable and joined.
_SATURATED_GATES = 5  # this many gates at the peak power mean saturation
_MOST_NEGATIVE = -0.2  # of the peak power
_BREAK_S = 2.0  # no smoothing or joint fit crosses a longer gap

# The first guess. Lengths are in gates, and powers in units of the echo's scale.
_SCALE_QUANTILES, _LEAST_SCALE = (0.05, 0.75), 0.02  # their range, or this share of the peak
_FOOT, _MIDDLE = 0.16, 0.55  # the power one sigma before the onset, and at the onset
_FIRST_AMPLITUDE, _FIRST_WIDTHS = 1.1, (0.8, 6)
_FLOOR_MARGIN = 0.1  # the noise floor is at most this far above the lower quantile
_DECAY_ECHOES, _MOST_DECAY = 2000, 0.08  # the sample that measures the decay, and its limit
_FEWEST_TAILS, _SHORTEST_TAIL = 20, 15  # with fewer trailing edges this long, it is not measured

# Classification. Misfits are in units of the typical one, and windows in echoes.
_TYPICAL_QUANTILE, _TYPICAL_LIMITS = 0.3, (0.3, 2)  # of the misfits; limits in units of speckle
_POOR_FIT, _POOR_MEDIAN = 1.5, 1.22  # above these, only the leading edge is fitted
_MEDIAN_WINDOW, _NEIGHBOURS = 15, 21  # for that median, and for the echoes that it affects
_MOST_MISFIT, _MOST_FINAL_MISFIT = 2, 2.2  # of an ocean echo, after the first and the second fit
_MOST_WIDTH, _MOST_FLOOR = 9, 0.5  # gates, and share of the amplitude
_ONSET_MARGINS = (3, 8)  # the gates that must precede and follow the onset
_AMPLITUDE_FACTOR, _AMPLITUDE_WINDOW = 2, 401  # about the running median of the open sea

# Smoothing of the width.
_WIDTH_WINDOW, _WIDTH_SIGMAS = 41, 4  # outliers from a running median get no weight
_EDGE_ONLY_WEIGHT = 0.5


class Retracker(IntEnum):
    """How `retrack` finds the leading edge of an echo.

    Attributes:
        TWO_PASS: Fit Brown's model, smooth the wave height along the track, and fit again with it
            held.
        JOINT: Fit 40 echoes at a time, which share an amplitude and a wave height.
        SINGLE: Fit each echo by itself.
        THRESHOLD: Take the gate at which the power first passes a threshold.
        OCOG: Take the offset centre of gravity.
    """

    TWO_PASS = 0
    JOINT = 1
    SINGLE = 2
    THRESHOLD = 3
    OCOG = 4


@dataclass(frozen=True, eq=False)
class Retracking:
    """The result of `retrack`, with a value for each echo; NaN if it is empty or saturated.

    Attributes:
        range: The range to the sea surface, m.
        onset: The middle of the leading edge, gates.
        wave_height: The significant wave height, m.
        amplitude: The amplitude, in the unit of the echoes' power.
        misfit: The rms misfit of the model, as a share of the model.
        conforming: Whether the echo looks like the ocean's. The others have values too.
        edge_only: Whether only its leading edge was fitted, as near a coast.
    """

    range: np.ndarray
    onset: np.ndarray
    wave_height: np.ndarray
    amplitude: np.ndarray
    misfit: np.ndarray
    conforming: np.ndarray
    edge_only: np.ndarray


def retrack(
    echoes: Echoes, method: Retracker = Retracker.TWO_PASS, progress: Progress = None
) -> Retracking:
    """Measure the range in each radar echo.

    Every method starts by fitting each echo alone, which tells the ocean's echoes from the rest.

    Args:
        echoes: The echoes of one pass.
        method: How to find the leading edge.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The range, m, the wave height, m, and the quality of each echo.

    Example:
        >>> import numpy
        >>> from altigrid import core
        >>> ranges = core.retrack(core.simulate_echoes(numpy.full(200, 12.0))).range
        >>> round(1_336_000 - float(ranges.mean()), 1)
        12.0
    """
    altimeter, count = echoes.altimeter, len(echoes.power)
    power = echoes.power[:, altimeter.margin : echoes.power.shape[1] - altimeter.margin]
    top = power.max(axis=1, initial=-np.inf)
    usable = np.isfinite(top + echoes.tracker + echoes.time) & (top > 0)
    usable &= power.min(axis=1, initial=np.inf) > _MOST_NEGATIVE * top
    usable &= np.sum(power == top[:, None], axis=1) < _SATURATED_GATES
    columns, marks = np.full((4, count), np.nan), np.zeros((2, count), dtype=bool)
    if usable.any():
        fit = _PassFit(power[usable], echoes.time[usable], altimeter.decay)
        fit.first_pass(altimeter.looks, portion(progress, 0, 0.65))
        fit.second_pass(method, portion(progress, 0.65, 1))
        brown = fit.brown
        onset, wave_height = brown.onset + altimeter.margin, altimeter.wave_height(brown.width)
        columns[:, usable] = onset, wave_height, brown.amplitude * fit.scale, fit.misfit
        marks[:, usable] = fit.conforming, fit.edge_only
    distance = echoes.tracker + (columns[0] - altimeter.tracking_gate) * altimeter.gate_m
    return Retracking(distance, *columns, *marks)


class _PassFit:
    """The usable echoes of one pass, scaled to about unit amplitude, and their current fit.

    `last` is the last gate that is fitted in each echo.
    """

    def __init__(self, power: np.ndarray, time: np.ndarray, nominal_decay: float) -> None:
        # Quantiles are not affected by a bright target behind the leading edge.
        low, high = np.quantile(power, _SCALE_QUANTILES, axis=1)
        self.scale = np.maximum(high - low, _LEAST_SCALE * power.max(axis=1))
        self.power, self.time = power / self.scale[:, None], time
        self.brown = _first_guess(self.power, low / self.scale)
        self.decay = _measure_decay(self.power, self.brown, nominal_decay)
        self.last, self.misfit = np.full(len(power), power.shape[1] - 1.0), np.zeros(len(power))

    def first_pass(self, looks: int, progress: Progress) -> None:
        """Fit each echo. Where the trailing edge is not the ocean's, refit the leading edge alone."""
        every = np.arange(len(self.power))
        guess, limits = self.brown.take(every), np.multiply(_TYPICAL_LIMITS, looks**-0.5)
        self._fit_each(every, True, 5, portion(progress, 0, 0.7))
        self.typical = float(np.clip(np.quantile(self.misfit, _TYPICAL_QUANTILE), *limits))
        median = ndimage.median_filter(self.misfit, _MEDIAN_WINDOW, mode="nearest")
        near_poor_fits = ndimage.maximum_filter1d(median > _POOR_MEDIAN * self.typical, _NEIGHBOURS)
        self.edge_only = (self.misfit > _POOR_FIT * self.typical) | near_poor_fits
        rows = np.flatnonzero(self.edge_only)
        self.brown.put(rows, guess.take(rows))
        for _ in range(2):  # the fit stops two widths and four gates after the onset
            self.last[rows] = (self.brown.onset + 2 * np.clip(self.brown.width, 1, 5) + 4)[rows]
            self._fit_each(rows, True, 3, portion(progress, 1, 1))
        self.conforming = self._ocean_echoes()

    def second_pass(self, method: Retracker, progress: Progress) -> None:
        """Find the onsets again by the chosen method."""
        rows = np.flatnonzero(self.conforming)
        if method in (Retracker.THRESHOLD, Retracker.OCOG):
            echo = self.power - self.brown.floor[:, None]
            self.brown.onset[:] = ocog(echo)[0] if method == Retracker.OCOG else threshold(echo)
        if method >= Retracker.SINGLE or len(rows) < 3:
            return
        if method == Retracker.JOINT:
            self._fit_jointly(rows, progress)
        else:
            self.brown.width[rows] = self._smooth_width(rows)
            self._fit_each(rows, False, 3, progress)
        self.conforming &= self.misfit < _MOST_FINAL_MISFIT * self.typical

    def _ocean_echoes(self) -> np.ndarray:
        brown, (before, after) = self.brown, _ONSET_MARGINS
        ocean = (brown.onset > before) & (brown.onset < self.power.shape[1] - 1 - after)
        ocean &= self.misfit < _MOST_MISFIT * self.typical
        ocean &= (brown.width < _MOST_WIDTH) & (brown.floor < _MOST_FLOOR * brown.amplitude)
        # Rain and land dim an echo, and calm water and ice brighten it, relative to the open sea.
        if len(open_sea := np.flatnonzero(ocean & ~self.edge_only)) > 5:
            level = np.log(np.maximum(brown.amplitude * self.scale, 1e-300))
            normal = ndimage.median_filter(level[open_sea], _AMPLITUDE_WINDOW, mode="reflect")
            level -= np.interp(np.arange(len(level)), open_sea, normal)
            ocean &= np.abs(level) < np.log(_AMPLITUDE_FACTOR)
        # A good leading edge among many bad ones is from flat land, not from a patch of sea.
        share = ndimage.uniform_filter1d(ocean.astype(float), _NEIGHBOURS, mode="nearest")
        return ocean & (~self.edge_only | (share > 0.5))

    def _smooth_width(self, rows: np.ndarray) -> np.ndarray:
        width, step = self.brown.width[rows], np.diff(self.time[rows])
        interval = max(float(np.median(step)), 1e-3)
        residual = width - ndimage.median_filter(width, _WIDTH_WINDOW, mode="reflect")
        weights = np.where(self.edge_only[rows], _EDGE_ONLY_WEIGHT, 1.0)
        weights *= np.abs(residual) <= _WIDTH_SIGMAS * robust_spread(residual)
        step = np.where(step > _BREAK_S, np.nan, step)
        return np.clip(smooth_profiles(width, weights, step, _SEA_STATE_S, interval), *WIDTH_LIMITS)

    def _fit_each(self, rows: np.ndarray, free_width: bool, steps: int, progress: Progress) -> None:
        jobs = np.array_split(rows, 1 + len(rows) // (_WINDOWS_A_JOB * JOINT_ECHOES))
        self._run_jobs(jobs, lambda job: fit_each(*self._inputs(job), free_width, steps), progress)

    def _fit_jointly(self, rows: np.ndarray, progress: Progress) -> None:
        segment = segment_numbers(np.diff(self.time[rows]) <= _BREAK_S)
        in_segment = np.arange(len(rows)) - np.searchsorted(segment, segment)
        window = np.zeros(len(self.power), int)
        window[rows] = np.cumsum(in_segment % JOINT_ECHOES == 0)
        jobs = np.split(rows, np.flatnonzero(np.diff(window[rows] // _WINDOWS_A_JOB)) + 1)
        inputs, scale = self._inputs, self.scale
        self._run_jobs(jobs, lambda at: fit_jointly(*inputs(at), window[at], scale[at]), progress)

    def _inputs(self, rows: np.ndarray) -> tuple[np.ndarray, BrownParameters, np.ndarray, float]:
        return self.power[rows], self.brown.take(rows), self.last[rows], self.decay

    def _run_jobs(self, jobs: list[np.ndarray], fit: Callable, progress: Progress) -> None:
        """Fit each job's rows in a thread, and store the parameters and the misfits."""
        if jobs := [job for job in jobs if len(job)]:
            for rows, (brown, misfit) in zip(jobs, in_threads(fit, jobs, progress)):
                self.brown.put(rows, brown)
                self.misfit[rows] = misfit


def _first_guess(power: np.ndarray, low: np.ndarray) -> BrownParameters:
    """The parameters from two thresholds above each echo's `low` quantile."""
    smooth = ndimage.uniform_filter1d(power, 3)
    foot, onset = first_crossing(smooth, low + _FOOT), first_crossing(smooth, low + _MIDDLE)
    width = np.clip(onset - foot, *_FIRST_WIDTHS)
    noise_gates = np.arange(power.shape[1]) < np.maximum(onset - 4 * width - 1, 3)[:, None]
    floor = np.maximum(np.sum(power * noise_gates, axis=1) / noise_gates.sum(axis=1), 0)
    amplitude = np.full(len(power), _FIRST_AMPLITUDE)
    return BrownParameters(onset, width, amplitude, np.minimum(floor, low + _FLOOR_MARGIN))


def _measure_decay(power: np.ndarray, guess: BrownParameters, nominal: float) -> float:
    """The median decay (per gate) of a sample of trailing edges. Mispointing changes it."""
    sample, gates = slice(None, None, 1 + len(power) // _DECAY_ECHOES), np.arange(power.shape[1])
    guess = guess.take(sample)
    tail = gates > (guess.onset + 4 * guess.width + 2)[:, None]
    long = tail.sum(axis=1) > _SHORTEST_TAIL
    if long.sum() < _FEWEST_TAILS:
        return nominal
    logarithm = np.log(np.maximum(power[sample] - guess.floor[:, None], 1e-3))[long]
    tail = tail[long]
    centred = tail * (gates - (tail @ gates / tail.sum(axis=1))[:, None])
    slopes = np.sum(centred * logarithm, axis=1) / np.sum(centred**2, axis=1)
    return float(np.clip(-np.median(slopes), 0, _MOST_DECAY))
