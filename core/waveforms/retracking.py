"""Ranges from pulse-limited echoes (GETECH; Sandwell and Smith's two passes)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..libraries import ndimage
from ..numerics.statistics import robust_spread
from ..progress import Progress, in_threads, portion
from ..tracks.smoothing import smooth_profiles
from .brown import Edges, fit_each, fit_jointly
from .echoes import Echoes
from .picks import first_crossing, ocog, threshold

JOINT_ECHOES = 40
_ROWS_AT_ONCE = 10 * JOINT_ECHOES
_SEA_STATE_S = 13.0
"""Wave height is held smooth over about this long, which is 90 km."""
_BREAK_S = 2.0
_SATURATED_GATES = 5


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
    usable &= power.min(axis=1, initial=np.inf) > -0.2 * top
    usable &= np.sum(power == top[:, None], axis=1) < _SATURATED_GATES
    columns, marks = np.full((4, count), np.nan), np.zeros((2, count), dtype=bool)
    if usable.any():
        run = _Run(power[usable], echoes.time[usable], altimeter.looks, altimeter.decay)
        run.classify(portion(progress, 0, 0.65))
        run.refine(method, portion(progress, 0.65, 1))
        edges = run.edges
        onset, wave_height = edges.onset + altimeter.margin, altimeter.wave_height(edges.width)
        columns[:, usable] = onset, wave_height, edges.amplitude * run.scale, run.misfit
        marks[:, usable] = run.conforming, run.edge_only
    distance = echoes.tracker + (columns[0] - altimeter.tracking_gate) * altimeter.gate_m
    return Retracking(distance, *columns, *marks)


class _Run:
    """The usable echoes of one pass, each scaled to about unit amplitude, and the fit so far."""

    def __init__(self, power: np.ndarray, time: np.ndarray, looks: int, decay: float) -> None:
        self.gates = np.arange(power.shape[1], dtype=float)
        self.time, self.speckle = time, looks**-0.5
        # Quantiles are blind to a bright target behind the edge.
        low, high = np.quantile(power, [0.05, 0.75], axis=1)
        self.scale = np.maximum(high - low, 0.02 * power.max(axis=1))
        self.power = power / self.scale[:, None]
        smooth, low = ndimage.uniform_filter1d(self.power, 3), low / self.scale
        foot, onset = (first_crossing(smooth, low + share) for share in (0.16, 0.55))
        width = np.clip(onset - foot, 0.8, 6)
        dark = self.gates < np.maximum(onset - 4 * width - 1, 3)[:, None]
        floor = np.maximum(np.sum(self.power * dark, axis=1) / dark.sum(axis=1), 0)
        self.edges = Edges(onset, width, np.full(len(power), 1.1), np.minimum(floor, low + 0.1))
        self.decay = self._measured_decay(decay)
        self.last = np.full(len(power), self.gates[-1])
        self.misfit = np.zeros(len(power))
        self.conforming = np.ones(len(power), dtype=bool)
        self.edge_only = np.zeros(len(power), dtype=bool)

    def classify(self, progress: Progress) -> None:
        """Where the trailing edge is not the ocean's, as near a coast, fit the leading edge alone."""
        first, everything = self.edges, np.arange(len(self.power))
        self._fit(everything, True, 5, portion(progress, 0, 0.7))
        typical = np.quantile(self.misfit, 0.3)
        self.usual = float(np.clip(typical, 0.3 * self.speckle, 2 * self.speckle))
        nearby = ndimage.median_filter(self.misfit, 15, mode="nearest")
        near_poor_fits = ndimage.maximum_filter1d(nearby > 1.22 * self.usual, 21)
        self.edge_only = (self.misfit > 1.5 * self.usual) | near_poor_fits
        rows = np.flatnonzero(self.edge_only)
        self._put(rows, first.take(rows))
        for _ in range(2):
            self.last[rows] = (self.edges.onset + 2 * np.clip(self.edges.width, 1, 5) + 4)[rows]
            self._fit(rows, True, 3, portion(progress, 1, 1))

        edges = self.edges
        in_window = (edges.onset > 3) & (edges.onset < self.gates[-1] - 8)
        self.conforming = (self.misfit < 2 * self.usual) & in_window
        self.conforming &= (edges.width < 9) & (edges.floor < 0.5 * edges.amplitude)
        # Rain and land dim an echo; calm water and ice brighten it. The open sea sets the standard.
        open_sea = np.flatnonzero(self.conforming & ~self.edge_only)
        if len(open_sea) > 5:
            level = np.log(np.maximum(edges.amplitude * self.scale, 1e-300))
            standard = ndimage.median_filter(level[open_sea], 401, mode="reflect")
            self.conforming &= np.abs(level - np.interp(everything, open_sea, standard)) < np.log(2)
        # A leading edge that passes among many that fail is flat land, and not a patch of sea.
        among = ndimage.uniform_filter1d(self.conforming.astype(float), 21, mode="nearest")
        self.conforming &= ~self.edge_only | (among > 0.5)

    def refine(self, method: Retracker, progress: Progress) -> None:
        rows = np.flatnonzero(self.conforming)
        if method in (Retracker.THRESHOLD, Retracker.OCOG):
            echo = self.power - self.edges.floor[:, None]
            onset = threshold(echo) if method == Retracker.THRESHOLD else ocog(echo)[0]
            self.edges = replace(self.edges, onset=onset)
        if method >= Retracker.SINGLE or len(rows) < 3:
            return
        if method == Retracker.JOINT:
            stretch = np.r_[0, np.cumsum(np.diff(self.time[rows]) > _BREAK_S)]
            in_stretch = np.arange(len(rows)) - np.searchsorted(stretch, stretch)
            window = np.cumsum(in_stretch % JOINT_ECHOES == 0)
            jobs = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(window // 10)) + 1)
            self._run(
                [rows[job] for job in jobs],
                lambda part: fit_jointly(
                    *self._arguments(part), window[np.searchsorted(rows, part)], self.scale[part]
                ),
                progress,
            )
        else:
            self._put(rows, replace(self.edges.take(rows), width=self._smooth_width(rows)))
            self._fit(rows, False, 3, progress)
        self.conforming &= self.misfit < 2.2 * self.usual

    def _smooth_width(self, rows: np.ndarray) -> np.ndarray:
        width, step = self.edges.width[rows], np.diff(self.time[rows])
        interval = max(float(np.median(step)), 1e-3)
        about = width - ndimage.median_filter(width, 41, mode="reflect")
        trust = np.where(self.edge_only[rows], 0.5, 1.0)
        weights = (np.abs(about) <= 4 * robust_spread(about)) * trust
        joined = np.where(step > _BREAK_S, np.nan, step)
        smooth = smooth_profiles(width, weights, joined, _SEA_STATE_S, interval)
        return np.clip(smooth, 0.3, 12)

    def _measured_decay(self, nominal: float) -> float:
        """The trailing edge's, which mispointing changes; the median over a sample of echoes."""
        some = slice(None, None, 1 + len(self.power) // 2000)
        edges = self.edges.take(some)
        tail = self.gates > (edges.onset + 4 * edges.width + 2)[:, None]
        long = tail.sum(axis=1) > 15
        if long.sum() < 20:
            return nominal
        logarithm = np.log(np.maximum(self.power[some] - edges.floor[:, None], 1e-3))[long]
        tail = tail[long]
        centred = tail * (self.gates - (tail @ self.gates / tail.sum(axis=1))[:, None])
        slopes = np.sum(centred * logarithm, axis=1) / np.sum(centred**2, axis=1)
        return float(np.clip(-np.median(slopes), 0, 0.08))

    def _arguments(
        self, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Edges, np.ndarray, float]:
        return self.power[rows], self.gates, self.edges.take(rows), self.last[rows], self.decay

    def _fit(self, rows: np.ndarray, free_width: bool, steps: int, progress: Progress) -> None:
        jobs = np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE)
        self._run(jobs, lambda part: fit_each(*self._arguments(part), free_width, steps), progress)

    def _run(
        self,
        jobs: list[np.ndarray],
        fit: Callable[[np.ndarray], tuple[Edges, np.ndarray]],
        progress: Progress,
    ) -> None:
        jobs = [job for job in jobs if len(job)]
        if jobs:
            fits, misfits = zip(*in_threads(fit, jobs, progress))
            rows, columns = np.concatenate(jobs), zip(*(vars(each).values() for each in fits))
            self._put(rows, Edges(*map(np.concatenate, columns)))
            self.misfit[rows] = np.concatenate(misfits)

    def _put(self, rows: np.ndarray, edges: Edges) -> None:
        columns = {name: values.copy() for name, values in vars(self.edges).items()}
        for name, values in vars(edges).items():
            columns[name][rows] = values
        self.edges = Edges(**columns)
