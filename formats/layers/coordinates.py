"""The frame of a layer's coordinates, and the coordinates of a table that has no geometry."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.frame import GLOBE, PLANE, Frame
from ...core.messages import tr
from ..columns.positions import Positions, positions_in
from ..crs import assumed_frame, assumption, frame_of, latitude_out_of_range, linear_unit
from ..reading import Reading


def frame_for(crs: str, x: np.ndarray, y: np.ndarray, reading: Reading) -> Frame:
    """The CRS's frame, if the coordinates fit it; an assumed one if there is no CRS."""
    frame = frame_of(crs)
    if not frame.on_earth:
        frame, reading.placed = assumed_frame(x, y), False
        reading.warnings.append(assumption(frame))
    elif frame.geographic and np.count_nonzero(np.abs(y) > 90) > len(y) / 2:
        raise latitude_out_of_range(y)
    return frame


def table_positions(
    columns: Mapping[str, np.ndarray], crs: str, reading: Reading
) -> tuple[Positions, Frame]:
    """The coordinates in a table's columns, and their frame.

    Columns named lon and lat are degrees even if `crs` is projected, unless they are too large.
    """
    found, frame = positions_in(columns), frame_of(crs)
    x, y, reading.coordinates = found.x, found.y, tuple(found.parts)
    projected = found.in_degrees and frame.to_lonlat and np.nanmedian(np.r_[np.abs(y), 0]) > 360
    if found.in_degrees and not frame.geographic and not projected:
        frame = GLOBE
    elif found.metres and frame.to_lonlat:
        scale = found.metres / linear_unit(crs)
        # "Feet" means the CRS's own foot. The US and international ones differ by 2 in a million.
        x, y = (x, y) if abs(scale - 1) < 1e-5 else (x * scale, y * scale)
    elif found.metres and not frame.on_earth:
        # A layer with no CRS keeps no unit, so use the one that will be assumed when it is read.
        x, y = x * found.metres, y * found.metres
        frame, reading.placed = assumed_frame(x, y), False
        if frame.km_per_unit == 1:
            x, y, frame = x / 1000, y / 1000, PLANE
        reading.warnings.append(assumption(frame))
        if assumed_frame(x, y).geographic:
            text = tr(
                "They are so small that a later step will take them for degrees. Name their CRS."
            )
            reading.warnings.append(text)
        return replace(found, x=x, y=y), frame
    frame = frame_for(frame.crs, x, y, reading)
    if frame.geographic:
        impossible = (np.abs(x) > 720) | (np.abs(y) > 90)
        x, y = np.where(impossible, np.nan, x), np.where(impossible, np.nan, y)
    return replace(found, x=x, y=y), frame
