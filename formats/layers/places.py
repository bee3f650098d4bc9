"""The frame of a layer's coordinates, and the coordinates of a table that has no geometry."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.frame import GLOBE, PLANE, Frame
from ...core.messages import AltigridError, tr
from ..columns.positions import Positions, positions_in
from ..crs import assumed_frame, assumption, frame_of, spatial_reference
from ..reading import Reading


def frame_for(crs: str, x: np.ndarray, y: np.ndarray, reading: Reading) -> Frame:
    """The CRS's frame, if the coordinates fit it; an assumed one if there is no CRS."""
    frame = _named(crs)
    if not frame.on_earth:
        frame, reading.placed = assumed_frame(x, y), False
        reading.warnings.append(assumption(frame))
    elif frame.geographic and np.count_nonzero(np.abs(y) > 90) > len(y) / 2:
        raise AltigridError(
            tr(
                "Its CRS is in degrees, but its y values go to {y:g}. If x and y are swapped, swap "
                "them back; otherwise assign the right CRS, or none."
            ).format(y=np.nanmax(np.abs(y)))
        )
    return frame


def _named(crs: str) -> Frame:
    return GLOBE if crs == GLOBE.crs else frame_of(crs)


def table_positions(
    columns: Mapping[str, np.ndarray], crs: str, reading: Reading
) -> tuple[Positions, Frame]:
    """Columns named lon and lat are degrees, even in a table that also has projected ones."""
    found, frame = positions_in(columns), _named(crs)
    x, y, reading.coordinates = found.x, found.y, tuple(found.parts)
    if (
        found.in_degrees
        and not frame.geographic
        and not (frame.on_earth and np.nanmedian(np.r_[np.abs(y), 0]) > 360)
    ):
        frame = GLOBE
    elif found.metres and frame.to_lonlat:
        scale = found.metres / spatial_reference(crs).GetLinearUnits()
        # A foot is whichever foot the CRS has: the two differ by metres over a state.
        x, y = (x, y) if abs(scale - 1) < 1e-5 else (x * scale, y * scale)
    elif found.metres and not frame.on_earth:
        # A layer with no CRS keeps no unit, so use the one that will be assumed when it is read.
        x, y = x * found.metres, y * found.metres
        frame, reading.placed = assumed_frame(x, y), False
        if frame.km_per_unit == 1:
            x, y, frame = x / 1000, y / 1000, PLANE
        reading.warnings.append(assumption(frame))
        if assumed_frame(x, y).geographic:
            reading.warnings.append(
                tr(
                    "They are so small that a later step will take them for degrees. Name their CRS."
                )
            )
        return replace(found, x=x, y=y), frame
    frame = frame_for(frame.crs, x, y, reading)
    if frame.geographic:
        beyond = (np.abs(x) > 720) | (np.abs(y) > 90)
        x, y = np.where(beyond, np.nan, x), np.where(beyond, np.nan, y)
    return replace(found, x=x, y=y), frame
