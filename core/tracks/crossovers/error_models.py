"""The shapes that a pass's error may take: a bias, a tilt, or a wave of once per revolution."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ...frame import EARTH_RADIUS_KM, GLOBE, norm
from ...numerics.statistics import group_means
from ..tracks import Tracks, nearest_used

_EARTH_ROTATION_DEG_S = 360 / 86164.1
"""One turn in a sidereal day."""
_ALTIMETER_PERIODS_S = (5000.0, 8000.0)
"""A range that holds the orbital period of every altimeter satellite."""


class AdjustmentModel(IntEnum):
    """The shape of each pass's error.

    Attributes:
        BIAS: A constant.
        BIAS_AND_TILT: A straight line along the pass.
        ONCE_PER_REVOLUTION: A constant, and a wave with the period of the orbit.
    """

    BIAS = 0
    BIAS_AND_TILT = 1
    ONCE_PER_REVOLUTION = 2


def error_terms(tracks: Tracks, model: AdjustmentModel) -> dict[str, np.ndarray]:
    """Each term of the model at every point, flagged ones too, for a parameter of 1.

    A tilt is per 1,000 km of distance from the middle of the pass. Longitude, which Nguyen
    et al. (2015) use, would fail on north-south tracks.
    """
    terms = {"bias": np.ones(len(tracks))}
    if model == AdjustmentModel.BIAS_AND_TILT:
        terms["tilt"] = _from_middle_km(tracks) / 1000
    elif model == AdjustmentModel.ONCE_PER_REVOLUTION:
        phase = _from_middle_km(tracks) * _radians_per_km(tracks.good())[tracks.pass_index]
        terms.update(sine=np.sin(phase), cosine=np.cos(phase) - 1)
    return terms


def _from_middle_km(tracks: Tracks) -> np.ndarray:
    """Signed distance from the middle of the pass. A flagged point's is taken from a good neighbour."""
    good = tracks.good()
    along = good.distance_km - group_means(good.pass_index, good.distance_km)[good.pass_index]
    if len(good) == len(tracks):
        return along
    anchor, same_pass = nearest_used(tracks, tracks.flag == 0)
    side = np.sign(np.arange(len(tracks)) - np.flatnonzero(tracks.flag == 0)[anchor])
    offset = tracks.frame.ground_distance(norm(tracks.positions - good.positions[anchor]))
    return np.where(same_pass, along[anchor] + side * np.nan_to_num(offset), 0.0)


def _radians_per_km(good: Tracks) -> np.ndarray:
    """The orbit angle per km of each pass. It allows for the Earth's rotation, if the times are valid."""
    rate = np.full(len(good.passes), 1 / EARTH_RADIUS_KM)
    if good.time is None or not good.frame.on_earth:
        return rate
    lon, lat = good.frame.lonlat(good.x, good.y)
    starts = good.time[np.searchsorted(good.pass_index, good.pass_index)]
    turned = lon + _EARTH_ROTATION_DEG_S * (good.time - starts)
    inertial = GLOBE.positions(turned, lat)
    same = np.diff(good.pass_index) == 0
    swept, seconds, travelled = (
        np.bincount(good.pass_index[1:][same], steps[same], len(rate))
        for steps in (
            good.frame.ground_distance(norm(np.diff(inertial, axis=0))) / EARTH_RADIUS_KM,
            np.diff(good.time),
            good.step_km,
        )
    )
    period = 2 * np.pi * seconds / np.maximum(swept, 1e-12)
    orbital = (period > _ALTIMETER_PERIODS_S[0]) & (period < _ALTIMETER_PERIODS_S[1])
    return np.where(orbital, swept / np.maximum(travelled, 1e-12), rate)
