"""Zero-phase Butterworth filters along the tracks, by wavelength."""

from __future__ import annotations

import numpy as np

from ..libraries import fft
from ..messages import AltigridError, tr
from ..numerics.spectral.filters import butterworth
from ..progress import Progress, advance
from .tracks import Tracks, require_profiles

STEP = "filter"


def filter_tracks(
    tracks: Tracks,
    longest_km: float | None = 700.0,
    shortest_km: float | None = None,
    *,
    order: int = 4,
    max_gap_km: float | None = None,
    progress: Progress = None,
) -> Tracks:
    """Keep a band of wavelengths along the tracks.

    The gain is that of a Butterworth filter run forwards and back: a half at each cut-off. Every
    stretch between gaps is filtered by itself.

    Args:
        tracks: The tracks.
        longest_km: The longest wavelength to keep, km; None for a low-pass.
        shortest_km: The shortest wavelength to keep, km; None for a high-pass.
        order: The order of the Butterworth filter.
        max_gap_km: The longest step that is no gap, km; by default five sample spacings.
        progress: Gets the fraction done, 0 to 1, and returns True to cancel.

    Returns:
        The tracks, with what was removed as the correction "filter".
    """
    crossed = longest_km and shortest_km and shortest_km >= longest_km
    if crossed or not (longest_km or shortest_km):
        raise AltigridError(
            tr("SHORTEST must be less than LONGEST, and at least one of them is needed.")
        )
    require_profiles(tracks)
    tracks = tracks.without_correction(STEP)
    good = tracks.good()
    edges = np.r_[0, np.flatnonzero(~good.links(max_gap_km)) + 1, len(good)]
    removed = np.zeros(len(good))
    for first, stop in zip(edges, edges[1:]):
        along, height = good.distance_km[first:stop], good.height[first:stop]
        if longest_km:
            removed[first:stop] += _low_pass(along, height, longest_km, order)
        if shortest_km:
            removed[first:stop] += height - _low_pass(along, height, shortest_km, order)
        advance(progress, stop / len(good))
    return tracks.with_correction(STEP, tracks.spread(tracks.flag == 0, removed))


def _low_pass(along: np.ndarray, values: np.ndarray, cutoff_km: float, order: int) -> np.ndarray:
    """Resample evenly, remove the linear trend, and filter by cosine transform (mirrored ends)."""
    count, length = len(values), along[-1] - along[0]
    if count < 3 or length <= 0:
        return values
    even = np.linspace(along[0], along[-1], count)
    centred = even - even.mean()
    resampled = np.interp(even, along, values)
    line = resampled.mean() + centred * (centred @ resampled) / (centred @ centred)
    # On many short segments, the one-dimensional transform is faster than `cosine_filtered`.
    wavenumber = np.arange(count) * (np.pi * (count - 1) / (count * length))
    gain = butterworth(wavenumber, cutoff_km, order)
    return np.interp(along, even, line + fft.idct(fft.dct(resampled - line) * gain))
