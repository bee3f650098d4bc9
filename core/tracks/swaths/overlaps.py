"""Differences of level where swaths overlap one another, or nadir passes."""

from __future__ import annotations

import numpy as np

from ...numerics.statistics import group_means, group_medians, rms
from ..sources import in_swath, numeric_attribute
from ..tracks import Tracks

# Rules of thumb, chosen by hand.
_BOX_KM = 4.0  # heights are compared in boxes of this side
_FEWEST_BOXES = 100  # that a swath must share, for its level to count


def measure_overlaps(profiles: Tracks) -> tuple[float, float]:
    """The mean number of swaths over a covered place, and their rms offset (m); NaN if unknown.

    All the nadir passes count as one more level, number 0, since they have been adjusted together.
    """
    swath = np.where(in_swath(profiles), numeric_attribute(profiles, "swath") + 1, 0)
    corner = (profiles.positions - profiles.positions.min(axis=0)) // _BOX_KM
    box = np.unique(corner.astype(np.int64) @ [1 << 40, 1 << 20, 1], return_inverse=True)[1]
    count = int(box.max()) + 1
    keys, visit = np.unique(swath.astype(np.int64) * count + box, return_inverse=True)
    (swath, box), height = np.divmod(keys, count), group_means(visit, profiles.height)
    overlap = np.count_nonzero(swath) / len(np.unique(box[swath > 0]))
    # The sea surface varies within a box, but that averages out in the median over boxes.
    sharing = np.bincount(box)[box]
    from_others = (height - group_means(box, height)[box]) * sharing / np.maximum(sharing - 1, 1)
    shared = sharing > 1
    levels = group_medians(swath[shared], from_others[shared], int(swath.max()) + 1)
    reliable = np.bincount(swath[shared], minlength=len(levels)) >= _FEWEST_BOXES
    if not reliable.any():
        return overlap, np.nan
    return overlap, max(rms(levels[reliable]), abs(levels[0]) if reliable[0] else 0)
