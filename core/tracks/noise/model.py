"""The one noise model: what is wrong with each mission's heights, by distance along the track."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...progress import Progress, advance, portion
from ..sources import RATE_RATIO, Source, find_sources, in_swath, numeric_attribute
from ..swaths.lattice import as_strands
from ..swaths.overlaps import measure_overlaps
from ..tracks import Tracks
from .fast_noise import footprint_gain, wave_growth, white_and_footprint
from .slow_noise import measure_slow_noise

_USUAL_EDDIES_M, _USUAL_EDDY_KM, _USUAL_ORBIT_M = 0.05, 40.0, 0.5
"""For passes that hardly cross, whose slow errors cannot be told from the sea surface."""
_INSTRUMENT_M = 0.015
"""What calibration leaves of each of KaRIn's slow errors."""
_ORBITAL_SPEED_KM_S = (5.0, 8.0)


@dataclass(frozen=True)
class SourceNoise(Source):
    """The errors of one mission at one rate, as standard deviations.

    Attributes:
        white: The noise of one point at the typical wave height, or its typical `sigma`, in m.
        footprint: The noise that echoes within a few km share, in m.
        sigma: The typical `sigma` of the points, in m; zero if they have none.
        waves: The typical wave height, in m.
        wave_growth: The share of the noise there that each metre more of waves adds.
        eddies: The ocean's variability along a pass, in m.
        level: The error in the level of a pass as it now stands, in m.
        tilt: The error in its tilt, in m per 1,000 km.
        orbit: The error in its level before any adjustment, in m.
        unresolved: A factor on the variance of a point, for detail that a grid's cells cannot hold.
        instrument: For swaths, the size of each of the bias, roll, baseline term and step, in m.
            It is zero for nadir passes.
    """

    white: float
    footprint: float
    sigma: float
    waves: float
    wave_growth: float
    eddies: float = np.nan
    level: float = np.nan
    tilt: float = np.nan
    orbit: float = np.nan
    unresolved: float = 1.0
    instrument: float = 0.0

    @property
    def given(self) -> bool:
        """Whether `white` is the points' `sigma`. A mean profile's is not, being mostly eddies."""
        return self.sigma > 0 and not self.stacked

    @property
    def variance(self) -> float:
        """The variance (m²) of white noise that would harm a map as much as a point's noise does."""
        shared = self.footprint**2 * footprint_gain(self.spacing_km)
        return (self.white**2 + shared) * self.unresolved


@dataclass(frozen=True)
class NoiseModel:
    """The errors of a survey's heights.

    Attributes:
        sources: Those of each mission and rate, the largest first.
        eddy_km: The length L in the eddies' correlation (1 + x / L) exp(-x / L), in km.
        unit: The noise of a typical point, in m. Weights are relative to it.
        measured: Whether the slow errors come from crossovers. If not, they are usual values.
        orbital: Whether the points move at a satellite's speed, or name their mission.
    """

    sources: tuple[SourceNoise, ...]
    eddy_km: float
    unit: float
    measured: bool
    orbital: bool

    def at(self, good: Tracks) -> tuple[np.ndarray, np.ndarray]:
        """Look up some points.

        Args:
            good: Unflagged points of this survey.

        Returns:
            Each point's place in `sources`, and its variance (m²) as `SourceNoise.variance` has it.
        """
        if good.swaths.any():
            strands, order = as_strands(good)
            place, variance = self.at(strands)
            return place[np.argsort(order)], variance[np.argsort(order)]
        found, number = find_sources(good)
        wide = _are_swaths(good, number[good.pass_index], len(found))
        place = np.array([_nearest(self.sources, *each)[0] for each in zip(found, wide)])[
            number[good.pass_index]
        ]
        rows = [(s.variance, s.sigma or s.white, s.waves, s.wave_growth) for s in self.sources]
        variance, sigma, waves, growth = np.array(rows)[place].T
        sea = np.clip(np.nan_to_num(numeric_attribute(good, "swh") - waves), -20, 20)
        size = np.clip(1 + growth * sea, 0.5, 5)
        if good.sigma is not None:
            size = np.where(_stated(good), np.clip(good.sigma / sigma, 1e-2, 1e4), size)
        return place, variance * size**2


def estimate_noise(
    tracks: Tracks,
    max_gap_km: float | None = None,
    known: NoiseModel | None = None,
    slow: bool = True,
    progress: Progress = None,
) -> NoiseModel:
    """Measure the white noise, the correlated noise and the orbit error of each mission and rate.

    The white noise follows the attribute `swh` where there is one, and a given `sigma` replaces it.

    Args:
        tracks: The points, with heights in m.
        max_gap_km: The longest step along a track that is not a gap, in km. None estimates it.
        known: A model of another part of the survey. Only the sources that it lacks are measured.
        slow: Whether to measure the eddies and the orbit errors too, which takes a crossover search.
        progress: Called with the fraction done; returns True to cancel.

    Returns:
        The model, by which the gridders and micro-levelling weight the points.

    Example:
        >>> from altigrid import core
        >>> noise = core.estimate_noise(core.simulate_survey((50, 56, -37, -33)).tracks)
        >>> [(s.mission, s.white, round(s.eddies, 1), round(s.orbit, 1)) for s in noise.sources]
        [('Geosat', 0.04, 0.1, 0.5)]
    """
    good = as_strands(tracks.good())[0]
    found, number = find_sources(good)
    wide = _are_swaths(good, number[good.pass_index], len(found))
    new = [known is None or not _nearest(known.sources, *each)[1] for each in zip(found, wide)]
    if known is not None and not any(new):
        return known
    sources = _fast_noise(good, found, number[good.pass_index], max_gap_km)
    advance(progress, 0.3)
    fast = np.array([each.white**2 + each.footprint**2 for each in sources])
    nadir = good.take(~wide[number[good.pass_index]]) if wide.any() else good
    measured = (
        measure_slow_noise(nadir, number, fast, max_gap_km, portion(progress, 0.3, 1))
        if slow and len(nadir) > 1
        else None
    )
    usual = _USUAL_EDDIES_M, _USUAL_ORBIT_M, _USUAL_ORBIT_M, np.nan
    errors = np.tile(usual, (len(sources), 1))
    if measured is not None:
        errors = np.c_[measured.eddies, measured.level, measured.tilt, measured.orbit]
        unknown = np.isnan(measured.eddies)
        errors[unknown] = (
            np.r_[errors[~unknown, :3].max(axis=0), np.nan] if not unknown.all() else usual
        )
        # All passes cross the same ocean, so none is taken for much quieter than the rest.
        errors[:, 0] = np.maximum(
            errors[:, 0], np.maximum(0.25 * np.median(errors[~wide, 0]), 0.05 * fast**0.5)
        )
    names = "eddies", "level", "tilt", "orbit"
    sources = [
        replace(each, **dict(zip(names, row))) for each, row in zip(sources, errors.tolist())
    ]
    for place in np.flatnonzero(wide):
        sources[place] = _with_swath_errors(sources[place], good, number[good.pass_index] == place)
    if known is not None:
        return replace(
            known, sources=(*known.sources, *(s for s, wanted in zip(sources, new) if wanted))
        )
    eddy_km = _USUAL_EDDY_KM if measured is None else measured.eddy_km
    return NoiseModel(
        tuple(sources), eddy_km, sources[0].variance ** 0.5, measured is not None, is_orbital(good)
    )


def _are_swaths(strands: Tracks, number: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(number, in_swath(strands), count) > 0


def _with_swath_errors(source: SourceNoise, strands: Tracks, own: np.ndarray) -> SourceNoise:
    """A stack has measured one cycle's eddies, and averaged them down.

    Swaths that overlap were flown days apart and share their eddies, so each counts for less.
    """
    overlap, apart = measure_overlaps(strands)
    cycles = np.fmax(numeric_attribute(strands, "repeats")[own], 1)
    eddies = np.nan_to_num(numeric_attribute(strands, "eddies")[own], nan=_USUAL_EDDIES_M)
    size = max(float(np.sqrt(overlap * np.median(eddies**2 / cycles))), source.white)
    instrument = _INSTRUMENT_M / float(np.median(cycles)) ** 0.5
    level = max(2 * apart, size) if np.isfinite(apart) else _USUAL_ORBIT_M
    return replace(
        source,
        footprint=0.0,
        eddies=size,
        level=level,
        tilt=level,
        orbit=instrument,
        instrument=instrument,
    )


def _fast_noise(
    good: Tracks, found: list[Source], number: np.ndarray, max_gap_km: float | None
) -> list[SourceNoise]:
    links, waves, stated = (
        np.r_[good.links(max_gap_km), False],
        numeric_attribute(good, "swh"),
        _stated(good),
    )
    sources = []
    for place, source in enumerate(found):
        own = number == place
        height, joined = good.height[own], links[own][:-1]
        white, footprint = white_and_footprint(height, joined, source.spacing_km)
        typical, growth = wave_growth(height, joined, waves[own])
        sigma = 0.0
        if good.sigma is not None and stated[own].mean() > 0.5:
            sigma, measured = float(np.median(good.sigma[own & stated])), white
            white = min(sigma, measured or sigma) if source.stacked else sigma
            footprint *= white / measured if measured else 0.0
        sources.append(
            SourceNoise(
                source.mission,
                source.spacing_km,
                source.stacked,
                white,
                footprint,
                sigma,
                typical,
                growth,
            )
        )
    # A source that is too short or too smooth to measure is taken to be as noisy as the worst.
    worst = max(each.white for each in sources) or 1e-3 * float(np.std(good.height)) or 1e-3
    least = 1e-6 * float(np.std(good.height))
    return [replace(each, white=max(each.white or worst, least)) for each in sources]


def _stated(good: Tracks) -> np.ndarray:
    sigma = np.zeros(len(good)) if good.sigma is None else good.sigma
    return np.isfinite(sigma) & (sigma > 0)


def _nearest(sources: tuple[SourceNoise, ...], wanted: Source, wide: bool) -> tuple[int, bool]:
    """The place of the source most like `wanted`, and whether it is the same mission and rate."""
    apart = [
        1000 * ((each.instrument > 0) != wide)
        + 100 * (each.mission != wanted.mission)
        + 10 * (each.stacked != wanted.stacked)
        + abs(np.log(each.spacing_km / wanted.spacing_km))
        for each in sources
    ]
    return int(np.argmin(apart)), bool(min(apart) < np.log(RATE_RATIO))


def is_orbital(good: Tracks) -> bool:
    """Whether the points move at a satellite's speed or, if they have no times, name a mission."""
    if not good.frame.on_earth:
        return False
    if good.swaths.any():
        return True
    seconds = np.zeros(len(good) - 1) if good.time is None else np.diff(good.time)
    # Some products round their times to about the interval between samples, hence the sums.
    timed = good.links() & (seconds >= 0)
    km, duration = (
        np.bincount(good.pass_index[1:][timed], each[timed]) for each in (good.step_km, seconds)
    )
    if not (duration > 0).any():
        return good.passes.mission is not None
    speed = np.median(km[duration > 0] / duration[duration > 0])
    return bool(_ORBITAL_SPEED_KM_S[0] < speed < _ORBITAL_SPEED_KM_S[1])
