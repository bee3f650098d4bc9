"""Which heights are due the slope correction, and what the log says of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...messages import tr
from ...tracks.corrections import DERIVED_STEPS, MEAN_SURFACE_ADDED
from ...tracks.record import CORRECTION_PREFIX
from ...tracks.sources import numeric_attribute
from ...tracks.tracks import Tracks
from ..slope_correction import STEP, radar_passes, slope_effect

_LAG_KM, _SIGMAS = 20.0, 3.0
"""Simulated heights have the effect if their differences over this distance, which lose the orbit
errors and most of the eddies, show it at this many standard errors."""


@dataclass(frozen=True)
class SlopeSummary:
    """How many good points were "corrected", and how many were not, by reason. `largest` is in m."""

    counts: Counter[str] = field(default_factory=Counter)
    largest: float = 0.0


def correct_slope_where_due(tracks: Tracks, always: bool) -> tuple[Tracks, SlopeSummary]:
    """Correct heights that contain the real geoid. `always` takes in every nadir radar's point that
    has not been corrected yet."""
    spared = {"instrument": ~radar_passes(tracks)[tracks.pass_index]}
    recorded = np.nan_to_num(tracks.corrections.get(STEP, np.zeros(len(tracks))))
    # A table with no raw heights has its corrections as attributes.
    listed = (numeric_attribute(tracks, each + CORRECTION_PREFIX + STEP) for each in ("", "in_"))
    spared["recorded"] = np.any([np.abs(each) > 0 for each in (recorded, *listed)], axis=0)
    if not always:
        spared["surface"] = numeric_attribute(tracks, MEAN_SURFACE_ADDED) > 0
    due = ~np.any(list(spared.values()), axis=0)
    effect = slope_effect(tracks, due)
    if not always:
        spared["simulated"] = _simulated_without(tracks, effect)
    counts, due = Counter[str](), np.ones(len(tracks), dtype=bool)
    for reason, points in spared.items():
        counts[reason] = int(np.count_nonzero(points & due & (tracks.flag == 0)))
        due &= ~points
    used = due & (tracks.flag == 0)
    if not used.any():
        return tracks, SlopeSummary(counts)
    counts["corrected"] = int(used.sum())
    corrected = tracks.with_correction(STEP, np.where(due, effect, recorded))
    return corrected, SlopeSummary(counts, float(effect[used].max()))


def slope_notes(summaries: Sequence[SlopeSummary]) -> list[str]:
    """A sentence for each kind of point in these batches."""
    counts = sum((each.counts for each in summaries), Counter[str]())
    size = 1e3 * max((each.largest for each in summaries), default=0.0)
    sentences = {
        "corrected": tr(
            "The slope correction was made at {count:# point|# points}, and reaches {size:.1f} mm."
        ),
        "instrument": tr(
            "The slope correction is not due at {count:# point|# points} that no nadir radar measured."
        ),
        "recorded": tr("The slope correction had been made already at {count:# point|# points}."),
        "surface": tr(
            "The slope correction was left out at {count:# point|# points} built on a "
            "MEAN_SURFACE, which is taken to have it."
        ),
        "simulated": tr(
            "The slope correction is not due at {count:# simulated point|# simulated points}."
        ),
    }
    return [text.format(count=counts[k], size=size) for k, text in sentences.items() if counts[k]]


def _simulated_without(tracks: Tracks, effect: np.ndarray) -> np.ndarray:
    """The points that carry their true geoid, unless their errors follow the `effect` along the track."""
    truth = numeric_attribute(tracks, "geoid_true")
    simulated = np.isfinite(truth)
    if not simulated.any():
        return simulated
    truth += np.nan_to_num(numeric_attribute(tracks, "topography_true"))
    used = simulated & (tracks.flag == 0) & (effect > 0)
    error = (tracks.without_correction(*DERIVED_STEPS).height - truth)[used]
    lag = int(np.ceil(_LAG_KM / np.nanmin(np.r_[tracks.spacing_km, _LAG_KM])))
    same_pass = tracks.pass_index[used][lag:] == tracks.pass_index[used][:-lag]
    found, expected = ((each[lag:] - each[:-lag])[same_pass] for each in (error, effect[used]))
    match, power = found @ expected, expected @ expected
    scatter = np.sqrt(np.sum((expected * (found - expected)) ** 2))
    return simulated & (match <= max(power / 2, _SIGMAS * scatter))
