"""Sources: groups of passes of one mission and one sample rate, which share a noise level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..libraries import optimize
from ..numerics.statistics import robust_rms
from .passes import label_codes, label_text, mission_labels
from .record import as_floats
from .sampling import RATE_RATIO
from .tracks import CROSS_TRACK, Tracks

_SOURCE_ATTRIBUTES = ("repeats", "swath", "across", "along", CROSS_TRACK)
_STACKED, _SWATH = 1, 2**20
"""Bits of a pass's key. Its mission's code lies between them."""

# Rules of thumb, chosen by hand.
_MOST_SOURCES = 24
_RELIABLE_POINTS = 8  # a pass with fewer points has no reliable spacing
_MOST_RESIDUALS = 200_000  # more crossovers than this are subsampled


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
    """The sources of unflagged points, largest first, and each pass's index into them.

    If there are too many, as in a layer of many cruises, the smallest are merged. Points with no
    CRS are not from a satellite, and are not split by spacing.
    """
    count, spacing, missions = len(good.passes), good.spacing_km, mission_labels(good.passes)
    # Stacks and swaths never share a source with the same mission's ordinary passes.
    key = 2 * (label_codes(missions) + 1)
    for bit, marked in (
        (_STACKED, numeric_attribute(good, "repeats") > 1),
        (_SWATH, in_swath(good)),
    ):
        key += bit * (np.bincount(good.pass_index[marked], None, count) > 0)
    moving = np.flatnonzero(np.isfinite(spacing))
    if not len(moving):
        return [Source("", 1.0, False)], np.zeros(count, int)
    order = moving[np.lexsort((spacing[moving], key[moving]))]
    # A short pass with gaps can have any spacing, so it is put with the nearest reliable pass.
    points = np.bincount(good.pass_index, minlength=count)
    reliable = points[order] >= min(_RELIABLE_POINTS, np.median(points[order]))
    axis = key[order] * 100 + np.log(spacing[order]) * good.frame.on_earth
    starts = np.r_[True, np.diff(axis[reliable]) > np.log(RATE_RATIO)]
    group = np.rint(np.interp(axis, axis[reliable], np.cumsum(starts) - 1)).astype(int)
    rank = np.argsort(np.argsort(-np.bincount(group, points[order]), kind="stable"))
    number = np.zeros(count, int)
    number[order] = np.minimum(rank[group], _MOST_SOURCES - 1)

    def source(passes: np.ndarray) -> Source:
        largest = passes[np.argmax(points[passes])]
        name = "" if key[largest] % _SWATH < 2 else label_text(missions[largest])
        return Source(name, float(np.median(spacing[passes])), bool(key[largest] & _STACKED))

    return [source(order[number[order] == each]) for each in range(number.max() + 1)], number


def without_record(tracks: Tracks) -> Tracks:
    """Drop the times, the corrections and the attributes that `find_sources` does not need.

    The result is much faster to copy.
    """
    needed = {k: v for k, v in tracks.attributes.items() if k.lower() in _SOURCE_ATTRIBUTES}
    return tracks._revised(corrections={}, attributes=needed, time=None)


def in_swath(profiles: Tracks) -> np.ndarray:
    """Which points came from a swath, in tracks whose swaths have been split into column profiles."""
    if "across" in profiles.attributes and "along" in profiles.attributes:
        return np.isfinite(numeric_attribute(profiles, "swath"))
    return np.zeros(len(profiles), dtype=bool)


def numeric_attribute(tracks: Tracks, name: str) -> np.ndarray:
    """An attribute, named in any case, as floats; all NaN if there is no such column of numbers."""
    for key, values in tracks.attributes.items():
        if key.lower() == name and values.dtype.kind in "fiu":
            return as_floats(values)
    return np.full(len(tracks), np.nan)


def source_variances(residual: np.ndarray, legs: np.ndarray, count: int) -> np.ndarray:
    """Each source's share of the variance (m²) of crossover residuals.

    `legs` has the source of both legs. The variance for a pair of sources is the sum of their
    shares, which are fitted by non-negative least squares.
    """
    step = 1 + len(residual) // _MOST_RESIDUALS
    residual, (low, high) = residual[::step], np.sort(legs[:, ::step], axis=0)
    typical = robust_rms(residual) ** 2 / 2 + 1e-30
    # Weak damping to the typical value determines sources that cross only each other, or nothing.
    rows, targets = [np.eye(count) / typical], [np.ones(count)]
    for pair in np.unique(low * count + high):
        of_pair = residual[low * count + high == pair]
        variance = max(robust_rms(of_pair) ** 2, 1e-4 * typical)
        weight = len(of_pair) ** 0.5
        rows.append(np.bincount(divmod(pair, count), minlength=count) * weight / variance)
        targets.append(np.array([weight]))
    return np.maximum(optimize.nnls(np.vstack(rows), np.concatenate(targets))[0], 1e-3 * typical)
