"""Flags points that pass the tests along their track, but would spoil an update of the reference."""

from __future__ import annotations

import numpy as np

from ...earth.models import ReferenceField
from ...messages import tr
from ...numerics.statistics import group_means
from ...tracks.flags import Flag
from ...tracks.passes import mission_labels
from ...tracks.tracks import Tracks, add_flag
from ..height_checks import LARGEST_ANOMALY_M, NEAR_GEOID_M, heights_contain_geoid

# These limits are rules of thumb, chosen by hand.
_SPREAD_RATIO, _LEAST_SPREAD_M = 2.0, 0.15
"""A pass holds anomalies if removing the geoid raises its spread by this factor, and to more than this."""
_FEWEST_POINTS = 500
"""A mission with more points is also tested as a whole."""


def flag_anomaly_passes(tracks: Tracks, model: ReferenceField) -> tuple[Tracks, tuple[str, ...]]:
    """Flag the passes and missions that held sea-level anomalies, before the geoid was removed."""
    good, count = tracks.flag == 0, len(tracks.passes)
    index, residual = tracks.pass_index[good], tracks.height[good]
    height = residual + tracks.corrections["reference"][good]

    def size(values: np.ndarray) -> np.ndarray:
        return group_means(index, np.abs(values), count)

    def spread(values: np.ndarray) -> np.ndarray:
        return size(values - group_means(index, values, count)[index])

    rougher = spread(residual) > np.maximum(_SPREAD_RATIO * spread(height), _LEAST_SPREAD_M)
    lacking = (size(height) < LARGEST_ANOMALY_M) & ((size(residual) > NEAR_GEOID_M) | rougher)
    names = mission_labels(tracks.passes).astype(str)
    for name in np.unique(names) if len(set(names)) > 1 else ():
        own = good & (names == name)[tracks.pass_index]
        if own.sum() > _FEWEST_POINTS and not heights_contain_geoid(tracks.take(own), model):
            lacking |= names == name
    if not (wrong := lacking[tracks.pass_index] & good).any():
        return tracks, ()
    text = tr(
        "Some passes look like anomalies, with no geoid in them, and were left out. To use them, "
        "import them with a MEAN_SURFACE."
    )
    return add_flag(tracks, Flag.QUALITY, wrong), (text,)
