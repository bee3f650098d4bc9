"""Points that pass every test along their own track, and would still spoil an update of the reference."""

from __future__ import annotations

import numpy as np

from ..earth.models import ReferenceField
from ..messages import tr
from ..numerics.statistics import group_means
from ..tracks.flags import Flag
from ..tracks.tracks import Tracks
from .reference import tracks_hold

_LARGEST_ANOMALY_M, _CLEAR_M = 2.0, 5.0
_FLATTER, _LEAST_SPREAD_M = 2.0, 0.15
"""Where the geoid is near zero, a pass lacks it if taking it out makes the pass so much less level."""
_FEWEST_POINTS = 500


def without_anomalies(tracks: Tracks, model: ReferenceField) -> tuple[Tracks, tuple[str, ...]]:
    """Flags the passes and missions that lack the geoid, which has been removed from them all."""
    good, count = tracks.flag == 0, len(tracks.passes)
    index, residual = tracks.pass_index[good], tracks.height[good]
    whole = residual + tracks.corrections["reference"][good]

    def size(values: np.ndarray) -> np.ndarray:
        return group_means(index, np.abs(values), count)

    def spread(values: np.ndarray) -> np.ndarray:
        return size(values - group_means(index, values, count)[index])

    level = spread(residual) > np.maximum(_FLATTER * spread(whole), _LEAST_SPREAD_M)
    lacking = (size(whole) < _LARGEST_ANOMALY_M) & ((size(residual) > _CLEAR_M) | level)
    names = np.zeros(count) if tracks.passes.mission is None else tracks.passes.mission.astype(str)
    for name in np.unique(names) if len(set(names)) > 1 else ():
        own = good & (names == name)[tracks.pass_index]
        if own.sum() > _FEWEST_POINTS and not tracks_hold(tracks.take(own), model):
            lacking |= names == name
    if not (wrong := lacking[tracks.pass_index] & good).any():
        return tracks, ()
    text = tr(
        "Some passes look like anomalies, with no geoid in them, and were left out. To use them, "
        "import them with a MEAN_SURFACE."
    )
    return _flagged(tracks, Flag.QUALITY, wrong), (text,)


def without_copies(tracks: Tracks) -> tuple[Tracks, tuple[str, ...]]:
    """Flags second copies of points that have no times. Their shared noise would pass for signal."""
    if tracks.time is not None and np.isfinite(tracks.time).all():
        return tracks, ()
    good = np.flatnonzero(tracks.flag == 0)
    columns = np.array([tracks.x, tracks.y, tracks.height_raw])[:, good]
    order, copies = np.lexsort(columns), np.zeros(len(tracks), dtype=bool)
    copies[good[order[1:]]] = ~np.diff(columns[:, order]).any(axis=0)
    if not copies.any():
        return tracks, ()
    text = tr("Some points were given more than once. Each was used once.")
    return _flagged(tracks, Flag.DUPLICATE, copies), (text,)


def _flagged(tracks: Tracks, reason: Flag, where: np.ndarray) -> Tracks:
    return tracks.with_flag(reason, where | (tracks.flag & int(reason) > 0))
