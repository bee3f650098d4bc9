"""Tracks converted to the observations that kriging takes."""

from __future__ import annotations

import numpy as np

from ..frame import norm
from ..numerics.kriging.models import Observations
from ..numerics.statistics import group_means
from .tracks import Tracks


def observations_of(tracks: Tracks, variance: np.ndarray, bin_km: float = 0.0) -> Observations:
    """The points, or their weighted means over stretches of about `bin_km` along each pass."""
    along = tracks.distance_km
    if not bin_km > 0:
        return Observations(
            tracks.positions, tracks.height, variance, tracks.pass_index, along, tracks.frame
        )
    stretch = np.floor(along / bin_km)
    group = np.r_[0, np.cumsum((np.diff(stretch) != 0) | (np.diff(tracks.pass_index) != 0))]
    weight = 1 / variance
    *axes, values, along = (
        group_means(group, column, weights=weight)
        for column in (*tracks.positions.T, tracks.height, along)
    )
    positions = np.column_stack(axes)
    if tracks.frame.on_earth:  # the mean of points on a sphere lies below its surface
        positions /= norm(tracks.frame.up(positions))[:, None]
    passes = tracks.pass_index[np.searchsorted(group, np.arange(len(values)))]
    variance = 1 / np.bincount(group, weight)
    return Observations(positions, values, variance, passes, along, tracks.frame)
