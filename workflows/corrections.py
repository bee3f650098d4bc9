"""The steps of *Apply corrections* that work on all corrections, or that need a raster."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..core.gravity.slope_correction import (
    STEP,
    TYPICAL_ALTITUDE_KM,
    correct_slope,
    known_altitude_km,
)
from ..core.grid import Grid
from ..core.messages import AltigridError, Message, listing, tr
from ..core.tracks.corrections import fill_correction
from ..core.tracks.tracks import Tracks
from ..formats.crs import transform_points
from .log import Log


def apply_slope_correction(tracks: Tracks, surface: Grid, log: Log) -> Tracks:
    """Correct for the slope of a geoid or mean sea surface (m), which may be in any CRS."""
    places = transform_points(tracks.x, tracks.y, tracks.frame, surface.geometry.frame)
    try:
        tracks = correct_slope(tracks, surface, places)
    except AltigridError as error:
        raise AltigridError(Message("SLOPE_SURFACE:", error)) from None
    largest = tracks.corrections[STEP].max()
    log.log(tr("Largest slope correction: {size:.3g} m.").format(size=largest))
    if outside := np.count_nonzero(np.isnan(surface.sample(*places))):
        text = tr(
            "SLOPE_SURFACE has no value at {count:# point, which gets|# points, which get} "
            "no correction."
        )
        log.warn(text.format(count=outside))
    missions = [None] if tracks.passes.mission is None else tracks.passes.mission.tolist()
    names = sorted({str(each or "?") for each in missions})
    if unknown := [name for name in names if known_altitude_km(name) is None]:
        text = tr("An altitude of {km:g} km is assumed where the mission is unknown: {names}.")
        log.warn(text.format(km=TYPICAL_ALTITUDE_KM, names=listing(unknown)))
    return tracks


def model_fields(tracks: Tracks) -> dict[str, np.ndarray]:
    """The field NAME_model of each correction NAME that has one."""
    fields = {name: tracks.attributes.get(f"{name}_model") for name in tracks.corrections}
    return {name: values for name, values in fields.items() if values is not None}


def fill_all_corrections(
    tracks: Tracks, models: Mapping[str, np.ndarray], longest_gap_km: float, degree: int
) -> Tracks:
    """Fill the gaps in every correction: from its model (m) if it has one, else by polynomials."""
    for name in tracks.corrections:
        tracks = fill_correction(tracks, name, models.get(name), longest_gap_km, degree)
    return tracks
