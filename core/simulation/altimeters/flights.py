"""Several missions over one ocean: their passes, and their measurements as one set of tracks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...grid import Extent
from ...memory import require_memory
from ...messages import AltigridError, tr
from ...progress import Progress, advance
from ...tracks.passes import one_label
from ...tracks.tracks import CROSS_TRACK, Tracks
from ..oceans.ocean import Ocean
from ..oceans.sea_state import SeaState
from ..survey import ErrorModel
from .measurements import Flight
from .missions import Mission
from .swaths import SwathFlight

_BYTES_PER_POINT = 450


def planned_flights(
    missions: Sequence[str | Mission], extent: Extent, seed: list[int]
) -> list[Flight | SwathFlight]:
    """The missions' passes; an error if one has none, or if all would not fit in memory."""
    listed = [missions] if isinstance(missions, (str, Mission)) else missions
    chosen = [each if isinstance(each, Mission) else Mission(each) for each in listed]
    if not 0 < len(chosen) == len({mission.name for mission in chosen}):
        raise AltigridError(tr("Give at least one mission, and each only once."))
    flights: list[Flight | SwathFlight] = [
        (SwathFlight if each.name == "swot" else Flight)(each, extent, seed) for each in chosen
    ]
    for flight in flights:
        if not flight.has_points:
            raise AltigridError(
                tr(
                    "No pass of {mission} crosses EXTENT. Leave it out, enlarge or move EXTENT, or "
                    "simulate more DAYS."
                ).format(mission=flight.mission.label)
            )
    require_memory(
        sum(flight.sample_count / flight.averaged for flight in flights) * _BYTES_PER_POINT,
        tr("This survey"),
        tr("Use fewer DAYS, a lower RATE or a smaller EXTENT."),
    )
    return flights


def measured_tracks(
    flights: list[Flight | SwathFlight],
    field: Ocean,
    sea: SeaState,
    *,
    noise_follows_waves: bool,
    spike_fraction: float,
    surface_flag: bool,
    true_sigma: bool,
    progress: Progress,
) -> Tracks:
    """The points of all the flights. The options are those of `simulate_twin`."""
    parts, done, total = [], 0, sum(flight.sample_count for flight in flights)
    for flight in flights:
        for part in flight.measure(field, sea, noise_follows_waves):
            count = len(part["height"])
            spiked = flight.spikes.random(count) < spike_fraction
            part["height"][spiked] += flight.spikes.normal(0, ErrorModel.spike_size, spiked.sum())
            parts.append({**part, "mission": one_label(flight.mission.label, count)})
            done += count * flight.averaged
            advance(progress, done / total)
    columns = {
        name: np.concatenate(
            [part[name] if name in part else np.nan * part["lon"] for part in parts]
        )
        for name in dict.fromkeys(name for part in parts for name in part)
    }
    kept = ["geoid_true", "swh", "surface"] if surface_flag else ["geoid_true", "swh"]
    kept += [name for name in ("topography_true", CROSS_TRACK) if name in columns]
    return Tracks.from_arrays(
        *(columns[name] for name in ("lon", "lat", "height", "track", "time")),
        mission=columns["mission"],
        cycle=columns["cycle"],
        sigma=columns["sigma"] if true_sigma else None,
        attributes={name: columns[name] for name in kept},
    )
