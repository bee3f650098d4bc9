"""The white noise of each point: as stated, or as the noise model has it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...messages import AltigridError, listing, tr
from ...tracks.noise.model import NoiseModel
from ...tracks.passes import label_text, mission_labels
from ...tracks.tracks import Tracks

PAPER_NOISE = {"geosat": 0.08, "seasat": 0.10, "geos3": 0.30}
"""Metres, from Baudry and Calmant (1991)."""


def point_sigmas(
    tracks: Tracks, model: NoiseModel, noise: float | None, by_mission: Mapping[str, float]
) -> tuple[np.ndarray, bool]:
    """A standard deviation (m) for each point, and whether every one was stated by the caller."""
    missions = mission_labels(tracks.passes)
    wanted: dict[str, float | None] = {_normalised(k): v for k, v in by_mission.items()}
    names = [_normalised(label_text(name)) for name in missions]
    if unknown := [n for n in by_mission if _normalised(n) not in names and n not in PAPER_NOISE]:
        raise AltigridError(
            tr("MISSION_NOISE names {unknown}, but the missions are: {known}.").format(
                unknown=listing(unknown),
                known=listing(sorted(set(map(label_text, missions)))) or tr("none"),
            )
        )
    stated = np.array([wanted.get(name, noise) or 0.0 for name in names])[tracks.pass_index]
    return np.where(stated, stated, np.sqrt(model.at(tracks)[1])), bool(stated.all())


def _normalised(name: str) -> str:
    return "".join(filter(str.isalnum, name)).lower()
