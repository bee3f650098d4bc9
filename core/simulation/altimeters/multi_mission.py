"""Several missions over one ocean: their passes, and their measurements as one set of tracks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry import Extent
from ...messages import AltigridError, tr
from ...progress import Progress, advance
from ...tracks.passes import one_label
from ...tracks.tracks import CROSS_TRACK, Tracks
from ..oceans.ocean import Ocean
from ..oceans.sea_state import SeaState
from .missions import Mission
from .nadir import NadirAltimeter
from .noise import ErrorModel
from .orbits import require_survey_memory
from .swaths import SwathAltimeter

_BYTES_PER_POINT = 450  # a rule of thumb


@dataclass(frozen=True)
class MeasurementOptions:
    """The keywords that `simulate_twin` and `simulate_earth` share, and describe."""

    eddies: float = 0.08  # m rms, chosen by hand
    noise_follows_waves: bool = True
    spike_fraction: float = 0.0
    surface_flag: bool = True
    true_sigma: bool = False

    def __post_init__(self) -> None:
        require_within(eddies=(self.eddies, 0, 10), spike_fraction=(self.spike_fraction, 0, 1))


def require_within(**ranges: tuple[float, float, float]) -> None:
    """Refuse an argument that is out of range. Each is given as its value, least and most."""
    for name, (value, least, most) in ranges.items():
        if not least <= value <= most:
            text = tr("{name} is {value:g}, and must be from {least:g} to {most:g}.")
            raise AltigridError(text.format(name=name, value=value, least=least, most=most))


def plan_altimeters(
    missions: Sequence[str | Mission], extent: Extent, seed: list[int]
) -> list[NadirAltimeter | SwathAltimeter]:
    """Find each mission's passes. Refuse one that has none, or a survey too large for memory."""
    listed = [missions] if isinstance(missions, (str, Mission)) else missions
    chosen = [each if isinstance(each, Mission) else Mission(each) for each in listed]
    if not 0 < len(chosen) == len({mission.name for mission in chosen}):
        raise AltigridError(tr("Give at least one mission, and each only once."))
    altimeters: list[NadirAltimeter | SwathAltimeter] = [
        (SwathAltimeter if each.name == "swot" else NadirAltimeter)(each, extent, seed)
        for each in chosen
    ]
    for altimeter in altimeters:
        if not altimeter.has_points:
            text = tr(
                "No pass of {mission} crosses EXTENT. Leave it out, enlarge or move EXTENT, or "
                "simulate more DAYS."
            )
            raise AltigridError(text.format(mission=altimeter.mission.label))
    require_survey_memory(sum(each.point_count for each in altimeters) * _BYTES_PER_POINT)
    return altimeters


def measure_tracks(
    altimeters: list[NadirAltimeter | SwathAltimeter],
    ocean: Ocean,
    sea: SeaState,
    options: MeasurementOptions,
    progress: Progress,
) -> Tracks:
    """The points of all the altimeters, with spikes added."""
    parts, done = [], 0
    total = sum(each.point_count * each.samples_per_point for each in altimeters)
    for altimeter in altimeters:
        rng = altimeter.spike_rng
        for part in altimeter.measure(ocean, sea):
            count = len(part["height"])
            spiked = rng.random(count) < options.spike_fraction
            part["height"][spiked] += rng.normal(0, ErrorModel.spike_size, spiked.sum())
            parts.append({**part, "mission": one_label(altimeter.mission.label, count)})
            done += count * altimeter.samples_per_point
            advance(progress, done / total)
    # A column that only some missions have is NaN for the others.
    columns = {
        name: np.concatenate([part.get(name, np.nan * part["lon"]) for part in parts])
        for name in dict.fromkeys(name for part in parts for name in part)
    }
    attributes = ["geoid_true", "swh", "surface"] if options.surface_flag else ["geoid_true", "swh"]
    attributes += [name for name in ("topography_true", CROSS_TRACK) if name in columns]
    return Tracks.from_arrays(
        *(columns[name] for name in ("lon", "lat", "height", "track", "time")),
        mission=columns["mission"],
        cycle=columns["cycle"],
        sigma=columns["sigma"] if options.true_sigma else None,
        attributes={name: columns[name] for name in attributes},
    )
