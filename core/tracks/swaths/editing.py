"""The tests of a single swath: for spikes, for the rough patches that rain makes, and for bad edges."""

from __future__ import annotations

import numpy as np

from ...libraries import ndimage
from ..flags import Flag
from ..sources import numeric_attribute
from ..tracks import Tracks
from .lattice import NADIR_KM, Lattice, lattices, roughness, twists

_GOOD_KM = (9.0, 61.0)
"""KaRIn is built to measure from 10 to 60 km on each side."""
_NOISIEST_EDGE, _MOST_CURL = 5.0, 4.0
_SPIKE_SIGMAS = 5.5
_RAIN_VARIANCE, _PATCH = 4.5, 5


def swath_flags(tracks: Tracks) -> np.ndarray:
    """The bits that the good pixels earn. A stack has been tested already, cycle by cycle."""
    flags = np.zeros(len(tracks), np.int64)
    if not tracks.swaths.any():
        return flags
    for lattice in lattices(
        tracks, (tracks.flag == 0) & ~(numeric_attribute(tracks, "repeats") > 1)
    ):
        height = lattice.dense(tracks.height[lattice.points])
        noise = lattice.noise(height)
        edge = np.broadcast_to(_bad_columns(lattice, height, noise), height.shape)
        height[edge] = np.nan
        spike = _spikes(height, noise)
        # A lone spike would look like a patch, but among many the roughness is real.
        crowded = ndimage.uniform_filter(spike.astype(float), 2 * _PATCH - 1) > 0.03
        rough = roughness(np.where(spike & ~crowded, np.nan, height), noise, _PATCH)
        rain = ndimage.maximum_filter(rough > _RAIN_VARIANCE, _PATCH)
        found = np.select(
            [edge, rain, spike], [int(Flag.EDGE), int(Flag.RAIN), int(Flag.WINDOW)], 0
        )
        flags[lattice.points] = found[lattice.row, lattice.column]
    return flags


def _bad_columns(lattice: Lattice, height: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Those outside the instrument's range, and from each edge inwards, any that are noisy or curl."""
    distance, size = np.abs(lattice.cross_km), np.median(noise, axis=0)
    bad = (distance >= NADIR_KM) & ((distance < _GOOD_KM[0]) | (distance > _GOOD_KM[1]))
    held = np.isfinite(height).any(axis=0) & ~bad & (distance >= NADIR_KM)
    for side in (lattice.cross_km < 0, lattice.cross_km > 0):
        columns = np.flatnonzero(held & side)
        for inwards in (columns, columns[::-1]) if len(columns) >= 12 else ():
            usual = np.quantile(size[columns], 0.25)
            for depth in (2, 1, 0):
                third = np.diff(height[:, inwards[depth : depth + 4]], 3, axis=1)[:, 0]
                third = third[np.isfinite(third)]
                # The median along the track keeps what the instrument adds, and not the sea.
                curl = abs(np.median(third)) if len(third) >= 30 else 0.0
                doubt = (
                    np.median(np.abs(third - np.median(third))) * 8 / len(third) ** 0.5
                    if curl
                    else 0
                )
                noisy = size[inwards[depth]] > _NOISIEST_EDGE * usual
                if noisy or curl > _MOST_CURL * usual + doubt:
                    bad[inwards[: depth + 1]] = True
                    break
    return bad


def _spikes(height: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Peaks of the fourth difference along the track. A sharp summit is smooth across it too."""
    size = np.zeros(height.shape)
    size[2:-2] = np.nan_to_num(np.abs(np.diff(height, 4, axis=0))) / 70**0.5 / noise[2:-2]
    smooth = np.abs(twists(height)) < 0.3 * size * noise
    return (size > _SPIKE_SIGMAS) & (size == ndimage.maximum_filter1d(size, 5, axis=0)) & ~smooth
