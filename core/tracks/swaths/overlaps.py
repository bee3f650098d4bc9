"""What swaths show where they overlap one another, or nadir passes."""

from __future__ import annotations

import numpy as np

from ...numerics.statistics import group_means, group_medians, rms
from ..sources import in_swath, numeric_attribute
from ..tracks import Tracks

_BOX_KM = 4.0
_FEWEST_BOXES = 100


def measure_overlaps(strands: Tracks) -> tuple[float, float]:
    """How many swaths see a typical place, and how far their levels differ (m); NaN if unknown.

    All the nadir passes count as one more level, since they have been adjusted together.
    """
    member = np.where(in_swath(strands), numeric_attribute(strands, "swath") + 1, 0).astype(
        np.int64
    )
    corner = (strands.positions - strands.positions.min(axis=0)) // _BOX_KM
    box = np.unique(corner.astype(np.int64) @ [1 << 40, 1 << 20, 1], return_inverse=True)[1]
    count = int(box.max()) + 1
    keys, visit = np.unique(member * count + box, return_inverse=True)
    (member, box), height = np.divmod(keys, count), group_means(visit, strands.height)
    overlap = np.count_nonzero(member) / len(np.unique(box[member > 0]))
    # The sea surface differs within a box, but as often one way as the other.
    sharing = np.bincount(box)[box]
    shared = sharing > 1
    apart = ((height - group_means(box, height)[box]) * sharing / np.maximum(sharing - 1, 1))[
        shared
    ]
    levels = group_medians(member[shared], apart, int(member.max()) + 1)
    sure = np.bincount(member[shared], minlength=len(levels)) >= _FEWEST_BOXES
    return overlap, max(
        rms(levels[sure]), abs(levels[0]) if sure[0] else 0
    ) if sure.any() else np.nan
