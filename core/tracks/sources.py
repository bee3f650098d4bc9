"""Sources: the groups of passes that share one noise, being of one mission and one sample rate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..libraries import optimize
from ..numerics.statistics import robust_rms
from .passes import label_codes, label_text
from .tracks import CROSS_TRACK, Tracks

RATE_RATIO = 1.4
"""Passes of one mission whose sample spacings differ by more than this are at different rates."""
_MOST_SOURCES = 24
_TELLING = ("repeats", "swath", "across", "along", CROSS_TRACK)


@dataclass(frozen=True)
class Source:
    """The passes of one mission at one rate.

    Attributes:
        mission: Its name; empty if the layer has none.
        spacing_km: The distance between samples along the track, in km.
        stacked: Whether these are mean profiles of repeated passes.
    """

    mission: str
    spacing_km: float
    stacked: bool


def find_sources(good: Tracks) -> tuple[list[Source], np.ndarray]:
    """The sources of unflagged points, largest first, and the number of each pass's.

    Beyond two dozen, as with a layer of many cruises, the smallest are taken together. Points
    with no CRS are no satellite's, and their spacing is not taken for a rate.
    """
    count, spacing = len(good.passes), good.spacing_km
    missions = np.full(count, "") if good.passes.mission is None else good.passes.mission
    repeats = numeric_attribute(good, "repeats") > 1
    kind = 2 * (label_codes(missions) + 1) + (
        np.bincount(good.pass_index[repeats], None, count) > 0
    )
    # The strands of swaths never share a source with the same satellite's nadir passes.
    kind = kind + 2**20 * (np.bincount(good.pass_index[in_swath(good)], None, count) > 0)
    moving = np.flatnonzero(np.isfinite(spacing))
    if not len(moving):
        return [Source("", 1.0, False)], np.zeros(count, int)
    order = moving[np.lexsort((spacing[moving], kind[moving]))]
    # A short pass with gaps can have any spacing, and must not bridge two rates.
    points = np.bincount(good.pass_index, minlength=count)
    sure = points[order] >= min(8, np.median(points[order]))
    place = kind[order] * 100 + np.log(spacing[order]) * good.frame.on_earth
    starts = np.r_[True, np.diff(place[sure]) > np.log(RATE_RATIO)]
    group = np.rint(np.interp(place, place[sure], np.cumsum(starts) - 1)).astype(int)
    rank = np.argsort(np.argsort(-np.bincount(group, points[order]), kind="stable"))
    number = np.zeros(count, int)
    number[order] = np.minimum(rank[group], _MOST_SOURCES - 1)

    def source(own: np.ndarray) -> Source:
        largest = own[np.argmax(points[own])]
        name = "" if kind[largest] % 2**20 < 2 else label_text(missions[largest])
        return Source(name, float(np.median(spacing[own])), bool(kind[largest] % 2))

    return [source(order[number[order] == each]) for each in range(number.max() + 1)], number


def bare(tracks: Tracks) -> Tracks:
    """Without the corrections and the attributes that do not tell the source, so as to be quick to copy."""
    kept = {k: v for k, v in tracks.attributes.items() if k.lower() in _TELLING}
    return tracks._revised(corrections={}, attributes=kept, time=None)


def in_swath(strands: Tracks) -> np.ndarray:
    """Which points are on the strands of a swath."""
    if "across" in strands.attributes and "along" in strands.attributes:
        return np.isfinite(numeric_attribute(strands, "swath"))
    return np.zeros(len(strands), dtype=bool)


def numeric_attribute(tracks: Tracks, name: str) -> np.ndarray:
    """An attribute, named in any case, as floats; all NaN if there is no such column of numbers."""
    for key, values in tracks.attributes.items():
        if key.lower() == name and values.dtype.kind in "fiu":
            return np.ma.filled(values.astype(float), np.nan)
    return np.full(len(tracks), np.nan)


def source_variances(residual: np.ndarray, legs: np.ndarray, count: int) -> np.ndarray:
    """Each source's share of the variance (m²) of crossover residuals.

    `legs` has the sources of both legs. The variance of each pair of sources is the sum of theirs.
    """
    step = 1 + len(residual) // 200_000
    residual, (low, high) = residual[::step], np.sort(legs[:, ::step], axis=0)
    typical = robust_rms(residual) ** 2 / 2 + 1e-30
    # A weak pull to the typical value settles sources that cross only each other, or nothing.
    rows, targets = [np.eye(count) / typical], [np.ones(count)]
    for pair in np.unique(low * count + high):
        own = residual[low * count + high == pair]
        variance = max(robust_rms(own) ** 2, 1e-4 * typical)
        rows.append(np.bincount(divmod(pair, count), minlength=count) * len(own) ** 0.5 / variance)
        targets.append(np.array([len(own) ** 0.5]))
    return np.maximum(optimize.nnls(np.vstack(rows), np.concatenate(targets))[0], 1e-3 * typical)
