"""The noise model: each mission's white noise, correlated noise and orbit error."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ...progress import Progress, advance, portion
from ..sampling import ORBITAL_SPEED_KM_S, RATE_RATIO
from ..sources import Source, find_sources, in_swath, numeric_attribute
from ..swaths.lattice import swaths_as_profiles
from ..swaths.overlaps import measure_overlaps
from ..tracks import SIGMA_RATIO_LIMITS, Tracks
from .eddies import USUAL_EDDIES_M, USUAL_EDDY_KM
from .fast_noise import HIGHEST_WAVES_M, footprint_gain, wave_growth, white_and_footprint
from .slow_noise import SlowNoise, measure_slow_noise

_INSTRUMENT_M = 0.015
"""Each of KaRIn's bias, roll, baseline term and step after calibration: the middle of 1 to 2 cm."""

# Rules of thumb, chosen by hand.
_DEFAULT_ORBIT_M = 0.5  # for passes that have too few crossovers
_LEAST_EDDY_SHARE = 0.25  # a source's least eddies, over the median of the sources
_LEAST_EDDY_TO_NOISE = 0.05  # and over its own short-wavelength noise
_WAVE_FACTOR_LIMITS = (0.5, 5)  # how far the waves may scale a point's noise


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
            profiles, order = swaths_as_profiles(good)
            index, variance = self.at(profiles)
            return index[np.argsort(order)], variance[np.argsort(order)]
        found, of_pass = find_sources(good)
        of_point = of_pass[good.pass_index]
        is_swath = np.bincount(of_point, in_swath(good), len(found)) > 0
        matches = [_match(self.sources, *each)[0] for each in zip(found, is_swath)]
        index = np.array(matches)[of_point]
        rows = [(s.variance, s.sigma or s.white, s.waves, s.wave_growth) for s in self.sources]
        variance, sigma, waves, growth = np.array(rows)[index].T
        excess = np.nan_to_num(numeric_attribute(good, "swh") - waves)
        excess = np.clip(excess, -HIGHEST_WAVES_M, HIGHEST_WAVES_M)
        factor = np.clip(1 + growth * excess, *_WAVE_FACTOR_LIMITS)
        if good.sigma is not None:
            relative = np.clip(good.sigma / sigma, *SIGMA_RATIO_LIMITS)
            factor = np.where(_has_sigma(good), relative, factor)
        return index, variance * factor**2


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
    good = swaths_as_profiles(tracks.good())[0]
    found, of_pass = find_sources(good)
    of_point = of_pass[good.pass_index]
    is_swath = np.bincount(of_point, in_swath(good), len(found)) > 0
    new = [known is None or not _match(known.sources, *each)[1] for each in zip(found, is_swath)]
    if known is not None and not any(new):
        return known
    sources = _fast_noise(good, found, of_point, max_gap_km)
    advance(progress, 0.3)
    fast = np.array([each.white**2 + each.footprint**2 for each in sources])
    nadir, measured, orbital = good.take(~is_swath[of_point]), None, is_orbital(good)
    if slow and len(nadir) > 1:
        stage = portion(progress, 0.3, 1)
        measured = measure_slow_noise(nadir, of_pass, fast, max_gap_km, orbital, stage)
    sources = [
        replace(each, eddies=eddies, level=level, tilt=tilt, orbit=orbit)
        for each, (eddies, level, tilt, orbit) in zip(
            sources, _slow_errors(measured, fast, is_swath)
        )
    ]
    for index in np.flatnonzero(is_swath):
        sources[index] = _with_swath_errors(sources[index], good, of_point == index)
    if known is not None:
        return replace(known, sources=(*known.sources, *compress(sources, new)))
    eddy_km = USUAL_EDDY_KM if measured is None else measured.eddy_km
    unit = sources[0].variance ** 0.5
    return NoiseModel(tuple(sources), eddy_km, unit, measured is not None, orbital)


def _slow_errors(measured: SlowNoise | None, fast: np.ndarray, is_swath: np.ndarray) -> list:
    """The eddies, level, tilt and orbit error of each source. Unmeasured sources get the worst."""
    default = USUAL_EDDIES_M, _DEFAULT_ORBIT_M, _DEFAULT_ORBIT_M, np.nan
    if measured is None:
        return [default] * len(fast)
    errors = np.c_[measured.eddies, measured.level, measured.tilt, measured.orbit]
    unknown = np.isnan(measured.eddies)
    errors[unknown] = default if unknown.all() else np.r_[errors[~unknown, :3].max(axis=0), np.nan]
    # All the sources sample one ocean, so none can have much weaker eddies than the rest.
    least = _LEAST_EDDY_SHARE * np.median(errors[~is_swath, 0])
    errors[:, 0] = np.maximum(errors[:, 0], np.maximum(least, _LEAST_EDDY_TO_NOISE * fast**0.5))
    return errors.tolist()


def _with_swath_errors(source: SourceNoise, profiles: Tracks, own: np.ndarray) -> SourceNoise:
    """Set the long-wavelength errors of a source of swaths, whose points are marked by `own`.

    Stacking measured one cycle's eddies, whose variance falls with the number of cycles. Swaths that
    overlap were flown only days apart and share their eddies, so that variance is raised by the overlap.
    """
    overlap, offset = measure_overlaps(profiles)
    cycles = np.fmax(numeric_attribute(profiles, "repeats")[own], 1)
    one_cycle = np.nan_to_num(numeric_attribute(profiles, "eddies")[own], nan=USUAL_EDDIES_M)
    eddies = max(float(np.sqrt(overlap * np.median(one_cycle**2 / cycles))), source.white)
    instrument = _INSTRUMENT_M / float(np.median(cycles)) ** 0.5
    level = max(2 * offset, eddies) if np.isfinite(offset) else _DEFAULT_ORBIT_M
    source = replace(source, footprint=0.0, eddies=eddies, level=level, tilt=level)
    return replace(source, orbit=instrument, instrument=instrument)


def _fast_noise(
    good: Tracks, found: list[Source], of_point: np.ndarray, max_gap_km: float | None
) -> list[SourceNoise]:
    """The sources with their white and footprint noise. A given `sigma` rescales both."""
    links, waves = np.r_[good.links(max_gap_km), False], numeric_attribute(good, "swh")
    sources, has_sigma = [], _has_sigma(good)
    for index, source in enumerate(found):
        own = of_point == index
        height, joined, sigma = good.height[own], links[own][:-1], 0.0
        white, footprint = white_and_footprint(height, joined, source.spacing_km)
        if good.sigma is not None and has_sigma[own].mean() > 0.5:
            sigma, measured = float(np.median(good.sigma[own & has_sigma])), white
            white = min(sigma, measured or sigma) if source.stacked else sigma
            footprint *= white / measured if measured else 0.0
        swh, growth = wave_growth(height, joined, waves[own])
        labels = source.mission, source.spacing_km, source.stacked
        sources.append(SourceNoise(*labels, white, footprint, sigma, swh, growth))
    # A source that is too short or too smooth to measure is taken to be as noisy as the worst.
    relief = float(np.std(good.height))
    worst = max(each.white for each in sources) or 1e-3 * relief or 1e-3
    return [replace(each, white=max(each.white or worst, 1e-6 * relief)) for each in sources]


def _has_sigma(good: Tracks) -> np.ndarray:
    sigma = np.zeros(len(good)) if good.sigma is None else good.sigma
    return np.isfinite(sigma) & (sigma > 0)


def _match(sources: tuple[SourceNoise, ...], wanted: Source, is_swath: bool) -> tuple[int, bool]:
    """The index of the source most like `wanted`, and whether it has the same mission and rate.

    The factors only rank the criteria: swath or nadir first, then mission, stacking and rate.
    """
    mismatch = [
        1000 * ((each.instrument > 0) != is_swath)
        + 100 * (each.mission != wanted.mission)
        + 10 * (each.stacked != wanted.stacked)
        + abs(np.log(each.spacing_km / wanted.spacing_km))
        for each in sources
    ]
    return int(np.argmin(mismatch)), bool(min(mismatch) < np.log(RATE_RATIO))


def is_orbital(good: Tracks) -> bool:
    """Whether the points move at a satellite's speed or, if they have no times, name a mission."""
    if not good.frame.on_earth:
        return False
    if good.swaths.any():
        return True
    seconds = np.zeros(len(good) - 1) if good.time is None else np.diff(good.time)
    # Some products round their times to about one sample interval, so each pass is summed.
    timed = good.links() & (seconds >= 0)
    km, duration = (
        np.bincount(good.pass_index[1:][timed], each[timed]) for each in (good.step_km, seconds)
    )
    if not (duration > 0).any():
        return good.passes.mission is not None
    speed = np.median(km[duration > 0] / duration[duration > 0])
    return bool(ORBITAL_SPEED_KM_S[0] < speed < ORBITAL_SPEED_KM_S[1])
